"""Draws a report's map of one field as SVG, in the layout of `maps`.

A farm has hundreds of these, and a template draws one many times faster than matplotlib does.
Lengths on the page are printer's points, from the top left corner of the panel.
"""

import base64
import textwrap
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.colors import to_hex

from sampler.content import Layer, Map, Markers
from sampler.core.arrays import Array
from sampler.files.frames import Bounds
from sampler.measures import scale_bar
from sampler.reports.figures import backdrop, map_layout
from sampler.reports.figures.backdrop import View
from sampler.reports.figures.colour_scale import LEVEL_COLOUR
from sampler.reports.figures.ground import encoded
from sampler.reports.figures.lettering import Label, marker_names, region_labels, size_of
from sampler.reports.figures.map_layers import (
    MOST_IN_LEGEND,
    Painting,
    level_label,
    paint_base,
    paint_layer,
)
from sampler.reports.figures.map_symbols import SYMBOLS, symbol_scale
from sampler.reports.figures.style import POINTS_IN_AN_INCH, WIDTH, short
from sampler.reports.html import bundled_template
from sampler.survey.model import Survey
from sampler.text import printable

_COLOUR_BAR_STOPS = np.linspace(0, 1, 9)
_LEAST_PIXELS = 400  # along a picture's side, so that a viewer's smoothing does not blur the cells
_KEY_WIDTH = 24  # points for a symbol in the legend, and for the gap after its name
_KEY_LETTER_WIDTH = 4


def draw_field_map(block: Map, field: Survey, families: Sequence[str]) -> bytes:
    """A panel for each layer, or else the base map. `families` are the fonts to try."""
    markers = [group for group in block.markers or () if len(group.xy)]
    window = map_layout.window_of(block, field, markers)
    layers: list[Layer | None] = [*block.layers] or [None]  # None stands for the base map
    layout = map_layout.lay_out(block, len(layers), window)
    view = backdrop.view_of(field, window, map_layout.PIXELS // layout.cols)
    page = _PanelPage(window, layout.width * POINTS_IN_AN_INCH)
    is_alone = layout.cols == 1
    figure_width = WIDTH * POINTS_IN_AN_INCH
    figure_height = layout.figure_height * POINTS_IN_AN_INCH

    panels = []
    scales = []
    keys: list[dict[str, Any]] = [
        {"label": short(group.label), "symbol": _symbol(group, is_alone)} for group in markers
    ]
    roads = backdrop.road_lines(field, window)
    if len(roads):
        keys.append({"label": "Road", "line": "#555"})
    for number, layer in enumerate(layers):
        left, bottom, _, height = layout.box(number)
        painting = paint_base(field, view) if layer is None else paint_layer(view, layer)
        scales.append(painting.scale)
        regions = [region for region in block.regions if region.panel in (None, number)]
        labels = region_labels(regions, number, window, page.width)
        has_class_legend = layer is not None and len(painting.keys) <= MOST_IN_LEGEND
        if layer is None:
            keys += [{"label": name, "colour": colour} for name, colour in painting.keys]
        title = layer.title if layer else ""
        panels.append(
            {
                "corner": (left * figure_width, (1 - bottom - height) * figure_height),
                "title": short(title, map_layout.TITLE_CHARACTERS // layout.cols),
                "notice": layer.notice.splitlines() if layer else [],
                "picture": _picture(painting, view, page),
                "colour_bar": _colour_bar(painting),
                "classes": _class_keys(painting) if has_class_legend else [],
                "outlines": page.path(backdrop.outline_rings([own.shape for own in regions])),
                "labels": [page.label(own) for own in labels],
            }
        )
    if label := level_label(scales):
        keys.append({"label": label, "line": LEVEL_COLOUR})
    names = marker_names(markers, window, page.width) if is_alone else []
    bar_metres, bar_label = scale_bar((window[2] - window[0]) / 4)
    east, north = map_layout.northward(field, window)
    svg = bundled_template("field-map.svg").render(
        figure_width=figure_width,
        figure_height=figure_height,
        families=families,
        level_colour=LEVEL_COLOUR,
        width=page.width,
        height=layout.height * POINTS_IN_AN_INCH,
        panels=panels,
        roads=page.path(roads),
        markers=[(_symbol(group, is_alone), page.at(group.xy).tolist()) for group in markers],
        names=[page.label(name) for name in names],
        bar=bar_metres * page.points_per_metre,
        bar_label=bar_label,
        north_degrees=np.degrees(np.arctan2(east, north)),
        keys=_in_a_row(keys, figure_width),
    )
    return printable(svg).encode()


@dataclass(frozen=True)
class _PanelPage:
    """Turns metres in the window into points on a panel of this `width`."""

    window: Bounds
    width: float

    @property
    def points_per_metre(self) -> float:
        west, _, east, _ = self.window
        return self.width / (east - west)

    def at(self, xy: Any) -> Array:
        west, _, _, north = self.window
        return ((np.asarray(xy) - (west, north)) * (1, -1) * self.points_per_metre).round(2)

    def path(self, lines: Sequence[Array]) -> str:
        return "".join("M" + " ".join(map(str, self.at(line).ravel().tolist())) for line in lines)

    def label(self, label: Label) -> dict[str, Any]:
        centre = self.at((label.x, label.y)).tolist()
        return {"centre": centre, "lines": label.text.splitlines(), "size": size_of(label.text)}


def _picture(painting: Painting, view: View, page: _PanelPage) -> dict[str, Any]:
    west, south, east, north = view.bounds
    top_left, bottom_right = page.at([(west, north), (east, south)])
    pixels = (255 * painting.colours[..., :3]).round().astype(np.uint8)
    repeats = max(1, _LEAST_PIXELS // max(view.cells.shape))
    pixels = pixels.repeat(repeats, axis=0).repeat(repeats, axis=1)
    content = base64.b64encode(encoded(pixels, "png")).decode()
    return {"corner": top_left, "size": bottom_right - top_left, "png": content}


def _colour_bar(painting: Painting) -> dict[str, Any] | None:
    """The bar's colours and ticks, each with its share of the way from the lowest value."""
    if painting.scale is None:
        return None
    scale = painting.scale
    colours = map(to_hex, scale.mappable.cmap(_COLOUR_BAR_STOPS))
    return {
        "label": short(painting.label),
        "stops": list(zip(_COLOUR_BAR_STOPS, colours, strict=True)),
        "ticks": [(scale.share(tick.value), tick.is_level, tick.text) for tick in scale.ticks()],
        "levels": [scale.share(level) for level in scale.levels.values()],
        "beyond": scale.beyond_the_ends(),
    }


def _class_keys(painting: Painting) -> list[tuple[list[str], str]]:
    """Each class's name, as lines, and its colour."""
    return [(textwrap.wrap(short(name, 24), 12), colour) for name, colour in painting.keys]


def _symbol(group: Markers, is_alone: bool) -> dict[str, Any]:
    scale = symbol_scale(group)
    size = scale * (4.6 if is_alone else 3.2)
    return SYMBOLS[group.style]._asdict() | {"radius": size / 2, "edge_width": scale / 2}


def _in_a_row(keys: list[dict[str, Any]], figure_width: float) -> list[dict[str, Any]]:
    """The keys of the legend, each with the `left` that centres the whole row."""
    widths = [_KEY_WIDTH + _KEY_LETTER_WIDTH * len(key["label"]) for key in keys]
    lefts = (figure_width - sum(widths)) / 2 + np.cumsum([0, *widths])
    return [key | {"left": left} for key, left in zip(keys, lefts, strict=False)]
