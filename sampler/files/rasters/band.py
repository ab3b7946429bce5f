"""One band of an open raster, read in strips onto the survey's frame."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from pyproj import CRS
from rasterio import warp
from rasterio.enums import ColorInterp, Resampling
from rasterio.transform import Affine
from rasterio.windows import Window

from sampler.core.arrays import Array, blocks, distinct
from sampler.core.covariates.variables import Kind
from sampler.errors import InputError
from sampler.files.coordinates.crs import ground_vectors, reproject, reproject_bounds, same_crs
from sampler.files.frames import EDGE_TOLERANCE, FAR_OFF, Bounds, Frame, Grid, Patchwork, Scatter
from sampler.files.rasters.class_names import class_names
from sampler.files.rasters.screening import ValueInspector, declared_missing
from sampler.files.rasters.values import FLOAT32_LIMIT, LayerValues
from sampler.spec import limits
from sampler.spec.inputs import LayerSource

_STRIP_CELLS = 4_000_000  # about how many of the raster's cells are in memory at once
_RESAMPLING_MARGIN = 3  # cells read beyond a strip, so that its edges have their neighbours
_COARSER = 2  # raster cells to a grid cell, above which they are pooled and not interpolated

# Gives the values of a window of the raster: float32, with NaN for no data.
BlockReader = Callable[[Window], Array]


def apply_affine(transform: Affine, points: Any) -> Array:
    """Apply an affine transform to points (n, 2)."""
    matrix = np.array(transform[:6]).reshape(2, 3)
    return np.asarray(points, dtype=float) @ matrix[:, :2].T + matrix[:, 2]


@dataclass
class Raster:
    """One band, counted from 1, of an open rasterio dataset. `crs` overrides the dataset's."""

    dataset: Any
    source: LayerSource
    band: int
    crs: CRS
    path: Path
    # The class codes met so far, and each one's position among the labels.
    _position_of_code: dict[float, int] = field(default_factory=dict)

    @property
    def bounds(self) -> Bounds:
        """The box round all four corners, so that it holds a rotated raster too."""
        rows, cols = self.dataset.shape
        corners = apply_affine(self.dataset.transform, [(0, 0), (cols, 0), (0, rows), (cols, rows)])
        return (*corners.min(axis=0), *corners.max(axis=0))

    @cached_property
    def ground_size(self) -> float:
        """The side, in metres on the ground, of a square as large as the middle cell."""
        rows, cols = self.dataset.shape
        middle_and_next = np.add([[0, 0], [1, 0], [0, 1]], [cols / 2, rows / 2])
        xy = apply_affine(self.dataset.transform, middle_and_next)
        _, sides = ground_vectors(self.crs, at=xy[0], steps=xy[1:] - xy[0])
        return float(np.sqrt(sides.prod()))

    def native_grid(self) -> Grid | None:
        """The raster's grid, unless it is rotated or upside down."""
        dx, skew, west, shear, dy, north = self.dataset.transform[:6]
        is_upright = skew == shear == 0 and dx > 0 > dy
        if not is_upright:
            return None
        rows, cols = self.dataset.shape
        return Grid(self.crs, west=west, north=north, dx=dx, dy=-dy, rows=rows, cols=cols)

    def overlap(self, bounds: Bounds, crs: CRS) -> Bounds:
        """The part of the raster, in its own CRS, that a box covers; all of it if they miss."""
        west, south, east, north = reproject_bounds(bounds, crs, self.crs)
        left, bottom, right, top = self.bounds
        if self.crs.is_geographic:
            if east < west:  # across the antimeridian
                east += 360
            # Longitudes may be counted from −180 or from 0: bring the two middles together.
            turns = np.round((left + right - west - east) / (2 * 360))
            west += 360 * turns
            east += 360 * turns
            if right - left > 359:  # the whole way round, so a box may cross the seam
                left = west
                right = east
        low = np.maximum([west, south], [left, bottom])
        high = np.minimum([east, north], [right, top])
        return (*low, *high) if (low < high).all() else self.bounds

    def read(self, frame: Frame, kind: Kind) -> LayerValues:
        """The band's values on the frame, screened for undeclared no-data codes."""
        inspector = ValueInspector(self.source.name, kind, self.source.nodata)
        self._position_of_code = {}
        array = self.onto(frame, kind, lambda window: self.block(window, inspector))
        if kind != "categorical":
            return LayerValues.screened(array, inspector, self._true_values)
        names = self.legend()
        code_texts = {code: f"{code:.15g}" for code in self._position_of_code}
        labels = [names.get(code, text) for code, text in code_texts.items()]
        values = LayerValues.screened(array, inspector, self._true_values)
        legend = {f"{code:.15g}": name for code, name in names.items()}
        return values._replace(labels=labels, codes=list(code_texts.values()), legend=legend)

    def legend(self) -> dict[float, str]:
        """The name that the file gives each class code."""
        return class_names(self.dataset, self.band, self.path)

    def inspect_middle(self, kind: Kind) -> LayerValues:
        """Screen a window in the middle of the raster, which shows most faults in its values."""
        rows, cols = self.dataset.shape
        side = math.isqrt(_STRIP_CELLS)
        middle = Window(max(cols - side, 0) // 2, max(rows - side, 0) // 2, side, side)
        inspector = ValueInspector(self.source.name, kind, self.source.nodata)
        block = self.block(middle.intersection(Window(0, 0, cols, rows)), inspector)
        return LayerValues.screened(block.ravel(), inspector, self._true_values)

    def onto(self, frame: Frame, kind: Kind, read_block: BlockReader) -> Array:
        """Resample to the frame the values that `read_block` gives on the raster's own cells.

        The result is flat and float32, with NaN where the raster has no data or does not reach.
        """
        if isinstance(frame, Scatter):
            return self._at_points(frame, read_block)
        if isinstance(frame, Patchwork):
            return np.concatenate([self.onto(patch, kind, read_block) for patch in frame.patches])
        array = np.full(frame.shape, np.nan, np.float32)
        cells_per_position = max(1, frame.dx * frame.dy / self.ground_size**2)
        is_coarser = cells_per_position > _COARSER
        rows_per_strip = max(1, int(_STRIP_CELLS / cells_per_position / frame.cols))
        for rows in blocks(frame.rows, rows_per_strip):
            strip = frame.part(rows.start, 0, rows.stop - rows.start, frame.cols)
            self._fill(strip, read_block, out=array[rows], kind=kind, is_coarser=is_coarser)
        return array.ravel()

    def block(self, window: Window, inspector: ValueInspector | None = None) -> Array:
        """A window's true values (rows, cols): float32, scaled, and with NaN for no data.

        An `inspector` is shown the stored values. If it is one for classes, the result holds
        their positions among the labels instead.
        """
        stored, is_valid = self.stored(window)
        is_complete = is_valid.all()
        values = stored.ravel() if is_complete else stored[is_valid]
        if inspector is not None:
            inspector.see(values)
            inspector.see_neighbours(stored, is_valid)
        if inspector is not None and inspector.kind == "categorical":
            values = self._class_positions(values)
        else:
            values = self._true_values(values)
        if is_complete:
            return values.astype(np.float32, copy=False).reshape(stored.shape)
        block = np.full(stored.shape, np.nan, np.float32)
        block[is_valid] = values
        return block

    def stored(self, window: Window) -> tuple[Array, Array]:
        """A window's values as the file holds them (rows, cols), and which of them are valid."""
        stored = self.dataset.read(self.band, window=window, masked=True)
        is_valid = ~np.ma.getmaskarray(stored) & np.isfinite(stored.data)
        is_valid &= ~declared_missing(stored.data, self.source.nodata)
        # GDAL masks by an alpha band only in some layouts, and only if it holds small integers.
        for band, role in enumerate(self.dataset.colorinterp, 1):
            if role == ColorInterp.alpha and band != self.band:
                is_valid &= self.dataset.read(band, window=window) > 0
        return stored.data, is_valid

    def _true_values(self, stored: Array) -> Array:
        """Stored values with the file's scale and offset applied, clipped to float32's range."""
        scale = self.dataset.scales[self.band - 1]
        offset = self.dataset.offsets[self.band - 1]
        values = stored if (scale, offset) == (1, 0) else stored * np.float64(scale) + offset
        return values.clip(-FLOAT32_LIMIT, FLOAT32_LIMIT) if values.dtype == float else values

    def _class_positions(self, values: Array) -> Array:
        """Stored codes as positions among the labels. A new code takes the next position."""
        known = self._position_of_code
        codes = distinct(values)
        first_codes = set(codes[: 2 * limits.CLASSES].tolist())  # enough to pass the limit
        if len(known.keys() | first_codes) > limits.CLASSES:
            raise InputError(
                f"{self.source.name} has over the limit of {limits.CLASSES:,} classes; "
                "if its values are measurements, remove `kind: categorical`"
            )
        positions = [known.setdefault(code, len(known)) for code in codes.tolist()]
        if values.dtype in (np.uint8, np.uint16):  # a table is quicker than a search
            table = np.zeros(np.iinfo(values.dtype).max + 1, np.float32)
            table[codes] = positions
            return table.take(values)
        return np.array(positions, np.float32)[np.searchsorted(codes, values)]

    def window(self, bounds: Bounds, crs: CRS, margin: int) -> Window | None:
        """The cells under a box, and `margin` more on each side; None if there are none."""
        west, south, east, north = reproject_bounds(bounds, crs, self.crs)
        if not np.isfinite([west, south, east, north]).all():
            return None
        left, _, right, _ = self.bounds
        if self.crs.is_geographic and (west > east or right > 180):
            west, _, east, _ = self.overlap(bounds, crs)
            slack = margin * abs(self.dataset.transform.a)  # `a` is the width of a cell
            if west < left + slack or east > right - slack:  # at the seam: read the full width
                west = left
                east = right
        corners = [(west, south), (west, north), (east, south), (east, north)]
        # The pixels, the size, the start and the stop are all (column, row).
        pixels = apply_affine(~self.dataset.transform, corners)
        size = self.dataset.shape[::-1]
        start = np.clip(np.floor(pixels.min(axis=0) + EDGE_TOLERANCE) - margin, 0, size).astype(int)
        stop = np.clip(np.ceil(pixels.max(axis=0) - EDGE_TOLERANCE) + margin, 0, size).astype(int)
        return Window(*start, *(stop - start)) if (stop > start).all() else None

    def offset_of(self, grid: Grid) -> tuple[int, int] | None:
        """The row and column at which a grid starts in the raster, if their cells coincide."""
        native = self.native_grid()
        if native is None or not same_crs(native.crs, grid.crs):
            return None
        origin = [native.west, native.north, native.west, native.north]
        steps = [native.dx, -native.dy, native.dx, -native.dy]
        edges = (np.array(grid.bounds) - origin) / steps
        rounded = np.round(edges).astype(int)
        col, end_row, end_col, row = rounded
        is_aligned = np.abs(edges - rounded).max() < EDGE_TOLERANCE
        if is_aligned and (end_row - row, end_col - col) == grid.shape:
            return row, col
        return None

    def _fill(
        self, grid: Grid, read_block: BlockReader, out: Array, kind: Kind, is_coarser: bool
    ) -> None:
        """Write the values of one strip, `grid`, into `out`: copied if the cells coincide."""
        offset = self.offset_of(grid)
        margin = _RESAMPLING_MARGIN if offset is None else 0
        window = self.window(grid.bounds, grid.crs, margin)
        if window is None:
            return
        block = read_block(window)
        if offset is not None:
            row = window.row_off - offset[0]
            col = window.col_off - offset[1]
            out[row : row + window.height, col : col + window.width] = block
            return
        dx, skew, _, shear, dy, _ = self.dataset.transform[:6]
        west, north = apply_affine(self.dataset.transform, [(window.col_off, window.row_off)])[0]

        def resample(method: Resampling, into: Array) -> Array:
            resampled, _ = warp.reproject(
                block,
                into,
                src_transform=Affine(dx, skew, west, shear, dy, north),
                src_crs=self.crs.to_wkt(),
                src_nodata=np.nan,
                dst_transform=grid.transform,
                dst_crs=grid.crs.to_wkt(),
                dst_nodata=np.nan,
                resampling=method,
                XSCALE=1,  # or GDAL would widen the bilinear kernel by each strip's shape
                YSCALE=1,
            )
            return resampled

        pools_classes = is_coarser and kind == "categorical"
        resample(Resampling.mode if pools_classes else Resampling.nearest, out)
        if kind == "continuous":  # a cell has a value only where its centre has one
            smooth = resample(Resampling.average if is_coarser else Resampling.bilinear, out.copy())
            np.copyto(out, smooth, where=~np.isnan(out) & ~np.isnan(smooth))

    def _at_points(self, frame: Scatter, read_block: BlockReader) -> Array:
        """The value of the cell that holds each point. Strips without a point are not read."""
        xy = reproject(frame.points, frame.crs, self.crs)
        xy = np.nan_to_num(xy, posinf=FAR_OFF, neginf=FAR_OFF)
        if self.crs.is_geographic:  # a raster's longitudes may run past 180
            west = self.bounds[0]
            xy[:, 0] = (xy[:, 0] - west) % 360 + west
        # Clipped, so that even the farthest point converts to an integer.
        pixels = apply_affine(~self.dataset.transform, xy).clip(-1, 2e9)
        col, row = np.floor(pixels).astype(np.int64).T
        rows, cols = self.dataset.shape
        values = np.full(frame.size, np.nan, np.float32)
        for strip in blocks(rows, math.ceil(_STRIP_CELLS / cols)):
            is_in_strip = (row >= strip.start) & (row < strip.stop) & (col >= 0) & (col < cols)
            if is_in_strip.any():
                block = read_block(Window(0, strip.start, cols, strip.stop - strip.start))
                values[is_in_strip] = block[row[is_in_strip] - strip.start, col[is_in_strip]]
        return values
