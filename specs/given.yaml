# yaml-language-server: $schema=../schemas/spec.schema.json
# Sites chosen elsewhere, to be scored and taken to the field.
version: 1
name: Jacksboro, sites from a file (simulated example)
seed: 1

covariates:
  elevation: data/elevation.tif
  ndvi: data/ndvi.tif

area:
  boundary: data/boundary.geojson

design: {method: given, path: data/chosen.csv, crs: EPSG:4326}
