"""Raster files, read in strips onto the survey's frame."""

import math
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import rasterio
from pyproj import CRS
from rasterio import warp
from rasterio.enums import ColorInterp, Resampling
from rasterio.errors import RasterioError
from rasterio.transform import Affine
from rasterio.windows import Window

from sampler.core.arrays import Array, blocks
from sampler.core.covariates import Kind
from sampler.errors import InputError
from sampler.spec import limits
from sampler.spec.inputs import LayerSource
from sampler.survey.crs import file_crs, ground_vectors, reproject, reproject_bounds, same
from sampler.survey.frames import Bounds, Frame, Grid, Scatter
from sampler.survey.screening import Screen
from sampler.survey.vectors import VECTOR_SUFFIXES

_STRIP_CELLS = 4_000_000


class Values(NamedTuple):
    """A layer on a frame: float32, NaN for nodata. With `labels`, values are positions in them."""

    array: Array
    labels: list[str] | None = None
    looks_categorical: bool = False


def apply(transform: Affine, points: Any) -> Array:
    """Points (rows) through an affine transform."""
    matrix = np.array(transform[:6]).reshape(2, 3)
    return np.asarray(points, dtype=float) @ matrix[:, :2].T + matrix[:, 2]


@dataclass
class Raster:
    """One band of an open raster."""

    dataset: Any
    source: LayerSource
    band: int
    crs: CRS
    _codes: dict[float, int] = field(default_factory=dict)

    @property
    def bounds(self) -> Bounds:
        rows, cols = self.dataset.shape
        corners = apply(self.dataset.transform, [(0, 0), (cols, 0), (0, rows), (cols, rows)])
        return (*corners.min(axis=0), *corners.max(axis=0))

    @property
    def ground_size(self) -> float:
        """The side, in metres on the ground, of a square as large as the middle cell."""
        rows, cols = self.dataset.shape
        at, *ends = apply(
            self.dataset.transform, np.add([[0, 0], [1, 0], [0, 1]], [cols / 2, rows / 2])
        )
        return float(np.sqrt(ground_vectors(self.crs, at, np.array(ends) - at)[1].prod()))

    def own_grid(self) -> Grid | None:
        """The raster's grid, unless it is rotated or upside down."""
        dx, skew, west, shear, dy, north = self.dataset.transform[:6]
        upright = skew == shear == 0 and dx > 0 > dy
        return Grid(self.crs, west, north, dx, -dy, *self.dataset.shape) if upright else None

    def read(self, frame: Frame, kind: Kind) -> Values:
        screen = Screen(str(self.source.path), kind)
        self._codes = {}
        if isinstance(frame, Scatter):
            array = self._at_points(frame, screen)
        else:
            array = np.full(frame.shape, np.nan, np.float32)
            coarser = max(1, frame.dx * frame.dy / self.ground_size**2)
            for rows in blocks(frame.rows, max(1, int(_STRIP_CELLS / coarser / frame.cols))):
                strip = frame.part(rows.start, 0, rows.stop - rows.start, frame.cols)
                self._onto(strip, array[rows], screen, coarser > 2)
        screen.raise_on_sentinel()
        labels = [f"{code:.15g}" for code in self._codes] if kind == "categorical" else None
        return Values(array.ravel(), labels, screen.looks_categorical)

    def _block(self, window: Window, screen: Screen) -> Array:
        """A window's true values: masked, screened, scaled, and classes turned to positions."""
        stored = self.dataset.read(self.band, window=window, masked=True)
        valid = ~np.ma.getmaskarray(stored) & np.isfinite(stored.data)
        if (nodata := self.source.nodata) is not None:
            # -3.4e38 stands for any of the several values that programs write for it.
            loose = 1e-2 if abs(nodata) > 1e30 else 1e-7 * (stored.dtype == np.float32)
            valid &= np.abs(stored.data - np.float64(nodata)) > loose * abs(nodata)
        values = stored.data[valid]
        screen.see(values)
        out = np.full(stored.shape, np.nan, np.float32)
        if screen.kind == "categorical":
            out[valid] = self._positions(values)
        else:
            scale, offset = self.dataset.scales[self.band - 1], self.dataset.offsets[self.band - 1]
            values = values if (scale, offset) == (1, 0) else values * np.float64(scale) + offset
            out[valid] = values.clip(-3e38, 3e38) if values.dtype == float else values
        return out

    def _positions(self, values: Array) -> Array:
        codes = np.unique(values)
        if len(self._codes.keys() | set(codes[: 2 * limits.CLASSES].tolist())) > limits.CLASSES:
            raise InputError(
                f"{self.source.path} has over the limit of {limits.CLASSES:,} classes; "
                "if its values are measurements, remove `kind: categorical`"
            )
        places = [self._codes.setdefault(code, len(self._codes)) for code in codes.tolist()]
        return np.array(places, np.float32)[np.searchsorted(codes, values)]

    def _window(self, bounds: Bounds, crs: CRS, margin: int) -> Window | None:
        west, south, east, north = reproject_bounds(bounds, crs, self.crs)
        if not np.isfinite([west, south, east, north]).all():
            return None
        if self.crs.is_geographic and (west > east or self.bounds[2] > 180):
            west, east = self.bounds[0], self.bounds[2]  # longitudes wrap: read the full width
        corners = [(west, south), (west, north), (east, south), (east, north)]
        pixels = apply(~self.dataset.transform, corners)
        size = self.dataset.shape[::-1]
        low = np.clip(np.floor(pixels.min(axis=0) + 1e-3) - margin, 0, size).astype(int)
        high = np.clip(np.ceil(pixels.max(axis=0) - 1e-3) + margin, 0, size).astype(int)
        return Window(*low, *(high - low)) if (high > low).all() else None

    def _offset(self, grid: Grid) -> tuple[int, int] | None:
        """Where a grid starts in the raster, if their cells coincide."""
        own = self.own_grid()
        if own is None or not same(own.crs, grid.crs):
            return None
        edges = (np.array(grid.bounds) - [own.west, own.north] * 2) / ([own.dx, -own.dy] * 2)
        col, end_row, end_col, row = whole = np.round(edges).astype(int)
        fits = np.abs(edges - whole).max() < 1e-3 and (end_row - row, end_col - col) == grid.shape
        return (row, col) if fits else None

    def _onto(self, grid: Grid, out: Array, screen: Screen, coarser: bool) -> None:
        offset = self._offset(grid)
        window = self._window(grid.bounds, grid.crs, margin=0 if offset else 3)
        if window is None:
            return
        block = self._block(window, screen)
        if offset:
            row, col = window.row_off - offset[0], window.col_off - offset[1]
            out[row : row + window.height, col : col + window.width] = block
            return
        a, b, _, d, e, _ = self.dataset.transform[:6]
        west, north = apply(self.dataset.transform, [(window.col_off, window.row_off)])[0]

        def resample(method: Resampling, into: Array) -> Array:
            return warp.reproject(
                block,
                into,
                src_transform=Affine(a, b, west, d, e, north),
                src_crs=self.crs.to_wkt(),
                src_nodata=np.nan,
                dst_transform=grid.transform,
                dst_crs=grid.crs.to_wkt(),
                dst_nodata=np.nan,
                resampling=method,
                XSCALE=1,  # or GDAL would widen the bilinear kernel by each strip's shape
                YSCALE=1,
            )[0]

        by_mode = coarser and screen.kind == "categorical"
        resample(Resampling.mode if by_mode else Resampling.nearest, out)
        if screen.kind == "continuous":  # a cell has a value only where its centre has one
            smooth = resample(Resampling.average if coarser else Resampling.bilinear, out.copy())
            np.copyto(out, smooth, where=~np.isnan(out) & ~np.isnan(smooth))

    def _at_points(self, frame: Scatter, screen: Screen) -> Array:
        moved = np.nan_to_num(
            reproject(frame.points, frame.crs, self.crs), posinf=1e30, neginf=1e30
        )
        if self.crs.is_geographic:  # a raster's longitudes may run past 180
            moved[:, 0] = (moved[:, 0] - self.bounds[0]) % 360 + self.bounds[0]
        col, row = np.floor(apply(~self.dataset.transform, moved).clip(-1, 2e9)).astype(np.int64).T
        rows, cols = self.dataset.shape
        out = np.full(frame.size, np.nan, np.float32)
        for strip in blocks(rows, math.ceil(_STRIP_CELLS / cols)):
            here = (row >= strip.start) & (row < strip.stop) & (col >= 0) & (col < cols)
            if here.any():
                block = self._block(Window(0, strip.start, cols, strip.stop - strip.start), screen)
                out[here] = block[row[here] - strip.start, col[here]]
        return out


@contextmanager
def open_raster(folder: Path, source: LayerSource) -> Iterator[Raster]:
    name = str(source.path)
    try:
        with rasterio.Env(GDAL_CACHEMAX=128 * 2**20), _open(folder / name) as dataset:
            if not dataset.count:
                raise InputError(f"{name} holds several datasets; save one of them as a GeoTIFF")
            if dataset.transform.is_identity or dataset.transform.is_degenerate:
                raise InputError(f"{name} is not georeferenced; export it from a GIS as a GeoTIFF")
            crs = file_crs(name, dataset.crs and dataset.crs.to_wkt(), source.crs)
            yield Raster(dataset, source, _band(dataset, source), crs)
    except RasterioError:
        vector = Path(name).suffix.lower() in VECTOR_SUFFIXES
        fix = "for a vector file, name its `field`" if vector else "export it again as a GeoTIFF"
        raise InputError(f"{name} cannot be read as a raster; {fix}") from None


def _open(path: Path) -> Any:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", rasterio.errors.NotGeoreferencedWarning)
        return rasterio.open(path)


def _band(dataset: Any, source: LayerSource) -> int:
    bands = sum(meaning != ColorInterp.alpha for meaning in dataset.colorinterp)
    if (source.band or 1) > dataset.count or (source.band is None and bands > 1):
        raise InputError(f"{source.path} has bands 1 to {dataset.count}; choose one with `band`")
    return source.band or 1
