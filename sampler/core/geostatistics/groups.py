"""Groups of samples for a composite likelihood, which approximates that of a large set."""

import math

import numpy as np

from sampler.core.arrays import Array

_PATCH = 6  # neighbours that stay together


def likelihood_groups(xy: Array, size: int, most: int) -> list[Array]:
    """Up to `most` groups of up to `size` of the points (points × 2), as their row numbers.

    Each has small patches of neighbours from all over the area, and so pairs at every distance.
    Points that fit in one group are left in their order.
    """
    rows = np.arange(len(xy))
    if len(rows) <= size:
        return [rows]
    patches = _patches(xy, rows)
    order = np.random.default_rng(0).permutation(len(patches))
    shuffled = np.concatenate([patches[number] for number in order])
    return np.array_split(shuffled, math.ceil(len(rows) / size))[:most]


def _patches(xy: Array, rows: Array) -> list[Array]:
    """Split these rows into patches of neighbours, by recursive bisection of the longer side."""
    if len(rows) <= _PATCH:
        return [rows]
    axis = np.ptp(xy[rows], axis=0).argmax()
    low, high = np.array_split(rows[np.argsort(xy[rows, axis], kind="stable")], 2)
    return _patches(xy, low) + _patches(xy, high)
