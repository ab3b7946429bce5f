"""From tables of points to `Samples`: their results, cells and covariates."""

from collections.abc import Iterable, Sequence

import numpy as np
from pyproj import CRS

from sampler.core.arrays import Array
from sampler.errors import Faults, InputError
from sampler.messages import warn
from sampler.spec import limits
from sampler.spec.target import Target
from sampler.survey.frames import Bounds
from sampler.survey.layers import class_codes
from sampler.survey.model import Samples
from sampler.survey.points import PointTable, place
from sampler.survey.results import numeric_results, warn_of_gaps
from sampler.text import count, listing

# A lab sheet's column that names its round's last site, which may never have been collected.
LAST_SITE = "last_site_id"


def names_in_use(tables: Iterable[PointTable]) -> set[str]:
    names: set[str] = set()
    for points in tables:
        column = points.table.find(LAST_SITE)
        names.update(points.ids, [] if column is None else points.table.texts(column))
    return names


def refuse_if_many(points: PointTable) -> PointTable:
    if len(points.ids) > limits.SAMPLES:
        raise InputError(
            f"{points.table.name} has {len(points.ids):,} rows, over the limit of "
            f"{limits.SAMPLES:,} samples; thin it, or choose rows with `where`"
        )
    return points


def gather(
    tables: dict[str, PointTable], target: Target | None, crs: CRS, bounds: Bounds, assumed: CRS
) -> Samples:
    """The tables' points and results, one after another. Cells and covariates are still empty."""
    faults = Faults()
    column = target.column if target else None
    classes = target is not None and target.kind == "categorical"
    xy, numbers, texts = [np.empty((0, 2))], [np.empty(0)], []
    for key, points in tables.items():
        table = points.table
        with faults.catch(key):
            xy.append(place(points, crs, bounds, assumed).xy)
        with faults.catch(key if key != "samples" else "target.column"):
            values = np.full(len(table.rows), np.nan)
            if column and classes:
                texts += table.texts(table.column(column))
                values = class_codes(texts)[0][-len(table.rows) :]
            elif column and target:
                values = numeric_results(table, column, target)
            if column:
                warn_of_gaps(table, column, values)
            numbers.append(values)
    faults.raise_any()
    ids = [name for points in tables.values() for name in points.ids]
    nowhere = np.full(len(ids), -1)
    labels = class_codes(texts)[1]
    return Samples(ids, np.vstack(xy), nowhere, np.empty((0, len(ids))), np.hstack(numbers), labels)


def warn_of_outsiders(samples: Samples, borrowed: Array, noun: str, on_grid: bool) -> None:
    """List the samples that lie outside the area, and say what becomes of them."""

    def names(which: Array) -> Sequence[str]:
        return [samples.ids[row] for row in np.flatnonzero(which)]

    if outside := names((samples.cells < 0) & samples.described & ~borrowed & on_grid):
        warn(
            f"{count(len(outside), noun)} outside the area will be used as usual: "
            f"{listing(outside, 60)}."
        )
    if near := names(borrowed & samples.described):
        warn(
            f"Covariates come from the nearest valid cell for {count(len(near), noun)} on no data; "
            f"kriging uses the true positions: {listing(near, 60)}."
        )
    if far := names(~samples.described):
        warn(
            f"No covariates lie within two cells of {count(len(far), noun)}, which kriging uses "
            f"but similarity leaves out: {listing(far, 60)}."
        )
