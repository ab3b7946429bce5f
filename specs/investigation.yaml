# yaml-language-server: $schema=../schemas/spec.schema.json
# A simulated site investigation: eight metals at three depths. `sampler estimate` lists the results
# over their limits, and `sampler map` gives the volume of soil. The manual's "A site investigation"
# goes on to the second round, with the practice results in data/works-lab-2.csv.
name: Former plating works (simulated)
area: {boundary: data/works.geojson, resolution: 2}
design: {method: grid, spacing: 25, include: data/works-tanks.csv}
protocol: {depths: [0-50, 50-100, 100-200], duplicates: 0.1}
targets: {from: data/works-limits.csv, depth: each}  # the limits are invented

# The rest is for when the lab has replied. These practice results belong to the design above, so
# remove `samples` before you try another design.
samples: data/works-lab.csv
map: {method: auto}
