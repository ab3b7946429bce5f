"""The methods paragraphs of an estimate report, which name only the methods that were used."""

from collections.abc import Iterator

from sampler._version import __version__
from sampler.content import Block, Text
from sampler.designs.common import references
from sampler.estimates.domain_sample import DomainSample
from sampler.estimates.target_estimates import TargetEstimates
from sampler.estimates.upper_limits import RESAMPLES, SHORT_NAMES
from sampler.estimates.weighted_round import WeightedRound, design_in_words
from sampler.results.estimates import Estimates
from sampler.spec.target import Target
from sampler.text import count, listing, short_figure

_EXCEEDANCES = (
    "Each result, including any duplicate, was compared with its thresholds as the "
    "laboratory reported it, after any conversion of units. A result equal to a threshold was not "
    "counted as an exceedance."
)
_UPPER_LIMITS = {
    "student": "Student's t",
    "land": "Land's (1971) method for a log-normal distribution",
    "chebyshev": "Chebyshev's inequality",
    "gamma": "a gamma distribution fitted by maximum likelihood",
    "bootstrap": f"the bootstrap-t method ({RESAMPLES:,} resamples)",
}
_CHANGES = {
    "paired": "as the mean of the differences at the revisited sites",
    "partly paired": "as the difference between the two means, with a standard error that allowed "
    "for the sites sampled at both times",
    "unpaired": "as the difference between two independent means",
}
_NON_DETECT_RULES = {
    "half": "replaced by half their detection limit",
    "zero": "replaced by zero",
    "limit": "replaced by their detection limit",
    "missing": "left out",
}


def methods_blocks(estimates: Estimates) -> list[Block]:
    """A paragraph each on exceedances, means, and upper limits or changes; then references."""
    findings = list(estimates.findings.values())
    paragraphs = [[_EXCEEDANCES] if estimates.screening.properties else []]
    if findings:
        paragraphs.append([*_sampling(estimates), *_means(estimates), *_non_detects(findings)])
        paragraphs.append([*_upper_limits(estimates), *_changes(findings)])
    paragraphs = [sentences for sentences in paragraphs if sentences] or [[]]
    paragraphs[-1].append(f"The calculations were made with soil-sampler {__version__}.")
    blocks: list[Block] = [Text(" ".join(dict.fromkeys(sentences))) for sentences in paragraphs]
    if findings:
        blocks += [Text(reference, "note") for reference in _cited(estimates)]
        blocks.append(Text("audit.xlsx has the data and formulas to check each estimate.", "note"))
    return blocks


def _cited(estimates: Estimates) -> Iterator[str]:
    yield references.BRUS
    if any(row.quantity.startswith("share_") for row in estimates.rows):
        yield references.SHARES
    if any(row.quantity.startswith("ucl_") for row in estimates.rows):
        yield from references.UPPER_LIMITS


def _sampling(estimates: Estimates) -> Iterator[str]:
    times_by_sample: dict[str, list[str]] = {}
    for evidence in estimates.fullest_evidence():
        sizes = {len(own.samples) for _, own in estimates.evidence() if own.time == evidence.time}
        sites = count(len(evidence.samples), "site")
        sample = f"{'up to ' if len(sizes) > 1 else ''}{sites}, {_selection(evidence)}"
        times_by_sample.setdefault(sample, []).append(evidence.time)
    for sample, times in times_by_sample.items():
        when = f" for {' and '.join(times)}" if any(times) else ""
        yield f"The estimates{when} were {'each ' if len(times) > 1 else ''}based on {sample}."
    for findings in estimates.findings.values():
        yield from _site_values(findings.target)


def _selection(evidence: WeightedRound) -> str:
    design = evidence.design
    if design is None:
        scope = "each field" if evidence.survey.fields else "the area"
        return f"which were assumed to be a simple random sample of {scope}"
    strata = len(evidence.drawn.sizes)
    in_strata = f" in {strata:,} strata" if strata > 1 and not design.is_by_field else ""
    return f"selected by {design_in_words(design)}{in_strata}"


def _site_values(target: Target) -> Iterator[str]:
    """How a stock was worked out at each site. A concentration needs no sentence."""
    stock = target.stock
    if stock is None:
        return
    soil = "bulk density and thickness" if stock.bulk_density else "dry mass of fine soil"
    stones = ", corrected for coarse fragments" if stock.coarse_fragments else ""
    yield f"Stocks were calculated from each layer's concentration and its {soil}{stones}."
    if stock.reference_mass:
        how = "linear" if stock.interpolation == "linear" else "monotone cubic spline"
        yield (
            f"They were expressed for an equivalent soil mass of "
            f"{short_figure(stock.reference_mass, 6)} Mg/ha, by {how} interpolation."
        )


def _parts(findings: list[TargetEstimates]) -> list[DomainSample]:
    return [part for own in findings for parts in own.parts for part in parts.values()]


def _means(estimates: Estimates) -> Iterator[str]:
    findings = list(estimates.findings.values())
    parts = _parts(findings)
    quantities = {row.quantity for row in estimates.rows}
    has_means = "mean" in quantities
    yield (
        f"{'Means' if has_means else 'Shares'} were estimated by design-based inference, with each "
        "site weighted by the area that it represented (Brus 2022)."
    )
    if estimates.spec.estimate and any(part.departures is not None for part in parts):
        yield (
            "The mean of the whole area was estimated with the regression estimator (Särndal et "
            f"al. 1992) on {listing(estimates.spec.estimate.regression)}."
        )
    if any(part.are_in is not None for part in parts):
        yield "For classes that cut across the design, a ratio estimator was used."
    if any(part.drawn.points is not None for part in parts):
        text = "The sampling variance was estimated from differences between nearest neighbours"
        if any(part.drawn.imbalance is not None for part in parts):
            text += ", and its part that was linear in the covariates by repeating the draw"
        yield f"{text}."
    if any(part.drawn.is_list for part in parts):
        yield "A finite population correction was applied."
    if has_means:
        are_stratified = any(len(part.drawn.sizes) > 1 for part in parts)
        freedom = ", with Satterthwaite's degrees of freedom" if are_stratified else ""
        yield f"Two-sided 95 % confidence intervals were based on Student's t{freedom}."
    if "total" in quantities:
        yield "Totals were obtained by multiplying each mean by its area."
    if any(quantity.startswith("share_") for quantity in quantities):
        yield "Confidence intervals for shares of the area followed Korn and Graubard (1998)."


def _non_detects(findings: list[TargetEstimates]) -> Iterator[str]:
    parts = _parts(findings)
    if any(part.is_by_kaplan_meier for part in parts):
        yield (
            "Means with non-detects were estimated by the Kaplan–Meier method, which places the "
            "lowest results at their detection limit and so errs on the high side. Where setting "
            "the non-detects to zero would have lowered a mean by more than half its standard "
            "error, the confidence interval was extended downwards to allow for that."
        )
    if any(part.has_only_bounds for part in parts):
        yield (
            "Where there were fewer than two detections, non-detects were replaced by half their "
            "detection limit, and the confidence interval allowed for any value from zero to the "
            "limit."
        )
    for part in parts:
        own = part.own
        target = part.evidence.round.target
        is_partly_detected = own.is_censored & ~own.is_non_detect & (own.high < float("inf"))
        if target.keeps_censoring and is_partly_detected.any():
            yield (
                "Where only some of a site's results were non-detects, those were taken as half "
                "their detection limit for the mean, and as the whole limit for an upper "
                "confidence limit."
            )
        elif not target.keeps_censoring and own.is_non_detect.any():
            rule = _NON_DETECT_RULES.get(str(target.below_limit), "replaced by a fixed value")
            yield f"For the mean of {target.property_name}, non-detects were {rule}."


def _upper_limits(estimates: Estimates) -> Iterator[str]:
    findings = list(estimates.findings.values())
    used = {limits.used.method for own in findings for limits in own.limits.values()}
    if names := [name for method, name in _UPPER_LIMITS.items() if method in used]:
        methods = names[0]
        if len(names) > 1:
            methods = f"{', '.join(names[:-1])} or {names[-1]}"
        yield (
            "One-sided 95 % upper confidence limits of the mean (US EPA 1992, 2002) were based on "
            f"{methods}."
        )
        yield from _choice_of_limit(estimates)
    if any(not decision.since for own in findings for decision in own.decisions):
        yield (
            "A mean was judged to be under a threshold if its upper confidence limit was under "
            "it, and over a threshold if its whole two-sided confidence interval was over it."
        )
        if any(part.own.is_non_detect.all() for part in _parts(findings)):
            yield (
                "If every result was a non-detect, the mean was also judged to be under any "
                "threshold that no detection limit exceeded."
            )


def _choice_of_limit(estimates: Estimates) -> Iterator[str]:
    asked = estimates.spec.estimate.ucl if estimates.spec.estimate else []
    limits = [limits for own in estimates.findings.values() for limits in own.limits.values()]
    if len(asked) > 1:
        names = listing(SHORT_NAMES[method] for method in asked)
        yield f"Of the methods specified ({names}), the highest limit was used."
    if any(own.used.why for own in limits):
        unless = "Where no specified method suited the results, one" if asked else "The method"
        yield (
            f"{unless} was chosen for each mean from the coefficient of variation and from "
            "Shapiro–Wilk tests of goodness of fit."
        )
    if any(own.is_at_the_limits for own in limits):
        yield "The limits were raised where needed to allow for the non-detects' unknown values."


def _changes(findings: list[TargetEstimates]) -> Iterator[str]:
    rows = [row for own in findings for row in own.rows]
    used = {row.method for row in rows if row.quantity == "change"}
    if not used:
        return
    ways = [way for formula, way in _CHANGES.items() if formula in used]
    revisits = {
        change.revisits_in_words()
        for own in findings
        for change in own.changes
        if change.after.is_whole and not own.is_of_the_controls(change)
    }
    if len(revisits) == 1:
        yield from revisits
    yield f"Change was estimated {', or '.join(ways)}."
    if any(change.common_limit for own in findings for change in own.changes):
        yield "Where the detection limit had changed, both rounds were censored at the higher one."
    quantities = {row.quantity for row in rows}
    if "net_change" in quantities:
        yield (
            "The net change was the project's change minus that at the control sites, and their "
            "variances were added (VM0042 v2.2, equation 70)."
        )
    yield "A change was judged significant if its 95 % confidence interval excluded zero."
    if sum(row.quantity == "change" for row in rows) > 1:
        yield "No adjustment was made for multiple comparisons."
    if "deduction" in quantities:
        yield (
            "The uncertainty deduction was 100 × t × standard error / |change|, where t is the "
            "one-sided 66.7 % quantile of Student's t, as in VM0042."
        )
