# yaml-language-server: $schema=../schemas/spec.schema.json
# The fewest sites that reliably represent the area, judged by similarity in the covariates.
version: 1
name: Jacksboro ridges (simulated example)
seed: 1

covariates:
  elevation: data/elevation.tif
  slope: {derive: slope, from: elevation}
  ndvi: data/ndvi.tif
  geology: {path: data/geology.tif, kind: categorical}

area:
  boundary: data/boundary.geojson
  exclude: [{path: data/pond.geojson, buffer: 50}]

design:
  method: split_merge
  min_reliability: 0.84  # or give n, for a fixed budget
  max_redundancy: 0.85
  min_distance: 200
