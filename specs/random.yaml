# yaml-language-server: $schema=../schemas/spec.schema.json
# Simple random sampling: the plainest way to an unbiased mean.
version: 1
name: Jacksboro at random (simulated example)
seed: 1

covariates:
  elevation: data/elevation.tif

area:
  boundary: data/boundary.geojson

design: {method: random, n: 30}
