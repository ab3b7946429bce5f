"""A kit's pictures of the ground, as GeoTIFFs that a phone can draw quickly."""

from itertools import product
from pathlib import Path
from typing import Protocol

import numpy as np
import rasterio
from pyproj import CRS
from rasterio.enums import Resampling
from rasterio.windows import Window

from sampler.core.arrays import Array
from sampler.files.basemap.pictures import grid_over
from sampler.files.frames import Bounds, Grid
from sampler.messages import track

_OVERVIEW_PIXELS = 2500
_BLOCK = 256  # pixels
_CLOSE_UP_REACH = 250  # metres round each place
_FINEST_CLOSE_UP = 1  # metres in a pixel
_MOST_BLOCKS = 1000


class Painter(Protocol):
    """Draws the ground."""

    @property
    def has_imagery(self) -> bool:
        """Whether there is imagery, which close-ups would show in more detail."""

    def picture(self, grid: Grid) -> Array:
        """A picture of the ground on this grid, as rows × columns × (red, green, blue) bytes."""


def _profile(grid: Grid, bands: int) -> dict[str, object]:
    placing = {"crs": grid.crs.to_wkt(), "transform": grid.transform}
    size = {"height": grid.rows, "width": grid.cols, "count": bands, "dtype": "uint8"}
    return placing | size | {"tiled": True, "blockxsize": _BLOCK, "blockysize": _BLOCK}


def write_overview(path: Path, painter: Painter, crs: CRS, bounds: Bounds, credit: str) -> float:
    """Write a picture of the whole area, and return the size of a pixel in metres."""
    grid = grid_over(crs, bounds, _OVERVIEW_PIXELS)
    with rasterio.open(
        path, "w", driver="GTiff", compress="jpeg", photometric="ycbcr", **_profile(grid, 3)
    ) as raster:
        raster.write(painter.picture(grid).transpose(2, 0, 1))
        raster.update_tags(TIFFTAG_COPYRIGHT=credit)
        raster.build_overviews([2, 4, 8], Resampling.average)
    return grid.spacing


def write_close_ups(path: Path, painter: Painter, crs: CRS, xy: Array, coarser: float) -> bool:
    """Write pictures of the ground round some places, in a file that is empty elsewhere.

    Returns whether the file was written, which needs pixels of at most half of `coarser` metres.
    """
    offsets = product([-_CLOSE_UP_REACH, 0, _CLOSE_UP_REACH], repeat=2)
    corners = np.vstack([xy + offset for offset in offsets])
    west = corners[:, 0].min()
    north = corners[:, 1].max()

    def blocks_at(size: float) -> Array:
        steps = np.abs(corners - (west, north)) // (size * _BLOCK)
        return np.unique(steps.astype(int), axis=0)

    size = _FINEST_CLOSE_UP
    while len(blocks := blocks_at(size)) > _MOST_BLOCKS:
        size *= 2
    if size > coarser / 2:
        return False
    cols, rows = (blocks.max(axis=0) + 1) * _BLOCK
    grid = Grid(crs, west, north, size, size, int(rows), int(cols))
    options = {"compress": "deflate", "predictor": 2, "sparse_ok": True, "bigtiff": "no"}
    options |= {"photometric": "rgb", "alpha": "yes"}
    with rasterio.open(path, "w", driver="GTiff", **options, **_profile(grid, 4)) as raster:
        for col, row in track((blocks * _BLOCK).tolist(), "Drawing close-ups"):
            picture = painter.picture(grid.part(row, col, _BLOCK, _BLOCK)).transpose(2, 0, 1)
            opaque = np.full((1, _BLOCK, _BLOCK), 255, np.uint8)
            raster.write(np.vstack([picture, opaque]), window=Window(col, row, _BLOCK, _BLOCK))
    return True
