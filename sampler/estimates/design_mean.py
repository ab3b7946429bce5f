"""The design-based mean of a probability sample, and every caveat that applies to it."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from sampler.core.arrays import Array
from sampler.designs.common.weights import spread_points
from sampler.estimates.censoring import Measured
from sampler.estimates.imbalance import imbalance_of
from sampler.estimates.sample_layout import SampleLayout
from sampler.estimates.shares import korn_graubard
from sampler.estimates.variance import Mean
from sampler.files.tables.labels import natural_order
from sampler.ledger.design import SamplingDesign, Stratum
from sampler.ledger.names import StandIn
from sampler.ledger.probability_sample import DrawnResult, ProbabilitySample
from sampler.messages import pass_on
from sampler.notices import Notice
from sampler.survey.model import Survey
from sampler.survey.sample_set import Samples
from sampler.text import count, listing, percent

NO_ERROR = (
    "A standard error of 0 means only that these results agree, not that the soil is uniform."
)


class _Sites(NamedTuple):
    """The results by site. Each sample has a site, each site a stratum, each stratum a size.

    Only sites and strata that have a result are here, and both are numbered from 0.
    """

    samples: Samples
    sample_rows: Array
    site_of_sample: Array
    first_sample_of_site: Array
    stratum_of_site: Array
    strata: list[Stratum]
    stand_ins: list[StandIn]

    @property
    def stratum_sizes(self) -> Array:
        """The number of cells in each stratum."""
        return np.array([stratum.cells for stratum in self.strata], dtype=float)

    @property
    def site_count(self) -> int:
        """How many designed sites have a result, at themselves or at a stand-in."""
        return len(self.stratum_of_site)

    @property
    def cell_count(self) -> float:
        """How many cells, or places of a list, the results stand for."""
        return self.stratum_sizes.sum()


class TracedSites(NamedTuple):
    """A probability sample, ready to be estimated from. `caveats` apply to all its estimates."""

    sites: _Sites
    drawn: SampleLayout
    caveats: list[Notice]

    @property
    def strata(self) -> list[Stratum]:
        """The strata that have a result."""
        return self.sites.strata

    @property
    def rows(self) -> Array:
        """For each site, the row of its first sample among the survey's samples."""
        return np.asarray(self.sites.sample_rows[self.sites.first_sample_of_site])

    def by_site(self, values: Array) -> Array:
        """Average these values, one for each sample, within each site."""
        site_of_sample = self.sites.site_of_sample
        return np.bincount(site_of_sample, weights=values) / np.bincount(site_of_sample)

    @property
    def bounds(self) -> Array | None:
        """The lower and upper bounds of each site's result; None if no result is censored."""
        bounds = self.sites.samples.bounds
        return None if bounds is None else np.column_stack([self.by_site(end) for end in bounds.T])

    @property
    def values(self) -> Array:
        """Each site's result. A site that has several classes gets the first."""
        samples = self.sites.samples
        if samples.labels:
            return np.asarray(samples.values[self.sites.first_sample_of_site])
        return self.by_site(samples.values)


def traced_sites(survey: Survey, sample: ProbabilitySample) -> TracedSites:
    """The sample's results by site and stratum."""
    design = sample.design
    sites = _by_site(survey, sample.results)
    points = _spread_points(survey, design, sites)
    imbalance = None
    if design.spread and points is not None and not design.is_by_field:
        imbalance = imbalance_of(survey, design.spread, design.sites)
    caveats = [
        *(Notice("design-traced-with-doubt", doubt) for doubt in sample.doubts),
        *_coverage_caveats(design, sites),
        *_field_work_caveats(design, sites),
        *_standard_error_caveats(design, sites, lacks_spread=points is None),
        *_survey_caveats(survey, design, sites),
    ]
    drawn = SampleLayout(
        sites.stratum_of_site, sites.stratum_sizes, design.is_list, points, imbalance
    )
    return TracedSites(sites, drawn, caveats)


def design_based_mean(
    survey: Survey, sample: ProbabilitySample, keeps_censoring: bool = False
) -> dict[str, Any]:
    """The mean, or each class's share, with `n`, `method`, `area_share` and the `caveats`.

    A mean comes as a `Mean`'s record, in the target's units. Shares come under `classes`, as such a
    record for each label. `area_share` is None if the design did not record its area. Each
    caveat is also given as a warning.
    """
    design = sample.design
    traced = traced_sites(survey, sample)
    sites, drawn, caveats = traced
    samples = sites.samples
    estimates: dict[str, Any]
    if samples.labels:
        shares = {
            label: _share(drawn, traced.by_site(samples.values == code))
            for code, label in enumerate(samples.labels)
        }
        estimates = {"classes": {label: share.record() for label, share in shares.items()}}
        least_error = min(share.standard_error for share in shares.values())
    else:
        at_sites = replace(
            samples.keep(sites.first_sample_of_site), values=traced.values, bounds=traced.bounds
        )
        pseudo_values = Measured.of(at_sites).pseudo_values(drawn.weights)
        mean = drawn.mean(pseudo_values if keeps_censoring else traced.values)
        estimates = mean.record()
        least_error = mean.standard_error

    is_census = design.is_list and sites.site_count >= sites.cell_count
    if least_error == 0 and not is_census:
        caveats = [*caveats, Notice("zero-standard-error", NO_ERROR)]
    for caveat in caveats:
        pass_on(replace(caveat, text=f"The design-based mean: {caveat.text}"))
    area_share = None
    if design.area and design.represented:
        area_share = float(sites.cell_count / design.area)
    return {
        "n": sites.site_count,
        "method": design.method,
        "area_share": area_share,
        "caveats": [caveat.text for caveat in caveats],
        **estimates,
    }


def _share(drawn: SampleLayout, is_counted: Array) -> Mean:
    share = drawn.mean(is_counted)
    if drawn.is_census:
        return share
    return korn_graubard(share, is_counted, drawn.weights, drawn.strata).estimate


def _by_site(survey: Survey, results: Sequence[DrawnResult]) -> _Sites:
    """Group the results by site. A stand-in counts only if the designed site has no result."""
    dug_as_designed = {result.order for result in results if not result.stand_in}
    used = [
        result for result in results if result.order not in dug_as_designed or not result.stand_in
    ]
    _, first_sample_of_site, site_of_sample = np.unique(
        [result.order for result in used], return_index=True, return_inverse=True
    )
    distinct = dict.fromkeys(result.stratum for result in used)
    strata = sorted(distinct, key=lambda stratum: natural_order(stratum.name))
    number_of = {stratum: number for number, stratum in enumerate(strata)}
    rows = np.array([result.sample for result in used])
    return _Sites(
        samples=survey.samples.keep(rows),
        sample_rows=rows,
        site_of_sample=site_of_sample,
        first_sample_of_site=first_sample_of_site,
        stratum_of_site=np.array([number_of[used[row].stratum] for row in first_sample_of_site]),
        strata=strata,
        stand_ins=[result.stand_in for result in used],
    )


def _spread_points(survey: Survey, design: SamplingDesign, sites: _Sites) -> Array | None:
    """The sites, as rows, in the space that the design spread them over, if that is still known."""
    if design.spread is None:
        return None
    needed = set(design.spread.covariates)
    available = {variable.name for variable in survey.variables + survey.constants}
    samples = sites.samples.keep(sites.first_sample_of_site)
    if needed and not (needed <= available and samples.has_covariates.all()):
        return None
    points = spread_points(design.spread, survey, samples.xy, samples.covariates)
    return points.T if len(points) else None


def _coverage_caveats(design: SamplingDesign, sites: _Sites) -> list[Notice]:
    """A caveat on how much of the area the mean represents, unless that is all of it."""
    if not design.area or not design.represented:
        return []
    answered = round(sites.cell_count)
    causes = []
    if design.represented < design.area:
        share = percent(1 - design.represented / design.area)
        causes.append(f"{share} was closed to the draw by access, earlier samples or allocation")
    if answered < design.represented:
        share = percent((design.represented - answered) / design.area)
        causes.append(f"{share} lies in strata that have no result")
    if not causes:
        return []
    unit = "place" if design.is_list else "cell"
    cells = f"{answered:,} of {count(design.area, unit)}"
    text = (
        f"The mean holds for {percent(answered / design.area)} of the area ({cells}), and says "
        f"nothing about the rest: {'; '.join(causes)}."
    )
    return [Notice("area-partly-represented", text)]


def _field_work_caveats(design: SamplingDesign, sites: _Sites) -> list[Notice]:
    """Caveats on how missing sites, reserves and substitutes may bias the mean."""
    caveats = []
    missing = design.sites - sites.site_count
    planned = count(design.sites, "planned site")
    kind_of = dict(zip(sites.samples.ids, sites.stand_ins, strict=True))
    reserves = [name for name, kind in kind_of.items() if kind == "reserve"]
    substitutes = [name for name, kind in kind_of.items() if kind in ("substitute", "kit")]
    if missing > 0:
        text = (
            f"There is no result at {missing:,} of {planned}. Those results are assumed to be "
            "missing at random; if the sites could not be reached, the mean holds for reachable "
            "ground only."
        )
        caveats.append(Notice("planned-sites-missing", text))
    if reserves:
        text = (
            f"Reserves stand in for {len(reserves):,} of {planned}, so the mean holds for "
            f"reachable ground only, and is biased if the rest differs: {listing(reserves)}."
        )
        caveats.append(Notice("reserves-in-mean", text))
    if substitutes:
        text = (
            "Substitutes chosen for easy access may bias the mean, even for reachable ground: "
            f"{listing(substitutes)}."
        )
        caveats.append(Notice("substitutes-in-mean", text))
    return caveats


def _standard_error_caveats(
    design: SamplingDesign, sites: _Sites, lacks_spread: bool
) -> list[Notice]:
    """Caveats on whatever makes the weights or the standard error approximate."""
    caveats = []
    if design.is_packed:
        text = (
            "The sites could not all be drawn at random while keeping their minimum distance "
            "apart, and were chosen among tightly packed places. That is no probability sample: "
            "the weights are approximate, and the mean may be biased."
        )
        caveats.append(Notice("not-a-probability-sample", text, key="design.min_distance"))
    elif design.min_distance:
        text = (
            "The minimum distance between sites changed the inclusion probabilities, so the "
            "weights are approximate."
        )
        caveats.append(Notice("weights-approximate", text, key="design.min_distance"))
    lone_strata = np.flatnonzero(np.bincount(sites.stratum_of_site) == 1)
    if lone_strata.size:
        names = listing(sites.strata[stratum].name for stratum in lone_strata)
        share = percent(sites.stratum_sizes[lone_strata].sum() / sites.cell_count)
        who = f"Stratum {names} has" if lone_strata.size == 1 else f"Strata {names} each have"
        text = (
            f"{who} one result, for {share} of the weight. A variance cannot be estimated from one "
            "result, so the standard error is partly a guess, and may be far too low or too high."
        )
        caveats.append(Notice("single-result-strata", text))
    if design.is_by_field and design.spread and design.spread.covariates:
        text = (
            "The confidence interval may be too narrow for a property that closely follows the "
            "covariates that the sites were spread over."
        )
        caveats.append(Notice("interval-possibly-narrow", text))
    if design.spread and lacks_spread:
        text = (
            f"The sites were spread over {listing(design.spread.covariates)}, whose values were "
            "not available at every site for this analysis. The standard error is therefore that "
            "of a simple random sample, and likely too high."
        )
        advice = "Give this spec the design's `covariates`."
        caveats.append(Notice("design-covariates-missing", text, advice=advice, key="covariates"))
    return caveats


def _survey_caveats(survey: Survey, design: SamplingDesign, sites: _Sites) -> list[Notice]:
    """Caveats for results that are not from the design, and for an area that is not its own."""
    caveats = []
    left_out = int(np.isfinite(survey.samples.values).sum()) - len(sites.samples)
    if left_out:
        text = (
            f"The mean leaves out {count(left_out, 'other result')}, which could not be counted "
            "as part of the probability sample."
        )
        advice = "Any from this design belong in its lab sheet."
        caveats.append(Notice("results-outside-design", text, advice=advice))
    if design.area and design.area != survey.size:
        text = (
            f"The mean is of the area as its design had it ({design.area:,} cells), not as it is "
            f"defined for this analysis ({survey.size:,})."
        )
        caveats.append(Notice("area-differs-from-design", text, key="area"))
    return caveats
