"""What random designs of the same size score: the yardstick for a design's metrics."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from sampler.assess.metrics import Scorer
from sampler.core.arrays import Array, Rng
from sampler.survey.model import Samples

DESIGNS = 20
_CELLS = 40_000


class Baseline(NamedTuple):
    """Each metric's values over the random designs, and the number of cells they were scored on."""

    metrics: dict[str, Array]
    cells: int


def random_baseline(
    scorer: Scorer, n: int, rng: Rng, more: Callable[[Samples, Array], dict[str, float]]
) -> Baseline:
    """`more` gives further metrics for a set of sites over some cells."""
    survey = scorer.survey
    cells = survey.thin(_CELLS, rng)
    scorer = replace(scorer, cells=cells)
    free = np.setdiff1d(
        survey.thin(10 * _CELLS, rng, np.flatnonzero(survey.reachable)), survey.samples.cells
    )
    rows = []
    for _ in range(DESIGNS):
        sites = survey.samples.plus(
            survey.sample_cells(rng.choice(free, min(n, len(free)), replace=False))
        )
        rows.append(scorer.score(sites).metrics | more(sites, cells))
    return Baseline({name: np.array([row[name] for row in rows]) for name in rows[0]}, len(cells))
