"""The chance that the upper limit which `sampler estimate` will use falls under the threshold."""

import math
from collections.abc import Callable

import numpy as np

from sampler.core.arrays import Array, stream
from sampler.estimates import upper_limits
from sampler.estimates.limit_choice import LimitData
from sampler.estimates.needs import FEWEST_SITES
from sampler.estimates.sizes.answer import SizeAnswer
from sampler.estimates.sizes.t_tests import Variability, power_of, size_by_t
from sampler.estimates.variance import Mean
from sampler.messages import track
from sampler.spec.inference import SizeQuestion, UpperLimit
from sampler.text import figure, listing

_SKEWED = 0.3  # a coefficient of variation, over which Student's limit will often not be used
_DRAWS = 400
_RESAMPLES = 300
_MOST_SIMULATED = 400  # sites; beyond them, the limit's distance in standard errors hardly moves


def size_for_a_limit(
    question: SizeQuestion, spread: Variability, asked: list[UpperLimit], threshold: float | None
) -> SizeAnswer:
    """By formula for a soil that varies little, and by simulation for one that must be skewed."""
    spread = spread._replace(least_sites=max(spread.least_sites, FEWEST_SITES))
    notes = spread.assumptions
    alpha = 1 - question.confidence
    is_as_estimated = math.isclose(alpha, upper_limits.ALPHA)
    if not is_as_estimated:
        notes.append("`sampler estimate` itself always tests at 95 % confidence.")
    mean = (threshold or 0) - (question.difference or 0)
    if is_as_estimated and mean > 0 and spread.sd / mean > _SKEWED:
        notes.append(
            f"A soil with that spread round a mean of {figure(mean)} is skewed. It is taken to be "
            f"log-normal, and the verdict's own upper limit was tried on {_DRAWS} simulated "
            "samples."
        )
        return _by_simulation(question, spread, asked, spread.sd / mean)
    if mean <= 0:
        notes.append(
            "The results are taken to be close to normal. A skewed soil needs more sites, which "
            "are allowed for if the target has `thresholds`."
        )
    if "chebyshev" not in asked:
        if others := [upper_limits.NAMES[method] for method in asked if method != "student"]:
            notes.append(f"For such results, {listing(others)} limit lies close to Student's.")
        return size_by_t(question, spread)
    notes.append("The verdict rests on Chebyshev's upper limit, as estimate.ucl asks.")
    effect = (question.difference or 0) / spread.effective_sd
    multiplier = math.sqrt(1 / alpha - 1)
    return size_by_t(
        question, spread, lambda n: power_of(n, effect, alpha, 1, spread.freedom(n), multiplier)
    )


def _by_simulation(
    question: SizeQuestion, spread: Variability, asked: list[UpperLimit], variation: float
) -> SizeAnswer:
    """How many standard errors a limit lies above the true mean changes slowly with n."""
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
        n = (
            needed**0.75 * simulated**0.25
        )  # fewer sites have wilder limits, so a full step overshoots
    return answer


def _power(distances: Array, effect: float) -> Callable[[int], float]:
    return lambda n: float(np.mean(distances < effect * math.sqrt(n)))


def _distances(n: int, variation: float, asked: list[UpperLimit]) -> Array:
    """Of each sample's limit from the mean of its log-normal soil, in true standard errors."""
    log_sd = math.sqrt(math.log(1 + variation**2))
    many = stream(0, "size").lognormal(-(log_sd**2) / 2, log_sd, (10 * _DRAWS, n))
    # One in ten, evenly through the order of their means, varies less than as many at random.
    samples = many[np.argsort(many.mean(axis=1))[5::10]]
    limits = []
    for values in samples:
        mean = Mean.of(values.mean(), values.var(ddof=1) / n, n - 1)
        data = LimitData(mean, values, np.ones(n), resamples=_RESAMPLES)
        limits.append(data.deciding(asked).value)
    return np.asarray((np.array(limits) - 1) * math.sqrt(n) / variation)
