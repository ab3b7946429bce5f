"""The minimum distance between sites: keeping it while choosing, and packing under it.

Points are rows of (x, y). Coordinates and distances are in metres.
"""

import copy
from collections.abc import Iterable, Iterator

import numpy as np
import scipy

from sampler.core.arrays import Array, blocks
from sampler.core.compute.parallel import parallel_map

# Two cells exactly min_distance apart are allowed, whatever rounding did to their coordinates.
SLACK = 1e-6

_POINTS_PER_QUERY = 1 << 17
# `spaced` starts with a block of about as many points as are wanted, and doubles it as it goes.
_SHORTEST_FIRST_BLOCK = 64
_LONGEST_FIRST_BLOCK = 4096
_LONGEST_BLOCK = 1 << 14


def nearest_distance(xy: Array, others: Array) -> Array:
    """The distance from each point to the nearest of `others`; infinite if there are none."""
    if not len(others) or not len(xy):
        return np.full(len(xy), np.inf)
    tree = scipy.spatial.cKDTree(others)

    def distances_in(part: slice) -> Array:
        return tree.query(xy[part])[0]

    return np.concatenate(parallel_map(distances_in, blocks(len(xy), _POINTS_PER_QUERY)))


def spaced(xy: Array, distance: float, fixed: Array, most: int) -> Array:
    """Walk the points in order, keeping up to `most` that are clear of `fixed` and one another.

    Gives their rows. Even with a `distance` of 0, no two points on the same spot are kept.
    """
    clearance = max(distance, 2 * SLACK) - SLACK
    first_size = max(_SHORTEST_FIRST_BLOCK, min(most, _LONGEST_FIRST_BLOCK))
    kept: list[int] = []
    for part in _growing_blocks(len(xy), first_size):
        if len(kept) >= most:
            break
        taken = np.vstack([fixed, xy[kept]])
        clear = part.start + np.flatnonzero(nearest_distance(xy[part], taken) >= clearance)
        while len(clear) and len(kept) < most:
            point = clear[0]
            kept.append(point)
            east, north = (xy[clear] - xy[point]).T
            clear = clear[np.hypot(east, north) >= clearance]
    return np.array(kept, dtype=np.int64)


def _growing_blocks(total: int, size: int) -> Iterator[slice]:
    """Consecutive slices that cover `total` items, from `size` long and doubling up to a limit."""
    start = 0
    while start < total:
        yield slice(start, min(start + size, total))
        start = start + size
        size = min(2 * size, _LONGEST_BLOCK)


def pack(xy: Array, distance: float, most: int) -> Array:
    """The rows of as many points as could be found that are `distance` apart, up to `most`.

    It is the best of five sweeps across the map, and so a lower bound on what fits.
    """
    x, y = (xy - xy.min(axis=0)).T
    sweeps = (  # np.lexsort sorts by the last key first
        (x, -y),  # from the north
        (y, x),  # from the west
        (x, y),  # from the south
        (y, -x),  # from the east
        (x, x + y),  # from the south-west
    )
    no_fixed_sites = xy[:0]
    packings = []
    for keys in sweeps:
        order = np.lexsort(keys)
        packings.append(order[spaced(xy[order], distance, no_fixed_sites, most)])
    return np.sort(max(packings, key=len))


class FreePlaces:
    """Which places of a pool are still free, as an optimiser puts sites down and lifts them.

    A place is a row of `xy`. A site blocks its place, and all that are nearer than `distance`.
    """

    def __init__(self, xy: Array, distance: float) -> None:
        self.xy = xy
        self.distance = distance
        self._tree = scipy.spatial.cKDTree(xy) if distance > SLACK else None
        self._blockers = np.zeros(len(xy), np.int32)  # how many sites block each place

    def empty_copy(self) -> "FreePlaces":
        """A copy of this placement, with the same pool and no sites."""
        twin = copy.copy(self)
        twin._blockers = np.zeros_like(self._blockers)
        return twin

    def _blocked_by(self, place: int) -> Array | int:
        if self._tree is None:
            return place
        near = self._tree.query_ball_point(self.xy[place], self.distance - SLACK)
        return np.array(near, dtype=np.int64)

    def add(self, place: int) -> None:
        """Put a site down, without checking that its place is free."""
        self._blockers[self._blocked_by(place)] += 1

    def remove(self, place: int) -> None:
        """Lift a site, which frees the places that no other site blocks."""
        self._blockers[self._blocked_by(place)] -= 1

    def reset(self, places: Iterable[int] = ()) -> None:
        """Lift every site, and put sites on these places instead."""
        self._blockers[:] = 0
        for place in places:
            self.add(place)

    def blocking(self, costs: Array) -> Array:
        """A cost for each place, made infinite wherever no site can go."""
        return np.where(self._blockers == 0, costs, np.inf)

    def free(self, among: Array | None = None) -> Array:
        """The places, of all or of `among`, where one more site could go."""
        if among is None:
            return np.flatnonzero(self._blockers == 0)
        return among[self._blockers[among] == 0]


class Jammed(Exception):
    """A method ran out of free places after placing some of its sites.

    `where` is a phrase for the message, with its leading space, such as " in stratum 3".
    """

    def __init__(self, placed: int, wanted: int, where: str = "") -> None:
        super().__init__(placed, wanted, where)
        self.placed = placed
        self.wanted = wanted
        self.where = where
