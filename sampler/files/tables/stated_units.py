"""Where a table states a unit: in a cell, a heading or a row of units."""

import re
import unicodedata

from sampler.files.tables.numbers import PerCent
from sampler.files.tables.table import TextTable, bare
from sampler.units import looks_like_a_unit, unit_of

_AFTER_A_NUMBER = re.compile(r"(.*[0-9])\s*([%‰a-zA-Zµμ][^0-9].*|[%‰])")
# Brackets may hold one character in brackets of its own, as in [cmol(+)/kg].
_IN_BRACKETS = re.compile(r"[(\[]((?:[^()\[\]]|\(.\))*)[)\]]")
_UNIT_HEADINGS = ("unit", "units", "uom", "einheit", "单位")
_PH_HEADING = re.compile(r"(?i)(?<![a-z])ph(?![a-z])|^ph(h2o|kcl|cacl2|w)")
TOP_OF_THE_PH_SCALE = 14


def is_ph(heading: str) -> bool:
    """Whether a column with this heading holds a pH."""
    return bool(_PH_HEADING.search(heading))


def split_unit(text: str) -> tuple[str, str]:
    """A cell's number, and any known unit that follows it.

    >>> split_unit("<0.5 mg/kg"), split_unit("3,5%"), split_unit("1e5")
    (('<0.5', 'mg/kg'), ('3,5', '%'), ('1e5', ''))
    """
    if isinstance(text, PerCent):
        return text, "%"
    if match := _AFTER_A_NUMBER.fullmatch(text):
        number, ending = match.groups()
        if unit_of(ending) is not None:
            return number, ending
    return text, ""


def brackets_of(heading: str) -> list[str]:
    """What a heading holds in brackets: `P (Olsen) [mg/kg]` has two."""
    contents = _IN_BRACKETS.findall(unicodedata.normalize("NFKC", heading))
    return [text.strip() for text in contents]


def _ending_of(heading: str) -> str:
    """A known unit that a heading ends in. Lengths and masses are too short to be told from words.

    >>> [_ending_of(name) for name in ("SOC %", "OM%", "zinc_ppm", "P_mg_kg", "C/N", "N_in")]
    ['%', '%', 'ppm', 'mg/kg', '', '']
    """
    words = re.findall(r"[%‰]|[^\s_.,%‰]+", heading)
    endings = []  # the first word is the name, so it is never part of one
    if len(words) > 2:
        endings += ["/".join(words[-2:]), " ".join(words[-2:])]
    if len(words) > 1:
        endings.append(words[-1])
    for ending in endings:
        unit = unit_of(ending)
        if unit is not None and unit.quantity not in ("length", "mass"):
            return ending
    return ""


def units_of_rows(table: TextTable, column: int) -> list[str]:
    """Each row's unit, or "": from its cell, a column of units, the units row or the heading."""
    heading = table.header[column]
    stated = [table.units[column].strip("()[] ")] if table.units else []
    stated += [*brackets_of(heading), _ending_of(heading)]
    for_all_rows = next(filter(looks_like_a_unit, stated), "")
    in_cells = [split_unit(text)[1] for text in table.texts(column)]
    in_unit_column = _unit_column(table, column) or [""] * len(in_cells)
    return [
        in_cell or beside_it or for_all_rows
        for in_cell, beside_it in zip(in_cells, in_unit_column, strict=True)
    ]


def _unit_column(table: TextTable, column: int) -> list[str] | None:
    """The cells of the column that gives the units of `column`, if there is one.

    A plain `unit` column may hold map units, or serve another result. So it must hold only units,
    and be named after the result, come straight after it, or vary from row to row.
    """
    name = bare(table.header[column])
    for other_column, heading in enumerate(map(bare, table.header)):
        if heading.removeprefix(name) not in _UNIT_HEADINGS:
            continue
        texts = table.texts(other_column)
        units = set(texts) - {""}
        belongs = heading.startswith(name) or other_column == column + 1 or len(units) > 1
        if belongs and all(map(looks_like_a_unit, units)):
            return texts
    return None
