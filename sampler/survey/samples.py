"""From tables of bags to `Samples`: a sample for each site, with every target's results."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from pyproj import CRS

from sampler.core.arrays import Array
from sampler.errors import Faults, InputError, rekeyed
from sampler.files.frames import Bounds
from sampler.files.tables.placing import place_points
from sampler.ledger.sheet import LAST_SITE
from sampler.messages import about, warn
from sampler.spec.target import Target
from sampler.survey.lab.bags import BagTable
from sampler.survey.lab.results import Results, read_results
from sampler.survey.lab.sites import SiteRows
from sampler.survey.sample_set import Samples
from sampler.text import count, listing

VALIDATION_KEY = "map.validation"
_MOST_NAMES_LISTED = 60


class Gathered(NamedTuple):
    """The `samples` have no cells, covariates or values yet. `results` are by target's label."""

    samples: Samples
    sites: SiteRows
    results: dict[str, Results]


def names_in_use(tables: Iterable[BagTable]) -> set[str]:
    """The names that a new site must not take: of sites and bags, and of any round's last site."""
    names: set[str] = set()
    for bags in tables:
        names.update(bags.points.ids, bags.names)
        column = bags.sheet.find(LAST_SITE)
        if column is not None:
            names.update(bags.sheet.texts(column))
    return names


def groups_rows(tables: Iterable[BagTable], targets: Iterable[Target]) -> bool:
    """Whether rows are to be read as bags, of which a site may have several."""
    is_asked_for = any(target.depth or target.stock or target.time for target in targets)
    return is_asked_for or any(bags.is_by_bag for bags in tables)


def gather(
    tables: dict[str, BagTable],
    targets: dict[str, Target],
    *,
    crs: CRS,
    bounds: Bounds,
    assumed_crs: CRS,
    with_results: bool = True,
) -> Gathered:
    """The tables' sites and results. `targets` are under their keys in the spec.

    Points are moved into `crs`, where they must lie near `bounds`. A table that states no CRS is
    taken to be in `assumed_crs`. A fault in one of several targets is kept with its results.
    """
    faults = Faults()
    placed = {}
    for key, bags in tables.items():
        with faults.catch(key):
            placed[key] = replace(bags, points=place_points(bags.points, crs, bounds, assumed_crs))
    if len(placed) < len(tables):  # go on, to find the faults in the results as well
        placed = tables
    return gather_placed(placed, targets, faults, with_results)


def gather_placed(
    tables: dict[str, BagTable], targets: dict[str, Target], faults: Faults, with_results: bool
) -> Gathered:
    """As `gather`, for tables in one CRS of metres. It raises any `faults` with its own."""
    # Estimates read the results later, and must never count one site's rows as several sites.
    are_grouped = groups_rows(tables.values(), targets.values()) or not with_results
    sites = SiteRows.of(tables, are_grouped, apart=VALIDATION_KEY)
    results = {}
    for key, target in targets.items() if with_results else ():
        with faults.catch():
            results[target.label] = _results_of(sites, key, target)
    faults.raise_any()
    return Gathered(_as_samples(sites), sites, results)


def _results_of(sites: SiteRows, key: str, target: Target) -> Results:
    if key == "target":
        return read_results(sites, target)
    try:
        with about(target.label), rekeyed("target", key):
            return read_results(sites, target, is_one_of_many=True)
    except InputError as error:
        return Results(np.full(sites.count, np.nan), fault=error)


def _as_samples(sites: SiteRows) -> Samples:
    """Each site, with the name and the place of its first row."""
    names = [name for bags in sites.tables.values() for name in bags.points.ids]
    xy = np.vstack([np.empty((0, 2)), *(bags.points.xy for bags in sites.tables.values())])
    site_of_row = np.concatenate([np.empty(0, int), *sites.site_of_row.values()])
    _, first_rows = np.unique(site_of_row, return_index=True)
    return Samples(
        ids=[names[row] for row in first_rows],
        xy=xy[first_rows],
        cells=np.full(sites.count, -1),
        covariates=np.empty((0, sites.count)),
        values=np.full(sites.count, np.nan),
    )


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
