"""All that one target's results show: means, totals, shares, upper limits, changes and verdicts."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import combinations, pairwise

from sampler.estimates import assumptions, reliability_warnings, upper_limits
from sampler.estimates.change_estimates import ChangeEstimator
from sampler.estimates.changes import Change
from sampler.estimates.decisions import Decision, UpperLimits, decide, upper_limits_of
from sampler.estimates.domain_sample import DomainSample, parts_of
from sampler.estimates.domains import AREA, domains_of
from sampler.estimates.estimate_rows import EstimateRow
from sampler.estimates.reasons import capitalised
from sampler.estimates.regression import departures_of
from sampler.estimates.weighted_round import NEARLY_ALL, WeightedRound
from sampler.messages import about, warn
from sampler.spec.inference import Estimation
from sampler.spec.target import Target
from sampler.text import count, listing

_MOST_TIMES_ALL_COMPARED = 5
_OF_OPEN_GROUND = "This holds only for the ground that could be sampled."


@dataclass(frozen=True)
class TargetEstimates:
    """The estimates and verdicts for one target.

    `evidence` and `parts` have an item for each time, the earliest first. `by` names the classes
    that the parts are, if they are not fields or strata. `controls` is the control sites' evidence.
    `changes` are those that were estimated, for the project and for any controls. `remarks` say how
    the estimates were made, and `censoring_remarks` how non-detects were treated.
    """

    target: Target
    unit: str
    evidence: Sequence[WeightedRound]
    controls: Sequence[WeightedRound]
    by: str | None = None
    parts: list[dict[str, DomainSample]] = field(default_factory=list)
    rows: list[EstimateRow] = field(default_factory=list)
    decisions: list[Decision] = field(default_factory=list)
    limits: dict[tuple[str, str], UpperLimits] = field(default_factory=dict)
    changes: list[Change] = field(default_factory=list)
    remarks: list[str] = field(default_factory=list)
    censoring_remarks: list[str] = field(default_factory=list)

    def is_of_the_controls(self, change: Change) -> bool:
        """Whether a change is that of the control sites, and not the project's own."""
        return any(change.after.evidence is own for own in self.controls)

    def part_of(self, row: EstimateRow) -> DomainSample:
        """The sites that an estimate is made from. For a change, they are the later round's."""
        times = [evidence.time for evidence in self.evidence]
        return self.parts[times.index(row.time)][row.domain]


def estimate_target(
    target: Target,
    options: Estimation,
    evidence: Sequence[WeightedRound],
    controls: Sequence[WeightedRound],
) -> TargetEstimates:
    """Make a target's estimates and verdicts at each time, and then those of its changes."""
    measured_in = next((own.samples.unit for own in evidence if own.samples.unit), "")
    unit = measured_in if target.stock else target.unit or measured_in
    findings = TargetEstimates(target, unit, evidence, controls, options.by)
    for own in evidence:
        with about(own.time, is_added=True):
            _add_one_time(findings, options, own)
    if target.kind == "categorical":
        return findings
    parts = findings.parts
    spans = list(combinations(parts, 2))
    if len(parts) > _MOST_TIMES_ALL_COMPARED:
        spans = [*pairwise(parts), (parts[0], parts[-1])]
    finder = ChangeEstimator(unit, options, controls)
    for before, after in spans:
        for domain in (name for name in after if name in before):
            finder.add(before[domain], after[domain])
    findings.rows.extend(finder.rows)
    findings.decisions.extend(finder.decisions)
    findings.changes.extend(finder.changes)
    findings.remarks.extend(finder.remarks)
    return findings


def _add_one_time(findings: TargetEstimates, options: Estimation, evidence: WeightedRound) -> None:
    target = findings.target
    departures = departures_of(evidence, options.regression) if options.regression else None
    if departures is not None:
        covariates = listing(options.regression)
        findings.remarks.append(f"The area's mean is estimated by regression on {covariates}.")
    parts = parts_of(evidence, domains_of(evidence, options.by), departures)
    findings.parts.append(parts)
    estimable = {}
    for name, part in parts.items():
        if reason := assumptions.unmet(assumptions.FOR_ANY_ESTIMATE, part):
            text = f"There are no estimates by {options.by}. {reason.text}"
            warn("no-class-estimates", text, reason.advice, "estimate.by")
        else:
            estimable[name] = part
            findings.rows.extend(_rows_of(findings, options, part))
        for threshold in target.thresholds:
            outcome = decide(part, findings.limits.get((name, evidence.time)), threshold)
            if evidence.share_represented < NEARLY_ALL and outcome.verdict != "undecided":
                outcome = outcome._replace(reason=f"{outcome.reason} {_OF_OPEN_GROUND}")
            decision = Decision(target.label, name, evidence.time, threshold, **outcome._asdict())
            findings.decisions.append(decision)
    if target.kind == "continuous":
        reliability_warnings.warn_of_weak_means(estimable)
        reliability_warnings.warn_of_the_sites_roles(evidence)
        findings.censoring_remarks.extend(_censoring_in_words(parts.get(AREA), target))


def _rows_of(
    findings: TargetEstimates, options: Estimation, part: DomainSample
) -> list[EstimateRow]:
    target = findings.target
    shares = _shares(part, target)
    if target.kind == "categorical":
        return shares
    mean = EstimateRow.of(part, "mean", part.mean, findings.unit, _method_of_the_mean(part))
    rows = [mean, *mean.total("total", part.hectares), *shares]
    if (options.ucl or target.thresholds) and not assumptions.unmet(
        assumptions.FOR_AN_UPPER_LIMIT, part
    ):
        limits = upper_limits_of(part, options.ucl, target.thresholds)
        findings.limits[part.name, part.evidence.time] = limits
        rows += [
            mean.beside(f"ucl_{name}", value, name) for name, value in limits.by_method.items()
        ]
        rows.append(mean.beside("ucl", limits.used.value, limits.used.method))
        for method, objection in limits.objections.items() if part.is_whole else ():
            warn(
                "upper-limit-unsuitable",
                f"{capitalised(upper_limits.NAMES[method])} upper confidence limit does not suit "
                f"these results, because {objection}.",
                f"It is `{method}` in `estimate.ucl`.",
                "estimate.ucl",
            )
    return rows


def _method_of_the_mean(part: DomainSample) -> str:
    if part.has_only_bounds:
        return "bounds"
    return "kaplan_meier" if part.is_by_kaplan_meier else ""


def _shares(part: DomainSample, target: Target) -> list[EstimateRow]:
    """The share of the area in each class, or above each threshold, allowing for censoring."""
    if not (target.thresholds or target.kind == "categorical"):
        return []
    if reason := assumptions.unmet(assumptions.FOR_A_SHARE, part):
        warn("no-area-shares", reason.text, reason.advice)
        return []
    measured = part.measured
    rows = []
    for code, label in enumerate(part.samples.labels):
        share = part.share(measured.values == code)
        row = EstimateRow.of(part, f"share_{label}", share.estimate, "", "korn_graubard")
        rows.append(row._replace(effective_n=share.effective_n))
    for threshold in target.thresholds:
        is_surely_above = (measured.low > threshold) | (
            measured.is_censored & (measured.low == threshold) & (threshold > 0)
        )
        may_be_above = measured.high > threshold
        share = part.share(is_surely_above)
        row = EstimateRow.of(
            part, f"share_above_{threshold:g}", share.estimate, "", "korn_graubard"
        )
        if (may_be_above != is_surely_above).any():
            row = row._replace(
                high=max(part.share(may_be_above).estimate.high, share.estimate.high),
                method="bounds",
            )
        rows.append(row._replace(effective_n=share.effective_n))
    return rows


def _censoring_in_words(whole: DomainSample | None, target: Target) -> list[str]:
    if whole is None or not (target.keeps_censoring and whole.own.is_censored.any()):
        return []
    own = whole.own
    when = f" in {whole.evidence.time}" if whole.evidence.time else ""
    texts = []
    if non_detects := int(own.is_non_detect.sum()):
        how = "Its mean is the Kaplan–Meier estimate."
        mean = whole.mean
        if not math.isclose(mean.mean - mean.low, mean.high - mean.mean):
            how += (
                " That method puts the lowest results at their detection limit, and so errs on the "
                "high side. The confidence interval allows for their being 0."
            )
        if whole.has_only_bounds:
            how = (
                "That leaves too few detections for Kaplan–Meier, so the mean takes half of each "
                "detection limit, and its confidence interval allows for anything from 0 to the "
                "limit."
            )
        texts.append(
            f"{target.label}{when} is a non-detect at {non_detects:,} of "
            f"{count(whole.n, 'site')}. {how}"
        )
    if partly := int((own.is_censored & ~own.is_non_detect & (own.high < float("inf"))).sum()):
        texts.append(
            f"At {count(partly, 'site')}{when}, only some results of {target.label} are "
            "non-detects. Those count as half their detection limit in the mean, and as all of it "
            "in an upper confidence limit."
        )
    return texts
