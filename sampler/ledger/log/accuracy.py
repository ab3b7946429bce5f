"""Parses the accuracy of a GPS fix, as people and apps write it."""

import re

from sampler.files.tables.numbers import MISSING
from sampler.text import fold
from sampler.units import conversion_factor

_ACCURACY = re.compile(
    r"(?:±|\+ ?/? ?[-−]|~)? ?((?:[0-9]{1,9}(?:[.,][0-9]*)?|[.,][0-9]+)(?:e-[0-9]+)?) ?(.*?)\.?"
)


def metres_in(text: str, unit: str = "m") -> float | None:
    """An accuracy in metres, from text in `unit` unless it has its own. None if it is blank.

    Raises `ValueError` if it cannot be read.

    >>> metres_in("4,5"), metres_in("+/- 80 metres"), metres_in("100 ft"), metres_in("")
    (4.5, 80.0, 30.48, None)
    """
    text = fold(text)
    if not text or text in MISSING:
        return None
    match = _ACCURACY.fullmatch(text)
    factor = conversion_factor(match[2] or unit, "m") if match else None
    if match is None or factor is None:
        raise ValueError(text)
    return float(match[1].replace(",", ".")) * factor
