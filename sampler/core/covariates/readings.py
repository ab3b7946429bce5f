"""Dense readings from a sensor: finding the outliers, and interpolating the rest.

Points are rows of (x, y), in metres.
"""

import numpy as np
import scipy

from sampler.core.arrays import Array, blocks

# So many neighbours reach the tracks on either side, so that a run of bad readings is outvoted.
_JUDGING_NEIGHBOURS = 40
_WILD_DEVIATIONS = 6
_LEAST_SUPPORT = 0.25  # the share of neighbours that must agree with a reading to save it
_THINNESS = 0.15  # a line's width over its length, at most
_SD_PER_MAD = 1.4826  # in a normal distribution
_AVERAGED_NEIGHBOURS = 12
_POINTS_TRIANGULATED = 20_000
_POINTS_AT_ONCE = 1 << 16
_MOST_IDLE_SHARE = 0.3


def wild_readings(xy: Array, values: Array) -> Array:
    """A mask of the readings that are local outliers.

    An outlier is over six robust standard deviations from the median of its 40 nearest neighbours.
    In addition, the neighbours that agree with it are fewer than a quarter, or all lie on one
    track, so that a real patch or a sharp edge is kept. The standard deviation comes from the
    neighbours' median absolute deviation, but is never less than its median over all the readings.
    """
    if len(values) <= _JUDGING_NEIGHBOURS:
        return np.zeros(len(values), bool)
    tree = scipy.spatial.cKDTree(xy)
    departure, spread, support = np.empty((3, len(values)))
    for part in blocks(len(values), _POINTS_AT_ONCE):
        neighbours = tree.query(xy[part], _JUDGING_NEIGHBOURS)[1]
        around = values[neighbours]
        median = np.median(around, axis=1)
        departure[part] = np.abs(values[part] - median)
        spread[part] = _SD_PER_MAD * np.median(np.abs(around - median[:, None]), axis=1)
        agrees = np.abs(around - values[part, None]) <= departure[part, None] / 2
        is_a_run = _on_one_line(xy[neighbours] - xy[part, None], agrees)
        support[part] = np.where(is_a_run, 0, agrees.mean(axis=1))
    # Coarsely rounded readings may have no spread at all among neighbours.
    least_spread = max(float(np.median(spread)), 0.02 * np.ptp(np.percentile(values, [5, 95])))
    is_far = departure > _WILD_DEVIATIONS * np.maximum(spread, least_spread)
    return np.asarray(is_far & (support < _LEAST_SUPPORT) & (least_spread > 0))


def _on_one_line(offsets: Array, is_counted: Array) -> Array:
    """For each group of points (group, point, xy): whether the counted ones form a thin line."""
    counted = offsets * is_counted[:, :, None]
    across, along = np.linalg.eigvalsh(counted.transpose(0, 2, 1) @ counted).T
    return np.asarray(across < _THINNESS**2 * along)


def apart_from_the_rest(values: Array) -> Array:
    """A mask of the values cut off from the rest by a gap wider than the middle 90 % of them."""
    if not len(values):
        return np.zeros(0, bool)
    low, high = np.percentile(values, [5, 95])
    ordered = np.sort(values)
    before_gaps = ordered[:-1][np.diff(ordered) > high - low]
    highest_usual = before_gaps[before_gaps >= high].min(initial=np.inf)
    highest_below = before_gaps[before_gaps < low].max(initial=-np.inf)
    return np.asarray((values > highest_usual) | (values <= highest_below))


def idle_readings(values: Array) -> Array:
    """A mask of the zeros that a lifted instrument logs: a minority, far below other values."""
    is_zero = values == 0
    others = values[~is_zero]
    if not is_zero.any() or is_zero.mean() > _MOST_IDLE_SHARE:
        return np.zeros(len(values), bool)
    low, median = np.percentile(others, [2, 50])
    return np.asarray(is_zero & (low > 0.2 * median > 0))


def typical_gap(xy: Array) -> float:
    """The typical distance from the middle of a gap to the readings; 0 if they lie on a line.

    It is the median circumradius of the Delaunay triangles, so between tracks it is half their
    distance, however densely each track was logged.
    """
    distinct = np.unique(xy - xy[0], axis=0)
    if len(distinct) > _POINTS_TRIANGULATED:
        distance = np.hypot(*(distinct - distinct[len(distinct) // 2]).T)
        distinct = distinct[np.argsort(distance)[:_POINTS_TRIANGULATED]]
    try:
        corners = distinct[scipy.spatial.Delaunay(distinct).simplices]
    except (scipy.spatial.QhullError, ValueError):
        return 0.0
    sides = corners - np.roll(corners, 1, axis=1)
    first = sides[:, 0].T
    second = sides[:, 1].T
    twice_the_area = np.abs(first[0] * second[1] - first[1] * second[0])
    radii = np.linalg.norm(sides, axis=2).prod(axis=1) / (2 * twice_the_area.clip(1e-12))
    return float(np.median(radii))


def binned(xy: Array, values: Array, size: float) -> tuple[Array, Array]:
    """The mean position and value of the readings in each square of this size."""
    squares = np.floor((xy - xy.min(axis=0)) / size).astype(np.int64)
    numbers = squares[:, 0] * (squares[:, 1].max() + 1) + squares[:, 1]
    _, square, counts = np.unique(numbers, return_inverse=True, return_counts=True)
    x, y, means = (np.bincount(square, column) / counts for column in (*xy.T, values))
    return np.column_stack([x, y]), means


def among_readings(xy: Array, places: Array, widest_gap: float) -> Array:
    """Which places lie between readings: in a Delaunay triangle with no side over `widest_gap`."""
    origin = xy[0]
    triangles = scipy.spatial.Delaunay(xy - origin)
    corners = xy[triangles.simplices]
    longest_side = np.linalg.norm(corners - np.roll(corners, 1, axis=1), axis=2).max(axis=1)
    is_small = np.append(longest_side <= widest_gap, False)  # the last is for −1, outside them all
    return np.asarray(is_small[triangles.find_simplex(places - origin)])


class Interpolator:
    """Gives a value wherever a reading lies within `reach`.

    With a `smoothing` distance s, it is inverse distance weighting of the 12 nearest readings, by
    1 / (d² + s²)². Without one, it takes the nearest reading, as classes and directions need.
    """

    def __init__(self, xy: Array, values: Array, reach: float, smoothing: float | None) -> None:
        self._tree = scipy.spatial.cKDTree(xy)
        self._values = values
        self._reach = reach
        self._smoothing = smoothing

    def __call__(self, places: Array) -> Array:
        """The value at each place, or NaN."""
        distance, nearest = self._tree.query(places, distance_upper_bound=self._reach)
        is_covered = np.isfinite(distance)
        values = np.full(len(places), np.nan, np.float32)
        if self._smoothing is None:
            values[is_covered] = self._values[nearest[is_covered]]
            return values
        ranks = range(1, min(_AVERAGED_NEIGHBOURS, len(self._values)) + 1)
        distances, neighbours = self._tree.query(places[is_covered], list(ranks))
        weights = (distances**2 + self._smoothing**2) ** -2.0
        values[is_covered] = (weights * self._values[neighbours]).sum(axis=1) / weights.sum(axis=1)
        return values
