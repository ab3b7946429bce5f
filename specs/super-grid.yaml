# yaml-language-server: $schema=../schemas/spec.schema.json
# Sites in every block, more where the covariates vary, picked along a yield-like layer.
version: 1
name: Jacksboro super-grid (simulated example)
seed: 1

covariates:
  elevation: data/elevation.tif
  slope: {derive: slope, from: elevation}
  ndvi: data/ndvi.tif

area:
  boundary: data/boundary.geojson

design:
  method: super_grid
  n: 36
  guide: ndvi
  block_size: auto  # or metres
  selection: spread  # or variance, the paper's rule
