"""Array type names, and small array helpers."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
Rng = np.random.Generator
# The steps from a cell to its eight neighbours: a row of steps down, and a row of steps right.
NEIGHBOUR_STEPS = np.array([[-1, -1, -1, 0, 0, 1, 1, 1], [-1, 0, 1, -1, 1, -1, 0, 1]])
# Labels are worked through this many at a time, to spare memory.
_LABELS_PER_BLOCK = 1 << 20


def blocks(total: int, size: int) -> list[slice]:
    """Consecutive slices that cover `total` items.

    >>> blocks(5, 2)
    [slice(0, 2, None), slice(2, 4, None), slice(4, 5, None)]
    """
    return [slice(start, min(start + size, total)) for start in range(0, total, size)]


def groups(labels: Array, count: int) -> list[Array]:
    """The indices that hold each label from 0 to `count - 1`. Negative labels are skipped."""
    label_type = np.int16 if count < 2**15 else np.int32  # NumPy sorts int16 in linear time
    pieces_by_label: list[list[Array]] = [[np.empty(0, np.int32)] for _ in range(count)]
    for part in blocks(len(labels), _LABELS_PER_BLOCK):
        block_labels = labels[part].astype(label_type)
        order = np.argsort(block_labels, kind="stable")
        edges = np.searchsorted(block_labels[order], np.arange(count + 1))
        positions = (order + part.start).astype(np.int32)
        for label in np.flatnonzero(np.diff(edges)):
            pieces_by_label[label].append(positions[edges[label] : edges[label + 1]])
    return [np.concatenate(pieces) for pieces in pieces_by_label]


def subsample(items: Array, most: int, rng: Rng) -> Array:
    """A random sample of `most` items in their original order, or all the items if fewer."""
    if len(items) <= most:
        return items
    return items[np.sort(rng.choice(len(items), most, replace=False))]


def in_proportion(sizes: Array, most: int, rng: Rng) -> tuple[Array, Array]:
    """About `most` indices, drawn in proportion to `sizes`, and their inclusion probabilities.

    The sampling is systematic: an index is drawn wherever the cumulative inclusion probability
    passes a whole number.
    """
    if len(sizes) <= most:
        return np.arange(len(sizes)), np.ones(len(sizes))
    chances = np.minimum(1, sizes * most / sizes.sum())
    drawn_so_far = np.floor(np.cumsum(chances) + rng.random())
    kept = np.flatnonzero(np.diff(drawn_so_far, prepend=0))
    return kept, chances[kept]


def stream(seed: int, *names: str | int) -> Rng:
    """Random numbers that depend on the seed and the names, and on nothing drawn elsewhere."""
    name_bytes = "\0".join(map(str, names)).encode()
    return np.random.default_rng([seed, *name_bytes])


def json_ready(value: Any) -> Any:
    """Data that strict JSON can hold: no NumPy types, and null for NaN and infinities."""
    if isinstance(value, Mapping):
        return {str(key): json_ready(item) for key, item in value.items()}
    if isinstance(value, list | tuple | np.ndarray):
        return [json_ready(item) for item in value]
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, float) and not math.isfinite(value):
        return None
    return value


def counts_of(labels: Array, count: int) -> Array:
    """How often each label from 0 to `count - 1` occurs: `np.bincount`, in little memory."""
    counts = np.zeros(count, np.int64)
    for part in blocks(len(labels), _LABELS_PER_BLOCK):
        counts += np.bincount(labels[part], minlength=count)
    return counts


def distinct(values: Array) -> Array:
    """`np.unique`, but many times quicker on the small whole numbers of a map of classes."""
    if values.dtype in (np.uint8, np.uint16):
        return np.flatnonzero(np.bincount(values)).astype(values.dtype)
    return np.unique(values)
