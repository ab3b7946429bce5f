"""Kriging and variogram fitting by R's gstat."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from sampler.core.arrays import Array
from sampler.core.geostatistics import reml
from sampler.core.geostatistics.kriging import Estimate, Locations, Problem
from sampler.core.geostatistics.variogram import Variogram
from sampler.core.geostatistics.variogram_fit import Lags, misfit
from sampler.model.engines.engine import (
    TOLERANCE,
    Criterion,
    Engine,
    VariogramCheck,
    checked,
)
from sampler.model.engines.r_routes import call_r

MODEL_NAMES = {"spherical": "Sph", "exponential": "Exp", "gaussian": "Gau", "matern": "Mat"}
_FIT_TOLERANCE = 0.02  # of the highest empirical semivariance
_MISFIT_MARGIN = 1.05  # our fit counts as no worse than gstat's up to this multiple of its misfit
_LIKELIHOOD_TOLERANCE = 0.05  # of its logarithm: far too little to prefer one variogram


class Fit(NamedTuple):
    """gstat's empirical variogram, and the model that it fitted to it."""

    lags: Lags
    variogram: Variogram


def _r_arguments(problem: Problem) -> dict[str, Array]:
    """The problem, laid out as the head of `gstat.R` describes."""
    variogram = problem.variogram
    parameters = [
        [part.partial_sill, part.range, part.smoothness, part.angle, part.ratio]
        for part in variogram.structures
    ]
    return {
        "samples": np.column_stack([problem.places.xy, problem.places.drift, problem.values]),
        "nugget": np.array([variogram.nugget], float),
        "models": np.array([MODEL_NAMES[part.model] for part in variogram.structures]),
        "parameters": np.array(parameters, float),
    }


def _made_isotropic(problem: Problem) -> Problem:
    """The problem in coordinates that undo the anisotropy, which R's fits do not allow for."""
    xy, drift = problem.places
    return replace(problem, places=Locations(problem.variogram.isotropic(xy), drift))


def _refitted(variogram: Variogram, answer: dict[str, Array]) -> Variogram:
    """The variogram with the nugget, partial sills and ranges of R's answer."""
    numbers = zip(variogram.structures, answer["psill"], answer["range"], strict=True)
    structures = [
        replace(structure, partial_sill=float(partial_sill), range=float(range_))
        for structure, partial_sill, range_ in numbers
    ]
    return Variogram.of(float(answer["nugget"][0]), structures)


def _check_least_squares(lags: Lags, ours: Variogram, theirs: Variogram) -> VariogramCheck:
    """Compare two fits by their curves; or, if those differ, by how well they fit the lags."""
    gaps = theirs.semivariance(lags.distance) - ours.semivariance(lags.distance)
    gap = float(np.abs(gaps).max())
    curves = Criterion("Fitted variogram", gap, float(_FIT_TOLERANCE * lags.gamma.max()))
    if curves.is_met:
        return VariogramCheck(gap, theirs, criteria=(curves,))
    ratio = misfit(lags, ours) / max(misfit(lags, theirs), 1e-300)
    errors = Criterion("Weighted error of the fit, over gstat's", ratio, _MISFIT_MARGIN)
    if errors.is_met:
        remark = "it fits another variogram, which is no closer to the lags than sampler's"
        return VariogramCheck(gap, theirs, remark=remark, criteria=(errors,))
    return VariogramCheck(gap, theirs, "it fits the variogram better", criteria=(curves, errors))


class Gstat(Engine):
    """R's gstat package. R is started afresh for each call."""

    runs_in_its_own_process = True

    def predict(self, problem: Problem, places: Locations) -> Estimate:
        """Krige with `gstat::krige`, which takes every variogram, trend and neighbourhood we do."""
        estimate, _ = self.timed(problem, places)
        return estimate

    def timed(self, problem: Problem, places: Locations) -> tuple[Estimate, float]:
        """The estimate, and the seconds that gstat took for it, without starting R."""
        neighbours = np.array([problem.neighbours or np.inf], dtype=float)
        answer = self._call(
            "run_krige",
            problem,
            places=np.column_stack(places),
            nmax=neighbours,
            block=np.array([problem.block], float),
        )
        estimate = checked("gstat", answer["prediction"], answer["variance"])
        return estimate, float(answer["seconds"][0])

    def fit(self, problem: Problem, fixed_nugget: bool = False) -> Fit:
        """gstat's own lags and fit: from its own starting values, or for a nested model ours."""
        is_fixed = np.array([float(fixed_nugget)])
        answer = self._call("run_fit", _made_isotropic(problem), fixed_nugget=is_fixed)
        lags = Lags(answer["np"], answer["dist"], answer["gamma"])
        return Fit(lags, _refitted(problem.variogram, answer))

    def check_variogram(
        self, problem: Problem, lags: Lags | None, *, fitted_by: str | None, nugget_was_given: bool
    ) -> VariogramCheck:
        """Check that gstat's lags equal ours, and that its fit agrees with ours or is no better."""
        if lags is None:
            return VariogramCheck()
        was_fitted = fitted_by is not None
        theirs = self.fit(problem, fixed_nugget=was_fitted and nugget_was_given)
        if not np.array_equal(theirs.lags.pairs, lags.pairs):
            return VariogramCheck(objection="its lags hold other pairs of samples")
        lag_gap = float(np.abs(theirs.lags.gamma - lags.gamma).max())
        of_lags = Criterion("Empirical variogram", lag_gap, float(TOLERANCE * lags.gamma.max()))
        has_usable_fit = all(part.range > 0 for part in theirs.variogram.structures)
        if not of_lags.is_met:
            check = VariogramCheck(lag_gap, objection="its empirical variogram differs")
        elif fitted_by == "reml":
            check = self._check_likelihood(problem, nugget_was_given)._replace(gap=lag_gap)
        elif was_fitted and has_usable_fit:
            check = _check_least_squares(lags, problem.variogram, theirs.variogram)
        else:
            check = VariogramCheck(lag_gap)
        return check._replace(criteria=(of_lags, *check.criteria))

    def _check_likelihood(self, problem: Problem, nugget_was_given: bool) -> VariogramCheck:
        """Check that nlme gives our variogram the same likelihood, and finds no better fit."""
        variogram = problem.variogram
        has_an_equal_in_nlme = not (variogram.nested or variogram.model == "matern")
        if not has_an_equal_in_nlme or nugget_was_given or len(problem.values) > reml.EXACT_UP_TO:
            return VariogramCheck(remark="nlme cannot repeat this REML fit, so it was not compared")
        answer = self._call("run_reml", _made_isotropic(problem))
        if not len(answer["at_ours"]):
            return VariogramCheck(remark="nlme is not installed, so the REML fit was not compared")
        ours = reml.log_likelihood(problem, variogram)
        gap = float(abs(answer["at_ours"][0] - ours))
        at_ours = Criterion("REML log-likelihood", gap, _LIKELIHOOD_TOLERANCE)
        criteria: tuple[Criterion, ...] = (at_ours,)
        if not at_ours.is_met:
            objection = "nlme gives the variogram another likelihood"
            return VariogramCheck(objection=objection, criteria=criteria)
        if answer["range"][0] <= reml.longest_range(problem):
            gain = max(float(answer["at_best"][0] - ours), 0)
            at_best = Criterion("Log-likelihood gained by nlme's fit", gain, _LIKELIHOOD_TOLERANCE)
            criteria += (at_best,)
            if not at_best.is_met:
                objection = "nlme finds a likelier variogram"
                return VariogramCheck(objection=objection, criteria=criteria)
        return VariogramCheck(remark="nlme agrees with the REML fit", criteria=criteria)

    def _call(self, function: str, problem: Problem, **extra: Array) -> dict[str, Array]:
        """The named list that a function of `gstat.R` makes of the problem and any `extra`."""
        values, self.route = call_r(function, _r_arguments(problem) | extra)
        return values
