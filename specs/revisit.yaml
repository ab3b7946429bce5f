# yaml-language-server: $schema=../schemas/spec.schema.json
# Back to the places of old samples, under their names, with a fifth of them replaced. For sites that
# sampler designed, give that spec as `campaign` instead: they then keep their strata and weights.
name: Jacksboro, revisited
covariates:
  elevation: data/elevation.tif
samples: data/samples.csv
design: {method: revisit, offset: 2, renew: 0.2}
