"""The design-based mean: finds the weights of a probability design among the lab's results."""

import re
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from sampler.campaign.context import log_path
from sampler.core.arrays import Array
from sampler.core.estimation import Mean, spread_mean, stratified_mean
from sampler.designs import strategy_for
from sampler.errors import InputError
from sampler.field.log import read_log
from sampler.field.progress import Progress
from sampler.field.stored import has_run, read_run
from sampler.messages import muted, warn
from sampler.spec.designs import DesignOptions
from sampler.spec.model import Spec
from sampler.survey.build import sample_tables
from sampler.survey.crs import reproject
from sampler.survey.model import Samples, Survey
from sampler.survey.points import read_points
from sampler.survey.table import Table
from sampler.text import count, listing, percent


class _Plan(NamedTuple):
    """A probability design: a weight and a stratum for each planned site.

    `places` has, for the name of each site or substitute, its planned site and its position.
    """

    weights: Array
    strata: Array
    places: dict[str, tuple[int, Array]]
    planned: int
    design: DesignOptions | None


def _weighted(table: Table) -> tuple[Array, Array] | None:
    """Only a table that sampler wrote counts: in any other, `weight` may be a soil's mass."""
    if not {"site_id", "order", "weight"} <= set(table.header):
        return None
    weights = table.numbers(table.column("weight"))
    strata = (
        table.texts(table.column("stratum")) if "stratum" in table.header else [""] * len(weights)
    )
    return (weights, np.array(strata)) if (weights > 0).all() else None


def _stored_plan(spec: Spec, survey: Survey, folder: Path) -> _Plan | None:
    if not has_run(folder) or not (found := _weighted((run := read_run(folder)).sites.table)):
        return None
    try:
        progress = Progress(run, read_log(log_path(spec)))
    except InputError as error:  # a faulty log is no reason to withhold the map
        warn(f"The field log is not used for the mean: {error}.")
        return None
    sites = progress.reserves | progress.sites
    xy = reproject(np.array([site.position for site in sites.values()]), run.crs, survey.crs)
    places = {name: (site.row, own) for (name, site), own in zip(sites.items(), xy, strict=True)}
    return _Plan(*found, places, len(run.sites.ids), run.design)


def _plan_in_a_table(spec: Spec, survey: Survey) -> _Plan | None:
    """That of the last table of samples that is a filled-in lab sheet or `sites.csv`."""
    for source in reversed(sample_tables(spec).values()):
        with muted():
            points = read_points(survey.folder, source)
        if found := _weighted(points.table):
            orders = points.table.numbers(points.table.column("order"))
            _, first, site = np.unique(orders, return_index=True, return_inverse=True)
            xy = reproject(points.xy, points.crs or survey.native_crs, survey.crs)
            places = dict(zip(points.ids, zip(site, xy, strict=True), strict=True))
            planned = int(np.nanmax(orders, initial=len(first)))
            return _Plan(found[0][first], found[1][first], places, planned, spec.design)
    return None


def _sites_of(survey: Survey, samples: Samples, plan: _Plan) -> Array:
    """The planned site that each sample is, or stands in for; −1 if none.

    Name and place must both agree, since another campaign may have used the same names.
    """
    near, sites = max(2 * survey.frame.spacing, 25), np.full(len(samples), -1)
    for row, name in enumerate(samples.ids):
        if name in plan.places and np.hypot(*(samples.xy[row] - plan.places[name][1])) <= near:
            sites[row] = plan.places[name][0]
    return sites


def design_based_means(spec: Spec, survey: Survey, folder: Path) -> dict[str, Any]:
    """The mean, or each class's share, with the caveats that apply; empty for other designs."""
    samples = survey.samples.keep(np.isfinite(survey.samples.values))
    for plan in (_stored_plan(spec, survey, folder), _plan_in_a_table(spec, survey)):
        if plan and len(set(sites := _sites_of(survey, samples, plan)) - {-1}) > 1:
            return _estimate(survey, plan, samples.keep(sites >= 0), sites[sites >= 0])
    return {}


def _estimate(survey: Survey, plan: _Plan, samples: Samples, sites: Array) -> dict[str, Any]:
    labels, strata = np.unique(plan.strata, return_inverse=True)
    answered, first, site = np.unique(sites, return_index=True, return_inverse=True)
    covered, stratum = np.unique(strata[answered], return_inverse=True)
    sizes = np.bincount(strata, plan.weights)[covered]
    points = None
    if plan.design and samples.described.all():
        points = strategy_for(plan.design).spread_over(
            survey, samples.xy[first], samples.covariates[:, first]
        )

    def estimate(values: Array) -> Mean:
        by_site = np.bincount(site, values) / np.bincount(site)
        if points is not None:
            return spread_mean(by_site, points.T, sizes.sum())
        return stratified_mean(by_site, stratum, sizes)

    caveats = _caveats(survey, plan, samples, len(answered), np.delete(labels, covered))
    if (np.bincount(stratum) == 1).any():
        caveats.append("Some strata have one result, so the standard error errs on the high side.")
    for caveat in caveats:
        warn(f"The design-based mean: {caveat}")
    found = {"n": len(answered), "caveats": caveats}
    if not samples.labels:
        return found | estimate(samples.values)._asdict()
    shares = {label: estimate(samples.values == code) for code, label in enumerate(samples.labels)}
    bounded = {
        label: own._replace(low=max(own.low, 0), high=min(own.high, 1))
        for label, own in shares.items()
    }
    return found | {"classes": {label: own._asdict() for label, own in bounded.items()}}


def _caveats(
    survey: Survey, plan: _Plan, samples: Samples, answered: int, empty: Array
) -> list[str]:
    caveats = []
    if plan.design and plan.design.min_distance:
        caveats.append("min_distance changed the cells' chances, so the weights are approximate.")
    if not survey.reachable.all():
        share = percent(survey.reachable.mean())
        caveats.append(
            f"It holds for the accessible {share} of the area; for all of it, it is approximate."
        )
    if missing := plan.planned - answered:
        caveats.append(
            f"There is no result at {count(missing, 'planned site')}, taken to be missing at "
            "random."
        )
    if len(empty):
        caveats.append(f"It leaves out stratum {listing(empty)}, which has no result.")
    if chosen := [name for name in samples.ids if re.search(r"-[0-9]+$", name)]:
        caveats.append(f"Substitutes chosen for easy access may bias it: {listing(chosen)}.")
    return caveats
