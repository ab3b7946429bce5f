"""Whether a mean is under or over each threshold, and the upper limit that this rests on."""

from typing import Literal, NamedTuple

import numpy as np

from sampler.estimates import needs, upper_limits
from sampler.estimates.limit_choice import Limit
from sampler.estimates.parts import Part
from sampler.spec.inference import UpperLimit
from sampler.text import figure

Verdict = Literal["under", "over", "undecided"]
_LOWER_LIMIT_NEEDED = "A detection limit is above the threshold, so ask the lab for a lower one."


class Decision(NamedTuple):
    """A row of `decisions.csv`. For a change `since` an earlier time, the `threshold` is 0."""

    target: str
    domain: str
    time: str
    threshold: float
    verdict: Verdict
    reason: str
    quantity: str = "mean"
    since: str = ""
    assumptions_hold: bool = True


class Outcome(NamedTuple):
    """A verdict with its reason. An undecided one whose `assumptions_hold` lacks only evidence."""

    verdict: Verdict
    reason: str
    assumptions_hold: bool = True


def unfounded(reason: str) -> Outcome:
    """No verdict, because something that one needs is not so."""
    return Outcome("undecided", reason, assumptions_hold=False)


class UpperLimits(NamedTuple):
    """The limit `by_method` of each that was asked for and exists, and the one that is `used`.

    `objections` say why any that was asked for does not suit the results.
    """

    by_method: dict[UpperLimit, float]
    used: Limit
    objections: dict[UpperLimit, str]
    is_at_the_limits: bool = False


def upper_limits_of(part: Part, asked: list[UpperLimit], thresholds: list[float]) -> UpperLimits:
    """Those that were asked for, and the one that decides.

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


def decide(part: Part, limits: UpperLimits | None, threshold: float) -> Outcome:
    """The verdict on a part's mean, with its reason in whole sentences."""
    if reason := needs.unmet(needs.FOR_ANY_VERDICT, part):
        return unfounded(reason)
    own = part.own
    lowest = min(part.mean_of(part.measured.low).low, part.mean.low)
    if lowest > threshold:
        if reason := needs.unmet(needs.FOR_OVER, part):
            return unfounded(reason)
        how = "Even with each censored result at its least, its" if own.is_censored.any() else "Its"
        return Outcome("over", f"{how} 95 % confidence interval begins at {figure(lowest)}.")
    if reason := needs.unmet(needs.FOR_UNDER, part):
        return unfounded(reason)
    assert limits is not None
    reason = in_words(limits)
    is_under = limits.used.value < threshold
    if own.is_non_detect.all():
        reason = f"Every result is a non-detect, with a limit of at most {own.high.max():g}."
        is_under = is_under or own.high.max() <= threshold
    if is_under:
        return Outcome("under", reason)
    if (own.high[own.is_non_detect] > threshold).any() and own.low.mean() < threshold:
        return unfounded(f"{reason} {_LOWER_LIMIT_NEEDED}")
    if part.mean.mean < threshold:
        return Outcome("undecided", f"{reason} More samples may settle it.")
    return Outcome("undecided", f"{reason} The estimate itself is not under the threshold.")


def in_words(limits: UpperLimits) -> str:
    """The limit that is used, why it was chosen, and why any other was not."""
    used = limits.used
    text = f"{upper_limits.NAMES[used.method]} upper 95 % confidence limit is {figure(used.value)}"
    if limits.is_at_the_limits:
        text += ", allowing for all that the non-detects could be"
    sentences = [f"{text[0].upper()}{text[1:]}."]
    if used.why:
        sentences.append(f"That method was chosen because {used.why}.")
        for method, objection in limits.objections.items():
            name = upper_limits.NAMES[method]
            sentences.append(
                f"{name[0].upper()}{name[1:]} limit does not apply, because {objection}."
            )
    return " ".join(sentences)
