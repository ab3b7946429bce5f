design: {zones_design}

protocol:
  depths: [0-15]
  composite: {{cores: 15, over: zone}}  # one bag of 15 cores from each zone

# When the lab has replied, name its file as `samples`, and the columns here. Then: sampler map spec.yaml
# targets: [pH, P, K]{columns}
map: {{method: zones}}
