# yaml-language-server: $schema=../schemas/spec.schema.json
# A probability sample that is spread out, and whose mean of each covariate is the area's own.
name: Jacksboro, doubly balanced sample
covariates:
  elevation: data/elevation.tif
  ndvi: data/ndvi.tif
area: {boundary: data/boundary.geojson}
design: {method: cube, n: 30}
