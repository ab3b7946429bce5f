# yaml-language-server: $schema=../schemas/spec.schema.json
# A map of soil classes from the samples that resemble each cell, validated on random sets.
version: 1
name: Jacksboro soil classes (simulated example)
seed: 1

covariates:
  elevation: data/elevation.tif
  plan_curvature: {derive: plan_curvature, from: elevation}
  geology: {path: data/geology.tif, kind: categorical}

area:
  boundary: data/boundary.geojson

samples: {path: data/samples.csv, crs: EPSG:4326}
target: {column: soil, kind: categorical}
map: {method: solim, validation: random_sets}
