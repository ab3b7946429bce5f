# yaml-language-server: $schema=../schemas/spec.schema.json
# A well-spread probability sample, balanced so that its covariate means match the area's.
name: Jacksboro, doubly balanced sample
covariates:
  elevation: data/elevation.tif
  ndvi: data/ndvi.tif
area: {boundary: data/boundary.geojson}
design: {method: cube, n: 30}
