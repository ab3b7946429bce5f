"""What each estimate and each verdict needs of the ledger, and the one place that checks it.

A need is a function that returns nothing if it is met, and else the reason with its remedy.
"""

import math
from collections.abc import Callable, Iterable

import numpy as np

from sampler.core.arrays import Array
from sampler.estimates.parts import Part
from sampler.ledger.records import Censoring
from sampler.ledger.values.pooling import SUSPECT_RATIO
from sampler.text import count, figure, fold, listing

Need = Callable[[Part], str | None]
NeedOfTwo = Callable[[Part, Part], str | None]

FEWEST_SITES = 4  # to show that a mean is under a limit
_BEYOND_CHANCE = 0.001
_SAME_GROUND = 0.01  # the share by which two rounds' cells may differ


def unmet(needs: Iterable[Need], *parts: Part) -> str | None:
    """The first of these needs that any of the parts fails to meet, in words."""
    return next(filter(None, (need(part) for need in needs for part in parts)), None)


def unmet_between(needs: Iterable[NeedOfTwo], before: Part, after: Part) -> str | None:
    """The first of these needs that two rounds fail to meet, in words."""
    return next(filter(None, (need(before, after) for need in needs)), None)


def _is_of_zones(part: Part) -> bool:
    return any(result.bag.site.support == "zone" for result in part.results)


def its_own_soil(part: Part) -> str | None:
    """Each bag must hold soil of the part alone."""
    if part.is_whole_strata or not _is_of_zones(part):
        return None
    return (
        "Each bag is a composite over a zone, and so mixes the soil of several classes. Make the "
        "classes the strata of the design, or take single cores."
    )


def point_support(part: Part) -> str | None:
    """A share of bags is one of ground only if each bag is from a point."""
    if not _is_of_zones(part):
        return None
    return (
        "Composites over zones vary far less than the soil does, so they show no share of the "
        "ground. That needs samples at points."
    )


def known_weights(part: Part) -> str | None:
    """The sites must have been drawn with known chances."""
    design = part.evidence.design
    if design is None or not design.is_packed:
        return None
    return (
        "The sites jammed under their minimum distance, and are no probability sample. Design "
        "them again with a smaller one."
    )


def methods_of(part: Part) -> list[str]:
    """The lab methods that a part's results state."""
    stated = {result.method for result in part.results} - {""}
    return sorted({fold(method): method for method in sorted(stated)}.values())


def one_method(part: Part) -> str | None:
    """Results by different lab methods are of different things."""
    methods = methods_of(part)
    if len(methods) < 2:
        return None
    return (
        f"The results are by different lab methods ({listing(methods, 4)}). Choose one with "
        "`where`; or if they are equivalent, give the tables one `lab_method`."
    )


def layers_of(part: Part) -> list[str]:
    """The layers that a part's values are of, unless the target itself sets those."""
    target = part.evidence.round.target
    if target.layer or target.stock:
        return []
    depths = {result.bag.depth for result in part.results}
    return [str(depth) for depth in sorted(filter(None, depths))]


def one_depth(part: Part) -> str | None:
    """A mean is of one layer."""
    layers = layers_of(part)
    if len(layers) < 2:
        return None
    return (
        f"The results are of different layers ({listing(layers, 4)}). Give the target a `depth`; "
        "or if they are all of one material, name the columns of depths in `ignore`."
    )


def _none_dropped(part: Part, censoring: Censoring) -> bool:
    return not any(
        result.censoring == censoring and not result.is_rejected
        for own in part.evidence.round.results.tables
        for result in map(own.results.__getitem__, np.flatnonzero(np.isnan(own.used)).tolist())
    )


def low_results_kept(part: Part) -> str | None:
    """Dropping non-detects raises a mean."""
    if _none_dropped(part, "<"):
        return None
    return "Non-detects were left out, which raises the mean. Give their limits, and keep them."


def high_results_known(part: Part) -> str | None:
    """A result above the measuring range could be any amount."""
    if np.isfinite(part.own.high).all() and _none_dropped(part, ">"):
        return None
    return (
        "Some results are above the measuring range, or below a limit that is not known, so the "
        "mean has no upper limit. Ask the lab to dilute and rerun them, or for the limit."
    )


def high_results_kept(part: Part) -> str | None:
    """Dropping results above the measuring range lowers a mean."""
    if _none_dropped(part, ">"):
        return None
    return "Results above the measuring range were left out. Ask the lab to dilute and rerun them."


def no_high_site_left_out(part: Part) -> str | None:
    """A short core is not missing at random if it is the worst: it may have stopped in the fill."""
    evidence = part.evidence
    round = evidence.round
    if not (round.incomplete and round.target.thresholds) or round.target.stock:
        return None
    worst = max(min(round.target.thresholds), *(result.value for result in part.results))
    strata = {evidence.strata[row] for row in part.rows[part.is_own].tolist()}
    named = []
    for number, profile in round.incomplete.items():
        site = round.sites[number]
        is_elsewhere = site.draw is not None and site.draw.stratum not in strata
        highest = max((increment.low for increment in profile.increments), default=0)
        if highest > worst and site.role != "judgement" and not is_elsewhere:
            named.append(f"{profile.site} ({highest:g})")
    if not named:
        return None
    return (
        "The highest results are at sites that lack part of the depth, and so are left out: "
        f"{listing(named, 6)}. Sample the rest there, or give the target a `depth` that all reach."
    )


def some_spread(part: Part) -> str | None:
    """Equal results give no standard error. Non-detects are bounded by their limits instead."""
    if part.drawn.is_census or part.own.is_censored.any() or part.mean.has_an_error:
        return None
    return "The results show no spread, so their error is not known. Check that they are right."


def enough_sites(part: Part) -> str | None:
    """Two or three results say too little of a soil's high values."""
    if part.n >= FEWEST_SITES:
        return None
    return (
        f"Only {count(part.n, 'site')} have results, which cannot show how high the soil's values "
        f"reach. That needs at least {FEWEST_SITES}, and eight or more are better."
    )


def same_method(before: Part, after: Part) -> str | None:
    """A change of lab method looks like a change in the soil."""
    earlier, later = methods_of(before), methods_of(after)
    if not (earlier and later) or set(map(fold, earlier)) == set(map(fold, later)):
        return None
    return (
        f"The lab method changed from {listing(earlier, 4)} to {listing(later, 4)}. Have the "
        "earlier samples analysed again; or if the methods are equivalent, give both tables one "
        "`lab_method`."
    )


def same_depth(before: Part, after: Part) -> str | None:
    """So does a change of layer."""
    earlier, later = layers_of(before), layers_of(after)
    if not (earlier and later) or earlier == later:
        return None
    return (
        f"The layer sampled changed from {listing(earlier, 4)} to {listing(later, 4)}. Sample the "
        "same layer again, and give the target that `depth`."
    )


def same_level(project: Part, controls: Part) -> str | None:
    """Controls must be of soil like the project's, and in its unit."""
    medians = [float(np.median(part.own.values)) for part in (project, controls)]
    if not max(medians) > SUSPECT_RATIO * min(medians) > 0:
        return None
    return (
        f"In {project.evidence.time}, the results are typically {figure(medians[0])} in the "
        f"project and {figure(medians[1])} at the controls. If their units differ, put each in "
        "its heading."
    )


def same_ground(before: Part, after: Part) -> str | None:
    """Two means that are compared must stand for the same ground."""
    earlier, later = (float(part.drawn.sizes.sum()) for part in (before, after))
    earlier_run, later_run = before.evidence.run, after.evidence.run
    remedy = "Revisit the earlier sites, or draw the new ones with the same area and `access`."
    if abs(earlier / later - 1) > _SAME_GROUND:
        return f"The means stand for {earlier:,.0f} and then {later:,.0f} cells. {remedy}"
    if earlier_run and later_run and not later_run.has_the_ground_of(earlier_run):
        return f"The two rounds were drawn from different ground. {remedy}"
    return None


def same_spread(before: Part, after: Part) -> str | None:
    """Sites that are only assumed to be random must at least lie about the same centre."""
    are_designed = before.evidence.design and after.evidence.design
    if are_designed or not after.evidence.survey.knows_where_it_is:
        return None
    first, second = (part.samples.xy[part.is_own] for part in (before, after))
    if min(_p_of_a_shift(first[:, axis], second[:, axis]) for axis in (0, 1)) > _BEYOND_CHANCE:
        return None
    return (
        "The two rounds' sites lie in different parts of the area, so they are no random samples "
        "of the same ground. Revisit the earlier sites."
    )


def revisited_at_random(before: Part, after: Part, revisited: Array) -> str | None:
    """`revisited` are rows of the earlier round. Sites chosen for their results regress."""
    is_revisited = np.isin(np.arange(len(before.rows)), revisited)
    values = before.measured.values
    chosen, others = (values[before.is_own & own] for own in (is_revisited, ~is_revisited))
    is_designed = after.evidence.run is not None and after.evidence.run.design.is_revisit
    if is_designed or _p_of_a_shift(chosen, others) > _BEYOND_CHANCE:
        return None
    side = "higher" if np.median(chosen) > np.median(others) else "lower"
    return (
        f"The sites that were sampled again had far {side} results than the others, so they would "
        "seem to change through regression to the mean alone. Revisit all, or some at random."
    )


def _p_of_a_shift(first: Array, second: Array) -> float:
    """By the Mann–Whitney test, in its normal approximation. Ties make it cautious."""
    if not (len(first) and len(second)):
        return 1
    ordered = np.sort(second)
    wins = (np.searchsorted(ordered, first) + np.searchsorted(ordered, first, "right")).sum() / 2
    pairs = len(first) * len(second)
    score = (wins - pairs / 2) / math.sqrt(pairs * (len(first) + len(second) + 1) / 12)
    return math.erfc(abs(score) / math.sqrt(2))


FOR_ANY_ESTIMATE: tuple[Need, ...] = (its_own_soil,)
FOR_A_SHARE: tuple[Need, ...] = (point_support,)
FOR_AN_UPPER_LIMIT: tuple[Need, ...] = (high_results_known,)
FOR_ANY_VERDICT: tuple[Need, ...] = (*FOR_ANY_ESTIMATE, known_weights, one_method, one_depth)
FOR_UNDER: tuple[Need, ...] = (
    *FOR_AN_UPPER_LIMIT,
    no_high_site_left_out,
    some_spread,
    enough_sites,
)
FOR_OVER: tuple[Need, ...] = (low_results_kept, some_spread)
FOR_A_CHANGE: tuple[NeedOfTwo, ...] = (same_method, same_depth)
FOR_UNPAIRED_SITES: tuple[NeedOfTwo, ...] = (same_ground, same_spread)
FOR_A_VERDICT_ON_CHANGE: tuple[Need, ...] = (*FOR_ANY_VERDICT, low_results_kept, high_results_kept)
