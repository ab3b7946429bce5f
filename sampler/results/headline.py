"""What a design achieved for its own purpose: one sentence, a few measures and one map."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from sampler.comparison.metrics import METRICS
from sampler.content import Layer
from sampler.core.search.spacing import nearest_distance
from sampler.measures import length, shown
from sampler.palette import DISTINCT_COLOURS
from sampler.results.plan import Plan
from sampler.spec.model import is_zonal, targets_of
from sampler.text import count, figure, listing, percent
from sampler.units import M2_PER_HECTARE

_MOST_CELLS_FOR_GAPS = 1_000_000
_CELLS_LOOKED_AT = 500_000
_MAY_BE_SPECKLED = ("domains", "grade")
_PATCHY = 0.75  # the share of neighbouring cells in one class, below which a map is mere speckle


class Measure(NamedTuple):
    """One of the metrics that the method aims at. `before` and `random` are NaN if unknown."""

    name: str
    value: float
    before: float
    random: float

    def in_words(self, value: float) -> str:
        """One of this measure's values, as a report prints it."""
        is_a_share = self.name.endswith("_share") and np.isfinite(value)
        return percent(value) if is_a_share else figure(METRICS[self.name].on_paper(value))


def measures(plan: Plan) -> list[Measure]:
    """The metrics that the method aims at. Composites over zones have none."""
    if is_zonal(plan.spec):
        return []
    names = [name for name in plan.strategy.aims if name in plan.assessment.metrics] or ["mmsd"]
    # Sites at new places always fill more gaps than those that go back to old ones.
    is_revisit = plan.strategy.options.is_revisit
    return [
        Measure(
            name=name,
            value=plan.assessment.metrics[name],
            before=plan.assessment.metrics.get(f"{name}_before", np.nan),
            random=np.nan if is_revisit else plan.random_median(name),
        )
        for name in names
    ]


def result_in_words(plan: Plan) -> str:
    """The headline. It rests on the first measure, except for zones and probability samples."""
    if plan.cards.sampling.zones:
        unit = shown().area
        areas = [
            unit.factor * zone.shape.area / M2_PER_HECTARE for zone in plan.cards.sampling.zones
        ]
        sizes = " to ".join(dict.fromkeys(map(figure, (min(areas), max(areas)))))
        return f"The area is divided into {count(len(areas), 'zone')} of {sizes} {unit.symbol}."
    if plan.design.is_drawn and not plan.design.is_packed:
        ground = "the area" if plan.reachable_share == 1 else "the ground that is open to sampling"
        is_for_a_change = plan.spec.size is not None and plan.spec.size.goal == "change"
        aim = "its mean, and later its change" if is_for_a_change else "its mean"
        return f"The sites are a random sample of {ground}, for estimating {aim}."
    if plan.strategy.options.is_revisit:
        return "The sites repeat those of an earlier round, so that change can be measured."
    if several := _of_several_variances(plan):
        return several
    first = measures(plan)[0]
    return _SENTENCES.get(first.name, _plainly)(plan, first)


def _of_several_variances(plan: Plan) -> str:
    """The headline of a design that minimises the kriging variances of several targets, or none."""
    reductions = [own.variance_reduction for own in plan.assessment.kriged if own.name]
    known = [reduction for reduction in reductions if reduction is not None]
    if "mean_kriging_variance" not in plan.strategy.aims or not known:
        return ""
    span = " to ".join(dict.fromkeys(map(percent, (min(known), max(known)))))
    properties = count(len(known), "property", "properties")
    return f"The new sites should reduce the mean kriging variance of {properties} by {span}."


def _or_at_random(measure: Measure, words: Callable[[float], str]) -> str:
    """The end of a sentence, which compares the plan with random sites if that is known."""
    if np.isnan(measure.random):
        return "."
    return f", against {words(measure.random)} with random sites."


def _plainly(plan: Plan, measure: Measure) -> str:
    name = METRICS[measure.name].in_a_sentence
    if np.isfinite(measure.before):
        before, after = figure(measure.before), figure(measure.value)
        return f"The new sites should reduce the {name} from {before} to {after}."
    return f"The {name} is {figure(measure.value)}{_or_at_random(measure, figure)}"


def _of_distance(plan: Plan, measure: Measure) -> str:
    ending = _or_at_random(measure, length)
    return f"The mean distance to the nearest site is {length(measure.value)}{ending}"


def _of_similarity(plan: Plan, measure: Measure) -> str:
    def similarity(uncertainty: float) -> str:
        return percent(1 - uncertainty)

    ending = _or_at_random(measure, similarity)
    return (
        f"The mean similarity of a location to its most similar site is {similarity(measure.value)}"
        f"{ending}"
    )


def _of_reliability(plan: Plan, measure: Measure) -> str:
    return (
        f"Every site has a mean similarity of at least {percent(measure.value)} to the ground "
        "that it represents"
        f"{_or_at_random(measure, percent)}"
    )


def _of_covariate_gap(plan: Plan, measure: Measure) -> str:
    def gap(mean_square: float) -> str:
        return figure(mean_square**0.5, 2)

    return (
        f"The typical distance to the nearest site in covariate space is {gap(measure.value)} "
        f"standard deviations{_or_at_random(measure, gap)}"
    )


def _of_hypercube(plan: Plan, measure: Measure) -> str:
    aim = "The sites were chosen to match the distribution of each covariate in the area"
    if not measure.value < measure.random:
        return f"{aim}."
    reduction = 1 - measure.value / measure.random
    return f"{aim}. Their mismatch is {100 * reduction:.0f} % less than that of random sites."


def _of_doubt(plan: Plan, measure: Measure) -> str:
    return (
        f"It is now uncertain whether {limits_in_words(plan)} in {percent(measure.before)} of the "
        f"area. The new sites should reduce that to {percent(measure.value)}."
    )


def _of_error_index(plan: Plan, measure: Measure) -> str:
    return (
        f"The error index measures how uncertain it is whether {limits_in_words(plan)}, from 0 to "
        f"1. The new sites should reduce its mean from {figure(measure.before)} to "
        f"{figure(measure.value)}."
    )


def _of_misclassification(plan: Plan, measure: Measure) -> str:
    thresholds = sum(len(target.thresholds) for target in targets_of(plan.spec))
    basis = f"The question is whether {limits_in_words(plan)}."
    if thresholds > 1:
        basis = "These figures are averages over the thresholds and layers."
    return (
        "The new sites should reduce the misclassified share of the area from "
        f"{percent(measure.before)} to {percent(measure.value)}. {basis}"
    )


def _of_map_error(plan: Plan, measure: Measure) -> str:
    share = f"{100 * measure.value:.0f} % of the property's standard deviation"
    if not plan.design.has_learnt:
        return (
            f"For a typical soil property, the map's expected error (RMSE) is {share}. The actual "
            "error may differ, since no results have been used."
        )
    if np.isnan(measure.before):
        return f"Based on the results so far, the map's expected error (RMSE) is {share}."
    change = f"{100 * measure.before:.0f} % to {share}"
    if "expected_rmse" in plan.assessment.metrics:
        before, after = (
            figure(plan.assessment.metrics[f"expected_rmse{when}"]) for when in ("_before", "")
        )
        change = f"{before} to {after} {plan.strategy.targets[0].unit}".rstrip()
    return (
        "Based on the results so far, the new sites should reduce the map's expected error (RMSE) "
        f"from {change}."
    )


_SENTENCES: dict[str, Callable[[Plan, Measure], str]] = {
    "mmsd": _of_distance,
    "mean_uncertainty": _of_similarity,
    "min_reliability": _of_reliability,
    "feature_mssd": _of_covariate_gap,
    "lhs_o1": _of_hypercube,
    "doubtful_share": _of_doubt,
    "mean_error_index": _of_error_index,
    "expected_misclassified_share": _of_misclassification,
    "expected_error": _of_map_error,
}


def limits_in_words(plan: Plan) -> str:
    """What the thresholds ask, such as "zinc is above 500 mg/kg"."""
    clauses = []
    for target in targets_of(plan.spec):
        if target.thresholds:
            limits = " or ".join(f"{threshold:g}" for threshold in target.thresholds)
            clauses.append(
                f"{target.plain_name or 'the soil'} is above {limits} {target.unit}".rstrip()
            )
    return listing(dict.fromkeys(clauses))


def leading_layer(plan: Plan) -> tuple[str, Layer] | None:
    """The name and the layer that show why the sites are where they are; None for the base map."""
    first_target = plan.assessment.kriged[0] if plan.assessment.kriged else None
    for name in plan.strategy.shown_by:
        layer = plan.layers.get(name)
        if layer is None and first_target:
            layer = plan.layers.get(first_target.layer_name(name))
            layer = layer and replace(layer, title=f"{first_target.name}: {layer.title.lower()}")
        if name == "gaps":
            layer = _gaps(plan)
        if layer is not None and (name not in _MAY_BE_SPECKLED or can_be_read(layer)):
            return name, layer
    return None


def can_be_read(layer: Layer) -> bool:
    """Whether the layer's classes each have a colour of their own, and form patches."""
    codes = layer.values[:_CELLS_LOOKED_AT]
    is_patchy = len(codes) > 1 and np.mean(codes[1:] == codes[:-1]) >= _PATCHY
    return bool(is_patchy) and len(layer.classes or ()) <= DISTINCT_COLOURS


def _gaps(plan: Plan) -> Layer | None:
    survey = plan.survey
    if not len(survey.samples) or survey.size > _MOST_CELLS_FOR_GAPS:
        return None
    distances = nearest_distance(survey.xy(slice(None)), survey.samples.xy)
    unit = shown().length
    return Layer("Distance to an existing sample", distances * unit.factor, unit=unit.symbol)
