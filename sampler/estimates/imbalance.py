"""The sampling error of a well-spread design's covariate means, found by repeating its draw."""

from functools import lru_cache

import numpy as np

from sampler.core.arrays import Array, stream
from sampler.designs.balanced.cube import local_cube
from sampler.designs.balanced.method import first_phase_size
from sampler.designs.balanced.pivotal import local_pivotal
from sampler.designs.common.weights import spread_points
from sampler.spec.spread import Spread
from sampler.survey.model import Survey

_DRAWS = 200
_LEAST_CELLS = 1500
_CELLS_PER_SITE = 8
_MOST_SITES = 300  # with more, the neighbours alone show the error well


def imbalance_of(survey: Survey, spread: Spread, n: int) -> Array | None:
    """The covariance, over draws of n sites, of their mean in the space that they are spread over.

    None if that space has no covariates.
    """
    candidates = np.flatnonzero(survey.reachable)
    if not spread.covariates or not n < min(_MOST_SITES, len(candidates) / 2):
        return None
    wanted = max(_LEAST_CELLS, _CELLS_PER_SITE * n)
    cells = survey.thin(wanted, stream(0, "imbalance"), among=candidates)
    points = spread_points(spread, survey, survey.xy(cells), survey.values[:, cells]).astype(float)
    first_balanced = spread.first_covariate if spread.is_balanced else None
    covariance = _covariance(points.tobytes(), len(points), first_balanced, n)
    # The design's own first phase is a simple random sample, which adds an error of its own.
    of_first_phase = max(0, 1 / first_phase_size(n) - 1 / len(candidates))
    return np.asarray(covariance + of_first_phase * np.atleast_2d(np.cov(points)))


@lru_cache(maxsize=1)  # every target and time of one survey asks the same
def _covariance(points: bytes, dimensions: int, first_balanced: int | None, n: int) -> Array:
    columns = np.frombuffer(points).reshape(dimensions, -1)
    rng = stream(0, "imbalance")

    def draw() -> Array:
        if first_balanced is None:
            return local_pivotal(columns, n, rng)
        return local_cube(columns, columns[first_balanced:], n, rng)

    errors = np.array([columns[:, draw()].mean(axis=1) for _ in range(_DRAWS)]) - columns.mean(
        axis=1
    )
    return np.asarray(errors.T @ errors / _DRAWS)
