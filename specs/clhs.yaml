# yaml-language-server: $schema=../schemas/spec.schema.json
# A conditioned Latin hypercube that adds to existing samples, near tracks and on easy ground.
version: 1
name: Jacksboro hypercube (simulated example)
seed: 1

covariates:
  elevation: data/elevation.tif
  slope: {derive: slope, from: elevation}
  wetness: {derive: wetness, from: elevation}
  ndvi: data/ndvi.tif
  geology: {path: data/geology.tif, kind: categorical}

area:
  boundary: data/boundary.geojson

samples: {path: data/samples.csv, crs: EPSG:4326}

access:
  roads: {path: data/roads.geojson, min_distance: 20, max_distance: 900}
  cost:
    - {covariate: slope, breaks: [5, 10, 20, 28], costs: [1, 2, 4, 8, impassable]}

design: {method: clhs, n: 30, min_distance: 150}
