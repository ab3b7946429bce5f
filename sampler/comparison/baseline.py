"""What random designs of the same size score: the yardstick for a design's metrics."""

from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from sampler.comparison.metrics import METRICS, NEITHER
from sampler.comparison.scoring import Scorer
from sampler.core.arrays import Array, Rng
from sampler.errors import InputError
from sampler.messages import muted, track
from sampler.model.precision import Precision
from sampler.survey.model import Survey

LIKE_RANDOM = "like random"
DESIGNS = 20
_CELLS_SCORED = 40_000
_MANY_SITES = 400  # from this many, half as many cells are scored, to save time
_MOST_CANDIDATES = 400_000
_ROUNDING = 1e-9


class AgainstRandom(NamedTuple):
    """A design's value of one metric, beside the median of the random designs.

    `verdict` is "better", "worse" or "like random".
    """

    value: float
    median: float
    verdict: str


class Baseline(NamedTuple):
    """Each metric's values over the random designs, and the number of cells they were scored on."""

    metrics: dict[str, Array]
    cells: int

    def median(self, name: str) -> float:
        """What a typical random design scores in this metric."""
        return float(np.median(self.metrics[name]))

    def judge(self, name: str, value: float) -> AgainstRandom:
        """Compare a value with the random designs'. It differs only outside their middle 90 %."""
        low, median, high = np.percentile(self.metrics[name], [5, 50, 95])
        if isinstance(value, int):  # a count
            median = round(median)
        if value > high + _ROUNDING:
            side = 1
        elif value < low - _ROUNDING:
            side = -1
        else:
            side = 0

        better = METRICS[name].better
        if side == 0 or better == NEITHER:
            verdict = LIKE_RANDOM
        elif side == better:
            verdict = "better"
        else:
            verdict = "worse"
        return AgainstRandom(value, median, verdict)


def random_baseline(
    scorer: Scorer, precision: Precision | None, n: int, rng: Rng, most_cells: int = _CELLS_SCORED
) -> Baseline:
    """Score `DESIGNS` random sets of `n` reachable cells, each with the existing samples.

    They are scored on an even subsample of the area. Only metrics that every set has are kept.
    """
    survey = scorer.survey
    has_many_sites = n + len(survey.samples) >= _MANY_SITES
    cells = survey.thin(most_cells // 2 if has_many_sites else most_cells, rng)
    scorer = replace(scorer, cells=cells)
    if precision is not None:
        precision = _by_native_engine(precision, cells)
    candidates = _unsampled_candidates(survey, rng)

    rows = []
    for _ in track(range(DESIGNS), "Scoring random designs"):
        new = survey.sample_cells(rng.choice(candidates, min(n, len(candidates)), replace=False))
        row = scorer.score(survey.samples.plus(new)).metrics
        if precision is not None:
            with muted(), suppress(InputError):  # random sites may leave a trend unsolvable
                row |= precision.judge(new).metrics
        rows.append(row)
    shared = [name for name in rows[0] if all(name in row for row in rows)]
    return Baseline({name: np.array([row[name] for row in rows]) for name in shared}, len(cells))


def _by_native_engine(precision: Precision, cells: Array) -> Precision:
    """A copy that works at `cells` only, with sampler's own kriging engine."""
    target = precision.model.target.model_copy(update={"engine": "native"})
    return replace(precision, model=replace(precision.model, target=target), cells=cells)


def _unsampled_candidates(survey: Survey, rng: Rng) -> Array:
    """The reachable cells that hold no sample; of a large area, an even subsample of them."""
    among = None if survey.reachable.all() else np.flatnonzero(survey.reachable)
    reachable = survey.thin(_MOST_CANDIDATES, rng, among)
    return np.setdiff1d(reachable, survey.samples.cells)
