"""How good a design is: for coverage, and for kriging each target."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from sampler.comparison.baseline import random_baseline
from sampler.comparison.farm_scores import score_farm
from sampler.comparison.scoring import Scorer, access_metrics
from sampler.content import Layer
from sampler.core.arrays import stream
from sampler.core.compute.spilling import spilled
from sampler.errors import InputError, rekeyed
from sampler.messages import about, step, warn
from sampler.model.approximation import Approximation
from sampler.model.precision import Precision
from sampler.model.review import review
from sampler.model.soil_model import fit_model
from sampler.results.plan import Assessment, KrigedTarget, Placement
from sampler.spec.model import is_zonal, keyed_targets, kriging_is_asked_for
from sampler.spec.target import Target
from sampler.survey.sample_set import Samples


class _Judged(NamedTuple):
    """One target's kriging metrics and maps, and the `Precision` that computed them."""

    kriged: KrigedTarget
    layers: dict[str, Layer]
    approximations: dict[str, Approximation]
    precision: Precision


def assess(placement: Placement) -> Assessment:
    """The design's metrics and, for the report, those of random designs of its size."""
    spec = placement.spec
    survey = placement.survey
    strategy = placement.strategy
    new_sites = placement.design.samples(survey)
    # The report of composites over zones compares no points.
    has_baseline = spec.report.formats and not is_zonal(spec)
    rng = stream(spec.seed, "baseline") if has_baseline else None
    if survey.fields:
        scores = score_farm(survey, strategy, placement.design, rng)
        coverage = Assessment(
            scores.metrics, spilled(scores.layers), scores.by_field, baseline=scores.baseline
        )
        return _with_kriging(coverage, _judge_targets(placement, new_sites), placement)
    scorer = Scorer(survey, survey.select(strategy.options.covariates), strategy.similarity)
    coverage = _coverage(placement, scorer, new_sites)
    judged = _judge_targets(placement, new_sites)
    assessment = _with_kriging(coverage, judged, placement)
    if rng is None:
        return assessment
    precision = judged[0].precision if judged and spec.target else None
    return replace(assessment, baseline=random_baseline(scorer, precision, len(new_sites), rng))


def _coverage(placement: Placement, scorer: Scorer, new_sites: Samples) -> Assessment:
    step("Scoring")
    survey = placement.survey
    scores = scorer.score(survey.samples.plus(new_sites))
    metrics = scores.metrics | placement.design.metrics | access_metrics(survey, scores)
    approximations = dict(scores.approximations)
    layers = scores.into_layers(existing=len(survey.samples), new=len(new_sites))
    return Assessment(metrics, spilled(layers), approximations=approximations)


def _with_kriging(coverage: Assessment, judged: list[_Judged], placement: Placement) -> Assessment:
    """The assessment of coverage with the kriging results added.

    A single `target` adds all its metrics. Several targets add only their mean error index.
    """
    kriged = [own.kriged for own in judged]
    layers = {name: layer for own in judged for name, layer in own.layers.items()}
    metrics = _mean_error_index(kriged)
    approximations = {}
    if judged and placement.spec.target:
        metrics = kriged[0].metrics
        approximations = judged[0].approximations
    return replace(
        coverage,
        metrics=coverage.metrics | metrics,
        layers=coverage.layers | layers,
        approximations=coverage.approximations | approximations,
        kriged=kriged,
    )


def _judge_targets(placement: Placement, new_sites: Samples) -> list[_Judged]:
    """The kriging assessment of each target that can be kriged.

    A failure stops the run only if the spec asks for kriging, and can supply what that needs.
    """
    spec = placement.spec
    if is_zonal(spec):  # the new sites are zones, not points
        return []
    if placement.strategy.options.uses_results and not kriging_is_asked_for(spec):
        return []  # the method has a model of its own
    judged = []
    for key, target in keyed_targets(spec):
        is_only_one = spec.target is not None
        has_data = len(placement.survey.samples) > 0 or target.has_fixed_variogram
        is_required = kriging_is_asked_for(spec) and is_only_one and not placement.has_own_results
        is_wanted = is_only_one or kriging_is_asked_for(spec)
        if target.kind == "categorical" or not (is_required or (has_data and is_wanted)):
            continue
        name = "" if is_only_one else target.label
        with about(name), rekeyed("target", key):
            try:
                judged.append(_judge(placement, target, new_sites, name))
            except InputError as error:
                if is_required:
                    raise
                warn(
                    "kriging-metrics-omitted",
                    "The kriging metrics are left out, because no kriging model could be set up "
                    "for this property.",
                    f"The cause was: {error}.",
                )
    return judged


def _judge(placement: Placement, target: Target, new_sites: Samples, name: str) -> _Judged:
    survey = placement.survey.for_target(target)
    model = placement.design.soil_models.get(target.label) or fit_model(survey, target)
    precision = Precision(survey, model, placement.strategy.grading)
    judgements = [precision.judge(new_sites)]
    if model.has_results:
        judgements.append(precision.judge(None))  # the existing samples alone
    metrics: dict[str, float] = {}
    layers: dict[str, Layer] = {}
    approximations: dict[str, Approximation] = {}
    for judgement in judgements:
        metrics |= judgement.metrics
        layers |= spilled(judgement.layers)
        approximations |= judgement.approximations
    kriged = KrigedTarget(name, review(placement.spec, survey, model, new_sites), metrics)
    layers = {kriged.layer_name(key): layer for key, layer in layers.items()}
    # The copy of `precision` is without the maps that it has cached.
    return _Judged(kriged, layers, approximations, replace(precision))


def _mean_error_index(kriged: list[KrigedTarget]) -> dict[str, float]:
    """The error index, averaged over all the thresholds of all the targets.

    Kriging variances are not averaged, since the targets have no unit in common.
    """
    graded = [own for own in kriged if "mean_error_index" in own.metrics and own.name]
    weights = [len(own.review.trial.model.thresholds) for own in graded]
    names = ("mean_error_index", "mean_error_index_before") if graded else ()
    return {
        name: float(np.average([own.metrics[name] for own in graded], weights=weights))
        for name in names
    }
