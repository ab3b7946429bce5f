# yaml-language-server: $schema=../schemas/spec.schema.json
# A return to earlier sample locations, with a fifth of them replaced. If sampler designed those
# sites, give their spec as `campaign` instead: they then keep their strata and weights.
name: Jacksboro, revisited
covariates:
  elevation: data/elevation.tif
samples: data/samples.csv
design: {method: revisit, offset: 2, renew: 0.2}
