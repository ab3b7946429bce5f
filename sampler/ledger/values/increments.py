"""Gives each usable result its layer and, for a stock, that layer's mass of soil."""

import numpy as np

from sampler.core.arrays import Array
from sampler.errors import InputError
from sampler.ledger.tables.differences import layer_columns
from sampler.ledger.values import stocks
from sampler.ledger.values.profiles import Increment
from sampler.ledger.values.results import TableResults
from sampler.ledger.values.site_values import bounds_of
from sampler.messages import warn
from sampler.spec.depths import Depth
from sampler.spec.target import Target
from sampler.units import length_in_words


def increments_of(own: TableResults, target: Target) -> dict[int, Increment]:
    """An increment for each result that has all that the target needs, by the result's index."""
    table = own.selection.table
    has_value = np.isfinite(own.used)
    depths = [result.bag.depth for result in own.results]
    if target.layer or target.stock:
        depths = _required_depths(own, depths, has_value, target)
    masses = np.full(len(depths), np.nan)
    if target.stock:
        thickness = np.array([depth.bottom - depth.top if depth else np.nan for depth in depths])
        masses = stocks.soil_masses(table, own.selection.bags, thickness, target.stock)
        lacks_mass = own.selection.rows[has_value & np.isnan(masses)]
        if lacks_mass.size:
            warn(
                "soil-mass-unknown",
                f"{table.lab.cells.at(lacks_mass)}: the mass of soil cannot be calculated, "
                "because a measurement is missing, so these layers give no stock.",
            )
        has_value &= np.isfinite(masses)
    values = own.used.tolist()
    soil_masses = masses.tolist()
    increments = {}
    for index in np.flatnonzero(has_value).tolist():
        result = own.results[index]
        low, high = bounds_of(result)
        increments[index] = Increment(
            (result,), depths[index], values[index], low, high, soil_masses[index]
        )
    return increments


def _required_depths(
    own: TableResults, depths: list[Depth | None], has_value: Array, target: Target
) -> list[Depth | None]:
    """The depth of each result: its bag's, or the target's if the table states no depths."""
    table = own.selection.table
    lab = table.lab
    lacking_rows = own.selection.rows[has_value & np.array([not depth for depth in depths])]
    if not lacking_rows.size:
        if table.assumed_unit:
            warn(
                "depth-unit-assumed",
                f"{lab.name} does not state the unit of its depths, which are taken to be in "
                f"{length_in_words(table.assumed_unit)}.",
                "Say which unit it is with `depth_unit`.",
                "samples.depth_unit",
            )
        return depths
    columns = lab.depth_columns.ends
    if any(lab.cells.distinct(column) for column in columns):
        raise InputError(
            f"{lab.cells.at(lacking_rows, columns[-1])}: no layer with a top above its "
            "bottom; write it as 0-10, or leave the row out with `where`",
            "target.depth",
        )
    mentioned = set(layer_columns(lab.cells, result_column=-1)).difference(
        lab.columns.all("ignored")
    )
    if target.layer is None or mentioned:
        raise InputError(
            f"{lab.name}: no layers are found; write them as 0-10, and name that column with "
            "`depth`, or two columns with `top` and `bottom`",
            "target.depth",
        )
    warn(
        "sample-depth-assumed",
        f"{lab.name} states no depths, so its results are taken to be of {target.layer}.",
    )
    return [target.layer] * len(depths)
