# yaml-language-server: $schema=../schemas/spec.schema.json
# The first visit of a simulated carbon project. `sampler size` says why it has so many sites. The
# manual's "Sample sizes and estimates" goes on to the second visit, with the practice results
# in data/carbon-2020.csv and data/carbon-2025.csv.
name: Hollow Oak carbon, 2020 (simulated)
area: {boundary: data/farm.geojson}
covariates:
  conductivity: data/farm-ec.tif
size: {for: change, revisit: true, sd: 4, difference: 2.5, power: 0.9, price: 120}
design: {method: stratified, by: conductivity, cut: root_frequency, strata: 3, n: auto}
protocol:
  depths: [0-10, 10-30]
  composite: {cores: 5, radius: 2}
report: {currency: EUR}
