"""Draws a `Map`: lays out its panels, and fills each with a layer, sites, a scale and north."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from sampler.content import Layer, Map, Markers, Region
from sampler.files.coordinates.crs import WGS84, reproject
from sampler.files.frames import Bounds
from sampler.measures import is_metric, scale_bar
from sampler.reports.figures import backdrop
from sampler.reports.figures.ground import Ground
from sampler.reports.figures.map_layers import draw_base, draw_ground, draw_layer
from sampler.reports.figures.map_symbols import draw_lines, draw_markers, draw_regions, write_names
from sampler.reports.figures.style import HALO, MOST_LABELS, WIDTH, short
from sampler.survey.model import Survey

# Across the whole figure, shared among its columns.
_PIXELS = 1000
_TITLE_CHARACTERS = 90

_POINTS_IN_AN_INCH = 72
_NORTH_ARROW = {
    "arrowstyle": "-|>",
    "color": "black",
    "linewidth": 0.8,
    "shrinkA": 0,
    "shrinkB": 0,
    "mutation_scale": 7,
}


class _Layout(NamedTuple):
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


def draw_map(block: Map, ground: Ground, default_markers: Sequence[Markers]) -> Figure:
    """A panel for each layer, two to a row. Only a lone panel has coordinates and sites' names."""
    survey = ground.survey
    groups = default_markers if block.markers is None else block.markers
    markers = [group for group in groups if len(group.xy)]
    # A window that was asked for is not widened to take in the markers.
    window = (
        window_round(block.window, []) if block.window else window_round(survey.bounds, markers)
    )
    layers: list[Layer | None] = [*block.layers] or [None]  # None stands for the base map
    is_alone = len(layers) == 1
    layout = _lay_out(block, len(layers), window)
    figure = Figure((WIDTH, layout.figure_height))
    view = backdrop.view_of(survey, window, _PIXELS // layout.cols) if survey.grid else None

    base_keys: list[Any] = []
    for panel, layer in enumerate(layers):
        axes = figure.add_axes(layout.box(panel))
        if layer is None and block.monochrome:
            base_keys = draw_ground(axes, ground, view, window)
        elif layer is None:
            base_keys = draw_base(axes, survey, view)
        else:
            draw_layer(axes, survey, view, layer)
            axes.set_title(short(layer.title, _TITLE_CHARACTERS // layout.cols), loc="left", pad=4)
        draw_regions(axes, [*_fields_of(survey, is_alone), *block.regions], panel, window)
        line_keys = draw_lines(axes, backdrop.road_lines(survey, window), block.paths)
        marker_keys = draw_markers(axes, markers, 4.6 if is_alone else 3.2, block.monochrome)
        _set_axes(axes, window, has_ticks=is_alone and is_metric())
        _draw_scale_and_north(axes, survey, window)
        if is_alone:
            write_names(axes, markers, window, _POINTS_IN_AN_INCH * layout.width)
    keys = marker_keys + line_keys + base_keys
    if keys:
        figure.legend(handles=keys, loc="lower center", ncols=5, borderaxespad=0.1)
    return figure


def _fields_of(survey: Survey, with_names: bool) -> list[Region]:
    """A farm's fields, named if there is room."""
    is_named = with_names and len(survey.fields) <= MOST_LABELS
    return [Region(field.shape, [field.name] if is_named else []) for field in survey.fields]


def window_round(bounds: Bounds, markers: Sequence[Markers]) -> Bounds:
    """Room for everything, with a strip at the bottom for the scale bar, and never a sliver."""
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


def _lay_out(block: Map, panels: int, window: Bounds) -> _Layout:
    """Panels of the window's shape: as wide as the page allows, unless they grow too tall."""
    if panels == 1:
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
    return _Layout(
        cols=cols,
        width=width,
        height=height,
        left=left,
        right=right,
        below=below,
        row_height=row_height,
        figure_height=math.ceil(panels / cols) * row_height + legend_height,
    )


def _set_axes(axes: Any, window: Bounds, has_ticks: bool) -> None:
    west, south, east, north = window
    axes.set(xlim=(west, east), ylim=(south, north), aspect="auto")
    for axis in (axes.xaxis, axes.yaxis):
        if has_ticks:
            axis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
        else:
            axis.set_ticks([])
    axes.tick_params(labelsize=6, length=2)
    axes.tick_params(axis="y", labelrotation=90)
    for label in axes.get_yticklabels():
        label.set_verticalalignment("center")


def _draw_scale_and_north(axes: Any, survey: Survey, window: Bounds) -> None:
    """Along the bottom: a scale bar on the left, and an arrow to true north on the right."""
    west, south, east, north = window
    side = max(east - west, north - south)  # the offsets below are shares of this
    lettering = {"va": "center", "fontsize": 6.5, "path_effects": HALO}
    y = south + 0.03 * side

    bar_length, bar_label = scale_bar((east - west) / 4)
    bar_start = west + 0.025 * side
    bar_end = bar_start + bar_length
    axes.plot(
        [bar_start, bar_end], [y, y], color="black", linewidth=2, solid_capstyle="butt", zorder=5
    )
    axes.text(bar_end + 0.012 * side, y, bar_label, **lettering)

    middle = np.array([west + east, south + north]) / 2
    just_north = survey.lonlat(middle) + np.array([0, 1e-4])  # in degrees
    northward = reproject(just_north, WGS84, survey.crs)[0] - middle
    foot = np.array([east - 0.025 * side, south + 0.012 * side])
    tip = foot + 0.052 * side * northward / np.hypot(*northward)
    axes.annotate("", tip, foot, arrowprops=dict(_NORTH_ARROW))
    axes.annotate("N", (foot[0], y), (-4, 0), textcoords="offset points", ha="right", **lettering)
