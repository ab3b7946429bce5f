"""The change in a mean between two rounds, from paired sites as far as there are any."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from sampler.core.arrays import Array
from sampler.estimates import assumptions
from sampler.estimates.censoring import Measured
from sampler.estimates.decisions import Outcome, unfounded
from sampler.estimates.domain_sample import DomainSample
from sampler.estimates.reasons import Reason
from sampler.estimates.sample_layout import SampleLayout, partly_paired_change
from sampler.estimates.variance import Component, Mean, combined
from sampler.survey.sample_set import pairs_between
from sampler.text import count


@dataclass(frozen=True)
class Change:
    """The change in one part between two rounds. `pairs` has the rows of the sites in both.

    If the later round's new sites represent other ground, it uses the `revisited_only`.
    """

    before: DomainSample
    after: DomainSample
    pairs: Array
    revisited_only: bool = False

    @classmethod
    def between(cls, before: DomainSample, after: DomainSample) -> "Change":
        """The change from all the sites, or from the revisited ones if the ground differs."""
        change = cls(before, after, pairs_between(before.samples, after.samples))
        is_a_revisit = after.evidence.run is not None and after.evidence.run.design.is_revisit
        if change.is_all_paired or not is_a_revisit or not assumptions.same_ground(before, after):
            return change
        revisited = _only(after, np.sort(change.pairs[:, 1]))
        if revisited is None:
            return change
        return cls(before, revisited, pairs_between(before.samples, revisited.samples), True)

    @property
    def is_all_paired(self) -> bool:
        """Whether every later site was sampled before, and none has moved in or out of the part."""
        earlier, later = self.pairs.T
        are_in_both = np.array_equal(self.before.is_own[earlier], self.after.is_own[later])
        return len(self.pairs) == len(self.after.rows) and are_in_both

    @cached_property
    def obstacle(self) -> Reason | None:
        """Why no change can be estimated, with the remedy; None if one can."""
        required = assumptions.FOR_A_CHANGE + (
            () if self.is_all_paired else assumptions.FOR_UNPAIRED_SITES
        )
        of_either = assumptions.unmet(assumptions.FOR_ANY_ESTIMATE, self.before, self.after)
        reason = of_either or assumptions.unmet_between(required, self.before, self.after)
        if reason is None and self.is_all_paired:
            return assumptions.revisited_at_random(self.before, self.after, self.pairs[:, 0])
        return reason

    @cached_property
    def common_limit(self) -> float | None:
        """The higher of the rounds' usual detection limits, if those differ."""
        limits = [own.high[own.is_non_detect] for own in (self.before.own, self.after.own)]
        usual = [float(np.quantile(own, 0.5, method="lower")) if len(own) else 0 for own in limits]
        finer = (self.before, self.after)[int(np.argmin(usual))].own
        return max(usual) if (finer.high < max(usual)).any() else None

    @cached_property
    def terms(self) -> tuple[Array, Array]:
        """For each round, the numbers whose means are compared. Both are censored alike."""
        measured = [self.before.measured, self.after.measured]
        if limit := self.common_limit:
            stand_in = next(
                own.values[at][0] for own in measured if (at := _is_at(own, limit)).any()
            )
            measured = [own.censored_at(limit, stand_in) for own in measured]
        parts = (self.before, self.after)
        suit = [own.keep(part.is_own) for part, own in zip(parts, measured, strict=True)]
        if any(own.is_non_detect.any() and not own.suits_kaplan_meier for own in suit):
            return measured[0].values, measured[1].values
        return self.before.terms(measured[0]), self.after.terms(measured[1])

    @cached_property
    def estimate(self) -> Mean:
        """The change, with its confidence interval."""
        return self.of(*self.terms)

    @property
    def can_use_its_pairs(self) -> bool:
        """Whether the formula for partly paired sites applies."""
        before, after = self.before, self.after
        earlier, later = self.pairs.T
        has_same_strata = np.array_equal(before.drawn.sizes, after.drawn.sizes) and np.array_equal(
            before.drawn.strata[earlier], after.drawn.strata[later]
        )
        has_no_lone_site = all(np.bincount(part.drawn.strata).min() > 1 for part in (before, after))
        is_plain = all(part.are_in is None and part.departures is None for part in (before, after))
        return has_same_strata and has_no_lone_site and is_plain and len(self.pairs) > 1

    @property
    def formula(self) -> str:
        """The estimator that applies: "paired", "partly paired" or "unpaired"."""
        if self.is_all_paired:
            return "paired"
        return "partly paired" if self.can_use_its_pairs else "unpaired"

    def of(self, earlier_values: Array, later_values: Array) -> Mean:
        """The change in the mean of these values, of which each round has one for each row."""
        before, after = self.before, self.after
        if self.is_all_paired:
            earlier, later = self.pairs.T
            changes = np.empty(len(later))
            changes[later] = later_values[later] - earlier_values[earlier]
            return after.mean_of(changes)
        if self.can_use_its_pairs:
            values = (earlier_values, later_values)
            return partly_paired_change(before.drawn, after.drawn, values, self.pairs)
        return difference(after.mean_of(later_values), before.mean_of(earlier_values))

    @cached_property
    def by_linear_interpolation(self) -> Mean | None:
        """The change by linear interpolation, for a stock that is interpolated by a spline."""
        values = [part.linear_stocks() for part in (self.before, self.after)]
        return None if values[0] is None or values[1] is None else self.of(values[0], values[1])

    def extremes(self) -> tuple[Mean | None, Mean | None]:
        """The lowest and highest change that the censored results allow; None for no bound."""
        before, after = self.before.measured, self.after.measured
        least = self.of(before.high, after.low) if np.isfinite(before.high).all() else None
        most = self.of(before.low, after.high) if np.isfinite(after.high).all() else None
        return least, most

    def pairing_in_words(self) -> str:
        """How many sites were sampled twice, and what the change is therefore estimated from."""
        if self.revisited_only:
            return (
                f"The change is estimated from only the {count(len(self.pairs), 'site')} sampled "
                f"in both {self.before.evidence.time} and {self.after.evidence.time}, because the "
                "later round was planned with a different area or different access."
            )
        if len(self.pairs) == len(self.before.rows) == len(self.after.rows):
            return self.revisits_in_words()
        source = "the difference between the two means"
        if self.is_all_paired:
            source = f"the mean change at those sites, and so is not {source}"
        return f"{self.revisits_in_words()} The change is {source}."

    def revisits_in_words(self) -> str:
        """A sentence that says how many of the sites were sampled at both times."""
        first, second = self.before.evidence.time, self.after.evidence.time
        paired = len(self.pairs)
        earlier, later = len(self.before.rows), len(self.after.rows)
        if not paired:
            return f"No site was sampled in both {first} and {second}."
        if paired == earlier == later:
            return f"All {paired:,} sites were sampled in both {first} and {second}."
        sites = f"{paired:,} of the {earlier:,} sites"
        verb = "was" if paired == 1 else "were"
        if earlier == later:
            return f"{sites} {verb} sampled in both {first} and {second}."
        text = f"{sites} of {first} {verb} sampled again in {second}"
        return (
            f"{text}, beside {count(later - paired, 'new site')}." if later > paired else f"{text}."
        )


def _is_at(measured: Measured, limit: float) -> Array:
    return np.asarray(measured.is_non_detect & (measured.high == limit))


def _only(part: DomainSample, rows: Array) -> DomainSample | None:
    """A part with just these of its rows, if they leave each stratum a site."""
    drawn = part.drawn
    if len(set(drawn.strata[rows])) < len(drawn.sizes) or part.is_own[rows].sum() < 2:
        return None
    return replace(
        part,
        rows=part.rows[rows],
        drawn=SampleLayout(drawn.strata[rows], drawn.sizes, drawn.is_list),
        are_in=None if part.are_in is None else part.are_in[rows],
        departures=None,
    )


def difference(first: Mean, second: Mean) -> Mean:
    """The difference between two independent estimates: the first minus the second."""
    components = [Component(mean.standard_error**2, mean.freedom) for mean in (first, second)]
    return combined(first.mean - second.mean, components)


def decide_change(estimate: Mean, extremes: tuple[Mean | None, Mean | None]) -> Outcome:
    """The verdict on a change: `over` 0 or `under` 0, if that holds despite any censoring."""
    least, most = extremes
    if not estimate.has_an_error:
        return unfounded(
            Reason("The changes show no spread, so their standard error cannot be estimated.")
        )
    if estimate.low <= 0 <= estimate.high:
        return Outcome(
            "undecided", "The 95 % confidence interval includes 0, so no change is shown."
        )
    if estimate.low > 0 and least and least.low > 0:
        return Outcome("over", "The 95 % confidence interval lies above 0.")
    if estimate.high < 0 and most and most.high < 0:
        return Outcome("under", "The 95 % confidence interval lies below 0.")
    return unfounded(
        Reason(
            "Censored results could account for the change, since their true values are not known.",
            "Ask the lab for a measuring range that covers these soils.",
        )
    )
