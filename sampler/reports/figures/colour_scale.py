"""The range, ticks and marks of a map's colour bar, which both kinds of map drawing share."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.ticker import MaxNLocator

from sampler.core.arrays import Array
from sampler.text import short_figure

LEVEL_COLOUR = "#c1121f"
_LEAST_TICK_GAP = 0.09  # of the bar's length
_LONGEST_TAIL = 0.5  # of the range of the middle 99 % of the values


class Tick(NamedTuple):
    """A labelled value on the bar. A level, such as a threshold, is also drawn across the bar."""

    value: float
    text: str
    is_level: bool = False


@dataclass(frozen=True)
class ColourScale:
    """Colours from `low` to `high`. `extremes` are the lowest and highest values on the map."""

    colour_map: Any
    low: float
    high: float
    extremes: tuple[float, float]
    levels: Mapping[str, float] = field(default_factory=dict)

    @classmethod
    def of(
        cls,
        colour_map: Any,
        extremes: tuple[float, float],
        limits: tuple[float, float],
        levels: Mapping[str, float] | None = None,
    ) -> "ColourScale":
        """A scale between `limits`, widened to take in any level that is near them."""
        low, high = limits
        span = high - low
        near = {
            label: value
            for label, value in (levels or {}).items()
            if low - span <= value <= high + span
        }
        return cls(
            colour_map, min([low, *near.values()]), max([high, *near.values()]), extremes, near
        )

    @cached_property
    def mappable(self) -> ScalarMappable:
        """The scale as matplotlib takes it."""
        return ScalarMappable(Normalize(self.low, self.high), self.colour_map)

    def share(self, value: float) -> float:
        """How far along the bar a value lies, from 0 to 1."""
        return (value - self.low) / ((self.high - self.low) or 1)

    def ticks(self) -> list[Tick]:
        """The levels, then the two ends, then round values, each only if it has room."""
        round_values = MaxNLocator(6, steps=[1, 2, 5, 10]).tick_values(self.low, self.high)
        wanted = [Tick(value, f"{value:,.8g}", is_level=True) for value in self.levels.values()]
        wanted += [Tick(end, self._in_words(end)) for end in (self.low, self.high)]
        wanted += [
            Tick(value, f"{round(value, 12) + 0:,.8g}")
            for value in round_values
            if self.low <= value <= self.high
        ]
        ticks: list[Tick] = []
        for tick in wanted:
            gaps = [abs(self.share(tick.value) - self.share(other.value)) for other in ticks]
            if min(gaps, default=1) >= _LEAST_TICK_GAP:
                ticks.append(tick)
        return ticks

    def beyond_the_ends(self) -> tuple[str, str]:
        """What to write below and above the bar: the map's extremes, where they lie beyond it."""
        lowest, highest = self.extremes
        below = f"min {self._in_words(lowest)}" if self.share(lowest) < -0.01 else ""
        above = f"max {self._in_words(highest)}" if self.share(highest) > 1.01 else ""
        return below, above

    def _in_words(self, value: float) -> str:
        """The value with enough digits to tell the two ends apart."""
        ratio = abs(value) / ((self.high - self.low) or 1)
        if ratio < 0.001:
            return "0"
        return short_figure(value, max(2, 3 + int(np.floor(np.log10(ratio) + 0.3))))


def colour_limits(values: Array) -> tuple[float, float]:
    """The range of the values, without a long tail that would leave the rest all one colour."""
    known = values[np.isfinite(values)]
    if not known.size:
        return 0, 1
    lowest, low, high, highest = np.percentile(known, [0, 0.5, 99.5, 100]).tolist()
    if highest == lowest:
        return lowest - 0.5, highest + 0.5
    longest_tail = _LONGEST_TAIL * (high - low) or np.inf
    return (
        lowest if low - lowest <= longest_tail else low,
        highest if highest - high <= longest_tail else high,
    )
