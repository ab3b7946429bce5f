"""Pictures of the ground, as arrays of (red, green, blue, opacity) × rows × columns of bytes."""

import math
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import rasterio
from pyproj import CRS
from rasterio import warp, windows
from rasterio.enums import ColorInterp, Resampling
from rasterio.transform import Affine

from sampler.core.arrays import Array
from sampler.errors import InputError
from sampler.files.coordinates.crs import reproject_bounds
from sampler.files.frames import Bounds, Grid

_COLOURS = (ColorInterp.red, ColorInterp.green, ColorInterp.blue)
_PIXELS_FOR_A_STRETCH = 512


def grid_over(crs: CRS, bounds: Bounds, pixels: int) -> Grid:
    """A grid of pixels over these bounds, with `pixels` of them along its longer side."""
    west, south, east, north = bounds
    size = max(east - west, north - south) / pixels
    cols = max(1, round((east - west) / size))
    rows = max(1, round((north - south) / size))
    return Grid(crs, west, north, (east - west) / cols, (north - south) / rows, rows, cols)


def warped(picture: Array, crs: CRS, transform: Affine, grid: Grid) -> Array:
    """Reproject a picture onto a grid. Pixels that it does not cover are transparent."""
    on_grid = np.zeros((4, *grid.shape), np.uint8)
    warp.reproject(
        picture,
        on_grid,
        src_crs=crs.to_wkt(),
        src_transform=transform,
        dst_crs=grid.crs.to_wkt(),
        dst_transform=grid.transform,
        resampling=Resampling.bilinear,
        src_alpha=4,
        dst_alpha=4,
    )
    return on_grid


class ImageFile:
    """A photograph or scanned map in any raster format, such as GeoTIFF or MBTiles."""

    def __init__(self, path: Path, name: str) -> None:
        """Open the image. Raises `InputError` if it is unreadable or not georeferenced."""
        self._path = path
        self._name = name
        with self._opened() as raster:
            if raster.crs is None or raster.transform.is_identity:
                raise InputError(f"{name} does not say where it lies; georeference it in a GIS")
            self.crs = CRS.from_user_input(raster.crs)
            self.credit = raster.tags().get("attribution", "")

    @contextmanager
    def _opened(self) -> Iterator[Any]:
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")  # that it is not georeferenced
                with rasterio.open(self._path) as raster:
                    yield raster
        except rasterio.errors.RasterioError:
            raise InputError(
                f"{self._name} cannot be read as an image; save it as GeoTIFF or raster MBTiles"
            ) from None

    def onto(self, grid: Grid) -> Array | None:
        """The image on the grid, read at about the grid's resolution; None if it is elsewhere."""
        west, south, east, north = reproject_bounds(grid.bounds, grid.crs, self.crs)
        with self._opened() as raster:
            to_ground = np.reshape(raster.transform, (3, 3))
            box = np.array([(x, y, 1) for x in (west, east) for y in (south, north)])
            corners = (box @ np.linalg.inv(to_ground).T)[:, :2]  # columns and rows
            size = (raster.width, raster.height)
            first = np.floor(np.nan_to_num(np.min(corners, axis=0)) - 1).clip(0, size)
            last = np.ceil(np.nan_to_num(np.max(corners, axis=0)) + 1).clip(0, size)
            if (last <= first).any():
                return None
            window = windows.Window(*first, *(last - first))
            stride = max(1, np.ptp(corners, axis=0).max() / (1.5 * max(grid.shape)))
            rows = math.ceil(window.height / stride)
            cols = math.ceil(window.width / stride)
            picture = self._read(raster, window, (rows, cols))
        to_file = [
            [window.width / cols, 0, first[0]],
            [0, window.height / rows, first[1]],
            [0, 0, 1],
        ]
        transform = Affine(*(to_ground @ to_file)[:2].ravel())
        return warped(picture, self.crs, transform, grid)

    def _read(self, raster: Any, window: Any, shape: tuple[int, int]) -> Array:
        bands = _shown_bands(raster)
        values = raster.read(bands, window=window, out_shape=(3, *shape))
        # A pixel is clear only if all its bands are: a no-data value of 0 is also a real shade.
        masks = raster.read_masks(bands, window=window, out_shape=(3, *shape))
        opacity = np.where(np.isfinite(values).all(axis=0), masks.max(axis=0), 0)
        if raster.colorinterp[0] == ColorInterp.palette:
            palette = np.zeros((max(raster.colormap(1)) + 1, 4), np.uint8)
            for code, colour in raster.colormap(1).items():
                palette[code] = colour
            values = palette.take(values[0], axis=0, mode="clip").transpose(2, 0, 1)[:3]
        elif values.dtype != np.uint8:
            low, high = self._stretch
            values = 255 * np.nan_to_num((values - low) / ((high - low) or 1)).clip(0, 1)
        return np.vstack([values, opacity[None]]).astype(np.uint8)

    @cached_property
    def _stretch(self) -> tuple[float, float]:
        """The values that are shown as black and white: the same on every map."""
        with self._opened() as raster:
            shape = np.minimum(raster.shape, _PIXELS_FOR_A_STRETCH).tolist()
            values = raster.read(_shown_bands(raster), out_shape=(3, *shape), masked=True)
        known = np.ma.masked_invalid(values).compressed()
        low, high = np.percentile(known, [2, 98]).tolist() if known.size else (0, 1)
        return low, high


def _shown_bands(raster: Any) -> list[int]:
    """The bands to show: red, green and blue; else the first three; else the first, as grey."""
    kinds = list(raster.colorinterp)
    if set(_COLOURS) <= set(kinds):
        return [kinds.index(colour) + 1 for colour in _COLOURS]
    return [1, 2, 3] if raster.count >= 3 else [1, 1, 1]
