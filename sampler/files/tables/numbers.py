"""Numbers and angles as people and spreadsheets write them."""

import math
import re
import unicodedata
from collections.abc import Iterable

# What stands for a missing number, in lower case.
MISSING = {"", "-", "--", ".", "?", "na", "n/a", "n.a.", "#n/a", "#nv", "nan", "null", "<null>"}
MISSING |= {"none", "nd", "n.d.", "n.d", "–", "—", "<na>"}

_PLAIN = re.compile(r"[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]{1,3})?")  # -1.5e3
_DECIMAL = re.compile(r"[0-9]+(\.[0-9]*)?")  # the usual case, which needs no tidying
_SURELY_FINITE = 300  # digits
_COULD_BE_THOUSANDS = re.compile(r"[-+]?[1-9][0-9]{0,2}[.,][0-9]{3}")  # 1,234 or 1.234
_SPACED = re.compile(r"[-+]?[0-9]{1,3}([ '’][0-9]{3})+([.,][0-9]*)?")  # 1 234,5 or 1'234.5

# An angle is degrees, then perhaps minutes, then perhaps seconds. The patterns for the last two
# each begin with the sign, or the space, that ends the part before.
_PART = r"([0-9]+(?:[.,][0-9]+)?)"
_SECONDS = rf"(?: ?['′’‘m分:] ?| ){_PART} ?(?:\"|''|′′|’’|”|“|s|秒)?"
_MINUTES_ON = rf"(?: ?[°oºd˚度:] ?| ){_PART}(?:{_SECONDS}| ?['′’分])?"
_ANGLE = re.compile(rf"([NSEW])? ?([-+])? ?{_PART}(?:{_MINUTES_ON}| ?[°º˚度])? ?([NSEW])?")


class NumericText(str):
    """The text of a cell that its file stores as a number, so that its point is a decimal point."""


class PerCent(NumericText):
    """A spreadsheet's 0.035 that is shown as 3.5 %. The text is the number shown."""


def without_per_cent(text: str) -> str:
    """The text without a final per cent sign, so that 3.5 % is read as 3.5."""
    return text[:-1].rstrip() if len(text) > 1 and text[-1] in "%％" else text


def tidy(text: str) -> str:
    """The text with ASCII digits and signs, single spaces, and no thousands space or apostrophe."""
    if not text.isascii():
        # Normalising would turn these stand-ins for the degree sign into other things.
        text = unicodedata.normalize("NFKC", text.replace("º", "°").replace("˚", "°"))
        text = text.replace("−", "-")
    text = " ".join(text.split())
    return re.sub("[ '’]", "", text) if _SPACED.fullmatch(text) else text


def parse_number(text: str, mark: str) -> float | None:
    """A number whose decimal mark is `mark`, or None.

    >>> parse_number("1.234,5", ","), parse_number("1,234.5", "."), parse_number("1,5", ".")
    (1234.5, 1234.5, None)
    """
    if isinstance(text, NumericText):
        return float(text)
    if mark == "." and len(text) < _SURELY_FINITE and _DECIMAL.fullmatch(text):
        return float(text)
    text = tidy(text)
    thousands_mark = "," if mark == "." else "."
    if thousands_mark in text:
        grouped = rf"[-+]?[1-9][0-9]{{0,2}}([{thousands_mark}][0-9]{{3}})+([{mark}][0-9]*)?"
        if not re.fullmatch(grouped, text):
            return None
        text = text.replace(thousands_mark, "")
    text = text.replace(",", ".")
    return float(text) if _PLAIN.fullmatch(text) and math.isfinite(float(text)) else None


def is_ambiguous(text: str) -> bool:
    """Whether a number such as 1,234 reads differently under the two decimal marks."""
    return not isinstance(text, NumericText) and bool(_COULD_BE_THOUSANDS.fullmatch(tidy(text)))


def marks_shown(texts: Iterable[str]) -> set[str]:
    """The decimal marks that these texts prove to be in use."""
    marks = set()
    for text in texts:
        if ("," in text or "." in text) and not isinstance(text, NumericText):
            possible = [mark for mark in ".," if parse_number(text, mark) is not None]
            if len(possible) == 1:
                marks.add(possible[0])
    return marks


def parse_angle(text: str) -> tuple[float, str] | None:
    """Signed degrees and the hemisphere's letter or "", from degrees, minutes and seconds; or None.

    >>> parse_angle("117°30'36\\"W"), parse_angle("N 46 45,0")
    ((-117.51, 'W'), (46.75, 'N'))
    """
    match = _ANGLE.fullmatch(tidy(text))
    if not match:
        return None
    letter_before, sign, *part_texts, letter_after = match.groups()
    if letter_before and letter_after:
        return None
    parts = [float(part.replace(",", ".")) for part in part_texts if part]
    # Minutes and seconds stay under 60, and only the last part may have a fraction.
    if any(part >= 60 for part in parts[1:]) or any(part % 1 != 0 for part in parts[:-1]):
        return None
    hemisphere = letter_before or letter_after or ""
    if sign == "-" and hemisphere in ("N", "E"):
        return None
    degrees = sum(part / 60**place for place, part in enumerate(parts))
    if sign == "-" or hemisphere in ("S", "W"):
        degrees = -degrees
    return degrees, hemisphere
