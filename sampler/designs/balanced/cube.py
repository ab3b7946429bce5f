"""The cube method with spreading (Grafström and Tillé 2013)."""

import numpy as np

from sampler.core.arrays import Array, Rng
from sampler.core.compute.jit import kernel

_DECIDED = 1e-9  # an inclusion probability this near to 0 or 1 counts as decided


@kernel
def _null_vector(matrix: Array) -> Array:
    """A vector that this p × (p + 1) matrix sends to 0, by elimination in place."""
    rows, columns = matrix.shape
    vector = np.zeros(columns)
    for column in range(columns):
        pivot = column
        for row in range(column + 1, rows):
            if abs(matrix[row, column]) > abs(matrix[pivot, column]):
                pivot = row
        if column == rows or abs(matrix[pivot, column]) < _DECIDED:
            vector[column] = 1  # this column is a sum of multiples of those before it
            for row in range(column):
                vector[row] = -matrix[row, column]
            break
        scale = matrix[pivot, column]
        for other in range(columns):
            swapped = matrix[pivot, other] / scale
            matrix[pivot, other] = matrix[column, other]
            matrix[column, other] = swapped
        for row in range(rows):
            factor = matrix[row, column]
            if row != column:
                for other in range(columns):
                    matrix[row, other] -= factor * matrix[column, other]
    return vector


@kernel
def _step(chance: Array, group: Array, direction: Array, draw: float) -> None:
    """Move a group's inclusion probabilities along `direction` until one reaches 0 or 1.

    The sign of the move is random, at odds that keep each probability's expected value.
    """
    ahead = np.inf
    back = np.inf
    for member in range(len(group)):
        speed = abs(direction[member])
        if speed > 0:
            room = chance[group[member]] if direction[member] < 0 else 1 - chance[group[member]]
            ahead = min(ahead, room / speed)
            back = min(back, (1 - room) / speed)
    distance = ahead if draw * (ahead + back) < back else -back
    for member in range(len(group)):
        chance[group[member]] += distance * direction[member]


@kernel
def _fly(points: Array, totals: Array, chance: Array, draws: Array) -> None:
    """The flight phase: bring each inclusion probability to 0 or 1, keeping the `totals`.

    It works on one group of near neighbours at a time.

    `points` is dimensions × size, and is overwritten: the undecided ones are kept at its front.
    Once too few are left to keep all the totals, the last of those are given up one by one.
    """
    undecided = len(chance)
    unit_at = np.arange(undecided)
    squared = np.empty(undecided, np.float32)
    for turn in range(len(draws)):
        if undecided < 2:
            break
        kept = min(len(totals), undecided - 1)
        drawn = int(draws[turn, 0] * undecided)
        squared[:undecided] = 0
        for axis in range(len(points)):
            row = points[axis]
            value = row[drawn]
            for other in range(undecided):
                squared[other] += (row[other] - value) * (row[other] - value)
        nearest = _smallest(squared[:undecided], kept + 1)
        group = unit_at[nearest]
        matrix = np.empty((kept, kept + 1))
        for total in range(kept):
            for member in range(kept + 1):
                matrix[total, member] = totals[total, group[member]]
        _step(chance, group, _null_vector(matrix), draws[turn, 1])
        # From the back, so that filling a decided one's place cannot move another of the group.
        for place in np.sort(nearest)[::-1]:
            if not _DECIDED < chance[unit_at[place]] < 1 - _DECIDED:
                undecided -= 1
                unit_at[place] = unit_at[undecided]
                points[:, place] = points[:, undecided]


@kernel
def _smallest(values: Array, wanted: int) -> Array:
    """The indices of the `wanted` smallest values."""
    places = np.zeros(wanted, np.int64)
    best = np.full(wanted, np.inf)
    for place in range(len(values)):
        value = values[place]
        if value < best[-1]:
            rank = wanted - 1
            while rank and best[rank - 1] > value:
                best[rank] = best[rank - 1]
                places[rank] = places[rank - 1]
                rank -= 1
            best[rank] = value
            places[rank] = place
    return places


def local_cube(points: Array, covariates: Array, n: int, rng: Rng) -> Array:
    """Draw `n` columns with equal inclusion probabilities, well spread over `points`.

    The sample's means of the `covariates` are close to those of all the columns.
    """
    size = points.shape[1]
    if n == size:
        return np.arange(size)
    totals = np.vstack([np.ones(size), covariates]).astype(float)  # the first keeps the size at n
    chance = np.full(size, n / size)
    _fly(np.array(points, np.float32, order="C"), totals, chance, rng.random((size, 2)))
    return np.sort(np.argsort(-chance, kind="stable")[:n])
