"""What a report is made of, as plain data. The HTML and PDF renderers both draw these."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

Mark = Literal["over", "unclear"]


@dataclass(frozen=True)
class Text:
    """One paragraph, or with the style `code` a listing."""

    text: str
    style: Literal["body", "lead", "warning", "note", "code"] = "body"


@dataclass(frozen=True)
class Table:
    """Cells that are numbers get formatted; columns of numbers align right.

    `marks` has the cells that stand out, by their row and column.
    """

    header: Sequence[str]
    rows: Sequence[Sequence[Any]]
    caption: str = ""
    marks: Mapping[tuple[int, int], Mark] = field(default_factory=dict)


@dataclass(frozen=True)
class Series:
    """One set of values in a panel. `band` is the lower and upper limit at each `x`."""

    label: str
    x: Any
    y: Any
    style: Literal["line", "marked", "points", "bars", "dashed", "area"] = "line"
    band: tuple[Any, Any] | None = None


@dataclass(frozen=True)
class Panel:
    """One pair of axes. `levels` and `marks` are labelled horizontal and vertical lines."""

    x_label: str
    y_label: str
    series: Sequence[Series]
    levels: dict[str, float] = field(default_factory=dict)
    marks: dict[str, float] = field(default_factory=dict)
    from_zero: bool = False


@dataclass(frozen=True)
class Chart:
    """Panels under one caption. Without `columns`, their number decides how many share a row."""

    panels: Sequence[Panel]
    caption: str
    columns: int | None = None


@dataclass(frozen=True)
class Layer:
    """A value for each cell of the area.

    With `classes`, values are integer codes that it names, and negative where there is none.
    `numbered` classes are compact, and get their names written on the map. `ordered` classes
    are coloured as a scale. `limits` are the ends of the colour scale for numbers, and `unit` is
    written along it. A `notice` is written across the map itself. With `polygons`, there is a
    value for each of them instead of each cell. `levels` are labelled values to mark on the colour
    scale, such as a threshold.
    """

    title: str
    values: Any
    classes: dict[int, str] | None = None
    limits: tuple[float, float] | None = None
    ordered: bool = False
    numbered: bool = False
    unit: str = ""
    notice: str = ""
    polygons: Any = None
    levels: dict[str, float] = field(default_factory=dict)


@dataclass(frozen=True)
class Markers:
    """Points that share a symbol and a legend entry. `xy` is (points, 2), in metres."""

    label: str
    xy: Any
    style: Literal[
        "site", "existing", "reserve", "lost", "core", "zone", "base", "over", "unclear"
    ] = "site"
    names: Sequence[str] = ()


@dataclass(frozen=True)
class Region:
    """A shapely polygon to outline, in metres. Each panel writes its own of `labels` in it.

    It is drawn on every panel, unless it belongs to one `panel`.
    """

    shape: Any
    labels: Sequence[str] = ()
    panel: int | None = None


@dataclass(frozen=True)
class Map:
    """One map for each layer, or the plain base map if there is none.

    `markers=None` stands for the report's own sites and samples. `window` is west, south, east
    and north. `paths` are lines to draw, such as each day's route. On a farm, a map may be of the
    one `field` with that number, and its layers then have that field's cells. A map that
    `continues_pairs` follows figures of two panels, so a lone panel keeps their size.
    """

    layers: Sequence[Layer]
    caption: str
    markers: Sequence[Markers] | None = None
    paths: Sequence[Any] = ()
    window: tuple[float, float, float, float] | None = None
    monochrome: bool = False
    small: bool = False
    regions: Sequence[Region] = ()
    field: int | None = None
    continues_pairs: bool = False


@dataclass(frozen=True)
class Explorer:
    """A map to pan and zoom, for HTML alone. It shows the base map, or one of the `layers`.

    `details` has for each group of `markers` a table, with a row for each point.
    """

    layers: Sequence[Layer]
    markers: Sequence[Markers]
    details: Sequence[Table]
    regions: Sequence[Region] = ()
    starts_on_the_base: bool = False


Block = Text | Table | Chart | Map


@dataclass(frozen=True)
class Section:
    """A heading and the blocks under it."""

    title: str
    blocks: Sequence[Block]
    starts_a_page: bool = False


@dataclass(frozen=True)
class Report:
    """A whole document.

    `kind` names the sort of report, such as "Soil map". `facts` are the labelled figures at its
    head. `markers` go on every map that has none of its own. An `explorer` follows the first
    section.
    """

    kind: str
    title: str
    facts: dict[str, str]
    sections: Sequence[Section]
    markers: Sequence[Markers] = ()
    explorer: Explorer | None = None
