# yaml-language-server: $schema=../schemas/spec.schema.json
# Random sites within each rock class, with more where the guide covariate varies most.
version: 1
name: Jacksboro by rock class (simulated example)
seed: 1

covariates:
  elevation: data/elevation.tif
  ndvi: data/ndvi.tif
  geology: {path: data/geology.tif, kind: categorical}

area:
  boundary: data/boundary.geojson

design:
  method: stratified
  n: 30
  by: geology
  allocation: neyman  # or proportional, equal, or a number for each class: {1: 10, 2: 12, 3: 8}
  guide: ndvi
