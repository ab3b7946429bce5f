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
from sampler.reports.exceedance_sections import exceedance_lists, exceedance_map, exceedance_matrix
from sampler.reports.verdict_tables import verdict_tables
from sampler.results.estimates import Estimates
from sampler.results.exceedance_sentences import screening_in_words
from sampler.results.verdict_sentences import verdicts_in_brief
from sampler.spec.model import has_an_area, targets_of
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
_LONGEST_FACT = 60  # characters
_OF_EXCEEDANCES = (
    "Each result was compared with its thresholds as the lab reported it, after any conversion of "
    "units. A result equal to a threshold is not over it."
)
_METHODS = (
    "Means are design-based, with each site weighted by the ground that it stands for (Brus 2022). "
    "Intervals of means and changes are Student's t, on Satterthwaite's degrees of freedom. Those "
    "of shares are Korn and Graubard's (1998). Upper limits are one-sided, at 95 %. audit.xlsx has "
    "every site, layer and formula."
)


def estimate_report(estimates: Estimates) -> Report:
    """Any exceedances, the verdicts, what they rest on, and every figure."""
    survey = estimates.survey
    screening = estimates.screening
    is_brief = estimates.has_many_targets
    of_means: list[Block] = [Text(text, "lead") for text in estimates.verdicts(for_a_report=True)]
    if is_brief:
        of_means = [Text(" ".join(verdicts_in_brief(estimates.findings)), "lead")]
    of_means += [Text(text, "lead") for text in estimates.missing_means()]
    if is_brief:
        of_means += verdict_tables(estimates.findings)
    sections = [
        Section("Results over their thresholds", _exceedances(estimates)),
        Section(
            "What the means show" if screening.properties else "What the results show",
            of_means if estimates.findings else [],
        ),
        Section("What that rests on", [Text(text) for text in estimates.assumptions()]),
        Section("Each exceedance", exceedance_lists(screening)),
        provenance.warnings_section(estimates.notices),
    ]
    for name, findings in {} if is_brief else estimates.findings.items():
        details = [*_charts(findings), *_verdicts_of_parts(findings)]
        sections.append(Section(name, [*details, *estimate_tables(findings.rows)]))
    sections += [
        Section("Duplicates", duplicate_tables(estimates.duplicates(), is_brief)),
        Section("The sites", [] if screening.properties else _site_map(estimates)),
        Section("Methods, for a paper", _methods(estimates)),
        *provenance.as_appendix(
            [provenance.provenance_section(estimates.spec, survey, estimates.inputs)]
        ),
    ]
    return Report("Estimates", estimates.spec.name, _facts(estimates), sections)


def _facts(estimates: Estimates) -> dict[str, str]:
    targets = targets_of(estimates.spec)
    names = list(dict.fromkeys(target.property_name for target in targets))
    in_full = ", ".join(names)
    site_counts = [len(evidence.samples) for _, evidence in estimates.evidence()]
    facts = {
        "Properties": in_full if len(in_full) <= _LONGEST_FACT else str(len(names)),
        "Sites": f"{max([len(estimates.screening.sites), *site_counts]):,}",
    }
    if has_an_area(estimates.spec):
        facts["Area"] = provenance.area_of_cells(estimates.survey)  # as its totals have it
    return facts | {"Date": provenance.today()}


def _exceedances(estimates: Estimates) -> list[Block]:
    screening = estimates.screening
    sentences = screening_in_words(screening)
    if not sentences:
        return []
    return [
        Text(" ".join(sentences), "lead"),
        *exceedance_matrix(screening),
        *exceedance_map(screening, estimates.survey),
    ]


def _methods(estimates: Estimates) -> list[Block]:
    sentences = [_OF_EXCEEDANCES] if estimates.screening.properties else []
    if estimates.findings:
        sentences.append(_METHODS)
    sentences.append(f"The figures were computed with soil-sampler {__version__}.")
    cited = [Text(references.BRUS, "note")] if estimates.findings else []
    return [Text(" ".join(sentences)), *cited]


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
