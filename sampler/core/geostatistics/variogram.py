"""Variogram models in gstat's conventions.

With r = h / range, the correlation is 1 − 1.5r + 0.5r³ up to r = 1 (spherical), exp(−r)
(exponential), exp(−r²) (Gaussian) or r^κ K_κ(r) / (2^(κ−1) Γ(κ)) (Matérn). Distances h, the
range and coordinates are in metres; sills are in the square of the values' units.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
import scipy

from sampler.core.arrays import Array
from sampler.core.compute.jit import simd_kernel

ModelName = Literal["spherical", "exponential", "gaussian", "matern"]

# The models that the compiled loop can work out. It knows each by its index here.
_FORMS = ("spherical", "exponential", "gaussian")
_SPHERICAL = _FORMS.index("spherical")
_EXPONENTIAL = _FORMS.index("exponential")

_LARGEST_EXPONENT = 100.0  # of exp(−x): beyond this lie subnormal numbers, which are slow
_LARGEST_MATERN_DISTANCE = 300  # in ranges
_LOG_OF_ZERO = -1e4  # finite, but its exp is 0


@dataclass(frozen=True)
class Variogram:
    """A nugget and a structure, to which any `nested` ones, without nuggets, are added.

    `range` is the longest range, and `angle` its direction, in degrees clockwise from north.
    `ratio` is the shortest range over the longest, so it is at most 1. `smoothness` is Matérn's κ.
    """

    model: ModelName
    nugget: float
    partial_sill: float
    range: float
    smoothness: float = 0.5
    angle: float = 0.0
    ratio: float = 1.0
    nested: tuple["Variogram", ...] = ()

    @classmethod
    def of(cls, nugget: float, structures: Sequence["Variogram"]) -> "Variogram":
        """The sum of a nugget and of one or more structures, whose own nuggets are dropped."""
        first, *others = (replace(structure, nugget=0) for structure in structures)
        return replace(first, nugget=nugget, nested=tuple(others))

    @property
    def structures(self) -> tuple["Variogram", ...]:
        """Variograms of one structure each that add up to this one. The first has the nugget."""
        return (replace(self, nested=()), *self.nested) if self.nested else (self,)

    @property
    def sill(self) -> float:
        """The variance of a single value: the nugget plus the partial sills."""
        return self.nugget + sum(structure.partial_sill for structure in self.structures)

    @property
    def longest_range(self) -> float:
        """The longest range of any of the structures, in metres."""
        return max(structure.range for structure in self.structures)

    @property
    def name(self) -> str:
        """The names of the structures' models, such as "spherical + exponential"."""
        return " + ".join(structure.model for structure in self.structures)

    def scaled(self, factor: float) -> "Variogram":
        """A copy with the nugget and every partial sill multiplied by a factor."""
        structures = [
            replace(structure, partial_sill=structure.partial_sill * factor)
            for structure in self.structures
        ]
        return Variogram.of(self.nugget * factor, structures)

    def isotropic(self, xy: Array) -> Array:
        """Coordinates (… × 2) in which plain distance is the first structure's anisotropic one."""
        if self.ratio == 1:
            return xy
        sin = math.sin(math.radians(self.angle))
        cos = math.cos(math.radians(self.angle))
        x = xy[..., 0]
        y = xy[..., 1]
        # Not a matrix product, whose rounding could part two equal points.
        along = x * sin + y * cos
        across = (x * cos - y * sin) / self.ratio
        return np.stack([along, across], axis=-1)

    def correlation(self, h: Array) -> Array:
        """The first structure's correlation, at distances of any shape. Overwrites `h`."""
        r = np.multiply(h, 1 / self.range, out=h)
        if self.model == "spherical":
            # 1 + r (0.5r² − 1.5), in place.
            np.minimum(r, 1, out=r)
            factor = r * r
            factor *= 0.5
            factor -= 1.5
            r *= factor
            return np.add(r, 1, out=r)
        if self.model == "matern" and self.smoothness != 0.5:  # at 0.5 it is the exponential
            return _matern(r, self.smoothness)
        if self.model == "gaussian":
            r *= r
        np.minimum(r, _LARGEST_EXPONENT, out=r)
        return np.exp(np.negative(r, out=r), out=r)

    def covariance(self, h: Array, nugget: bool = True) -> Array:
        """The partial sill × the correlation, at distances of any shape. Overwrites `h`.

        With `nugget`, the nugget counts too, at distance 0 only.
        """
        if self.nested:
            return np.sum([part.covariance(h.copy(), nugget) for part in self.structures], axis=0)
        is_at_zero = None
        if nugget and self.nugget:
            is_at_zero = h == 0
        covariance = self.correlation(h)
        covariance *= self.partial_sill
        if is_at_zero is not None and is_at_zero.any():
            covariance[is_at_zero] = self.sill
        return covariance

    def between(self, one: Array, other: Array, nugget: bool = True) -> Array:
        """The `covariance` (m × n) of each point of `one` (m × 2) with each of `other` (n × 2)."""
        if self.nested:
            return np.asarray(sum(part.between(one, other, nugget) for part in self.structures))
        one = self.isotropic(one)
        other = self.isotropic(other)
        if self.model == "matern":
            return self.covariance(scipy.spatial.distance.cdist(one, other), nugget)
        # The same formulas in one compiled pass, since this is where kriging spends its time.
        covariance = np.empty((len(one), len(other)))
        form = _FORMS.index(self.model)
        has_twin = _fill(
            one=one.T.copy(),
            other=other.T.copy(),
            form=form,
            inverse_range=1 / self.range,
            partial_sill=float(self.partial_sill),
            out=covariance,
        )
        if form != _SPHERICAL:
            np.exp(covariance, out=covariance)
        if nugget:
            for row in np.flatnonzero(has_twin):
                is_twin = (other == one[row]).all(axis=1)
                covariance[row, is_twin] = self.sill
        return covariance

    def semivariance(self, h: Array) -> Array:
        """γ(h) = sill − covariance(h), along each longest range; γ(0) = 0.

        >>> Variogram("spherical", 1, 2, 100).semivariance(np.array([0, 50, 200]))
        array([0.   , 2.375, 3.   ])
        """
        return self.sill - self.covariance(np.array(h, dtype=float))


@simd_kernel
def _fill(
    one: Array, other: Array, form: int, inverse_range: float, partial_sill: float, out: Array
) -> Array:
    """Fill `out` (m × n) with spherical covariances, or with the logarithms of the other forms'.

    `one` is 2 × m and `other` is 2 × n. The nugget is left out, so the result says which points of
    `one` have a twin in `other`, at distance 0.
    """
    xs = other[0]
    ys = other[1]
    has_twin = np.zeros(len(out), np.bool_)
    log_sill = math.log(partial_sill) if partial_sill > 0 else _LOG_OF_ZERO
    for i in range(len(out)):
        x = one[0, i]
        y = one[1, i]
        row = out[i]
        twins = 0
        for j in range(len(row)):
            squared = (xs[j] - x) * (xs[j] - x) + (ys[j] - y) * (ys[j] - y)
            twins += squared == 0  # counted without a branch, so that the loop vectorises
            r = math.sqrt(squared) * inverse_range
            if form == _SPHERICAL:
                r = min(r, 1.0)
                row[j] = partial_sill * (1 + r * (0.5 * r * r - 1.5))
            else:
                exponent = r if form == _EXPONENTIAL else r * r
                row[j] = log_sill - min(exponent, _LARGEST_EXPONENT)
        has_twin[i] = twins > 0
    return has_twin


def _matern(r: Array, kappa: float) -> Array:
    """The Matérn correlation, r^κ K_κ(r) / (2^(κ−1) Γ(κ)). Overwrites `r`."""
    r = np.minimum(r, _LARGEST_MATERN_DISTANCE, out=r)
    if kappa == 1.5:
        return (1 + r) * np.exp(-r)
    if kappa == 2.5:
        return (1 + r + r * r / 3) * np.exp(-r)
    r = np.maximum(r, 10 ** (-250 / max(kappa, 1)), out=r)  # so that neither factor overflows
    limit_at_zero = 2 ** (kappa - 1) * math.gamma(kappa)
    return np.minimum(r**kappa * scipy.special.kv(kappa, r) / limit_at_zero, 1)
