# yaml-language-server: $schema=../schemas/spec.schema.json
# A simulated farm, from boundaries to zone maps. `sampler run` draws the zones and prints the
# cards and labels; `sampler map` then gives each zone its results.
name: Hollow Oak Farm (simulated)
area: {boundary: data/farm.geojson, fields: Name}
covariates:
  conductivity: data/farm-ec.tif
  yield: {path: data/farm-yield.csv, field: Yield}  # a combine's raw log
access: {headland: 15}
design: {method: zones, zones: 3}
protocol:
  depths: [0-15, 15-30]
  composite: {cores: 15, over: zone}
  duplicates: 0.15
  record: [{name: Crop, choices: [wheat, barley, grass]}]

# The rest is for when the lab has replied. These practice results belong to the design above, so
# remove `samples` before you try another design.
samples: data/farm-lab.csv
targets:
  - {column: pH, depth: 0-15}
  - {name: Phosphorus, column: P, depth: 0-15, thresholds: [16, 26]}
  - {name: Potassium, column: K, depth: 0-15}
  - {name: Organic matter, column: OM, depth: 0-30}
map: {method: zones}
# These tables are invented for the example, and are not advice.
rates:
  - {name: Lime, target: pH, breaks: [5.5, 6.0, 6.5], rates: [3, 2, 1, 0], unit: t/ha}
  - {name: MAP, target: Phosphorus, points: [[5, 240], [20, 100], [30, 0]], unit: kg/ha, step: 10}
