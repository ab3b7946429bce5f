"""The data of the HTML report's map that pans and zooms. `templates/explorer.js` draws it.

Positions are metres right and down from the window's north-west corner.
"""

import base64
import io
from typing import Any

import numpy as np
from matplotlib.colors import to_hex
from PIL import Image, ImageDraw

from sampler.content import Explorer, Markers, Table
from sampler.core.arrays import Array
from sampler.files.frames import Bounds
from sampler.measures import shown
from sampler.reports.figures import backdrop
from sampler.reports.figures.map_layers import MOST_IN_LEGEND, Painting, paint_base, paint_layer
from sampler.reports.figures.map_layout import window_round
from sampler.survey.model import Survey
from sampler.text import cell_in_words, figure

_PIXELS = 900
_MOST_FULL_COLOUR_PIXELS = 10_000  # a larger picture is worth the time that a palette takes
_MOST_LAYERS = 12
_MOST_POINTS = 5000  # in a group
_MOST_CORNERS = 200  # in a line
_PLACE_RADIUS = 5  # pixels
_PLACE_COLOUR = (0.75, 0.79, 0.82, 1)
_RAMP_STOPS = 9


def explorer_data(explorer: Explorer, survey: Survey) -> dict[str, Any]:
    """Everything that the script needs, with the layers as embedded pictures."""
    groups = [pair for pair in zip(explorer.markers, explorer.details, strict=True) if pair[1].rows]
    window = window_round(survey.bounds, [markers for markers, _ in groups])
    west, south, east, north = window
    view = backdrop.view_of(survey, window, _PIXELS) if survey.grid else None
    base = paint_base(survey, view) if view else Painting(np.full((survey.size, 4), _PLACE_COLOUR))
    layers = [_layer("Base map", base, survey, window)]
    for layer in explorer.layers[:_MOST_LAYERS]:
        layers.append(_layer(layer.title, paint_layer(view, layer), survey, window))
    left, bottom, right, top = view.bounds if view else window
    shapes = [field.shape for field in survey.fields] + [
        region.shape for region in explorer.regions
    ]
    lines = backdrop.road_lines(survey, window) + (backdrop.outline_rings(shapes) if shapes else [])
    return {
        "units": [shown().length, shown().far],
        "size": [east - west, north - south],
        "picture": [left - west, north - top, right - left, top - bottom],
        "layers": layers,
        "first": 0 if explorer.starts_on_the_base else min(1, len(layers) - 1),
        "lines": [_on_the_page(_thinned(line), window) for line in lines],
        "groups": [_group(markers, details, window) for markers, details in groups],
    }


def _layer(title: str, painting: Painting, survey: Survey, window: Bounds) -> dict[str, Any]:
    pixels = (255 * painting.colours[..., :3]).round().astype(np.uint8)
    image = Image.fromarray(pixels) if survey.grid else _as_discs(survey, pixels, window)
    buffer = io.BytesIO()
    if image.width * image.height > _MOST_FULL_COLOUR_PIXELS:
        image = image.quantize(256, Image.Quantize.MAXCOVERAGE)
    image.save(buffer, "png", compress_level=3)
    layer: dict[str, Any] = {
        "title": title,
        "image": f"data:image/png;base64,{base64.b64encode(buffer.getvalue()).decode()}",
        "keys": painting.keys if len(painting.keys) <= MOST_IN_LEGEND else [],
    }
    if scale := painting.scale:
        layer["ramp"] = {
            "colours": [
                to_hex(scale.mappable.cmap(share)) for share in np.linspace(0, 1, _RAMP_STOPS)
            ],
            "ends": [
                f"{figure(end)} ({beyond})" if beyond else figure(end)
                for end, beyond in zip(
                    (scale.low, scale.high), scale.beyond_the_ends(), strict=True
                )
            ],
            "unit": painting.label,
        }
    return layer


def _as_discs(survey: Survey, colours: Array, window: Bounds) -> Image.Image:
    """A picture of the window, with a disc for each of a list of places."""
    west, south, east, north = window
    per_metre = _PIXELS / max(east - west, north - south)
    size = (round((east - west) * per_metre), round((north - south) * per_metre))
    image = Image.new("RGB", size, "white")
    pen = ImageDraw.Draw(image)
    centres = per_metre * np.array(_on_the_page(survey.xy(slice(None)), window))
    for centre, colour in zip(centres, colours.tolist(), strict=True):
        pen.ellipse([*(centre - _PLACE_RADIUS), *(centre + _PLACE_RADIUS)], tuple(colour))
    return image


def _thinned(line: Array) -> Array:
    return line[np.unique(np.linspace(0, len(line) - 1, _MOST_CORNERS).round().astype(int))]


def _on_the_page(xy: Array, window: Bounds) -> list[list[float]]:
    west, _, _, north = window
    return list(((xy - (west, north)) * (1, -1)).round(2).tolist())


def _group(markers: Markers, details: Table, window: Bounds) -> dict[str, Any]:
    """A group of points for the script. The first cell of a point's details is its name."""
    label = markers.label
    if len(markers.xy) > _MOST_POINTS:
        label += f" (the first {_MOST_POINTS:,})"
    return {
        "label": label,
        "style": markers.style,
        "xy": _on_the_page(markers.xy[:_MOST_POINTS], window),
        "header": list(details.header),
        "rows": [[cell_in_words(cell) for cell in row] for row in details.rows[:_MOST_POINTS]],
    }
