"""The area as an image: which cell lies under each pixel, and the relief to draw behind sites."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import scipy
import shapely
from rasterio import Affine, features

from sampler.core.arrays import Array
from sampler.core.covariates.variables import Variable
from sampler.files.frames import Bounds
from sampler.survey.model import Survey

IMPASSABLE_GREY = 0.45  # from 0 (black) to 1 (white)
_HATCH_GREYS = (0.6, 0.84)
_HATCH_PERIOD = 4  # pixels


class View(NamedTuple):
    """The cell under each pixel (−1 outside the area), and the ground that the pixels cover."""

    cells: Array
    bounds: Bounds

    def image(self, values: Array) -> Array:
        """A value for each cell, laid out as rows × columns of pixels; NaN outside the area."""
        return np.where(self.cells >= 0, values[self.cells], np.nan)

    def image_of_polygons(self, polygons: Array, values: Array) -> Array:
        """A value for each polygon, laid out as pixels; NaN where there is no polygon."""
        rows, cols = self.cells.shape
        west, south, east, north = self.bounds
        transform = Affine((east - west) / cols, 0, west, 0, (south - north) / rows, north)
        shapes = zip(polygons, values.tolist(), strict=True)
        image = features.rasterize(
            shapes, (rows, cols), np.nan, transform=transform, dtype="float64"
        )
        return np.asarray(image)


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
    """Hillshading lit from the north-west, from −1 to 1, scaled to show on any terrain."""
    if min(heights.shape) < 3:
        return np.zeros(heights.shape)
    down, across = np.gradient(heights)
    light = np.nan_to_num(down + across)
    strong_light = np.percentile(np.abs(light[light != 0]), 95) if light.any() else 1
    return np.tanh(light / strong_light)


def grey_image(survey: Survey, view: View, enlarge: int = 1) -> Array:
    """A pale picture for printing under symbols, from 0 (black) to 1 (white).

    It is white outside the area, and dark on impassable ground. Narrow gaps are hatched, since in
    white they would pass for roads. Each of the view's pixels is `enlarge` pixels wide.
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
    grey = np.where(is_inside, grey, 1).repeat(enlarge, axis=0).repeat(enlarge, axis=1)
    is_a_gap = narrow_gaps(view).repeat(enlarge, axis=0).repeat(enlarge, axis=1)
    rows, cols = np.nonzero(is_a_gap)
    period = max(_HATCH_PERIOD, max(grey.shape) // 150)
    grey[rows, cols] = np.where((rows + cols) % period < period / 4, *_HATCH_GREYS)
    return grey


def narrow_gaps(view: View) -> Array:
    """Which pixels are outside the area, but in a strip or a speck with the area on both sides."""
    is_outside = view.cells < 0
    if not is_outside.any():
        return is_outside
    width = 2 * max(2, max(is_outside.shape) // 100) + 1
    is_wide_open = scipy.ndimage.maximum_filter(
        scipy.ndimage.minimum_filter(is_outside, width), width
    )
    return np.asarray(is_outside & ~is_wide_open)


def road_lines(survey: Survey, window: Bounds) -> list[Array]:
    """The lines of `access.roads` that lie in the window."""
    roads = survey.outline.roads
    return [] if roads is None else lines_in(roads.shapes, window)


def lines_in(shapes: Any, window: Bounds) -> list[Array]:
    """The lines and the polygons' edges in the window, each as corners × 2."""
    parts = shapely.get_parts(
        shapes[shapely.intersects(shapely.box(*window), shapely.envelope(shapes))]
    )
    dimensions = shapely.get_dimensions(parts)
    lines = np.where(dimensions == 2, shapely.boundary(parts), parts)[dimensions > 0]
    clipped = shapely.get_parts(shapely.clip_by_rect(lines, *window))
    return [shapely.get_coordinates(line) for line in clipped if not line.is_empty]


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
