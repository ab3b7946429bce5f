"""Finds which known name a lab meant."""

import re
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable

from sampler.files.tables.table import without_zero_decimals
from sampler.text import fold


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
    """Also those within a word, but not those between two numbers."""
    return re.sub(r"(?<!\d) | (?!\d)", "", fold(name))


# Each is more forgiving than the one before.
_SPELLINGS: tuple[Callable[[str], Hashable], ...] = (str, _without_spaces, name_key)


class NameIndex:
    """Rows by their names. A name may have several rows, and a row several names."""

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
