"""A smooth surface through scattered heights: thin-plate splines, blended between patches.

Each patch is a smoothing spline of the points nearest its centre. The patches' weights form a
smooth partition of unity, so the surface has no facets or seams, and the work grows only in
proportion to the number of points.
"""

import numpy as np
import scipy

from sampler.core.arrays import Array, blocks

_POINTS_IN_A_PATCH = 120
_PATCH_SPACING = 4  # typical gaps
_PATCHES_TO_TUNE_ON = 40
_SMOOTHINGS = np.logspace(-4, 3, 22)  # the candidates, for distances in typical gaps
_PLANE_TERMS = 3
# Plain generalised cross-validation can undersmooth, so each degree of freedom counts this much.
_COST_OF_FREEDOM = 1.15
_PLACES_AT_ONCE = 1 << 14


def _kernel(places: Array, xy: Array) -> Array:
    """The thin-plate kernel r² log r, as places × points."""
    squared = scipy.spatial.distance.cdist(places, xy, "sqeuclidean")
    return np.asarray(0.5 * squared * np.log(squared.clip(1e-300)))


class _Patch:
    """One spline's equations, in the basis in which smoothing shrinks each term on its own."""

    def __init__(self, xy: Array, heights: Array) -> None:
        self._xy = xy
        self._heights = heights
        self._plane = np.column_stack([np.ones(len(xy)), xy])
        self._kernel = _kernel(xy, xy)
        bends = np.linalg.qr(self._plane, mode="complete")[0][:, _PLANE_TERMS:]
        stiffness, vectors = np.linalg.eigh(bends.T @ self._kernel @ bends)
        self._eigenvalues = stiffness.clip(0)
        self._basis = bends @ vectors
        self._terms = self._basis.T @ heights

    def misfit(self) -> Array:
        """For each candidate smoothing: the residual sum of squares, and its degrees of freedom."""
        left_over = _SMOOTHINGS[:, None] / (self._eigenvalues + _SMOOTHINGS[:, None])
        return np.array([np.square(left_over * self._terms).sum(axis=1), left_over.sum(axis=1)])

    def at(self, places: Array, smoothing: float) -> Array:
        """The spline's heights at these places."""
        weights = self._basis @ (self._terms / (self._eigenvalues + smoothing))
        rest = self._heights - self._kernel @ weights - smoothing * weights
        plane = np.linalg.lstsq(self._plane, rest, rcond=None)[0]
        parts = blocks(len(places), _PLACES_AT_ONCE)
        bent = np.concatenate([_kernel(places[part], self._xy) @ weights for part in parts])
        return np.asarray(bent + plane[0] + places @ plane[1:])


class Spline:
    """The surface of distinct points (n, 2) whose typical `gap` is known.

    If it `smooths`, generalised cross-validation chooses one amount for all patches, and `noise` is
    the standard deviation that this ascribes to the heights.
    """

    def __init__(self, xy: Array, heights: Array, gap: float, smooths: bool) -> None:
        self._origin = xy.min(axis=0)
        self._gap = gap
        self._xy = (xy - self._origin) / gap
        self._heights = heights
        self._tree = scipy.spatial.cKDTree(self._xy)
        self._smoothing = float(_SMOOTHINGS[0])
        self.noise = 0.0
        if smooths and len(xy) > _PLANE_TERMS:
            self._choose_smoothing()

    def _patch(self, centre: Array) -> _Patch:
        _, nearest = self._tree.query(centre, min(_POINTS_IN_A_PATCH, len(self._xy)))
        return _Patch(self._xy[nearest] - centre, self._heights[nearest])

    def _choose_smoothing(self) -> None:
        centres = self._xy[:: 1 + len(self._xy) // _PATCHES_TO_TUNE_ON]
        squares, freedom = np.mean([self._patch(centre).misfit() for centre in centres], axis=0)
        count = min(_POINTS_IN_A_PATCH, len(self._xy))
        # With few points, the extra penalty would rule out every fit that follows the ground.
        cost = _COST_OF_FREEDOM if count == _POINTS_IN_A_PATCH else 1
        spare = count - cost * (count - freedom)
        scores = np.where(spare > 0, squares / spare.clip(1e-12) ** 2, np.inf)
        best = int(np.argmin(scores))
        self._smoothing = float(_SMOOTHINGS[best])
        self.noise = float(np.sqrt(squares[best] / freedom[best]))

    def __call__(self, places: Array, reach: float) -> Array:
        """The height at each place that has a point within `reach`, and NaN elsewhere."""
        scaled = (places - self._origin) / self._gap
        distance, _ = self._tree.query(scaled, distance_upper_bound=reach / self._gap)
        covered = np.flatnonzero(np.isfinite(distance))
        heights = np.full(len(places), np.nan)
        heights[covered] = self._blended(scaled[covered]) if covered.size else np.nan
        return heights

    def _blended(self, places: Array) -> Array:
        """The height at each place: a weighted mean of the patches at its square's four corners."""
        squares = np.floor(places / _PATCH_SPACING).astype(int)
        order = np.lexsort(squares.T)
        starts = np.flatnonzero(np.diff(squares[order], axis=0).any(axis=1)) + 1
        members: dict[tuple[int, int], list[Array]] = {}
        for rows in np.split(order, starts):
            col, row = squares[rows[0]].tolist()
            for corner in ((col, row), (col + 1, row), (col, row + 1), (col + 1, row + 1)):
                members.setdefault(corner, []).append(rows)
        heights = np.zeros(len(places))
        for corner, parts in members.items():
            rows = np.concatenate(parts)
            centre = np.array(corner, float) * _PATCH_SPACING
            offsets = places[rows] - centre
            weights = _fade(1 - np.abs(offsets) / _PATCH_SPACING).prod(axis=1)
            heights[rows] += weights * self._patch(centre).at(offsets, self._smoothing)
        return heights


def _fade(share: Array) -> Array:
    """The smootherstep function: from 0 to 1, with no slope or curvature at either end."""
    return np.asarray(share**3 * (10 - 15 * share + 6 * share**2))
