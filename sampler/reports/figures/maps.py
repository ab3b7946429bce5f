"""Draws a `Map`: lays out its panels, and fills each with a layer, sites, a scale and north."""

import textwrap
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from sampler.content import Layer, Map, Markers, Region
from sampler.files.frames import Bounds
from sampler.measures import is_metric, scale_bar
from sampler.reports.figures import backdrop
from sampler.reports.figures.colour_scale import LEVEL_COLOUR
from sampler.reports.figures.ground import Ground
from sampler.reports.figures.map_layers import draw_base, draw_ground, draw_layer, level_label
from sampler.reports.figures.map_layout import (
    PIXELS,
    TITLE_CHARACTERS,
    lay_out,
    northward,
    window_of,
)
from sampler.reports.figures.map_symbols import draw_lines, draw_markers, draw_regions, write_names
from sampler.reports.figures.style import HALO, MOST_LABELS, POINTS_IN_AN_INCH, WIDTH, short
from sampler.survey.model import Survey

_CREDIT_CHARACTERS = 165  # on a line
_CREDIT_LINE_INCHES = 0.1
_NORTH_ARROW = {
    "arrowstyle": "-|>",
    "color": "black",
    "linewidth": 0.8,
    "shrinkA": 0,
    "shrinkB": 0,
    "mutation_scale": 7,
}


def draw_map(block: Map, ground: Ground, default_markers: Sequence[Markers]) -> Figure:
    """A panel for each layer, two to a row. Only a lone panel has coordinates and sites' names."""
    survey = ground.survey
    groups = default_markers if block.markers is None else block.markers
    markers = [group for group in groups if len(group.xy)]
    window = window_of(block, survey, markers)
    layers: list[Layer | None] = [*block.layers] or [None]  # None stands for the base map
    layout = lay_out(block, len(layers), window)
    is_alone = layout.cols == 1
    figure = Figure((WIDTH, layout.figure_height))
    view = backdrop.view_of(survey, window, PIXELS // layout.cols) if survey.grid else None

    base_keys: list[Any] = []
    scales = []
    for panel, layer in enumerate(layers):
        axes = figure.add_axes(layout.box(panel))
        if layer is None and block.monochrome:
            base_keys = draw_ground(axes, ground, view, window)
        elif layer is None:
            base_keys = draw_base(axes, survey, view)
        else:
            scales.append(draw_layer(axes, survey, view, layer).scale)
            axes.set_title(short(layer.title, TITLE_CHARACTERS // layout.cols), loc="left", pad=4)
        draw_regions(axes, [*_fields_of(survey, is_alone), *block.regions], panel, window)
        line_keys = draw_lines(axes, backdrop.road_lines(survey, window), block.paths)
        marker_keys = draw_markers(axes, markers, 4.6 if is_alone else 3.2, block.monochrome)
        _set_axes(axes, window, has_ticks=is_alone and is_metric())
        _draw_scale_and_north(axes, survey, window)
        if is_alone:
            write_names(axes, markers, window, POINTS_IN_AN_INCH * layout.width)
    keys = marker_keys + line_keys + base_keys
    if label := level_label(scales):
        keys.append(Line2D([], [], color=LEVEL_COLOUR, linewidth=1.4, label=label))
    if keys:
        figure.legend(handles=keys, loc="lower center", ncols=5, borderaxespad=0.1)
    return figure


def write_credit(figure: Figure, credit: str) -> None:
    """Add a strip below a map that will stand alone, without a caption."""
    lines = textwrap.wrap(credit, _CREDIT_CHARACTERS)
    height = figure.get_figheight()
    share_added = len(lines) * _CREDIT_LINE_INCHES / height
    for axes in figure.axes:
        left, bottom, width, tall = axes.get_position().bounds
        axes.set_position(
            (left, (bottom + share_added) / (1 + share_added), width, tall / (1 + share_added))
        )
    figure.set_figheight(height * (1 + share_added))
    for legend in figure.legends:
        legend.set_bbox_to_anchor((0.5, share_added / (1 + share_added)))
    figure.text(0.01, 0.004, "\n".join(lines), fontsize=5, va="bottom")


def _fields_of(survey: Survey, with_names: bool) -> list[Region]:
    """A farm's fields, named if there is room."""
    is_named = with_names and len(survey.fields) <= MOST_LABELS
    return [Region(field.shape, [field.name] if is_named else []) for field in survey.fields]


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
    """Draw a scale bar at the bottom left, and an arrow to true north at the bottom right."""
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

    foot = np.array([east - 0.025 * side, south + 0.012 * side])
    tip = foot + 0.052 * side * northward(survey, window)
    axes.annotate("", tip, foot, arrowprops=dict(_NORTH_ARROW))
    axes.annotate("N", (foot[0], y), (-4, 0), textcoords="offset points", ha="right", **lettering)
