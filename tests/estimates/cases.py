"""Small simulated tables and campaigns for `sampler estimate`, and its answers in brief."""

import numpy as np
import pandas

import sampler
from tests.helpers import CELL, NORTH, WEST, read_csv

RANDOM = {"assume": "random"}
# Classes 1, 2 and 3 on 80, 15 and 5 % of the default grid, in bands from west to east.
BANDS = np.tile(np.repeat([1, 2, 3], [32, 6, 2]), (30, 1))
EQUAL = {"method": "stratified", "by": "band", "allocation": "equal"}


def table(project, name="lab.csv", **columns):
    frame = pandas.DataFrame(columns)
    if "id" not in frame:
        frame.insert(0, "id", [f"P{row}" for row in frame.index])
    frame.to_csv(project.folder / name, index=False)
    return name


def estimate(project, samples, target=None, options=RANDOM, **keys):
    keys = {"covariates": {}, "estimate": options} | keys
    path = project.write(samples=samples, target={"column": "v"} | (target or {}), **keys)
    result = sampler.estimate(path)
    project.warnings = result.warnings
    return result


def of_values(project, values, options=None, **target):
    return estimate(project, table(project, v=values), target, RANDOM | (options or {}))


def row(result, quantity, domain="area"):
    rows = result.estimates
    return rows[(rows.quantity == quantity) & (rows.domain == domain)].iloc[-1]


def decision(result, quantity="mean", domain="area"):
    rows = result.decisions
    return rows[(rows.quantity == quantity) & (rows.domain == domain)].iloc[-1]


def on_the_bands(project, design, **keys):
    """The keys of a spec, whose design has been run and stored."""
    band = {"path": project.raster("band.tif", BANDS), "kind": "categorical"}
    keys = {"covariates": {"band": band} | keys.pop("covariates", {}), "design": design} | keys
    project.run(**keys).write()
    return keys


def dug(project, soil, name="lab.csv", out=None):
    """A table of the stored sites' results, in a soil that has a value for each cell."""
    sites = read_csv((out or project.out) / "sites.csv")
    rows = [int((NORTH - float(site["y"])) // CELL) for site in sites]
    columns = [int((float(site["x"]) - WEST) // CELL) for site in sites]
    return table(project, name, id=[site["site_id"] for site in sites], v=soil[rows, columns])


def banded_soil(means, sd, seed=0):
    return np.array(means)[BANDS - 1] + np.random.default_rng(seed).normal(0, sd, BANDS.shape)
