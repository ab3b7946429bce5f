"""The misclassification to expect once new sites' results are in, as an objective to minimise.

A cell has the prediction m and the standard deviation s, which the sites would lower to s′. Its
later prediction is then normal about m, with the variance s² − s′². The chance that this and the
truth fall on different sides of a threshold t is 2 T(|t − m| / s, s′ / √(s² − s′²)), where T is
Owen's function (Chevalier et al. 2014).
"""

import math
from collections.abc import Sequence

import numpy as np
import scipy

from sampler.core.arrays import Array
from sampler.core.geostatistics.kriging_problem import Estimate
from sampler.core.search.kriging_objective import Residuals, SeveralSystems

_STEPS = 48  # of the correlation, between which the chance is interpolated
_TIE_BREAK = 1e-9  # the weight of the variance, which decides where no cell is in doubt


def expected_misclassification(margin: Array, correlation: Array | float) -> Array:
    """The probability that the later prediction and the truth lie on different sides of t.

    `margin` is |t − m| / s, and `correlation` is that between the two, √(1 − s′² / s²).

    >>> expected_misclassification(np.array([0, 1]), 0).round(4).tolist()
    [0.5, 0.1587]
    """
    slope = np.sqrt(1 - np.square(correlation)) / np.maximum(correlation, 1e-12)
    return np.asarray(2 * scipy.special.owens_t(margin, slope))


def margins_of(thresholds: Array, scores: Estimate) -> Array:
    """The standardised distances to the thresholds, |t − m| / s, as thresholds × cells."""
    return np.asarray(np.abs(thresholds[:, None] - scores.prediction) / np.sqrt(scores.variance))


class Doubt:
    """One variable's expected misclassification, summed over its thresholds and its cells.

    Each cell's probability is tabulated against the correlation, and multiplied by its weight.
    """

    def __init__(
        self, residuals: Residuals, thresholds: Array, scores: Estimate, weights: Array
    ) -> None:
        self.residuals = residuals
        self._precision = 1 / scores.variance
        correlations = np.linspace(0, 1, _STEPS + 1)
        margins = margins_of(thresholds, scores)[..., None]
        table = expected_misclassification(margins, correlations).sum(axis=0)
        table = weights[:, None] * (table + _TIE_BREAK * (1 - correlations**2))
        self._levels = table.ravel()
        self._rises = np.diff(table, append=table[:, -1:]).ravel()
        self._row_starts = (_STEPS + 1) * np.arange(len(weights))

    def at(self, variance: Array) -> Array:
        """The expected misclassification if the cells were left with `variance` (… × cells)."""
        steps = _STEPS * np.sqrt((1 - variance * self._precision).clip(0, 1))
        whole_steps = steps.astype(np.intp)
        entries = whole_steps + self._row_starts
        chances = self._levels.take(entries) + (steps - whole_steps) * self._rises.take(entries)
        return np.asarray(chances.sum(axis=-1))


class MisclassificationObjective(SeveralSystems):
    """An `Objective`: the sum of several variables' `Doubt`, and of a part that stays `fixed`."""

    def __init__(self, doubts: Sequence[Doubt], fixed: float = 0) -> None:
        super().__init__([doubt.residuals for doubt in doubts])
        self._doubts = doubts
        self._fixed = fixed

    def values(self, places: Array) -> Array:
        """The sum with one more site on each place."""
        total = np.full(len(places), self._fixed, float)
        for doubt in self._doubts:
            residuals = doubt.residuals
            total += doubt.at(residuals.variance - np.square(residuals.reductions(places)))
        return total

    def summary(self) -> tuple[float, float]:
        """The sum now, and NaN, since this objective has no benchmark for an area in doubt."""
        sums = (float(doubt.at(doubt.residuals.variance)) for doubt in self._doubts)
        return self._fixed + sum(sums), math.nan
