"""The codes under which a form stores its questions and choices.

A code starts with a letter and never reads as a number, since KoboToolbox turns `0_5` into 5. Kits
of the first release used `former_codes`, which are kept wherever they are safe: ODK Central leaves
a renamed question's earlier answers out of its usual export.
"""

import re
from collections.abc import Collection, Sequence

from sampler.ledger.log.entry import digest
from sampler.text import fold, free_name

_DIGITS = 6
_NUMBERED = re.compile(r"(?i)(choice|record)_[0-9]+")  # former codes of names with no Latin letter


def loose_key(text: str) -> str:
    """The text without case, spaces or punctuation."""
    return re.sub(r"[\W_]", "", fold(text))


def plain(text: str) -> str:
    """The text in the characters that every form server allows."""
    return re.sub("[^A-Za-z0-9]+", "_", text).strip("_")


def as_number(text: str) -> float | None:
    """The number that KoboToolbox's Excel export would make of the text, if any."""
    try:
        return float(text)
    except ValueError:
        return None


def marked_code(name: str) -> str:
    """A code made of the name and its digest, so that similar names get different codes."""
    stem = plain(name) if plain(name)[:1].isalpha() else plain(f"c_{name}")
    return f"{stem}_{digest(name, digits=_DIGITS)}"


def code_of(name: str, former: str, others: Collection[str]) -> str:
    """The code for a name: its `former` code if that is unambiguous, or else its `marked_code`."""
    is_a_word = former == plain(name) and former[:1].isalpha() and as_number(former) is None
    is_its_own = loose_key(former) not in {loose_key(plain(other)) for other in others}
    return (
        former
        if is_a_word and is_its_own and not _NUMBERED.fullmatch(former)
        else marked_code(name)
    )


def former_codes(choices: Sequence[str]) -> list[str]:
    """The code of each choice in the kits of the first release."""
    taken: set[str] = set()
    stems = (plain(choice) or f"choice_{number}" for number, choice in enumerate(choices, 1))
    return [free_name(stem, taken, "_") for stem in stems]
