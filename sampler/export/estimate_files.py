"""The files of `sampler estimate`: its tables, and a workbook to recompute them from."""

import json
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

from sampler.estimates.evidence import Evidence
from sampler.estimates.findings import Row
from sampler.export.as_read_file import write_as_read
from sampler.export.tables import as_columns, write_csv
from sampler.export.workbooks import write_workbook
from sampler.ledger.records import Result, line_of
from sampler.ledger.sheet.headings import PLANNED
from sampler.ledger.values.site_values import censored_in_words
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
    """`estimates.csv`, `sites.csv`, `as-read.csv` and `audit.xlsx`."""
    rows = [row._asdict() for row in estimates.rows]
    write_csv(folder / "estimates.csv", as_columns(rows, Row._fields))
    sites = site_rows(estimates)
    write_csv(folder / "sites.csv", as_columns(sites, list(sites[0])))
    write_as_read(folder, estimates.as_read())
    sheets = {
        "About": _about(estimates),
        "Estimates": rows,
        "Runs": estimates.runs,
        "Strata": _for_all(estimates, _strata),
        "Sites": _for_all(estimates, _sites_in_full),
        "Layers": _for_all(estimates, _layers),
        "Duplicates": _for_all(estimates, _duplicates),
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
        row = {"stratum": evidence.strata[rows[0]].name or "all", "cells": cells}
        row["hectares"] = evidence.hectares_in_a_cell and cells * evidence.hectares_in_a_cell
        row |= {"share": cells / drawn.sizes.sum(), "n": len(rows)}
        if not evidence.samples.labels:
            row |= {"mean": values.mean(), "sd": values.std(ddof=1) if len(rows) > 1 else None}
        yield row


def _sites(evidence: Evidence) -> Iterator[dict[str, Any]]:
    """A censored site's `value` is the number used, and `reported` says what is known of it."""
    samples = evidence.samples
    survey = evidence.survey
    round = evidence.round
    lonlat = [(None, None)] * len(samples)
    if survey.knows_where_it_is:
        xy = np.array([round.xy_of_sites[number] for number in evidence.site_numbers.tolist()])
        lonlat = survey.lonlat(xy).round(7).tolist()
    censored = samples.censored_texts()
    columns = zip(
        evidence.site_numbers.tolist(),
        samples.values.tolist(),
        evidence.drawn.weights.tolist(),
        lonlat,
        strict=True,
    )
    for row, (number, value, weight, (lon, lat)) in enumerate(columns):
        site = round.sites[number]
        yield {
            "site_id": samples.ids[row],
            "value": samples.labels[int(value)] if samples.labels else value,
            "unit": samples.unit,
            "stratum": evidence.strata[row].name,
            "weight": weight,
            "lon": lon,
            "lat": lat,
            "position": site.position or None,
            **dict(zip(PLANNED, site.planned or (None, None), strict=True)),
            "reported": censored.get(row),
        }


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


def _as_written(result: Result, target: Target) -> dict[str, str]:
    """A result's own cell, and any of the target's other columns in its row."""
    cells = result.lab.cells
    row = cells.rows[result.row]
    texts = {f"as written: {target.column}": row[result.column]}
    for heading in target.columns[1:]:
        if (column := cells.find(heading)) is not None:
            texts[f"as written: {heading}"] = row[column]
    return texts


def _duplicates(evidence: Evidence) -> Iterator[dict[str, Any]]:
    for pair in evidence.round.duplicates:
        yield pair.record() | {"unit": pair.original.unit}


def _imbalance(evidence: Evidence) -> Iterator[dict[str, Any]]:
    imbalance = evidence.drawn.imbalance
    for row in () if imbalance is None else imbalance:
        yield {f"spread {axis}": value for axis, value in enumerate(row, 1)}
