"""The workbook from which a verifier can recompute every estimate and interval."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from sampler.core.arrays import Array
from sampler.estimates.censoring import Measured
from sampler.estimates.changes import Change
from sampler.estimates.domain_sample import DomainSample
from sampler.estimates.domains import AREA
from sampler.estimates.target_estimates import TargetEstimates
from sampler.estimates.weighted_round import WeightedRound
from sampler.export.audit_formulas import FORMULAS
from sampler.export.site_values import Rows, for_all, site_values
from sampler.export.workbooks import write_workbook
from sampler.ledger.records import LabResult, line_of
from sampler.ledger.values.site_values import censored_in_words
from sampler.notices import caveats
from sampler.results.estimates import Estimates
from sampler.results.versions import versions
from sampler.spec.model import as_data, source_of
from sampler.spec.target import Target


def write_audit_workbook(estimates: Estimates, path: Path) -> None:
    """Write `audit.xlsx`, without any sheet that would be empty."""
    every_finding = estimates.findings.values()
    controls = [(own.target.label, time) for own in every_finding for time in own.controls]
    sheets = {
        "About": _about(estimates),
        "Estimates": [row._asdict() for row in estimates.rows],
        "Decisions": [decision.record() for decision in estimates.decisions],
        "Exceedances": [row._asdict() for row in estimates.screening.rows],
        "Runs": estimates.runs,
        "Strata": for_all(estimates.evidence(), _strata),
        "Sites": [row for findings in every_finding for row in _sites_in_full(findings)],
        "Terms": [row for findings in every_finding for row in _terms(findings)],
        "Layers": for_all([*estimates.evidence(), *controls], _layers),
        "Duplicates": for_all(estimates.evidence(), _duplicates),
        "Imbalance": for_all(estimates.evidence(), _imbalance),
    }
    write_workbook(path, {name: rows for name, rows in sheets.items() if rows})


def _about(estimates: Estimates) -> Rows:
    spec = estimates.spec
    source = source_of(spec)
    items = [
        ("Name", spec.name),
        ("Spec", " --set ".join([source.path.name, *source.overrides])),
        ("Seed", spec.seed),
        ("Software", ", ".join(f"{name} {version}" for name, version in versions().items())),
        *(
            (f"Target {name}", _settings(findings.target))
            for name, findings in estimates.findings.items()
        ),
        *(("Assumption", text) for text in estimates.assumptions()),
        *(("Warning", text) for text in caveats(estimates.notices)),
        *((f"Formula: {name}", text) for name, text in FORMULAS.items()),
        *((f"SHA-256 of {name}", digest) for name, digest in estimates.inputs.items()),
    ]
    return [{"item": item, "value": value} for item, value in items]


def _settings(target: Target) -> str:
    given = {key: value for key, value in as_data(target).items() if key in target.model_fields_set}
    return json.dumps(given, ensure_ascii=False)


def _strata(evidence: WeightedRound) -> Iterator[dict[str, Any]]:
    drawn = evidence.drawn
    for stratum, cells in enumerate(drawn.sizes.tolist()):
        rows = np.flatnonzero(drawn.strata == stratum)
        values = evidence.values[rows]
        row = {"stratum": evidence.strata[rows[0]].name or "all", "cells": cells}
        row["hectares"] = evidence.hectares_in_a_cell and cells * evidence.hectares_in_a_cell
        row |= {"share": cells / drawn.sizes.sum(), "n": len(rows)}
        if not evidence.samples.labels:
            row |= {"mean": values.mean(), "sd": values.std(ddof=1) if len(rows) > 1 else None}
        yield row | {"list of places": drawn.is_list}


def _sites_in_full(findings: TargetEstimates) -> Iterator[dict[str, Any]]:
    """A row for each site, with the parts that it is in and the numbers that estimators use."""
    for evidence, parts in zip(findings.evidence, findings.parts, strict=True):
        names: list[list[str]] = [[] for _ in evidence.strata]
        for part in parts.values():
            for row in part.rows[part.is_own].tolist():
                names[row].append(part.name)
        measured = Measured.of(evidence.samples)
        arrays = {"spread": evidence.drawn.points}
        arrays["departure"] = parts[AREA].departures if AREA in parts else None
        for row, site in enumerate(site_values(evidence)):
            site["parts"] = "; ".join(names[row])
            if evidence.samples.bounds is not None:
                site["at least"] = measured.low[row]
                site["at most"] = measured.high[row] if np.isfinite(measured.high[row]) else None
            for name, array in arrays.items():
                if array is not None:
                    site |= {f"{name} {axis}": value for axis, value in enumerate(array[row], 1)}
            yield {"target": findings.target.label, "time": evidence.time} | site


def _terms(findings: TargetEstimates) -> Iterator[dict[str, Any]]:
    """The values that each change, and each Kaplan–Meier mean, is calculated from."""
    for parts in findings.parts:
        for part in parts.values():
            if part.is_by_kaplan_meier:
                estimate = _estimate(part, "mean", since="")
                yield from (estimate | site for site in _sites_of(part, part.terms(part.measured)))
    for change in findings.changes:
        is_control = findings.is_of_the_controls(change)
        yield from _terms_of_a_change(change, "control_change" if is_control else "change")


def _terms_of_a_change(change: Change, quantity: str) -> Iterator[dict[str, Any]]:
    estimate = _estimate(change.after, quantity, change.before.evidence.time)
    earlier_terms, later_terms = change.terms
    partners = {later: change.before.samples.ids[earlier] for earlier, later in change.pairs}
    for site in _sites_of(change.before, earlier_terms):
        yield estimate | site
    for row, site in enumerate(_sites_of(change.after, later_terms)):
        yield estimate | site | {"paired_with": partners.get(row)}


def _estimate(part: DomainSample, quantity: str, since: str) -> dict[str, Any]:
    evidence = part.evidence
    estimate = {"target": evidence.round.target.label, "domain": part.name, "time": evidence.time}
    return estimate | {"since": since, "quantity": quantity}


def _sites_of(part: DomainSample, terms: Array) -> Iterator[dict[str, Any]]:
    is_own = part.is_own.tolist()
    for own_row, row in enumerate(part.rows.tolist()):
        yield {
            "site_id": part.samples.ids[own_row],
            "sampled": part.evidence.time,
            "stratum": part.evidence.strata[row].name or "all",
            "cells": part.drawn.sizes[part.drawn.strata[own_row]],
            "in domain": is_own[own_row],
            "term": terms[own_row],
            "paired_with": None,
        }


def _layers(evidence: WeightedRound) -> Iterator[dict[str, Any]]:
    """Each layer that a site's value is made of, with the row of the file that it comes from."""
    round = evidence.round
    wanted = round.target.layer
    for site in evidence.counted.tolist():
        profile = round.profiles[site]
        for increment in profile.increments:
            result = increment.results[0]
            depth = increment.depth
            top, bottom = depth or (None, None)
            is_censored = increment.low != increment.high
            yield {
                "site_id": profile.site,
                "bag_id": result.bag.name,
                "top": top,
                "bottom": bottom,
                "cm_counted": depth.shared_with(wanted) if depth and wanted else None,
                "result": result.label or increment.value,
                "reported": censored_in_words(increment.low, increment.high)
                if is_censored
                else None,
                "unit": result.unit,
                "method": result.method,
                "soil_mass": increment.soil_mass,
                "file": result.lab.name,
                "row": line_of(result),
            } | _as_written(result, round.target)


def _as_written(result: LabResult, target: Target) -> dict[str, str]:
    """A result's own cell, and any of the target's other columns in its row."""
    cells = result.lab.cells
    row = cells.rows[result.row]
    texts = {f"as written: {target.column}": row[result.column]}
    for heading in target.columns[1:]:
        if (column := cells.find(heading)) is not None:
            texts[f"as written: {heading}"] = row[column]
    return texts


def _duplicates(evidence: WeightedRound) -> Iterator[dict[str, Any]]:
    for pair in evidence.round.duplicates:
        yield pair.record() | {"unit": pair.original.unit}


def _imbalance(evidence: WeightedRound) -> Iterator[dict[str, Any]]:
    imbalance = evidence.drawn.imbalance
    for row in () if imbalance is None else imbalance:
        yield {f"spread {axis}": value for axis, value in enumerate(row, 1)}
