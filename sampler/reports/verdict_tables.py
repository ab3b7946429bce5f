"""Many targets' means, changes and verdicts, side by side."""

from collections import defaultdict
from collections.abc import Mapping

from sampler.content import Block, Mark, Table
from sampler.estimates.decisions import Decision
from sampler.estimates.domains import AREA
from sampler.estimates.estimate_rows import EstimateRow
from sampler.estimates.target_estimates import TargetEstimates
from sampler.estimates.upper_limits import SHORT_NAMES
from sampler.estimates.weighted_round import results_by_site
from sampler.reports.estimate_cells import Footnotes, is_a_share, tables_unit, verdict_in_brief
from sampler.text import figure

_ESTIMATES = {"mean": "Mean", "change": "Change", "net_change": "Net change"}


def verdict_tables(findings: Mapping[str, TargetEstimates]) -> list[Block]:
    """A line for each estimate of the whole area; then the reason for each missing verdict."""
    has_a_whole = any(row.domain == AREA for own in findings.values() for row in own.rows)
    shown = [
        (row, own)
        for own in findings.values()
        for row in own.rows
        if _is_a_main_estimate(row, own) and (row.domain == AREA or not has_a_whole)
    ]
    if not shown:
        return []
    footnotes = Footnotes.of(findings.values())
    lines = [_line(row, own, footnotes) for row, own in shown]
    header = [name for name in lines[0] if any(line[name] for line in lines)]
    if all(line["Quantity"] == "Mean" for line in lines):
        header.remove("Quantity")
    marks: dict[tuple[int, int], Mark] = {}
    for number, (row, own) in enumerate(shown):
        verdicts = {each.verdict for each in _decisions_on(row, own) if not each.since}
        if verdicts - {"under"}:
            marks[number, len(header) - 1] = "over" if "over" in verdicts else "unclear"
    sentences = ["CI is the two-sided confidence interval."]
    if "95 % UCL" in header:
        sentences.append(
            "UCL is the one-sided upper confidence limit of the mean. A mean is shown to be "
            "under a threshold if its UCL is."
        )
    if any(_non_detects(row, own) for row, own in shown):
        sentences.append("ND counts the sites with non-detects.")
    sentences += footnotes.explained([row for row, _ in shown])
    sentences.append("estimates.csv has every estimate, and decisions.csv each verdict's reason.")
    rows = [[line[name] for name in header] for line in lines]
    return [Table(header, rows, " ".join(sentences), marks), *_missing_verdicts(findings)]


def _is_a_main_estimate(row: EstimateRow, findings: TargetEstimates) -> bool:
    return row.quantity in _ESTIMATES or (is_a_share(row) and findings.target.kind == "categorical")


def _decisions_on(row: EstimateRow, findings: TargetEstimates) -> list[Decision]:
    subject = (row.quantity, row.domain, row.time, row.since)
    return [
        decision
        for decision in findings.decisions
        if (decision.quantity, decision.domain, decision.time, decision.since) == subject
    ]


def _non_detects(row: EstimateRow, findings: TargetEstimates) -> int:
    return 0 if row.since else int(findings.part_of(row).own.is_non_detect.sum())


def _line(row: EstimateRow, findings: TargetEstimates, footnotes: Footnotes) -> dict[str, str]:
    limits = None if row.since else findings.limits.get((row.domain, row.time))
    non_detects = _non_detects(row, findings)
    verdicts = dict.fromkeys(map(verdict_in_brief, _decisions_on(row, findings)))
    return {
        "Property": findings.target.title,
        "Subarea": "" if row.domain == AREA else row.domain,
        "Time": f"{row.since} to {row.time}" if row.since else row.time,
        "Quantity": _ESTIMATES.get(row.quantity) or row.quantity.replace("share_", "Share of ", 1),
        "Unit": tables_unit(row),
        "Sites": f"{row.n:,} ({non_detects:,} ND)" if non_detects else f"{row.n:,}",
        "Estimate": footnotes.estimate(row),
        "95 % CI": footnotes.interval(row),
        "95 % UCL": figure(limits.used.value) if limits else "",
        "UCL method": SHORT_NAMES[limits.used.method] if limits else "",
        "Verdict": "; ".join(verdicts),
    }


def _missing_verdicts(findings: Mapping[str, TargetEstimates]) -> list[Block]:
    titles_by_reason: dict[str, dict[str, None]] = defaultdict(dict)
    for own in findings.values():
        for decision in own.decisions:
            if decision.domain == AREA and not decision.assumptions_hold:
                titles_by_reason[decision.reason][own.target.title] = None
    rows = [("; ".join(titles), reason) for reason, titles in titles_by_reason.items()]
    return [Table(["No verdict on", "Reason"], rows)] if rows else []


def uncounted_table(findings: Mapping[str, TargetEstimates]) -> list[Block]:
    """The results from sites that were not drawn at random, for each target that has any."""
    rows = [
        (
            f"{own.target.title}, {evidence.time}" if evidence.time else own.target.title,
            own.unit,
            results_by_site(evidence.uncounted),
        )
        for own in findings.values()
        for evidence in own.evidence
        if evidence.uncounted is not None
    ]
    caption = (
        "These results count in no estimate, because their sites were not drawn at random with "
        "the others."
    )
    return [Table(["Property", "Unit", "Sites and their results"], rows, caption)] if rows else []
