"""What kriging takes and gives: locations, the samples with their variogram, and estimates."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from sampler.core.arrays import Array
from sampler.core.geostatistics.variogram import Variogram


class Locations(NamedTuple):
    """Places as rows: `xy` (places × 2) in metres, and their `drift` (places × covariates).

    `drift` has a column for each covariate of the trend, and none for ordinary kriging.
    """

    xy: Array
    drift: Array

    def part(self, which: Array | slice) -> "Locations":
        """The places picked by a slice, a mask or row numbers."""
        return Locations(self.xy[which], self.drift[which])

    @property
    def basis(self) -> Array:
        """The trend's terms at each place (places × terms): a column of ones, then the drift."""
        return np.column_stack([np.ones(len(self.xy)), self.drift])

    def with_independent_drift(self) -> "Locations":
        """A copy without linearly dependent drift columns, such as that of an absent class."""
        basis = self.basis
        kept = [0]
        for column in range(1, basis.shape[1]):
            if np.linalg.matrix_rank(basis[:, [*kept, column]], rtol=1e-7) > len(kept):
                kept.append(column)
        return Locations(self.xy, basis[:, kept[1:]])


class Estimate(NamedTuple):
    """Each place's prediction, in the units of the kriged values, and its kriging variance."""

    prediction: Array
    variance: Array


@dataclass(frozen=True)
class Problem:
    """Samples at distinct places, with a value for each. `neighbours` is gstat's `nmax`.

    With a `block`, what is predicted is the mean over a square with that side, in metres.
    `has_classes` says that some of the drift's columns are indicators of classes.
    """

    places: Locations
    values: Array
    variogram: Variogram
    neighbours: int | None = None
    block: float = 0
    has_classes: bool = False

    @property
    def is_local(self) -> bool:
        """Whether a prediction uses only the nearest samples, and not all of them."""
        return self.neighbours is not None and self.neighbours < len(self.values)

    @property
    def is_alone_in_class(self) -> Array:
        """A mask of the samples that are alone in a class of the trend: their leverage is 1."""
        if not self.has_classes:
            return np.zeros(len(self.values), bool)
        orthonormal, _ = np.linalg.qr(self.places.basis)
        return np.asarray(np.square(orthonormal).sum(axis=1) > 1 - 1e-9)

    def plus(self, sites: Locations) -> "Problem":
        """The problem with added sites that have no values. Only its variances are meaningful."""
        places = Locations(
            xy=np.vstack([self.places.xy, sites.xy]),
            drift=np.vstack([self.places.drift, sites.drift]),
        )
        values = np.append(self.values, np.zeros(len(sites.xy)))
        return replace(self, places=places, values=values)
