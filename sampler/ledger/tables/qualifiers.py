"""What labs write in and beside a result: `<`, `ND`, `J`, `U`, `R`, and yes or no."""

import re
from collections.abc import Mapping
from typing import NamedTuple

from sampler.files.tables.numbers import MISSING
from sampler.files.tables.stated_units import split_unit
from sampler.spec.inputs import QualifierMeaning
from sampler.text import fold

_NOT_DETECTED = r"n\.?\s?d\.?|n\.\s?n\.?|no[nt][ -]?detect(?:ed)?|undetected|未检出"
_LIMIT_WORDS = (
    r"b\.?d\.?l\.?|bl[dq]|b[qr]l|lo[dqr]"
    r"|below (?:the )?(?:detection|reporting|quantitation|quantification|lo[dqr])(?: limit)?"
)
# Each pattern's group catches the limit, if the text gives one.
_NON_DETECT = re.compile(rf"(?i)(?:{_NOT_DETECTED})\s*[(\[]?\s*(?:<=?|≤|＜)?\s*([0-9.,]*)[)\]]?")
_BELOW_LIMIT = re.compile(rf"(?i)(?:<=?|≤|＜)\s*(.*)|{_LIMIT_WORDS}")
_ABOVE_LIMIT = re.compile(r"(?:>=?|≥|＞)\s*(.*)")
_CODES_AFTER = re.compile(r"(.*?[0-9%)]|.*[0-9].*? )\s*\(?([A-Za-z*][A-Za-z*+,;/ -]{0,8})\)?")

# The letters of US EPA's data qualifiers that leave a result a detection: estimated, found in a
# blank, diluted, over the calibration range, past its holding time, and so on.
_DETECTED_LETTERS = frozenset("JBDEHNP")
_WORDS: dict[str, QualifierMeaning] = {
    **dict.fromkeys(("=", "ok", "valid", "detect", "detected", "estimated"), "detected"),
    **dict.fromkeys(("lt", "less than"), "non_detect"),
    **dict.fromkeys(("gt", "greater than"), "above_range"),
    **dict.fromkeys(("rej", "reject", "rejected", "invalid", "unusable"), "rejected"),
}
_STRONGEST_FIRST: tuple[QualifierMeaning | None, ...] = (
    "rejected",
    "non_detect",
    "above_range",
    None,
    "detected",
)
_YES = frozenset(("y", "yes", "true", "t", "1", "1.0", "ja", "oui", "wahr", "vrai"))
_NO = frozenset(("n", "no", "false", "f", "0", "0.0", "nein", "non", "falsch", "faux"))

Declared = Mapping[str, QualifierMeaning]


class Cell(NamedTuple):
    """A parsed result. If it is censored, `number` is the limit, and may be empty.

    `says_nd` is true if the text is a word for "not detected". `codes` are any qualifiers after the
    number.
    """

    number: str
    meaning: QualifierMeaning = "detected"
    unit: str = ""
    codes: str = ""
    says_nd: bool = False


def yes_or_no(text: str) -> bool | None:
    """True for a word that means yes, False for one that means no, and otherwise None."""
    word = fold(text)
    if word in _YES | _NO:
        return word in _YES
    return None


def qualifier_meaning(text: str, declared: Declared) -> QualifierMeaning | None:
    """The combined meaning of one or more qualifiers; None if it is not known.

    >>> [qualifier_meaning(text, {}) for text in ("U*", "U,J", "J-", "UR", "BDL", "K")]
    ['non_detect', 'non_detect', 'detected', 'rejected', 'non_detect', None]
    """
    if meaning := _meaning_of_a_word(text, declared):
        return meaning
    codes = re.findall(r"[<>≤≥]|\w+", text)
    meanings = {_meaning_of_a_word(code, declared) or _meaning_of_letters(code) for code in codes}
    return next((meaning for meaning in _STRONGEST_FIRST if meaning in meanings), "detected")


def _meaning_of_a_word(text: str, declared: Declared) -> QualifierMeaning | None:
    word = fold(text)
    for code, meaning in declared.items():
        if fold(code) == word:
            return meaning
    if _NON_DETECT.fullmatch(word) or (_BELOW_LIMIT.fullmatch(word) and word not in MISSING):
        return "non_detect"
    if word in MISSING:
        return "detected"
    return "above_range" if _ABOVE_LIMIT.fullmatch(word) else _WORDS.get(word)


def _meaning_of_letters(code: str) -> QualifierMeaning | None:
    """The meaning of qualifier letters run together, as in UJ. A word such as "Red" has none."""
    if len(code) > 3 or not (code.isupper() or len(code) == 1 or code == "uj"):
        return None
    letters = set(code.upper())
    if "R" in letters and letters <= _DETECTED_LETTERS | {"R", "U"}:
        return "rejected"
    if code.upper().startswith("U") or ("U" in letters and letters <= _DETECTED_LETTERS | {"U"}):
        return "non_detect"
    return "detected" if letters <= _DETECTED_LETTERS else None


def read_cell(text: str, declared: Declared) -> Cell:
    """Parse a result's text. Whatever is not understood stays in its `number`.

    >>> read_cell("<0.5 mg/kg", {})[:3], read_cell("2.0 J", {})[:2], read_cell("1O", {}).number
    (('0.5', 'non_detect', 'mg/kg'), ('2.0', 'detected'), '1O')
    """
    text, unit = split_unit(text)
    if not text or (text[0].isdigit() and text[-1].isdigit()):
        return Cell(text, unit=unit)
    if match := _NON_DETECT.fullmatch(text):
        return Cell(match[1], "non_detect", unit, says_nd=True)
    if text.casefold() in MISSING:
        return Cell("")
    if match := _CODES_AFTER.fullmatch(text):
        meaning = qualifier_meaning(match[2], declared)
        if meaning is not None:
            cell = read_cell(match[1].strip(), declared)
            strongest = min(meaning, cell.meaning, key=_STRONGEST_FIRST.index)
            return cell._replace(meaning=strongest, codes=match[2].strip())
    if match := _BELOW_LIMIT.fullmatch(text):
        return Cell(_limit_in(match), "non_detect", unit)
    if match := _ABOVE_LIMIT.fullmatch(text):
        return Cell(_limit_in(match), "above_range", unit)
    if not any(map(str.isdigit, text)):  # a qualifier may stand in place of the result
        meaning = qualifier_meaning(text, declared)
        if meaning is not None and meaning != "detected":
            return Cell("", meaning, codes=text)
    return Cell(text, unit=unit)


def _limit_in(match: re.Match[str]) -> str:
    limit = match[1] or ""
    return limit if re.match(r"[0-9.,]", limit) else ""


def is_a_result(text: str) -> bool:
    """Whether a cell holds a number, censored or not."""
    cell = read_cell(text, {})
    is_a_number = re.fullmatch(r"[-+−]?[0-9.,][0-9., '’]*([eE][-+]?[0-9]+)?", cell.number)
    return bool(is_a_number) or (cell.meaning == "non_detect" and not cell.codes)


def codes_after_a_number(text: str) -> str:
    """The capitals that follow a number, which may be a qualifier; else nothing."""
    match = _CODES_AFTER.fullmatch(text)
    return match[2].strip() if match and match[2].isupper() else ""
