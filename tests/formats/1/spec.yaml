version: 1
name: Format 1
seed: 1
covariates:
  elevation: ../../../specs/data/elevation.tif
  geology: {path: ../../../specs/data/geology.tif, kind: categorical}
design: {method: stratified, by: geology, n: 6, reserves: 1}
report: {formats: []}
