"""From tables of points to `Samples`: their results, cells and covariates."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
from pyproj import CRS

from sampler.core.arrays import Array
from sampler.errors import Faults, InputError
from sampler.files.frames import Bounds
from sampler.files.layers import without_codes
from sampler.files.tables.labels import class_codes, class_texts
from sampler.files.tables.placing import place_points
from sampler.files.tables.points import PointTable
from sampler.messages import warn
from sampler.spec import limits
from sampler.spec.target import Target
from sampler.survey.lab import pooling
from sampler.survey.lab.numeric import numeric_results, warn_of_gaps
from sampler.survey.model import Samples, shared_places
from sampler.text import count, listing

# A lab sheet's column that names its round's last site, which may never have been collected.
LAST_SITE = "last_site_id"
_REVISIT_DISTANCE = 15  # metres: how near a GPS brings one back to a place
_METRES_PER_DEGREE = 111_000
_MOST_NAMES_LISTED = 60


class LabResults(NamedTuple):
    """A result for each row, NaN where there is none. Classes have `labels`; numbers a `unit`."""

    values: Array
    labels: list[str]
    unit: str


def names_in_use(tables: Iterable[PointTable]) -> set[str]:
    """The names that a new site must not take: the tables' ids, and any round's last site."""
    names: set[str] = set()
    for points in tables:
        names.update(points.ids)
        column = points.table.find(LAST_SITE)
        if column is not None:
            names.update(points.table.texts(column))
    return names


def refuse_if_many(points: PointTable) -> PointTable:
    """The table as it is. Raises `InputError` if it has more rows than the limit on samples."""
    if len(points.ids) > limits.SAMPLES:
        raise InputError(
            f"{points.table.name} has {len(points.ids):,} rows, over the limit of "
            f"{limits.SAMPLES:,} samples; thin it, or choose rows with `where`"
        )
    return points


def gather(
    tables: dict[str, PointTable],
    target: Target | None,
    *,
    crs: CRS,
    bounds: Bounds,
    assumed_crs: CRS,
) -> Samples:
    """The tables' points and results, one after another. Cells and covariates are still empty.

    Points are moved into `crs`, where they must lie near `bounds`. A table that states no CRS is
    taken to be in `assumed_crs`.
    """
    faults = Faults()
    xy_by_table = [np.empty((0, 2))]
    for key, points in tables.items():
        with faults.catch(key):
            xy_by_table.append(place_points(points, crs, bounds, assumed_crs).xy)
    with faults.catch():
        results = read_results(tables, target)
    faults.raise_any()
    ids = [name for points in tables.values() for name in points.ids]
    return Samples(
        ids=ids,
        xy=np.vstack(xy_by_table),
        cells=np.full(len(ids), -1),
        covariates=np.empty((0, len(ids))),
        values=results.values,
        labels=results.labels,
        unit=results.unit,
    )


def read_results(tables: dict[str, PointTable], target: Target | None) -> LabResults:
    """The target's column of all the tables, one after another and in one unit."""
    if not tables or target is None or target.column is None:
        row_count = sum(len(points.ids) for points in tables.values())
        return LabResults(np.full(row_count, np.nan), labels=[], unit="")
    name = target.column
    text_tables = [points.table for points in tables.values()]
    faults = Faults()
    unit = ""
    with faults.catch("target.column"):
        unit = pooling.common_unit(text_tables, name, target.unit)
    faults.raise_any()
    any_states_a_unit = any(pooling.states_a_unit(table, name) for table in text_tables)
    numbers_by_table = []
    class_of_each_row = []
    for key, points in tables.items():
        table = points.table
        with faults.catch("target.column" if key == "samples" else key):
            column = table.column(name)
            if target.kind == "categorical":
                classes = without_codes(class_texts(table, column), target.nodata)
                is_measured = np.array([bool(label) for label in classes])
                warn_of_gaps(table, column, ~is_measured)
                class_of_each_row += classes
            else:
                factors = pooling.conversion_factors(table, column, unit, any_states_a_unit)
                numbers = numeric_results(table, column, target, factors)
                numbers_by_table.append(numbers)
                is_measured = np.isfinite(numbers)
            pooling.warn_of_mixed_rows(table, column, _repeated_places(points), is_measured)
    faults.raise_any()
    if target.kind == "categorical":
        codes, labels = class_codes(class_of_each_row, f'Column "{name}"')
        return LabResults(codes, labels, unit="")
    pooling.warn_of_unlike_tables(text_tables, name, numbers_by_table)
    return LabResults(np.hstack(numbers_by_table), labels=[], unit=unit)


def _repeated_places(points: PointTable) -> Array:
    """For each row, a number for the place that it shares with other rows, or −1.

    Rows share a place by their coordinates. If none do, rows share one by having the same name and
    lying near their common centre.
    """
    is_in_degrees = points.crs is not None and points.crs.is_geographic
    metres_per_unit = _METRES_PER_DEGREE if is_in_degrees else 1
    xy = points.xy * metres_per_unit
    by_coordinates = shared_places(xy)
    if (by_coordinates >= 0).any():
        return by_coordinates
    _, name_number, uses = np.unique(points.ids, return_inverse=True, return_counts=True)
    centres = np.column_stack([np.bincount(name_number, axis) / uses for axis in xy.T])
    is_near = np.hypot(*(xy - centres[name_number]).T) <= _REVISIT_DISTANCE
    return np.where((uses[name_number] > 1) & is_near, name_number, -1)


def warn_of_outsiders(samples: Samples, is_borrowed: Array, noun: str, is_on_grid: bool) -> None:
    """List the samples that lie outside the area, and say what becomes of them.

    `is_borrowed` marks those whose covariates do not come from the position under them.
    """

    def names(is_listed: Array) -> Sequence[str]:
        return [samples.ids[row] for row in np.flatnonzero(is_listed)]

    outside = names((samples.cells < 0) & samples.has_covariates & ~is_borrowed)
    if outside and is_on_grid:
        warn(
            f"{count(len(outside), noun)} outside the area will be used as usual: "
            f"{listing(outside, _MOST_NAMES_LISTED)}."
        )
    if near := names(is_borrowed & samples.has_covariates):
        warn(
            f"Covariates come from the nearest valid cell for {count(len(near), noun)} on no data; "
            f"kriging uses the true positions: {listing(near, _MOST_NAMES_LISTED)}."
        )
    if far := names(~samples.has_covariates):
        warn(
            f"No covariates lie within two cells of {count(len(far), noun)}, which kriging uses "
            f"but similarity leaves out: {listing(far, _MOST_NAMES_LISTED)}."
        )
