"""Finds a no-data code that resampling has blended into the cells beside it."""

from typing import NamedTuple

import numpy as np

from sampler.core.arrays import Array

_WIDTHS = (2, 4, 8)  # cells: how far a blend may reach from the no data
_FAR = 4  # times the range of the other cells
_FEWEST_CELLS = 5  # that make a fill or a rim
_GLANCE_CELLS = 20_000  # at most this many are looked at before a rim is sought
_FEWEST_IN_A_GLANCE = 100
_FILL_SHARE = 0.005  # of the cells: an extreme value that takes up more may be a fill
_LEAST_CORE_SHARE = 0.2  # of the cells with data: a smaller core cannot show their usual range


class Smear(NamedTuple):
    """A rim of cells beside missing data, into which resampling has blended a no-data code.

    `cells` counts them, and their values run towards `extreme`. The other cells range from `low` to
    `high`.

    `fill` is the repeated value that they lie beside, if it is not declared.
    """

    cells: int
    extreme: float
    low: float
    high: float
    fill: float | None


def find_smear(block: Array, valid: Array) -> Smear | None:
    """A rim of far-off values round the no data of a raster's block, if it has one.

    `block` holds the stored values (rows, cols), and `valid` marks those that are data.
    """
    stride = 1 + block.size // _GLANCE_CELLS
    glance = block.ravel()[::stride][valid.ravel()[::stride]]
    if glance.size < _FEWEST_IN_A_GLANCE:
        return None
    for extreme in (glance.min(), glance.max()):
        others = glance[glance != extreme].astype(float)
        repeats = len(glance) - len(others)
        is_fill = repeats > max(_FEWEST_CELLS, _FILL_SHARE * len(glance))
        if not others.size or (valid.all() and not is_fill):
            continue
        # The half of the values away from the extreme is clean, even if a quarter is blended.
        middle = np.median(others)
        clean_end = np.percentile(others, 95 if extreme < middle else 5)
        half_range = abs(clean_end - middle)
        if half_range > 0 and abs(extreme - middle) > 2 * _FAR * half_range:
            fill = float(extreme) if is_fill else None
            if smear := _rim(block, valid, float(extreme), fill):
                return smear
    return None


def _rim(block: Array, valid: Array, extreme: float, fill: float | None) -> Smear | None:
    """Peel ever wider rims off the data, until the core that is left lies far from `extreme`.

    A cell counts as blended if it is outside the core's range by more than that range.
    """
    from scipy import ndimage

    is_empty = ~valid
    if fill is not None:
        is_empty |= block == fill
    values = block[~is_empty]
    for width in _WIDTHS:
        core = block[~ndimage.maximum_filter(is_empty, 2 * width + 1)]
        if core.size < _LEAST_CORE_SHARE * values.size:
            break
        low = float(core.min())
        high = float(core.max())
        spread = high - low
        blended = np.count_nonzero((values < low - spread) | (values > high + spread))
        is_far = spread > 0 and max(low - extreme, extreme - high) > _FAR * spread
        if is_far and blended >= _FEWEST_CELLS:
            return Smear(cells=int(blended), extreme=extreme, low=low, high=high, fill=fill)
    return None
