"""Draws a `Chart`."""

import math
import textwrap
from collections.abc import Sequence
from itertools import cycle
from typing import Any, NamedTuple

import numpy as np
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from sampler.content import Chart, Panel, Series
from sampler.core.arrays import Array
from sampler.reports.figures.style import COLOURS, INK, MUTED, WIDTH, short


class _Spacing(NamedTuple):
    """The spacing of panels. `row_height` is in inches, and gaps are shares of a panel."""

    row_height: float
    column_gap: float
    row_gap: float


# By the number of columns. They are fixed: matplotlib's layout engines take longer than drawing.
_SPACINGS = {
    1: _Spacing(row_height=2.7, column_gap=0, row_gap=0.3),
    2: _Spacing(row_height=2.4, column_gap=0.3, row_gap=0.3),
    3: _Spacing(row_height=1.75, column_gap=0.42, row_gap=0.42),
    4: _Spacing(row_height=1.75, column_gap=0.5, row_gap=0.42),
}
_MARKERS = "osD^vPX*"
_LEGEND_COLUMNS = 3
_CHARACTERS_ACROSS = 110  # of tick labels, that fit in the figure's width
_LABEL_CHARACTERS_IN_AN_INCH = 20
_MARGINS_INCHES = 0.55  # above and below a row of panels
_MANY_POINTS = 500


def draw_chart(chart: Chart) -> Figure:
    """The panels in rows of up to four, under one legend if they can share it."""
    panels = chart.panels
    cols = chart.columns or _usual_columns(len(panels))
    rows = math.ceil(len(panels) / cols)
    spacing = _SPACINGS[cols]
    has_shared_legend = _can_share_a_legend(panels)
    legend_height = 0.0  # inches
    if has_shared_legend:
        legend_rows = math.ceil(len(panels[0].series) / _LEGEND_COLUMNS)
        legend_height = 0.2 * legend_rows + 0.05
    height = rows * spacing.row_height + legend_height
    figure = Figure((WIDTH, height))
    label_characters = int(_LABEL_CHARACTERS_IN_AN_INCH * (spacing.row_height - _MARGINS_INCHES))
    y_labels = [_wrapped(panel.y_label, label_characters) for panel in panels]
    has_wrapped_labels = any("\n" in label for label in y_labels)
    indent = 0.5 * max(0, 1 - len(panels) / cols)  # a short single row is centred
    grid = figure.add_gridspec(
        nrows=rows,
        ncols=min(cols, len(panels)),
        left=0.1 + indent,
        right=0.985 - indent,
        top=1 - (0.1 + legend_height) / height,
        bottom=0.45 / height,
        wspace=spacing.column_gap * (1.6 if has_wrapped_labels else 1),
        hspace=spacing.row_gap,
    )
    for number, panel in enumerate(panels):
        axes = figure.add_subplot(grid[number])
        _draw_panel(axes, panel)
        axes.set_ylabel(y_labels[number])
        keys, labels = axes.get_legend_handles_labels()
        if has_shared_legend and number == 0:
            figure.legend(keys, labels, loc="upper center", ncols=_LEGEND_COLUMNS)
        elif labels and not has_shared_legend:
            axes.legend(fontsize=6.5, frameon=True, framealpha=0.95, edgecolor="none")
    return figure


def _usual_columns(panels: int) -> int:
    """The number of columns for so many panels: up to three, but two for four panels."""
    return 2 if panels == 4 else min(panels, 3)


def _can_share_a_legend(panels: Sequence[Panel]) -> bool:
    """Whether all panels have the same labelled series, and no labelled lines of their own."""
    if any(panel.levels or panel.marks for panel in panels):
        return False
    first, *others = ([series.label for series in panel.series] for panel in panels)
    return all(first) and all(labels == first for labels in others)


def _draw_panel(axes: Any, panel: Panel) -> None:
    colours = cycle(COLOURS)
    for number, series in enumerate(panel.series):
        colour = MUTED if series.style == "area" else next(colours)
        # Each time the colours start again, the markers slip by one, so that the pairs are new.
        marker = _MARKERS[(number + number // len(COLOURS)) % len(_MARKERS)]
        _draw_series(axes, series, colour, marker)
    for label, value in panel.levels.items():
        axes.axhline(value, color=INK, linestyle="--", linewidth=0.7, label=short(label))
    dashes = cycle((":", "-."))
    for label, value in panel.marks.items():
        axes.axvline(value, color=INK, linestyle=next(dashes), linewidth=0.8, label=short(label))
    axes.set_xlabel(short(panel.x_label, 40))
    axes.spines[["top", "right"]].set_visible(False)
    _set_ticks(axes, axes.xaxis, np.asarray(panel.series[0].x))
    _set_ticks(axes, axes.yaxis, np.asarray(panel.series[0].y))
    if panel.from_zero:
        axes.set_ylim(bottom=0)


def _wrapped(label: str, characters: int) -> str:
    """A vertical axis's label, on two lines if it has more than so many characters."""
    lines = textwrap.wrap(label, characters, max_lines=2, placeholder="…", break_long_words=False)
    return "\n".join(short(line, 40) for line in lines)


def _set_ticks(axes: Any, axis: Any, values: Array) -> None:
    """Names are tilted if they would collide. Numbers get a few round ticks."""
    if _is_text(values):
        characters = max(len(name) for name in values) * len(values)
        is_crowded = characters > _CHARACTERS_ACROSS * axes.get_position().width
        axis.set_tick_params(labelrotation=20 if is_crowded else 0)
    else:
        are_whole = values.dtype.kind == "i"
        axis.set_major_locator(MaxNLocator(5, integer=are_whole, steps=[1, 2, 5, 10]))


def _is_text(values: Array) -> bool:
    return values.dtype.kind in "US"


def _draw_bars(axes: Any, x: Array, heights: Array, width: float, look: dict[str, str]) -> None:
    """Draw what `axes.bar` would, but as one artist, which is several times quicker."""
    corners_x = x[:, None] + width * np.array([-0.5, 0.5, 0.5, -0.5])
    corners_y = heights[:, None] * np.array([0, 0, 1, 1])
    corners = list(np.dstack([corners_x, corners_y]))
    bars = PolyCollection(corners, facecolor=look["color"], linewidth=0, label=look["label"])
    bars.sticky_edges.y.append(0)
    axes.add_collection(bars)
    axes.autoscale_view()


def _draw_series(axes: Any, series: Series, colour: str, marker: str) -> None:
    look = {"color": colour, "label": short(series.label, 40)}
    x = np.asarray(series.x)
    has_names = _is_text(x)
    if has_names:
        axes.set_xticks(range(len(x)), [short(name, 16) for name in x])
        axes.set_xlim(-0.6, len(x) - 0.4)
        x = np.arange(len(x))

    if series.style in ("area", "bars"):
        width = 0.9 if has_names or len(x) < 2 else x[1] - x[0]
        if series.style == "bars":  # narrower, to stand in front of an "area"
            width = width * 0.45
        _draw_bars(axes, x, np.asarray(series.y), width, look)
    elif series.style == "points":
        size = 3 if len(x) < _MANY_POINTS else 1.2
        axes.plot(x, series.y, marker, markersize=size, alpha=0.8, **look)
    else:
        dashes = "--" if series.style == "dashed" else "-"
        line_marker = marker if series.style == "marked" else ""
        axes.plot(x, series.y, dashes, marker=line_marker, markersize=3.5, linewidth=1.1, **look)

    if series.band is not None:
        low, high = series.band
        if len(x) > 1 and not has_names:
            axes.fill_between(x, low, high, color=colour, alpha=0.14, linewidth=0)
        else:
            axes.vlines(x, low, high, color=colour, alpha=0.4, linewidth=4)
