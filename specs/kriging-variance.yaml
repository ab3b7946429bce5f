# yaml-language-server: $schema=../schemas/spec.schema.json
# The most precise kriged map, planned before any sampling from a variogram known elsewhere.
version: 1
name: Jacksboro, for kriging (simulated example)
seed: 1

covariates:
  elevation: data/elevation.tif

area:
  boundary: data/boundary.geojson

target:
  variogram: {model: spherical, nugget: 0.01, partial_sill: 0.3, range: 2000}
  trend: [elevation]

design: {method: kriging_variance, n: 25}
