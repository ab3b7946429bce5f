"""What fills a map's panel: the base map, or a layer with its colour bar or legend.

Where a `view` is None, the area is a list of places and not a grid.
"""

import textwrap
from collections.abc import Sequence
from pathlib import PurePosixPath
from typing import Any, NamedTuple

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.colors import LinearSegmentedColormap, to_rgba_array
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from sampler.content import Layer
from sampler.core.arrays import Array
from sampler.core.compute.spilling import extremes_of
from sampler.files.basemap.pictures import grid_over
from sampler.files.frames import Bounds
from sampler.palette import class_colours
from sampler.reports.figures import backdrop
from sampler.reports.figures.backdrop import View
from sampler.reports.figures.colour_scale import LEVEL_COLOUR, ColourScale, colour_limits
from sampler.reports.figures.ground import Ground
from sampler.reports.figures.style import HALO, MOST_LABELS, WIDTH, short
from sampler.survey.model import Survey

MOST_IN_LEGEND = 14
_DERIVED_UNITS = {"slope": "degrees", "plan_curvature": "1/m", "profile_curvature": "1/m"}
_LAND = LinearSegmentedColormap.from_list("land", ["#a9c8ae", "#e6e3bd", "#dcc29b", "#b79b86"])
_PLAIN_LAND = [0.83, 0.88, 0.8, 1]  # red, green, blue and opacity
_NO_VALUE = (0.85, 0.85, 0.85, 1)
_WHITE = 1
_OVERLAY = "#6a1b9a"
_IMAGERY_PIXELS = 1100
_GREY_PIXELS = 600
_GAPS_WORTH_A_KEY = 0.001  # of the picture
_POSSIBLE_PLACE = "#9aa5ac"


def draw_base(axes: Any, survey: Survey, view: View | None) -> list[Any]:
    """The ground under the sites. Returns the keys that it needs in the legend."""
    if view is None:
        x, y = survey.xy(slice(None)).T
        axes.plot(x, y, ".", color=_POSSIBLE_PLACE, markersize=2.5)
        key = Line2D(
            [], [], marker=".", color=_POSSIBLE_PLACE, linestyle="", label="Possible place"
        )
        return [key]
    return _draw_coloured_base(axes, survey, view)


def draw_ground(axes: Any, ground: Ground, view: View | None, window: Bounds) -> list[Any]:
    """Draw a field sheet's imagery or grey ground, with overlays. Returns the legend's keys."""
    survey = ground.survey
    keys = []
    if ground.has_imagery:
        picture = ground.picture(grid_over(survey.crs, window, _IMAGERY_PIXELS))
        west, south, east, north = window
        axes.imshow(
            picture, extent=(west, east, south, north), alpha=0.75
        )  # paled, for the symbols
    elif view is None:
        keys += draw_base(axes, survey, view)
    else:
        enlarge = max(1, _GREY_PIXELS // max(view.cells.shape))
        _show(axes, view, backdrop.grey_image(survey, view, enlarge), cmap="gray", vmin=0, vmax=1)
        if survey.cost is not None and np.isinf(survey.cost[survey.positions]).any():
            keys.append(Patch(color=str(backdrop.IMPASSABLE_GREY), label="Impassable"))
        if backdrop.narrow_gaps(view).mean() > _GAPS_WORTH_A_KEY:
            keys.append(
                Patch(facecolor="0.84", edgecolor="0.6", hatch="/////", label="Not in the area")
            )
    if lines := ground.overlay_lines(window):
        axes.add_collection(LineCollection(lines, colors=_OVERLAY, linewidths=0.8))
    x, y = ground.overlay_points(window).T
    if len(x):
        axes.plot(x, y, "D", color=_OVERLAY, markersize=2.5)
    if lines or len(x):
        names = ", ".join(PurePosixPath(name).stem for name in ground.scenery.overlays)
        keys.append(Line2D([], [], color=_OVERLAY, linewidth=0.8, label=short(names)))
    return keys


class Painting(NamedTuple):
    """Colours as red, green, blue and opacity, for each pixel of a view or each of some places.

    Numbers have a `scale`, with a `label`. Classes have `keys`: each one's name and colour.
    """

    colours: Array
    scale: ColourScale | None = None
    label: str = ""
    keys: Sequence[tuple[str, str]] = ()


def paint_base(survey: Survey, view: View) -> Painting:
    """The base map: tinted by a covariate, shaded by relief, and dull on closed ground."""
    colours = np.full((*view.cells.shape, 4), _PLAIN_LAND)
    scale = None
    label = ""
    if variable := backdrop.base_variable(survey):
        values = view.image(survey.values[variable.row])
        scale = ColourScale.of(_LAND, extremes_of(values), colour_limits(values))
        colours[..., :3] = scale.mappable.to_rgba(values)[..., :3]
        if variable.name == survey.elevation:
            brightness = 0.93 + 0.17 * backdrop.relief(values)
            colours[..., :3] = (colours[..., :3] * brightness[..., None]).clip(0, 1)
        label = variable.name
        if unit := _DERIVED_UNITS.get(survey.derived.get(variable.name, "")):
            label += f" ({unit})"
    is_unreachable = (view.cells >= 0) & ~survey.reachable[view.cells]
    colours[is_unreachable, :3] = 0.45 * colours[is_unreachable, :3] + 0.25  # towards a middle grey
    colours[view.cells < 0] = _WHITE
    keys = [("Closed to sampling", "#9a9d92")] if is_unreachable.any() else []
    return Painting(colours, scale, label, keys)


def paint_layer(view: View | None, layer: Layer) -> Painting:
    """A layer's colours. Ground without a value is grey, and that outside the area is white."""
    if view is None:
        values = layer.values.astype(float)
        is_outside = np.zeros(len(values), bool)
    elif layer.polygons is None:
        values = view.image(layer.values)
        is_outside = view.cells < 0
    else:
        values = view.image_of_polygons(layer.polygons, layer.values)
        is_outside = np.isnan(values)
    if layer.classes is None:
        limits = layer.limits or _limits_with_levels(values, layer)
        scale = ColourScale.of("YlGnBu", extremes_of(layer.values), limits, layer.levels)
        painting = Painting(scale.mappable.to_rgba(values), scale, layer.unit)
    else:
        palette = class_colours(max(len(layer.classes), 1), layer.ordered)
        values = np.where(values >= 0, values, np.nan)
        positions = np.searchsorted(list(layer.classes), values).clip(max=len(palette) - 1)
        keys = list(zip(layer.classes.values(), palette, strict=False))
        painting = Painting(to_rgba_array(palette)[positions], keys=keys)
    painting.colours[np.isnan(values)] = _NO_VALUE
    painting.colours[is_outside] = _WHITE
    return painting


def _limits_with_levels(values: Array, layer: Layer) -> tuple[float, float]:
    """The usual limits, widened to any level that part of the map exceeds."""
    low, high = colour_limits(values)
    exceeded = [level for level in layer.levels.values() if extremes_of(layer.values)[1] > level]
    return low, max([high, *exceeded])


def level_label(scales: Sequence[ColourScale | None]) -> str:
    """What the legend calls the lines across these colour bars; empty if there are none."""
    labels = [label for scale in scales if scale for label in scale.levels]
    return short(", ".join(dict.fromkeys(labels)), 60)


def _draw_coloured_base(axes: Any, survey: Survey, view: View) -> list[Any]:
    painting = paint_base(survey, view)
    if painting.scale:
        _draw_colour_bar(axes, painting.scale, painting.label)
    _show(axes, view, painting.colours)
    return [Patch(color=colour, label=name) for name, colour in painting.keys]


def draw_layer(axes: Any, survey: Survey, view: View | None, layer: Layer) -> Painting:
    """Draw a layer. Numbers get a colour bar, and classes get their names if they are few."""
    painting = paint_layer(view, layer)
    if painting.scale:
        _draw_colour_bar(axes, painting.scale, painting.label)
    elif layer.numbered and view is not None and len(painting.keys) <= MOST_LABELS:
        _write_class_names(axes, view, layer)
    elif 0 < len(painting.keys) <= MOST_IN_LEGEND:
        _draw_class_legend(axes, painting.keys)
    if view is None:
        x, y = survey.xy(slice(None)).T
        axes.scatter(x, y, c=painting.colours, s=14, edgecolors="#7b8890", linewidths=0.2)
    else:
        _show(axes, view, painting.colours)
    if layer.notice:
        box = {"facecolor": "#fff4d6", "edgecolor": "#b5401f", "linewidth": 0.6, "pad": 2}
        lettering = {"ha": "center", "va": "top", "fontsize": 6.5, "fontweight": "bold"}
        axes.text(
            0.5, 0.97, layer.notice, transform=axes.transAxes, bbox=box, zorder=8, **lettering
        )
    return painting


def _show(axes: Any, view: View, image: Array, **options: Any) -> None:
    west, south, east, north = view.bounds
    # Enlarging takes half the time in single precision, and before greys are turned into colours.
    axes.imshow(
        image.astype(np.float32),
        extent=(west, east, south, north),
        interpolation="nearest",
        interpolation_stage="data",
        **options,
    )


def _draw_colour_bar(axes: Any, scale: ColourScale, label: str = "") -> None:
    """Draw a colour bar to the right of the panel, at a fixed gap and thickness in inches."""
    panel_inches = axes.get_position().width * WIDTH
    gap = 0.08 / panel_inches
    thickness = 0.11 / panel_inches
    bar_axes = axes.inset_axes((1 + gap, 0.08, thickness, 0.84))
    ticks = scale.ticks()
    bar = axes.figure.colorbar(scale.mappable, cax=bar_axes)
    bar.set_ticks([tick.value for tick in ticks], labels=[tick.text for tick in ticks])
    for tick, text in zip(ticks, bar_axes.get_yticklabels(), strict=True):
        if tick.is_level:
            text.set(color=LEVEL_COLOUR, fontweight="bold")
    for level in scale.levels.values():
        bar_axes.axhline(level, color=LEVEL_COLOUR, linewidth=1.4, clip_on=False)
    below, above = scale.beyond_the_ends()
    lettering = {"xycoords": "axes fraction", "textcoords": "offset points", "fontsize": 6}
    if below:
        bar_axes.annotate(below, (0, 0), (0, -5), va="top", **lettering)
    if above:
        bar_axes.annotate(above, (0, 1), (0, 5), va="bottom", **lettering)
    bar.set_label(short(label))
    bar.outline.set_linewidth(0.4)


def _draw_class_legend(axes: Any, named_colours: Sequence[tuple[str, str]]) -> None:
    keys = [
        Patch(color=colour, label=textwrap.fill(short(name, 24), 12))
        for name, colour in named_colours
    ]
    axes.legend(
        handles=keys,
        loc="upper left",
        bbox_to_anchor=(1, 1),
        fontsize=6,
        handlelength=0.9,
        handletextpad=0.4,
        labelspacing=0.2,
        borderaxespad=0.2,
    )


def _write_class_names(axes: Any, view: View, layer: Layer) -> None:
    """Write each class's name at the centre of its pixels."""
    west, south, east, north = view.bounds
    image = view.image(layer.values)
    for code, name in (layer.classes or {}).items():
        pixels = np.argwhere(image == code)
        if not len(pixels):
            continue
        down, across = (pixels.mean(axis=0) + 0.5) / image.shape
        x = west + across * (east - west)
        y = north - down * (north - south)
        axes.text(x, y, name, ha="center", va="center", fontsize=6, path_effects=HALO, zorder=6)
