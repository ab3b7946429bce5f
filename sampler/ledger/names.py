"""The names of sites and bags: how they are made, taken apart and recognised.

A designed site is a prefix and a number, as S007. Its reserves are S007-R1, S007-R2…, a field
kit's substitutes S007-K1…, and other substitutes S007-1…. With several depths, each bag adds a
letter, as S007-A. No other module takes a name apart.
"""

import re
from collections import defaultdict
from collections.abc import Callable, Collection, Hashable, Iterable, Sequence
from typing import Literal, NamedTuple

from sampler.files.tables.table import without_zero_decimals
from sampler.text import fold

StandIn = Literal["", "reserve", "substitute", "kit"]

_STAND_IN = re.compile(r"(?i)(.+)-([RK]?)([0-9]{1,9})")
_STAND_IN_OF_LETTER: dict[str, StandIn] = {"R": "reserve", "K": "kit", "": "substitute"}
_NUMBERED = re.compile(r"(.*?)([0-9]{1,9})")
_LEAST_DIGITS = 3
# How other people mark a site's layers: SB01-A, SB01b, SB01_0-15 and TP1 (0.5 m).
_DEPTH = r"[0-9]+(?:[.,][0-9]+)?"
_LAYER = re.compile(
    rf"(?i)(.*?[0-9])(?:[-_ /]?[a-z]|[-_ /@(]+{_DEPTH}(?:\s*[-–_]\s*{_DEPTH})?\s*[a-z']{{0,2}}\)?)"
)
_DUPLICATE = re.compile(
    r"(?i)(.*?(?:[0-9]|[0-9]\W?[a-z]))[-_ /(]*(?:dup|dupe|duplicate|fd)\W?[0-9]?\)?"
)


class SiteName(NamedTuple):
    """A parsed name: the `designed` site, and the kind and rank of stand-in, if it is one."""

    designed: str
    stand_in: StandIn = ""
    rank: int = 0

    @classmethod
    def of(cls, name: str) -> "SiteName":
        """Parse a site's name.

        >>> SiteName.of("S007-R2"), SiteName.of("S007").stand_in
        (SiteName(designed='S007', stand_in='reserve', rank=2), '')
        """
        match = _STAND_IN.fullmatch(name)
        if match is None:
            return cls(name)
        return cls(match[1], _STAND_IN_OF_LETTER[match[2].upper()], int(match[3]))


def reserve_name(site_id: str, rank: int) -> str:
    """The name of a site's reserve of this rank, such as S007-R1."""
    return f"{site_id}-R{rank}"


def kit_name(site_id: str, rank: int) -> str:
    """The name of a field kit's substitute of this rank, such as S007-K1."""
    return f"{site_id}-K{rank}"


def substitute_name(site_id: str, rank: int) -> str:
    """The name of a site's substitute of this rank, such as S007-1."""
    return f"{site_id}-{rank}"


def site_number(name: str, prefix: str) -> int | None:
    """The number of a designed site with this prefix, in any case; None for any other name.

    >>> site_number("s007", "S"), site_number("S007-A", "S"), site_number("7", "")
    (7, None, 7)
    """
    digits = name[len(prefix) :]
    has_the_prefix = name[: len(prefix)].casefold() == prefix.casefold()
    is_a_number = digits.isascii() and digits.isdigit() and len(digits) <= 9
    return int(digits) if has_the_prefix and is_a_number else None


def last_number(names: Iterable[str], prefix: str, most_digits: int = 9) -> int:
    """The highest number of a site with this prefix, or of its stand-ins or bags; 0 if none.

    >>> last_number(["S002", "S040-R1-A", "T099"], "S")
    40
    """
    numbers = [0]
    for name in names:
        digits = name[len(prefix) :].partition("-")[0]
        if len(digits) <= most_digits:
            numbers.append(site_number(name[: len(prefix)] + digits, prefix) or 0)
    return max(numbers)


def new_site_names(prefix: str, wanted: int, names_in_use: Iterable[str]) -> list[str]:
    """Names such as S001, S002…, numbered on from earlier rounds so that no two bags share one."""
    first = last_number(names_in_use, prefix, most_digits=6) + 1
    digits = max(_LEAST_DIGITS, len(str(first + wanted - 1)))
    return [f"{prefix}{number:0{digits}d}" for number in range(first, first + wanted)]


def next_names(site_ids: Sequence[str], names_in_use: Collection[str], wanted: int) -> list[str]:
    """New names that continue from the last site's: S041, S042… after S040, or after S040-R1."""
    numbered = _NUMBERED.fullmatch(SiteName.of(site_ids[-1]).designed)
    if numbered is None or len(numbered[2]) < _LEAST_DIGITS:  # a user's P-1 is not a substitute
        numbered = _NUMBERED.fullmatch(site_ids[-1])
    prefix, digits = numbered.groups() if numbered else ("S", "000")
    first = last_number([*site_ids, *names_in_use], prefix) + 1
    return [f"{prefix}{number:0{len(digits)}d}" for number in range(first, first + wanted)]


def prefix_of(name: str) -> str:
    """The text before the number at the end of a designed site's name."""
    return name.rstrip("0123456789")


def could_be_ours(text: str, prefix: str) -> bool:
    """Whether a lab's text may be a site or a bag with this prefix, however it is punctuated.

    >>> [could_be_ours(text, "S") for text in ("s 7", "S007-R1-A", "Sand", "S1 north")]
    [True, True, False, False]
    """
    if not fold(text).startswith(fold(prefix)):
        return False
    parts = name_key(fold(text)[len(fold(prefix)) :])
    has_only_short_suffixes = all(part.isdigit() or len(part) == 1 for part in parts)
    return 0 < len(parts) <= 4 and parts[0].isdigit() and has_only_short_suffixes


def without_layer(bag_name: str) -> str:
    """A bag's name without any final letter or depth, which leaves the likely name of its site.

    >>> [without_layer(name) for name in ("SB01-A", "SB01_0-15", "TP1 (0.5 m)", "SB01")]
    ['SB01', 'SB01', 'TP1', 'SB01']
    """
    match = _LAYER.fullmatch(bag_name)
    return match[1] if match else bag_name


def original_of(bag_name: str) -> str:
    """The name of the original of a duplicate such as SB01-DUP; empty for any other name."""
    match = _DUPLICATE.fullmatch(bag_name)
    return match[1] if match else ""


def name_key(name: str) -> tuple[str, ...]:
    """A name's words and numbers, without case, spaces, punctuation or leading zeros.

    Numbers stay apart, so that the substitute S001-1 is never taken for S011.

    >>> name_key("s 7a") == name_key("S007-A"), name_key("S001-1") == name_key("S011")
    (True, False)
    """
    parts = re.findall(r"\d+|[^\W\d_]+", without_zero_decimals(fold(name)))
    return tuple(part.lstrip("0") or "0" if part.isdigit() else part for part in parts)


def name_order(name: str) -> tuple[str, ...]:
    """A key that sorts names by their words, and by the value of their numbers."""
    return tuple(part.zfill(20) if part.isdigit() else part for part in name_key(name))


def _without_spaces(name: str) -> str:
    """The folded name without its spaces, except for those between two numbers."""
    return re.sub(r"(?<!\d) | (?!\d)", "", fold(name))


# Ways to normalise a name, each more forgiving than the one before.
_SPELLINGS: tuple[Callable[[str], Hashable], ...] = (str, _without_spaces, name_key)


class NameIndex:
    """Looks up rows by name, allowing for spelling. A name may have many rows, and the reverse."""

    def __init__(self, named_rows: Iterable[tuple[str, int]]) -> None:
        self._rows: dict[str, list[int]] = defaultdict(list)
        for name, row in named_rows:
            if row not in self._rows[name]:
                self._rows[name].append(row)
        self._names: list[dict[Hashable, list[str]]] = [defaultdict(list) for _ in _SPELLINGS]
        for name in self._rows:
            for spell, names in zip(_SPELLINGS, self._names, strict=True):
                names[spell(name)].append(name)

    def names_like(self, text: str) -> list[str]:
        """The known names that the text could be, by the strictest spelling that finds any."""
        for spell, names in zip(_SPELLINGS, self._names, strict=True):
            key = spell(text)
            if key and key in names:
                return names[key]
        return []

    def rows_of(self, name: str) -> list[int]:
        """The rows with this known name."""
        return self._rows[name]
