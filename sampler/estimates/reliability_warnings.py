"""Warnings about estimates that are given, but that may be less reliable than they look."""

import numpy as np

from sampler.estimates import assumptions, goodness_of_fit
from sampler.estimates.changes import Change
from sampler.estimates.design_mean import NO_ERROR
from sampler.estimates.domain_sample import DomainSample
from sampler.estimates.domains import AREA
from sampler.estimates.limit_choice import NARROW, are_amounts
from sampler.estimates.weighted_round import WeightedRound
from sampler.ledger.site_classes import classes_in_the_tables
from sampler.ledger.values.pooling import SUSPECT_RATIO
from sampler.messages import warn
from sampler.text import figure, fold, listing

# Cochran (1977) asks for 25 G² sites. A small sample understates G, so this is no false alarm.
_SITES_PER_SQUARED_SKEWNESS = 12
_VERY_WIDE = 1.0  # a coefficient of variation


def warn_of_weak_means(parts: dict[str, DomainSample]) -> None:
    """Warn of equal results, very skewed results and strata of two sites, in one time's parts."""
    whole = parts.get(AREA)
    without_error = [name for name, part in parts.items() if _lacks_an_error(part)]
    if AREA in without_error:
        warn("zero-standard-error", NO_ERROR)
    elif without_error:
        warn(
            "zero-standard-error",
            f"{NO_ERROR} Do not rely on the intervals of {listing(without_error)}.",
        )
    skewed = [name for name, part in parts.items() if is_very_skewed(part)]
    if skewed:
        where = "" if AREA in skewed else f" of {listing(skewed)}"
        warn(
            "skewed-small-sample",
            f"The results{where} are very skewed for so few sites. The 95 % confidence interval "
            "then contains the true mean less often than stated, and is most often too low.",
        )
    pairs = [name for name, part in parts.items() if part.n == 2 and name != AREA]
    sites_by_stratum = np.bincount(whole.drawn.strata) if whole else np.empty(0)
    if pairs or (len(sites_by_stratum) > 1 and (sites_by_stratum == 2).any()):
        of_parts = f", above all for these parts: {listing(pairs, 6)}" if pairs else ""
        warn(
            "two-site-strata",
            "Two sites in a stratum or a part of the area give a poor estimate of its variance, so "
            f"the confidence intervals may be too narrow{of_parts}.",
        )


def _lacks_an_error(part: DomainSample) -> bool:
    return not (part.mean.has_an_error or part.drawn.is_list or part.has_only_bounds)


def is_very_skewed(part: DomainSample) -> bool:
    """Whether a part's results are too skewed, for their number, for a t interval to hold."""
    values = part.own.values
    if part.n < 3 or not are_amounts(values) or part.has_only_bounds:
        return False
    variation = values.std(ddof=1) / values.mean()
    # A small sample understates skewness. With a CV over 1, it is assumed to be at least 2 × CV.
    skewness = max(goodness_of_fit.skewness(values), 2 * variation if variation > _VERY_WIDE else 0)
    return (
        variation > NARROW and skewness > 0 and part.n < _SITES_PER_SQUARED_SKEWNESS * skewness**2
    )


def warn_of_the_sites_roles(evidence: WeightedRound) -> None:
    """Warn of high results that count in no mean, and of controls counted as the project's."""
    round = evidence.round
    thresholds = round.target.thresholds
    others = np.setdiff1d(round.rows, evidence.counted)
    if thresholds and len(high := others[round.values.bounds[others, 0] > min(thresholds)]):
        warn(
            "high-sites-uncounted",
            f"These sites are over {min(thresholds):g}, but count in no mean, so no verdict on a "
            f"mean allows for them: {listing(round.ledger.names[site] for site in high)}.",
        )
    roles = classes_in_the_tables(round, "role")
    stated = {fold(roles.get(site, "")) for site in evidence.counted.tolist()}
    if "control" in stated:
        warn(
            "controls-counted-as-project",
            'A column "role" says that some sites are control sites, but they were counted with '
            "the project's own sites.",
            "Name the table again with `role: control`, and divide its rows with `where`.",
            "samples.role",
        )


def warn_of_a_doubtful_change(change: Change) -> None:
    """Warn of signs that two rounds are not comparable, where these do not rule out a verdict."""
    before, after = change.before, change.after
    span = f"{before.evidence.time} to {after.evidence.time}"
    lower, higher = sorted(float(np.median(part.own.values)) for part in (before, after))
    if higher > SUSPECT_RATIO * lower > 0 and not change.common_limit:
        warn(
            "rounds-differ-greatly",
            f"From {span}, the median result is {figure(lower)} at one time and {figure(higher)} "
            "at the other. So large a change may come from a difference in units.",
            "If their units differ, put each in its column's heading.",
        )
    earlier, later = change.pairs.T
    if len(later) > 1 and np.array_equal(
        before.measured.values[earlier], after.measured.values[later]
    ):
        warn(
            "rounds-identical",
            f"Every revisited site has the very same result in {before.evidence.time} and "
            f"{after.evidence.time}, so the two sets of results may be copies.",
            "Is one file named for both times?",
            "samples",
        )
    if len(later) > 1 and change.formula == "unpaired":
        warn(
            "revisits-not-paired",
            "The revisited sites cannot be paired in this design, so the rounds are treated as "
            "independent, and the standard error of the change is likely to be too high.",
        )
    if bool(assumptions.methods_of(before)) != bool(assumptions.methods_of(after)):
        _warn_of_one_round_stating("lab-method-assumed-same", "lab method", span)
    if bool(assumptions.layers_of(before)) != bool(assumptions.layers_of(after)):
        _warn_of_one_round_stating("depth-assumed-same", "depth", span)
    if bool(before.samples.unit) != bool(after.samples.unit):
        _warn_of_one_round_stating("unit-assumed-same", "unit", span)


def _warn_of_one_round_stating(code: str, subject: str, span: str) -> None:
    warn(
        code,
        f"From {span}, only one round states its {subject}, which is assumed to be the same "
        "in both.",
    )
