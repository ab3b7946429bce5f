# yaml-language-server: $schema=../schemas/spec.schema.json
# Sites that cover the covariates' combinations: a good start for regression or machine learning.
version: 1
name: Jacksboro covariate coverage (simulated example)
seed: 1

covariates:
  elevation: data/elevation.tif
  slope: {derive: slope, from: elevation}
  aspect: {derive: aspect, from: elevation}
  ndvi: data/ndvi.tif

area:
  boundary: data/boundary.geojson

design: {method: kmeans, n: 30, min_distance: 200}
