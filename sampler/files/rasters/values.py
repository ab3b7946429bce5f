"""A layer's values on a frame, and what screening found in them."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from sampler.core.arrays import Array
from sampler.errors import InputError
from sampler.files.rasters.screening import ValueInspector
from sampler.files.rasters.suspects import Suspect
from sampler.messages import pass_on

FLOAT32_LIMIT = 3e38  # a little under the largest number that a layer can hold


class NoDataDoubt(NamedTuple):
    """A likely no-data code in the layer `name`. Real values, once scaled, lie within `usual`."""

    name: str
    suspect: Suspect
    usual: tuple[float, float]


class LayerValues(NamedTuple):
    """A layer on a frame: float32, NaN for no data. With `labels`, values are positions in them.

    `codes` are the numbers that a raster stores for those labels. `legend` has the name of every
    class that the raster names, by its code, whether or not the class occurs.
    """

    array: Array
    labels: list[str] | None = None
    looks_categorical: bool = False
    codes: list[str] | None = None
    doubt: NoDataDoubt | None = None
    legend: dict[str, str] | None = None

    @classmethod
    def screened(
        cls, array: Array, inspector: ValueInspector, scale: Callable[[Array], Array] = np.asarray
    ) -> "LayerValues":
        """The array, with what `inspector` has seen in it. Raises on a well-known no-data code.

        `scale` turns the stored values that the inspector saw into those of the array.
        """
        inspector.raise_on_known_code()
        doubt = None
        if notice := inspector.doubt_about_directions():
            pass_on(notice)
        elif suspect := inspector.suspect():
            # Sorted, because a negative scale swaps the two.
            low, high = np.sort(scale(np.array([suspect.low, suspect.high]))).astype(np.float32)
            doubt = NoDataDoubt(inspector.name, suspect, (low, high))
        return cls(array, looks_categorical=inspector.looks_categorical, doubt=doubt)

    def report_doubt(self, guarded: Array | None, is_elevation: bool = False) -> None:
        """Refuse a sure no-data code that reaches the `guarded` positions, and warn of any other.

        In an elevation model, a far-off zero is as sure as any other code.
        """
        if self.doubt is None:
            return
        name, suspect, (low, high) = self.doubt
        is_far_and_repeated = suspect.distance > 2 and suspect.occurrences > 1
        is_sure = suspect.is_certain or (is_elevation and is_far_and_repeated)
        if is_sure and guarded is not None and self.labels is None:
            slack = 1e-4 * (high - low)  # resampling rounds
            is_unusual = (self.array < low - slack) | (self.array > high + slack)
            if is_unusual[guarded].any():
                raise InputError(suspect.wording(name))
        pass_on(suspect.notice(name))
