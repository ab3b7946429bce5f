"""From the rows of a comparison to a ranking, a smallest size and a winner."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import scipy

from sampler.comparison.experiment import Job
from sampler.comparison.metrics import METRICS
from sampler.comparison.swept_settings import setting_in_words
from sampler.core.arrays import Array
from sampler.designs import strategy_for
from sampler.spec.compare import Comparison, Variant
from sampler.spec.rules import design_options

Row = dict[str, Any]
# What decides the ranking if the spec does not say, in order of preference.
_DEFAULT_METRICS = (
    "accuracy",
    "misclassified",
    "rmse",
    "mean_error_index",
    "mean_kriging_variance",
    "mean_uncertainty",
    "mssd",
)
_TAIL = 0.025  # the probability on each side of a 95 % interval


@dataclass(frozen=True)
class Contender:
    """One design at one setting of the swept keys.

    It has a variant for each size, smallest first. `rows` is sizes × replicates.
    """

    label: str
    variants: list[Variant]
    rows: list[list[Row]]

    @property
    def title(self) -> str:
        """The `label` as a report gives it, such as "cover (minimum distance 150 m)"."""
        variant = self.variants[0]
        settings = [setting_in_words(key, value) for key, value in variant.swept.items()]
        return f"{variant.name} ({', '.join(settings)})" if settings else variant.name

    @property
    def method_title(self) -> str:
        """The name of the design's method, as a report gives it."""
        return strategy_for(design_options(self.variants[0].options)).title

    def values(self, name: str) -> Array:
        """A metric's values as sizes × replicates, with NaN where a run gave none."""
        return np.array([[row.get(name) for row in at_size] for at_size in self.rows], dtype=float)

    def means(self, name: str) -> Array:
        """A metric's mean at each size, over the replicates that gave a value; NaN if none did."""
        values = np.ma.masked_invalid(self.values(name))
        return np.asarray(values.mean(axis=1).filled(np.nan))


class Standing(NamedTuple):
    """A contender's result in the ranking.

    `gap` is how much worse than the best it is, and `margin` is half the width of the gap's
    confidence interval.

    The margin is NaN if fewer than two replicates can be paired with the best design's.
    """

    contender: Contender
    mean: float
    gap: float
    margin: float

    @property
    def is_clearly_worse(self) -> bool:
        """Whether the gap's confidence interval excludes 0. False if there is no interval."""
        return self.gap > self.margin

    @property
    def verdict(self) -> str:
        """How it compares with the best design, in a few words."""
        if np.isnan(self.margin):
            return "too few replicates to tell"
        return "clearly worse" if self.is_clearly_worse else "within the noise of the best"


class SufficientSize(NamedTuple):
    """The smallest size that meets the goal on average, and the share of replicates that do."""

    contender: Contender
    variant: Variant
    n: int
    mean: float
    share: float


def label_of(variant: Variant) -> str:
    """The design's name with any swept settings, as in "cover (min_distance 150)"."""
    settings = [f"{key.rpartition('.')[2]} {value}" for key, value in variant.swept.items()]
    return f"{variant.name} ({', '.join(settings)})" if settings else variant.name


def contenders_of(jobs: Sequence[Job], rows: Sequence[Row]) -> list[Contender]:
    """Group the jobs' rows by label and then by size, keeping the order of the jobs."""
    variants: dict[str, dict[str, Variant]] = defaultdict(dict)
    grouped: dict[str, dict[str, list[Row]]] = defaultdict(dict)
    for job, row in zip(jobs, rows, strict=True):
        label = label_of(job.variant)
        size = str(job.variant.options.get("n"))
        variants[label].setdefault(size, job.variant)
        grouped[label].setdefault(size, []).append(row)
    return [
        Contender(label, list(variants[label].values()), list(rows_by_size.values()))
        for label, rows_by_size in grouped.items()
    ]


def deciding_metric(compare: Comparison, rows: Sequence[Row]) -> str | None:
    """The metric to rank by: the first with values among `rank_by`, the goal's and the defaults.

    `misclassified` is no default if no run misclassified anything.
    """
    defaults = list(_DEFAULT_METRICS)
    if not any(row.get("misclassified") for row in rows):
        defaults.remove("misclassified")
    goal_metric = compare.goal.metric if compare.goal else None
    for name in (compare.rank_by, goal_metric, *defaults):
        if name and any(row.get(name) is not None for row in rows):
            return name
    return None


def rank(contenders: Sequence[Contender], metric: str) -> list[Standing]:
    """Rank the contenders by their mean over all sizes, best first.

    Designs share each replicate's truth, so each is compared with the best by a paired t interval:
    95 %, widened by Bonferroni's rule for the number of comparisons. A replicate counts only if
    the design ran at every size in it.
    """
    sign = METRICS[metric].better
    scored = []
    for contender in contenders:
        by_replicate = contender.values(metric).mean(axis=0)
        if np.isfinite(by_replicate).any():
            scored.append((contender, by_replicate))
    if not scored:
        return []
    scored.sort(key=lambda pair: -sign * np.nanmean(pair[1]))
    _, best_by_replicate = scored[0]
    comparisons = max(len(scored) - 1, 1)

    standings = []
    for contender, by_replicate in scored:
        gaps = sign * (best_by_replicate - by_replicate)
        gaps = gaps[np.isfinite(gaps)]
        mean = float(np.nanmean(by_replicate))
        gap = float(gaps.mean()) if len(gaps) else np.nan
        standings.append(Standing(contender, mean, gap, _margin(gaps, comparisons)))
    return standings


def _margin(gaps: Array, comparisons: int) -> float:
    """The half-width of the mean gap's t interval, Bonferroni-corrected for `comparisons`."""
    if len(gaps) < 2:
        return np.nan
    t = scipy.special.stdtrit(len(gaps) - 1, 1 - _TAIL / comparisons)
    return float(t * gaps.std(ddof=1) / np.sqrt(len(gaps)))


def sufficient_sizes(
    contenders: Sequence[Contender], metric: str, goal: float
) -> list[SufficientSize]:
    """The smallest size of each design that meets the goal; fewest sites first, then the best."""
    sign = METRICS[metric].better

    def meets_goal(values: Array) -> Array:
        return sign * values >= sign * goal

    sufficient = []
    for contender in contenders:
        means = contender.means(metric)
        large_enough = np.flatnonzero(meets_goal(means))
        if not len(large_enough):
            continue
        smallest = large_enough[0]
        sufficient.append(
            SufficientSize(
                contender=contender,
                variant=contender.variants[smallest],
                n=round(contender.means("n")[smallest]),
                mean=float(means[smallest]),
                share=float(np.mean(meets_goal(contender.values(metric)[smallest]))),
            )
        )
    return sorted(sufficient, key=lambda size: (size.n, -sign * size.mean))
