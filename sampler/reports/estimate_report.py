"""The report of `sampler estimate`."""

import numpy as np

from sampler._version import __version__
from sampler.content import Block, Chart, Map, Markers, Panel, Report, Section, Series, Table, Text
from sampler.designs.common import references
from sampler.estimates import upper_limits
from sampler.estimates.censoring import Measured
from sampler.estimates.decisions import Decision
from sampler.estimates.domains import AREA
from sampler.estimates.findings import Findings
from sampler.estimates.rows import Row
from sampler.reports import provenance
from sampler.reports.duplicates import duplicate_tables
from sampler.results.estimates import Estimates
from sampler.spec.model import has_an_area
from sampler.text import figure

_LIMITS = {str(method): name.removeprefix("the ") for method, name in upper_limits.NAMES.items()}
_QUANTITIES = {
    "mean": "Mean",
    "total": "Total",
    "change": "Change",
    "total_change": "Total change",
    "control_change": "Change at the controls",
    "deduction": "Deduction",
    "ucl": "Upper limit used",
} | {f"ucl_{method}": f"Upper limit ({name})" for method, name in _LIMITS.items()}
_METHODS = (
    "Means are design-based, with each site weighted by the ground that it stands for (Brus 2022). "
    "Intervals of means and changes are Student's t, on Satterthwaite's degrees of freedom. Those "
    "of shares are Korn and Graubard's (1998). Upper limits are one-sided, at 95 %. audit.xlsx has "
    "every site, layer and formula."
)


def estimate_report(estimates: Estimates) -> Report:
    """The verdicts, what they rest on, and every figure."""
    survey = estimates.survey
    facts = {"Properties": ", ".join(estimates.findings)[:60]}
    facts["Sites"] = f"{max(len(evidence.samples) for _, evidence in estimates.evidence()):,}"
    if has_an_area(estimates.spec):
        facts["Area"] = provenance.area_in_words(survey)
    facts["Date"] = provenance.today()
    shown: list[Block] = [Text(text, "lead") for text in estimates.verdicts(with_parts=False)]
    sections = [
        Section("What the results show", shown),
        Section("What that rests on", [Text(text) for text in estimates.assumptions()]),
        provenance.warnings_section(estimates.warnings),
    ]
    for name, findings in estimates.findings.items():
        sections.append(
            Section(
                name,
                [
                    *_charts(findings),
                    *_verdicts_of_parts(findings),
                    *estimate_tables(findings.rows),
                ],
            )
        )
    methods: list[Block] = [
        Text(f"{_METHODS} They were computed with soil-sampler {__version__}."),
        Text(references.BRUS, "note"),
    ]
    sections += [
        Section("Duplicates", duplicate_tables(estimates.duplicates())),
        Section("The sites", _site_map(estimates)),
        Section("Methods, for a paper", methods),
        *provenance.as_appendix(
            [provenance.provenance_section(estimates.spec, survey, estimates.inputs)]
        ),
    ]
    return Report("Estimates", estimates.spec.name, facts, sections)


def estimate_tables(rows: list[Row]) -> list[Block]:
    """One for the whole area, and one for its parts."""
    tables: list[Block] = []
    has_times = any(row.time for row in rows)
    used = {(row.domain, row.time, row.estimate) for row in rows if row.quantity == "ucl"}
    rows = [row for row in rows if not _repeats_the_limit_used(row, used)]
    for is_whole, caption in {True: "The whole area.", False: "Its parts."}.items():
        lines = []
        for row in (row for row in rows if (row.domain == AREA) == is_whole):
            line: dict[str, object] = {} if is_whole else {"Part": row.domain}
            if has_times:
                line["Time"] = f"{row.since} to {row.time}" if row.since else row.time
            name = _QUANTITIES.get(row.quantity) or row.quantity.replace("_", " ").capitalize()
            if row.quantity == "ucl":
                name += f" ({_LIMITS[row.method]})"
            line["Quantity"] = f"{name}, {row.unit}" if row.unit else name
            interval = "" if row.low is None else f"{figure(row.low)} to {figure(row.high)}"
            line |= {"Sites": row.n, "Estimate": row.estimate, "Standard error": row.se}
            lines.append(line | {"95 % interval": interval})
        if lines:
            tables.append(Table(list(lines[0]), [list(line.values()) for line in lines], caption))
    return tables


def _repeats_the_limit_used(row: Row, used: set[tuple[str, str, float]]) -> bool:
    return row.quantity.startswith("ucl_") and (row.domain, row.time, row.estimate) in used


def _verdicts_of_parts(findings: Findings) -> list[Block]:
    rows = [
        [
            decision.domain,
            _verdict_in_brief(decision),
            decision.reason,
        ]
        for decision in findings.decisions
        if decision.domain != AREA and not decision.since
    ]
    return [Table(["Part", "Verdict", "Reason"], rows, "The parts' verdicts.")] if rows else []


def _verdict_in_brief(decision: Decision) -> str:
    verdict = "Undecided on" if decision.verdict == "undecided" else decision.verdict.capitalize()
    when = f" in {decision.time}" if decision.time else ""
    return f"{verdict} {decision.threshold:g}{when}"


def _charts(findings: Findings) -> list[Block]:
    """Each time's results in rising order, with the limits; so skew and outliers show."""
    if findings.target.kind == "categorical":
        return []
    series = []
    for evidence in findings.evidence:
        order = np.argsort(evidence.values)
        weights = evidence.drawn.weights[order]
        below = 100 * (np.cumsum(weights) - weights / 2)
        series.append(
            Series(
                evidence.time,
                evidence.values[order],
                below,
                "marked" if len(order) < 60 else "line",
            )
        )
    label = f"{findings.target.label} ({findings.unit})".removesuffix(" ()")
    limits = {f"{threshold:g}": threshold for threshold in findings.target.thresholds}
    panel = Panel(label, "Share of the area below (%)", series, marks=limits)
    caption = "Each site's own value, by the share of the area that it stands for."
    if any(Measured.of(own.samples).is_censored.any() for own in findings.evidence):
        caption += " A censored result is drawn at its stand-in, which sites.csv gives."
    return [Chart([panel], caption)]


def _site_map(estimates: Estimates) -> list[Block]:
    if not has_an_area(estimates.spec):
        return []
    xy = np.unique(np.vstack([evidence.samples.xy for _, evidence in estimates.evidence()]), axis=0)
    return [Map([], "The sites that have results.", [Markers("Site", xy)], small=True)]
