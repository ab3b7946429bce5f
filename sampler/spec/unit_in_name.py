"""Finds a unit in a property's name, so that a report does not write it twice."""

import re
from itertools import combinations_with_replacement

from sampler.units import conversion_factor, looks_like_a_unit, unit_of

_WORD = re.compile(r"[%‰]|[^\s_.,/%‰()\[\]-]+")
_SEPARATORS = " _.,/-"
# What a unit leaves behind it in "P (ppm)", "P [ppm]" and "P (Olsen, ppm)".
_LEFT_IN_BRACKETS = re.compile(r"\s*(\(\s*\)|\[\s*\])|[\s,;]+(?=[)\]])|(?<=[(\[])[\s,;]+")
_LONGEST_UNIT = 6  # words


def without_unit(name: str, unit: str) -> str:
    """A name without `unit`, however that is spelt, and without a unit that was converted to it.

    >>> without_unit("K ppm", "mg/kg"), without_unit("P (Olsen, mg/l)", "mg/l")
    ('K', 'P (Olsen)')
    >>> without_unit("Soil pH", "pH"), without_unit("Stones > 2 mm", "%")
    ('Soil pH', 'Stones > 2 mm')
    """
    span = _span_of_unit(name, unit) if looks_like_a_unit(unit) else None
    if span is None:
        return name
    before = name[: span[0]].rstrip(_SEPARATORS).removesuffix(" in")
    after = name[span[1] :].lstrip(_SEPARATORS)
    return _LEFT_IN_BRACKETS.sub("", f"{before} {after}").strip(_SEPARATORS) or name


def with_unit(name: str, unit: str) -> str:
    """A name followed by its unit in brackets, unless it says the unit itself, as "Soil pH" does.

    >>> with_unit("Zinc", "mg/kg"), with_unit("Soil pH", "pH"), with_unit("Texture", "")
    ('Zinc (mg/kg)', 'Soil pH', 'Texture')
    """
    return f"{name} ({unit})" if unit and not _span_of_unit(name, unit) else name


def _span_of_unit(name: str, unit: str) -> tuple[int, int] | None:
    """The start and the end of the last and longest run of words that spells the unit."""
    words = list(_WORD.finditer(name))
    runs = combinations_with_replacement(range(len(words)), 2)
    for first, last in sorted(runs, key=lambda run: (-run[1], run[0])):
        if last - first >= _LONGEST_UNIT:
            continue
        start = words[first].start()
        end = words[last].end()
        follows_a_number = re.search(r"\d\s*$", name[:start])
        if follows_a_number and last < len(words) - 1:  # a condition, as in "at 60 % saturation"
            continue
        if _spells(name[start:end], unit):
            return start, end
    return None


def _spells(text: str, unit: str) -> bool:
    """Whether a text is this unit, or one that converts to it. A length may describe a method."""
    if text.count("(") != text.count(")"):
        return False
    if text.casefold() == unit.replace("/", "").casefold():
        return True
    known = unit_of(unit)
    may_differ = known is not None and known.quantity not in ("length", "mass")
    for spelling in (text, re.sub(r"[\s_.]+(per[\s_.]+)?", "/", text), text.replace("_", " ")):
        factor = conversion_factor(spelling, unit)
        if factor == 1 or (factor and may_differ):
            return True
    return False
