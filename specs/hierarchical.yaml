# yaml-language-server: $schema=../schemas/spec.schema.json
# Typical places of the main landforms first, local detail later: stop after any stage.
version: 1
name: Jacksboro landforms (simulated example)
seed: 1

covariates:
  elevation: data/elevation.tif
  slope: {derive: slope, from: elevation}
  plan_curvature: {derive: plan_curvature, from: elevation}
  profile_curvature: {derive: profile_curvature, from: elevation}
  wetness: {derive: wetness, from: elevation}

area:
  boundary: data/boundary.geojson

design:
  method: hierarchical
  covariates: [slope, plan_curvature, profile_curvature, wetness]
  clusters: [4, 7]
  per_chain: 2
  min_distance: 300
