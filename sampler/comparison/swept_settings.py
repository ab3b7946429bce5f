"""The swept keys of a comparison and their values, in a report's words."""

from typing import Any

from sampler.measures import exact_length

_LENGTH_OPTIONS = ("min_distance", "spacing", "block_size")
_WORDS_IN_FULL = {"min": "minimum", "max": "maximum"}


def is_length(key: str) -> bool:
    """Whether a number under this swept key is a length in metres."""
    return _option(key) in _LENGTH_OPTIONS


def is_number(value: Any) -> bool:
    """Whether a swept value is a number, and not a truth value."""
    return isinstance(value, int | float) and not isinstance(value, bool)


def key_in_words(key: str) -> str:
    """The name of a swept key for a reader who has not seen the spec.

    >>> key_in_words("latin.min_distance")
    'minimum distance'
    """
    return " ".join(_WORDS_IN_FULL.get(word, word) for word in _option(key).split("_"))


def setting_in_words(key: str, value: Any) -> str:
    """A swept key with one of its values.

    >>> setting_in_words("min_distance", 500), setting_in_words("refine", False)
    ('minimum distance 500 m', 'refine: no')
    """
    if isinstance(value, bool):
        return f"{key_in_words(key)}: {'yes' if value else 'no'}"
    if is_length(key) and is_number(value):
        value = exact_length(value)
    elif isinstance(value, list):
        value = " + ".join(map(str, value))
    return f"{key_in_words(key)} {value}"


def _option(key: str) -> str:
    """The design's option, without any design name before it."""
    return key.rpartition(".")[2]
