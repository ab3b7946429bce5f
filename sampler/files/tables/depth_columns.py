"""The layers that a table's rows come from: as ranges in one column, or as two columns."""

import re
from typing import NamedTuple

import numpy as np

from sampler.core.arrays import Array
from sampler.files.tables.numbers import parse_number
from sampler.files.tables.stated_units import brackets_of
from sampler.files.tables.table import TextTable, bare
from sampler.messages import warn
from sampler.spec.depths import Depth, parse_depth, unit_in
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
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_OTHER_MONTHS = {"mär": 3, "mrz": 3, "mai": 5, "okt": 10, "dez": 12}
_MONTH_NUMBERS = {name: number for number, name in enumerate(_MONTHS, 1)} | _OTHER_MONTHS


class RowDepths(NamedTuple):
    """Each row's top and bottom in cm (rows × 2), or NaN; and the `columns` that they come from.

    Where a table does not state its unit, it `assumes_cm`.
    """

    cm: Array
    columns: tuple[int, ...] = ()
    assumes_cm: bool = False


def read_depths(table: TextTable, source: SampleTable) -> RowDepths:
    """From the columns that the spec names, or else those with the usual headings, if any."""
    if source.top and source.bottom:
        return _from_two_columns(table, table.column(source.top), table.column(source.bottom))
    if source.depth:
        return _from_ranges(table, table.column(source.depth))
    headings = [bare(heading) for heading in table.header]
    tops = [column for column, heading in enumerate(headings) if _TOP.fullmatch(heading)]
    bottoms = [column for column, heading in enumerate(headings) if _BOTTOM.fullmatch(heading)]
    if tops and bottoms:
        return _from_two_columns(table, tops[0], bottoms[0])
    for column, heading in enumerate(headings):
        if _RANGES.search(heading):
            depths = _from_ranges(table, column)
            if np.isfinite(depths.cm).any():
                return depths
    return RowDepths(np.full((len(table.rows), 2), np.nan))


def _stated_unit(table: TextTable, column: int) -> str | None:
    """From the units row, from brackets in the heading, or from the heading's last word."""
    heading = table.header[column]
    texts = [table.units[column]] if table.units else []
    texts += [*brackets_of(heading), *re.split(r"[\s_.,]+", heading)[1:][-1:]]
    return next(filter(None, map(length_symbol, texts)), None)


def _from_two_columns(table: TextTable, top: int, bottom: int) -> RowDepths:
    unit = _stated_unit(table, bottom) or _stated_unit(table, top) or _unit_column(table)
    cm = np.full((len(table.rows), 2), np.nan)
    for row, cells in enumerate(table.rows):
        ends = [parse_number(cells[column].replace(",", "."), ".") for column in (top, bottom)]
        if ends[0] is not None and ends[1] is not None and ends[0] < ends[1]:
            cm[row] = np.round(np.array(ends) * centimetres_in(unit or "cm"), 4)
    return RowDepths(cm, (top, bottom), assumes_cm=unit is None)


def _unit_column(table: TextTable) -> str | None:
    """The one unit in a column such as `DepthUnit`."""
    for column, heading in enumerate(map(bare, table.header)):
        if re.fullmatch("depth(units?|uom)", heading):
            units = {length_symbol(text) for text in table.texts(column) if text}
            return units.pop() if len(units) == 1 else None
    return None


def _from_ranges(table: TextTable, column: int) -> RowDepths:
    texts = table.texts(column)
    unit = _stated_unit(table, column) or _unit_column(table)
    depth_of_text: dict[str, Depth | None] = {}
    for text in dict.fromkeys(texts):
        depth = parse_depth(text, unit or "cm")
        if depth is None and (typed := range_behind_a_date(text)):
            depth = parse_depth(typed, unit or "cm")
            warn(
                f"{table.at([texts.index(text)], column)}: a spreadsheet has made a date of this "
                f"depth, which is read as {typed}, here and in like rows."
            )
        depth_of_text[text] = depth
    cm = np.array([depth_of_text[text] or (np.nan, np.nan) for text in texts], dtype=float)
    assumes_cm = unit is None and not any(map(unit_in, depth_of_text))
    return RowDepths(cm.reshape(-1, 2), (column,), assumes_cm)


def range_behind_a_date(text: str) -> str | None:
    """What was typed, if a spreadsheet has turned a range into this date. The top is the smaller.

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
