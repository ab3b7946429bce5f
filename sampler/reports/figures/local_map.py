"""The maps of the field sheets, as SVG: round a site, or of a zone or a field.

They are drawn from templates, not by matplotlib, so that a thousand cards take seconds.
"""

import base64
from collections.abc import Sequence
from itertools import cycle
from typing import Any, Literal, NamedTuple

import numpy as np

from sampler.content import Markers
from sampler.core.arrays import Array
from sampler.files.basemap.pictures import grid_over
from sampler.files.frames import Bounds
from sampler.measures import scale_bar
from sampler.reports.figures import backdrop
from sampler.reports.figures.ground import Ground, encoded
from sampler.reports.html import bundled_template

_SIDE = 200  # in the units of `local-map.svg`
_BACKDROP_PIXELS = 80
_IMAGERY_PIXELS = 320
_ZONE_GREYS = ("#c8c8c8", "#f4f4f4", "#9e9e9e", "#e0e0e0", "#b2b2b2")
_MOST_SYMBOLS = 40  # of each group of markers


class Sketch(NamedTuple):
    """What a small map shows within `reach` metres of its `centre`, which may be a site.

    `walks` are each a set of cores in order. `outlines` are polygons. So are `zones`, which are
    filled in greys in place of the ground, unless there is imagery.
    """

    centre: Array
    reach: float
    markers: Sequence[Markers]
    is_on_a_site: bool = True
    walks: Sequence[Array] = ()
    outlines: Sequence[Any] = ()
    zones: Sequence[Any] = ()


def round_shape(shape: Any, **contents: Any) -> Sketch:
    """A sketch that holds a whole field or zone, above the strip for the scale."""
    west, south, east, north = shape.bounds
    reach = 0.6 * max(east - west, north - south)
    centre = np.array([west + east, south + north]) / 2 - (0, 0.08 * reach)
    return Sketch(centre, reach, is_on_a_site=False, **contents)


def local_map(ground: Ground, sketch: Sketch, side: int = _SIDE) -> bytes:
    """A north-up map for black-and-white print, `side` units wide with letters 11 units high."""
    survey = ground.survey
    centre = sketch.centre
    reach = sketch.reach
    window = (*(centre - reach), *(centre + reach))
    scale = side / (2 * reach)

    def on_page(xy: Any) -> Array:
        return ((np.asarray(xy) - centre) * [scale, -scale] + side / 2).round(1)

    def as_points(line: Array) -> str:
        return " ".join(map(str, on_page(line).ravel().tolist()))

    def as_path(shapes: Sequence[Any]) -> str:
        return "".join(f"M{as_points(ring)}z" for ring in backdrop.outline_rings(shapes))

    picture = None
    if drawn := _picture(ground, sketch, window, side):
        (west, south, east, north), content = drawn
        top_left, bottom_right = on_page([(west, north), (east, south)])
        picture = (*top_left, *(bottom_right - top_left).round(1), content)
    symbols = []
    for group in sketch.markers:
        for marker in _nearest_in_view(group.xy, sketch, _MOST_SYMBOLS * (side // _SIDE) ** 2):
            x, y = on_page(group.xy[marker])
            name = group.names[marker] if group.names else ""
            symbols.append((group.style, x, y, name))
    bar_metres, bar_label = scale_bar(0.7 * reach * _SIDE / side)
    svg = bundled_template("local-map.svg").render(
        side=side,
        ground=picture,
        has_imagery=ground.has_imagery,
        overlays=[as_points(line) for line in ground.overlay_lines(window)],
        landmarks=on_page(ground.overlay_points(window)).tolist(),
        roads=[as_points(line) for line in backdrop.road_lines(survey, window)],
        outlines=as_path(sketch.outlines) if sketch.outlines else "",
        zones=[(as_path([zone]), grey) for zone, grey in zip(sketch.zones, cycle(_ZONE_GREYS))],
        walks=[(as_points(walk), on_page(walk).tolist()) for walk in sketch.walks],
        symbols=symbols,
        is_on_a_site=sketch.is_on_a_site,
        bar=round(bar_metres * scale, 1),
        scale=bar_label,
    )
    return str(svg).encode()


def _picture(
    ground: Ground, sketch: Sketch, window: Bounds, side: int
) -> tuple[Bounds, str] | None:
    """What the picture of the ground covers, and its content as a `data:` address."""
    survey = ground.survey
    kind: Literal["png", "jpeg"]
    if ground.has_imagery:
        bounds = window
        kind = "jpeg"
        pixels = ground.picture(grid_over(survey.crs, window, _IMAGERY_PIXELS * side // _SIDE))
    elif survey.grid and not sketch.zones:
        view = backdrop.view_of(survey, window, _BACKDROP_PIXELS * side // _SIDE)
        bounds = view.bounds
        kind = "png"
        greys = backdrop.grey_image(survey, view, enlarge=4 if side == _SIDE else 2)
        pixels = (255 * greys).astype(np.uint8)
    else:
        return None
    return bounds, f"data:image/{kind};base64,{base64.b64encode(encoded(pixels, kind)).decode()}"


def _nearest_in_view(xy: Array, sketch: Sketch, most: int) -> Array:
    """The rows of `xy` to draw, nearest first: those clear of the edge, but for the site itself."""
    distance = np.abs(xy - sketch.centre).max(axis=1)  # along the farther axis: the map is square
    is_in_view = distance < 0.97 * sketch.reach
    in_view = np.flatnonzero(is_in_view & ((distance > 0) | (not sketch.is_on_a_site)))
    nearest_first = in_view[np.argsort(distance[in_view], kind="stable")]
    return nearest_first[:most]
