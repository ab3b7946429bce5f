design:
  method: {random_method}  # random, and yet spread out, so that fewer sites will do
  n: 40  # or `auto`, to take the answer to `size`
  reserves: 1  # a random stand-in for each site, in case it cannot be reached
# size: {{for: mean, sd: 0.5, margin: 0.1}}  # the soil's spread, and how near the mean must be

# When the lab has replied, add its file to `samples`, and name the column here. Then: sampler estimate spec.yaml
# target: {{column: carbon, unit: "%"}}{columns}
map: {{method: auto}}  # the same results give a map too: sampler map spec.yaml
