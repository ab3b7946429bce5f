"""The layers that a table's rows come from: as ranges in one column, or as two columns."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from sampler.core.arrays import Array
from sampler.errors import InputError
from sampler.files.tables.numbers import parse_number
from sampler.files.tables.stated_units import brackets_of
from sampler.files.tables.table import TextTable, bare
from sampler.ledger.tables.columns import Columns
from sampler.ledger.tables.spot_samples import in_their_layers
from sampler.messages import warn
from sampler.spec.depths import SLACK, Depth, parse_depth, unit_in
from sampler.spec.inputs import SampleTable
from sampler.units import centimetres_in, length_symbol

_UNIT = "(cm|mm|m|in|inch|inches|ft)?"
_OF_DEPTH = "(sample|sampling|soil)?(depth|dep|tiefe)?"
_TOP = re.compile(
    rf"{_OF_DEPTH}(top|upper|from|start|starting|begin|min|von){_OF_DEPTH}{_UNIT}|hzdept"
)
_BOTTOM = re.compile(
    rf"{_OF_DEPTH}(bottom|bot|base|lower|to|end|ending|max|bis){_OF_DEPTH}{_UNIT}|hzdepb"
)
_RANGES = re.compile(r"depth|layer|interval|increment|tiefe|schicht|profond|profund|diepte|深度")
# A heading such as "soil depth" names a property of the place, and no sampled layer.
DEPTH_OF_SOMETHING = re.compile(r"soil|root|rock|water|peat|till")
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_OTHER_MONTHS = {"mär": 3, "mrz": 3, "mai": 5, "okt": 10, "dez": 12}
_MONTH_NUMBERS = {name: number for number, name in enumerate(_MONTHS, 1)} | _OTHER_MONTHS


class DepthColumns(NamedTuple):
    """The depth columns: `ends` is one of ranges, or a top and a bottom; `unit` has their units."""

    ends: tuple[int, ...] = ()
    unit: int | None = None


class RowDepths(NamedTuple):
    """Each row's top and bottom in cm (rows × 2), or NaN.

    Where neither the table nor the spec states their unit, they are in an `assumed_unit`.
    """

    cm: Array
    assumed_unit: str = ""

    def layers(self) -> list[Depth | None]:
        """Each row's layer, if it has one."""
        return [Depth(top, bottom) if top < bottom else None for top, bottom in self.cm.tolist()]

    def fitted_to(self, wanted: Sequence[str]) -> "RowDepths":
        """The depths in the unit of a wanted range, if they state no unit and only that one fits.

        Layers of 0–6 and 6–12 fit a target of `0-6 in` as inches, and not as centimetres.
        """
        for text in wanted if self.assumed_unit else ():
            unit = unit_in(text) or "cm"
            in_that_unit = np.round(self.cm * centimetres_in(unit), 4)
            layer = parse_depth(text)
            if layer and _ends_at(in_that_unit, layer) and not _ends_at(self.cm, layer):
                return RowDepths(in_that_unit, unit)
        return self


def _ends_at(cm: Array, layer: Depth) -> bool:
    return bool((np.abs(cm[:, 1] - layer.bottom) <= SLACK).any())


def find_depth_columns(table: TextTable, source: SampleTable, columns: Columns) -> DepthColumns:
    """Find the depth columns: from the spec, else by the usual headings, else by their values."""
    unit = columns.first("depth unit")
    if source.top and source.bottom:
        return DepthColumns((table.column(source.top), table.column(source.bottom)), unit)
    if source.depth:
        return DepthColumns((table.column(source.depth),), unit)
    headings = {
        column: bare(heading)
        for column, heading in enumerate(table.header)
        if columns.meanings.get(column) not in ("ignored", "depth unit")
    }
    tops = [column for column, heading in headings.items() if _TOP.fullmatch(heading)]
    bottoms = [column for column, heading in headings.items() if _BOTTOM.fullmatch(heading)]
    if tops and bottoms:
        return DepthColumns((tops[0], bottoms[0]), unit)
    of_depth = [column for column, heading in headings.items() if _RANGES.search(heading)]
    for column in of_depth:
        if any(parse_depth(text) or range_behind_a_date(text) for text in table.distinct(column)):
            return DepthColumns((column,), unit)
    sampled = [column for column in of_depth if not DEPTH_OF_SOMETHING.search(headings[column])]
    if len(sampled) == 2 and _are_tops_and_bottoms(table, *sampled):
        return DepthColumns(tuple(sampled), unit)
    if source.layers and (single := sampled or tops):
        return DepthColumns((single[0],), unit)
    return DepthColumns()


def _are_tops_and_bottoms(table: TextTable, first: int, second: int) -> bool:
    """Whether `first` is always above `second`, and a layer starts at 0 or where another ends."""
    tops, bottoms = np.abs(_ends_as_numbers(table, (first, second))).T
    is_whole = np.isfinite(tops + bottoms)
    are_stacked = np.isin(tops[is_whole], [0, *bottoms[is_whole]]).any()
    return bool(are_stacked and (tops < bottoms)[is_whole].all())


def read_depths(table: TextTable, source: SampleTable, columns: DepthColumns) -> RowDepths:
    """Read each row's layer. The unit comes from its cell, the spec, heading or row; else cm."""
    if not columns.ends:
        if source.layers:
            raise InputError(f"{table.name} has no depths for `layers`; name them with `depth`")
        return RowDepths(np.full((len(table.rows), 2), np.nan))
    units = _units(table, source, columns)
    if len(columns.ends) == 1:
        depths = _from_ranges(table, columns.ends[0], units)
    else:
        depths = _from_two_columns(table, columns.ends, units)
    if source.layers:
        return RowDepths(in_their_layers(table, columns.ends[0], depths.cm, units, source.layers))
    return depths


def depth_as_written(table: TextTable, source: SampleTable, columns: DepthColumns, row: int) -> str:
    """A spot sample's own depth, in a form that no spreadsheet takes for a date."""
    ends = dict.fromkeys(filter(None, (table.rows[row][column] for column in columns.ends)))
    text = "–".join(ends).replace("-", "–")
    if not text[-1:].isdigit():
        return text
    return f"{text} {_units(table.keep([row]), source, columns)[0] or 'cm'}"


def layer_tops(
    table: TextTable, source: SampleTable, columns: DepthColumns, assumed_unit: str
) -> list[float | None]:
    """Each row's top in cm, even if it has no bottom, as in `15+`; None if it has no top."""
    if not columns.ends:
        return [None] * len(table.rows)
    numbers = [re.search(r"[0-9]+([.,][0-9]+)?", text) for text in table.texts(columns.ends[0])]
    return [
        float(number[0].replace(",", ".")) * centimetres_in(unit or assumed_unit or "cm")
        if number
        else None
        for number, unit in zip(numbers, _units(table, source, columns), strict=True)
    ]


def _units(table: TextTable, source: SampleTable, columns: DepthColumns) -> list[str]:
    in_the_headings = (_stated_unit(table, end) for end in columns.ends[::-1])
    stated = next(filter(None, in_the_headings), "")
    for_all = source.depth_unit or stated
    if for_all or columns.unit is None:
        return [for_all] * len(table.rows)
    return [length_symbol(text) or "" for text in table.texts(columns.unit)]


def _stated_unit(table: TextTable, column: int) -> str | None:
    """A column's unit of length: from the units row, or the heading's brackets or last word."""
    heading = table.header[column]
    texts = [table.units[column]] if table.units else []
    texts += [word for text in brackets_of(heading) for word in text.split()[:1]]  # as "m bgl"
    texts += re.split(r"[\s_.,]+", heading)[1:][-1:]
    return next(filter(None, map(length_symbol, texts)), None)


def _ends_as_numbers(table: TextTable, ends: tuple[int, ...]) -> Array:
    texts = [table.texts(column) for column in ends]
    number_of = {
        text: parse_number(text.replace(",", "."), ".") for column in texts for text in set(column)
    }
    return np.array([[number_of[text] for text in column] for column in texts], dtype=float).T


def _from_two_columns(table: TextTable, ends: tuple[int, ...], units: list[str]) -> RowDepths:
    numbers = _ends_as_numbers(table, ends)
    whole = numbers[np.isfinite(numbers).all(axis=1)]
    if len(whole) and (whole <= 0).all() and (whole[:, 0] > whole[:, 1]).all():
        warn(
            "negative-depths",
            f"{table.name}: the depths are negative, and are read as depths below the surface.",
        )
        numbers = np.abs(numbers)
    is_a_layer = numbers[:, 0] < numbers[:, 1]
    scale_of = {unit: centimetres_in(unit or "cm") for unit in set(units)}
    scales = np.array([scale_of[unit] for unit in units])
    cm = np.where(is_a_layer[:, None], np.round(numbers * scales[:, None], 4), np.nan)
    is_assumed = any(not units[row] for row in np.flatnonzero(is_a_layer).tolist())
    return RowDepths(cm, "cm" if is_assumed else "")


def _from_ranges(table: TextTable, column: int, units: list[str]) -> RowDepths:
    texts = table.texts(column)
    written = list(zip(texts, units, strict=True))
    depth_of: dict[tuple[str, str], Depth | None] = {}
    for text, unit in dict.fromkeys(written):
        depth = parse_depth(text, unit or "cm")
        if depth is None and (typed := range_behind_a_date(text)):
            depth = parse_depth(typed, unit or "cm")
            warn(
                "depth-read-from-date",
                f"{table.at([texts.index(text)], column)}: a spreadsheet has made a date of this "
                f"depth interval. It is read as {typed}, here and in every row with the same text.",
            )
        depth_of[text, unit] = depth
    cm = np.array([depth_of[entry] or (np.nan, np.nan) for entry in written], dtype=float)
    is_assumed = any(
        depth and not (unit or unit_in(text)) for (text, unit), depth in depth_of.items()
    )
    return RowDepths(cm.reshape(-1, 2), "cm" if is_assumed else "")


def range_behind_a_date(text: str) -> str | None:
    """The depth range that a spreadsheet has turned into this date, smaller number first; or None.

    `10-30` becomes 30 October of the present year, or the first of October 1930.

    >>> [range_behind_a_date(text) for text in ("2026-10-30", "1930-10-01", "10-May", "Oct-30")]
    ['10-30', '10-30', '5-10', '10-30']
    """
    parts = re.findall(r"[0-9]+|[^\W\d]+", text.lower())
    months = [_MONTH_NUMBERS.get(part[:3]) for part in parts if not part.isdigit()]
    digits = [part for part in parts if part.isdigit()]
    years = [int(part) for part in digits if len(part) == 4]
    numbers = [int(part) for part in digits if len(part) <= 2] + list(filter(None, months))
    if None in months or len(numbers) != 2 or len(years) > 1 or not (years or months):
        return None
    top, bottom = sorted(numbers)
    if years and top == 1 and (years[0] < 2000 or years[0] % 5 == 0):  # a month and a year
        top = bottom
        bottom = years[0] % 100
    return f"{top}-{bottom}" if 0 < top < bottom else None
