"""A shorter route through a farm, on which each field is still finished before the next.

Every move looks at a bounded stretch of the route, so the work grows linearly with the number of
fields. No move makes the route longer.
"""

from collections.abc import Iterator

import numpy as np
import scipy

from sampler.core.arrays import Array
from sampler.core.search.group_tour import shortest_through_groups
from sampler.core.search.tour import improved_path, short_path
from sampler.field.routes.crossings import MOST_SITES_FOR_EVERY_ORDER, Crossings, crossings_of

_MOST_ROUNDS = 3
_WORTH_ANOTHER_ROUND = 0.005  # the share of the route's length that a round saved
_FIELDS_IN_EVERY_ORDER = 8
_FIELDS_TO_POLISH = 60


def shortened(xy: Array, paths: list[Array], stages: Array, start: Array | None) -> Array:
    """The order of the sites at `xy`, (n, 2), on a route no longer than `paths` taken in turn.

    Each path lists one field's sites, with their `stages`, (n,), in rising order; and so does the
    result. Any `start`, (1, 2), is where the route begins.
    """
    route = _FarmRoute(xy, list(paths), stages, start)
    for _ in range(_MOST_ROUNDS):
        before = route.metres()
        for stretch in _stretches(len(paths), _FIELDS_IN_EVERY_ORDER):
            route.choose_order_and_crossings(stretch)
        for stretch in _stretches(len(paths), _FIELDS_TO_POLISH):
            route.move_whole_fields(stretch)
        route.polish_large_fields()
        if route.metres() >= (1 - _WORTH_ANOTHER_ROUND) * before:
            break
    return np.concatenate(route.paths)


def _stretches(count: int, size: int) -> Iterator[slice]:
    """Slices of up to `size` that cover `count` fields, each overlapping half of the last."""
    half = size // 2
    for first in range(0, max(count - half, 1), half):
        yield slice(first, min(first + size, count))


class _FarmRoute:
    """A route as it is improved. `paths` has each field's sites, in the order of the visits."""

    def __init__(self, xy: Array, paths: list[Array], stages: Array, start: Array | None) -> None:
        self.paths = paths
        self._xy = xy
        self._stages = stages
        self._start = start

    def metres(self) -> float:
        """The length of the whole route, from any start."""
        order = np.concatenate(self.paths)
        steps = np.hypot(*np.diff(self._xy[order], axis=0).T)
        return float(self._arriving(self.paths, 0, order[:1])[0] + steps.sum())

    def choose_order_and_crossings(self, stretch: slice) -> None:
        """Give a few fields their best order, together with where each is entered and left."""
        fields = [crossings_of(path, self._xy, self._stages) for path in self.paths[stretch]]
        exits_by_field = [np.unique(field.paths[:, -1]) for field in fields]
        exits = np.concatenate(exits_by_field)
        field_of = np.repeat(np.arange(len(fields)), [len(own) for own in exits_by_field])

        # A node is an exit. Reaching it means going to its field, and crossing that in the best
        # way. The last row of `costs` is for coming from whatever precedes the stretch.
        costs = np.empty((len(exits) + 1, len(exits)))
        chosen = np.empty(costs.shape, int)
        for node, (site, number) in enumerate(zip(exits, field_of, strict=True)):
            ways = np.flatnonzero(fields[number].paths[:, -1] == site)
            totals = self._to_and_across(fields[number], ways, exits, stretch.start)
            costs[:, node] = totals.min(axis=1)
            chosen[:, node] = ways[totals.argmin(axis=1)]

        leave = self._leaving(self.paths, stretch.stop, exits)
        nodes = shortest_through_groups(costs[:-1], field_of, costs[-1], leave)
        self.paths[stretch] = [
            fields[field_of[node]].paths[chosen[previous, node]].copy()
            for previous, node in zip([-1, *nodes[:-1]], nodes, strict=True)
        ]

    def move_whole_fields(self, stretch: slice) -> None:
        """Make 2-opt and Or-opt moves of fields, each of which may be crossed in reverse."""
        paths = self.paths[stretch]
        ends = np.array([path[[0, -1]] for path in paths])
        if (self._stages[ends[:, 0]] != self._stages[ends[:, 1]]).any():
            return  # the reverse of a field would undo the order of its stages
        ends = ends.ravel()
        costs = self._between(ends, ends)
        entry = self._arriving(self.paths, stretch.start, ends)
        leave = self._leaving(self.paths, stretch.stop, ends)

        # A move changes three links at most, so none can gain enough to part a field's two ends.
        toll = 4 * max(costs.max(), entry.max(), leave.max())
        field_of = np.arange(len(ends)) // 2
        costs = np.where(field_of[:, None] == field_of, 0, costs + toll)
        entered_by = improved_path(costs, entry, leave)[::2]
        self.paths[stretch] = [
            paths[end // 2][::-1] if end % 2 else paths[end // 2] for end in entered_by
        ]

    def polish_large_fields(self) -> None:
        """Shorten the path through each large field, stage by stage, given its neighbours."""
        for number, path in enumerate(self.paths):
            if len(path) <= MOST_SITES_FOR_EVERY_ORDER:
                continue
            parts = np.split(path, np.flatnonzero(np.diff(self._stages[path])) + 1)
            before = self.paths[max(number - 1, 0) : number]
            nearby = [*before, *parts, *self.paths[number + 1 : number + 2]]
            own = range(len(before), len(before) + len(parts))
            for at in own:
                nearby[at] = self._polished(nearby, at)
            self.paths[number] = np.concatenate([nearby[at] for at in own])

    def _polished(self, paths: list[Array], at: int) -> Array:
        """The shorter of `paths[at]` after local search, and a new path through the same sites."""
        sites = paths[at]
        costs = self._between(sites, sites)
        entry = self._arriving(paths, at, sites)
        leave = self._leaving(paths, at + 1, sites)

        def metres_of(order: Array) -> float:
            return float(entry[order[0]] + costs[order[:-1], order[1:]].sum() + leave[order[-1]])

        improved = improved_path(costs, entry, leave)
        afresh = short_path(costs, entry, starts=1, leave=leave)
        return sites[min(improved, afresh, key=metres_of)]

    def _to_and_across(self, field: Crossings, ways: Array, origins: Array, at: int) -> Array:
        """The metres to the end of each of a field's `ways`, which are the columns.

        There is a row for each of the `origins`, and a last for what precedes path number `at`.
        """
        entries = field.paths[ways, 0]
        approaches = [self._between(origins, entries), self._arriving(self.paths, at, entries)]
        return np.vstack(approaches) + field.metres[ways]

    def _between(self, origins: Array, goals: Array) -> Array:
        return scipy.spatial.distance.cdist(self._xy[origins], self._xy[goals])

    def _arriving(self, paths: list[Array], at: int, sites: Array) -> Array:
        """The metres to each of the `sites` from whatever precedes `paths[at]`."""
        origin = self._xy[paths[at - 1][-1]] if at else self._start
        if origin is None:
            return np.zeros(len(sites))
        return np.hypot(*(self._xy[sites] - origin).T)

    def _leaving(self, paths: list[Array], at: int, sites: Array) -> Array:
        """The metres from each of the `sites` to the start of `paths[at]`, if there is one."""
        if at == len(paths):
            return np.zeros(len(sites))
        return self._between(paths[at][:1], sites)[0]
