"""Chooses the working CRS and the grid."""

import math
from pathlib import Path

import numpy as np
import shapely
from pyproj import CRS

from sampler.errors import InputError, blame
from sampler.files.coordinates.crs import reproject_bounds, same_crs, working_crs
from sampler.files.frames import Bounds, Grid, Patchwork
from sampler.files.point_layers import Readings
from sampler.files.rasters.band import Raster
from sampler.files.rasters.raster_files import open_raster
from sampler.files.vectors.vector_files import VectorFeatures, read_vector
from sampler.measures import length, round_number
from sampler.messages import note
from sampler.spec import limits
from sampler.spec.model import Spec
from sampler.survey.area.farm import field_areas

# A grid up to this size is kept whole, so that output rasters line up with the inputs.
_CROP_ABOVE = 4_000_000
_WIDEST_TRANSFORMED_WHOLE = 1e6  # metres
# Without a raster, the fewest cells that the default resolution gives.
_CELLS_IN_AN_AREA = 20_000
_CELLS_IN_A_FIELD = 2_500
_FEWEST_FETCHED_CELLS = 1_000
_MOST_FETCHED_CELLS = 200_000  # before the size is rounded down, which can give six times as many
_FINEST_CELL = 0.1  # metres


def first_raster(spec: Spec) -> str | None:
    """The name of the first covariate that is a raster file. It is the one that sets the grid."""
    for name, source in spec.covariates.items():
        if source.path and not source.field:
            return name
    return None


def first_file_covariate(spec: Spec) -> str | None:
    """The name of the first covariate that has a file of its own, in any format."""
    return next((name for name, source in spec.covariates.items() if source.path), None)


def choose_grid(
    spec: Spec, folder: Path, boundary: VectorFeatures | None, points: Readings | None
) -> tuple[Grid, CRS]:
    """The grid, and the CRS of the file that it comes from.

    `points` are those of `area.points` or of the first covariate, for when there is no raster.
    """
    name = first_raster(spec)
    if name is None:
        return _grid_without_a_raster(spec, folder, boundary, points)
    with blame(f"covariates.{name}"), open_raster(folder, spec.covariates[name]) as raster:
        focus = raster.bounds
        if boundary is not None:
            focus = raster.overlap(boundary.bounds, boundary.crs)
        crs = working_crs(raster.source.name, raster.crs, focus, spec.area.crs)
        grid = lattice_for(raster, crs, spec.area.resolution, focus)
    if boundary is not None and grid.size > _CROP_ABOVE:
        grid = _cropped(grid, boundary, crs)
    return grid, raster.crs


def _cropped(grid: Grid, boundary: VectorFeatures, crs: CRS) -> Grid:
    """The part of the grid round the boundary, with a margin of 5 % and three cells."""
    with blame("area.boundary"):
        west, south, east, north = boundary.to(crs).bounds
    margin = 0.05 * max(east - west, north - south) + 3 * grid.spacing
    with_margin = (west - margin, south - margin, east + margin, north + margin)
    return grid.covering(_overlap(grid.bounds, with_margin))


def _overlap(box: Bounds, other: Bounds) -> Bounds:
    """The part of `box` that `other` covers, or all of it if they do not meet."""
    south_west = np.maximum(box[:2], other[:2])
    north_east = np.minimum(box[2:], other[2:])
    return (*south_west, *north_east) if (south_west < north_east).all() else box


def lattice_for(
    raster: Raster, crs: CRS, resolution: float | None, focus: Bounds | None = None
) -> Grid:
    """A grid in `crs` over a raster: the raster's own, unless the CRS or resolution differs.

    A raster too wide to transform whole, such as a global one, is cut to `focus`, which is in the
    raster's CRS.
    """
    raster_grid = raster.native_grid()
    if raster_grid is not None and same_crs(raster_grid.crs, crs):
        lattice = raster_grid
        if resolution:
            lattice = _one_cell(crs, raster_grid.west, raster_grid.north, resolution)
        return lattice.covering(raster_grid.bounds)
    is_too_wide = raster.ground_size * max(raster.dataset.shape) > _WIDEST_TRANSFORMED_WHOLE
    bounds_in_raster_crs = focus if focus and is_too_wide else raster.bounds
    bounds = reproject_bounds(bounds_in_raster_crs, raster.crs, crs)
    if not np.isfinite(bounds).all():
        raise InputError(f"{raster.source.name} is too wide for one map; add area.boundary")
    cell_size = resolution or float(f"{raster.ground_size:.3g}")  # to three significant figures
    return _one_cell(crs, west=0, north=0, size=cell_size).covering(bounds)


def _grid_without_a_raster(
    spec: Spec, folder: Path, boundary: VectorFeatures | None, points: Readings | None
) -> tuple[Grid, CRS]:
    """The grid, and its source's CRS, when no covariate is a raster.

    It is the points' own lattice if they have one, or else a grid over the boundary, the points, or
    the first covariate's polygons.
    """
    first_covariate = first_file_covariate(spec) or ""
    with blame("area.boundary" if boundary else f"covariates.{first_covariate}"):
        if boundary is None and points is not None:
            features = VectorFeatures(
                shapely.points(points.points.xy), points.points.table, points.crs
            )
        else:
            features = boundary or read_vector(folder, spec.covariates[first_covariate])
        lattice = points.lattice if points else None
        if lattice is not None:
            crs = working_crs(features.table.name, lattice.crs, lattice.bounds, spec.area.crs)
            if same_crs(crs, lattice.crs):
                size = spec.area.resolution
                cell = _one_cell(crs, lattice.west, lattice.north, size) if size else lattice
                return cell.covering(lattice.bounds), crs
        crs = working_crs(features.table.name, features.crs, features.bounds, spec.area.crs)
        projected = features.to(crs)
    west, _, _, north = projected.bounds
    cell_size = spec.area.resolution or _suitable_cell_size(projected, spec, points)
    cell = _one_cell(crs, round(west, 3), round(north, 3), cell_size)  # on a whole millimetre
    return cell.covering(projected.bounds), features.crs


def _suitable_cell_size(features: VectorFeatures, spec: Spec, points: Readings | None) -> float:
    """A round size that gives the area, or a farm's median field, enough cells to design with.

    It is not much finer than the gaps between any sensor readings. With public layers, it is that
    of the finest, unless that gives too few cells or too many.
    """
    with blame("area.fields"):
        areas = field_areas(features, spec.area.fields)
    typical_area = np.median(areas)
    size = math.sqrt(typical_area / (_CELLS_IN_A_FIELD if spec.area.fields else _CELLS_IN_AN_AREA))
    if points is not None:
        size = max(size, 2 * points.gap(points.xy_in(features.crs)))
    size = round_number(max(size, _FINEST_CELL))
    if names := [layer.source for layer in spec.covariates.values() if layer.source]:
        from sampler.open_data.sources import SOURCES

        coarsest = round_number(max(math.sqrt(typical_area / _FEWEST_FETCHED_CELLS), _FINEST_CELL))
        finest = round_number(max(math.sqrt(areas.sum() / _MOST_FETCHED_CELLS), _FINEST_CELL))
        size = max(finest, min(coarsest, *(SOURCES[name].metres for name in names)))
    note(f"No raster sets the grid, so its cells are {length(size)}; area.resolution changes that.")
    return size


def _one_cell(crs: CRS, west: float, north: float, size: float) -> Grid:
    """A grid of one square cell. It fixes a lattice, which `Grid.covering` then extends."""
    return Grid(crs, west=west, north=north, dx=size, dy=size, rows=1, cols=1)


def refuse_if_huge(
    frame: Grid | Patchwork, layer_count: int, other_fix: str, key: str = ""
) -> None:
    """Raise `InputError` if the frame has too many cells to hold this many layers.

    The message offers a resolution that would fit, or else `other_fix`.
    """
    most_cells = min(limits.GRID_CELLS, limits.GRID_VALUES // max(layer_count, 1))
    if frame.size > most_cells:
        # 1 % to spare, since the rows and columns are rounded up.
        coarser = math.ceil(frame.spacing * math.sqrt(frame.size / most_cells) * 1.01)
        cells = f"{frame.rows:,} × {frame.cols:,}" if isinstance(frame, Grid) else f"{frame.size:,}"
        raise InputError(
            f"a grid of {cells} cells is over the limit of {most_cells:,}; "
            f"set area.resolution to {coarser} or more, or {other_fix}",
            key,
        )
