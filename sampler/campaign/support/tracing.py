"""Traces the lab's results back to the probability design that drew them.

A *draw* here is one design's results: a `ProbabilitySample`. A *sample* is one of the survey's
samples, which may have several rows in the spec's tables.
"""

from collections.abc import Iterator
from dataclasses import replace
from itertools import compress
from pathlib import Path
from typing import Any

import numpy as np

from sampler.core.arrays import Array
from sampler.errors import InputError
from sampler.estimates.means import DrawnResult, ProbabilitySample, design_based_mean
from sampler.files.coordinates.crs import reproject
from sampler.files.tables.points import PointTable
from sampler.files.tables.table import TextTable
from sampler.ledger.design import SamplingDesign, Stratum, strata_from_weights
from sampler.ledger.log.file import read_log
from sampler.ledger.names import SiteName
from sampler.ledger.progress import Progress
from sampler.ledger.run import has_run, read_run
from sampler.ledger.sheet import DESIGN_COLUMN, LAST_SITE, SIZE_COLUMN
from sampler.messages import warn
from sampler.spec.locations import log_path
from sampler.spec.model import Spec
from sampler.survey.lab.results import rows_at
from sampler.survey.model import Survey
from sampler.survey.samples import VALIDATION_KEY
from sampler.text import fold, listing

_NEAR = 25  # metres, or two cells: how far from its site a result may lie, if nothing else ties it
_NEW_SHEET = "`sampler status` on that round's spec writes a sheet that can; copy the results there"
_WEIGHT_TOLERANCE = 0.05  # relative, since a spreadsheet may have rounded the weights


def design_based_means(spec: Spec, survey: Survey, folder: Path) -> dict[str, Any]:
    """The estimate from the latest probability design among the samples; empty if there is none."""
    results = survey.target_results
    if results and results.time and survey.sample_rows:  # another time may have another design
        survey = replace(survey, sample_rows=rows_at(survey.sample_rows, results.time))
    latest = latest_probability_sample(spec, survey, folder)
    if latest is None:
        return {}
    estimate = design_based_mean(survey, latest)
    for caveat in estimate["caveats"]:
        warn(f"The design-based mean: {caveat}")
    return estimate


def latest_probability_sample(spec: Spec, survey: Survey, folder: Path) -> ProbabilitySample | None:
    """The results of the last such design among the samples.

    A row that names its own design belongs to that. Any other may be a site of the run in
    `folder`, or part of a sheet from before rows named their design.
    """
    draws = list(_in_sheets(survey))
    traced = {result.sample for draw in draws for result in draw.results}
    if of_the_run := _in_the_stored_run(spec, survey, folder, traced):
        draws.append(of_the_run)
        traced |= {result.sample for result in of_the_run.results}
    draws += _in_older_sheets(survey, traced)
    usable = [draw for draw in _merged_by_run(survey, draws) if _is_usable(draw)]
    return max(usable, key=_last_sample, default=None)


def _last_sample(draw: ProbabilitySample) -> int:
    return max(result.sample for result in draw.results)


def _tables(survey: Survey) -> Iterator[tuple[Array, PointTable]]:
    """For each table of samples: its samples, and what it knows of each, in one row apiece."""
    sites = survey.sample_rows
    assert sites is not None
    for key, bags in sites.tables.items():
        if key != VALIDATION_KEY:
            samples, first_rows = np.unique(sites.site_of_row[key], return_index=True)
            yield samples, replace(bags.points, table=bags.sheet).keep(first_rows)


def _texts(table: TextTable, name: str) -> list[str]:
    """A column, or blanks if the table lacks it."""
    column = table.find(name)
    return [""] * len(table.rows) if column is None else table.texts(column)


def _warn_of_no_mean(reason: str) -> None:
    warn(f"There is no design-based mean: {reason}.")


def _in_sheets(survey: Survey) -> Iterator[ProbabilitySample]:
    """A draw for each design that a table's rows name."""
    for samples, points in _tables(survey):
        design_texts = _texts(points.table, DESIGN_COLUMN)
        for design_text in dict.fromkeys(design_texts):
            if "run=" not in design_text:
                continue
            rows = np.flatnonzero(np.array(design_texts) == design_text)
            try:
                yield _from_sheet(points.keep(rows), samples[rows].tolist(), design_text)
            except (InputError, ValueError):
                _warn_of_no_mean(
                    f"{points.table.at(rows)}: order, {SIZE_COLUMN} or {DESIGN_COLUMN} is damaged "
                    "or gone; copy the results into a new sheet from `sampler status`"
                )


def _from_sheet(points: PointTable, samples: list[int], design_text: str) -> ProbabilitySample:
    """The rows of one design, which are these `samples`. Raises `ValueError` if it is damaged."""
    table = points.table
    design = SamplingDesign.from_text(design_text)
    orders = table.numbers(table.column("order"))
    sizes = table.numbers(table.column(SIZE_COLUMN))
    if not np.isfinite(orders).all():
        raise ValueError("a row has no order")
    _check_weights(table, sizes)
    last_site = _texts(table, LAST_SITE)[0]
    is_drawn = _are_the_designed_sites(design, points.ids, orders, last_site)
    fields = _texts(table, "field") if design.is_by_field else [""] * len(samples)
    rows = zip(
        samples,
        orders,
        [Stratum(*key, 0).name for key in zip(fields, _texts(table, "stratum"), strict=True)],
        sizes,
        strict=True,
    )
    results = [DrawnResult(*row) for row in compress(rows, is_drawn)]
    doubts = []
    if added := list(compress(points.ids, ~is_drawn)):
        doubts.append(f"It leaves out {listing(added)}, added to the sheet but never drawn.")
    return ProbabilitySample(design, results, doubts)


def _check_weights(table: TextTable, sizes: Array) -> None:
    """A weight is its stratum's size over a whole number of sites. Raises `ValueError` if not."""
    column = table.find("weight")
    if column is None:
        return
    weights = table.numbers(column).clip(1e-9)  # never 0, to divide by
    sites_in_stratum = sizes / weights
    misfit = np.abs(sites_in_stratum - sites_in_stratum.round().clip(1))
    if (misfit > _WEIGHT_TOLERANCE * sites_in_stratum).any():
        raise ValueError("a stratum's size over its weight is no number of sites")


def _are_the_designed_sites(
    design: SamplingDesign, names: list[str], orders: Array, last_site: str
) -> Array:
    """False for a row that was added by hand, with the columns of another filled down into it.

    Of the names that share an order, the first that starts like `last_site` is the designed one;
    if none does, the first of all.
    """
    prefix = fold(last_site.rstrip("0123456789"))
    rows = [
        (fold(SiteName.of(name).designed), order) for name, order in zip(names, orders, strict=True)
    ]
    owner_of: dict[float, str] = {}
    for name, order in rows:
        owner = owner_of.setdefault(order, name)
        if name.startswith(prefix) and not owner.startswith(prefix):
            owner_of[order] = name
    is_owner = np.array([owner_of[order] == name for name, order in rows])
    return is_owner & (orders <= design.sites)


def _in_the_stored_run(
    spec: Spec, survey: Survey, folder: Path, traced: set[int]
) -> ProbabilitySample | None:
    """The samples not yet `traced` that are sites of the run in `folder`, if it drew them."""
    if not has_run(folder) or len(traced) == len(survey.samples):
        return None
    try:
        run = read_run(folder)
        design = run.sampling_design
        if design is None:
            return None
        progress = Progress(run, read_log(log_path(spec)))
    except InputError as error:  # no reason to withhold the map
        warn(f"The stored run is not used for the mean: {error}.")
        return None
    return _matched_to_sites(survey, progress, design, traced)


def _matched_to_sites(
    survey: Survey, progress: Progress, design: SamplingDesign, traced: set[int]
) -> ProbabilitySample | None:
    """Name and place must both agree, for most samples: another campaign may use the same names."""
    run = progress.run
    sites = {fold(name): site for name, site in (progress.reserves | progress.sites).items()}
    strata = [stratum.name for stratum in run.strata]
    sizes = [stratum.cells for stratum in run.strata]
    farthest = max(2 * survey.frame.spacing, _NEAR)
    results = []
    misplaced = []
    for sample, name in enumerate(survey.samples.ids):
        site = sites.get(fold(name))
        if sample in traced or site is None:
            continue
        planned_and_dug = reproject(np.array([site.xy, site.position]), run.crs, survey.crs)
        distance = np.hypot(*(planned_and_dug - survey.samples.xy[sample]).T).min()
        if distance <= farthest:
            results.append(DrawnResult(sample, site.row + 1, strata[site.row], sizes[site.row]))
        else:
            misplaced.append(name)
    if len(results) <= len(misplaced):
        return None
    doubts = []
    if misplaced:
        doubts.append(
            f"It leaves out {listing(misplaced)}, over {farthest:g} m from the site so named."
        )
    return ProbabilitySample(design, results, doubts)


def _in_older_sheets(survey: Survey, traced: set[int]) -> Iterator[ProbabilitySample]:
    """Only a table that sampler wrote counts: in any other, `weight` may be a soil's mass."""
    for samples, points in _tables(survey):
        header = points.table.header
        is_ours = {"site_id", "order", "weight"} <= set(header)
        if not is_ours or DESIGN_COLUMN in header or traced.intersection(samples):
            continue
        if draw := _from_older_sheet(points, samples.tolist()):
            yield draw


def _from_older_sheet(points: PointTable, samples: list[int]) -> ProbabilitySample | None:
    """The design as far as the weights tell it; None, with a warning, if they do not."""
    table = points.table
    try:
        orders = table.numbers(table.column("order"))
        weights = table.numbers(table.column("weight"))
        if not ((weights > 0) & (orders > 0)).all():
            raise InputError("a row has no order or weight")
    except InputError as error:
        _warn_of_no_mean(f"{table.name} cannot be traced to its design ({error})")
        return None
    strata = _texts(table, "stratum")
    is_stratified = any(strata)
    # A site and its substitutes share an order, and only one of them adds to the stratum's size.
    _, first_rows, site_of_row = np.unique(orders, return_index=True, return_inverse=True)
    if is_stratified and not _lists_every_site(points, len(first_rows)):
        _warn_of_no_mean(
            f"{table.name} lacks some planned sites, and cannot tell the sizes of their "
            f"strata. {_NEW_SHEET}"
        )
        return None
    site_strata = [strata[row] for row in first_rows]
    sizes = np.array(
        [s.cells for s in strata_from_weights(weights[first_rows].tolist(), site_strata)]
    )[site_of_row]
    method = "stratified" if is_stratified else "random"
    design = SamplingDesign(
        method=method, run=table.name, sites=int(orders.max()), area=0, represented=0
    )
    doubt = (
        f"{table.name} does not record its design, so it is taken to be a whole {method} "
        "sample. It cannot tell what share of the area was drawn from, or whether min_distance "
        f"makes the weights approximate. {_NEW_SHEET}."
    )
    results = [DrawnResult(*row) for row in zip(samples, orders, strata, sizes, strict=True)]
    return ProbabilitySample(design, results, [doubt])


def _lists_every_site(points: PointTable, n_sites: int) -> bool:
    """Whether the orders run from 1 without a gap, up to the last site if the table names that."""
    table = points.table
    names = {SiteName.of(name).designed for name in points.ids}
    last_sites = set(_texts(table, LAST_SITE)) - {""}
    return table.numbers(table.column("order")).max() == n_sites and last_sites <= names


def _merged_by_run(survey: Survey, draws: list[ProbabilitySample]) -> list[ProbabilitySample]:
    """One for each run, however many tables its results came in, and without the empty results."""
    has_result = np.isfinite(survey.samples.values)
    by_run: dict[str, ProbabilitySample] = {}
    for draw in draws:
        earlier = by_run.get(draw.design.run, ProbabilitySample(draw.design, []))
        known = {result.sample for result in earlier.results}  # a site may be in several tables
        results = [
            result
            for result in draw.results
            if has_result[result.sample] and result.sample not in known
        ]
        by_run[draw.design.run] = ProbabilitySample(
            earlier.design, [*earlier.results, *results], [*earlier.doubts, *draw.doubts]
        )
    return list(by_run.values())


def _is_usable(draw: ProbabilitySample) -> bool:
    """Whether two sites have results, and the strata's sizes are sound. Warns if they are not."""
    if len({result.site for result in draw.results}) < 2:
        return False
    design = draw.design
    sized_strata = {(result.stratum, result.stratum_size) for result in draw.results}
    if design.is_packed and not design.represented and len(sized_strata) > 1:
        _warn_of_no_mean(
            "these sites jammed under min_distance, and their strata's sizes were lost"
        )
        return False
    has_one_size_each = len(sized_strata) == len({stratum for stratum, _ in sized_strata})
    total = sum(size for _, size in sized_strata)
    # Each size is rounded, so allow a cell for each. `represented` is 0 where it is unknown.
    largest_total = (design.represented or np.inf) + len(sized_strata)
    if has_one_size_each and 0 < total <= largest_total:
        return True
    _warn_of_no_mean(
        f"the columns stratum and {SIZE_COLUMN} no longer fit the design; copy the results "
        "into a new sheet from `sampler status`"
    )
    return False
