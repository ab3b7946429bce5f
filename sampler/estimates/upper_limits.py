"""One-sided 95 % upper confidence limits of a mean (US EPA 1992, 2002)."""

import math

import numpy as np
import scipy

from sampler.core.arrays import Array
from sampler.estimates.estimation import Mean

ALPHA = 0.05
NAMES = {"student": "Student's", "land": "Land's", "chebyshev": "Chebyshev's"}
_STEPS = 4001


def student(mean: Mean) -> float:
    """mean + t × standard error. It is too low if the results are few and very skewed."""
    return mean.mean + mean.t(1 - ALPHA) * mean.standard_error


def chebyshev(mean: Mean) -> float:
    """mean + √(1/α − 1) × standard error, which asks nothing of the distribution."""
    return mean.mean + math.sqrt(1 / ALPHA - 1) * mean.standard_error


def land(values: Array) -> float:
    """Land's (1971) exact limit, for a random sample of three or more from a log-normal.

    If the log of the mean is θ, then x = ln(value) − θ has a mean of −σ²/2. Given R² = Σx², the
    angle φ between x and (1, …, 1) then has a density ∝ sinⁿ⁻²φ × exp(−√n R cos φ / 2), whatever σ
    is. The limit is the θ at which so wide an angle as the sample's has the chance α.
    """
    logs = np.log(values)
    n = len(logs)
    if not logs.std():
        return float(values[0])

    def excess_chance(theta: float) -> float:
        radius = float(np.linalg.norm(logs - theta))
        observed = math.acos(np.clip(math.sqrt(n) * (logs.mean() - theta) / radius, -1, 1))
        angles = np.linspace([0, observed], [observed, math.pi], _STEPS)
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
