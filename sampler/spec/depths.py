"""Ranges of depth, as people write them."""

import re
from itertools import pairwise
from typing import Annotated, NamedTuple

from pydantic import AfterValidator

from sampler.measures import is_metric
from sampler.units import centimetres_in, length_symbol

_NUMBER = r"([0-9]+(?:[.,][0-9]+)?)"
_UNIT = r"""\s*(cm|mm|m|inches|inch|in|ft|feet|"|″|”|'|′|’)?\.?"""
_RANGE = re.compile(rf"(?i)\s*{_NUMBER}{_UNIT}\s*(?:[-‐–—−~_]|to|bis|a|à)\s*{_NUMBER}{_UNIT}\s*")
_SINGLE = re.compile(rf"(?i)\s*{_NUMBER}{_UNIT}\s*")
EACH = "each"  # in place of a target's depth: a target for each layer that was sampled
SLACK = 0.051  # cm: depths that were rounded to a millimetre still meet


class Depth(NamedTuple):
    """A layer, in centimetres below the surface."""

    top: float
    bottom: float

    def __str__(self) -> str:
        """The range in the report's units."""
        if is_metric():
            return self.as_text()
        top, bottom = (round(cm / centimetres_in("in"), 1) for cm in self)
        return f"{top:g}–{bottom:g} in"

    def as_text(self) -> str:
        """The unrounded range: in inches if its ends are whole inches, and otherwise in cm."""
        inches = [round(cm / centimetres_in("in"), 3) for cm in self]
        if all(end.is_integer() for end in inches) and self.bottom % 1:
            return f"{inches[0]:g}–{inches[1]:g} in"
        return f"{self.top:g}–{self.bottom:g} cm"

    def shared_with(self, other: "Depth") -> float:
        """The thickness that lies in both layers."""
        return max(0.0, min(self.bottom, other.bottom) - max(self.top, other.top))


def unit_in(text: str) -> str | None:
    """The unit that a range states itself, if any."""
    match = _RANGE.fullmatch(text)
    return length_symbol(match[4] or match[2] or "") if match else None


def parse_depth(text: str, unit: str = "cm") -> Depth | None:
    """A range in its own unit, or else in `unit`. None if it is no range, or runs upwards.

    >>> parse_depth("0 to 10"), parse_depth("0–6 in"), parse_depth("30-10")
    (Depth(top=0.0, bottom=10.0), Depth(top=0.0, bottom=15.24), None)
    """
    match = _RANGE.fullmatch(text)
    if match is None:
        return None
    bottom_unit = unit_in(text) or unit
    top_unit = length_symbol(match[2] or "") or bottom_unit
    top = round(float(match[1].replace(",", ".")) * centimetres_in(top_unit), 4)
    bottom = round(float(match[3].replace(",", ".")) * centimetres_in(bottom_unit), 4)
    return Depth(top, bottom) if top < bottom else None


def parse_single_depth(text: str, unit: str = "cm") -> float | None:
    """One depth in centimetres, from its own unit or else from `unit`.

    >>> parse_single_depth("0,5 m"), parse_single_depth("0", "m"), parse_single_depth("0-10")
    (50.0, 0.0, None)
    """
    match = _SINGLE.fullmatch(text)
    if match is None:
        return None
    own_unit = length_symbol(match[2] or "") or unit
    return round(float(match[1].replace(",", ".")) * centimetres_in(own_unit), 4)


def depth_of(text: str) -> Depth:
    """Parse a range from the spec. Raises `ValueError` if the text is not a range."""
    depth = parse_depth(text)
    if depth is None:
        raise ValueError(
            f'"{text}" is not a range of depths; write the top first, as in 0-30 (cm) or 0-6 in'
        )
    return depth


def as_written(text: str) -> str:
    """A range from the spec in its own unit, in a form that no spreadsheet takes for a date.

    >>> as_written("0-10"), as_written("6 to 24 inches")
    ('0–10 cm', '6–24 in')
    """
    unit = unit_in(text) or "cm"
    top, bottom = (cm / centimetres_in(unit) for cm in depth_of(text))
    return f"{top:g}–{bottom:g} {unit}"


def as_shown(text: str) -> str:
    """A range from the spec in its own unit, except that a US report converts it to inches."""
    is_shown_so = is_metric() or unit_in(text) in ("in", "ft")
    return as_written(text) if is_shown_so else str(depth_of(text))


def apart(texts: list[str]) -> list[str]:
    """The ranges from the top down. Raises `ValueError` if two overlap."""
    texts = sorted(texts, key=depth_of)
    for upper, lower in pairwise(texts):
        if depth_of(upper).shared_with(depth_of(lower)) > SLACK:
            raise ValueError(f"{upper} and {lower} overlap; let one end where the next starts")
    return texts


def _checked(text: str) -> str:
    depth_of(text)
    return text.strip()


def _checked_unless_each(text: str) -> str:
    return EACH if text.strip().lower() == EACH else _checked(text)


# A depth is kept as text, so that a card can say "0-6 in" to a crew that works in inches.
DepthText = Annotated[str, AfterValidator(_checked)]
DepthTextOrEach = Annotated[str, AfterValidator(_checked_unless_each)]
