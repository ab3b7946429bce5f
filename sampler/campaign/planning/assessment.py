"""Adds to a plan how good its design is: for coverage, and for kriging each target."""

from dataclasses import replace

import numpy as np

from sampler.comparison.baseline import random_baseline
from sampler.comparison.farm_scores import score_farm
from sampler.comparison.scoring import Scorer, access_metrics
from sampler.core.arrays import stream
from sampler.core.compute.spilling import spilled
from sampler.errors import InputError, rekeyed
from sampler.messages import about, step, warn
from sampler.model.precision import Precision
from sampler.model.review import review
from sampler.model.soil_model import fit_model
from sampler.results.plan import KrigedTarget, Plan
from sampler.spec.model import is_zonal, kriging_is_asked_for, targets_of
from sampler.spec.target import Target
from sampler.survey.sample_set import Samples


def assess(plan: Plan) -> None:
    """Add the metrics to the plan and, for the report, those of random designs of its size."""
    spec = plan.spec
    survey = plan.survey
    new_sites = plan.design.samples(survey)
    rng = stream(spec.seed, "baseline") if spec.report.formats else None
    if survey.fields:
        scores = score_farm(survey, plan.strategy, plan.design, rng)
        plan.metrics |= scores.metrics
        plan.field_metrics = scores.by_field
        plan.assessment_layers |= spilled(scores.layers)
        plan.baseline = scores.baseline
        _assess_kriging(plan, new_sites)
        return
    scorer = Scorer(
        survey, survey.select(plan.strategy.options.covariates), plan.strategy.similarity
    )
    _score(plan, scorer, new_sites)
    precision = _assess_kriging(plan, new_sites)
    if rng is not None:
        plan.baseline = random_baseline(scorer, precision, len(new_sites), rng)


def _score(plan: Plan, scorer: Scorer, new_sites: Samples) -> None:
    """Add the metrics of coverage and their maps to the plan."""
    step("Scoring")
    survey = plan.survey
    scores = scorer.score(survey.samples.plus(new_sites))
    plan.metrics |= scores.metrics | plan.design.metrics | access_metrics(survey, scores)
    plan.approximations |= scores.approximations
    layers = scores.into_layers(existing=len(survey.samples), new=len(new_sites))
    plan.assessment_layers |= spilled(layers)


def _assess_kriging(plan: Plan, new_sites: Samples) -> Precision | None:
    """For each target that can be kriged. With just `target`, returns what judged it.

    A failure stops the run only if the spec asks for kriging, and can supply what that needs.
    """
    spec = plan.spec
    if is_zonal(spec):  # the new sites are no points
        return None
    if plan.strategy.options.uses_results and not kriging_is_asked_for(spec):
        return None  # it has a model of its own
    precision = None
    for key, target in targets_of(spec).items():
        is_only_one = key == "target"
        has_data = len(plan.survey.samples) > 0 or target.has_fixed_variogram
        is_required = kriging_is_asked_for(spec) and is_only_one and not plan.has_own_results
        is_wanted = is_only_one or kriging_is_asked_for(spec)
        if target.kind == "categorical" or not (is_required or (has_data and is_wanted)):
            continue
        with about("" if is_only_one else target.label), rekeyed("target", key):
            try:
                precision = _judge(plan, target, new_sites, is_only_one)
            except InputError as error:
                if is_required:
                    raise
                warn(f"The kriging metrics are left out: {error}.")
    if spec.target:
        return precision
    _add_mean_error_index(plan)
    return None


def _judge(plan: Plan, target: Target, new_sites: Samples, is_only_one: bool) -> Precision:
    """Add one target's kriging metrics, their maps and the review of its model to the plan."""
    survey = plan.survey.for_target(target)
    model = plan.design.soil_models.get(target.label) or fit_model(survey, target)
    precision = Precision(survey, model, plan.strategy.grading)
    judgements = [precision.judge(new_sites)]
    if model.has_results:
        judgements.append(precision.judge(None))  # the existing samples alone
    name = "" if is_only_one else target.label
    kriged = KrigedTarget(name, review(plan.spec, survey, model, new_sites), metrics={})
    for judgement in judgements:
        kriged.metrics.update(judgement.metrics)
        layers = {kriged.layer_name(key): layer for key, layer in judgement.layers.items()}
        plan.assessment_layers |= spilled(layers)
        if is_only_one:
            plan.metrics |= judgement.metrics
            plan.approximations |= judgement.approximations
    plan.kriged.append(kriged)
    return replace(precision)  # a copy, without the maps that it has cached


def _add_mean_error_index(plan: Plan) -> None:
    """Over all the thresholds of all the targets. Their variances have no unit in common."""
    graded = [kriged for kriged in plan.kriged if "mean_error_index" in kriged.metrics]
    weights = [len(kriged.review.trial.model.thresholds) for kriged in graded]
    for name in ("mean_error_index", "mean_error_index_before") if graded else ():
        values = [kriged.metrics[name] for kriged in graded]
        plan.metrics[name] = float(np.average(values, weights=weights))
