# Yang et al. 2013 on Raffelson: the first sites of the ordered list, against random ones.
version: 1
name: Raffelson, stepwise sampling
covariates:
  slope: ../../../shared/data/raffelson/slope.tif
  plan_curvature: ../../../shared/data/raffelson/plan_curvature.tif
  profile_curvature: ../../../shared/data/raffelson/profile_curvature.tif
  wetness: ../../../shared/data/raffelson/wetness.tif
map: {method: solim}
compare:
  designs:
    hierarchical: {method: hierarchical}
    random: {method: random}
  sizes: [12, 18, 24]
  replicates: 10
  truth: {path: ../../../shared/data/raffelson/soil_map.tif, kind: categorical}
