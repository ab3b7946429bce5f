"""What is drawn over a map's panel: roads, routes, markers and their names."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import shapely
from matplotlib.collections import LineCollection
from matplotlib.lines import Line2D

from sampler.content import Markers, Region
from sampler.core.arrays import Array
from sampler.files.frames import Bounds
from sampler.reports.figures.backdrop import label_spot, outline_rings, parts_to_label
from sampler.reports.figures.style import ACCENT, HALO, INK, MOST_LABELS, WIDTH, short


class _Symbol(NamedTuple):
    """`shape` is matplotlib's code for it, and a higher `zorder` is drawn on top."""

    shape: str
    face: str
    edge: str
    scale: float = 1
    zorder: int = 4


_SYMBOLS = {
    "site": _Symbol("o", face=ACCENT, edge="white"),
    "existing": _Symbol("^", face="white", edge=INK, zorder=3),
    "reserve": _Symbol("s", face="#0072b2", edge="white"),
    "lost": _Symbol("X", face="black", edge="white", scale=1.5),
    "base": _Symbol("*", face="white", edge=INK, scale=2.4),
    "over": _Symbol("D", face="#c1121f", edge="white", scale=1.25, zorder=5),
    "unclear": _Symbol("s", face="#f2b705", edge=INK),
    "core": _Symbol("o", face="white", edge=INK, scale=0.75, zorder=3),
}
_FULL_SIZE_UP_TO = 150  # markers in a group; more than that shrink
_MOST_COVERED = 0.12  # of a panel, by all the regions' labels
_POINTS_IN_AN_INCH = 72
_LINE_HEIGHT = 9  # points, as are the next two
_LETTER_WIDTH = 3.8
_LABEL_PADDING = 3
_LABELLED_SHARE = 0.01  # of a panel, that a region needs to hold its name
_LABEL_BOX = {"boxstyle": "round,pad=0.2", "facecolor": "white", "alpha": 0.85, "linewidth": 0}
_MOST_AVOIDED = 500  # markers of each group that names keep clear of
# Where a name may stand round its marker, as (right, up), in order of preference.
_SIDES = np.array([(1, 0.6), (-1, 0.6), (1, -0.6), (-1, -0.6), (0, 1), (0, -1), (1, 0), (-1, 0)])
# In printer's points.
_HALF_A_MARKER = 2.5
_HALF_A_LETTER = 2.0
_HALF_A_LINE = 3.0
_GAP = 3
_CUT_OFF_PENALTY = 100  # as bad as this much overlap, in square points


def draw_lines(axes: Any, roads: list[Array], paths: Sequence[Array]) -> list[Any]:
    """Each line is corners × 2, in metres. Returns the keys for the legend."""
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


def draw_regions(axes: Any, regions: Sequence[Region], panel: int, window: Bounds) -> None:
    """Outlines, each with this panel's label in its largest part and in any other with room.

    A label that would cover an earlier one is left out.
    """
    regions = [region for region in regions if region.panel in (None, panel)]
    if not regions:
        return
    rings = outline_rings([region.shape for region in regions])
    axes.add_collection(LineCollection(rings, colors=INK, linewidths=0.5, zorder=2))
    west, south, east, north = window
    least_area = _LABELLED_SHARE * (east - west) * (north - south)
    labels = [region.labels[panel] if panel < len(region.labels) else "" for region in regions]
    points_in_a_metre = axes.get_position().width * WIDTH * _POINTS_IN_AN_INCH / (east - west)
    taken: list[Any] = []
    for region, label in zip(regions, _that_leave_the_map_visible(axes, labels), strict=True):
        if not label or region.shape.is_empty:
            continue
        for part in parts_to_label(region.shape, least_area):
            x, y = label_spot(part)
            is_tiny = part.area < least_area / 4  # the name would hide it, so it goes above
            y = part.bounds[3] if is_tiny else y
            half_width, half_height = _size_of(label) / points_in_a_metre / 2
            box = shapely.box(x - half_width, y - half_height, x + half_width, y + half_height)
            if shapely.intersects(box, taken).any():
                continue
            taken.append(box)
            axes.text(
                x,
                y,
                short(label, 20),
                ha="center",
                va="bottom" if is_tiny else "center",
                fontsize=6.5,
                bbox=_LABEL_BOX,
                zorder=7,
            )


def _size_of(label: str) -> Array:
    """Its width and height in points, roughly."""
    lines = short(label, 20).splitlines()
    width = _LETTER_WIDTH * max(map(len, lines), default=0) + _LABEL_PADDING
    return np.array([width, _LINE_HEIGHT * len(lines)])


def _that_leave_the_map_visible(axes: Any, labels: list[str]) -> list[str]:
    """The labels whole; or only their last lines; or none, if even those would bury the map."""
    width, height = axes.get_position().size * axes.figure.get_size_inches() * _POINTS_IN_AN_INCH
    for texts in (labels, [label.rpartition("\n")[2] for label in labels]):
        covered = sum(_size_of(text).prod() for text in texts)
        if covered <= _MOST_COVERED * width * height:
            return texts
    return [""] * len(labels)


def draw_markers(
    axes: Any, markers: Sequence[Markers], size: float, is_monochrome: bool
) -> list[Any]:
    """`size` is in points, and no group may be empty. Returns the keys for the legend."""
    keys = []
    for group in markers:
        symbol = _SYMBOLS[group.style]
        face = "black" if is_monochrome and symbol.face != "white" else symbol.face
        shrinkage = (_FULL_SIZE_UP_TO / len(group.xy)) ** 0.4
        scale = symbol.scale * min(1, max(0.45, shrinkage))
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


def write_names(axes: Any, markers: Sequence[Markers], window: Bounds, points_wide: float) -> None:
    """Write each name on the side of its marker where it has most room, unless they are too many.

    `points_wide` is the width of the panel, in printer's points.
    """
    named = [
        (name, xy) for group in markers for name, xy in zip(group.names, group.xy, strict=False)
    ]
    if not 0 < len(named) <= MOST_LABELS:
        return
    west, south, east, _ = window
    points_per_metre = points_wide / (east - west)

    def on_page(xy: Array) -> Array:
        return (xy - (west, south)) * points_per_metre

    taken = [
        (*on_page(xy), _HALF_A_MARKER, _HALF_A_MARKER)
        for group in markers
        for xy in group.xy[:_MOST_AVOIDED]
    ]
    for name, xy in named:
        text = short(name, 12)
        half_size = np.array([_HALF_A_LETTER * len(text), _HALF_A_LINE])
        offsets = _SIDES * (half_size + _GAP)
        spots = on_page(xy) + offsets
        best = _clearest_spot(spots, half_size, np.array(taken), points_wide)
        taken.append((*spots[best], *half_size))
        x, y = xy + offsets[best] / points_per_metre
        axes.text(
            x,
            y,
            text,
            ha="center",
            va="center",
            fontsize=6,
            color="black",
            path_effects=HALO,
            zorder=6,
        )


def _clearest_spot(spots: Array, half_size: Array, taken: Array, points_wide: float) -> int:
    """Which of `spots` (spots × 2) gives a name the least overlap with what is already there.

    Each row of `taken` is a box: the x and y of its centre, then half its width and height.
    """
    centres = taken[:, :2]
    half_sizes = taken[:, 2:]
    overlap_sides = (half_size + half_sizes - np.abs(spots[:, None] - centres)).clip(0)
    overlap = overlap_sides.prod(axis=2).sum(axis=1)
    x = spots[:, 0]
    is_cut_off = (x < half_size[0]) | (x > points_wide - half_size[0])
    overlap[is_cut_off] += _CUT_OFF_PENALTY
    return int(overlap.argmin())
