"""Probabilities and moments of truncated normal distributions."""

import math

import numpy as np

from sampler.core.arrays import Array
from sampler.core.compute.jit import kernel

_FAR_TAIL = 30  # standard deviations, beyond which the normal distribution underflows
_LEAST_VARIANCE = 1e-6  # of a truncated standard normal variable


@kernel
def _truncated(low: float, high: float) -> tuple[float, float, float]:
    """The log probability, mean and variance of a standard normal truncated to `low`…`high`."""
    sign = 1.0
    if low + high > 0:  # the lower tail is the one that can be worked out accurately
        low, high = -high, -low
        sign = -1.0
    if high < -_FAR_TAIL:
        log_chance = -high * high / 2 - math.log(-high * math.sqrt(2 * math.pi))
        return log_chance, sign * (high + 1 / high), 1 / (high * high)
    low = max(low, -2.0 * _FAR_TAIL)
    high = min(high, 2.0 * _FAR_TAIL)
    chance = (math.erfc(-high / math.sqrt(2)) - math.erfc(-low / math.sqrt(2))) / 2
    chance = max(chance, 1e-300)
    at_low = math.exp(-low * low / 2) / math.sqrt(2 * math.pi) / chance
    at_high = math.exp(-high * high / 2) / math.sqrt(2 * math.pi) / chance
    mean = min(max(at_low - at_high, low), high)
    variance = 1 + low * at_low - high * at_high - mean * mean
    return math.log(chance), sign * mean, min(max(variance, _LEAST_VARIANCE), 1.0)


@kernel
def truncated_moments(low: Array, high: Array) -> Array:
    """The means and the variances of standard normal variables within bounds, as two rows."""
    moments = np.empty((2, len(low)))
    for index in range(len(low)):
        _, moments[0, index], moments[1, index] = _truncated(low[index], high[index])
    return moments


@kernel
def log_chance_within(covariance: Array, low: Array, high: Array) -> float:
    """The log probability that n jointly normal variables with mean 0 all lie within their bounds.

    `covariance` is n × n. Each variable is truncated in turn, and the rest are approximated as
    still normal (Mendell and Elston 1974).
    """
    size = len(low)
    left = covariance.copy()  # only its upper triangle is kept up to date
    means = np.zeros(size)
    total = 0.0
    for one in range(size):
        sd = math.sqrt(max(left[one, one], 1e-12))
        log_chance, mean, variance = _truncated(
            (low[one] - means[one]) / sd, (high[one] - means[one]) / sd
        )
        total += log_chance
        for other in range(one + 1, size):
            link = left[one, other] / sd
            means[other] += link * mean
            loss = link * (1 - variance) / sd
            own_row = left[other, other:]
            row_of_one = left[one, other:]
            for column in range(size - other):
                own_row[column] -= loss * row_of_one[column]
    return total


@kernel
def log_chances_within(
    means: Array, covariances: Array, low: Array, high: Array, sds: Array
) -> Array:
    """`log_chance_within` for each of the standard deviations `sds` (draws × scales × nodes).

    `means` has a row for each draw and scale, `covariances` a matrix for each draw, and the bounds
    a row for each scale.
    """
    chances = np.empty(sds.shape)
    for draw in range(sds.shape[0]):
        for scale in range(sds.shape[1]):
            below = low[scale] - means[draw, scale]
            above = high[scale] - means[draw, scale]
            for node in range(sds.shape[2]):
                sd = sds[draw, scale, node]
                chance = log_chance_within(covariances[draw], below / sd, above / sd)
                chances[draw, scale, node] = chance
    return chances
