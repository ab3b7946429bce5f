"""What fills a map's panel: the base map, or a layer with its colour bar or legend.

Where a `view` is None, the area is a list of places and not a grid.
"""

from pathlib import PurePosixPath
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection
from matplotlib.colors import LinearSegmentedColormap, ListedColormap, Normalize
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from sampler.content import Layer
from sampler.core.arrays import Array
from sampler.files.basemap.pictures import grid_over
from sampler.files.frames import Bounds
from sampler.reports.figures import backdrop
from sampler.reports.figures.backdrop import View
from sampler.reports.figures.ground import Ground
from sampler.reports.figures.style import HALO, MOST_LABELS, WIDTH, short
from sampler.survey.model import Survey

_MOST_IN_LEGEND = 14
_LAND = LinearSegmentedColormap.from_list("land", ["#a9c8ae", "#e6e3bd", "#dcc29b", "#b79b86"])
_PLAIN_LAND = [0.83, 0.88, 0.8]  # red, green and blue
_NO_VALUE = (0.85, 0.85, 0.85, 1)  # red, green, blue and opacity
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
    """For the field: the imagery or else the ground in greys, and the overlays. Returns keys."""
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


def _draw_coloured_base(axes: Any, survey: Survey, view: View) -> list[Any]:
    """Tinted by a covariate, with relief if that is the elevation, and dull beyond reach."""
    colours = np.full((*view.cells.shape, 3), _PLAIN_LAND)
    if variable := backdrop.base_variable(survey):
        values = view.image(survey.values[variable.row])
        scale = ScalarMappable(Normalize(*colour_limits(values)), _LAND)
        colours = scale.to_rgba(values)[..., :3]
        if variable.name == survey.elevation:
            brightness = 0.93 + 0.17 * backdrop.relief(values)
            colours = (colours * brightness[..., None]).clip(0, 1)
        _draw_colour_bar(axes, scale, variable.name)
    is_unreachable = (view.cells >= 0) & ~survey.reachable[view.cells]
    colours[is_unreachable] = 0.45 * colours[is_unreachable] + 0.25  # towards a middle grey
    colours[view.cells < 0] = _WHITE
    _show(axes, view, colours)
    if is_unreachable.any():
        return [Patch(color="#9a9d92", label="Cannot be reached")]
    return []


def draw_layer(axes: Any, survey: Survey, view: View | None, layer: Layer) -> None:
    """Numbers get a colour bar, and classes their names if they are few. No value is grey."""
    values = layer.values.astype(float) if view is None else view.image(layer.values)
    if layer.classes is None:
        low, high = layer.limits or colour_limits(values)
        scale = ScalarMappable(Normalize(low, high), "YlGnBu")
        _draw_colour_bar(axes, scale)
    else:
        codes = list(layer.classes)
        names = list(layer.classes.values())
        palette = _palette(len(codes), layer.ordered)
        scale = ScalarMappable(Normalize(-0.5, len(palette) - 0.5), ListedColormap(palette))
        # From here on, a value is its class's index in the palette.
        values = np.where(values >= 0, np.searchsorted(codes, values), np.nan)
        if layer.numbered and view is not None and len(codes) <= MOST_LABELS:
            _write_class_names(axes, view, values, names)
        elif 0 < len(codes) <= _MOST_IN_LEGEND:
            _draw_class_legend(axes, palette, names)

    colours = scale.to_rgba(values)
    colours[np.isnan(values)] = _NO_VALUE
    if view is None:
        x, y = survey.xy(slice(None)).T
        axes.scatter(x, y, c=colours, s=14, edgecolors="#7b8890", linewidths=0.2)
    else:
        colours[view.cells < 0] = _WHITE
        _show(axes, view, colours)


def _show(axes: Any, view: View, image: Array, **options: Any) -> None:
    west, south, east, north = view.bounds
    axes.imshow(image, extent=(west, east, south, north), interpolation="nearest", **options)


def colour_limits(values: Array) -> tuple[float, float]:
    """The ends of a colour scale: the middle 99 % of the values, and never a single point."""
    known = values[np.isfinite(values)]
    if not known.size:
        return 0, 1
    low, high = np.percentile(known, [0.5, 99.5])
    if high > low:
        return low, high
    return low - 0.5, high + 0.5


def _draw_colour_bar(axes: Any, scale: ScalarMappable, label: str = "") -> None:
    """To the right of the panel. Its gap and thickness are in inches, whatever the panel's size."""
    panel_inches = axes.get_position().width * WIDTH
    gap = 0.08 / panel_inches
    thickness = 0.11 / panel_inches
    bar = axes.figure.colorbar(scale, cax=axes.inset_axes((1 + gap, 0.08, thickness, 0.84)))
    bar.set_label(short(label))
    bar.outline.set_linewidth(0.4)
    bar.locator = MaxNLocator(6)


def _palette(classes: int, is_ordered: bool) -> Array:
    """A row of red, green, blue and opacity for each class. Very many classes share colours."""
    size = max(classes, 1)
    if is_ordered:
        return colormaps["YlGnBu"](np.linspace(0.1, 0.85, size))
    sets = {"Set3": 12, "tab20": 20, "tab20b": 20}
    colours = np.vstack([colormaps[name](range(length)) for name, length in sets.items()])
    is_coloured = np.ptp(colours[:, :3], axis=1) > 0.05  # grey means no class
    colours = colours[is_coloured]
    return colours[np.arange(size) % len(colours)]


def _draw_class_legend(axes: Any, palette: Array, names: list[str]) -> None:
    keys = [
        Patch(color=colour, label=short(name, 11))
        for colour, name in zip(palette, names, strict=True)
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


def _write_class_names(axes: Any, view: View, image: Array, names: list[str]) -> None:
    """Each at the centre of its class's pixels. `image` holds indexes into `names`."""
    west, south, east, north = view.bounds
    for index, name in enumerate(names):
        pixels = np.argwhere(image == index)
        if not len(pixels):
            continue
        down, across = (pixels.mean(axis=0) + 0.5) / image.shape
        x = west + across * (east - west)
        y = north - down * (north - south)
        axes.text(x, y, name, ha="center", va="center", fontsize=6, path_effects=HALO, zorder=6)
