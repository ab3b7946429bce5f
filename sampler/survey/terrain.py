"""Terrain attributes, derived on the elevation model's own cells and then resampled.

Resampling the heights first would bend them only along the old cells' edges, which turns
curvature into stripes.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path

import numpy as np
from rasterio.io import MemoryFile
from rasterio.windows import Window

from sampler.core.arrays import Array, blocks
from sampler.core.terrain.flow import wetness
from sampler.core.terrain.surface import local_attribute
from sampler.files.coordinates.crs import reproject, reproject_bounds, same_crs
from sampler.files.frames import Frame, Grid
from sampler.files.rasters.band import BlockReader, Raster, apply_affine
from sampler.files.rasters.raster_files import open_raster
from sampler.files.rasters.screening import ValueInspector
from sampler.files.rasters.values import LayerValues
from sampler.measures import length
from sampler.messages import track, warn
from sampler.spec import limits
from sampler.spec.inputs import Covariate, Derivative, LayerSource
from sampler.survey.area.grid_choice import lattice_for, refuse_if_huge
from sampler.survey.heights import metres_per_height_unit, warn_if_enlarged, warn_if_not_metres
from sampler.survey.surveyed_heights import surveyed_heights
from sampler.text import percent

_BAND_LENGTH = 20_000  # metres of latitude, over which a cell's width counts as constant
_MOST_SHEAR = 0.02  # the cosine of the angle between a raster's rows and columns on the ground
_CHECKED_SIDE = 500  # cells: the side of the block whose heights are checked
_RESAMPLING_MARGIN = 3  # cells that are read beyond the frame when a layer is resampled
_MOST_FLAT_SHARE = 0.05  # of the cells, above which aspect gets a warning

# Gives an attribute from heights (rows × columns, metres) and from `_ElevationModel.steps`.
_Formula = Callable[[Array, Array], Array]


def derive_terrain(
    folder: Path, source: Covariate, frame: Frame, attributes: dict[str, Derivative]
) -> dict[str, LayerValues]:
    """Derive these attributes from one elevation model. The result is keyed by covariate name."""
    layers = {}
    with _open_model(folder, source, frame) as model:
        heights = model.middle_heights()
        warn_if_enlarged(source.name, heights)
        if source.height_unit is None:
            slopes = _local_attribute("slope", heights, model.steps(model.middle_row))
            warn_if_not_metres(source.name, heights, slopes)
        for name in track(attributes, "Deriving terrain"):
            attribute = attributes[name]
            with model.suited_to(attribute) as suited_model:
                layers[name] = LayerValues(suited_model.derive(attribute))
    return layers


@contextmanager
def _open_model(folder: Path, source: Covariate, frame: Frame) -> Iterator["_ElevationModel"]:
    """Open the elevation model, which is a raster or is interpolated from surveyed points."""
    if source.field:
        grid, heights = surveyed_heights(folder, source, frame)
        with _in_memory(grid, heights, source) as raster:
            yield _ElevationModel(raster, frame, metres_per_unit=1)
        return
    with open_raster(folder, source) as raster:
        unit = raster.dataset.units[raster.band - 1]
        yield _ElevationModel(raster, frame, metres_per_height_unit(source, unit, raster.crs))


@contextmanager
def _in_memory(grid: Grid, heights: Array, source: LayerSource) -> Iterator[Raster]:
    """A raster of heights that are metres already, and whose no data is NaN."""
    profile = {"count": 1, "dtype": "float32", "height": grid.rows, "width": grid.cols}
    with (
        MemoryFile() as memory,
        memory.open(driver="MEM", transform=grid.transform, **profile) as dataset,
    ):
        dataset.write(heights, 1)
        nodata = "none" if source.nodata == "none" else None
        source = source.model_copy(update={"nodata": nodata})
        yield Raster(dataset, source, band=1, crs=grid.crs, path=Path(source.name))


class _ElevationModel:
    """A raster of heights, and the frame that its attributes are wanted on.

    `middle_col` and `middle_row` are where the middle of their overlap falls in the raster.
    """

    def __init__(self, raster: Raster, frame: Frame, metres_per_unit: float) -> None:
        self.raster = raster
        self.frame = frame
        self.metres_per_unit = metres_per_unit
        rows, cols = raster.dataset.shape
        self.full_window = Window(0, 0, cols, rows)
        west, south, east, north = raster.overlap(frame.bounds, frame.crs)
        middle = ((west + east) / 2, (south + north) / 2)
        self.middle_col, self.middle_row = apply_affine(~raster.dataset.transform, [middle])[0]

    def heights(self, window: Window, inspector: ValueInspector | None = None) -> Array:
        """A window's heights in metres (rows × columns), with NaN for no data."""
        return self.raster.block(window, inspector) * np.float32(self.metres_per_unit)

    def middle_heights(self) -> Array:
        """A block of heights where the frame is, of at most `_CHECKED_SIDE` cells a side."""
        col = int(np.clip(self.middle_col, 0, self.full_window.width))
        row = int(np.clip(self.middle_row, 0, self.full_window.height))
        half_side = _CHECKED_SIDE // 2
        window = Window(col - half_side, row - half_side, _CHECKED_SIDE, _CHECKED_SIDE)
        return self.heights(window.intersection(self.full_window))

    def steps(self, row: float) -> Array:
        """The displacements of one cell right and one cell up at this row, in the frame's metres.

        The two steps are the rows of a 2 × 2 array, whose columns are east and north.
        """
        transform = self.raster.dataset.transform
        if same_crs(self.raster.crs, self.frame.crs):
            return np.array([[transform.a, transform.d], [-transform.b, -transform.e]])
        here_right_and_up = np.add([self.middle_col, row], [[0, 0], [1, 0], [0, -1]])
        xy = reproject(apply_affine(transform, here_right_and_up), self.raster.crs, self.frame.crs)
        return np.asarray(xy[1:] - xy[0])

    @contextmanager
    def suited_to(self, attribute: Derivative) -> Iterator["_ElevationModel"]:
        """This model, or a resampled one if its own cells are sheared or too many to hold."""
        raster = self.raster
        frame = self.frame
        right, up = self.steps(self.middle_row)
        has_right_angles = abs(right @ up) <= _MOST_SHEAR * np.hypot(*right) * np.hypot(*up)
        # Only wetness needs the whole model in memory at once.
        is_too_large = attribute == "wetness" and np.prod(raster.dataset.shape) > limits.GRID_CELLS
        if has_right_angles and not is_too_large:
            yield self
            return
        focus = raster.overlap(frame.bounds, frame.crs)
        grid = lattice_for(raster, frame.crs, resolution=None, focus=focus)
        if is_too_large and isinstance(frame, Grid):
            bounds = reproject_bounds(raster.bounds, raster.crs, frame.crs)
            grid = frame.covering(bounds) if np.isfinite(bounds).all() else frame
        other_fix = f"cut {raster.source.name} down to the catchment"
        refuse_if_huge(grid, layer_count=1, other_fix=other_fix)
        reason = "has too many cells" if is_too_large else "has sheared cells"
        attribute_name = attribute.replace("_", " ")
        warn(
            "elevation-model-resampled",
            f"{raster.source.name} {reason}, so {attribute_name} is derived after resampling it "
            f"to {length(grid.spacing)}.",
        )
        with self._copy_on(grid) as resampled_model:
            yield resampled_model

    @contextmanager
    def _copy_on(self, grid: Grid) -> Iterator["_ElevationModel"]:
        """This model resampled to another grid, as a raster in memory."""
        heights = self.raster.onto(grid, "continuous", self.heights).reshape(grid.shape)
        with _in_memory(grid, heights, self.raster.source) as raster:
            yield _ElevationModel(raster, self.frame, metres_per_unit=1)

    def derive(self, attribute: Derivative) -> Array:
        """The attribute at each position of the frame."""
        if attribute == "wetness":
            return self.raster.onto(self.frame, "continuous", self._wetness_reader())
        if attribute == "aspect":
            return self._aspect()
        return self._local(partial(_local_attribute, attribute))

    def _wetness_reader(self) -> BlockReader:
        """A reader of the topographic wetness index, which is computed for the whole model.

        The whole model is read at once, since water may come from anywhere uphill.
        """
        source = self.raster.source
        inspector = ValueInspector(source.name, "continuous", source.nodata)
        heights = self.heights(self.full_window, inspector)
        screened = LayerValues.screened(heights, inspector)
        under_frame = self.raster.window(self.frame.bounds, self.frame.crs, _RESAMPLING_MARGIN)
        if under_frame != self.full_window:
            screened.report_doubt(None)  # the model's own layer sees only what the frame covers
        dx, dy = _lengths(self.steps(self.middle_row))
        index = wetness(heights, dx, dy)
        return lambda window: index[window.toslices()]

    def _local(self, formula: _Formula) -> Array:
        """At each position of the frame, an attribute that needs only a cell's eight neighbours."""
        band_rows = self.full_window.height
        if not same_crs(self.raster.crs, self.frame.crs):
            band_rows = max(1, int(_BAND_LENGTH / self.raster.ground_size))

        def read_block(window: Window) -> Array:
            block = np.empty((window.height, window.width), np.float32)
            for rows in blocks(window.height, band_rows):
                top = window.row_off + rows.start
                row_count = rows.stop - rows.start
                # A rim of one cell gives the band's edges their neighbours, and is cut off again.
                with_rim = Window(window.col_off - 1, top - 1, window.width + 2, row_count + 2)
                with_rim = with_rim.intersection(self.full_window)
                derived = formula(self.heights(with_rim), self.steps(top + row_count / 2))
                inner = derived[top - with_rim.row_off :, window.col_off - with_rim.col_off :]
                block[rows] = inner[:row_count, : window.width]
            return block

        return self.raster.onto(self.frame, "continuous", read_block)

    def _aspect(self) -> Array:
        """The aspect at each position of the frame.

        Directions cannot be averaged, so if the frame's cells are not the model's, the aspect comes
        from the resampled gradient.
        """
        frame = self.frame
        is_on_same_cells = isinstance(frame, Grid) and self.raster.offset_of(frame) is not None
        if is_on_same_cells:
            aspect = self._local(partial(_local_attribute, "aspect"))
            is_flat = self._local(partial(_local_attribute, "slope")) == 0
        else:
            east = self._local(lambda heights, steps: _downhill(heights, steps)[0])
            north = self._local(lambda heights, steps: _downhill(heights, steps)[1])
            is_flat = (east == 0) & (north == 0)
            aspect = np.where(is_flat, 0, np.degrees(np.arctan2(east, north)) % 360)
        flat_share = is_flat.sum() / max(np.isfinite(aspect).sum(), 1)
        if flat_share > _MOST_FLAT_SHARE:
            warn(
                "aspect-of-flat-ground",
                f"{self.raster.source.name} is flat in {percent(flat_share)} of its cells, which "
                "face no direction but get the aspect 0°, as if they faced north.",
                "Flat is not north: consider leaving aspect out.",
            )
        return aspect


def _lengths(steps: Array) -> Array:
    """The lengths of the two steps: a cell's width and height in metres."""
    return np.hypot(*steps.T)


def _local_attribute(attribute: str, heights: Array, steps: Array) -> Array:
    """Slope or aspect in degrees, or a curvature, in the shape of `heights`."""
    dx, dy = _lengths(steps)
    return local_attribute(attribute, heights, dx, dy)


def _downhill(heights: Array, steps: Array) -> Array:
    """The fall per metre towards the frame's east and towards its north (2 × rows × columns).

    It is tan(slope) × (sin(aspect) × right + cos(aspect) × up), with the steps as unit vectors.
    """
    fall = np.tan(np.radians(_local_attribute("slope", heights, steps)))
    # Clockwise from the raster's own up, which need not be the frame's north.
    aspect = np.radians(_local_attribute("aspect", heights, steps))
    right, up = steps / _lengths(steps)[:, None]
    return fall * (np.sin(aspect) * right[:, None, None] + np.cos(aspect) * up[:, None, None])
