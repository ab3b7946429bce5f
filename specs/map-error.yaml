# yaml-language-server: $schema=../schemas/spec.schema.json
# A map of zinc and a second round to improve it. `sampler map` makes the map, `sampler size` says
# what more sites would gain, and `sampler run` places them. Without samples, it designs a first round.
version: 1
name: Jacksboro zinc (simulated example)
seed: 1

covariates:
  elevation: data/elevation.tif
  slope: {derive: slope, from: elevation}
  ndvi: data/ndvi.tif
  geology: {path: data/geology.tif, kind: categorical}

area:
  boundary: data/boundary.geojson

samples: data/samples.csv
target: {column: zinc, unit: mg/kg, thresholds: [200]}

map: {method: auto}
size: {for: map}
design: {method: map_error, n: 20}
