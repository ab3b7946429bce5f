"""An elevation model's heights: their unit, and signs that terrain from them would mislead."""

import re

import numpy as np
from pyproj import CRS

from sampler.core.arrays import Array
from sampler.messages import warn
from sampler.spec.inputs import Covariate
from sampler.units import centimetres_in, length_symbol

_HIGHEST_GROUND = 9000  # metres
_STEEPEST_USUAL = 45  # degrees: few mountains have a median slope above this

# Enlargement is judged only on a block with this many different heights, and cells on a side.
_FEWEST_LEVELS = 20
_SHORTEST_SIDE = 8
# Once each cell has become 2 × 2 or more, at least half of all neighbours are level.
_LEVEL_SHARE_IF_ENLARGED = 0.45


def metres_per_height_unit(source: Covariate, file_unit: str | None, crs: CRS) -> float:
    """The metres in one height unit: by `height_unit`, else by the file's own unit, else 1."""
    unit = (source.height_unit or file_unit or "").strip().lower()
    for word in re.findall("[a-z]+", unit.replace("ftus", "ft")):  # as in "US survey foot"
        if symbol := length_symbol(word):
            return centimetres_in(symbol) / 100
    if unit:
        warn(
            "height-unit-unknown",
            f'{source.name} has the height unit "{unit}", which is taken as metres.',
            "If that is wrong, add `height_unit`.",
        )
    elif "foot" in crs.axis_info[0].unit_name.lower():
        warn(
            "heights-possibly-feet",
            f"{source.name} has a coordinate system in feet and no height unit; its heights are "
            "taken as metres. If they are feet, the slopes are far too steep.",
            "In that case, add `height_unit: ft`.",
        )
    return 1.0


def warn_if_not_metres(name: str, heights: Array, slopes: Array) -> None:
    """Warn if heights or slopes are implausible, as they are when centimetres are read as metres.

    `heights` and `slopes` (degrees) are of the same block of cells.
    """
    is_sloping = slopes > 0
    is_mostly_flat = is_sloping.sum() < 0.5 * np.isfinite(heights).sum()
    if is_mostly_flat or not is_sloping.any():
        return  # a flat fill of no data is reported elsewhere
    height = np.median(heights[is_sloping])
    slope = np.median(slopes[is_sloping])
    if height > _HIGHEST_GROUND or slope > _STEEPEST_USUAL:
        warn(
            "heights-implausible",
            f"{name} has a typical height of {height:,.0f} m and slope of {slope:.0f}°, so its "
            "heights may not be metres.",
            "Add `height_unit: cm` (or dm, mm, ft), or `height_unit: m` if they are.",
        )


def warn_if_enlarged(name: str, heights: Array) -> None:
    """Warn if the model seems to have been resampled to finer cells by nearest neighbour.

    Such a model is a flight of steps. Many neighbours in `heights` (rows × columns) are level,
    while the others differ by more than the rounding of the heights would explain.
    """
    levels, cells_at_level = np.unique(heights[np.isfinite(heights)], return_counts=True)
    if len(levels) < _FEWEST_LEVELS or min(heights.shape) < _SHORTEST_SIDE:
        return
    if cells_at_level.max() > 0.1 * cells_at_level.sum():
        return  # whole metres on flat land, or a lake, repeat too
    steps_down = np.abs(np.diff(heights, axis=0))
    steps_across = np.abs(np.diff(heights, axis=1))
    level_share = min(
        np.mean(steps[np.isfinite(steps)] == 0) for steps in (steps_down, steps_across)
    )
    real_steps = steps_across[steps_across > 0]
    typical_step = np.median(real_steps) if real_steps.size else 0
    rounding = np.median(np.diff(levels))
    if level_share > _LEVEL_SHARE_IF_ENLARGED and typical_step > 2 * rounding:
        warn(
            "elevation-model-enlarged",
            f"{name} repeats each height over several cells, as if it had been enlarged, so the "
            "terrain attributes derived from it will have steps and stripes.",
            "Derive them from the original, coarser model.",
        )
