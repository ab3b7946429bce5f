version: 1
name: Format 2, farm
seed: 1
area: {boundary: ../../../../specs/data/farm.geojson, fields: Name, resolution: 20}
covariates:
  conductivity: ../../../../specs/data/farm-ec.tif
design: {method: zones, zones: 2}
protocol: {depths: [0-6 in, 6-12 in], composite: {cores: 4}}
samples: lab.csv
targets: [{column: P, depth: 0-12 in}]
map: {method: zones}
report: {formats: []}
