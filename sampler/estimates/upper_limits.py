"""One-sided 95 % upper confidence limits of a mean (US EPA 1992, 2002)."""

import math

import numpy as np
import scipy

from sampler.core.arrays import Array, stream
from sampler.estimates.goodness_of_fit import gamma_shape, skewness
from sampler.estimates.variance import Mean

ALPHA = 0.05
NAMES = {
    "student": "Student's",
    "land": "Land's",
    "chebyshev": "Chebyshev's",
    "gamma": "the gamma",
    "bootstrap": "the bootstrap-t",
}
# The names in a table's cell.
SHORT_NAMES = {
    "student": "Student's t",
    "land": "Land",
    "chebyshev": "Chebyshev",
    "gamma": "gamma",
    "bootstrap": "bootstrap-t",
}
_STEPS_PER_ROOT = 60  # in each of Land's integrals, for each square root of n
RESAMPLES = 2000
_MOST_RESAMPLED = 2000  # results; with more, the bootstrap's first-order expansion is as good


def student(mean: Mean) -> float:
    """Student's limit, mean + t × standard error. It is too low for few, very skewed results."""
    return mean.mean + mean.t(1 - ALPHA) * mean.standard_error


def chebyshev(mean: Mean) -> float:
    """Chebyshev's limit, mean + √(1/α − 1) × standard error, which assumes no distribution."""
    return mean.mean + math.sqrt(1 / ALPHA - 1) * mean.standard_error


def gamma(values: Array) -> float:
    """The limit for a random sample from a gamma distribution: 2nk × mean / χ²(α, 2nk).

    k is the maximum likelihood estimate of the shape (Grice and Bain 1980).
    """
    if not np.ptp(values):
        return float(values[0])
    freedom = 2 * len(values) * gamma_shape(values)
    return float(freedom * values.mean() / scipy.special.chdtri(freedom, 1 - ALPHA))


def bootstrap_multiplier(values: Array, resamples: int = RESAMPLES) -> float:
    """How many standard errors above the mean the bootstrap-t limit lies (Efron and Tibshirani).

    It is minus the 5 % quantile of t over resamples. The values are sorted and the seed is fixed,
    so that their order changes nothing. With few different values it may be infinite.
    """
    n = len(values)
    if not np.ptp(values):
        return 0.0
    if n > _MOST_RESAMPLED:
        quantile = scipy.special.stdtrit(n - 1, 1 - ALPHA)
        return float(quantile + skewness(values) * (2 * quantile**2 + 1) / (6 * math.sqrt(n)))
    scores = np.sort(values - values.mean()) / values.std()
    drawn = scores[stream(0, "bootstrap").integers(n, size=(resamples, n))]
    errors = drawn.std(axis=1, ddof=1) / math.sqrt(n)
    with np.errstate(divide="ignore", invalid="ignore"):
        statistics = np.nan_to_num(drawn.mean(axis=1) / errors.round(12), neginf=-np.inf)
    return -float(np.quantile(statistics, ALPHA, method="lower"))


def land(values: Array) -> float:
    """Land's (1971) exact limit, for a random sample of three or more from a log-normal.

    If the log of the mean is θ, then x = ln(value) − θ has a mean of −σ²/2. Given R² = Σx², the
    angle φ between x and (1, …, 1) then has a density ∝ sinⁿ⁻²φ × exp(−√n R cos φ / 2), whatever σ
    is. The limit is the θ at which so wide an angle as the sample's has the chance α.
    """
    logs = np.log(values)
    n = len(logs)
    steps = 2 * _STEPS_PER_ROOT * math.isqrt(n + 20) + 1
    if not np.ptp(logs):
        return float(values[0])

    def excess_chance(theta: float) -> float:
        radius = float(np.linalg.norm(logs - theta))
        observed = math.acos(np.clip(math.sqrt(n) * (logs.mean() - theta) / radius, -1, 1))
        angles = np.linspace([0, observed], [observed, math.pi], steps)
        sines = np.sin(angles).clip(1e-300)
        log_density = (n - 2) * np.log(sines) - math.sqrt(n) * radius * np.cos(angles) / 2
        narrower, wider = scipy.integrate.simpson(
            np.exp(log_density - log_density.max()), x=angles, axis=0
        )
        return float(wider / (narrower + wider) - ALPHA)

    low = float(logs.mean())
    step = float(logs.std())
    while excess_chance(low + step) > 0:
        step *= 2
    return math.exp(min(scipy.optimize.brentq(excess_chance, low, low + step, xtol=1e-10), 700))
