"""The units of lab results: where a table states them, and how they convert."""

import re
import unicodedata
from typing import NamedTuple

from sampler.files.tables.numbers import PerCent
from sampler.files.tables.table import TextTable, bare


class Unit(NamedTuple):
    """A known unit. Its `size` is in the base unit of its `quantity`, within which it converts."""

    quantity: str
    size: float


# For each quantity, the size of each unit. A key lists a unit's spellings, parted by spaces, and
# as `_plain` leaves them: in lower case, and with u for µ.
_SIZES = {
    "mass fraction": {
        "% percent pct wt% %wt %w/w %m/m g/100g dag/kg": 1e4,
        "‰ g/kg mg/g": 1e3,
        "mg/100g": 10,
        "mg/kg ppm ug/g g/t": 1,
        "ug/kg ppb ng/g": 1e-3,
        "ng/kg pg/g": 1e-6,
        "g/g kg/kg": 1e6,
    },
    "mass in a volume": {
        "g/cm3 g/cc g/ml kg/dm3 kg/l t/m3": 1e6,
        "kg/m3 g/l g/dm3": 1e3,
        "mg/l mg/dm3 ug/ml": 1,
        "ug/l": 1e-3,
    },
    "charge": {"cmol/kg cmolc/kg cmol+/kg meq/100g": 1, "mmolc/kg mmol+/kg meq/kg": 0.1},
    "conductivity": {"s/m": 10, "ds/m ms/cm mmho/cm mmhos/cm": 1, "ms/m": 1e-2, "us/cm": 1e-3},
    "mass on an area": {
        "kg/m2": 1e4,
        "t/ha": 1e3,
        "g/m2": 10,
        "kg/ha": 1,
        "lb/ac lb/acre": 1.12085,
    },
    "mass": {"g": 1, "kg": 1e3},
    "length": {"m": 1, "cm": 1e-2, "mm": 1e-3, "in": 0.0254, "ft": 0.3048},
}
_KNOWN = {
    spelling: Unit(quantity, size)
    for quantity, sizes in _SIZES.items()
    for spellings, size in sizes.items()
    for spelling in spellings.split()
}
_DRY_BASIS = re.compile(r"(?i)\s+(dw|dm|ds|ts|tm|dry( weight| matter| soil)?|soil)$")
_AFTER_A_NUMBER = re.compile(r"(.*[0-9])\s*([%‰a-zA-Zµμ][^0-9].*|[%‰])")
_SOMETHING_PER_SOMETHING = re.compile(r"[^\d/][^/]{0,11}/.{1,12}")
# Brackets may hold one character in brackets of its own, as in [cmol(+)/kg].
_IN_BRACKETS = re.compile(r"[(\[]((?:[^()\[\]]|\(.\))*)[)\]]")
_UNIT_HEADINGS = ("unit", "units", "uom", "einheit", "单位")
_PH_HEADING = re.compile(r"(?i)(?<![a-z])ph(?![a-z])|^ph(h2o|kcl|cacl2|w)")
TOP_OF_THE_PH_SCALE = 14


def _plain(text: str) -> str:
    """One spelling for `mg kg⁻¹`, `mg/kg DM` and `mg / kg`. Megagrams become tonnes."""
    text = unicodedata.normalize("NFKC", _DRY_BASIS.sub("", text.strip())).replace("−", "-")
    text = re.sub(r"[ .·*]+([A-Za-z]+)\^?-([1-3])$", r"/\1\2", text)  # g cm-3 becomes g/cm3
    text = re.sub(r"(?<=[A-Za-z])1$", "", text)  # mg/kg1 becomes mg/kg
    text = re.sub(r"^Mg(?=\s*/\s*(ha|m))", "t", text)  # before lower case makes it milligrams
    return re.sub(r"[\s()^]", "", text).replace("μ", "u").lower()


def unit_of(text: str) -> Unit | None:
    """The unit that a text spells, or None if it is not known.

    >>> unit_of("mg kg⁻¹") == unit_of("ppm"), unit_of("Mg/ha") == unit_of("t/ha"), unit_of("Olsen")
    (True, True, None)
    """
    return _KNOWN.get(_plain(text))


def conversion_factor(source: str, target: str) -> float | None:
    """What turns a number in the unit `source` into `target`; None if nothing known does.

    >>> conversion_factor("g/kg", "%"), conversion_factor("Bq/kg", "Bq / kg")
    (0.1, 1.0)
    >>> conversion_factor("mg/l", "mg/kg") is None
    True
    """
    if _plain(source) == _plain(target):
        return 1.0
    source_unit = unit_of(source)
    target_unit = unit_of(target)
    if source_unit is None or target_unit is None or source_unit.quantity != target_unit.quantity:
        return None
    return source_unit.size / target_unit.size


def is_ph(heading: str) -> bool:
    """Whether a column with this heading holds a pH."""
    return bool(_PH_HEADING.search(heading))


def looks_like_a_unit(text: str) -> bool:
    """Whether it is a known unit, or shaped like `Bq/kg`; and so not a method or a year."""
    return unit_of(text) is not None or bool(_SOMETHING_PER_SOMETHING.fullmatch(text))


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
