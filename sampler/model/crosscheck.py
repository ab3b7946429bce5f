"""Repeats our kriging with other engines, and says whether they agree."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from typing import Any, Literal, NamedTuple

import numpy as np
import scipy

from sampler.core.arrays import Rng
from sampler.core.compute.parallel import parallel_map
from sampler.core.geostatistics.kriging import Estimate, Kriging, Locations, Problem
from sampler.core.geostatistics.variogram import Variogram
from sampler.messages import step, warn
from sampler.model.engines.engine import (
    Criterion,
    Engine,
    EngineFailed,
    NotInstalled,
    Unavailable,
    tolerance_for,
)
from sampler.model.engines.registry import REFERENCE_ENGINES
from sampler.model.soil_model import SoilModel
from sampler.survey.model import Survey
from sampler.survey.sample_set import Samples

_CELLS = 5000  # at which the engines are compared
_TIE = 1e-6  # two distances that differ by no more than this share count as equal


class Case(NamedTuple):
    """A kriging problem, and our own answer to it at the trial's places."""

    problem: Problem
    ours: Estimate


@dataclass(frozen=True)
class Trial:
    """The kriging to repeat: from the samples alone, then with any new sites.

    New sites have no values, so they get seeded test values.
    """

    model: SoilModel
    places: Locations
    cases: list[Case]


@dataclass(frozen=True)
class EngineComparison:
    """Whether one engine agrees with ours. Differences are absolute, on the transformed scale.

    `variogram` is the engine's own fit, and `estimate` is its answer to the trial's first case.
    `route` says how gstat was reached, and `criteria` has each figure with its tolerance.
    """

    status: Literal["passed", "failed", "skipped"]
    message: str = ""
    max_prediction_diff: float | None = None
    max_variance_diff: float | None = None
    max_variogram_diff: float | None = None
    variogram: Variogram | None = None
    estimate: Estimate | None = None
    route: str | None = None
    criteria: tuple[Criterion, ...] = ()
    is_installed: bool = True

    @property
    def reason(self) -> str:
        """The `message` as a report gives it, without instructions for installing the engine."""
        return self.message if self.is_installed else "it could not be run on this computer"

    def record(self) -> dict[str, Any]:
        """The verdict as plain data for JSON, without the estimate and the criteria."""
        record = dict(vars(self))
        del record["estimate"]
        del record["criteria"]
        del record["is_installed"]
        if self.variogram is not None:
            record["variogram"] = asdict(self.variogram)
        return record


def prepare_trial(survey: Survey, model: SoilModel, new: Samples | None, rng: Rng) -> Trial:
    """The trial for a model and any `new` sites, with our own kriging at a subsample of cells."""
    problems = [model.problem] if model.has_results else []
    if new is not None:
        problems.append(_with_test_values(model, new, rng))
    places = model.cells(survey, survey.thin(_CELLS, rng))
    for problem in problems:
        places = _without_ties(places, problem)
    cases = [Case(problem, Kriging(problem)(places)) for problem in problems]
    return Trial(model, places, cases)


def _with_test_values(model: SoilModel, new: Samples, rng: Rng) -> Problem:
    """The problem with the new sites, and a random normal value wherever there is no result."""
    joined = model.problem_with(new)
    result_count = len(model.problem.values) if model.has_results else 0
    mean = model.problem.values.mean() if result_count else 0
    deviation = joined.variogram.sill**0.5
    test_values = rng.normal(mean, deviation, len(joined.values) - result_count)
    return replace(joined, values=np.append(joined.values[:result_count], test_values))


def _without_ties(places: Locations, problem: Problem) -> Locations:
    """Drop the places where two samples tie for last neighbour: engines may choose either."""
    if not problem.is_local or not problem.neighbours:
        return places
    tree = scipy.spatial.cKDTree(problem.places.xy)
    distances, _ = tree.query(places.xy, [problem.neighbours, problem.neighbours + 1])
    last_inside, first_outside = distances.T
    return places.part(first_outside > last_inside * (1 + _TIE))


def crosscheck(trial: Trial, engines: Sequence[str]) -> dict[str, EngineComparison]:
    """Each engine's verdict on the trial. A failed or skipped check also gives a warning."""
    verdicts = {}
    for name in engines:
        step(f"Cross-checking with {name}")
        verdict = _compare(trial, REFERENCE_ENGINES[name])
        if verdict.status == "failed":
            warn("cross-check-failed", f"The cross-check with {name} failed: {verdict.reason}.")
        elif verdict.status == "skipped":
            caveat = f"The cross-check with {name} was skipped: {verdict.reason}."
            advice = "" if verdict.is_installed else f"{verdict.message}."
            warn("cross-check-skipped", caveat, advice)
        verdicts[name] = verdict
    return verdicts


def _compare(trial: Trial, engine: Engine) -> EngineComparison:
    """Have the engine repeat the trial and check the variogram, and judge its answers."""
    model = trial.model
    given = model.target.variogram
    try:
        their_estimates = _repeat(trial, engine)
        variogram_check = engine.check_variogram(
            model.problem,
            model.lags,
            fitted_by=model.target.fit if model.contenders else None,
            nugget_was_given=given != "auto" and given.nugget is not None,
        )
    except Unavailable as reason:
        return EngineComparison(
            "skipped", str(reason), is_installed=not isinstance(reason, NotInstalled)
        )
    except EngineFailed as reason:
        return EngineComparison("failed", str(reason))
    our_estimates = [case.ours for case in trial.cases]
    # The axes are the cases, then prediction and variance, then the places.
    gaps = np.abs(np.array(their_estimates) - np.array(our_estimates))
    prediction_gap, variance_gap = map(float, gaps.max(axis=(0, 2)))
    sill = model.problem.variogram.sill
    tolerance = tolerance_for(model.problem)
    objections = [variogram_check.objection] if variogram_check.objection else []
    predictions = Criterion("Predictions", prediction_gap, tolerance * sill**0.5)
    variances = Criterion("Variances", variance_gap, tolerance * sill)
    if not predictions.is_met:
        objections.append(f"predictions differ by up to {prediction_gap:.3g}")
    if not variances.is_met:
        objections.append(f"variances differ by up to {variance_gap:.3g}")
    return EngineComparison(
        status="failed" if objections else "passed",
        message="; ".join(objections) or variogram_check.remark,
        max_prediction_diff=prediction_gap,
        max_variance_diff=variance_gap,
        max_variogram_diff=variogram_check.gap,
        variogram=variogram_check.fitted,
        estimate=their_estimates[0],
        route=engine.route,
        criteria=(predictions, variances, *variogram_check.criteria),
    )


def _repeat(trial: Trial, engine: Engine) -> list[Estimate]:
    """The engine's answer to each of the trial's cases."""

    def predict(case: Case) -> Estimate:
        return engine.predict(case.problem, trial.places)

    if engine.runs_in_its_own_process:
        return parallel_map(predict, trial.cases)
    return [predict(case) for case in trial.cases]
