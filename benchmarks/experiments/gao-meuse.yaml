# Gao et al. 2017 on Meuse: the 155 points are the population; 40 spread sites, then 20 more.
version: 1
name: Meuse, infill for a threshold
area:
  points: {path: ../../../shared/data/meuse/samples.csv, crs: "EPSG:28992"}
target:
  unit: mg/kg
  transform: log
  thresholds: [500]
  variogram: {model: spherical, nugget: 0.05066, partial_sill: 0.5906, range: 897.0}
compare:
  first_round: {method: mmsd, n: 40, effort: 0.05}
  designs:
    error_index: {method: error_index, effort: 0.2}
    mmsd: {method: mmsd, effort: 0.2}
    random: {method: random}
  sizes: [20]
  replicates: 30
  truth: {column: zinc}
