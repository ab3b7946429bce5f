"""Warnings about maps whose values or intervals are implausible."""

from typing import Any

import numpy as np

from sampler.content import Layer
from sampler.core.arrays import Array
from sampler.files.tables.stated_units import TOP_OF_THE_PH_SCALE, is_ph
from sampler.maps.mapper import Mapper
from sampler.messages import warn
from sampler.spec.target import Target
from sampler.text import count, figure, percent
from sampler.units import conversion_factor

_FAR_ABOVE = 10  # times the highest result
_MUCH_OF_THE_AREA = 0.1


def warn_if_impossible(target: Target, results: Array, predicted: Array) -> None:
    """Warn if a map goes below 0, above 100 % or pH 14, or far beyond every result."""
    has_a_value = np.isfinite(predicted)
    mapped = predicted if has_a_value.all() else predicted[has_a_value]  # a copy can be large
    if target.kind == "categorical" or not mapped.size:
        return
    slack = 1e-6 * np.abs(results).max()  # for rounding
    lowest = mapped.min()
    highest = mapped.max()
    has_no_negative_result = results.min() >= 0
    if has_no_negative_result and lowest < -slack:
        share_below = np.mean(mapped < -slack)
        transform = "log" if results.min() > 0 else "normal_score"
        warn(
            "negative-predictions",
            f"No result is negative, but {percent(share_below)} of the map is, down to "
            f"{figure(lowest)}.",
            f"If the property cannot be negative, set `target.transform: {transform}`.",
            key="target.transform",
        )
    ceiling = _ceiling(target)
    if results.max() <= ceiling < highest - slack:
        share_above = float(np.mean(mapped > ceiling))
        warn(
            "predictions-above-maximum",
            f"The property cannot pass {ceiling:g}, but {percent(share_above)} of the map does, "
            f"up to {figure(highest)}.",
            "Set `target.transform: normal_score`, which keeps to the range of the results.",
            key="target.transform",
        )
    elif has_no_negative_result and highest > _FAR_ABOVE * results.max() > 0:
        warn(
            "extreme-extrapolation",
            f"The map reaches {figure(highest)}, over ten times the highest result, where it "
            "extrapolates.",
            "Use fewer covariates, or `target.transform: normal_score`.",
            key="target.transform",
        )


def warn_if_too_sure(layers: dict[str, Layer]) -> None:
    """Warn if the prediction intervals have no width in much of the area."""
    if "lower" not in layers:
        return
    share = float(np.mean(layers["lower"].values == layers["upper"].values))
    if share > _MUCH_OF_THE_AREA:
        warn(
            "zero-width-intervals",
            f"The 90 % prediction interval has no width in {percent(share)} of the area, most "
            "likely because many results are equal. The map is less certain there than that "
            "suggests.",
        )


def _ceiling(target: Target) -> float:
    """The highest possible value: 100 % by mass in the target's unit, pH 14, or else infinity."""
    all_of_the_soil = conversion_factor("kg/kg", target.unit)
    if all_of_the_soil is not None:
        return all_of_the_soil
    return TOP_OF_THE_PH_SCALE if is_ph(target.column or "") else np.inf


def warn_of_stand_ins(mapper: Mapper[Any]) -> None:
    """Warn if the map substitutes numbers for non-detects, which understates its uncertainty."""
    is_non_detect = mapper.samples.is_non_detect
    if mapper.keeps_censoring or not is_non_detect.any():
        return
    if mapper.target.keeps_censoring:
        text = "In the map, half of the detection limit stands in for each non-detect."
        fix = "The methods auto and gaussian_process treat them as censored."
    else:
        text = f"The map takes {count(int(is_non_detect.sum()), 'non-detect')} as numbers."
        fix = "Without `below_limit`, auto and gaussian_process treat them as censored."
    if mapper.zone_values is None:
        warn(
            "non-detects-distort-map",
            f"{text} A high detection limit can then appear as a hot spot, and the prediction "
            "intervals are too narrow.",
            fix,
        )
    elif mapper.target.keeps_censoring:
        warn("non-detects-halved-in-map", text)
