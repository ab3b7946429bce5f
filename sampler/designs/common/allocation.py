"""Sharing a number of sites among strata or blocks."""

import numpy as np

from sampler.core.arrays import Array


def rounded_shares(weights: Array, n: int) -> Array:
    """Each share of `n`, rounded to the nearest whole number and at least 1 (Wang et al. 2019)."""
    nearest_whole = np.floor(_exact_shares(weights, n) + 0.5)
    return np.maximum(1, nearest_whole).astype(np.int64)


def allocate(weights: Array, n: int, capacity: Array, least: int = 1) -> Array:
    """Share `n` in whole numbers, each from `least` to `capacity`, by largest remainder.

    >>> allocate(np.array([90.0, 9.0, 1.0]), 10, np.array([99, 99, 99]))
    array([8, 1, 1])
    """
    exact = _exact_shares(weights, n)
    shares = np.minimum(rounded_shares(weights, n).clip(least), capacity)
    while shares.sum() < n:
        shortfall = np.where(shares < capacity, exact - shares, -np.inf)
        shares[np.argmax(shortfall)] += 1
    while shares.sum() > n:
        shortfall = np.where(shares > least, exact - shares, np.inf)
        shares[np.argmin(shortfall)] -= 1
    return shares


def _exact_shares(weights: Array, n: int) -> Array:
    """`n` divided in proportion to the weights, or equally if they are all 0."""
    total = weights.sum()
    if total > 0:
        return n * weights / total
    return np.full(len(weights), n / len(weights))
