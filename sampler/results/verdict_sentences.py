"""One target's main findings, in sentences that a client can sign."""

from sampler.estimates import decisions
from sampler.estimates.decisions import Decision
from sampler.estimates.domain_sample import DomainSample
from sampler.estimates.domains import AREA
from sampler.estimates.estimate_rows import EstimateRow
from sampler.estimates.target_estimates import TargetEstimates
from sampler.estimates.weighted_round import NEARLY_ALL
from sampler.spec.depths import as_shown
from sampler.spec.target import Target
from sampler.text import count, figure, listing, percent, short_figure

_MOST_DOMAINS_IN_WORDS = 12
_MOST_NAMED = 30
_CHANGES = {
    "over": "That is a statistically significant increase.",
    "under": "That is a statistically significant decrease.",
}
NEGATIVE_LOWER_END = (
    "The confidence interval reaches below 0 although no result is negative, because a t interval "
    "takes no account of that bound. For a quantity that cannot be negative, read its lower end "
    "as 0."
)


def verdicts_of(findings: TargetEstimates, for_a_report: bool = False) -> list[str]:
    """Sentences on the whole area; and outside a report, each part's verdicts if they are few."""
    rows = {(row.quantity, row.time, row.since): row for row in findings.rows if row.domain == AREA}
    domains = {name for parts in findings.parts for name in parts}
    are_few = len(domains) <= _MOST_DOMAINS_IN_WORDS
    shown = domains if are_few and (not for_a_report or AREA not in domains) else {AREA}
    decided = [decision for decision in findings.decisions if decision.domain in shown]
    if not for_a_report:
        decided = [own._replace(reason=own.reason_with_advice) for own in decided]
    texts = []
    for evidence, parts in zip(findings.evidence, findings.parts, strict=True):
        if AREA in parts:
            texts += _of_the_area(findings, parts[AREA], rows)
        texts += [
            _against_a_threshold(findings, decision)
            for decision in decided
            if (decision.quantity, decision.time) == ("mean", evidence.time)
        ]
    changes = [own for own in decided if own.since and (own.domain == AREA or AREA not in domains)]
    return texts + [_of_a_change(decision, findings) for decision in changes]


def verdicts_in_brief(findings: dict[str, TargetEstimates]) -> list[str]:
    """For many targets: which means are over or undecided, and which changes are significant."""
    decisions = [decision for own in findings.values() for decision in own.decisions]
    is_of_the_area = any(decision.domain == AREA for decision in decisions)
    decisions = [own for own in decisions if own.domain == AREA or not is_of_the_area]
    sentences = []
    if of_means := [decision for decision in decisions if not decision.since]:
        under = sum(decision.verdict == "under" for decision in of_means)
        sentences.append(
            f"Of {count(len(of_means), 'comparison')} of a mean with a threshold, {under:,} "
            f"{'shows' if under == 1 else 'show'} the mean to be under it."
        )
    groups = {
        "The mean is over a threshold for": (False, "over", True),
        "The mean is not shown to be under a threshold for": (False, "undecided", True),
        "No verdict on the mean can be given for": (False, "undecided", False),
        "There is a significant increase in": (True, "over", True),
        "There is a significant decrease in": (True, "under", True),
        "No significant change is shown in": (True, "undecided", True),
        "No verdict on the change can be given for": (True, "undecided", False),
    }
    for opening, kind in groups.items():
        targets = [
            findings[own.target].target
            for own in decisions
            if (bool(own.since), own.verdict, own.assumptions_hold) == kind
        ]
        if targets:
            sentences.append(f"{opening} {_targets_in_words(targets)}.")
    if findings and not sentences:
        return [f"The means of {count(len(findings), 'target')} were estimated."]
    return sentences


def _targets_in_words(targets: list[Target]) -> str:
    """Each property once, with its depths in brackets, such as "Lead (0–50 cm, 50–100 cm)"."""
    depths_by_property: dict[str, dict[str, None]] = {}
    for target in targets:
        depths = depths_by_property.setdefault(target.property_name, {})
        if target.title != target.property_name:
            depths[as_shown(str(target.depth))] = None
    names = [
        f"{name} ({', '.join(depths)})" if depths else name
        for name, depths in depths_by_property.items()
    ]
    return listing(names, _MOST_NAMED)


def with_its_interval(row: EstimateRow) -> str:
    """An estimate in words, such as "68.0 Mg/ha (95 % confidence interval 65.1 to 70.9)"."""
    amount = f"{figure(row.estimate)} {row.unit}".strip()
    return f"{amount} (95 % confidence interval {figure(row.low)} to {figure(row.high)})"


def has_a_negative_lower_end(row: EstimateRow, findings: TargetEstimates) -> bool:
    """Whether the confidence interval of a mean reaches below 0 although no result does."""
    if row.quantity != "mean" or row.low is None or row.low >= 0:
        return False
    return bool(findings.part_of(row).own.values.min() >= 0)


def is_a_lower_bound(row: EstimateRow, findings: TargetEstimates) -> bool:
    """Whether a mean or a total includes a result that has no upper bound."""
    if row.quantity not in ("mean", "total"):
        return False
    return bool(findings.part_of(row).own.high.max() == float("inf"))


def _of_the_area(
    findings: TargetEstimates, whole: DomainSample, rows: dict[tuple[str, str, str], EstimateRow]
) -> list[str]:
    name = _targets_in_words([findings.target])
    time = whole.evidence.time
    when = f" in {time}" if time else ""
    if findings.target.kind == "categorical":
        shares = [row for row in rows.values() if row.time == time]
        return [
            f"{name} is {row.quantity.removeprefix('share_')}{when} in {percent(row.estimate)} of "
            f"the area (95 % confidence interval {percent(row.low or 0)} to "
            f"{percent(row.high or 0)})."
            for row in shares
        ]
    mean = rows["mean", time, ""]
    at_least = "at least " if is_a_lower_bound(mean, findings) else ""
    text = f"The mean of {name}{when}{_scope(whole)} is {at_least}{with_its_interval(mean)}."
    if whole.own.is_non_detect.all():
        limit = f"{whole.own.high.max():g} {findings.unit}".strip()
        text = (
            f"{name} was not detected at any site{when}. The highest detection limit was {limit}."
        )
    else:
        if total := rows.get(("total", time, "")):
            text += f" The total is {at_least}{with_its_interval(total)}."
        if has_a_negative_lower_end(mean, findings):
            text += f" {NEGATIVE_LOWER_END}"
    limits = findings.limits.get((AREA, time))
    if limits and not findings.target.thresholds:
        return [text, decisions.in_words(limits)]
    return [text]


def _scope(whole: DomainSample) -> str:
    """A clause on the share of the area that could be sampled; empty if that is nearly all."""
    share = whole.evidence.share_represented
    if share >= NEARLY_ALL:
        return ""
    return f", over the {percent(share)} of the area that could be sampled,"


def threshold_in_words(threshold: float) -> str:
    """A threshold with all its digits, and with the same separators as the results beside it."""
    return short_figure(threshold, 6)


def _against_a_threshold(findings: TargetEstimates, decision: Decision) -> str:
    where = "" if decision.domain == AREA else f"{decision.domain}: "
    when = f" in {decision.time}" if decision.time else ""
    limit = f"{threshold_in_words(decision.threshold)} {findings.unit}".strip()
    if decision.verdict == "under":
        claim = f"The mean{when} is shown to be under {limit}."
    elif decision.verdict == "over":
        claim = f"The mean{when} is over {limit}."
    elif decision.assumptions_hold:
        claim = f"The mean{when} is not shown to be under {limit}."
    else:
        claim = f"There is no verdict on whether the mean{when} is under {limit}."
    return f"{where}{claim} {decision.reason}"


def _of_a_change(decision: Decision, findings: TargetEstimates) -> str:
    span = (decision.domain, decision.time, decision.since)
    rows = {row.quantity: row for row in findings.rows if (row.domain, row.time, row.since) == span}
    where = "" if decision.domain == AREA else f"{decision.domain}: "
    opening = f"{where}From {decision.since} to {decision.time},"
    name = _targets_in_words([findings.target])
    is_net = decision.quantity == "net_change"
    row = rows.get(decision.quantity)
    if row is None:
        what = "net change" if is_net else "change"
        return f"{opening} there is no verdict on the {what} in {name}. {decision.reason}"
    text = f"{opening} {name} changed by {with_its_interval(row)}."
    if is_net:
        text = (
            f"{where}At the control sites, {name} changed by "
            f"{with_its_interval(rows['control_change'])}, so the net change is "
            f"{with_its_interval(row)}."
        )
    if decision.verdict in _CHANGES:
        text += f" {_CHANGES[decision.verdict]}"
    elif (row.low or 0) <= 0 <= (row.high or 0):
        text += (
            " That is not statistically significant. No change is shown, which does not prove that "
            "there was none."
        )
    else:
        text += f" There is no verdict on that change. {decision.reason}"
    if total := rows.get(f"total_{decision.quantity}"):
        text += f" The total {'net ' if is_net else ''}change is {with_its_interval(total)}."
    deduction = rows.get("deduction")
    if deduction and deduction.method == decision.quantity:
        text += f" The uncertainty deduction is {figure(deduction.estimate)} % of the change."
    return text
