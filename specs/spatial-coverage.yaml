# yaml-language-server: $schema=../schemas/spec.schema.json
# New sites in the widest gaps between existing samples.
version: 1
name: Jacksboro infill (simulated example)
seed: 1

covariates:
  elevation: data/elevation.tif

area:
  boundary: data/boundary.geojson
  exclude: [{path: data/pond.geojson, buffer: 50}]

samples: {path: data/samples.csv, crs: EPSG:4326}

design: {method: spatial_coverage, n: 20}
