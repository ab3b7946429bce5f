"""The mean distance, or mean squared distance, from a cell to its nearest site."""

import math

import numpy as np

from sampler.core.arrays import Array
from sampler.core.clustering.kmeans import assign
from sampler.core.compute.jit import simd_kernel

# Two float32 evaluations of one squared distance may differ by less than this factor.
_ROUNDING = np.float32(1.00001)


@simd_kernel
def _totals(cells: Array, nearest: Array, sites: Array, is_squared: bool, out: Array) -> None:
    """Fill `out` with the cells' summed distance, or squared distance, were each site added.

    `cells` and `sites` are columns of (x, y). `nearest` is each cell's squared distance now.
    """
    for site in range(sites.shape[1]):
        x = sites[0, site]
        y = sites[1, site]
        total = 0.0
        for i in range(len(nearest)):
            squared = min(nearest[i], (cells[0, i] - x) ** 2 + (cells[1, i] - y) ** 2)
            total += squared if is_squared else math.sqrt(squared)
        out[site] = total


class DistanceObjective:
    """An `Objective`: the cells' mean distance to the nearest site, in m, or in m² if `squared`.

    `cells`, the pool's `places` and the `fixed` sites are float32 coordinates (2 × points).
    """

    def __init__(self, cells: Array, places: Array, fixed: Array, squared: bool) -> None:
        self._cells = cells
        self._places = places
        self._is_squared = squared
        # This and `_to_nearest` hold a squared distance for each cell.
        self._to_fixed = assign(cells, fixed.T)[0]
        self.reset([])

    def reset(self, places: list[int]) -> None:
        """Measure each cell afresh, to the nearest of these places and the fixed sites."""
        self._sites = list(places)
        to_sites = assign(self._cells, self._places[:, places].T)[0]
        self._to_nearest = np.minimum(self._to_fixed, to_sites)

    def values(self, places: Array) -> Array:
        """The mean with one more site on each place in turn, at one pass over the cells each."""
        totals = np.empty(len(places))
        _totals(
            cells=self._cells,
            nearest=self._to_nearest,
            sites=np.take(self._places, places, axis=1),
            is_squared=self._is_squared,
            out=totals,
        )
        return totals / len(self._to_nearest)

    def add(self, place: int) -> None:
        """Put a site down. It takes over the cells to which it is the nearest."""
        self._sites.append(place)
        np.minimum(self._to_nearest, self._to_place(place), out=self._to_nearest)

    def remove(self, place: int) -> None:
        """Lift a site. Only the cells that it served are measured again."""
        self._sites.remove(place)
        served = np.flatnonzero(self._to_place(place) <= self._to_nearest * _ROUNDING)
        to_others = assign(self._cells[:, served], self._places[:, self._sites].T)[0]
        self._to_nearest[served] = np.minimum(self._to_fixed[served], to_others)

    def summary(self) -> tuple[float, float]:
        """The mean now, and NaN, since this objective has no area in doubt."""
        gaps = self._to_nearest if self._is_squared else np.sqrt(self._to_nearest)
        return float(gaps.mean(dtype=float)), math.nan

    def _to_place(self, place: int) -> Array:
        """The squared distance from each cell to one place."""
        return assign(self._cells, self._places[:, place][None])[0]
