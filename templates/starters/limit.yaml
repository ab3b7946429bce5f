design:
  method: {random_method}  # random, so that the mean can be tested; and spread out, for a map
  n: 40  # or `auto`, to take the answer to `size`
  reserves: 1  # a random stand-in for each site, in case it cannot be reached
  # include: tanks.csv  # further sites, chosen by judgement
# size: {{for: limit, sd: 40, difference: 20}}  # the soil's spread, and how far under the limit the mean may be

protocol: {{duplicates: 0.1}}  # blind second bags, to check the lab

# When the lab has replied, add its file to `samples`, and name the column and the limit here.
# target: {{column: lead, unit: mg/kg, thresholds: [200]}}{columns}
# targets: {{from: limits.csv, depth: each}}  # instead, for many: a table of column, threshold and unit
estimate: {{}}  # which results are over, and is the mean under the limit? sampler estimate spec.yaml
map: {{method: auto}}  # where is it passed, and in how much soil? sampler map spec.yaml

# For a second round that settles where it is passed, copy this file and use `method: delineate`.
# See: sampler init DIR --example delineate
# To find a hot spot, use `method: grid`, `n: auto` and `size: {{for: hot_spot, radius: 20}}`.
