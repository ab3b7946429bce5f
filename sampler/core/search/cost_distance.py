"""Least accumulated cost over a grid with eight neighbours.

A step costs its length times the mean of the two cells' costs. The search settles one thin band of
distances at a time, relaxing within the band until nothing improves. That is exact, and several
times quicker than a heap. It can stop at a limit and go on later, and touches only what it reaches.
"""

import math

import numpy as np

from sampler.core.arrays import NEIGHBOUR_STEPS, Array
from sampler.core.compute.jit import kernel

# The states of a cell.
_UNSEEN = 0
_WAITING = 1  # reached, but beyond the present band
_QUEUED = 2  # within the band, with its neighbours still to be tried
_SETTLED = 3
_QUEUED_AGAIN = 4  # settled, and then reached more cheaply within the band

_CELLS_FOR_MEDIAN_COST = 5000


@kernel
def _spread(
    cost: Array,
    steps: Array,
    half_lengths: Array,
    distance: Array,
    state: Array,
    lists: Array,
    sizes: Array,
    band: float,
    stand_in: float,
    limit: float,
    most: int,
) -> None:
    """Carry a search on to the cost distance `limit`, or until `most` cells are settled.

    `cost`, `distance` and `state` are flat grids with a blocked border. `steps` are the offsets of
    the eight neighbours, and `half_lengths` half the metres to them. The rows of `lists` are the
    waiting cells, the settled ones and a circular queue; `sizes` has the lengths of the first two.
    """
    waiting = lists[0]
    settled = lists[1]
    queue = lists[2]
    waiting_count = sizes[0]
    settled_count = sizes[1]
    ceiling = 0.0  # the far edge of the present band
    while waiting_count and settled_count < most:
        # Queue the waiting cells that lie within the band, and close up the rest.
        kept = 0
        head = 0
        tail = 0
        nearest_waiting = np.inf
        for at in range(waiting_count):
            cell = waiting[at]
            if state[cell] == _WAITING and distance[cell] <= ceiling:
                queue[tail] = cell
                state[cell] = _QUEUED
                tail = tail + 1
            elif state[cell] == _WAITING:
                waiting[kept] = cell
                kept = kept + 1
                nearest_waiting = min(nearest_waiting, distance[cell])
        waiting_count = kept
        # Try the neighbours of each queued cell, until nothing in the band improves.
        settled_before = settled_count
        while head != tail:
            cell = queue[head]
            head = head + 1 if head + 1 < len(queue) else 0
            if state[cell] == _QUEUED:
                settled[settled_count] = cell
                settled_count = settled_count + 1
            state[cell] = _SETTLED
            here = distance[cell]
            cell_cost = np.float64(cost[cell]) if cost[cell] < np.inf else stand_in
            for k in range(8):
                neighbour = cell + steps[k]
                there = here + half_lengths[k] * (cell_cost + cost[neighbour])
                if there < distance[neighbour]:
                    distance[neighbour] = there
                    old_state = state[neighbour]
                    if there > ceiling and old_state == _UNSEEN:
                        waiting[waiting_count] = neighbour
                        state[neighbour] = _WAITING
                        waiting_count = waiting_count + 1
                    elif there <= ceiling and old_state != _QUEUED and old_state != _QUEUED_AGAIN:
                        queue[tail] = neighbour
                        state[neighbour] = _QUEUED_AGAIN if old_state == _SETTLED else _QUEUED
                        tail = tail + 1 if tail + 1 < len(queue) else 0
        if ceiling >= limit:
            break
        # After an empty band, skip to the nearest waiting cell.
        band_start = ceiling if settled_count > settled_before else nearest_waiting
        ceiling = min(limit, band_start + band)
    sizes[0] = waiting_count
    sizes[1] = settled_count


class CostGrid:
    """Cost distances, in cost × metres, over one grid. One object serves one search at a time.

    A position numbers the grid's cells row by row.
    """

    def __init__(self, cost: Array, dx: float, dy: float, stand_in: float) -> None:
        """`cost` (rows × columns) is the cost per metre, and an infinite cost blocks a cell.

        Cells are `dx` by `dy` metres. `stand_in` is the cost of leaving a source that is blocked.
        """
        self._cols = cost.shape[1]
        self._stand_in = float(stand_in)
        # A border of blocked cells spares the search from checking for edges.
        self._cost = np.pad(cost.astype(np.float32), 1, constant_values=np.inf).ravel()
        down, right = NEIGHBOUR_STEPS
        self._steps = down * (self._cols + 2) + right
        self._half_lengths = np.hypot(down * dy, right * dx) / 2
        # A band is as wide as the cost of an ordinary step.
        thinned = cost.ravel()[:: 1 + cost.size // _CELLS_FOR_MEDIAN_COST]
        median_cost = float(np.median(np.append(thinned[thinned < np.inf], stand_in)))
        self._band = min(dx, dy) * median_cost
        self._distance = np.full(len(self._cost), np.inf)
        self._state = np.zeros(len(self._cost), np.uint8)
        self._lists = np.empty((3, len(self._cost)), np.int32)
        self._sizes = np.zeros(2, np.int64)

    def start(self, sources: Array, heads: Array) -> None:
        """Begin a new search from the positions `sources`, whose starting costs are `heads`."""
        self._forget_last_search()
        cells = self._with_border(sources)
        np.minimum.at(self._distance, cells, heads)
        cells = np.unique(cells)
        self._state[cells] = _WAITING
        self._lists[0, : len(cells)] = cells
        self._sizes[:] = (len(cells), 0)

    def extend(self, limit: float = math.inf, most: int | None = None) -> tuple[Array, Array]:
        """The positions newly within `limit`, and their cost distances.

        The search stops early once it has settled about `most` cells in all.
        """
        settled_before = self._sizes[1]
        _spread(
            cost=self._cost,
            steps=self._steps,
            half_lengths=self._half_lengths,
            distance=self._distance,
            state=self._state,
            lists=self._lists,
            sizes=self._sizes,
            band=self._band,
            stand_in=self._stand_in,
            limit=float(limit),
            most=most or len(self._cost),
        )
        newly_settled = self._lists[1, settled_before : self._sizes[1]]
        return self._without_border(newly_settled), self._distance.take(newly_settled)

    def _forget_last_search(self) -> None:
        """Clear the waiting and the settled cells: one by one if they are few, else the grid."""
        for cells, size in zip(self._lists[:2], self._sizes, strict=True):
            touched = cells[:size] if size < len(cells) // 8 else slice(None)
            self._distance[touched] = np.inf
            self._state[touched] = _UNSEEN

    def _with_border(self, positions: Array) -> Array:
        """Positions as indexes into the bordered grid: (row + 1) × (columns + 2) + column + 1."""
        return positions + 2 * (positions // self._cols) + self._cols + 3

    def _without_border(self, cells: Array) -> Array:
        """The inverse of `_with_border`."""
        return cells - 2 * (cells // (self._cols + 2)) - (self._cols + 1)
