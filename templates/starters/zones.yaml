design: {zones_design}

protocol:
  depths: [0-15]
  composite: {{cores: 15, over: zone}}  # one bag of 15 cores from each zone

# When the lab has replied, add its file to `samples`, and name the columns here. Then: sampler map spec.yaml
# targets: [pH, P, K]{columns}
# If the lab writes <5, spell that target out: {{column: P, below_limit: half}}
map: {{method: zones}}
