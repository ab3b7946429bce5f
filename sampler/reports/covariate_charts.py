"""Histograms of each covariate: at the sites, beside the whole area."""

from typing import NamedTuple

import numpy as np

from sampler.content import Block, Chart, Panel, Series
from sampler.core.arrays import Array, blocks
from sampler.core.covariates.variables import Variable
from sampler.reports.figures.style import short
from sampler.results.plan import Plan

_BINS = 12
_MOST_CELLS = 1_000_000
_PANELS_IN_A_CHART = 3
_CAPTION = (
    "The distribution of each covariate at the sites (blue) and in the whole area (grey). The end "
    "bars include any extreme values."
)


class _Bins(NamedTuple):
    """The bins of a histogram. `x` has the middle of each bin, or the name of its class."""

    x: Array
    area_counts: Array
    site_counts: Array


def covariate_charts(plan: Plan) -> list[Block]:
    """A panel for each covariate that varies. The sites are the existing and new ones together."""
    survey = plan.survey
    at_samples = survey.samples.covariates[:, survey.samples.has_covariates]
    at_sites = np.hstack([at_samples, survey.values[:, plan.design.cells]])
    in_area = survey.values[:, survey.thin(_MOST_CELLS, np.random.default_rng(0))]
    panels = [
        _histograms(variable, in_area[variable.row], at_sites[variable.row])
        for variable in survey.variables
    ]
    charts: list[Block] = []
    for part in blocks(len(panels), _PANELS_IN_A_CHART):
        is_last = part.stop == len(panels)
        charts.append(Chart(panels[part], _CAPTION if is_last else "", columns=3))
    return charts


def _histograms(variable: Variable, in_area: Array, at_sites: Array) -> Panel:
    if variable.kind == "categorical":
        bins = _by_class(variable, in_area, at_sites)
    else:
        bins = _by_interval(variable, in_area, at_sites)
    series = [
        Series("Area", bins.x, 100 * bins.area_counts / len(in_area), "area"),
        Series("Sites", bins.x, 100 * bins.site_counts / len(at_sites), "bars"),
    ]
    return Panel(variable.name, "Per cent", series)


def _by_class(variable: Variable, in_area: Array, at_sites: Array) -> _Bins:
    """The area's commonest classes, in the order of their codes."""

    def counts_of(codes: Array) -> Array:
        return np.bincount(codes[codes >= 0].astype(int), minlength=len(variable.labels))

    area_counts = counts_of(in_area)
    commonest_first = np.argsort(-area_counts, kind="stable")
    shown = np.sort(commonest_first[:_BINS])
    names = _made_distinct([short(variable.labels[code], 12) for code in shown])
    return _Bins(np.array(names), area_counts[shown], counts_of(at_sites)[shown])


def _made_distinct(names: list[str]) -> list[str]:
    """Shortened names can coincide, so a repeat gets a trailing space for each one before it."""
    distinct = []
    for index, name in enumerate(names):
        repeats = names[:index].count(name)
        distinct.append(name.ljust(len(name) + repeats))
    return distinct


def _by_interval(variable: Variable, in_area: Array, at_sites: Array) -> _Bins:
    """Bins of equal width. The two at the ends also take any values beyond them."""
    low, high = _span(variable, in_area)
    edges = np.linspace(low, high, _BINS + 1)

    def counts_of(values: Array) -> Array:
        return np.bincount(np.searchsorted(edges[1:-1], values, "right"), minlength=_BINS)

    middles = (edges[1:] + edges[:-1]) / 2
    return _Bins(middles, counts_of(in_area), counts_of(at_sites))


def _span(variable: Variable, in_area: Array) -> tuple[float, float]:
    """A histogram's range: the full circle, or else the area's values without their extremes."""
    if variable.kind == "circular":
        return 0.0, 360.0
    low, high = np.percentile(in_area, [0.2, 99.8])
    if high > low:
        return float(low), float(high)
    return float(variable.low), float(variable.high)
