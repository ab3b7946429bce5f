"""Many targets' means, changes and verdicts, side by side."""

from collections import defaultdict
from collections.abc import Mapping
from typing import Any

from sampler.content import Block, Mark, Table
from sampler.estimates.decisions import Decision
from sampler.estimates.domains import AREA
from sampler.estimates.findings import Findings
from sampler.estimates.rows import Row
from sampler.text import figure, listing

_ESTIMATES = {"mean": "Mean", "change": "Change", "net_change": "Net change"}
_OF_A_CHANGE = {"over": "Rise", "under": "Fall", "undecided": "Not shown"}
_MOST_NAMED = 30


def verdict_tables(findings: Mapping[str, Findings]) -> list[Block]:
    """A line for each estimate of the whole area; then the reason for each missing verdict."""
    has_a_whole = any(row.domain == AREA for own in findings.values() for row in own.rows)
    lines: list[dict[str, Any]] = []
    marks: dict[int, Mark] = {}
    for own in findings.values():
        for row in own.rows:
            is_a_share = row.quantity.startswith("share_") and own.target.kind == "categorical"
            if (row.quantity in _ESTIMATES or is_a_share) and (
                row.domain == AREA or not has_a_whole
            ):
                decisions = [each for each in own.decisions if _is_about(each, row)]
                verdicts = {each.verdict for each in decisions if not each.since}
                if verdicts - {"under"}:
                    marks[len(lines)] = "over" if "over" in verdicts else "unclear"
                lines.append(_line(own, row, decisions))
    if not lines:
        return []
    header = [name for name in lines[0] if any(line[name] for line in lines)]
    if all(line["Quantity"] == "Mean" for line in lines):
        header.remove("Quantity")
    caption = (
        "estimates.csv also has the shares above each threshold, and the estimates for any parts "
        "of the area. decisions.csv gives the reason for each verdict."
    )
    rows = [[line[name] for name in header] for line in lines]
    cells = {(row, len(header) - 1): mark for row, mark in marks.items()}
    return [Table(header, rows, caption, cells), *_unfounded(findings)]


def _is_about(decision: Decision, row: Row) -> bool:
    subject = (decision.quantity, decision.domain, decision.time, decision.since)
    return subject == (row.quantity, row.domain, row.time, row.since)


def _line(findings: Findings, row: Row, decisions: list[Decision]) -> dict[str, Any]:
    limits = None if row.since else findings.limits.get((row.domain, row.time))
    return {
        "Property": findings.target.title,
        "Part": "" if row.domain == AREA else row.domain,
        "Time": f"{row.since} to {row.time}" if row.since else row.time,
        "Quantity": _ESTIMATES.get(row.quantity) or row.quantity.replace("share_", "Share of ", 1),
        "Unit": row.unit,
        "Sites": row.n,
        "Estimate": figure(row.estimate),
        "95 % interval": f"{figure(row.low)} to {figure(row.high)}",
        "Upper limit": figure(limits.used.value) if limits else "",
        "Verdict": "; ".join(map(_verdict, decisions)),
    }


def _verdict(decision: Decision) -> str:
    if not decision.assumptions_hold:
        return "No verdict"
    if decision.since:
        return _OF_A_CHANGE[decision.verdict]
    word = "Not shown under" if decision.verdict == "undecided" else decision.verdict.capitalize()
    return f"{word} {decision.threshold:g}"


def _unfounded(findings: Mapping[str, Findings]) -> list[Block]:
    names_by_reason: dict[str, dict[str, None]] = defaultdict(dict)
    for own in findings.values():
        for decision in own.decisions:
            if decision.domain == AREA and not decision.assumptions_hold:
                names_by_reason[decision.reason][own.target.label] = None
    rows = [(listing(names, _MOST_NAMED), reason) for reason, names in names_by_reason.items()]
    return [Table(["No verdict on", "Reason"], rows)] if rows else []
