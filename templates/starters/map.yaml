design:
  method: map_error  # the sites that give the best map
  n: 40  # `sampler size spec.yaml` shows what more or fewer would buy
  # min_distance: 50
  # reserves: 2  # substitutes on each site's card, for places with no phone signal
size: {{for: map}}

# When the lab has replied, add its file to `samples`, and name the column here. Then: sampler map spec.yaml
# target: {{column: zinc, unit: mg/kg}}{columns}
map: {{method: auto}}  # chooses how to map from the results

# For a second round, copy this file, and there give the lab's file as {{path: lab.csv, campaign: spec.yaml}}
