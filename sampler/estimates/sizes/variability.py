"""How much the results will vary: as the spec says, or as earlier samples or a guide map show."""

import math
from collections.abc import Sequence

import numpy as np

from sampler.core.arrays import Array
from sampler.designs.common.strategy import named_variable
from sampler.errors import InputError, rekeyed
from sampler.estimates.sizes.allocation import Allocation
from sampler.estimates.sizes.design_gain import DesignGain
from sampler.estimates.sizes.pilot import Bulking, Pilot
from sampler.estimates.sizes.t_tests import Variability, size_by_t
from sampler.ledger.design import Stratum
from sampler.ledger.round import Round
from sampler.messages import advise, muted, warn
from sampler.spec import limits
from sampler.spec.inference import SizeQuestion
from sampler.spec.model import Spec, composite_of, has_an_area, only_target
from sampler.survey.model import Survey
from sampler.text import count, figure

_FEWEST_RESULTS = 3
_ROUGH_UNDER = 20  # results
_USUAL_LOCAL_SHARE = 0.5
_USUAL_SITES_OVER_CHANGES = 3  # the ratio of their standard deviations


def variability(
    spec: Spec,
    question: SizeQuestion,
    survey: Survey | None,
    rounds: list[Round],
    revisited: Sequence[Stratum] = (),
) -> Variability:
    """The standard deviation and the design effect to plan with, and the assumptions behind them.

    `rounds` are the target's earlier results. There is no `survey` if none is needed.
    For a design that goes back to a stored run's sites, `revisited` has each site's stratum.
    """
    target = only_target(spec)
    unit = rounds[-1].values.unit if rounds else target.unit if target else ""
    guide = _guide_values(question, survey)
    latest = Pilot.of(rounds[-1]) if rounds else None
    measured = latest
    if latest and question.revisit:
        measured = latest.changes_since(*rounds[-2:]) if len(rounds) > 1 else None
    if question.sd or not _shows_a_spread(measured):
        measured = None
    sd, assumptions = _spread(question, guide, measured)
    sd *= _bulking_factor(spec, question, measured, assumptions)
    sd = _with_renewal(sd, spec, question, latest, assumptions)
    found = Variability(sd, question.design_effect or 1, assumptions, unit)
    if question.design_effect:
        assumptions.append(f"The design effect is {question.design_effect:g}, as given.")
        return found
    if revisited:
        weights = np.array([stratum.cells / revisited.count(stratum) for stratum in revisited])
        found = found._replace(allocation=Allocation.of(revisited, weights))
    elif spec.design and survey and has_an_area(spec):
        n = min(size_by_t(question, found).n or 2, limits.SITES, survey.size)
        with muted():
            gain = DesignGain(spec.design, question, survey, guide, latest)
            found = gain.applied(found, n, spec.seed)
    if found.allocation:
        assumptions.append(
            "The allocation to strata is not proportional to their areas, which multiplies the "
            f"sample size by {found.allocation.factor:.2f} if all strata have the same variance."
        )
        return found._replace(design_effect=found.design_effect * found.allocation.factor)
    if found.design_effect == 1:
        assumptions.append(
            "The design is assumed to be no more precise than simple random sampling."
        )
    return found


def _shows_a_spread(pilot: Pilot | None) -> bool:
    return pilot is not None and len(pilot) >= _FEWEST_RESULTS and bool(np.ptp(pilot.values))


def _guide_values(question: SizeQuestion, survey: Survey | None) -> Array | None:
    if question.guide is None or survey is None:
        return None
    with rekeyed("design", "size"):
        row = named_variable(survey, question.guide, "guide", "continuous").row
    return np.asarray(survey.values[row], dtype=float)


def _spread(
    question: SizeQuestion, guide: Array | None, pilot: Pilot | None
) -> tuple[float, list[str]]:
    of_what = "of the changes at the sites" if question.revisit else "among the sites"
    if question.sd:
        return question.sd, [f"The standard deviation {of_what} is {question.sd:g}, as given."]
    if pilot:
        sd = pilot.sd
        weighted = ", each weighted by the area that it represents" if pilot.is_weighted else ""
        text = (
            f"The standard deviation {of_what} is {figure(sd)}, as in "
            f"{count(len(pilot), 'earlier result')}{weighted}."
        )
        if len(pilot) < _ROUGH_UNDER:
            text += (
                " So few give only a rough figure: the sites needed may be half or twice as many."
            )
        return sd, [text]
    if guide is not None and guide.std() and not question.revisit:
        text = (
            f"The standard deviation is {figure(float(guide.std()))}, that of the map "
            f"{question.guide}, which must be in the property's unit. Soil varies more than its "
            "maps do, so this is the least that it can be."
        )
        return float(guide.std()), [text]
    sources = (
        "results from two times at the same sites"
        if question.revisit
        else "size.guide, or three or more differing results under `samples`, with target.column"
    )
    raise InputError(f"is needed; give it, or else {sources}", "size.sd")


def _bulking_factor(
    spec: Spec, question: SizeQuestion, pilot: Pilot | None, assumptions: list[str]
) -> float:
    """The factor from the sd of the pilot's samples, or of single cores, to the new samples'."""
    composite = composite_of(spec)
    planned = Bulking(composite.cores, bool(composite.over)) if composite else Bulking()
    if pilot and pilot.bulking.cores > 1:
        return _rebulked(pilot, planned, question, assumptions)
    if composite is None:
        return 1
    share = question.local_share
    target = only_target(spec)
    if share is None and not pilot and target and target.variogram != "auto":
        variogram = target.variogram
        share = (variogram.nugget or 0) / variogram.sill if variogram.is_fixed else None
    if share is None:
        assumptions.append(
            "That standard deviation is assumed to apply to composite samples like those planned. "
            "If it applies to single cores, fewer sites may be enough."
        )
        advise(
            "compositing-gain-ignored",
            "If the standard deviation is that of single cores, `size.local_share` allows for the "
            "gain from mixing them.",
            "size.local_share",
        )
        return 1
    factor = math.sqrt(planned.variance_left(share))
    assumptions.append(
        f"That is the standard deviation of single cores. {figure(100 * share, 2)} % of their "
        f"variance lies among the {composite.cores} cores of a composite, so compositing "
        f"multiplies it by {factor:.2f}."
    )
    return factor


def _rebulked(
    pilot: Pilot, planned: Bulking, question: SizeQuestion, assumptions: list[str]
) -> float:
    """The factor from the sd of the pilot's composites to that of the planned samples.

    Compositing over a different extent than the pilot's is assumed to gain nothing.
    """
    bulking = pilot.bulking
    if bulking == planned:
        assumptions.append(f"Those were composites of {bulking.cores} cores, like the new ones.")
        return 1
    share, source = question.local_share, "as given"
    if share is None:
        share, source = pilot.local_share(), "as the bags of each zone show"
    if share is None:
        share, source = _USUAL_LOCAL_SHARE, "which is a guess"
        warn(
            "core-variance-assumed",
            f"The earlier results are composites of {bulking.cores} cores, and do not show how "
            "much single cores vary. For the sample size, half of the variance is assumed to lie "
            "among the cores of a composite.",
            "Set `size.local_share` or `size.sd` if you know better.",
            "size.local_share",
        )
    left = planned.variance_left(share) if planned.is_zonal == bulking.is_zonal else 1
    factor = math.sqrt(left / bulking.variance_left(share))
    assumptions.append(
        f"Those were composites of {bulking.cores} cores, among which {100 * share:.0f} % of the "
        f"variance lies, {source}. The new samples' standard deviation is therefore "
        f"{figure(factor * pilot.sd)}."
    )
    return factor


def _with_renewal(
    sd: float, spec: Spec, question: SizeQuestion, latest: Pilot | None, assumptions: list[str]
) -> float:
    """The sd of the changes, raised to allow for the sites that a revisit replaces.

    A renewed site is unpaired, and so adds the variance among sites at each of the two times.
    """
    renewed = question.renew
    if renewed is None:
        renewed = spec.design.renewed_share if spec.design else 0
    if not (question.revisit and renewed):
        return sd
    site_sd, source = question.site_sd, "as given"
    if site_sd is None and latest and _shows_a_spread(latest):
        within = latest.strata is not None and latest.variance_within(
            latest.strata, _FEWEST_RESULTS
        )
        site_sd = math.sqrt(within) if within else latest.sd
        source = f"as in {count(len(latest), 'earlier result')}"
    if site_sd is None:
        site_sd, source = _USUAL_SITES_OVER_CHANGES * sd, "which is a guess"
        warn(
            "site-variance-assumed",
            "Renewed sites cannot be paired, so the sample size depends on how much the sites "
            f"differ. Their standard deviation is assumed to be {figure(site_sd)}, three times "
            "that of the changes.",
            "Set `size.site_sd`, or add the first round's results to `samples`.",
            "size.site_sd",
        )
    variance = sd**2 + 2 * renewed * site_sd**2
    assumptions.append(
        f"{100 * renewed:g} % of the sites are renewed, and sites within a stratum have a standard "
        f"deviation of {figure(site_sd)}, {source}. That multiplies the sample size by "
        f"{variance / sd**2:.2f}."
    )
    return math.sqrt(variance)
