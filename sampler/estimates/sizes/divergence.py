"""The size at which a sample reproduces the covariates' distributions (Saurette et al. 2023)."""

import math

import numpy as np
import scipy

from sampler.core.arrays import Array, stream
from sampler.core.covariates.variables import Variable
from sampler.designs import strategy_for
from sampler.errors import UnmetError
from sampler.estimates.sizes.answer import Choice, SizeAnswer
from sampler.messages import muted, track
from sampler.spec.designs import ClhsOptions
from sampler.survey.model import Survey
from sampler.text import count, listing

_BINS = 25
_SIZES = (10, 20, 35, 55, 80, 120, 180, 270, 400)
_DRAWS = 3
_EFFORT = 0.05
_SHARE_OF_THE_FALL = 0.95
_CELLS_COUNTED = 200_000


def jensen_shannon(first: Array, second: Array) -> float:
    """The divergence of two sets of counts, in bits: from 0 if they are alike to 1.

    >>> jensen_shannon(np.array([1, 0]), np.array([0, 5]))
    1.0
    """
    shares = np.array([first / first.sum(), second / second.sum()])
    return float(scipy.special.rel_entr(shares, shares.mean(axis=0)).sum() / 2 / math.log(2))


def _counts(variable: Variable, values: Array, area_values: Array) -> Array:
    """The number of values in each class, or in each of equally wide bins."""
    if variable.kind == "categorical":
        return np.bincount(values.astype(int), minlength=len(variable.labels))
    low = float(area_values.min())
    high = float(area_values.max())
    return np.histogram(values.clip(low, high), _BINS, (low, high))[0]


def size_for_covariates(survey: Survey, names: list[str] | None, seed: int) -> SizeAnswer:
    """The size at which a Latin hypercube's divergence from the area levels off."""
    variables = survey.require(names)
    survey = survey.without_samples()
    sizes = np.array([n for n in _SIZES if 2 * n <= survey.reachable.sum()])
    if len(sizes) < 4:
        raise UnmetError(
            "the area has too few cells to try several sizes on; use finer ones", "size"
        )
    area = survey.values[:, survey.thin(_CELLS_COUNTED, stream(seed, "size"))]

    def divergence(n: int, draw: int) -> float:
        options = ClhsOptions(method="clhs", n=n, effort=_EFFORT, cost_weight=0)
        strategy = strategy_for(options.model_copy(update={"covariates": names}))
        with muted():
            sample = survey.values[:, strategy.design(survey, stream(seed, "size", n, draw)).cells]
        pairs = (
            [
                _counts(variable, values[variable.row], area[variable.row])
                for values in (sample, area)
            ]
            for variable in variables
        )
        return float(np.mean([jensen_shannon(*pair) for pair in pairs]))

    means = np.array(
        [
            np.mean([divergence(n, draw) for draw in range(_DRAWS)])
            for n in track(sizes.tolist(), "Trying sizes")
        ]
    )
    n = _where_it_has_fallen(sizes, means)
    return SizeAnswer(
        n=n,
        sentence=f"With {count(n, 'site')}, the divergence between the covariates' distributions "
        "in the sample and in the area has made 95 % of its fall over the sample sizes tried.",
        assumptions=[
            f"The sites are a conditioned Latin hypercube of {listing(v.name for v in variables)}.",
            f"Each covariate is counted in {_BINS} bins, and {sizes[0]} to {sizes[-1]} sites were "
            "tried. Other bins or sizes give another answer.",
            "This says nothing of a map's accuracy, since no soil data enter the calculation.",
        ],
        measure="Jensen–Shannon divergence",
        curve=[Choice(*pair) for pair in zip(sizes.tolist(), means.tolist(), strict=True)],
    )


def _where_it_has_fallen(sizes: Array, divergences: Array) -> int:
    """Fits a + b exp(−k n), and finds where it has done 95 % of its fall over the sizes tried."""
    beyond_first = sizes - sizes[0]

    def misfit(rate: float) -> float:
        terms = np.column_stack([np.ones(len(sizes)), np.exp(-rate * beyond_first)])
        fitted = terms @ np.linalg.lstsq(terms, divergences)[0]
        return float(np.square(fitted - divergences).sum())

    rate = min(np.geomspace(1e-3, 1, 400).tolist(), key=misfit)
    whole_fall = 1 - math.exp(-rate * beyond_first[-1])
    return math.ceil(sizes[0] - math.log(1 - _SHARE_OF_THE_FALL * whole_fall) / rate)
