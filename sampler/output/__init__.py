"""Site files, rasters, run.json, figures and reports."""
