"""A target's value at each site, with its bounds where results are censored."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from sampler.core.arrays import Array
from sampler.errors import SamplerError
from sampler.ledger.records import LabResult
from sampler.text import short_figure


@dataclass(frozen=True)
class SiteValues:
    """Each site's value, or NaN. Classes are positions in `labels`.

    A censored result has a substituted number in `values`. What is really known of it is in
    `bounds` (sites × 2): from 0 to its limit, or from its limit to infinity, with NaN for an
    unknown limit. The values `are_zonal` if any is from a composite sample over a zone. If reading
    failed, `fault` is the error and all values are NaN.
    """

    values: Array
    bounds: Array
    labels: Sequence[str] = ()
    unit: str = ""
    are_zonal: bool = False
    fault: SamplerError | None = None

    @classmethod
    def none(cls, site_count: int, fault: SamplerError | None = None) -> "SiteValues":
        """Values that are all NaN, for sites that have no results."""
        return cls(np.full(site_count, np.nan), np.full((site_count, 2), np.nan), fault=fault)

    def with_gap(self, start: int, site_count: int) -> "SiteValues":
        """A copy with `site_count` more sites that have no results, inserted at row `start`."""
        rows = [start] * site_count
        values = np.insert(self.values, rows, np.nan)
        return replace(self, values=values, bounds=np.insert(self.bounds, rows, np.nan, axis=0))


def bounds_of(result: LabResult) -> tuple[float, float]:
    """The lower and upper bounds of a result, which differ only if it is censored."""
    if result.censoring == "<":
        return 0.0, result.value
    return result.value, math.inf if result.censoring else result.value


def is_censored(bounds: Array) -> Array:
    """Which rows of bounds (n × 2) leave a range, and not one value."""
    low, high = bounds.T
    return np.asarray((low != high) & ~(np.isnan(low) & np.isnan(high)))


def censored_in_words(low: float, high: float) -> str:
    """The bounds of a censored value, as a lab would write them.

    >>> [censored_in_words(*ends) for ends in ((0, 2), (500, math.inf), (1, 1.5), (0, math.nan))]
    ['<2', '>500', '1 to 1.5', 'ND']
    """
    if math.isinf(high):
        return "over range" if math.isnan(low) else f">{short_figure(low, 6)}"
    if math.isnan(high):
        return "ND"
    return f"{short_figure(low)} to {short_figure(high)}" if low else f"<{short_figure(high, 6)}"


def result_in_words(result: LabResult) -> str:
    """A result as a lab would write it."""
    if result.censoring:
        return censored_in_words(*bounds_of(result))
    return result.label or short_figure(result.value)
