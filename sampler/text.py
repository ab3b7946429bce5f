"""Text in and out: decoding users' files, and the wording that messages share."""

import codecs
import math
import re
import unicodedata
from collections.abc import Iterable, Mapping
from difflib import get_close_matches
from numbers import Integral
from typing import SupportsFloat

# UTF-32 comes first, because its little-endian mark begins with UTF-16's.
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_GBK_PAIR = re.compile(rb"[\x81-\xfe][\x40-\xfe]")
# Two accented capitals inside a Western word, as in "SEÇÃO", look like one Chinese character.
_ACCENTED_CAPITALS_IN_A_WORD = re.compile(rb"[A-Z]{2}[\xc0-\xd7]{2}[A-Z]")
_CONTROL = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")
_PLAIN_NUMBER = re.compile(r"[-+]?[0-9]*\.?[0-9]+")
GUESSED_ENCODINGS = {"gb18030": "GBK (Chinese)", "cp1252": "Windows-1252 (Western)"}

# How alike two names must be for one to be offered for the other, as difflib's ratio from 0 to 1.
_LEAST_LIKENESS = 0.65
_MOST_CHARACTERS_COMPARED = 100
_MOST_CHOICES_LISTED = 30


def encoding_of(raw: bytes) -> str:
    """The encoding that a file marks, or else the likeliest one."""
    for mark, encoding in _BYTE_ORDER_MARKS:
        if raw.startswith(mark):
            return encoding
    # In UTF-16, every other byte of Latin text is zero. The start of the file is enough to tell.
    head = raw[:400]
    if head.count(0) > len(head) / 4:
        zeros_come_second = head[1::2].count(0) > head[0::2].count(0)
        return "utf-16-le" if zeros_come_second else "utf-16-be"
    if _decodes(raw, "utf-8"):
        return "utf-8"
    if _looks_chinese(raw) and _decodes(raw, "gb18030"):
        return "gb18030"
    return "cp1252"


def _looks_chinese(raw: bytes) -> bool:
    """Whether at least half of the bytes beyond ASCII pair up as common Chinese characters."""
    high_bytes = len(re.findall(rb"[\x80-\xff]", raw))
    # Common Chinese characters are pairs of high bytes that begin below Latin's small letters.
    pairs = sum(
        1 for lead, trail in _GBK_PAIR.findall(raw) if 0xA1 <= lead <= 0xD7 and trail >= 0xA1
    )
    pairs -= len(_ACCENTED_CAPITALS_IN_A_WORD.findall(raw))
    return 2 * pairs >= 0.5 * high_bytes


def _decodes(raw: bytes, encoding: str) -> bool:
    try:
        raw.decode(encoding)
    except UnicodeDecodeError:
        return False
    return True


def fold(name: str) -> str:
    """A name without the differences that users cannot see or do not mean."""
    return " ".join(unicodedata.normalize("NFKC", name).split()).casefold()


def printable(text: str) -> str:
    """The text without the control characters that XML forbids and that terminals obey."""
    return _CONTROL.sub(" ", text)


def spreadsheet_safe(text: str) -> str:
    """Text that a spreadsheet would run as a formula gets an apostrophe, which our readers remove.

    >>> spreadsheet_safe("=SUM(A1)"), spreadsheet_safe("-1.5")
    ("'=SUM(A1)", '-1.5')
    """
    text = printable(text).strip()
    starts_like_a_formula = re.match(r"'*[=+\-@]", text) is not None
    if starts_like_a_formula and not _PLAIN_NUMBER.fullmatch(text):
        return f"'{text}"
    return text


def listing(items: Iterable[object], most: int = 12) -> str:
    """Items joined by commas, cut short when there are many.

    >>> listing(range(5), most=3)
    '0, 1, 2 and 2 more'
    """
    names = [str(item) for item in items]
    rest = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(names[:most]) + rest


def names_by_reason(reasons: Mapping[str, str]) -> dict[str, list[str]]:
    """The names that share each reason, from the reason for each name."""
    names: dict[str, list[str]] = {}
    for name, reason in reasons.items():
        names.setdefault(reason, []).append(name)
    return names


def closest(word: object, choices: Iterable[str]) -> str | None:
    """The choice that `word` is most likely a slip for, or None if none is much like it."""
    by_folded_name = _by_folded_name(choices)
    folded_word = fold(str(word))[:_MOST_CHARACTERS_COMPARED]
    matches = get_close_matches(folded_word, by_folded_name, n=1, cutoff=_LEAST_LIKENESS)
    return by_folded_name[matches[0]] if matches else None


def _by_folded_name(choices: Iterable[str]) -> dict[str, str]:
    return {fold(choice): choice for choice in choices if choice}


def suggest(word: object, choices: Iterable[str]) -> str:
    """The fix for a name that is not among `choices`.

    >>> suggest("min_distence", ["n", "min_distance"])
    'did you mean "min_distance"?'
    """
    distinct_choices = list(_by_folded_name(choices).values())
    if not distinct_choices:
        return "there are none"
    if meant := closest(word, distinct_choices):
        return f'did you mean "{meant}"?'
    return f"choose from {listing(distinct_choices, _MOST_CHOICES_LISTED)}"


def count(number: int, noun: str, plural: str = "") -> str:
    """A number with its noun.

    >>> count(1, "site"), count(1200, "site"), count(2, "stratum", "strata")
    ('1 site', '1,200 sites', '2 strata')
    """
    if number != 1:
        noun = plural or f"{noun}s"
    return f"{number:,} {noun}"


def figure(value: float | None, digits: int = 3) -> str:
    """A number for people: a few significant digits, and no exponent unless it is tiny.

    >>> figure(15680000.2), figure(0.86412), figure(2.0), figure(None)
    ('15,680,000', '0.864', '2.00', '–')
    """
    if value is None or not math.isfinite(value):
        return "–"
    if value == 0:
        return "0"
    if abs(value) < 1e-5:
        return f"{value:.1e}"
    power_of_ten = math.floor(math.log10(abs(value)))
    decimals = max(0, digits - 1 - power_of_ten)
    return f"{value:,.{decimals}f}"


def short_figure(value: float, digits: int = 3) -> str:
    """A `figure` without trailing zeros, as a lab would write it.

    >>> short_figure(2.0), short_figure(0.50), short_figure(1200)
    ('2', '0.5', '1,200')
    """
    text = figure(value, digits)
    return text.rstrip("0").rstrip(".") if "." in text and "e" not in text else text


def rounded(amount: float) -> str:
    """An uncertain amount, to three significant digits, and with no decimals from 1 up.

    >>> rounded(12345.6), rounded(7.4), rounded(0.2), rounded(0)
    ('12,300', '7', 'under 1', '0')
    """
    if 0 < amount < 0.5:
        return "under 1"
    return f"{float(f'{amount:.3g}'):,.0f}"


def percent(share: float) -> str:
    """A share as a percentage that never rounds something to nothing.

    >>> percent(0.4321), percent(0.0001), percent(0)
    ('43.2 %', 'under 0.1 %', '0.0 %')
    """
    if 0 < share < 0.0005:  # it would be shown as 0.0 %
        return "under 0.1 %"
    return f"{100 * share:.1f} %"


def money(price: float, currency: str = "") -> str:
    """A price with its currency, and with two decimals unless they are both 0.

    >>> money(1200, "EUR"), money(12.5, "US$"), money(3)
    ('1,200 EUR', 'US$12.50', '3')
    """
    amount = f"{price:,.2f}".removesuffix(".00")
    is_a_sign = bool(currency) and unicodedata.category(currency[-1]) == "Sc"
    return f"{currency}{amount}" if is_a_sign else f"{amount} {currency}".rstrip()


def free_name(name: str, taken: set[str], suffix: str) -> str:
    """`name`, with `suffix` added as often as it takes to differ from all that are `taken`.

    Case is ignored: `taken` holds casefolded names, and the new one is added to it.
    """
    while name.casefold() in taken:
        name += suffix
    taken.add(name.casefold())
    return name


def cell_in_words(value: object) -> str:
    """A table's cell: text as it is, a count in full, and any other number as a `figure`."""
    if isinstance(value, str):
        return value
    if isinstance(value, Integral):
        return f"{value:,}"
    return figure(float(value) if isinstance(value, SupportsFloat) else None)
