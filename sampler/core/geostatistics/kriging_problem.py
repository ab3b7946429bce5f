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


class Estimate(NamedTuple):
    """Each place's prediction, in the units of the kriged values, and its kriging variance."""

    prediction: Array
    variance: Array


@dataclass(frozen=True)
class Problem:
    """Samples at distinct places, with a value for each. `neighbours` is gstat's `nmax`.

    With a `block`, what is predicted is the mean over a square with that side, in metres.
    """

    places: Locations
    values: Array
    variogram: Variogram
    neighbours: int | None = None
    block: float = 0

    @property
    def is_local(self) -> bool:
        """Whether a prediction uses only the nearest samples, and not all of them."""
        return self.neighbours is not None and self.neighbours < len(self.values)

    def plus(self, sites: Locations) -> "Problem":
        """With sites that have no values yet. Only variances mean anything then."""
        places = Locations(
            xy=np.vstack([self.places.xy, sites.xy]),
            drift=np.vstack([self.places.drift, sites.drift]),
        )
        values = np.append(self.values, np.zeros(len(sites.xy)))
        return replace(self, places=places, values=values)
