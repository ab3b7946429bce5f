"""What a report is made of, as plain data. The HTML and PDF renderers both draw these."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, Literal


@dataclass(frozen=True)
class Text:
    text: str
    style: Literal["body", "lead", "warning", "note", "code"] = "body"


@dataclass(frozen=True)
class Table:
    """Cells that are numbers get formatted; columns of numbers align right."""

    header: Sequence[str]
    rows: Sequence[Sequence[Any]]
    caption: str = ""


@dataclass(frozen=True)
class Series:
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
    panels: Sequence[Panel]
    caption: str
    columns: int | None = None


@dataclass(frozen=True)
class Layer:
    """A value for each cell of the area.

    With `classes`, values are integer codes that it names, and negative where there is none.
    `numbered` classes are compact, and get their names written on the map.
    """

    title: str
    values: Any
    classes: dict[int, str] | None = None
    limits: tuple[float, float] | None = None
    ordered: bool = False
    numbered: bool = False


@dataclass(frozen=True)
class Markers:
    label: str
    xy: Any
    style: Literal["site", "existing", "reserve", "lost"] = "site"
    names: Sequence[str] = ()


@dataclass(frozen=True)
class Map:
    """One map for each layer, or the plain base map if there is none.

    `markers=None` stands for the report's own sites and samples. `window` is west, south, east
    and north.
    """

    layers: Sequence[Layer]
    caption: str
    markers: Sequence[Markers] | None = None
    paths: Sequence[Any] = ()
    window: tuple[float, float, float, float] | None = None
    monochrome: bool = False
    small: bool = False


Block = Text | Table | Chart | Map


@dataclass(frozen=True)
class Section:
    title: str
    blocks: Sequence[Block]


@dataclass(frozen=True)
class Report:
    kind: str
    title: str
    facts: dict[str, str]
    sections: Sequence[Section]
    markers: Sequence[Markers] = ()
