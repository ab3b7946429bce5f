"""The confidence interval of a share under a weighted design (Korn and Graubard 1998)."""

from typing import NamedTuple

import numpy as np
import scipy

from sampler.core.arrays import Array
from sampler.estimates.variance import Mean

_TAIL = 0.025


class Share(NamedTuple):
    """An estimate whose interval is Clopper and Pearson's for a sample of `effective_n`."""

    estimate: Mean
    effective_n: float


def korn_graubard(share: Mean, is_counted: Array, weights: Array, strata: Array) -> Share:
    """A share with its confidence interval, from its estimate, standard error and sites.

    The effective n is p (1 − p) / se², times the squared ratio of t on n − 1 degrees of freedom to
    t on the design's, as in R's `survey::svyciprop(method = "beta")`. A stratum whose results all
    agree adds nothing to that se, however little is known of it. So if there is one, the effective
    n is at most Kish's, (Σ w)² / Σ w².
    """
    n = len(weights)
    proportion = float(np.clip(share.mean, 0, 1))
    sites = np.bincount(strata)
    counted = np.bincount(strata, is_counted)
    has_a_uniform_stratum = ((sites > 0) & ((counted == 0) | (counted == sites))).any()
    effective_n = np.inf
    if share.standard_error and 0 < proportion < 1:
        design_freedom = max(1, n - np.count_nonzero(sites))
        ratio = scipy.special.stdtrit(n - 1, _TAIL) / scipy.special.stdtrit(design_freedom, _TAIL)
        effective_n = proportion * (1 - proportion) / share.standard_error**2 * ratio**2
    if has_a_uniform_stratum or np.isinf(effective_n):
        effective_n = min(effective_n, weights.sum() ** 2 / np.square(weights).sum())
    low, high = clopper_pearson(proportion, effective_n)
    return Share(share._replace(mean=proportion, low=low, high=high), float(effective_n))


def clopper_pearson(proportion: float, n: float) -> tuple[float, float]:
    """The exact 95 % interval of a binomial proportion, for any n above 0."""
    successes = proportion * n
    failures = n - successes
    quantile = scipy.special.betaincinv
    low = quantile(successes, failures + 1, _TAIL) if successes > 1e-9 else 0
    high = quantile(successes + 1, failures, 1 - _TAIL) if failures > 1e-9 else 1
    return float(low), float(high)
