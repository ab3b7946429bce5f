"""Surveyed heights as an elevation model: the points' own lattice, or a spline through them."""

from pathlib import Path

import numpy as np

from sampler.core.arrays import Array
from sampler.core.covariates.readings import binned
from sampler.core.terrain.spline import Spline
from sampler.errors import InputError
from sampler.files.frames import Frame, Grid
from sampler.files.layers import read_shapes
from sampler.files.point_layers import REACH, Readings
from sampler.measures import length
from sampler.messages import step, warn
from sampler.spec.inputs import Covariate
from sampler.survey.area.grid_choice import refuse_if_huge
from sampler.survey.heights import metres_per_height_unit
from sampler.text import count, figure

_FEWEST_POINTS = 10
_FINEST_CELL = 0.125  # of the typical gap: finer cells would show nothing more
_RIM = 2  # cells beyond the layer of heights, so that its outermost cells have neighbours


def surveyed_heights(folder: Path, source: Covariate, frame: Frame) -> tuple[Grid, Array]:
    """An elevation model from surveyed points: a grid, and its heights (rows × columns).

    The heights are in metres, with NaN far from any point.
    """
    points = read_shapes(folder, source, assumed_crs=frame.crs)
    if not isinstance(points, Readings):
        raise InputError(
            f"{source.name} holds polygons, which are level inside; terrain needs a raster or "
            "points of heights"
        )
    column = str(source.field)
    metres = metres_per_height_unit(source, points.unit_of(column), points.crs)
    if points.lattice is not None and not points.is_a_log(source, column, "continuous"):
        heights = points.on_own_lattice(points.numbers(source, column) * metres)
        return points.lattice, heights.reshape(points.lattice.shape)
    xy = points.xy_in(frame.crs)
    heights = points.numbers(source, column)
    kept = points.sound_rows(xy, heights, column, source.clean)
    gap = points.gap(xy[kept])
    return _interpolated(source, xy[kept], heights[kept] * metres, gap, frame)


def _interpolated(
    source: Covariate, xy: Array, heights: Array, gap: float, frame: Frame
) -> tuple[Grid, Array]:
    cell = _one_cell(frame, xy, gap)
    # Pooled first, so that each patch of the spline reaches over several tracks.
    pooled_xy, pooled_heights = binned(xy, heights, max(gap, cell.spacing / 2))
    if len(pooled_xy) < _FEWEST_POINTS:
        raise InputError(
            f"{source.name} has heights at only {count(len(pooled_xy), 'separate place')}, and "
            f"terrain needs {_FEWEST_POINTS}; survey more, or use an elevation raster"
        )
    reach = max(REACH * gap, cell.spacing) + _RIM * cell.spacing
    grid = cell.covering((*(xy.min(axis=0) - reach), *(xy.max(axis=0) + reach)))
    refuse_if_huge(grid, layer_count=1, other_fix=f"cut {source.name} down to the area")
    step("Interpolating heights")
    spline = Spline(pooled_xy, pooled_heights, max(gap, cell.spacing / 2), source.smooth)
    how = "that passes through them"
    advice = ""
    if source.smooth:
        how = (
            f"that smooths away noise of about {figure(spline.noise, 2)} m, as cross-validation "
            "chose"
        )
        advice = "`smooth: false` turns the smoothing off."
    warn(
        "heights-interpolated",
        f"{source.name}: terrain is derived from its {count(len(xy), 'height')} by a thin-plate "
        f"spline {how}. Landforms narrower than about {length(4 * gap)} are not resolved.",
        advice,
    )
    surface = spline(grid.xy(np.arange(grid.size)), reach)
    return grid, surface.astype(np.float32).reshape(grid.shape)


def _one_cell(frame: Frame, xy: Array, gap: float) -> Grid:
    """One cell of the surface's lattice: the frame's, if that is a grid and not too fine."""
    if isinstance(frame, Grid) and frame.spacing >= _FINEST_CELL * gap:
        return frame.part(0, 0, 1, 1)
    size = max(frame.spacing, _FINEST_CELL * gap)
    west, north = xy[0].tolist()
    return Grid(frame.crs, west=west, north=north, dx=size, dy=size, rows=1, cols=1)
