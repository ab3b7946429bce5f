# yaml-language-server: $schema=../schemas/spec.schema.json
# Which design and how many sites to use, tested against a (simulated) map of zinc.
version: 1
name: Jacksboro, which design? (simulated example)
seed: 1

covariates:
  elevation: data/elevation.tif
  slope: {derive: slope, from: elevation}
  ndvi: data/ndvi.tif

area:
  boundary: data/boundary.geojson

target:
  unit: mg/kg
  transform: log
  variogram: {model: spherical, nugget: 0.01, partial_sill: 0.3, range: 2000}
map: {method: kriging}

compare:
  designs:
    cover: {method: spatial_coverage, effort: 0.2}
    latin: {method: clhs, effort: 0.1}
    random: {method: random}
  sizes: [15, 30, 45]
  replicates: 5  # use 30 or so in earnest
  sweep: {latin.min_distance: [0, 500]}
  truth: {path: data/zinc.tif}  # or `simulate`, when there is no earlier map
  goal: {metric: rmse, value: 65}
  cost_per_site: 120
  losses: {up_to: 4}
report: {currency: EUR}
