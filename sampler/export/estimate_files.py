"""The files of `sampler estimate`: its tables, and a workbook to recompute them from."""

import json
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

from sampler.estimates.evidence import Evidence
from sampler.estimates.findings import Row
from sampler.export.tables import as_columns, write_csv
from sampler.export.workbooks import write_workbook
from sampler.ledger.sheet import PLANNED
from sampler.results.estimates import Estimates
from sampler.results.versions import versions
from sampler.spec.model import as_data, source_of
from sampler.spec.target import Target

_Rows = list[dict[str, Any]]
_FORMULAS = {
    "A site's value": "Σ result × cm_counted / Σ cm_counted over its layers.",
    "A site's stock": "Σ result × soil_mass × cm_counted / (bottom − top), with the result as a "
    "share of the soil's mass. On the basis of mass, a natural cubic spline of cumulative stock on "
    "cumulative soil_mass is read at the reference mass.",
    "soil_mass": "Mg/ha: 100 × bulk density (g/cm³) × thickness (cm) × (1 − coarse fraction).",
    "mean": "Σ weight × value over the sites, where weight = the stratum's share / its n.",
    "se": "√(Σ share² × sd² / n) over the strata; in a list of places, each × (1 − n / cells).",
    "se, well spread": "In place of sd², half the mean squared difference between each site and "
    "its nearest in the columns `spread`. If there is a sheet Imbalance, that is of the residuals "
    "from a regression on those columns, and b'Vb is added, with its slopes b and that sheet's V.",
    "Regression estimator": "The intercept of a weighted regression on the columns `departure`. "
    "Its se is that of the mean of g × residual / √(1 − leverage).",
    "low, high": "estimate ± t × se, with Student's t on Satterthwaite's degrees of freedom.",
    "total": "mean × the strata's hectares.",
    "change": "If all the later sites came twice, the mean of their changes. Otherwise the later "
    "mean less the earlier, to whose se² each stratum adds share² × (m × var(y₂/n₂ − y₁/n₁) + "
    "(n₁ − m) × s₁²/n₁² + (n₂ − m) × s₂²/n₂²), for its m sites that came twice.",
    "deduction": "100 × t × se / |change|, with t one-sided at 2/3.",
    "ucl": "Student: mean + t(0.95) × se. Chebyshev: mean + √19 × se. Land: as in Land (1971).",
}


def write_estimate_files(estimates: Estimates, folder: Path) -> None:
    """`estimates.csv`, `sites.csv` and `audit.xlsx`."""
    rows = [row._asdict() for row in estimates.rows]
    write_csv(folder / "estimates.csv", as_columns(rows, Row._fields))
    sites = site_rows(estimates)
    write_csv(folder / "sites.csv", as_columns(sites, list(sites[0])))
    sheets = {
        "About": _about(estimates),
        "Estimates": rows,
        "Runs": estimates.runs,
        "Strata": _for_all(estimates, _strata),
        "Sites": _for_all(estimates, _sites_in_full),
        "Layers": _for_all(estimates, _layers),
        "Imbalance": _for_all(estimates, _imbalance),
    }
    write_workbook(folder / "audit.xlsx", {name: rows for name, rows in sheets.items() if rows})


def site_rows(estimates: Estimates) -> _Rows:
    """Each site's own value, for each target and time."""
    return _for_all(estimates, _sites)


def _for_all(
    estimates: Estimates, rows_of: Callable[[Evidence], Iterator[dict[str, Any]]]
) -> _Rows:
    return [
        {"target": name, "time": evidence.time} | row
        for name, evidence in estimates.evidence()
        for row in rows_of(evidence)
    ]


def _about(estimates: Estimates) -> _Rows:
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
        *(("Warning", text) for text in estimates.warnings),
        *((f"Formula: {name}", text) for name, text in _FORMULAS.items()),
        *((f"SHA-256 of {name}", digest) for name, digest in estimates.inputs.items()),
    ]
    return [{"item": item, "value": value} for item, value in items]


def _settings(target: Target) -> str:
    given = {key: value for key, value in as_data(target).items() if key in target.model_fields_set}
    return json.dumps(given, ensure_ascii=False)


def _strata(evidence: Evidence) -> Iterator[dict[str, Any]]:
    drawn = evidence.drawn
    for stratum, cells in enumerate(drawn.sizes.tolist()):
        rows = np.flatnonzero(drawn.strata == stratum)
        values = evidence.values[rows]
        row = {"stratum": evidence.strata[rows[0]] or "all", "cells": cells}
        row["hectares"] = evidence.hectares_in_a_cell and cells * evidence.hectares_in_a_cell
        row |= {"share": cells / drawn.sizes.sum(), "n": len(rows)}
        if not evidence.samples.labels:
            row |= {"mean": values.mean(), "sd": values.std(ddof=1) if len(rows) > 1 else None}
        yield row


def _places(evidence: Evidence) -> dict[int, dict[str, Any]]:
    """For each of the survey's samples at this time: where it was planned, and where dug."""
    survey = evidence.round.survey
    assert survey.sample_rows is not None
    places: dict[int, dict[str, Any]] = {}
    for key, bags in survey.sample_rows.tables.items():
        sheet = bags.sheet
        lonlat = survey.lonlat(bags.points.xy).round(7)
        kind = sheet.texts(sheet.header.index("position")) if PLANNED[0] in sheet.header else None
        planned = [sheet.numbers(sheet.column(name)) for name in PLANNED] if kind else []
        for row, sample in enumerate(survey.sample_rows.site_of_row[key].tolist()):
            place = dict.fromkeys(("lon", "lat", "position", *PLANNED))
            if survey.knows_where_it_is:
                place |= {"lon": lonlat[row, 0], "lat": lonlat[row, 1]}
            if kind:
                place["position"] = kind[row]
                place |= {
                    name: degrees[row] for name, degrees in zip(PLANNED, planned, strict=True)
                }
            places.setdefault(sample, place)
    return places


def _sites(evidence: Evidence) -> Iterator[dict[str, Any]]:
    samples = evidence.samples
    places = _places(evidence)
    for row, name in enumerate(samples.ids):
        value = samples.values[row]
        yield {
            "site_id": name,
            "value": samples.labels[int(value)] if samples.labels else float(value),
            "unit": samples.unit,
            "stratum": evidence.strata[row],
            "weight": float(evidence.drawn.weights[row]),
        } | places[int(evidence.sample_rows[row])]


def _sites_in_full(evidence: Evidence) -> Iterator[dict[str, Any]]:
    """With the parts that each is in, and the numbers that its estimators use."""
    arrays = {"spread": evidence.drawn.points, "departure": evidence.departures}
    for row, site in enumerate(_sites(evidence)):
        site["parts"] = "; ".join(name for name, is_in in evidence.domains.items() if is_in[row])
        for name, array in arrays.items():
            if array is not None:
                site |= {f"{name} {axis}": value for axis, value in enumerate(array[row], 1)}
        yield site


def _layers(evidence: Evidence) -> Iterator[dict[str, Any]]:
    """Each result that a site's value is made of, with the row of the file that it comes from."""
    results = evidence.round.survey.target_results
    assert results is not None
    target = evidence.round.target
    for name, sample in zip(evidence.samples.ids, evidence.sample_rows.tolist(), strict=True):
        for layer in results.profiles[sample].layers if results.profiles else ():
            table = layer.bags.table
            top, bottom = layer.depth or (None, None)
            counted = (
                layer.depth.shared_with(target.layer) if layer.depth and target.layer else None
            )
            yield {
                "site_id": name,
                "bag_id": layer.name,
                "top": top,
                "bottom": bottom,
                "cm_counted": counted,
                "result": results.labels[int(layer.value)] if results.labels else layer.value,
                "unit": results.unit_of_layers,
                "soil_mass": layer.soil_mass,
                "file": table.name,
                "row": table.lines[layer.row],
            } | {
                f"as written: {heading}": table.rows[layer.row][table.column(heading)]
                for heading in target.columns
            }


def _imbalance(evidence: Evidence) -> Iterator[dict[str, Any]]:
    imbalance = evidence.drawn.imbalance
    for row in () if imbalance is None else imbalance:
        yield {f"spread {axis}": value for axis, value in enumerate(row, 1)}
