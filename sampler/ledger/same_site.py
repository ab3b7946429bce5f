"""The one rule for when two records are of the same site.

A record matches a known site if it has that site's name, and no other known site is nearer to it by
more than the GPS error. It may never be over `FARTHEST` away. Within one list every row is itself a
known site, so two rows match if they share a name and lie within the GPS error.
"""

import math
from collections import defaultdict
from collections.abc import Sequence

import numpy as np
import scipy

from sampler.core.arrays import Array
from sampler.text import fold

GPS_ERROR = 15  # metres: the error in returning to a place with a handheld GPS
FARTHEST = 100  # metres: a revisit may be moved by 50 on purpose


def is_within_reach(distance: float, to_the_nearest: float = 0.0) -> bool:
    """Whether a same-named record at this distance matches, given the nearest site's distance."""
    return distance <= min(to_the_nearest + GPS_ERROR, FARTHEST)


def namesake_rows(
    names: Sequence[str], xy: Array, known_names: Sequence[str], known_xy: Array
) -> Array:
    """For each record, the row of the known site that it matches, or −1. Positions are metres."""
    found = np.full(len(names), -1)
    if not (len(names) and len(known_names)):
        return found
    rows_by_name = defaultdict(list)
    for row, name in enumerate(known_names):
        rows_by_name[fold(name)].append(row)
    to_the_nearest, _ = scipy.spatial.cKDTree(known_xy).query(xy)
    for record, name in enumerate(names):
        if rows := rows_by_name.get(fold(name)):
            distances = np.hypot(*(known_xy[rows] - xy[record]).T)
            if is_within_reach(distances.min(), to_the_nearest[record]):
                found[record] = rows[distances.argmin()]
    return found


def first_rows_of_sites(names: Sequence[str], xy: Array) -> Array:
    """For each row of one list, the first row of the same site. Unnamed rows match no other."""
    first_rows = np.arange(len(names))
    positions = xy.tolist()
    earlier_sites: dict[str, list[int]] = defaultdict(list)
    for row, name in enumerate(names):
        namesakes = earlier_sites[fold(name)] if name else []
        for first in namesakes:
            if is_within_reach(math.dist(positions[first], positions[row])):
                first_rows[row] = first
                break
        else:
            namesakes.append(row)
    return first_rows


def pairs_of_sites(
    earlier_names: Sequence[str], earlier_xy: Array, later_names: Sequence[str], later_xy: Array
) -> Array:
    """The rows, as pairs × 2, of the sites that two rounds share. None is paired twice."""
    earlier_rows = namesake_rows(later_names, later_xy, earlier_names, earlier_xy)
    later_of_earlier: dict[int, int] = {}
    for later, earlier in enumerate(earlier_rows.tolist()):
        if earlier >= 0:
            later_of_earlier.setdefault(earlier, later)
    return np.array(list(later_of_earlier.items()), dtype=int).reshape(-1, 2)
