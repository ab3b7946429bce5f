"""The assumptions behind each estimate and each verdict, and the one place that checks them.

An assumption is a function that returns None if it holds, and otherwise a `Reason`.
"""

import math
from collections.abc import Callable, Iterable

import numpy as np

from sampler.core.arrays import Array
from sampler.estimates.domain_sample import DomainSample
from sampler.estimates.reasons import Reason
from sampler.ledger.records import Censoring
from sampler.ledger.values.pooling import SUSPECT_RATIO
from sampler.text import count, figure, fold, listing

Assumption = Callable[[DomainSample], Reason | None]
AssumptionOfTwo = Callable[[DomainSample, DomainSample], Reason | None]

FEWEST_SITES = 4  # to show that a mean is under a limit
_BEYOND_CHANCE = 0.001
_SAME_GROUND = 0.01  # the share by which two rounds' cells may differ


def unmet(assumptions: Iterable[Assumption], *parts: DomainSample) -> Reason | None:
    """The reason from the first of these assumptions that any of the parts fails to meet."""
    return next(filter(None, (check(part) for check in assumptions for part in parts)), None)


def unmet_between(
    assumptions: Iterable[AssumptionOfTwo], before: DomainSample, after: DomainSample
) -> Reason | None:
    """The reason from the first of these assumptions that two rounds fail to meet."""
    return next(filter(None, (check(before, after) for check in assumptions)), None)


def _is_of_zones(part: DomainSample) -> bool:
    return any(result.bag.site.support == "zone" for result in part.results)


def its_own_soil(part: DomainSample) -> Reason | None:
    """Each bag must hold soil of the part alone."""
    if part.is_whole_strata or not _is_of_zones(part):
        return None
    return Reason(
        "Each sample is a composite over a zone, and so mixes the soil of several classes.",
        "Make the classes the strata of the design, or take single cores.",
    )


def point_support(part: DomainSample) -> Reason | None:
    """A share of the samples estimates a share of the area only if each is a point sample."""
    if not _is_of_zones(part):
        return None
    return Reason(
        "Composites over zones vary far less than the soil does, so they show no share of the "
        "ground in a class or above a threshold.",
        "That needs samples at points.",
    )


def known_weights(part: DomainSample) -> Reason | None:
    """The sites must have been drawn with known inclusion probabilities."""
    design = part.evidence.design
    if design is None or not design.is_packed:
        return None
    return Reason(
        "The sites could not all be drawn at random while keeping their minimum distance apart, "
        "so they are not a probability sample.",
        "Design them again with a smaller `design.min_distance`.",
    )


def methods_of(part: DomainSample) -> list[str]:
    """The lab methods that a part's results state."""
    stated = {result.method for result in part.results} - {""}
    return sorted({fold(method): method for method in sorted(stated)}.values())


def one_method(part: DomainSample) -> Reason | None:
    """All the results must come from one lab method, since methods measure different things."""
    methods = methods_of(part)
    if len(methods) < 2:
        return None
    return Reason(
        f"The results come from different lab methods ({listing(methods, 4)}), which may not be "
        "comparable.",
        "Choose one with `where`; or if they are equivalent, give the tables one `lab_method`.",
    )


def layers_of(part: DomainSample) -> list[str]:
    """The layers that a part's results come from; none if the target itself sets the depth."""
    target = part.evidence.round.target
    if target.layer or target.stock:
        return []
    depths = {result.bag.depth for result in part.results}
    return [str(depth) for depth in sorted(filter(None, depths))]


def one_depth(part: DomainSample) -> Reason | None:
    """All the results in a mean must come from the same layer."""
    layers = layers_of(part)
    if len(layers) < 2:
        return None
    return Reason(
        f"The results come from different layers ({listing(layers, 4)}), so their mean describes "
        "no single depth.",
        "Give the target a `depth`; or if they are all of one material, name the columns of "
        "depths in `ignore`.",
    )


def _none_dropped(part: DomainSample, censoring: Censoring) -> bool:
    return not any(
        result.censoring == censoring and not result.is_rejected
        for own in part.evidence.round.results.tables
        for result in map(own.results.__getitem__, np.flatnonzero(np.isnan(own.used)).tolist())
    )


def low_results_kept(part: DomainSample) -> Reason | None:
    """No non-detect may have been dropped, since that biases a mean upwards."""
    if _none_dropped(part, "<"):
        return None
    return Reason(
        "Non-detects were left out, which raises the mean.",
        "Give their detection limits, and keep them with `below_limit: censored`.",
    )


def high_results_known(part: DomainSample) -> Reason | None:
    """Every result must have an upper bound, which one above the measuring range lacks."""
    if np.isfinite(part.own.high).all() and _none_dropped(part, ">"):
        return None
    return Reason(
        "Some results are above the measuring range, or below a detection limit that is not "
        "known, so the mean has no upper confidence limit.",
        "Ask the lab to dilute and rerun them, or to state the detection limit.",
    )


def high_results_kept(part: DomainSample) -> Reason | None:
    """No result above the measuring range may have been dropped, since that lowers a mean."""
    if _none_dropped(part, ">"):
        return None
    return Reason(
        "Results above the measuring range were left out, which lowers the mean.",
        "Ask the lab to dilute and rerun them.",
    )


def no_high_site_left_out(part: DomainSample) -> Reason | None:
    """The highest result must not be in a core that was left out for being too short.

    Such a core is not missing at random: it may have stopped in the contaminated fill.
    """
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
    return Reason(
        "The highest results are at sites that were not sampled over the whole depth, and so are "
        f"left out of the mean: {listing(named, 6)}.",
        "Sample the rest of the depth there, or give the target a `depth` that all sites reach.",
    )


def some_spread(part: DomainSample) -> Reason | None:
    """The results must vary, to give a standard error. Censored results have bounds instead."""
    if part.drawn.is_census or part.own.is_censored.any() or part.mean.has_an_error:
        return None
    return Reason(
        "The results show no spread, so the standard error of their mean cannot be estimated.",
        "Check that they are right.",
    )


def enough_sites(part: DomainSample) -> Reason | None:
    """There must be at least four sites, since fewer say too little of a soil's high values."""
    if part.n >= FEWEST_SITES:
        return None
    return Reason(
        f"Only {count(part.n, 'site')} have results, which is too few to show how high the soil's "
        f"values reach. That needs at least {FEWEST_SITES} sites, and eight or more are better."
    )


def same_method(before: DomainSample, after: DomainSample) -> Reason | None:
    """Both rounds must use one lab method, since a new method looks like a change in the soil."""
    earlier, later = methods_of(before), methods_of(after)
    if not (earlier and later) or set(map(fold, earlier)) == set(map(fold, later)):
        return None
    return Reason(
        f"The lab method changed from {listing(earlier, 4)} to {listing(later, 4)}, and its effect "
        "cannot be told from a change in the soil.",
        "Have the earlier samples analysed again; or if the methods are equivalent, give both "
        "tables one `lab_method`.",
    )


def same_depth(before: DomainSample, after: DomainSample) -> Reason | None:
    """Both rounds must sample one layer, since a new depth looks like a change in the soil."""
    earlier, later = layers_of(before), layers_of(after)
    if not (earlier and later) or earlier == later:
        return None
    return Reason(
        f"The layer sampled changed from {listing(earlier, 4)} to {listing(later, 4)}, so the two "
        "rounds are not comparable.",
        "Sample the same layer again, and give the target that `depth`.",
    )


def same_level(project: DomainSample, controls: DomainSample) -> Reason | None:
    """The control sites' results must be of about the same size as the project's."""
    medians = [float(np.median(part.own.values)) for part in (project, controls)]
    if not max(medians) > SUSPECT_RATIO * min(medians) > 0:
        return None
    return Reason(
        f"In {project.evidence.time}, the median result is {figure(medians[0])} in the project and "
        f"{figure(medians[1])} at the controls, which is too different for them to be compared.",
        "If their units differ, put each unit in its column's heading.",
    )


def same_ground(before: DomainSample, after: DomainSample) -> Reason | None:
    """Two means that are compared must stand for the same ground."""
    earlier, later = (float(part.drawn.sizes.sum()) for part in (before, after))
    earlier_run, later_run = before.evidence.run, after.evidence.run
    remedy = "Revisit the earlier sites, or draw the new ones with the same area and `access`."
    if abs(earlier / later - 1) > _SAME_GROUND:
        return Reason(
            f"The two rounds represent different areas: {earlier:,.0f} cells in the earlier round "
            f"and {later:,.0f} in the later.",
            remedy,
        )
    if earlier_run and later_run and not later_run.has_the_ground_of(earlier_run):
        return Reason("The two rounds were drawn from different ground.", remedy)
    return None


def same_spread(before: DomainSample, after: DomainSample) -> Reason | None:
    """Sites that are only assumed to be random must at least lie about the same centre."""
    are_designed = before.evidence.design and after.evidence.design
    if are_designed or not after.evidence.survey.knows_where_it_is:
        return None
    first, second = (part.samples.xy[part.is_own] for part in (before, after))
    if min(_p_of_a_shift(first[:, axis], second[:, axis]) for axis in (0, 1)) > _BEYOND_CHANCE:
        return None
    return Reason(
        "The two rounds' sites lie in different parts of the area, so they are not random samples "
        "of the same ground.",
        "Revisit the earlier sites.",
    )


def revisited_at_random(
    before: DomainSample, after: DomainSample, revisited: Array
) -> Reason | None:
    """The revisited sites must not have been chosen for their high or low results.

    Such sites regress to the mean. `revisited` has their rows in the earlier round.
    """
    is_revisited = np.isin(np.arange(len(before.rows)), revisited)
    values = before.measured.values
    chosen, others = (values[before.is_own & own] for own in (is_revisited, ~is_revisited))
    is_designed = after.evidence.run is not None and after.evidence.run.design.is_revisit
    if is_designed or _p_of_a_shift(chosen, others) > _BEYOND_CHANCE:
        return None
    side = "higher" if np.median(chosen) > np.median(others) else "lower"
    return Reason(
        f"The sites that were sampled again had far {side} results than the others, so they would "
        "seem to change through regression to the mean alone.",
        "Revisit all the sites, or a random selection of them.",
    )


def _p_of_a_shift(first: Array, second: Array) -> float:
    """The p-value of the Mann–Whitney test, by its normal approximation. Ties raise it."""
    if not (len(first) and len(second)):
        return 1
    ordered = np.sort(second)
    wins = (np.searchsorted(ordered, first) + np.searchsorted(ordered, first, "right")).sum() / 2
    pairs = len(first) * len(second)
    score = (wins - pairs / 2) / math.sqrt(pairs * (len(first) + len(second) + 1) / 12)
    return math.erfc(abs(score) / math.sqrt(2))


FOR_ANY_ESTIMATE: tuple[Assumption, ...] = (its_own_soil,)
FOR_A_SHARE: tuple[Assumption, ...] = (point_support,)
FOR_AN_UPPER_LIMIT: tuple[Assumption, ...] = (high_results_known,)
FOR_ANY_VERDICT: tuple[Assumption, ...] = (*FOR_ANY_ESTIMATE, known_weights, one_method, one_depth)
FOR_UNDER: tuple[Assumption, ...] = (
    *FOR_AN_UPPER_LIMIT,
    no_high_site_left_out,
    some_spread,
    enough_sites,
)
FOR_OVER: tuple[Assumption, ...] = (low_results_kept, some_spread)
FOR_A_CHANGE: tuple[AssumptionOfTwo, ...] = (same_method, same_depth)
FOR_UNPAIRED_SITES: tuple[AssumptionOfTwo, ...] = (same_ground, same_spread)
FOR_A_VERDICT_ON_CHANGE: tuple[Assumption, ...] = (
    *FOR_ANY_VERDICT,
    low_results_kept,
    high_results_kept,
)
