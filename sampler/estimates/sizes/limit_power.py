"""The sample size at which the upper confidence limit is likely to fall under a threshold."""

import math
from collections.abc import Callable

import numpy as np

from sampler.core.arrays import Array, stream
from sampler.estimates import upper_limits
from sampler.estimates.assumptions import FEWEST_SITES
from sampler.estimates.limit_choice import LimitData
from sampler.estimates.sizes.answer import SizeAnswer
from sampler.estimates.sizes.t_tests import Variability, power_of, size_by_t
from sampler.estimates.variance import Mean
from sampler.messages import advise, track
from sampler.spec.inference import SizeQuestion, UpperLimit
from sampler.text import figure, listing

_SKEWED = 0.3  # a coefficient of variation, over which Student's limit will often not be used
_DRAWS = 400
_RESAMPLES = 300
_MOST_SIMULATED = 400  # sites; beyond them, the limit's distance in standard errors hardly moves


def size_for_a_limit(
    question: SizeQuestion, spread: Variability, asked: list[UpperLimit], threshold: float | None
) -> SizeAnswer:
    """The size by formula if the soil varies little, or by simulation if it must be skewed."""
    spread = spread._replace(least_sites=max(spread.least_sites, FEWEST_SITES))
    notes = spread.assumptions
    alpha = 1 - question.confidence
    is_as_estimated = math.isclose(alpha, upper_limits.ALPHA)
    if not is_as_estimated:
        notes.append("The results themselves will be tested at the 5 % significance level.")
    mean = (threshold or 0) - (question.difference or 0)
    if is_as_estimated and mean > 0 and spread.sd / mean > _SKEWED:
        notes.append(
            f"A soil with that standard deviation and a mean of {figure(mean)} is skewed. It is "
            "assumed to be log-normal, and the power was estimated by applying the verdict's upper "
            f"confidence limit to {_DRAWS} simulated samples."
        )
        return _by_simulation(question, spread, asked, spread.sd / mean)
    if mean <= 0:
        notes.append(
            "The results are assumed to be close to normal. A skewed soil needs more sites."
        )
    if threshold is None:
        advise(
            "skewness-not-allowed-for",
            "The extra sites that a skewed soil needs are allowed for only if the target has "
            "`thresholds`.",
            "target.thresholds",
        )
    if "chebyshev" not in asked:
        if others := [upper_limits.NAMES[method] for method in asked if method != "student"]:
            notes.append(f"For such results, {listing(others)} limit lies close to Student's.")
        return size_by_t(question, spread)
    notes.append("The verdict rests on Chebyshev's upper confidence limit.")
    effect = (question.difference or 0) / spread.effective_sd
    multiplier = math.sqrt(1 / alpha - 1)
    return size_by_t(
        question, spread, lambda n: power_of(n, effect, alpha, 1, spread.freedom(n), multiplier)
    )


def _by_simulation(
    question: SizeQuestion, spread: Variability, asked: list[UpperLimit], variation: float
) -> SizeAnswer:
    """The sample size for a log-normal soil, from simulated upper confidence limits.

    A limit's distance above the true mean, in standard errors, changes slowly with n. So distances
    that were simulated at one size serve for nearby sizes, and three steps are enough.
    """
    effect = (question.difference or 0) / spread.effective_sd
    answer = size_by_t(question, spread)
    n = 1.5 * (answer.n or 0)
    for _ in track(range(3), "Simulating the verdict"):
        simulated = int(min(n, _MOST_SIMULATED))
        answer = size_by_t(
            question, spread, _power(_distances(simulated, variation, asked), effect)
        )
        needed = min(answer.n or 0, _MOST_SIMULATED)
        if abs(math.log(needed / simulated)) < 0.15:
            break
        # Smaller samples have more erratic limits, so a full step would overshoot.
        n = needed**0.75 * simulated**0.25
    return answer


def _power(distances: Array, effect: float) -> Callable[[int], float]:
    return lambda n: float(np.mean(distances < effect * math.sqrt(n)))


def _distances(n: int, variation: float, asked: list[UpperLimit]) -> Array:
    """How far each simulated sample's limit lies above the true mean, in true standard errors."""
    log_sd = math.sqrt(math.log(1 + variation**2))
    many = stream(0, "size").lognormal(-(log_sd**2) / 2, log_sd, (10 * _DRAWS, n))
    # Every tenth sample, in order of their means, gives less simulation error than a random tenth.
    samples = many[np.argsort(many.mean(axis=1))[5::10]]
    limits = []
    for values in samples:
        mean = Mean.of(values.mean(), values.var(ddof=1) / n, n - 1)
        data = LimitData(mean, values, np.ones(n), resamples=_RESAMPLES)
        limits.append(data.deciding(asked).value)
    return np.asarray((np.array(limits) - 1) * math.sqrt(n) / variation)
