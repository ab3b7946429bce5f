# yaml-language-server: $schema=../schemas/spec.schema.json
# Sites that minimise the mean distance from any place to its nearest site.
version: 1
name: Jacksboro, shortest distances (simulated example)
seed: 1

covariates:
  elevation: data/elevation.tif

area:
  boundary: data/boundary.geojson
  exclude: [{path: data/pond.geojson, buffer: 50}]

design: {method: mmsd, n: 20}
