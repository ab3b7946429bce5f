"""The ways to cross one field, from which a farm's route takes the one that suits it."""

import itertools
from functools import cache
from typing import NamedTuple

import numpy as np
import scipy

from sampler.core.arrays import Array

MOST_SITES_FOR_EVERY_ORDER = 7
_MOST_CUTS = 24  # places at which a longer path may be cut and joined again


class Crossings(NamedTuple):
    """Paths through all of a field's sites: the shortest found for each entry and exit.

    `paths` has a row of sites for each, sorted by exit, and `metres` has its length.
    """

    paths: Array
    metres: Array


def crossings_of(path: Array, xy: Array, stages: Array) -> Crossings:
    """The shortest crossing found for each entry and exit, with the `stages` kept in order."""
    size = len(path)
    orders = _every_order(size) if size <= MOST_SITES_FOR_EVERY_ORDER else _rearrangements(size)
    if np.ptp(stages[path]):
        orders = orders[(np.diff(stages[path][orders]) >= 0).all(axis=1)]
    distances = scipy.spatial.distance.cdist(xy[path], xy[path])
    metres = distances[orders[:, :-1], orders[:, 1:]].sum(axis=1)
    ends = orders[:, -1] * size + orders[:, 0]
    shortest_first = np.argsort(metres, kind="stable")
    _, firsts = np.unique(ends[shortest_first], return_index=True)
    best = shortest_first[firsts]
    return Crossings(path[orders[best]], metres[best])


@cache
def _every_order(size: int) -> Array:
    return np.array(list(itertools.permutations(range(size))))


def _rearrangements(size: int) -> Array:
    """Orders that keep nearly all the links of a path, and yet begin and end elsewhere.

    Its head and its tail are reversed, or it is closed into a ring and cut at another link. Each
    order is given in both directions.
    """
    steps = np.arange(size)
    cuts = np.linspace(0, size, min(size + 1, _MOST_CUTS)).round().astype(int)
    head, tail = (cuts[which, None] for which in np.triu_indices(len(cuts)))
    turned = np.where(steps < head, head - 1 - steps, steps)
    turned = np.where(steps >= tail, tail + size - 1 - steps, turned)
    rolled = (steps + cuts[:, None]) % size
    orders = np.vstack([turned, rolled])
    return np.vstack([orders, orders[:, ::-1]])
