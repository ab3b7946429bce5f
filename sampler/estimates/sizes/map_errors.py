"""How many sites a map needs, by the curve of its expected error against n."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from sampler.core.arrays import Array, stream
from sampler.core.search.annealing import greedy
from sampler.core.search.kriging_objective import VarianceObjective
from sampler.designs import strategy_for
from sampler.designs.common.constraints import Constraints, representative
from sampler.designs.map_error import search_size
from sampler.errors import InputError, UnmetError
from sampler.estimates.sizes.answer import Choice, SizeAnswer, sizes_round
from sampler.messages import advise, step, warn
from sampler.model.expected_error import ExpectedError, after_results, before_results
from sampler.spec import limits
from sampler.spec.designs import DesignOptions
from sampler.spec.inference import SizeQuestion
from sampler.spec.target import Target
from sampler.survey.model import Survey
from sampler.text import count, figure

_CURVE_LENGTHS = (250, 1000)  # sites; the longer is worked out only if the shorter will not do
_TRIES = 40  # places priced for each site
_FEWEST_SITES = 10  # for a first map
_USUAL_SITES = 40


class _Scale(NamedTuple):
    """What turns a model's errors into the user's: a `factor`, and a `unit` that follows them."""

    factor: float
    unit: str
    assumption: str


def size_by_map_error(
    question: SizeQuestion, survey: Survey, design: DesignOptions | None, target: Target | None
) -> SizeAnswer:
    """The fewest sites that reach the goal; or without one, the error at the design's own size.

    The sites are added one by one, so the design itself does a little better.
    """
    covariates = design.covariates if design else None
    model = after_results(survey, covariates, target) if target else None
    model = model or before_results(survey, covariates)
    if not question.variance:  # that alone is on the scale of the target's transform
        model = replace(model, in_target_units=True)
    scale = _scale(question, model, target)
    goal = question.error_goal
    rules = Constraints.of(survey, design.min_distance if design else 0)
    rules.require(1)
    earlier = len(model.samples)
    if goal:
        n, errors = _fewest(question, survey, rules, model, scale)
    else:
        n = min((design and design.n) or _USUAL_SITES, limits.KRIGED_SITES)
        errors = scale.factor * _curve(survey, rules, model, min(3 * n, limits.KRIGED_SITES))
        n = min(n, len(errors))
    sites = count(n, "more site" if earlier else "site")
    sentence = (
        f"With {sites}, placed to minimise the map's error, expect an RMSE of "
        f"{figure(errors[n - 1])}{scale.unit}."
    )
    if not goal:
        advise(
            "no-error-goal",
            "To have the number of sites worked out for an error, give `size.rmse`.",
            "size.rmse",
        )
    assumptions = [
        scale.assumption,
        "The map is assumed to predict values at points, using a Gaussian process.",
    ]
    if design and not design.has_an_error_curve:
        assumptions.append(
            f"Sites chosen by {strategy_for(design).title} will usually give a slightly larger "
            "error."
        )
    power = 2 if question.variance else 1
    return SizeAnswer(
        n=n,
        sentence=sentence,
        assumptions=assumptions,
        measure="Expected error variance" if question.variance else "Expected RMSE",
        curve=[
            Choice(size, float(errors[size - 1] ** power))
            for size in sizes_round(max(n, 4), least=1)
            if size <= len(errors)
        ],
        goal=question.variance or goal,
    )


def _scale(question: SizeQuestion, model: ExpectedError, target: Target | None) -> _Scale:
    unit = f" {target.unit}".rstrip() if target else ""
    if question.variance and target and target.transform != "none":
        unit = f" on the {target.transform} scale"
    if model.process:
        if question.sd:
            advise(
                "size-sd-unused",
                "`size.sd` has no effect, since the results show the spread.",
                "size.sd",
            )
        return _Scale(
            1,
            unit,
            "The soil is assumed to vary as the results so far suggest. More may show otherwise.",
        )
    assumption = (
        "With no results yet, this is an average over many soils, and this soil may be much "
        "easier or harder to map. A first round of results will give a better figure."
    )
    if question.sd:
        return _Scale(question.sd, unit, assumption)
    if question.error_goal:
        raise InputError(
            "is needed until there are results: how much the soil varies over the area. With "
            "`sd: 1`, the error is a share of that",
            "size.sd",
        )
    return _Scale(1, " times the soil's standard deviation", assumption)


def _curve(survey: Survey, rules: Constraints, model: ExpectedError, most: int) -> Array:
    """The RMSE with 1, 2, … new sites, for as many as fit."""
    step("Adding sites one by one")
    rng = stream(0, "size")
    variables = model.covariance.embedding.variables
    cells = representative(survey, search_size(most), rng, variables)
    pool = rules.pool(search_size(most), rng, variables)
    objective = VarianceObjective(model.residuals(survey, cells, pool.cells, most))
    _, summaries = greedy(objective, pool.placement, most, _TRIES, rng)
    return np.sqrt(summaries[:, 0])


def _fewest(
    question: SizeQuestion, survey: Survey, rules: Constraints, model: ExpectedError, scale: _Scale
) -> tuple[int, Array]:
    """The first number of new sites that reaches the goal, and the curve of errors."""
    for most in _CURVE_LENGTHS:
        errors = scale.factor * _curve(survey, rules, model, most)
        sizes = np.arange(1, len(errors) + 1)
        makes_a_map = sizes >= min(_FEWEST_SITES - len(model.samples), len(errors))
        is_enough = makes_a_map & (errors <= question.error_goal)
        if is_enough[0] and len(model.samples):
            warn(
                "goal-already-met",
                "The existing samples meet the goal, or very nearly. More are not needed.",
            )
        if is_enough.any():
            return int(sizes[is_enough][0]), errors
    fix = "allow more error, or add better covariates"
    if rules.min_distance and len(errors) < _CURVE_LENGTHS[-1]:
        fix = "no more fit, so lower design.min_distance, or allow more error"
    raise UnmetError(
        f"cannot be reached: {count(len(errors), 'site')} would still leave an RMSE of "
        f"{figure(errors[-1])}{scale.unit}; {fix}",
        "size.rmse" if question.rmse else "size.variance",
    )
