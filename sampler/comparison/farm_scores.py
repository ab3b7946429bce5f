"""A farm's design metrics. Each field is scored on its own, as it was designed."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from sampler.comparison.baseline import Baseline, random_baseline
from sampler.comparison.scoring import Scorer, access_metrics
from sampler.content import Layer
from sampler.core.arrays import Array, Rng
from sampler.designs.common.merging import on_the_farm
from sampler.designs.common.strategy import Design, Strategy
from sampler.field.protocol.sampling import design_in_field, site_rows_by_field
from sampler.messages import muted, track
from sampler.survey.fields import field_survey
from sampler.survey.model import Survey

# For these metrics the farm takes its worst field's value; for others, the area-weighted mean.
_WORST = {"min_reliability": np.min, "redundancy": np.max}
_BASELINE_CELLS = 2000  # in each field


class FarmScores(NamedTuple):
    """A farm's metrics, maps and baseline. `by_field` has each field's metrics, by its number."""

    metrics: dict[str, float]
    by_field: dict[int, dict[str, float]]
    layers: dict[str, Layer]
    baseline: Baseline | None


def score_farm(
    farm: Survey, strategy: Strategy[Any], design: Design, rng: Rng | None
) -> FarmScores:
    """Score each field, and combine the scores.

    With `rng`, random designs with the same number of sites in each field are scored too.
    """
    by_field = {}
    baselines = []
    uncertainty = {}
    domains = np.full(farm.size, -1, np.int32)
    for number, rows in track(site_rows_by_field(farm, design).items(), "Scoring fields"):
        field = farm.fields[number]
        survey = field_survey(farm, field)
        own_design = design_in_field(farm, design, number, rows)
        scorer = Scorer(survey, survey.select(strategy.options.covariates), strategy.similarity)
        scores = scorer.score(survey.samples.plus(own_design.samples(survey)))
        by_field[number] = scores.metrics | access_metrics(survey, scores)
        if scores.best is not None and scores.owner is not None:
            uncertainty[number] = Layer("Uncertainty", 1 - scores.best)
            existing = np.flatnonzero(np.isin(farm.samples.cells, field.cells))
            numbers = np.concatenate([len(design.cells) + existing + 1, rows + 1, [-1]])
            domains[field.cells] = numbers[scores.owner]
        if rng is not None:
            with muted():
                baselines.append(random_baseline(scorer, None, len(rows), rng, _BASELINE_CELLS))
    hectares = np.array([farm.fields[number].hectares for number in by_field])
    combined = _combined(list(by_field.values()), hectares)
    metrics = {name: float(value) for name, value in combined.items() if "unreachable" not in name}
    if not farm.reachable.all():
        metrics["unreachable_share"] = 1 - float(farm.reachable.mean())
    layers = {}
    if uncertainty:
        site_numbers = range(1, len(design.cells) + len(farm.samples) + 1)
        layers["uncertainty"] = on_the_farm(farm, uncertainty)
        layers["domains"] = Layer("Domains", domains, {site: str(site) for site in site_numbers})
    baseline = None
    if baselines:
        random_metrics = _combined([in_field.metrics for in_field in baselines], hectares)
        baseline = Baseline(random_metrics, sum(in_field.cells for in_field in baselines))
    return FarmScores(metrics, by_field, layers, baseline)


def _combined(by_field: Sequence[Mapping[str, Any]], hectares: Array) -> dict[str, Array]:
    """Each metric over the fields that have it. A value may be an array, for several designs."""
    combined = {}
    for name in dict.fromkeys(name for metrics in by_field for name in metrics):
        has_it = [name in metrics for metrics in by_field]
        values = np.array([metrics[name] for metrics in by_field if name in metrics], dtype=float)
        if name in _WORST:
            combined[name] = _WORST[name](values, axis=0)
        else:
            combined[name] = np.average(values, axis=0, weights=hectares[has_it])
    return combined
