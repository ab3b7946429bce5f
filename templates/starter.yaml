# yaml-language-server: $schema=spec.schema.json
# `sampler check spec.yaml` finds any faults; `sampler run spec.yaml` designs the sites.
# Paths are relative to this file, and distances are metres.
version: 1
name: {name}
seed: 1  # the same seed gives the same sites; change it for another design

covariates:  # layers that help explain the soil; the first raster sets the grid
{covariates}
  # slope: {{derive: slope, from: elevation}}  # or aspect, plan_curvature, profile_curvature, wetness
  # geology: {{path: geology.tif, kind: categorical}}

area:  # default: every cell that has all the covariates
{area}
  # exclude: [{{path: ponds.shp, buffer: 20}}]

# Samples that you already have. New sites fill the gaps between them.
{samples}

# The soil property, once you have lab results. Then `sampler map spec.yaml` maps it.
# target: {{column: zinc, unit: mg/kg}}{columns}
map: {{method: auto}}  # chooses how to map from the results

# For depths, composites, many fields or many properties, see `sampler init DIR --example farm`.

design:
  # map_error gives the best map; stratified or balanced give an unbiased mean.
  # `sampler init DIR --example NAME` has an example of every method.
  method: map_error
  n: 40
  # min_distance: 50
  # reserves: 2  # substitutes on each site's card, for places with no phone signal
{notes}
