"""The charts of a comparison."""

from dataclasses import replace

from sampler.comparison.curves import Curve
from sampler.comparison.metrics import HIGHER, METRICS
from sampler.comparison.swept_settings import is_length, is_number, key_in_words
from sampler.content import Block, Chart, Panel, Series, Text
from sampler.core.arrays import blocks
from sampler.measures import shown
from sampler.results.comparison import ComparisonFindings

_MOST_DESIGNS = 8  # as many as there are colours
_SPREAD = (
    "Points are means over the replicates, and the shading spans their 10th to 90th percentiles."
)
_REMEDY_LABELS = {"drop": "not replaced", "substitute": "replaced by substitutes"}
_LOSS_METRICS = ("rmse", "accuracy", "mean_uncertainty", "voronoi_cv")


def deciding_metric(findings: ComparisonFindings) -> list[Block]:
    """The metric of the ranking against the number of sites, with a line at any goal for it."""
    metric = findings.metric
    if metric is None:
        return []
    goal = findings.experiment.compare.goal
    levels = (
        {"goal": METRICS[metric].on_paper(goal.value)} if goal and goal.metric == metric else {}
    )
    direction = "Higher" if METRICS[metric].better == HIGHER else "Lower"
    caption = f"How the designs compare at each sample size. {direction} is better. {_SPREAD}"
    if metric == "rmse":
        caption += " RMSE is the root mean square error of the map."
    if len(findings.best_first) > _MOST_DESIGNS:
        caption += f" Only the best {_MOST_DESIGNS} designs are shown."
    return [Chart([_size_panel(findings, metric, levels)], caption)]


def other_metrics(findings: ComparisonFindings) -> list[Block]:
    """Every other metric against the number of sites, three to a row."""
    panels = [_size_panel(findings, metric, levels={}) for metric in findings.other_metrics]
    charts: list[Block] = []
    for row in blocks(len(panels), 3):
        is_last = row.stop == len(panels)
        charts.append(Chart(panels[row], _SPREAD if is_last else "", columns=3))
    return charts


def sweeps(findings: ComparisonFindings) -> list[Block]:
    """For each swept key, the metric against its values; and the size, where that is not given."""
    if findings.metric is None:
        return []
    compare = findings.experiment.compare
    y_labels = {findings.metric: findings.heading(findings.metric)}
    if not compare.sizes:
        y_labels["n"] = "New sites"
    panels = [
        _sweep_panel(findings, key, metric, y_label)
        for key in compare.sweep
        for metric, y_label in y_labels.items()
    ]
    caption = "The effect of each setting that was varied"
    if len(compare.sizes) > 1:
        caption += f", at the largest sample size ({compare.sizes[-1]:,} sites)"
    if len(compare.sweep) > 1:
        caption += ", pooled over all values of the other settings"
    caption += f". {_SPREAD}"
    return [Chart(panels[row], caption, columns=2) for row in blocks(len(panels), 2)]


def _sweep_panel(findings: ComparisonFindings, key: str, metric: str, y_label: str) -> Panel:
    x_label = key_in_words(key).capitalize()
    series = _as_series(findings.sweep_curves(key, metric), metric)
    if is_length(key) and all(map(is_number, findings.experiment.compare.sweep[key])):
        unit = shown().length
        x_label += f" ({unit.symbol})"
        series = [replace(own, x=own.x * unit.factor) for own in series]
    return Panel(x_label, y_label, series)


def losses(findings: ComparisonFindings) -> list[Block]:
    """For each of the first designs, some metrics against the number of sites lost."""
    charts: list[Block] = []
    titles = {contender.label: contender.title for contender in findings.contenders}
    for label, rows in list(findings.losses_by_design.items())[:_MOST_DESIGNS]:
        metrics = [metric for metric in _LOSS_METRICS if metric in rows[0]]
        panels = []
        for metric in metrics:
            series = _as_series(findings.loss_curves(label, metric), metric)
            series = [replace(own, label=_REMEDY_LABELS[own.label]) for own in series]
            panels.append(Panel("Sites lost", findings.heading(metric), series))
        charts.append(Chart(panels, f'The effect of losing sites from "{titles[label]}".'))
    if not charts:
        return []
    introduction = (
        "Some sites may prove impossible to sample. To show the effect, sites were removed at "
        "random from each design, at its largest sample size. They were then either not "
        f"replaced, or replaced by substitutes where these could be found. {_SPREAD}"
    )
    return [Text(introduction), *charts]


def _size_panel(findings: ComparisonFindings, metric: str, levels: dict[str, float]) -> Panel:
    curves = findings.size_curves(metric, most=_MOST_DESIGNS)
    series = _as_series(curves, metric)
    are_points = all(len(curve.x) == 1 for curve in curves)
    if are_points and len({curve.x[0] for curve in curves}) == 1:
        # At one size the curves would be dots on top of one another, so they stand side by side.
        side_by_side = [replace(dot, x=[place]) for place, dot in enumerate(series, 1)]
        return Panel("Design", findings.heading(metric), side_by_side, levels)
    return Panel("New sites", findings.heading(metric), series, levels)


def _as_series(curves: list[Curve], metric: str) -> list[Series]:
    """The curves as series, in the report's units. The metric may be "n", the number of sites."""
    factor = METRICS[metric].factor_on_paper if metric in METRICS else 1
    series = []
    for curve in curves:
        band = (factor * curve.low, factor * curve.high)
        series.append(Series(curve.label, curve.x, factor * curve.mean, style="marked", band=band))
    return series
