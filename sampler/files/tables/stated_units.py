"""Finds the unit that a table states in a cell, a heading or a row of units."""

import re
import unicodedata

from sampler.files.tables.numbers import PerCent
from sampler.files.tables.table import TextTable
from sampler.units import looks_like_a_unit, unit_of

_AFTER_A_NUMBER = re.compile(r"(.*[0-9])\s*([%‰a-zA-Zµμ][^0-9].*|[%‰])")
# Brackets may hold one character in brackets of its own, as in [cmol(+)/kg].
_IN_BRACKETS = re.compile(r"[(\[]((?:[^()\[\]]|\(.\))*)[)\]]")
_PH_HEADING = re.compile(r"(?i)(?<![a-z])ph(?![a-z])|^ph(h2o|kcl|cacl2|w)")
_BETWEEN_WORDS = r"[\s_.,/]+"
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


def without_ending_unit(heading: str) -> str:
    """A heading without the unit that it ends in, if it ends in one that is not in brackets.

    >>> [without_ending_unit(name) for name in ("Pb ppm", "Cu_mg_kg", "Ni mg/kg", "OM%", "C/N")]
    ['Pb', 'Cu', 'Ni', 'OM', 'C/N']
    """
    ending = _ending_of(heading)
    if not ending:
        return heading
    words = map(re.escape, re.split("[/ ]", ending))
    return re.sub(rf"[\s_.,]*{_BETWEEN_WORDS.join(words)}[\s_.,]*$", "", heading)


def unit_in_heading(heading: str) -> str:
    """The unit that a heading has in brackets or at its end; empty if it has none."""
    return next(filter(looks_like_a_unit, [*brackets_of(heading), _ending_of(heading)]), "")


def unit_of_column(table: TextTable, column: int) -> str:
    """The unit that the row of units or the heading gives a whole column; empty if neither does."""
    in_the_row = table.units[column].strip("()[] ") if table.units else ""
    return in_the_row if looks_like_a_unit(in_the_row) else unit_in_heading(table.header[column])
