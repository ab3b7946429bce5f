"""How much ground is above the thresholds, over all of a spec's maps."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from sampler.ledger.round import Round
from sampler.maps.extent import ANY_PROPERTY, Amount, Extent, Total, of_any_property, totals_of
from sampler.measures import Shown, shown
from sampler.messages import warn
from sampler.spec.depths import SLACK, Depth
from sampler.spec.unit_in_name import without_unit
from sampler.text import listing, rounded
from sampler.units import M2_PER_HECTARE

_AMOUNTS = ("area", "area_low", "area_high", "volume", "volume_low", "volume_high")
EXTENT_COLUMNS = ("target", "top", "bottom", "threshold", *_AMOUNTS)
_UNKNOWN = Amount(math.nan, math.nan, math.nan)
_MOST_NAMED = 30
MOST_SQUARE_METRES = 100_000  # a larger area is given in hectares


@dataclass(frozen=True)
class Extents:
    """The extents above `each` threshold, for any property (`unions`), and as `totals` of layers.

    `left_out` names the targets that have no map, although a result is or may be over a threshold.
    """

    each: list[Extent]
    unions: list[Extent]
    totals: list[Total]
    left_out: list[str]

    @classmethod
    def of(cls, each: list[Extent], unmapped: Mapping[str, Round]) -> "Extents":
        """Combine the maps' extents. `unmapped` has the round of each target without a map."""
        unions = of_any_property(each)
        left_out = [name for name, round in unmapped.items() if _may_be_over(round)]
        extents = cls(each, unions, totals_of([*each, *unions]), left_out)
        for text in extents._of_gaps():
            advice = "If each sample stands for a whole layer, give its table `layers`."
            warn("gaps-between-layers", text, advice, key="samples.layers")
        for text in extents._of_results_outside():
            warn("exceedance-outside-outline", text)
        return extents

    def rows(self) -> list[dict[str, Any]]:
        """The table of `extent.csv`."""
        return [_row(extent) for extent in self.each]

    def total_rows(self) -> list[dict[str, Any]]:
        """The table of `extent-totals.csv`. A sum over layers has a volume, but no one area."""
        rows = [
            _row(own) | {"thickness": own.layer and own.layer.bottom - own.layer.top}
            for own in self.unions
        ]
        for total in self.totals:
            ends = (total.layers[0].top, total.layers[-1].bottom)
            figures = _to_write([*_UNKNOWN, *total.volume])
            row = (total.property_name, *ends, total.threshold, *figures)
            rows.append(dict(zip(EXTENT_COLUMNS, row, strict=True), thickness=total.thickness))
        return rows

    def record(self) -> dict[str, Any]:
        """The extents' entries in `validation.json`; none without thresholds."""
        if not self.each:
            return {}
        return {
            "extent": self.rows(),
            "extent_totals": self.total_rows(),
            "extent_assumptions": self.assumptions(),
        }

    def in_words(self) -> list[str]:
        """The headline figures: those for any property, or else those of the only property."""
        totals = [
            own for own in self.totals if own.property_name == ANY_PROPERTY or not self.unions
        ]
        if totals:
            sentences = [
                f"{_subject(total)} in an estimated "
                f"{amount_in_words(total.volume, shown().volume)} of soil."
                for total in totals
            ]
        else:
            sentences = [_of_one_layer(extent) for extent in self.unions or self.each]
        sentences += self._of_gaps()
        if self.left_out and sentences:
            sentences.append(
                f"That leaves out {listing(self.left_out, _MOST_NAMED)}, which could not be mapped "
                "but may be over a threshold."
            )
        return sentences + self._of_results_outside()

    def _of_gaps(self) -> list[str]:
        total = next(filter(_has_a_gap, reversed(self.totals)), None)
        if total is None:
            return []
        whole = Depth(total.layers[0].top, total.layers[-1].bottom)
        thickness = str(Depth(0, total.thickness)).removeprefix("0–")
        return [
            f"The total volume counts only the {thickness} that were sampled within {whole}, so "
            "the true volume is probably larger."
        ]

    def _of_results_outside(self) -> list[str]:
        places = [f"{site} ({own.target})" for own in self.each for site in own.sites_outside]
        if not places:
            return []
        return [
            "A result is over its threshold but outside even the widest outline, at "
            f"{listing(dict.fromkeys(places), _MOST_NAMED)}. The map gives a probability of 10 % "
            "or less there."
        ]

    def assumptions(self) -> list[str]:
        """The assumptions behind the areas, the volumes and their intervals."""
        texts = [
            "An area is the sum of the cells' areas, each weighted by its probability of "
            "exceeding the threshold. It depends on the map's model, and does not allow for a "
            "hot spot that the samples missed."
        ]
        if all(math.isnan(extent.area.low) for extent in self.each):
            texts.append("This mapping method gives no interval for an area.")
        else:
            texts.append("The 90 % interval comes from joint simulation of the map's errors.")
        if any(extent.volume for extent in self.each):
            texts.append(
                "A volume is the area times the layer's thickness, as the soil lies in the "
                "ground. It includes no allowance for bulking, side slopes or soil below the "
                "deepest layer."
            )
        if self.totals:
            texts.append(
                "Each layer is mapped separately. In a total, the layers' errors are assumed to "
                "be perfectly correlated, so the limits of their intervals are added; "
                "independent layers would give a narrower interval."
            )
        if any(_has_a_gap(total) for total in self.totals):
            texts.append("The soil between the sampled layers is in no total.")
        if self.unions:
            texts.append(
                f'The figures for "{ANY_PROPERTY}" take each property at its lowest threshold, '
                "and assume that the properties' errors are perfectly correlated, as is "
                "plausible when contaminants share a source. The upper limit allows for "
                "independent errors."
            )
        return texts


def _may_be_over(round: Round) -> bool:
    """Whether any result may be over the lowest threshold. An unreadable result may be."""
    thresholds = round.target.thresholds
    highest = round.values.bounds[:, 1]
    return bool(thresholds and (round.values.fault or np.any(highest > thresholds[0])))


def _has_a_gap(total: Total) -> bool:
    return any(lower.top - upper.bottom > SLACK for upper, lower in pairwise(total.layers))


def _to_write(figures: list[float]) -> list[float | None]:
    return [None if math.isnan(value) else float(f"{value:.7g}") for value in figures]


def _row(extent: Extent) -> dict[str, Any]:
    figures = _to_write([*extent.area, *(extent.volume or _UNKNOWN)])
    row = (extent.target, *(extent.layer or (None, None)), extent.threshold, *figures)
    return dict(zip(EXTENT_COLUMNS, row, strict=True))


def amount_in_words(amount: Amount, unit: Shown) -> str:
    """An amount with its interval, such as "1,200 m² (90 % interval 850 to 1,700)"."""
    amount = amount.times(unit.factor)
    text = f"{rounded(amount.estimate)} {unit.symbol}"
    if math.isnan(amount.low):
        return text
    return f"{text} (90 % interval {rounded(amount.low)} to {rounded(amount.high)})"


def _subject(own: Extent | Total) -> str:
    if own.threshold is None:
        return "At least one property is over its threshold"
    return (
        f"{without_unit(own.property_name, own.unit)} is over {own.threshold:g} {own.unit}".rstrip()
    )


def _of_one_layer(extent: Extent) -> str:
    area = amount_in_words(extent.area, shown().small_area)
    if extent.area.estimate >= MOST_SQUARE_METRES:
        area = amount_in_words(extent.area.times(1 / M2_PER_HECTARE), shown().area)
    text = f"{_subject(extent)} on an estimated {area}"
    if extent.volume is None:
        return f"{text}."
    return f"{text}, which at {extent.layer} is {amount_in_words(extent.volume, shown().volume)}."
