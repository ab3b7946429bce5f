"""The mean of an area from a probability sample, with its standard error (Brus 2022)."""

import math
from typing import NamedTuple

import numpy as np
import scipy

from sampler.core.arrays import Array

_ROUNDING = 1e-12
_UPPER_QUANTILE = 0.975  # of a 95 % interval


class Mean(NamedTuple):
    """An estimate, in the values' units. `low` and `high` bound the 95 % confidence interval.

    `freedom` is the degrees of freedom of its standard error.
    """

    mean: float
    standard_error: float
    low: float
    high: float
    freedom: float

    @classmethod
    def of(cls, mean: float, variance: float, freedom: float) -> "Mean":
        """An estimate whose confidence interval is mean ± t × √variance."""
        without_interval = cls(mean, math.sqrt(variance), mean, mean, float(freedom))
        half_width = without_interval.t(_UPPER_QUANTILE) * without_interval.standard_error
        return without_interval._replace(low=mean - half_width, high=mean + half_width)

    def t(self, chance: float) -> float:
        """The quantile of Student's t for this estimate; 0 if it has no error."""
        return float(scipy.special.stdtrit(self.freedom, chance)) if self.standard_error else 0.0

    @property
    def has_an_error(self) -> bool:
        """Whether its standard error is more than rounding."""
        return self.standard_error > _ROUNDING * abs(self.mean)

    def record(self) -> dict[str, float]:
        """The estimate, its standard error and its interval."""
        return {name: value for name, value in self._asdict().items() if name != "freedom"}


class Component(NamedTuple):
    """What a stratum, or a group of strata, adds to the variance of the mean."""

    variance: float
    freedom: float


def combined(mean: float, components: list[Component]) -> Mean:
    """An estimate whose variance is the sum of independent components."""
    variance = float(sum(component.variance for component in components))
    return Mean.of(mean, variance, _satterthwaite(variance, components))


def stratified_mean(
    values: Array, strata: Array, sizes: Array, is_list: bool = False, points: Array | None = None
) -> Mean:
    """The stratified mean Σ W ȳ, with variance Σ W² s² / n and Satterthwaite's degrees of freedom.

    `strata` numbers each value's stratum from 0, and `sizes` has the N cells in each, of which W is
    its share. Every stratum must have a value. A core does not measure its whole cell, so only a
    list of places gets the finite population correction, 1 − n / N. With `points`, each stratum's
    sample is well spread, and its s² comes from nearest neighbours as in `spread_mean`.
    """
    counts = np.bincount(strata)
    shares = sizes / sizes.sum()
    means = np.bincount(strata, weights=values) / counts
    squares = np.bincount(strata, weights=np.square(values - means[strata]))
    if points is not None:
        for stratum in np.flatnonzero(counts > 1):
            is_in = strata == stratum
            squares[stratum] = _local_variance(values[is_in], points[is_in]) * (counts[stratum] - 1)
    scales = shares**2
    if is_list:
        scales = scales * np.maximum(0, 1 - counts / sizes)
    components = [
        Component(scales[stratum] * squares[stratum] / (count - 1) / count, freedom=count - 1)
        for stratum, count in enumerate(counts)
        if count > 1
    ]
    components += _lone_strata(values, strata, scales)
    return combined(float(shares @ means), components)


def _satterthwaite(variance: float, components: list[Component]) -> float:
    """The degrees of freedom of `variance` = Σ v: (Σ v)² / Σ (v² / (f + 2)) − 2, but at most Σ f.

    With + 2 and − 2, the formula allows for each component being estimated itself. Without them,
    strata of two sites get too few degrees of freedom and too wide an interval.
    """
    divisor = sum(component.variance**2 / (component.freedom + 2) for component in components)
    most = sum(component.freedom for component in components)
    return min(variance**2 / divisor - 2, most) if divisor else most


def _lone_strata(values: Array, strata: Array, scales: Array) -> list[Component]:
    """Stand-ins for the variances of strata that have one value, with their degrees of freedom.

    Such a stratum's spread cannot be measured. Its value's distance from that of a partner, or from
    all the other values, holds that spread and the difference between the strata too. So these are
    too large on average, but any one of them may be too small. `scales` holds each stratum's W²,
    with any finite population correction.
    """
    lone_rows = np.flatnonzero(np.bincount(strata)[strata] == 1)
    lone_rows = lone_rows[np.argsort(strata[lone_rows])]
    if len(lone_rows) == 0:
        return []
    if len(lone_rows) == 1:
        row = lone_rows[0]
        distance = values[row] - np.delete(values, row).mean()
        spread = max(distance**2, values.var(ddof=1))
        return [Component(scales[strata[row]] * spread, freedom=1)]
    components = []
    # Consecutive strata pair off. With an odd number of them, the first group has three.
    for group in np.array_split(lone_rows, len(lone_rows) // 2):
        variance = scales[strata[group]].max() * len(group) * values[group].var(ddof=1)
        components.append(Component(variance, freedom=len(group) - 1))
    return components


def spread_mean(values: Array, points: Array, places: float = math.inf) -> Mean:
    """The mean of a well-spread sample, with a variance from differences between neighbours.

    The variance is Σ (y − the nearest neighbour's y)² / 2n² × (1 − n / N). The formula for a simple
    random sample would overstate it (Grafström and Schelin 2014). `points` has a row for each
    value, in the space that the sample was spread over. `places` is N, if the draw was from a list.
    """
    n = len(values)
    share_unsampled = max(0, 1 - n / places)
    variance = _local_variance(values, points) / n * share_unsampled
    return Mean.of(float(values.mean()), variance, n - 1)


def _local_variance(values: Array, points: Array) -> float:
    """Half the mean squared difference between a value and that of its nearest neighbour."""
    two_nearest = scipy.spatial.cKDTree(points).query(points, 2)[1]
    is_itself = two_nearest[:, 1] == np.arange(len(values))  # among twins, a point may come second
    nearest = np.where(is_itself, two_nearest[:, 0], two_nearest[:, 1])
    return float(np.square(values - values[nearest]).mean() / 2)
