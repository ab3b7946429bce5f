"""What `run.json` records of a plan."""

from typing import Any

from sampler.field.stored import FORMAT
from sampler.files.coordinates.crs import crs_text
from sampler.model.review import worst_crosschecks
from sampler.results.plan import Plan
from sampler.results.versions import versions
from sampler.spec.model import as_data, composite_of, lists_bags, source_of


def run_record(plan: Plan) -> dict[str, Any]:
    """The content of `run.json`."""
    survey = plan.survey
    record: dict[str, Any] = {
        "format": FORMAT,
        "spec": as_data(plan.spec),
        "overrides": source_of(plan.spec).overrides,
        "inputs": plan.inputs,
        "versions": versions(),
        "crs": crs_text(survey.crs),
        "area": {
            "cells": survey.size,
            "km2": survey.km2,
            "bounds": survey.bounds,
            "cell_size": survey.grid.spacing if survey.grid else None,
        },
        "sites": len(plan.ids),
        "fingerprint": plan.fingerprint,
        "spacing": plan.spacing,
        "packed": plan.design.is_packed,
        "metrics": plan.metrics,
    }
    if plan.approximations:
        record["approximations"] = {
            name: approximation._asdict() for name, approximation in plan.approximations.items()
        }
    if plan.design.drawn_as:
        record["drawn_as"] = plan.design.drawn_as
    if plan.sizing:
        record["size"] = plan.sizing.record()
    if plan.itinerary.base is not None:
        record["base"] = plan.itinerary.base
    if survey.fields:
        record["fields"] = _field_records(plan)
    if lists_bags(plan.spec):
        record["protocol"] = _protocol_record(plan)
    record |= _kriging_record(plan)
    record["warnings"] = plan.warnings
    record["timings"] = {name: round(seconds, 3) for name, seconds in plan.timings.items()}
    return record


def _field_records(plan: Plan) -> dict[str, dict[str, Any]]:
    records = {}
    for number, rows in plan.rows_by_field.items():
        farm_field = plan.survey.fields[number]
        design = plan.design.by_field.get(number)
        records[farm_field.name] = {
            "hectares": farm_field.hectares,
            "sites": len(rows),
            "spacing": plan.spacing_in(number),
            "metrics": plan.field_metrics[number] | (design.metrics if design else {}),
        }
    return records


def _protocol_record(plan: Plan) -> dict[str, Any]:
    composite = composite_of(plan.spec)
    return {
        "bags": len(plan.bags),
        "cores": len(plan.core_columns["core"]),
        "zones": len(plan.sampling.zones),
        "depths": plan.spec.protocol.depths,
        "composite": as_data(composite) if composite else None,
        "fingerprint": plan.protocol_fingerprint,
    }


def _kriging_record(plan: Plan) -> dict[str, Any]:
    if plan.spec.target and plan.kriged:
        return plan.kriged[0].review.record()
    reviews = [kriged.review for kriged in plan.kriged]
    record: dict[str, Any] = {"variogram": None, "crosscheck": worst_crosschecks(reviews)}
    if plan.kriged:
        record["targets"] = {
            kriged.name: {"metrics": kriged.metrics} | kriged.review.record()
            for kriged in plan.kriged
        }
    return record
