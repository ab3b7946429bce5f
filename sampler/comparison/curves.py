"""How a metric changes with a design's size, with a swept key, and as sites are lost."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from sampler.comparison.experiment import REMEDIES
from sampler.comparison.ranking import Contender, Row
from sampler.comparison.swept_settings import is_number
from sampler.core.arrays import Array
from sampler.spec.compare import Comparison


class Curve(NamedTuple):
    """A metric's mean over the replicates at each `x`, with its 10th and 90th percentiles.

    All three are NaN where no replicate gave a value.
    """

    label: str
    x: Array
    mean: Array
    low: Array
    high: Array


def against_size(contender: Contender, metric: str) -> Curve:
    """A metric against the mean number of new sites, which some methods decide for themselves."""
    return _curve(contender.title, contender.means("n"), list(contender.values(metric)))


def against_swept_key(
    contenders: Sequence[Contender], compare: Comparison, key: str, metric: str
) -> list[Curve]:
    """A curve for each design that takes the key, at its largest size.

    The runs at all values of any other swept key are pooled. `x` is text unless all are numbers.
    """
    settings = compare.sweep[key]
    is_numeric = all(is_number(setting) for setting in settings)
    x = np.array(settings if is_numeric else [str(setting) for setting in settings])

    def runs_at(design: str, setting: Any) -> Array:
        at_largest_size = []
        for contender in contenders:
            variant = contender.variants[0]
            if variant.name == design and variant.swept[key] == setting:
                at_largest_size.append(contender.values(metric)[-1])
        return np.concatenate(at_largest_size)

    return [
        _curve(design, x, [runs_at(design, setting) for setting in settings])
        for design in compare.designs
        if key in compare.swept_keys(design)
    ]


def against_sites_lost(rows: Sequence[Row], metric: str) -> list[Curve]:
    """A curve for each remedy, from one design's rows of the loss experiment."""
    numbers_lost = np.unique([row["lost"] for row in rows])

    def runs_at(remedy: str, lost: int) -> Array:
        matching = [row for row in rows if row["lost"] == lost and row["remedy"] == remedy]
        return np.array([row.get(metric) for row in matching], float)

    return [
        _curve(remedy, numbers_lost, [runs_at(remedy, lost) for lost in numbers_lost])
        for remedy in REMEDIES
    ]


def _curve(label: str, x: Array, runs_at_each_x: Sequence[Array]) -> Curve:
    mean, low, high = np.full((3, len(runs_at_each_x)), np.nan)
    for point, runs in enumerate(runs_at_each_x):
        known = runs[np.isfinite(runs)]
        if len(known):
            mean[point] = known.mean()
            low[point], high[point] = np.percentile(known, [10, 90])
    return Curve(label=label, x=x, mean=mean, low=low, high=high)
