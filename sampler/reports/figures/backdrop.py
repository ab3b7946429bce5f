"""The area as an image: which cell lies under each pixel, and the relief to draw behind sites."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import shapely

from sampler.core.arrays import Array
from sampler.core.covariates.variables import Variable
from sampler.files.frames import Bounds
from sampler.survey.model import Survey

IMPASSABLE_GREY = 0.45  # from 0 (black) to 1 (white)


class View(NamedTuple):
    """The cell under each pixel (−1 outside the area), and the ground that the pixels cover."""

    cells: Array
    bounds: Bounds

    def image(self, values: Array) -> Array:
        """A value for each cell, laid out as rows × columns of pixels; NaN outside the area."""
        return np.where(self.cells >= 0, values[self.cells], np.nan)


def view_of(survey: Survey, window: Bounds, pixels: int) -> View:
    """The window at no more than `pixels` a side. Each pixel shows the cell at its middle."""
    assert survey.grid is not None
    covered = survey.grid.covering(window)
    stride = math.ceil(max(covered.shape) / pixels)
    first_cell_xy = covered.xy(np.array([0]))
    (top,), (left,) = survey.grid.row_col(first_cell_xy)
    rows = top + np.arange(0, covered.rows, stride)[:, None] + stride // 2
    cols = left + np.arange(0, covered.cols, stride) + stride // 2
    cells = survey.cells_of(survey.grid.position(rows, cols))
    in_whole_pixels = covered.part(0, 0, len(rows) * stride, len(cols) * stride)
    return View(cells, in_whole_pixels.bounds)


def base_variable(survey: Survey) -> Variable | None:
    """The elevation if it is known, else the first covariate that is a number."""
    continuous = [variable for variable in survey.variables if variable.kind == "continuous"]
    for variable in continuous:
        if variable.name == survey.elevation:
            return variable
    return continuous[0] if continuous else None


def relief(heights: Array) -> Array:
    """Light from the north-west, from −1 (shade) to 1. Slopes are scaled to show on any terrain."""
    if min(heights.shape) < 3:
        return np.zeros(heights.shape)
    down, across = np.gradient(heights)
    light = np.nan_to_num(down + across)
    strong_light = np.percentile(np.abs(light[light != 0]), 95) if light.any() else 1
    return np.tanh(light / strong_light)


def grey_image(survey: Survey, view: View) -> Array:
    """A pale picture for printing under symbols, from 0 (black) to 1 (white).

    It is white outside the area, and dark on impassable ground.
    """
    is_inside = view.cells >= 0
    grey = np.full(view.cells.shape, 0.88)
    variable = base_variable(survey)
    if variable and is_inside.any():
        values = view.image(survey.values[variable.row])
        low = np.nanmin(values)
        high = np.nanmax(values)
        share_of_range = np.nan_to_num(values - low) / ((high - low) or 1)
        if variable.name == survey.elevation:  # mostly relief, and a little paler with height
            grey = 0.78 + 0.15 * relief(values) + 0.04 * share_of_range
        else:  # darker for higher values
            grey = 0.93 - 0.25 * share_of_range
    if survey.cost is not None:
        is_impassable = np.isinf(survey.cost[survey.positions[view.cells]])
        grey = np.where(is_impassable, IMPASSABLE_GREY, grey)
    return np.where(is_inside, grey, 1)


def road_lines(survey: Survey, window: Bounds) -> list[Array]:
    """The roads in the window, each as corners × 2. A road that is a polygon gives its edges."""
    if survey.outline.roads is None:
        return []
    shapes = shapely.get_parts(shapely.clip_by_rect(survey.outline.roads.shapes, *window))
    is_polygon = shapely.get_dimensions(shapes) == 2
    lines = np.where(is_polygon, shapely.boundary(shapes), shapes)
    return [shapely.get_coordinates(line) for line in shapely.get_parts(lines)]


def outline_rings(shapes: Sequence[Any]) -> list[Array]:
    """Every outer and inner edge of some polygons, each as corners × 2."""
    rings = shapely.get_rings(shapely.get_parts(shapes))
    return [shapely.get_coordinates(ring) for ring in rings]


def parts_to_label(shape: Any, least_area: float) -> list[Any]:
    """A shape's largest polygon, and any others of at least this area."""
    largest, *others = sorted(shapely.get_parts(shape), key=lambda part: -part.area)
    return [largest, *(part for part in others if part.area >= least_area)]


def label_spot(polygon: Any) -> Array:
    """The (x, y) that lies farthest inside a polygon."""
    tolerance = math.sqrt(polygon.area) / 30
    return np.asarray(
        shapely.get_coordinates(shapely.maximum_inscribed_circle(polygon, tolerance))[0]
    )


def scale_label(metres: float) -> str:
    """A scale bar's length, in metres or kilometres.

    >>> scale_label(500), scale_label(2000)
    ('500 m', '2 km')
    """
    return f"{metres / 1000:g} km" if metres >= 1000 else f"{metres:g} m"
