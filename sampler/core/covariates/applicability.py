"""The area of applicability (Meyer and Pebesma 2021): where covariates are like the samples'."""

from collections.abc import Sequence

import numpy as np

from sampler.core.arrays import Array, blocks
from sampler.core.covariates.variables import Variable, standardised

_PAIRS_AT_ONCE = 200_000
_ROUNDING = 1e-5


class Applicability:
    """Tests places by their distance to the nearest sample in weighted, standardised covariates.

    Each covariate is weighted by its `importance`, or equally if none has any. The `threshold` is
    Q3 + 1.5 IQR of the samples' nearest-neighbour distances. `at_samples` is covariates × samples.
    """

    def __init__(self, variables: Sequence[Variable], importance: Array, at_samples: Array) -> None:
        self._variables = variables
        importance = importance.clip(0) if (importance > 0).any() else np.ones(len(variables))
        widths = [variable.width for variable in variables]
        self._weights = np.repeat(importance / importance.sum(), widths)
        self._samples = self._points(at_samples)
        low, high = np.percentile(self._nearest(self._samples, skips_itself=True), [25, 75])
        self.threshold = float(high + 1.5 * (high - low))

    def holds(self, covariates: Array) -> Array:
        """Which of the places (columns) lie within the threshold."""
        return self._nearest(self._points(covariates)) <= self.threshold + _ROUNDING

    def _points(self, covariates: Array) -> Array:
        return np.asarray(standardised(self._variables, covariates).T * self._weights)

    def _nearest(self, points: Array, skips_itself: bool = False) -> Array:
        """The distance from each point p to the nearest sample s: √(|p|² − 2 (p·s − |s|² / 2))."""
        samples = self._samples
        half_squares = np.square(samples).sum(axis=1) / 2
        nearness = np.empty(len(points))
        for part in blocks(len(points), 1 + _PAIRS_AT_ONCE // len(samples)):
            products = samples @ points[part].T
            products -= half_squares[:, None]
            if skips_itself:
                np.fill_diagonal(products[part], -np.inf)
            nearness[part] = products.max(axis=0)
        return np.sqrt(np.maximum(np.square(points).sum(axis=1) - 2 * nearness, 0))
