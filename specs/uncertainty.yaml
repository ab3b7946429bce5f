# yaml-language-server: $schema=../schemas/spec.schema.json
# A whole field campaign: ordered sites near tracks, reserves, and a route split into days.
version: 1
name: Jacksboro field campaign (simulated example)
seed: 1

covariates:
  elevation: data/elevation.tif
  slope: {derive: slope, from: elevation}
  ndvi: data/ndvi.tif
  geology: {path: data/geology.tif, kind: categorical}

area:
  boundary: data/boundary.geojson
  exclude: [{path: data/pond.geojson, buffer: 50}]

access:
  roads: {path: data/roads.geojson, min_distance: 20, max_distance: 900}
  cost:
    - {covariate: slope, breaks: [5, 10, 20, 28], costs: [1, 2, 4, 8, impassable]}

design: {method: uncertainty, n: 24, min_distance: 200, reserves: 2, stages: 2}
substitute: {min_substitutive: 0.85}
route: {sites_per_day: 6}
