"""Transforms towards normality, and their back-transforms to a median or an unbiased mean.

`values` are in the target's units, and `scores` on the transformed scale.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np
import scipy

from sampler.core.arrays import Array, blocks

TransformName = Literal["none", "log", "box_cox", "normal_score"]

_LEAST_POSITIVE = 1e-12  # stands in for a value of 0 or less, which has no logarithm
_CEILING_OVER_LARGEST = 10
_QUADRATURE_NODES = 21
_SCORES_PER_BLOCK = 1 << 15


@dataclass(frozen=True)
class Transform:
    """A transform from values to scores, with its back-transforms.

    `power` is λ in Box-Cox's (value^λ − 1) / λ, where 0 means the logarithm. Under a negative
    power, large scores have no finite inverse, so no value comes back above `ceiling`. `table`
    pairs the data's distinct values, in rising order, with their normal scores. `shift` is added to
    a value before its power or logarithm is taken.
    """

    name: TransformName
    power: float = 0.0
    table: tuple[Array, Array] | None = None
    ceiling: float = np.inf
    shift: float = 0.0

    @classmethod
    def fitted(cls, name: TransformName, values: Array) -> "Transform":
        """The named transform, with any power or table taken from a row of `values`.

        Box-Cox is the logarithm unless there are three values or more, and they vary. Normal scores
        change nothing if there are no values.
        """
        if name == "box_cox" and len(values) > 2 and np.ptp(values) > 0:
            power = _likeliest_power(values)
            ceiling = _CEILING_OVER_LARGEST * values.max() if power < 0 else np.inf
            return cls(name, power, ceiling=ceiling)
        if name == "normal_score" and len(values):
            return cls(name, table=_normal_scores(values))
        return cls(name)

    def forward(self, values: Array) -> Array:
        """The score of each value. Normal scores are interpolated and extrapolated linearly.

        A value of 0 or less under `log` or `box_cox` maps below every real one.
        """
        if self.table is not None:
            levels, scores = self.table
            slope = np.ptp(scores) / (np.ptp(levels) or 1)
            beyond_data = values - np.clip(values, levels[0], levels[-1])
            return np.interp(values, levels, scores) + slope * beyond_data
        if self.name in ("log", "box_cox"):
            positive = np.maximum(values + self.shift, _LEAST_POSITIVE)
            return scipy.special.boxcox(positive, self.power)
        return np.asarray(values, dtype=float)

    def log_slopes(self, values: Array) -> Array:
        """The logarithm of the derivative of `forward`, for a power or a logarithm; else 0."""
        if self.name not in ("log", "box_cox"):
            return np.zeros(len(values))
        return (self.power - 1) * np.log(np.maximum(values + self.shift, _LEAST_POSITIVE))

    def median(self, scores: Array) -> Array:
        """The plain back-transform, which gives a median. Normal scores keep to the data range."""
        if self.table is not None:
            levels, level_scores = self.table
            return np.interp(scores, level_scores, levels)
        if self.name not in ("log", "box_cox"):
            return scores
        if self.power < 0:
            scores = np.minimum(scores, scipy.special.boxcox(self.ceiling, self.power))
        elif self.power > 0:
            scores = np.maximum(scores, -1 / self.power)  # the score of the value 0
        return scipy.special.inv_boxcox(scores, self.power) - self.shift

    def interval(self, scores: Array, margin: Array) -> Array:
        """The values at score − margin and score + margin, as two rows."""
        return self.median(np.array([scores - margin, scores + margin]))

    def with_mean(self, scores: Array, variance: Array, means: Array) -> Array:
        """Scores with this variance, shifted so that they back-transform to about these `means`.

        The mean of a block's values exceeds the back-transform of their mean score. The block mean
        is assumed to have the same form of distribution as a point's value (Journel 1980).
        """
        return scores + self.forward(means) - self.forward(self.mean(scores, variance))

    def mean(self, scores: Array, smoothing: Array) -> Array:
        """The unbiased back-transform of predictions whose variance falls short by `smoothing`.

        It is the mean of the inverse over a normal distribution of that variance, by Gauss-Hermite
        quadrature. Where `smoothing` is negative, the same correction is taken off instead. For
        logarithms both are exp(score + smoothing / 2). Both arrays have an entry for each place.
        """
        if self.name == "none":
            return scores
        if self.name == "log":
            return np.exp(scores + smoothing / 2) - self.shift
        nodes, weights = np.polynomial.hermite_e.hermegauss(_QUADRATURE_NODES)
        means = np.empty(len(scores))
        for part in blocks(len(scores), _SCORES_PER_BLOCK):
            at_nodes = scores[part, None] + np.sqrt(np.abs(smoothing[part, None])) * nodes
            means[part] = self.median(at_nodes) @ weights / weights.sum()
        # To take the correction off, mirror the corrected score about the predicted one.
        is_too_rough = smoothing < 0
        mirrored = 2 * scores[is_too_rough] - self.forward(means[is_too_rough])
        means[is_too_rough] = self.median(mirrored)
        return means


def _likeliest_power(values: Array) -> float:
    """Box-Cox's λ by maximum likelihood, from −2 to 2 in steps of 0.01."""
    from scipy import stats

    powers = np.linspace(-2, 2, 401)
    geometric_mean = np.exp(np.log(values).mean())
    relative = values / geometric_mean
    likeliest = max(powers, key=lambda power: stats.boxcox_llf(power, relative))
    return round(float(likeliest), 2)


def _normal_scores(values: Array) -> tuple[Array, Array]:
    """The distinct values, and Φ⁻¹((rank − ½) / n) for each. Ties share their mean rank."""
    levels, counts = np.unique(values, return_counts=True)
    shares_below = (counts.cumsum() - counts / 2) / len(values)
    return levels, scipy.special.ndtri(shares_below)
