"""Checks on whether data suit kriging (Gao et al. 2017)."""

from typing import NamedTuple

import numpy as np

from sampler.core.arrays import Array

_MOST_TESTED = 5000  # the Shapiro-Wilk p-value holds up to this many values


class Shape(NamedTuple):
    """How far some values are from a normal distribution.

    `kurtosis` is the excess over a normal distribution's; `p` is from the Shapiro-Wilk test.
    """

    skewness: float
    kurtosis: float
    p: float


def shape_of(values: Array) -> Shape:
    """Skewness m₃ / m₂^1.5 and kurtosis m₄ / m₂² − 3, from the central moments of a row of values.

    If there are too many values for the test, it takes evenly spaced ones.
    """
    from scipy import stats

    tested = values[:: 1 + len(values) // (_MOST_TESTED + 1)]
    return Shape(
        skewness=float(stats.skew(values)),
        kurtosis=float(stats.kurtosis(values)),
        p=float(stats.shapiro(tested).pvalue),
    )


def geodetector(values: Array, strata: Array) -> tuple[float, float]:
    """The geographical detector's q, the share of the variance between strata, and its p-value.

    q = 1 − (sum of squares within strata) / (total sum of squares). `strata` labels each value.

    The p-value is that of the one-way F test. The noncentral test of Wang et al. 2016 changes when
    a constant is added to the values, so it means nothing on a log scale.

    >>> geodetector(np.array([1.0, 3, 5, 7]), np.array([0, 0, 1, 1]))[0]
    0.8
    """
    from scipy import stats

    _, stratum_of_value, sizes = np.unique(strata, return_inverse=True, return_counts=True)
    means = np.bincount(stratum_of_value, weights=values) / sizes
    squares_within = np.square(values - means[stratum_of_value]).sum()
    q = float(1 - squares_within / (len(values) * values.var()))
    freedom_between = len(sizes) - 1
    freedom_within = len(values) - len(sizes)
    if not freedom_between or not freedom_within:
        return q, np.nan
    f_ratio = q / freedom_between / max((1 - q) / freedom_within, 1e-300)
    return q, float(stats.f.sf(f_ratio, freedom_between, freedom_within))
