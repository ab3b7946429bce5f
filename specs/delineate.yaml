# yaml-language-server: $schema=../schemas/spec.schema.json
# A second round that best shows where zinc is above the limit. `sampler map` gives that area, and
# `sampler run` places the new sites.
name: Jacksboro zinc, where it is over the limit (simulated example)
covariates:
  elevation: data/elevation.tif
  geology: {path: data/geology.tif, kind: categorical}
area: {boundary: data/boundary.geojson}
samples: data/samples.csv
target: {column: zinc, unit: mg/kg, thresholds: [200]}
design: {method: delineate, n: 15}
map: {method: auto}
