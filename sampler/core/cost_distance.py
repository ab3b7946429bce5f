"""Least accumulated cost over a grid, by Dijkstra's method on eight neighbours.

A step costs its length times the mean of the two cells' costs. A search stops at a limit, and
touches only the cells within it, so a short one is quick on any grid.
"""

import math

import numpy as np

from sampler.core.arrays import Array
from sampler.core.heap import pop, push
from sampler.core.jit import kernel


@kernel
def _spread(
    cost: Array,
    steps: Array,
    halves: Array,
    sources: Array,
    heads: Array,
    stand_in: float,
    limit: float,
    best: Array,
    reached: Array,
    distance: Array,
) -> int:
    room = 8 * len(sources) + 4096
    keys, items, size, count = np.empty(room), np.empty(room, np.int32), 0, 0
    for source in range(len(sources)):
        if heads[source] < best[sources[source]]:
            best[sources[source]] = heads[source]
            size = push(keys, items, size, heads[source], sources[source])
    while size and keys[0] <= limit and count < len(reached):
        if size + 9 > len(keys):
            keys, items = np.concatenate((keys, keys)), np.concatenate((items, items))
        while size and keys[0] <= limit and count < len(reached) and size + 9 <= len(keys):
            here, cell = keys[0], items[0]
            size = pop(keys, items, size)
            if here > best[cell]:
                continue
            reached[count], distance[count], count = cell, here, count + 1
            own = np.float64(cost[cell]) if cost[cell] < np.inf else stand_in
            for k in range(8):
                other = cell + steps[k]
                there = here + halves[k] * (own + cost[other])
                if there < best[other]:
                    best[other] = there
                    size = push(keys, items, size, there, other)
    best[reached[:count]] = np.inf
    best[items[:size]] = np.inf
    return count


class CostGrid:
    """An infinite cost blocks a cell. One object serves one search at a time."""

    def __init__(self, cost: Array, dx: float, dy: float, stand_in: float) -> None:
        """`stand_in` is the cost of leaving a source that is itself blocked."""
        self._cols, self._size, self._stand_in = cost.shape[1], cost.size, float(stand_in)
        self._cost = np.pad(cost.astype(np.float32), 1, constant_values=np.inf).ravel()
        rows, cols = np.array([(r, c) for r in (-1, 0, 1) for c in (-1, 0, 1) if r or c]).T
        self._steps, self._halves = (
            rows * (self._cols + 2) + cols,
            np.hypot(rows * dy, cols * dx) / 2,
        )
        self._best = np.full(len(self._cost), np.inf)

    def search(
        self, sources: Array, heads: Array, limit: float = math.inf, most: int | None = None
    ) -> tuple[Array, Array]:
        """The positions within `limit` of any source, nearest first, and their cost distances.

        `heads` are the costs already spent in reaching the sources.
        """
        room = min(most or self._size, self._size)
        reached, distance = np.empty(room, np.int32), np.empty(room)
        padded = (sources + 2 * (sources // self._cols) + self._cols + 3).astype(np.int32)
        count = _spread(
            self._cost,
            self._steps,
            self._halves,
            padded,
            heads.astype(float),
            self._stand_in,
            float(limit),
            self._best,
            reached,
            distance,
        )
        found = reached[:count]
        return found - 2 * (found // (self._cols + 2)) - (self._cols + 1), distance[:count]
