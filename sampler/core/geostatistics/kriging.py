"""Ordinary kriging and kriging with external drift, from all samples or the nearest ones.

The formulas are in `kriging_solvers`. Predictions are in the units of the problem's values, and
variances in their square.
"""

import numpy as np

from sampler.core.arrays import Array, blocks
from sampler.core.compute.parallel import parallel_map
from sampler.core.geostatistics.kriging_problem import Estimate, Locations, Problem
from sampler.core.geostatistics.kriging_solvers import GlobalSolver, LocalSolver
from sampler.errors import IllConditionedError

__all__ = [
    "Estimate",
    "Kriging",
    "Locations",
    "Problem",
    "error_index",
    "in_falling_order",
    "non_negative",
]

_PLACES_PER_TASK = 8192
_ROUNDING = 1e-7  # of the sill: how far below 0 a variance may come out


def non_negative(variance: Array, sill: float) -> Array:
    """Variances with any small negative one, which rounding may leave, raised to 0.

    One that is clearly negative, or NaN, is a failed solve, and raises `IllConditionedError`.
    """
    if not (variance >= -_ROUNDING * sill).all():
        raise IllConditionedError()
    return np.maximum(variance, 0)


class Kriging:
    """A problem, solved once and ready to predict anywhere."""

    def __init__(self, problem: Problem) -> None:
        self._sill = problem.variogram.sill
        self._solver = LocalSolver(problem) if problem.is_local else GlobalSolver(problem)

    def __call__(self, places: Locations) -> Estimate:
        """The prediction and the kriging variance at each place."""
        results = np.empty((2, len(places.xy)))

        def fill(task: slice) -> None:
            task_places = places.part(task)
            task_results = results[:, task]
            for batch in blocks(len(task_places.xy), self._solver.batch):
                task_results[:, batch] = self._solver.predict(task_places.part(batch))

        parallel_map(fill, blocks(len(places.xy), _PLACES_PER_TASK))
        prediction, variance = results
        return Estimate(prediction, non_negative(variance, self._sill))

    def smoothing(self, places: Locations) -> Array:
        """The variance that kriging smooths away at each place: Var(value) − Var(prediction).

        It is the kriging variance less twice the Lagrange term, and is negative where a trend is
        extrapolated. Adding half of it before taking exp gives an unbiased lognormal mean. The
        problem must be one of points.
        """
        parts = blocks(len(places.xy), self._solver.batch)
        pieces = parallel_map(lambda part: self._solver.smoothing(places.part(part)), parts)
        return np.concatenate([np.empty(0), *pieces])  # there may be no places

    def smoothing_left_out(self) -> Array:
        """`smoothing` for each sample, predicted from the others."""
        return self._solver.smoothing_left_out()

    def trend(self) -> Array:
        """The mean, then the slope of each drift.

        They are fitted by generalised least squares if kriging is global, and else by ordinary.
        """
        if isinstance(self._solver, GlobalSolver):
            return np.asarray(self._solver.trend)
        problem = self._solver.problem
        return np.asarray(np.linalg.lstsq(problem.places.basis, problem.values)[0])

    def leave_one_out(self) -> Estimate:
        """Each sample, predicted from the others; or NaN if it is alone in its class."""
        prediction, variance = self._solver.leave_one_out()
        is_predicted = ~self._solver.problem.is_alone_in_class
        variance[is_predicted] = non_negative(variance[is_predicted], self._sill)
        return Estimate(prediction, variance)


def in_falling_order(chances: list[Array]) -> Array:
    """Exceedance probabilities of ascending thresholds, corrected for order-relation violations.

    The result is the mean of an upward and a downward correction, which favours neither side.
    `chances` and the result are thresholds × places.

    >>> in_falling_order([np.array([0.25]), np.array([0.75]), np.array([-0.1])]).ravel()
    array([0.5, 0.5, 0. ], dtype=float32)
    """
    clipped = np.array(chances, np.float32).clip(0, 1)
    lowered = np.minimum.accumulate(clipped, axis=0)
    raised = np.maximum.accumulate(clipped[::-1], axis=0)[::-1]
    return np.asarray((lowered + raised) / 2)


def error_index(threshold: float, estimate: Estimate) -> Array:
    """The error index, exp(−(threshold − prediction)² / 2 variance), of Gao et al. (2017).

    It runs from 0 to 1, and is 0 where the variance is. `threshold` is in the prediction's units.

    >>> error_index(90, Estimate(np.array([60, 60, 80]), np.array([40, 20, 20]) ** 2)).round(3)
    array([0.755, 0.325, 0.882])
    """
    prediction, variance = estimate
    is_unsure = variance > 0
    exponent = np.square(threshold - prediction) / np.where(is_unsure, 2 * variance, 1).clip(1e-30)
    return np.exp(-exponent) * is_unsure
