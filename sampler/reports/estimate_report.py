"""The report of `sampler estimate`."""

import re
from typing import Literal

import numpy as np

from sampler.content import Block, Chart, Map, Markers, Panel, Report, Section, Series, Table, Text
from sampler.estimates.censoring import Measured
from sampler.estimates.decisions import Decision
from sampler.estimates.domains import AREA
from sampler.estimates.estimate_rows import EstimateRow
from sampler.estimates.target_estimates import TargetEstimates
from sampler.estimates.upper_limits import SHORT_NAMES
from sampler.ledger.values.duplicates import DuplicatePair
from sampler.reports import estimate_cells, exceedance_sections, provenance, verdict_tables
from sampler.reports.duplicates import duplicate_tables
from sampler.reports.estimate_cells import Footnotes
from sampler.reports.estimate_methods import methods_blocks
from sampler.results.estimates import Estimates
from sampler.results.exceedance_sentences import screening_in_words
from sampler.results.verdict_sentences import threshold_in_words, verdicts_in_brief
from sampler.spec.model import has_an_area, targets_of
from sampler.survey.sample_set import Samples, pairs_between
from sampler.text import fold

_QUANTITIES = {
    "mean": "Mean",
    "total": "Total",
    "change": "Change",
    "total_change": "Total change",
    "control_change": "Change at the control sites",
    "net_change": "Net change",
    "total_net_change": "Total net change",
    "deduction": "Uncertainty deduction",
} | {f"ucl_{method}": f"95 % UCL ({name})" for method, name in SHORT_NAMES.items()}
_PART = "Subarea"
_LONGEST_FACT = 60  # characters
_NO_FOOTNOTES = Footnotes()


def estimate_report(estimates: Estimates) -> Report:
    """A summary, any exceedances, the verdicts, what they rest on, and every figure."""
    survey = estimates.survey
    screening = estimates.screening
    is_brief = estimates.has_many_targets
    unit = exceedance_sections.depth_unit(screening, targets_of(estimates.spec))
    exceedances = [
        *exceedance_sections.exceedance_matrix(screening, unit),
        *exceedance_sections.exceedance_map(screening, survey),
    ]
    sections = [
        Section("Summary", _summary(estimates)),
        Section("Results compared with their thresholds", exceedances),
        Section("Estimates", verdict_tables.verdict_tables(estimates.findings) if is_brief else []),
        Section("What the estimates rest on", _basis(estimates)),
        provenance.warnings_section(estimates.notices),
    ]
    for findings in () if is_brief else estimates.findings.values():
        tables = estimate_tables(findings.rows, Footnotes.of([findings]), _kind_of_parts(findings))
        blocks = [*tables, *_verdicts_of_parts(findings), *_charts(findings)]
        sections.append(Section(f"Estimates for {findings.target.title}", blocks))
    sections += [
        Section("List of exceedances", exceedance_sections.exceedance_lists(screening, unit)),
        Section("Duplicate samples", duplicate_tables(_duplicates(estimates), is_brief)),
        Section("The sites", [] if screening.properties else _site_map(estimates)),
        Section("Methods", methods_blocks(estimates)),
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
    heading = "Properties" if len(names) > 1 else "Property"
    facts = {
        heading: in_full if len(in_full) <= _LONGEST_FACT else str(len(names)),
        "Sites": f"{max([len(estimates.screening.sites), *site_counts]):,}",
    }
    if has_an_area(estimates.spec):
        facts["Area"] = provenance.area_of_cells(estimates.survey)  # as its totals have it
    return facts | {"Date": provenance.today()}


def _summary(estimates: Estimates) -> list[Block]:
    paragraphs = [" ".join(screening_in_words(estimates.screening))]
    if estimates.has_many_targets:
        paragraphs.append(" ".join(verdicts_in_brief(estimates.findings)))
    else:
        paragraphs += estimates.verdicts(for_a_report=True)
    return [Text(text, "lead") for text in [*paragraphs, *estimates.missing_means()] if text]


def _duplicates(estimates: Estimates) -> dict[str, list[DuplicatePair]]:
    """Each target's duplicates, under the title that the report's other tables give it."""
    titles = {target.label: target.title for target in targets_of(estimates.spec)}
    by_title: dict[str, list[DuplicatePair]] = {}
    for name, pairs in estimates.duplicates().items():
        by_title.setdefault(titles[name], []).extend(pairs)
    return by_title


def _basis(estimates: Estimates) -> list[Block]:
    if not estimates.has_many_targets:
        return [Text(text) for text in estimates.assumptions()]
    texts = map(Text, estimates.shared_assumptions())
    return [*texts, *verdict_tables.uncounted_table(estimates.findings)]


def estimate_tables(
    rows: list[EstimateRow], footnotes: Footnotes = _NO_FOOTNOTES, kind_of_parts: str = "each part"
) -> list[Block]:
    """One target's estimates, in a table for the whole area and a table for its parts."""
    used = {(row.domain, row.time, row.estimate) for row in rows if row.quantity == "ucl"}
    rows = [row for row in rows if not _repeats_the_limit_used(row, used)]
    of_the_area = [row for row in rows if row.domain == AREA]
    order = {name: place for place, name in enumerate(dict.fromkeys(row.domain for row in rows))}
    of_parts = sorted(
        (row for row in rows if row.domain != AREA), key=lambda row: order[row.domain]
    )
    return [
        *_estimate_table(of_the_area, footnotes, "the whole area"),
        *_estimate_table(of_parts, footnotes, kind_of_parts),
    ]


def _kind_of_parts(findings: TargetEstimates) -> str:
    if findings.by:
        return f"each class of {findings.by}"
    strata = [stratum for evidence in findings.evidence for stratum in evidence.strata]
    if not any(stratum.field for stratum in strata):
        return "each stratum"
    return "each field and stratum" if any(stratum.label for stratum in strata) else "each field"


def _estimate_table(rows: list[EstimateRow], footnotes: Footnotes, scope: str) -> list[Block]:
    if not rows:
        return []
    lines = [
        {
            _PART: "" if row.domain == AREA else row.domain,
            "Time": f"{row.since} to {row.time}" if row.since else row.time,
            "Quantity": _quantity_in_words(row),
            "Unit": estimate_cells.tables_unit(row),
            "Sites": f"{row.n:,}",
            "Estimate": footnotes.estimate(row),
            "Standard error": estimate_cells.in_the_tables_unit(row, row.se),
            "95 % CI": footnotes.interval(row),
        }
        for row in rows
    ]
    header = [name for name in lines[0] if any(line[name] for line in lines)]
    sentences = [f"Estimates for {scope}. CI is the two-sided confidence interval."]
    if any(row.quantity == "ucl" for row in rows):
        sentences.append("UCL is the one-sided upper confidence limit of the mean.")
    caption = " ".join([*sentences, *footnotes.explained(rows)])
    return [Table(header, [[line[name] for name in header] for line in lines], caption)]


def _quantity_in_words(row: EstimateRow) -> str:
    if row.quantity == "ucl":
        return f"95 % UCL used ({SHORT_NAMES[row.method]})"
    if row.quantity.startswith("share_above_"):
        return row.quantity.replace("share_above_", "Share of the area above ", 1)
    return _QUANTITIES.get(row.quantity) or row.quantity.replace("share_", "Share of ", 1)


def _repeats_the_limit_used(row: EstimateRow, used: set[tuple[str, str, float]]) -> bool:
    return row.quantity.startswith("ucl_") and (row.domain, row.time, row.estimate) in used


def _verdicts_of_parts(findings: TargetEstimates) -> list[Block]:
    rows = [
        [decision.domain, _verdict_in_brief(decision), decision.reason]
        for decision in findings.decisions
        if decision.domain != AREA and not decision.since
    ]
    caption = f"Verdicts on the mean of {_kind_of_parts(findings)}."
    return [Table([_PART, "Verdict", "Reason"], rows, caption)] if rows else []


def _verdict_in_brief(decision: Decision) -> str:
    verdict = estimate_cells.verdict_in_brief(decision)
    if not decision.assumptions_hold:
        verdict += f" on {threshold_in_words(decision.threshold)}"
    return f"{verdict} in {decision.time}" if decision.time else verdict


def _charts(findings: TargetEstimates) -> list[Block]:
    """The cumulative distribution of each time's results, which shows skewness and outliers."""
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
    marks = {
        f"Threshold {threshold_in_words(threshold)}": threshold
        for threshold in findings.target.thresholds
    }
    panel = Panel(_axis_label(findings), "Cumulative share of the area (%)", series, marks=marks)
    caption = (
        "The cumulative distribution of the sites' values, each weighted by the area that its site "
        "represents."
    )
    if any(Measured.of(own.samples).is_censored.any() for own in findings.evidence):
        caption += " Censored results are drawn at the substitute values that sites.csv gives."
    return [Chart([panel], caption)]


def _axis_label(findings: TargetEstimates) -> str:
    """The property's name, with its unit unless the name already has that."""
    name = findings.target.property_name
    words = re.split(r"[\s_,()\[\]]+", fold(name))
    return (
        name if not findings.unit or fold(findings.unit) in words else f"{name} ({findings.unit})"
    )


def _site_map(estimates: Estimates) -> list[Block]:
    """A map of the sites in the estimates. A site that was sampled again is drawn only once."""
    if not has_an_area(estimates.spec):
        return []
    latest: dict[tuple[float, ...], str] = {}
    earlier: dict[tuple[float, ...], str] = {}
    over: dict[tuple[float, ...], str] = {}
    for findings in estimates.findings.values():
        last = findings.evidence[-1].samples
        lowest_threshold = min(findings.target.thresholds, default=np.inf)
        latest |= _names_by_position(last)
        over |= _names_by_position(last.keep(Measured.of(last).low > lowest_threshold))
        for evidence in findings.evidence[:-1]:
            revisited = pairs_between(evidence.samples, last)[:, 0]
            others = np.setdiff1d(np.arange(len(evidence.samples)), revisited)
            earlier |= _names_by_position(evidence.samples.keep(others))
    earlier = {xy: name for xy, name in earlier.items() if xy not in latest}
    are_named = len(latest) + len(earlier) <= exceedance_sections.MOST_SITES_NAMED
    latest = {xy: name for xy, name in latest.items() if xy not in over}
    markers = [
        _markers("Over a threshold", over, "over", are_named=True),
        _markers("Site in the latest round" if earlier else "Site", latest, "site", are_named),
        _markers("Site in an earlier round only", earlier, "existing", are_named),
    ]
    caption = f"The sites in the estimates. {provenance.about_coordinates(estimates.survey)}"
    drawn = [group for group in markers if len(group.xy)]
    return [Map([], caption.rstrip(), drawn, small=not (are_named or over))]


def _names_by_position(samples: Samples) -> dict[tuple[float, ...], str]:
    return dict(zip(map(tuple, samples.xy.tolist()), samples.ids, strict=True))


def _markers(
    label: str,
    names: dict[tuple[float, ...], str],
    style: Literal["over", "site", "existing"],
    are_named: bool,
) -> Markers:
    xy = np.array(list(names)).reshape(-1, 2)
    return Markers(label, xy, style, list(names.values()) if are_named else [])
