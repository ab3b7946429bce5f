# yaml-language-server: $schema=../schemas/spec.schema.json
# A triangular grid, which needs only a boundary and a resolution.
version: 1
name: Jacksboro grid (simulated example)
seed: 1

area:
  boundary: data/boundary.geojson
  exclude: [{path: data/pond.geojson, buffer: 50}]
  resolution: 50

design: {method: grid, shape: triangular, spacing: 1000}
