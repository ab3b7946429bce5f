"""What a map shows of the ground, and where its panels go."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import shapely

from sampler.content import Map, Markers
from sampler.core.arrays import Array
from sampler.files.coordinates.crs import WGS84, reproject
from sampler.files.frames import Bounds
from sampler.reports.figures.style import WIDTH
from sampler.survey.model import Survey

# Across the whole figure, shared among its columns.
PIXELS = 1000
TITLE_CHARACTERS = 90


class PanelLayout(NamedTuple):
    """Where the panels go, in inches. `left`, `right` and `below` are each one's margins."""

    cols: int
    width: float
    height: float
    left: float
    right: float
    below: float
    row_height: float
    figure_height: float

    def box(self, panel: int) -> tuple[float, float, float, float]:
        """A panel's left, bottom, width and height, as shares of the figure."""
        row, col = divmod(panel, self.cols)
        x = (col + 0.5) * WIDTH / self.cols - (self.left + self.width + self.right) / 2 + self.left
        y = self.figure_height - (row + 1) * self.row_height + self.below
        return (
            x / WIDTH,
            y / self.figure_height,
            self.width / WIDTH,
            self.height / self.figure_height,
        )


def window_of(block: Map, survey: Survey, markers: Sequence[Markers]) -> Bounds:
    """The map's window: as asked for, or else around the cells, the regions and the markers."""
    if block.window:
        return window_round(block.window, [])
    corners = shapely.bounds([shapely.box(*survey.bounds), *(own.shape for own in block.regions)])
    south_west = np.nanmin(corners[:, :2], axis=0)
    north_east = np.nanmax(corners[:, 2:], axis=0)
    return window_round((*south_west, *north_east), markers)


def window_round(bounds: Bounds, markers: Sequence[Markers]) -> Bounds:
    """A window around the bounds and markers, not too narrow, with a strip for the scale bar."""
    xy = np.vstack([bounds[:2], bounds[2:], *(group.xy for group in markers)])
    middle = (xy.min(axis=0) + xy.max(axis=0)) / 2
    sides = np.ptp(xy, axis=0)
    shortest_allowed = max(0.4 * sides.max(), 1)
    margin = 0.03 * sides.max()
    half_sides = np.maximum(sides, shortest_allowed) / 2 + margin
    west, south = middle - half_sides
    east, north = middle + half_sides
    strip = 0.07 * half_sides.max() * 2
    return west, south - strip, east, north


def lay_out(block: Map, panels: int, window: Bounds) -> PanelLayout:
    """Panels of the window's shape: as wide as the page allows, unless they grow too tall."""
    if panels == 1 and not block.continues_pairs:
        cols = 1
        left = 0.45  # for the coordinates, as is `below`
        below = 0.25
        colour_bar = 0 if block.monochrome else 0.85
        right = colour_bar + 0.05
        tallest = 4.6 if block.monochrome else 4.2
        if block.small:
            tallest = 3 if block.monochrome else 2.6
    else:
        cols = 2
        left = 0.05
        below = 0.05
        right = 0.8
        tallest = 2.5
    above = 0.25 if block.layers else 0.05  # a layer has a title
    legend_height = 0.3

    west, south, east, north = window
    aspect = (north - south) / (east - west)
    width = min(WIDTH / cols - left - right, tallest / aspect)
    height = width * aspect
    row_height = height + below + above
    return PanelLayout(
        cols=cols,
        width=width,
        height=height,
        left=left,
        right=right,
        below=below,
        row_height=row_height,
        figure_height=math.ceil(panels / cols) * row_height + legend_height,
    )


def northward(survey: Survey, window: Bounds) -> Array:
    """The direction of true north in the middle of the window, as a vector of length 1."""
    west, south, east, north = window
    middle = np.array([west + east, south + north]) / 2
    just_north = survey.lonlat(middle) + np.array([0, 1e-4])  # in degrees
    direction = reproject(just_north, WGS84, survey.crs)[0] - middle
    return np.asarray(direction / np.hypot(*direction))
