"""A kriging model together with its diagnostics and its cross-check."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from sampler.core.arrays import stream
from sampler.core.geostatistics.variogram import Variogram
from sampler.model.crosscheck import EngineComparison, Trial, crosscheck, prepare_trial
from sampler.model.diagnosis import Diagnosis, diagnose
from sampler.model.engines.registry import REFERENCE_ENGINES
from sampler.model.soil_model import SoilModel
from sampler.spec.model import Spec
from sampler.survey.model import Survey
from sampler.survey.sample_set import Samples


@dataclass(frozen=True)
class KrigingReview:
    """Whether the samples suit the model, and whether other engines krige it as we do."""

    trial: Trial
    diagnosis: Diagnosis
    verdicts: dict[str, EngineComparison]

    def crosscheck_record(self) -> dict[str, dict[str, Any]]:
        """Each engine's status and largest differences."""
        return {name: verdict.record() for name, verdict in self.verdicts.items()}

    def record(self) -> dict[str, Any]:
        """The review's entries in `run.json` and `validation.json`."""
        record: dict[str, Any] = {
            "variogram": _in_spec_keys(self.trial.model.problem.variogram),
            "diagnostics": self.diagnosis.numbers,
            "crosscheck": self.crosscheck_record(),
        }
        engine = REFERENCE_ENGINES.get(self.trial.model.target.engine)
        return record | {"engine_route": engine.route} if engine and engine.route else record


def worst_crosschecks(reviews: Iterable[KrigingReview]) -> dict[str, dict[str, Any]]:
    """For each engine, its record for the first target that it failed on, or else the first."""
    worst: dict[str, dict[str, Any]] = {}
    for kriging_review in reviews:
        for engine, record in kriging_review.crosscheck_record().items():
            is_first_failure = record["status"] == "failed" != worst.get(engine, {}).get("status")
            if engine not in worst or is_first_failure:
                worst[engine] = record
    return worst


def review(spec: Spec, survey: Survey, model: SoilModel, new: Samples | None) -> KrigingReview:
    """Diagnose the model, and run the spec's cross-checks on it and on any `new` sites."""
    trial = prepare_trial(survey, model, new, stream(spec.seed, "crosscheck"))
    return KrigingReview(trial, diagnose(survey, model), crosscheck(trial, spec.crosscheck))


def _in_spec_keys(variogram: Variogram) -> dict[str, Any]:
    """The variogram under the spec's keys, so that it can be pasted back into a spec."""
    structures = [_structure_keys(structure) for structure in variogram.structures]
    if variogram.nested:
        return {"nugget": variogram.nugget, "structures": structures}
    return {"model": variogram.model, "nugget": variogram.nugget} | structures[0]


def _structure_keys(structure: Variogram) -> dict[str, Any]:
    keys: dict[str, Any] = {
        "model": structure.model,
        "partial_sill": structure.partial_sill,
        "range": structure.range,
    }
    if structure.model == "matern":
        keys["smoothness"] = structure.smoothness
    if structure.ratio < 1:
        keys["anisotropy"] = {"angle": structure.angle, "ratio": structure.ratio}
    return keys
