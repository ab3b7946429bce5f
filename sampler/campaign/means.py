"""The design-based mean: finds the weights of a probability design among the lab's results."""

import re
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from sampler.core.arrays import Array
from sampler.core.estimation import Mean, spread_mean, stratified_mean
from sampler.designs import strategy_for
from sampler.field.stored import has_run, read_run
from sampler.messages import muted, warn
from sampler.spec.designs import DesignOptions
from sampler.spec.model import Spec
from sampler.survey.build import sample_tables
from sampler.survey.model import Samples, Survey
from sampler.survey.points import read_points
from sampler.survey.table import Table
from sampler.text import count, listing, percent


class _Plan(NamedTuple):
    """The planned sites of a probability design."""

    ids: list[str]
    weights: Array
    strata: list[str]
    design: DesignOptions | None


def _planned(table: Table, design: DesignOptions | None) -> _Plan | None:
    """Only a table that sampler wrote counts: in any other, `weight` may be a soil's mass."""
    if not {"site_id", "order", "weight"} <= set(table.header):
        return None
    ids, weights = table.texts(table.column("site_id")), table.numbers(table.column("weight"))
    strata = table.texts(table.column("stratum")) if "stratum" in table.header else [""] * len(ids)
    return _Plan(ids, weights, strata, design) if (weights > 0).all() else None


def _find_plan(spec: Spec, survey: Survey, folder: Path) -> _Plan | None:
    """The stored run's, if the samples are its sites; else that of a filled-in site table."""
    if has_run(folder):
        run = read_run(folder)
        plan = _planned(run.sites.table, run.design)
        if plan and (_sites_of(survey.samples, plan) >= 0).any():
            return plan
    for source in reversed(sample_tables(spec).values()):
        with muted():
            if plan := _planned(read_points(survey.folder, source).table, spec.design):
                return plan
    return None


def _sites_of(samples: Samples, plan: _Plan) -> Array:
    """The planned site that each sample is, or stands in for; −1 if none."""
    rows = {name: row for row, name in enumerate(plan.ids)}
    return np.array(
        [rows.get(name, rows.get(re.sub(r"-R?[0-9]+$", "", name), -1)) for name in samples.ids]
    )


def design_based_means(spec: Spec, survey: Survey, folder: Path) -> dict[str, Any]:
    """The mean, or each class's share, with the caveats that apply; empty for other designs."""
    if (plan := _find_plan(spec, survey, folder)) is None:
        return {}
    samples = survey.samples.keep(np.isfinite(survey.samples.values))
    if np.count_nonzero((sites := _sites_of(samples, plan)) >= 0) < 2:
        return {}
    samples, sites = samples.keep(sites >= 0), sites[sites >= 0]
    labels, strata = np.unique(plan.strata, return_inverse=True)
    answered, site = np.unique(sites, return_inverse=True)
    covered, stratum = np.unique(strata[answered], return_inverse=True)
    sizes = np.bincount(strata, plan.weights)[covered]
    points = None
    if plan.design and samples.described.all():
        own = samples.keep(np.unique(sites, return_index=True)[1])
        points = strategy_for(plan.design).spread_over(survey, own.xy, own.covariates)

    def estimate(values: Array) -> Mean:
        by_site = np.bincount(site, values) / np.bincount(site)
        if points is not None and len(by_site) > 1:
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
    if missing := len(plan.ids) - answered:
        caveats.append(
            f"There is no result for {count(missing, 'site')}, taken to be missing at random."
        )
    if len(empty):
        caveats.append(f"It leaves out stratum {listing(empty)}, which has no result.")
    if chosen := [name for name in samples.ids if re.search(r"-[0-9]+$", name)]:
        caveats.append(f"Substitutes chosen for easy access may bias it: {listing(chosen)}.")
    return caveats
