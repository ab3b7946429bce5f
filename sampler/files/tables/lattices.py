"""Tables whose points are the centres of a grid's cells, as R keeps a raster."""

import numpy as np
from pyproj import CRS

from sampler.core.arrays import Array
from sampler.files.frames import Grid

_FEWEST_POINTS = 9
_SLACK = 0.01  # of a step, for coordinates that were rounded
_LEAST_FILLED = 0.02  # of the grid's cells
_MOST_ELONGATED = 2  # a cell's longer side over its shorter


def lattice_of(xy: Array, crs: CRS) -> Grid | None:
    """The grid on whose cell centres the points (n, 2) lie, one to a cell; None if there is none.

    Any rounded coordinates lie on some fine lattice, so most points must also have a neighbour.
    """
    if len(xy) < _FEWEST_POINTS:
        return None
    dx = _step(xy[:, 0])
    dy = _step(xy[:, 1])
    if dx is None or dy is None or max(dx / dy, dy / dx) > _MOST_ELONGATED:
        return None
    cols, rows = np.round(np.ptp(xy, axis=0) / [dx, dy]).astype(int) + 1
    west = float(xy[:, 0].min() - dx / 2)
    north = float(xy[:, 1].max() + dy / 2)
    grid = Grid(crs, west=west, north=north, dx=dx, dy=dy, rows=int(rows), cols=int(cols))
    positions = grid.locate(xy)
    if len(np.unique(positions)) < len(xy) or len(xy) < _LEAST_FILLED * grid.size:
        return None
    has_neighbours = np.isin(positions + 1, positions) & np.isin(positions + grid.cols, positions)
    return grid if has_neighbours.mean() > 0.4 else None


def _step(coordinates: Array) -> float | None:
    """The spacing of the grid lines that all the coordinates lie on, or None if they do not."""
    lines = np.unique(coordinates)
    if len(lines) < 3:
        return None
    span = lines[-1] - lines[0]
    gaps = np.diff(lines)
    gaps = gaps[gaps > _SLACK * np.median(gaps)]
    step = span / np.round(gaps / gaps.min()).sum()
    steps = (lines - lines[0]) / step
    return float(step) if np.abs(steps - steps.round()).max() <= _SLACK else None
