# yaml-language-server: $schema=../schemas/spec.schema.json
# A second round where it is least certain whether zinc is above the limit, and a kriged map.
version: 1
name: Jacksboro zinc (simulated example)
seed: 1

covariates:
  elevation: data/elevation.tif

area:
  boundary: data/boundary.geojson
  exclude: [{path: data/pond.geojson, buffer: 50}]

samples: {path: data/samples.csv, crs: EPSG:4326}

target:
  column: zinc
  unit: mg/kg
  transform: log
  thresholds: [200]
  variogram: auto

design: {method: error_index, n: 15}
crosscheck: [pykrige, gstat]  # gstat is skipped if R is not installed
map: {method: kriging}
