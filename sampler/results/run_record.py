"""What `run.json` records of a plan."""

from typing import Any

from sampler.core.arrays import json_ready
from sampler.files.coordinates.crs import crs_text
from sampler.ledger.run_record import FORMAT, AreaRecord, FieldRecord, ProtocolRecord, RunRecord
from sampler.model.review import worst_crosschecks
from sampler.notices import notices_record
from sampler.results.plan import Plan
from sampler.results.versions import versions
from sampler.spec.model import as_data, composite_of, lists_bags, source_of


def run_record(plan: Plan) -> RunRecord:
    """The record of a plan, with only the optional parts that it has."""
    survey = plan.survey
    base = plan.cards.itinerary.base
    optional_parts: dict[str, Any] = {
        "approximations": {
            name: entry._asdict() for name, entry in plan.assessment.approximations.items()
        },
        "judgement_sites": len(plan.design.judgement_names),
        "drawn_as": plan.design.drawn_as,
        "size": plan.sizing and plan.sizing.record(),
        "base": None if base is None else json_ready(base),
        "fields": _field_records(plan),
        "protocol": _protocol_record(plan) if lists_bags(plan.spec) else None,
    }
    return RunRecord(
        format=FORMAT,
        spec=as_data(plan.spec),
        overrides=list(source_of(plan.spec).overrides),
        inputs=plan.inputs,
        versions=versions(),
        crs=crs_text(survey.crs),
        area=AreaRecord(
            cells=survey.size,
            km2=survey.km2,
            bounds=survey.bounds,
            cell_size=survey.grid.spacing if survey.grid else None,
        ),
        sites=len(plan.ids),
        fingerprint=plan.fingerprint,
        spacing=plan.spacing,
        packed=plan.design.is_packed,
        metrics=plan.assessment.metrics,
        kriging=_kriging_record(plan),
        **notices_record(plan.notices),
        timings={name: round(seconds, 3) for name, seconds in plan.timings.items()},
        **{name: part for name, part in optional_parts.items() if part},
    )


def _field_records(plan: Plan) -> dict[str, FieldRecord]:
    records = {}
    for number, rows in plan.rows_by_field.items():
        farm_field = plan.survey.fields[number]
        design = plan.design.by_field.get(number)
        records[farm_field.name] = FieldRecord(
            hectares=farm_field.hectares,
            sites=len(rows),
            spacing=plan.spacing_in(number),
            metrics=plan.assessment.field_metrics[number] | (design.metrics if design else {}),
        )
    return records


def _protocol_record(plan: Plan) -> ProtocolRecord:
    composite = composite_of(plan.spec)
    return ProtocolRecord(
        bags=len(plan.cards.bags),
        cores=len(plan.core_columns["core"]),
        zones=len(plan.cards.sampling.zones),
        depths=plan.spec.protocol.depths,
        composite=as_data(composite) if composite else None,
        fingerprint=plan.protocol_fingerprint,
    )


def _kriging_record(plan: Plan) -> dict[str, Any]:
    if plan.spec.target and plan.assessment.kriged:
        return plan.assessment.kriged[0].review.record()
    reviews = [kriged.review for kriged in plan.assessment.kriged]
    record: dict[str, Any] = {"variogram": None, "crosscheck": worst_crosschecks(reviews)}
    if plan.assessment.kriged:
        record["targets"] = {
            kriged.name: {"metrics": kriged.metrics} | kriged.review.record()
            for kriged in plan.assessment.kriged
        }
    return record
