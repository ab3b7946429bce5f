"""Square and triangular grids of nodes."""

import math
from typing import NamedTuple

import numpy as np

from sampler.core.arrays import Array


class Pattern(NamedTuple):
    """A grid's distance between rows, and the eastward shift of alternate rows, in spacings."""

    row_height: float
    row_shift: float

    def nodes_over(self, bounds: tuple[float, ...], spacing: float, origin: Array) -> Array:
        """The nodes over a box and a step beyond it, as nodes × 2, row by row from the north.

        `spacing` is in metres. `origin` shifts the grid east and south, by shares of one step.
        """
        west, south, east, north = bounds
        columns = np.arange(-1, (east - west) / spacing + 1) + origin[0]
        rows = np.arange(-1, (north - south) / spacing / self.row_height + 1)[:, None]
        x = west + spacing * (columns + self.row_shift * (rows % 2))
        y = north - spacing * self.row_height * (rows + origin[1])
        return np.column_stack([axis.ravel() for axis in np.broadcast_arrays(x, y)])


PATTERNS = {
    "square": Pattern(row_height=1, row_shift=0.0),
    "triangular": Pattern(row_height=math.sqrt(3) / 2, row_shift=0.5),
}
