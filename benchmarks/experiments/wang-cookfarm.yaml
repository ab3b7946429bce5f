# Wang et al. 2019 on Cook farm: krige the spring conductivity survey from 36 sites.
version: 1
name: Cook farm, super-grid against others
covariates:
  elevation: ../../../shared/data/cookfarm/elevation.tif
  wetness: ../../../shared/data/cookfarm/wetness.tif
  ndre: ../../../shared/data/cookfarm/ndre.tif
  eca_fall: ../../../shared/data/cookfarm/eca_fall.tif
area:
  boundary: ../../../shared/data/cookfarm/boundary.geojson
target:  # fitted to half of the truth's cells, so that only the designs differ
  variogram: {model: spherical, nugget: 0, partial_sill: 75, range: 180}
compare:
  designs:
    variance: {method: super_grid, guide: eca_fall, block_size: 200}
    spread: {method: super_grid, guide: eca_fall, block_size: 200, selection: spread}
    grid: {method: grid}
    kmeans: {method: kmeans}
    random: {method: random}
    spatial_coverage: {method: spatial_coverage}
  sizes: [36]
  replicates: 30
  truth: ../../../shared/data/cookfarm/eca_spring.tif
