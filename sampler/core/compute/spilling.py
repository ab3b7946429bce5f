"""Keeps a large area's finished maps in temporary files until they are drawn and written."""

import tempfile
import threading
import weakref
from contextlib import suppress
from dataclasses import replace
from typing import IO

import numpy as np

from sampler.content import Layer
from sampler.core.arrays import Array, blocks

_SPILLED_ABOVE = 10_000_000  # cells
_CELLS_AT_ONCE = 1 << 20


def spilled(layers: dict[str, Layer]) -> dict[str, Layer]:
    """The same layers, with any large one on disk. If the disk is full, they stay in memory."""
    kept = dict(layers)
    for name, layer in layers.items():
        if len(layer.values) > _SPILLED_ABOVE:
            with suppress(OSError):
                kept[name] = replace(layer, values=SpilledValues(layer.values))
    return kept


def extremes_of(values: "Array | SpilledValues") -> tuple[float, float]:
    """The lowest and the highest value, ignoring NaN, of an array in memory or on disk."""
    if isinstance(values, SpilledValues):
        return values.extremes
    return float(np.fmin.reduce(values, None)), float(np.fmax.reduce(values, None))


class SpilledValues:
    """A flat array that can only be read: by a slice, by positions, or for its extremes.

    Its file has no name, and goes when the object or the process does.
    """

    def __init__(self, values: Array) -> None:
        self._size = len(values)
        self._dtype = values.dtype
        self._highest = values.max()
        self.extremes = extremes_of(values)
        self._reading = threading.Lock()
        self._file = tempfile.TemporaryFile()  # noqa: SIM115  (closed with this object)
        weakref.finalize(self, _discard, self._file)
        self._file.write(np.ascontiguousarray(values).data)
        self._file.flush()

    def __len__(self) -> int:
        return self._size

    def max(self) -> float:
        """The highest value, which was noted beforehand."""
        return float(self._highest)

    def __getitem__(self, cells: slice | Array) -> Array:
        if isinstance(cells, slice):
            return self._read(cells)
        cells = cells % self._size  # as in NumPy, −1 is the last
        values = np.empty(cells.shape, self._dtype)
        for part in blocks(self._size, _CELLS_AT_ONCE):
            is_in_part = (cells >= part.start) & (cells < part.stop)
            if is_in_part.any():
                values[is_in_part] = self._read(part)[cells[is_in_part] - part.start]
        return values

    def _read(self, part: slice) -> Array:
        start, stop, _ = part.indices(self._size)
        with self._reading:
            self._file.seek(start * self._dtype.itemsize)
            content = self._file.read((stop - start) * self._dtype.itemsize)
        return np.frombuffer(content, self._dtype)


def _discard(file: IO[bytes]) -> None:
    with suppress(OSError):  # closing retries a write that has already failed
        file.close()
