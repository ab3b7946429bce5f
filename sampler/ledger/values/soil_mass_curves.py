"""Cumulative stock against cumulative soil mass, read at a reference mass.

Both arrays begin with 0, and then have the figure at the bottom of each layer.
"""

import numpy as np
import scipy

from sampler.core.arrays import Array


def along_lines(masses: Array, stocks: Array, reference: float) -> float:
    """The stock at the reference mass by linear interpolation, extending the last layer."""
    last_slope = (stocks[-1] - stocks[-2]) / (masses[-1] - masses[-2])
    beyond = max(0, reference - masses[-1])
    return float(np.interp(reference, masses, stocks) + last_slope * beyond)


def along_a_monotone_spline(masses: Array, stocks: Array, reference: float) -> float:
    """The stock at the reference mass from a natural cubic spline with Hyman's (1983) filter.

    The filter keeps the spline monotone. Below the core, the extrapolated concentration is kept
    between zero and that of the last layer.
    """
    slopes = scipy.interpolate.CubicSpline(masses, stocks, bc_type="natural")(masses, 1)
    secants = np.diff(stocks) / np.diff(masses)
    gentler = np.minimum(np.append(secants[0], secants), np.append(secants, secants[-1]))
    slopes = slopes.clip(0, 3 * gentler.clip(0))
    stock = float(scipy.interpolate.CubicHermiteSpline(masses, stocks, slopes)(reference))
    if reference <= masses[-1]:
        return stock
    return max(float(stocks[-1]), min(stock, along_lines(masses, stocks, reference)))
