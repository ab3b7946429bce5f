"""The mean of an area from a probability sample, with its standard error (Brus 2022)."""

import math
from typing import NamedTuple

import numpy as np
from scipy import special
from scipy.spatial import cKDTree

from sampler.core.arrays import Array


class Mean(NamedTuple):
    """`low` and `high` bound the 95 % confidence interval."""

    mean: float
    standard_error: float
    low: float
    high: float


def _with_interval(mean: float, variance: float, freedom: float) -> Mean:
    error = math.sqrt(variance)
    reach = float(special.stdtrit(freedom, 0.975)) * error if variance else 0.0
    return Mean(mean, error, mean - reach, mean + reach)


def stratified_mean(values: Array, strata: Array, sizes: Array) -> Mean:
    """`strata` numbers each value's stratum from 0; `sizes` has the cells in each.

    Strata with one value are paired up to give a variance, which errs on the high side. The degrees
    of freedom are Satterthwaite's.
    """
    counts, shares = np.bincount(strata), sizes / sizes.sum()
    means = np.bincount(strata, values) / counts
    squares = np.bincount(strata, np.square(values - means[strata]))
    scale = shares**2 * np.maximum(0, 1 - counts / sizes)
    full, lone = np.flatnonzero(counts > 1), np.flatnonzero(counts == 1)
    parts = [(scale[h] * squares[h] / (counts[h] - 1) / counts[h], counts[h] - 1) for h in full]
    if len(lone) == 1:
        parts.append((scale[lone[0]] * (values.var(ddof=1) if len(values) > 1 else math.nan), 1))
    for group in np.array_split(lone, len(lone) // 2) if len(lone) > 1 else ():
        parts.append((scale[group].sum() * means[group].var(ddof=1), len(group) - 1))
    variance = float(sum(part for part, _ in parts))
    freedom = variance**2 / (sum(part**2 / own for part, own in parts) or 1)
    return _with_interval(float(shares @ means), variance, freedom)


def spread_mean(values: Array, points: Array, cells: float) -> Mean:
    """For a well-spread sample: the variance comes from differences between nearest neighbours.

    The formula for a simple random sample would overstate it (Grafström and Schelin 2014).
    """
    n = len(values)
    nearest = cKDTree(points).query(points, 2)[1][:, 1]
    variance = np.square(values - values[nearest]).mean() / 2 / n * max(0, 1 - n / cells)
    return _with_interval(float(values.mean()), float(variance), n - 1)
