version: 1
name: Format 2, points
seed: 1
covariates:
  elevation: ../../../../specs/data/elevation.tif
design: {method: spatial_coverage, n: 6, reserves: 1}
protocol:
  depths: [0-10, 10-30]
  composite: {cores: 3, radius: 5}
  duplicates: 0.2
  record: [{name: Land use, choices: [arable, grass]}]
route: {start: [-84.2, 36.64], hours_per_day: 2, teams: 2}
report: {formats: []}
