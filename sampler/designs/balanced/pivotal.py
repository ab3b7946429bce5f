"""The local pivotal method (Grafström et al. 2012)."""

import numpy as np

from sampler.core.arrays import Array, Rng
from sampler.core.compute.jit import simd_kernel

_FAR = 3e38  # about the largest float32


@simd_kernel
def _duel(points: Array, n: int, draws: Array, is_chosen: Array) -> None:
    """Let undecided points, drawn at random, compete with their nearest neighbours.

    The two pool their inclusion probabilities. The winner takes as much as it can hold, up to 1,
    and the loser the rest, at odds that keep each one's expected value. So at least one of the two
    is decided. Probabilities are multiples of 1/size, so that exactly `n` points are chosen.

    `points` (dimensions × size) is overwritten: the undecided points are kept at its front. `draws`
    (size × 2) are uniform random numbers, to pick a point and then the winner.
    """
    size = points.shape[1]
    undecided = size
    original_column = np.arange(size)
    chance = np.full(size, n)
    squared_distance = np.empty(size, np.float32)
    for turn in range(size):
        if undecided < 2:
            break
        drawn = int(draws[turn, 0] * undecided)
        squared_distance[:undecided] = 0
        for axis in range(len(points)):
            row = points[axis]
            value = points[axis, drawn]
            for other in range(undecided):
                squared_distance[other] += (row[other] - value) * (row[other] - value)
        squared_distance[drawn] = _FAR
        neighbour = int(squared_distance[:undecided].argmin())

        pooled = chance[drawn] + chance[neighbour]
        winner_chance = min(pooled, size)
        loser_chance = pooled - winner_chance
        if draws[turn, 1] * (winner_chance - loser_chance) < chance[drawn] - loser_chance:
            chance[drawn] = winner_chance
            chance[neighbour] = loser_chance
        else:
            chance[drawn] = loser_chance
            chance[neighbour] = winner_chance

        # The last undecided point takes a decided one's column. The later of the two is settled
        # first, so that this cannot move the earlier.
        for point in (max(drawn, neighbour), min(drawn, neighbour)):
            if chance[point] == 0 or chance[point] == size:
                is_chosen[original_column[point]] = chance[point] == size
                undecided -= 1
                original_column[point] = original_column[undecided]
                chance[point] = chance[undecided]
                points[:, point] = points[:, undecided]


def local_pivotal(points: Array, n: int, rng: Rng) -> Array:
    """Draw `n` well-spread columns of `points`, with equal inclusion probabilities.

    `points` is dimensions × points, scaled so that Euclidean distance is fair to every dimension.
    """
    size = points.shape[1]
    if n == size:
        return np.arange(size)
    is_chosen = np.zeros(size, bool)
    working_copy = np.array(points, np.float32, order="C")
    _duel(working_copy, n, rng.random((size, 2)), is_chosen)
    return np.flatnonzero(is_chosen)
