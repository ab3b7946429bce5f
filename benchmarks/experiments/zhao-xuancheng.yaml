# Zhao et al. 2019 on Xuancheng: lose up to 10 of 59 sites. The truth is a model, not a measurement.
version: 1
name: Xuancheng, lost sites
covariates:
  elevation: ../../../shared/data/xuancheng/elevation.tif
  slope: ../../../shared/data/xuancheng/slope.tif
  plan_curvature: ../../../shared/data/xuancheng/plan_curvature.tif
  profile_curvature: ../../../shared/data/xuancheng/profile_curvature.tif
  wetness: ../../../shared/data/xuancheng/wetness.tif
  temperature: ../../../shared/data/xuancheng/temperature.tif
  precipitation: ../../../shared/data/xuancheng/precipitation.tif
map: {method: ipsm}
compare:
  designs:
    purposive: {method: uncertainty}
  sizes: [59]
  replicates: 10
  truth: ../../../shared/data/xuancheng/som_model.tif
  losses: {up_to: 10}
