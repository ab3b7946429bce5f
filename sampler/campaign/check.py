"""`check`: every fault in a spec and its files, without designing anything."""

from typing import Any

from sampler.assess.mappers import fit_mapper
from sampler.campaign.comparison import prepare
from sampler.campaign.context import log_path, working_on
from sampler.campaign.design import kriging_is_asked_for
from sampler.designs import strategy_for
from sampler.engines.soil_model import fit_model
from sampler.errors import Faults
from sampler.field.log import read_log
from sampler.field.route import starting_point
from sampler.spec.model import Spec
from sampler.survey.build import read_survey
from sampler.survey.crs import crs_text
from sampler.survey.points import place, read_points


def check(spec: Spec) -> dict[str, Any]:
    with working_on(spec) as warnings:
        survey, faults = read_survey(spec, validation=True), Faults()
        candidates = int(survey.reachable.sum())
        if spec.design:
            with faults.catch("design"):
                candidates = len(strategy_for(spec.design, spec.target).check(survey).cells)
        if (
            spec.target
            and spec.target.kind == "continuous"
            and kriging_is_asked_for(spec)
            and (spec.samples or spec.target.has_fixed_variogram)
        ):
            with faults.catch("target"):
                fit_model(survey, spec.target)
        if spec.map and spec.target and spec.target.column and spec.samples:
            with faults.catch("map"):
                fit_mapper(survey, spec.target, spec.map, survey.samples)
        if spec.compare:
            with faults.catch("compare"):
                prepare(spec, spec.compare, survey)
        with faults.catch("route"):
            starting_point(survey, spec.route)
        if source := spec.substitute.candidates:
            with faults.catch("substitute.candidates"):
                place(
                    read_points(survey.folder, source), survey.crs, survey.bounds, survey.native_crs
                )
        with faults.catch("field_log"):
            read_log(log_path(spec))
        faults.raise_any()
    return {
        "ok": True,
        "crs": crs_text(survey.crs),
        "area": {"cells": survey.size, "km2": survey.km2},
        "candidates": candidates,
        "covariates": [variable.name for variable in survey.variables],
        "samples": len(survey.samples),
        "warnings": warnings,
    }
