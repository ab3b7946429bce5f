"""Imputing censored values, which are known only to lie between bounds, by Tobit regression."""

import numpy as np
import scipy

from sampler.core.arrays import Array
from sampler.core.truncated_normal import truncated_moments

_LEAST_BOUND = 1e-300  # stands in for 0, which has no logarithm
_LEAST_SD = 0.05  # of the logarithms
_ROUNDS = 200
_SETTLED = 1e-5


def likely_values(bounds: Array, levels: Array, predictor: Array | None = None) -> Array:
    """Each value's quantiles at the `levels`, given its `bounds` (values × 2): levels × values.

    The model is log-normal, with a log mean that is constant or linear in `predictor`. It is fitted
    by the EM algorithm. A value whose bounds are equal is uncensored. `levels` are probabilities,
    shaped as levels × 1 or levels × values.
    """
    is_censored = bounds[:, 0] < bounds[:, 1]
    is_used = bounds[:, 1] > 0
    low, high = np.log(bounds.clip(_LEAST_BOUND)).T
    terms = np.column_stack([np.ones(len(low)), *([] if predictor is None else [predictor])])
    fit = np.linalg.pinv(terms[is_used])
    logarithms = np.where(is_censored, np.maximum(low, high - np.log(2)), high)
    hidden_variance = np.zeros(len(low))
    sd = np.inf
    for _ in range(_ROUNDS):
        means = terms @ (fit @ logarithms[is_used])
        earlier_sd = sd
        squares = np.square(logarithms - means) + hidden_variance
        sd = max(float(np.sqrt(squares[is_used].mean())), _LEAST_SD)
        centres = means[is_censored]
        ends = (np.array([low, high])[:, is_censored] - centres) / sd
        shift, shrinkage = truncated_moments(*ends)
        logarithms[is_censored] = centres + sd * shift
        hidden_variance[is_censored] = sd**2 * shrinkage
        if abs(sd - earlier_sd) < _SETTLED * sd:
            break
    levels = np.broadcast_to(levels, (len(levels), len(low)))
    values = np.tile(bounds[:, 1], (len(levels), 1))
    least, most = scipy.special.ndtr(ends.clip(-30, 8))
    quantiles = scipy.special.ndtri(least + levels[:, is_censored] * (most - least))
    values[:, is_censored] = np.exp(centres + sd * quantiles.clip(*ends))
    return values
