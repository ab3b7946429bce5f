"""Whether results could be from a normal, a log-normal or a gamma distribution."""

import math

import numpy as np
import scipy

from sampler.core.arrays import Array

LEVEL = 0.05  # a distribution is rejected at a smaller p-value
FEWEST_RESULTS = 3
_MOST_RESULTS = 5000  # for which the test's p-value is accurate


def normal_p(values: Array) -> float:
    """The Shapiro–Wilk p-value. Of very many results, evenly spaced quantiles are tested."""
    if len(values) < FEWEST_RESULTS or not np.ptp(values):
        return 1.0
    ordered = np.sort(values)[:: math.ceil(len(values) / _MOST_RESULTS)]
    return float(scipy.stats.shapiro((ordered - ordered.mean()) / values.std()).pvalue)


def lognormal_p(values: Array) -> float:
    """The Shapiro–Wilk p-value of the logarithms. All the values must be above 0."""
    return normal_p(np.log(values))


def gamma_p(values: Array) -> float:
    """The Shapiro–Wilk p-value of a fitted gamma's normal scores (Chen and Balakrishnan 1995)."""
    if not np.ptp(values):
        return 1.0
    shape = gamma_shape(values)
    chances = scipy.special.gammainc(shape, shape * values / values.mean())
    return normal_p(scipy.special.ndtri(chances.clip(1e-12, 1 - 1e-12)))


def gamma_shape(values: Array) -> float:
    """A gamma's maximum likelihood shape, by Newton's method, for differing values above 0."""
    gap = max(math.log(values.mean()) - np.log(values).mean(), 1e-12)
    shape = (3 - gap + math.sqrt((gap - 3) ** 2 + 24 * gap)) / (12 * gap)
    for _ in range(4 if shape < 1e6 else 0):
        excess = math.log(shape) - scipy.special.digamma(shape) - gap
        shape -= excess / (1 / shape - scipy.special.zeta(2, shape))
    return float(shape)


def skewness(values: Array) -> float:
    """The third standardised moment; 0 if the values are all equal."""
    deviations = values - values.mean()
    spread = deviations.std()
    return float(np.mean((deviations / spread) ** 3)) if spread else 0.0
