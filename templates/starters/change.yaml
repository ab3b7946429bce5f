design:
  method: stratified  # random sites in compact parts of the area; or add `by: COVARIATE`
  n: 40  # or `auto`, to take the answer to `size`
  reserves: 1  # a random stand-in for each site, in case it cannot be reached
# size: {{for: change, sd: 8, difference: 4, revisit: true}}  # the spread of the sites' changes, and the change to show

protocol:  # keep this the same at every visit
  depths: [0-10, 10-30]
  composite: {{cores: 5, radius: 2}}

# When the lab has replied, add its file to `samples`, and name the columns here. Then: sampler estimate spec.yaml
# target: {{column: SOC, unit: "%", depth: 0-30, stock: {{bulk_density: Density}}}}{columns}

# For the next visit, copy this file, and run the copy with:
#   design: {{method: revisit, campaign: spec.yaml, offset: 5}}
#   samples: [{{path: first.csv, campaign: spec.yaml, time: 2026}}]
# When the lab has replied again, add {{path: second.csv, time: 2031}} to that list, and estimate.
