"""What is drawn over a map's panel: roads, routes, markers and their names."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.lines import Line2D

from sampler.content import Markers, Region
from sampler.core.arrays import Array
from sampler.files.frames import Bounds
from sampler.reports.figures.backdrop import outline_rings
from sampler.reports.figures.lettering import marker_names, region_labels
from sampler.reports.figures.style import (
    ACCENT,
    HALO,
    INK,
    POINTS_IN_AN_INCH,
    WIDTH,
)


class Symbol(NamedTuple):
    """A marker's look. `shape` is matplotlib's code, and a higher `zorder` is drawn on top."""

    shape: str
    face: str
    edge: str
    scale: float = 1
    zorder: int = 4


SYMBOLS = {
    "site": Symbol("o", face=ACCENT, edge="white"),
    "existing": Symbol("^", face="white", edge=INK, zorder=3),
    "reserve": Symbol("s", face="#0072b2", edge="white"),
    "lost": Symbol("X", face="black", edge="white", scale=1.5),
    "base": Symbol("*", face="white", edge=INK, scale=2.4),
    "over": Symbol("D", face="#c1121f", edge="white", scale=1.25, zorder=5),
    "unclear": Symbol("s", face="#f2b705", edge=INK),
    "core": Symbol("o", face="white", edge=INK, scale=0.75, zorder=3),
}
_FULL_SIZE_UP_TO = 150  # markers in a group; more than that shrink
_LABEL_BOX = {"boxstyle": "round,pad=0.2", "facecolor": "white", "alpha": 0.85, "linewidth": 0}


def draw_lines(axes: Any, roads: list[Array], paths: Sequence[Array]) -> list[Any]:
    """Draw roads and paths, each as corners × 2 in metres, and return the legend's keys."""
    keys = []
    if len(roads):
        keys.append(_draw_line_set(axes, roads, "Road", dashes="-", width=0.8, colour="#555555"))
    if len(paths):
        keys.append(_draw_line_set(axes, paths, "Route", dashes="--", width=0.7, colour="black"))
    return keys


def _draw_line_set(
    axes: Any, lines: Sequence[Array], label: str, *, dashes: Any, width: float, colour: str
) -> Line2D:
    axes.add_collection(LineCollection(lines, colors=colour, linewidths=width, linestyles=dashes))
    return Line2D([], [], color=colour, linewidth=width, linestyle=dashes, label=label)


def symbol_scale(group: Markers) -> float:
    """The size of a group's symbols, as a multiple of the usual size."""
    shrinkage = (_FULL_SIZE_UP_TO / len(group.xy)) ** 0.4
    return float(SYMBOLS[group.style].scale * min(1, max(0.45, shrinkage)))


def draw_markers(
    axes: Any, markers: Sequence[Markers], size: float, is_monochrome: bool
) -> list[Any]:
    """Draw groups of markers, none empty, at `size` points, and return the legend's keys."""
    keys = []
    for group in markers:
        symbol = SYMBOLS[group.style]
        face = "black" if is_monochrome and symbol.face != "white" else symbol.face
        scale = symbol_scale(group)
        x, y = np.asarray(group.xy).T
        keys += axes.plot(
            x,
            y,
            symbol.shape,
            markersize=size * scale,
            markerfacecolor=face,
            markeredgecolor=symbol.edge,
            markeredgewidth=0.5 * scale,
            label=group.label,
            zorder=symbol.zorder,
        )
    return keys


def draw_regions(axes: Any, regions: Sequence[Region], panel: int, window: Bounds) -> None:
    """The outlines of this panel's regions, with their labels."""
    regions = [region for region in regions if region.panel in (None, panel)]
    if not regions:
        return
    rings = outline_rings([region.shape for region in regions])
    axes.add_collection(LineCollection(rings, colors=INK, linewidths=0.5, zorder=2))
    points_wide = axes.get_position().width * WIDTH * POINTS_IN_AN_INCH
    for text, x, y in region_labels(regions, panel, window, points_wide):
        axes.text(x, y, text, ha="center", va="center", fontsize=6.5, bbox=_LABEL_BOX, zorder=7)


def write_names(axes: Any, markers: Sequence[Markers], window: Bounds, points_wide: float) -> None:
    """Write the markers' names. `points_wide` is the panel's width in printer's points."""
    lettering = {"fontsize": 6, "color": "black", "path_effects": HALO, "zorder": 6}
    for text, x, y in marker_names(markers, window, points_wide):
        axes.text(x, y, text, ha="center", va="center", **lettering)
