# yaml-language-server: $schema=../schemas/spec.schema.json
# A well-spread probability sample, with ordered random reserves.
version: 1
name: Jacksboro, balanced (simulated example)
seed: 1

covariates:
  elevation: data/elevation.tif
  ndvi: data/ndvi.tif

area:
  boundary: data/boundary.geojson

design: {method: balanced, n: 30, reserves: 1}
