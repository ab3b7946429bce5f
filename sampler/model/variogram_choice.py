"""The variogram of a kriging problem: the shapes to try, their fit, and the choice among them."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from sampler.core.geostatistics import reml, variogram_fit
from sampler.core.geostatistics.kriging import Kriging, Problem
from sampler.core.geostatistics.variogram import Variogram
from sampler.core.geostatistics.variogram_fit import Lags
from sampler.model.errors import UnsuitableDataError
from sampler.spec.target import Target
from sampler.text import count

FEWEST_SAMPLES = 8  # for an empirical variogram
_FEWEST_LAGS = 3
_ROUNDING = 1e-24  # a semivariance below this share of the largest squared value is no variation
_LEAST_GAUSSIAN_NUGGET = 1e-4  # of the sill; with none, the kriging equations are nearly singular

# A *shape* is a variogram whose sills and range are yet to be fitted.
_SPHERICAL = Variogram("spherical", nugget=0, partial_sill=1, range=1)
_EXPONENTIAL = Variogram("exponential", nugget=0, partial_sill=1, range=1)
_GAUSSIAN = Variogram("gaussian", nugget=0, partial_sill=1, range=1)


class FittedVariogram(NamedTuple):
    """A fitted variogram with its leave-one-out RMSE; and if fitted by REML, its likelihood."""

    variogram: Variogram
    rmse: float
    log_likelihood: float | None = None

    @property
    def loss(self) -> float:
        """What the choice among contenders minimises."""
        return self.rmse if self.log_likelihood is None else -self.log_likelihood


class BestFit(NamedTuple):
    """A problem with its fitted variogram, its empirical variogram, and all that were fitted."""

    problem: Problem
    lags: Lags
    contenders: list[FittedVariogram]


def shapes_for(target: Target) -> Sequence[Variogram]:
    """Three shapes for `auto`; or the spec's variogram, with stand-ins for what it leaves out."""
    given = target.variogram
    if given == "auto":
        return _SPHERICAL, _EXPONENTIAL, _GAUSSIAN
    structures = [
        Variogram(
            shape.model,
            nugget=0,
            partial_sill=1 if shape.partial_sill is None else shape.partial_sill,
            range=shape.range or 1,
            smoothness=shape.smoothness,
            angle=shape.anisotropy.angle if shape.anisotropy else 0,
            ratio=shape.anisotropy.ratio if shape.anisotropy else 1,
        )
        for shape in given.shapes
        if shape.model
    ]
    return [Variogram.of(given.nugget or 0, structures)]


def indicator_shapes(variogram: Variogram) -> Sequence[Variogram]:
    """The shapes to try for an indicator, with the anisotropy of the property's `variogram`."""
    return [
        replace(shape, angle=variogram.angle, ratio=variogram.ratio)
        for shape in (_SPHERICAL, _EXPONENTIAL)
    ]


def empirical_lags(problem: Problem) -> Lags:
    """The empirical variogram. As in gstat, a trend is first removed by ordinary least squares."""
    basis = problem.places.basis
    coefficients = np.linalg.lstsq(basis, problem.values)[0]
    residuals = problem.values - basis @ coefficients
    return variogram_fit.empirical(problem.variogram.isotropic(problem.places.xy), residuals)


def best_fit(
    problem: Problem, shapes: Sequence[Variogram], nugget: float | None, by_reml: bool = False
) -> BestFit:
    """Fit each shape, and choose by the lowest leave-one-out RMSE, or with REML by likelihood.

    A given `nugget` is kept, and None has it fitted.
    """
    lags = _lags_to_fit(problem, fewest_lags=1 if by_reml else _FEWEST_LAGS)
    contenders = []
    for shape in shapes:
        if by_reml:
            variogram = reml.fit(problem, shape, nugget)
        else:
            variogram = variogram_fit.fit(lags, shape, nugget)
        if nugget is None and any(part.model == "gaussian" for part in variogram.structures):
            least_nugget = _LEAST_GAUSSIAN_NUGGET * variogram.sill
            variogram = replace(variogram, nugget=max(variogram.nugget, least_nugget))
        left_out = Kriging(replace(problem, variogram=variogram)).leave_one_out()
        errors = (left_out.prediction - problem.values)[~problem.is_alone_in_class]
        rmse = float(np.sqrt(np.mean(errors**2)))
        likelihood = reml.log_likelihood(problem, variogram) if by_reml else None
        contenders.append(FittedVariogram(variogram, rmse, likelihood))
    best = min(contenders, key=lambda contender: contender.loss)
    return BestFit(replace(problem, variogram=best.variogram), lags, contenders)


def _lags_to_fit(problem: Problem, fewest_lags: int) -> Lags:
    """The empirical variogram. Raises `InputError` if nothing can be fitted to it."""
    sample_count = len(problem.values)
    key = "target.variogram"
    lags = empirical_lags(problem) if sample_count >= FEWEST_SAMPLES else None
    if lags is None or len(lags.pairs) < fewest_lags:
        raise UnsuitableDataError(
            f"{count(sample_count, 'sample')} with values give too few pairs to fit a variogram",
            "give one, as in {model: spherical, nugget: 0.1, partial_sill: 0.5, range: 300}",
            key,
        )
    if lags.gamma.max() <= _ROUNDING * np.square(problem.values).max():
        raise UnsuitableDataError(
            "the samples' values do not vary, so there is nothing to fit", key=key
        )
    return lags
