"""Environmental similarity: the lowest of the per-covariate scores (Zhu et al. 2015).

For a difference Δ in a covariate, the `range` score is 1 − |Δ| / range, but at least 0, and the
`gaussian` score is exp(−Δ² / 2 sd²). Directions differ by the shorter way round.

Both scores fall as a scaled difference grows, so the lowest score belongs to the largest scaled
difference. The loops therefore work on Chebyshev distance, and turn it into similarity once.
Classes are spaced so far apart that two different ones score 0.
"""

from collections.abc import Sequence
from typing import Literal, NamedTuple

import numpy as np

from sampler.core.arrays import Array, blocks
from sampler.core.compute.jit import simd_kernel
from sampler.core.compute.parallel import parallel_map
from sampler.core.covariates.variables import Variable

_CLASS_GAP = 64.0  # the scaled distance from one class to the next
_FAR = 1e30  # beyond any scaled distance
_NO_PERIOD = _FAR  # so that the other way round is never the shorter
_BLOCK = 1024  # points at a time in a compiled loop, so that they stay in the processor's cache
_PLACES_PER_TASK = 1 << 15
_SITES_PER_BLOCK = 256
_SCORES_PER_BLOCK = 1 << 20


class _Scaling(NamedTuple):
    """A value becomes (value − centre) × scale. For a direction, `period` is 360° so scaled."""

    centre: float
    scale: float
    period: float


class Similarity:
    """Scores places against one another, from 0 (unlike) to 1 (the same).

    `sites` and `points` are results of `project`: variables × places, in float32.
    Without `compiled` it gives the same numbers by NumPy: more slowly, but with no wait for numba.
    """

    def __init__(
        self,
        variables: Sequence[Variable],
        kind: Literal["range", "gaussian"],
        compiled: bool = True,
    ) -> None:
        self._chebyshev = _chebyshev if compiled else _chebyshev_by_numpy
        self._closest = _closest if compiled else _closest_by_numpy
        self.kind = kind
        self._rows = [variable.row for variable in variables]
        scalings = np.array([self._scaling(variable) for variable in variables], np.float32)
        self._centre = scalings[:, 0:1]
        self._scale = scalings[:, 1:2]
        self.period = scalings[:, 2].copy()
        # The distance at which similarity is 0, to float32's precision.
        self.horizon = 1.0 if kind == "range" else 14.0

    def _scaling(self, variable: Variable) -> _Scaling:
        if variable.kind == "categorical":
            return _Scaling(centre=0, scale=_CLASS_GAP, period=_NO_PERIOD)
        is_circular = variable.kind == "circular"
        extent = variable.high - variable.low
        if is_circular:
            extent = min(180, extent)  # no two directions differ by more
        scale = 1 / (extent if self.kind == "range" else variable.sd)
        period = 360 * scale if is_circular else _NO_PERIOD
        return _Scaling(variable.mean, scale, period)

    def project(self, values: Array) -> Array:
        """Raw `values` (covariates × places) as scaled points, with a row for each variable."""
        scaled = np.ascontiguousarray(values[self._rows], np.float32)  # a copy, by the indexing
        scaled -= self._centre
        scaled *= self._scale
        return scaled

    def _score(self, distance: Array) -> Array:
        """Turn scaled distances d into similarities, in place: max(1 − d, 0), or exp(−d² / 2)."""
        if self.kind == "range":
            np.subtract(1, distance, out=distance)
            return distance.clip(0, out=distance)
        np.square(distance, out=distance)
        return np.exp(distance * np.float32(-0.5), out=distance)

    def between(self, sites: Array, points: Array) -> Array:
        """The similarity of each site (rows) to each point (columns)."""
        distance = np.empty((sites.shape[1], points.shape[1]), np.float32)
        self._chebyshev(np.ascontiguousarray(points), sites.T.copy(), self.period, distance)
        return self._score(distance)

    def best(self, sites: Array, values: Array) -> tuple[Array, Array]:
        """The highest similarity of each column of raw `values` to any site, and that site.

        Ties go to the earlier site. A place with similarity 0 to every site gets site −1.
        """
        score = np.zeros(values.shape[1], np.float32)
        owner = np.zeros(values.shape[1], np.int32)
        site_rows = sites.T.copy()

        def fill(part: slice) -> None:
            points = self.project(values[:, part])
            self._closest(points, site_rows, self.period, distance=score[part], owner=owner[part])
            score[part] = self._score(score[part])
            owner[part][score[part] <= 0] = -1

        parallel_map(fill, blocks(len(score), _PLACES_PER_TASK))
        return score, owner

    def highest_among(self, sites: Array) -> float:
        """The highest similarity between two different sites; 0 for a single site."""
        highest = 0.0
        for part in blocks(sites.shape[1], _SITES_PER_BLOCK):
            pairs = self.between(sites[:, part], sites[:, part.start :])
            np.fill_diagonal(pairs, 0)
            highest = max(highest, float(pairs.max()))
        return highest


def reliability(score: Array, owner: Array, sites: int) -> tuple[Array, Array]:
    """Each site's mean similarity over its domain (NaN if that is empty), and its domain's size.

    `score` and `owner` are as `Similarity.best` gives them. A site's domain is the places it owns.
    """
    # The first bin collects the places with no site, whose owner is −1.
    bins = sites + 1
    totals = np.zeros(bins)
    sizes = np.zeros(bins, np.int64)
    for part in blocks(len(score), _SCORES_PER_BLOCK):
        totals += np.bincount(owner[part] + 1, weights=score[part], minlength=bins)
        sizes += np.bincount(owner[part] + 1, minlength=bins)
    means = np.where(sizes > 0, totals / np.maximum(sizes, 1), np.nan)
    return means[1:], sizes[1:]


# In the loops below, `points` is variables × points, but `sites` is sites × variables.


@simd_kernel
def _largest_gap(points: Array, start: int, site: Array, period: Array, out: Array) -> None:
    """Fill `out` with the Chebyshev distances from one site to the points from `start` on."""
    out[:] = 0
    for variable in range(len(site)):
        row = points[variable, start : start + len(out)]
        value = site[variable]
        full_turn = period[variable]
        for i in range(len(out)):
            gap = abs(row[i] - value)
            # `abs` changes no value. Without it, LLVM writes only the entries that grew, by a
            # masked store, which makes the loop five times slower on an AMD EPYC.
            out[i] = abs(max(out[i], min(gap, full_turn - gap)))


@simd_kernel
def _chebyshev(points: Array, sites: Array, period: Array, out: Array) -> None:
    """Fill `out` (sites × points) with the largest difference in any variable."""
    for start in range(0, points.shape[1], _BLOCK):
        for site in range(len(sites)):
            _largest_gap(points, start, sites[site], period, out=out[site, start : start + _BLOCK])


@simd_kernel
def _closest(points: Array, sites: Array, period: Array, distance: Array, owner: Array) -> None:
    """Fill in each point's nearest site, its `owner`, and the Chebyshev `distance` to it."""
    scratch = np.empty(_BLOCK, np.float32)
    distance[:] = _FAR
    for start in range(0, points.shape[1], _BLOCK):
        least = distance[start : start + _BLOCK]
        nearest = owner[start : start + _BLOCK]
        gaps = scratch[: len(least)]
        for site in range(len(sites)):
            _largest_gap(points, start, sites[site], period, out=gaps)
            for i in range(len(gaps)):
                nearest[i] = np.int32(site) if gaps[i] < least[i] else nearest[i]
                least[i] = min(gaps[i], least[i])


def _chebyshev_by_numpy(points: Array, sites: Array, period: Array, out: Array) -> None:
    """`_chebyshev`, without numba."""
    out[:] = 0
    for at_points, at_sites, full_turn in zip(points, sites.T, period, strict=True):
        gaps = np.abs(at_points - at_sites[:, None])
        np.maximum(out, np.minimum(gaps, full_turn - gaps), out=out)


def _closest_by_numpy(
    points: Array, sites: Array, period: Array, distance: Array, owner: Array
) -> None:
    """`_closest`, without numba."""
    distances = np.empty((len(sites), points.shape[1]), np.float32)
    _chebyshev_by_numpy(points, sites, period, distances)
    distance[:] = distances.min(axis=0)
    owner[:] = distances.argmin(axis=0)
