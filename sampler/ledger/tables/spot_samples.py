"""Samples from one depth of a pit, each of which stands for a whole layer."""

from collections.abc import Sequence

import numpy as np

from sampler.core.arrays import Array
from sampler.errors import InputError
from sampler.files.tables.table import TextTable
from sampler.messages import warn
from sampler.spec.depths import as_shown, depth_of, parse_single_depth
from sampler.text import listing


def in_their_layers(
    table: TextTable, column: int, ranges: Array, units: Sequence[str], layers: Sequence[str]
) -> Array:
    """Each row's layer in cm (rows × 2), or NaN if it states no depth.

    A row is placed by the middle of its range, or else by the single depth in `column`. A depth
    where two layers meet is in the lower one. Raises `InputError` if any is in no layer.
    """
    texts = table.texts(column)
    singles = [parse_single_depth(*row) for row in zip(texts, _or_cm(units), strict=True)]
    middles = ranges.mean(axis=1)
    middles = np.where(np.isnan(middles), np.array(singles, dtype=float), middles)
    placed = np.full((len(texts), 2), np.nan)
    for layer in map(depth_of, layers):
        placed[(middles >= layer.top) & (middles <= layer.bottom)] = layer
    has_a_depth = np.array([bool(text) for text in texts])
    if (unplaced := np.flatnonzero(has_a_depth & np.isnan(placed[:, 0]))).size:
        raise InputError(
            f"{table.at(unplaced, column)}: a depth in none of the `layers`; add a layer that "
            "holds it, or leave the row out with `where`"
        )
    warn(
        "spot-samples-represent-layers",
        f"Each sample of {table.name} is taken to stand for the whole of the layer that it came "
        f"from ({listing(map(as_shown, layers))}).",
    )
    if any(own[-1:].isdigit() and not unit for own, unit in zip(texts, units, strict=True)):
        warn(
            "depth-unit-assumed",
            f"{table.name} does not state the unit of its depths, which are taken to be in "
            "centimetres.",
            "Say which unit it is with `depth_unit`.",
            "samples.depth_unit",
        )
    return placed


def _or_cm(units: Sequence[str]) -> list[str]:
    return [unit or "cm" for unit in units]
