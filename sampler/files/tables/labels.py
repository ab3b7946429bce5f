"""Class labels in tables: which texts are classes, which are one class, and their order."""

import math
import re
from collections.abc import Sequence

import numpy as np

from sampler.core.arrays import Array
from sampler.files.tables.table import TextTable, label_key, without_zero_decimals
from sampler.messages import warn
from sampler.text import listing

# What programs and people write for "nothing", spelt exactly: Na and Nd are soil units.
_BLANKS = {"NA", "N/A", "n/a", "n.a.", "n.d.", "#N/A", "#NV", "NaN", "nan", "NULL", "null"}
_BLANKS |= {"<NA>", "<Null>", "<null>", "-", "--", "–", "—", ".", "?"}


def class_texts(table: TextTable, column: int) -> list[str]:
    """A column's labels, with "" for each row that has none.

    A file with real empty values needs no word for them, so there every text is a class. In a
    delimited file `NA` is R's empty value, unless it stands among codes such as `BA` and `EA`.
    """
    texts = table.texts(column)
    present = set(texts) - {""}
    doubtful = sorted(present & _BLANKS)
    has_two_letter_codes = any(re.fullmatch("[A-Z]{2}", label) for label in present - _BLANKS)
    classes = [
        label for label in doubtful if table.has_nulls or (label == "NA" and has_two_letter_codes)
    ]
    blanks = [label for label in doubtful if label not in classes]
    place = f'{table.name}, column "{table.header[column]}"'
    if classes:
        warn(
            "blank-read-as-class",
            f"{place}: {listing(classes)} is read as a class.",
            "If it means none, empty those cells.",
        )
    if blanks:
        warn(
            "label-read-as-blank",
            f"{place}: {listing(blanks)} is read as no value.",
            "If it is a class, rename it.",
        )
    return ["" if text in blanks else text for text in texts]


def class_codes(texts: list[str], name: str) -> tuple[Array, list[str]]:
    """Positions in a list of labels, and that list; NaN for an empty text.

    Labels that differ only in case or spacing are one class. `name` says where they come from.
    """
    # Each class's spellings in the order met: the inner dicts serve as ordered sets.
    spellings: dict[str, dict[str, None]] = {}
    for text in filter(None, texts):
        spellings.setdefault(label_key(text), {})[without_zero_decimals(text)] = None
    merged = [" = ".join(variants) for variants in spellings.values() if len(variants) > 1]
    if merged:
        warn(
            "class-spellings-merged",
            f"{name}: these are read as one class: {listing(merged)}.",
            "If they differ, rename one.",
        )
    positions = {key: position for position, key in enumerate(spellings)}
    codes = np.array([positions.get(label_key(text), np.nan) for text in texts])
    first_spellings = [next(iter(variants)) for variants in spellings.values()]
    return codes, first_spellings


def recode(codes: Array, labels: Sequence[str], into: Sequence[str]) -> Array:
    """Positions in `labels` as positions in `into`: −1 for a class that it lacks, NaN for NaN."""
    positions = {label_key(label): position for position, label in enumerate(into)}
    new_codes = [positions.get(label_key(label), -1) for label in labels]
    lookup = np.array([*new_codes, np.nan], np.float32)  # its last entry is for NaN
    return lookup[np.nan_to_num(codes, nan=len(labels)).clip(0).astype(np.int32)]


def class_positions(labels: Sequence[str], codes: Sequence[str] | None) -> dict[str, int]:
    """Each class's position, under `label_key` of its name and of any code that it has."""
    by_name = {label_key(label): position for position, label in enumerate(labels)}
    by_code = {label_key(code): position for position, code in enumerate(codes or ())}
    return by_name | by_code


def natural_order(label: str) -> tuple[float, str]:
    """A key that sorts numbers by value, ahead of words."""
    if re.fullmatch(r"-?\d+(\.\d+)?", label):
        return float(label), label
    return math.inf, label
