"""An interval for the number of cells above a threshold, by joint simulation of a map's errors."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import scipy

from sampler.core.arrays import Array, Rng, in_proportion

_LEVELS = (0.05, 0.95)
_CELLS_DRAWN = 600
_DRAWS = 1000
_NEGLIGIBLE = 1e-7  # a probability
_JITTER = 1e-4  # added to the diagonal of the correlation matrix


class JointErrors(NamedTuple):
    """A map's errors at some cells, as a multivariate Student's t distribution.

    `covariance` is cells × cells, and `freedom` is the degrees of freedom.
    """

    covariance: Array
    freedom: float = np.inf


# Gives the errors at some cells, or None if the map's method has no model of them.
ErrorsAt = Callable[[Array], JointErrors | None]


def cells_above(chances: Array, errors_at: ErrorsAt, rng: Rng) -> tuple[float, float]:
    """A 90 % interval for the number of cells above a threshold; NaN without a model of the errors.

    `chances` has each cell's exceedance probability p. In each draw, a cell is above the threshold
    if its standardised error is below the quantile at p. Only a probability sample of the uncertain
    cells is simulated. Those that fall on their less likely side are counted with weights inversely
    proportional to their inclusion probabilities.
    """
    is_likely = chances > 0.5
    doubt = np.where(is_likely, 1 - chances, chances)
    in_doubt = np.flatnonzero(doubt > _NEGLIGIBLE)
    likely_count = float(np.count_nonzero(is_likely))
    if not in_doubt.size:
        return likely_count, likely_count
    kept, inclusion = in_proportion(np.sqrt(doubt[in_doubt], dtype=float), _CELLS_DRAWN, rng)
    cells = in_doubt[kept]
    errors = errors_at(cells)
    if errors is None:
        return np.nan, np.nan
    is_above = _drawn_errors(errors, rng) < _quantiles(chances[cells].astype(float), errors.freedom)
    counts = np.full(_DRAWS, likely_count)
    for side, sign in ((is_likely, -1), (~is_likely, 1)):
        is_of_the_side = side[cells]
        weights = 1 / inclusion[is_of_the_side]
        expected = doubt[side].sum(dtype=float)
        if not is_of_the_side.any():
            counts += sign * expected
            continue
        weights *= expected / (weights @ doubt[cells[is_of_the_side]])
        is_surprising = is_above[:, is_of_the_side] != is_likely[cells[is_of_the_side]]
        counts += sign * (is_surprising @ weights)
    low, high = np.quantile(counts, _LEVELS).clip(0, len(chances))
    return float(low), float(high)


def _quantiles(chances: Array, freedom: float) -> Array:
    if np.isinf(freedom):
        return np.asarray(scipy.special.ndtri(chances))
    return np.asarray(scipy.special.stdtrit(freedom, chances))


def _drawn_errors(errors: JointErrors, rng: Rng) -> Array:
    """Simulated standardised errors (draws × cells). The cells of a draw share one χ² variate."""
    sd = np.sqrt(errors.covariance.diagonal().clip(1e-300))
    correlation = (errors.covariance / np.outer(sd, sd)).clip(-1, 1)
    np.fill_diagonal(correlation, 1 + _JITTER)
    try:
        factor = np.linalg.cholesky(correlation)
    except np.linalg.LinAlgError:  # rounding has left it a little short of positive definite
        values, vectors = np.linalg.eigh(correlation)
        factor = vectors * np.sqrt(values.clip(0))
    draws = rng.standard_normal((_DRAWS, len(sd)), np.float32) @ factor.T.astype(np.float32)
    if np.isinf(errors.freedom):
        return np.asarray(draws)
    return np.asarray(draws / np.sqrt(rng.chisquare(errors.freedom, (_DRAWS, 1)) / errors.freedom))
