"""Whether a mean is under or over each threshold, and the upper limit that this rests on."""

from typing import Any, Literal, NamedTuple

import numpy as np

from sampler.estimates import assumptions, upper_limits
from sampler.estimates.domain_sample import DomainSample
from sampler.estimates.limit_choice import Limit
from sampler.estimates.reasons import Reason, capitalised
from sampler.spec.inference import UpperLimit
from sampler.text import figure

Verdict = Literal["under", "over", "undecided"]


class Decision(NamedTuple):
    """The verdict on one mean or change. For a change `since` an earlier time, `threshold` is 0.

    Reports print the `reason`. The `advice` says how the spec's author could get a verdict.
    """

    target: str
    domain: str
    time: str
    threshold: float
    verdict: Verdict
    reason: str
    quantity: str = "mean"
    since: str = ""
    assumptions_hold: bool = True
    advice: str = ""

    @property
    def reason_with_advice(self) -> str:
        """The reason as the terminal and the data files give it."""
        return f"{self.reason} {self.advice}".rstrip()

    def record(self) -> dict[str, Any]:
        """The decision's row in `decisions.csv`."""
        values = self._asdict() | {"reason": self.reason_with_advice}
        return {column: values[column] for column in DECISION_COLUMNS}


DECISION_COLUMNS = tuple(name for name in Decision._fields if name != "advice")


class Outcome(NamedTuple):
    """A verdict with its reason. If it is undecided and `assumptions_hold`, more data may help."""

    verdict: Verdict
    reason: str
    assumptions_hold: bool = True
    advice: str = ""


def unfounded(reason: Reason) -> Outcome:
    """The outcome when an assumption fails, so that no verdict can be given."""
    return Outcome("undecided", reason.text, assumptions_hold=False, advice=reason.advice)


class UpperLimits(NamedTuple):
    """A mean's upper confidence limits `by_method`, and the one that is `used` for verdicts.

    `objections` say why a requested method does not suit the results. The limit used
    `is_at_the_limits` if it was raised to allow for the most that the non-detects could be.
    """

    by_method: dict[UpperLimit, float]
    used: Limit
    objections: dict[UpperLimit, str]
    is_at_the_limits: bool = False


def upper_limits_of(
    part: DomainSample, asked: list[UpperLimit], thresholds: list[float]
) -> UpperLimits:
    """The upper confidence limits that were asked for, and the one that decides the verdicts.

    Whatever stands in for a non-detect, the limit that is used must also hold by Kaplan–Meier, and
    with each non-detect whose limit is above a threshold put at that limit.
    """
    data = part.limit_data(part.terms(part.measured))
    methods: list[UpperLimit] = asked or ["student"]
    limits = {method: data.limit(method) for method in methods}
    objections = {method: why for method in asked if (why := data.objection(method))}
    used = data.deciding(asked)
    is_at_the_limits = False
    if part.own.is_censored.any():
        raised = part.measured.at_their_limits(min(thresholds, default=np.inf))
        if not raised.keep(part.is_own).suits_kaplan_meier:
            raised = raised.at_their_limits(0)
        worst = part.limit_data(part.pseudo_values(raised)).deciding(asked)
        is_at_the_limits = worst.value > used.value
        used = worst if is_at_the_limits else used
    by_method = {method: limit for method, limit in limits.items() if limit is not None}
    return UpperLimits(by_method, used, objections, is_at_the_limits)


def decide(part: DomainSample, limits: UpperLimits | None, threshold: float) -> Outcome:
    """The verdict on a part's mean, with its reason in whole sentences."""
    if reason := assumptions.unmet(assumptions.FOR_ANY_VERDICT, part):
        return unfounded(reason)
    own = part.own
    lowest = min(part.mean_of(part.measured.low).low, part.mean.low)
    if lowest > threshold:
        if reason := assumptions.unmet(assumptions.FOR_OVER, part):
            return unfounded(reason)
        subject = "The"
        if own.is_censored.any():
            subject = "Even with each censored result at its least possible value, the"
        return Outcome(
            "over", f"{subject} lower end of the 95 % confidence interval is {figure(lowest)}."
        )
    if reason := assumptions.unmet(assumptions.FOR_UNDER, part):
        return unfounded(reason)
    assert limits is not None
    text = in_words(limits)
    is_under = limits.used.value < threshold
    if own.is_non_detect.all():
        text = (
            f"Every result is a non-detect, with a detection limit of at most {own.high.max():g}."
        )
        is_under = is_under or own.high.max() <= threshold
    if is_under:
        return Outcome("under", text)
    if (own.high[own.is_non_detect] > threshold).any() and own.low.mean() < threshold:
        return unfounded(
            Reason(
                f"{text} A detection limit is above the threshold, and could hide an exceedance.",
                "To get a verdict, ask the lab for a lower one.",
            )
        )
    if part.mean.mean < threshold:
        return Outcome("undecided", f"{text} More samples may settle the question.")
    return Outcome("undecided", f"{text} The estimated mean itself is not under the threshold.")


def in_words(limits: UpperLimits) -> str:
    """Sentences on the upper limit that is used, why it was chosen, and why others were not."""
    used = limits.used
    text = f"{upper_limits.NAMES[used.method]} upper 95 % confidence limit is {figure(used.value)}"
    if limits.is_at_the_limits:
        text += ", allowing for the highest values that the non-detects could have"
    sentences = [f"{capitalised(text)}."]
    if used.why:
        sentences.append(f"That method was chosen because {used.why}.")
        for method, objection in limits.objections.items():
            name = capitalised(upper_limits.NAMES[method])
            sentences.append(f"{name} limit does not apply, because {objection}.")
    return " ".join(sentences)
