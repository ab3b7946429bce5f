"""One time's results, site by site, with the design that they are known or assumed to be from."""

from dataclasses import dataclass, field, replace

import numpy as np

from sampler.core.arrays import Array
from sampler.estimates.design_mean import traced_sites
from sampler.estimates.reasons import NoEstimateError, UnsuitableSitesError
from sampler.estimates.sample_layout import SampleLayout
from sampler.ledger.design import SamplingDesign, Stratum
from sampler.ledger.probability_sample import ProbabilitySample, probability_sample
from sampler.ledger.round import Round
from sampler.ledger.run import StoredRun
from sampler.messages import pass_on, warn
from sampler.spec.inference import Estimation
from sampler.survey.model import Survey
from sampler.survey.sample_set import Samples
from sampler.text import count, listing, percent

NEARLY_ALL = 0.99  # of the area
_DESIGN_NAMES = {
    "random": "simple random sampling",
    "stratified": "stratified random sampling",
    "balanced": "spatially balanced sampling",
    "cube": "doubly balanced sampling",
}


@dataclass(frozen=True)
class WeightedRound:
    """One target's results at one time, with the sampling design that gives them their weights.

    `samples` has a row for each site, whose number in the ledger is in `site_numbers` and whose
    stratum is in `strata`. `counted` has the numbers of all the sites that contribute, stand-ins
    included, and `uncounted` the results of sites that were not drawn with them. There is no
    `design` if the sites are only assumed to be random. `basis` says in words what the estimates
    rest on, and `remarks` what else a reader should know.
    """

    round: Round
    survey: Survey
    samples: Samples
    site_numbers: Array
    counted: Array
    drawn: SampleLayout
    strata: list[Stratum]
    basis: str
    hectares_in_a_cell: float | None
    design: SamplingDesign | None = None
    covers_the_area: bool = True
    remarks: list[str] = field(default_factory=list)
    uncounted: Samples | None = None

    @property
    def time(self) -> str:
        """The round's time; empty if the samples have no times."""
        return self.round.time

    @property
    def values(self) -> Array:
        """The value of each site, in the order of the samples."""
        return self.samples.values

    @property
    def share_represented(self) -> float:
        """The share of the area that the design could draw from."""
        design = self.design
        return design.represented / design.area if design and design.represented else 1

    @property
    def run(self) -> StoredRun | None:
        """The stored run that drew the sites, if it is at hand."""
        name = self.design.run if self.design else None
        runs = self.round.ledger.runs
        return next((run for run in runs if run.record.sites_fingerprint == name), None)


def evidence_of(round: Round, ground: Survey, options: Estimation) -> WeightedRound:
    """A round's evidence. Its probability design, if it has one, overrides `estimate.assume`."""
    survey = ground.with_values(round.values)
    rows = not_by_judgement(round)
    if len(rows) < 2:
        by_judgement = (
            ", apart from those chosen by judgement," if len(rows) < len(round.rows) else ""
        )
        raise UnsuitableSitesError(
            f"{'only one' if len(rows) else 'no'} site{by_judgement} has a result, and an "
            "estimate needs two",
            "check the target's `column` and `depth`",
            "target.column",
        )
    if sample := probability_sample(round):
        evidence = _by_design(round, survey, sample)
        others = np.setdiff1d(round.rows, [result.sample for result in sample.results])
    elif options.assume:
        evidence = _as_if_random(round, survey, rows)
        others = np.setdiff1d(round.rows, rows)
    else:
        raise _no_design_error(round, rows)
    if not len(others):
        return evidence
    return replace(evidence, uncounted=survey.samples.keep(others))


def _no_design_error(round: Round, rows: Array) -> UnsuitableSitesError:
    fix = (
        "if the sites were spread without regard to the soil, as on a grid, add `estimate: "
        "{assume: random}`"
    )
    if all(round.sites[row].role in ("systematic", "purposive") for row in rows.tolist()):
        cause = "the sites were not drawn at random"
    else:
        cause = "the results cannot be traced to a probability design"
        fix += ". If sampler drew them, join them to their `campaign`"
    return UnsuitableSitesError(
        f"{cause}, so the sampling error of their mean is not known", fix, "estimate.assume"
    )


def design_in_words(design: SamplingDesign) -> str:
    """The standard name of a probability design, such as "stratified random sampling"."""
    name = _DESIGN_NAMES.get(design.method, "probability sampling")
    return f"{name} within each field" if design.is_by_field else name


def not_by_judgement(round: Round) -> Array:
    """The sites that have a value, and may count in an estimate."""
    rows = [row for row in round.rows.tolist() if round.sites[row].role != "judgement"]
    return np.array(rows, int)


def results_by_site(samples: Samples) -> str:
    """The sites' names, each with its result in brackets."""
    results = zip(samples.ids, samples.as_reported(), strict=True)
    return listing((f"{name} ({text})" for name, text in results), 30)


def others_in_words(others: Samples, round: Round) -> str:
    """A sentence that lists the results that count in no estimate."""
    when = f" in {round.time}" if round.time else ""
    return (
        f"These results of {round.target.label}{when} count in no estimate, because their sites "
        f"were not drawn at random with the others: {results_by_site(others)}."
    )


def _by_design(round: Round, survey: Survey, sample: ProbabilitySample) -> WeightedRound:
    design = sample.design
    sites = traced_sites(survey, sample)
    unanswered = design.represented - sites.drawn.sizes.sum()
    covers_the_area = unanswered < len(sites.drawn.sizes)  # each size was rounded
    if not covers_the_area:
        missing = listing(stratum.name for stratum in sample.strata if stratum not in sites.strata)
        problem = (
            f"{percent(unanswered / design.area)} of the area lies in strata that have no result "
            f"({missing or 'see sites.csv'}), so there is no estimate for the whole area"
        )
        if not design.is_by_field:
            raise NoEstimateError(problem, "sample them, or add their results", "samples")
        warn("strata-without-results", f"{problem}.")
    for caveat in sites.caveats:
        pass_on(caveat)
    first_rows = sites.rows
    samples = replace(survey.samples.keep(first_rows), values=sites.values, bounds=sites.bounds)
    # Where the spec's area is not the design's, nothing says how large the design's cells were.
    hectares = _hectares_in_a_cell(survey)
    remarks = []
    if hectares and design.area != survey.size:
        hectares = None
        remarks.append(
            "There are no totals, because the area or its cell size differs from that of the "
            "sampling design."
        )
    return WeightedRound(
        round=round,
        survey=survey,
        samples=samples,
        site_numbers=first_rows,
        counted=sites.sites.sample_rows,
        drawn=sites.drawn,
        strata=[sites.strata[stratum] for stratum in sites.drawn.strata],
        basis=f"The {count(len(samples), 'site')} come from a probability design "
        f"({design_in_words(design)}, {design.run}). Each is weighted by the area that it "
        "represents.",
        hectares_in_a_cell=hectares,
        design=design,
        covers_the_area=covers_the_area,
        remarks=remarks,
    )


def _as_if_random(round: Round, survey: Survey, rows: Array) -> WeightedRound:
    if round.values.are_zonal:
        raise NoEstimateError(
            "composites over zones of their own are no random sample",
            "`sampler map` gives each field's mean by the zones' areas",
            "estimate.assume",
        )
    rows = _in_the_area(survey, rows)
    samples = survey.samples.keep(rows)
    strata = [Stratum("", "", survey.size)] * len(rows)
    drawn = SampleLayout(np.zeros(len(rows), int), np.array([float(survey.size)]))
    scope = "the area"
    if survey.fields:
        scope = "each field"
        field_of_site = survey.field_of_cell[samples.cells]
        fields, stratum = np.unique(field_of_site, return_inverse=True)
        sizes = [len(survey.fields[number].cells) for number in fields]
        drawn = SampleLayout(stratum, np.array(sizes, dtype=float))
        of_fields = [Stratum(field.name, "", len(field.cells)) for field in survey.fields]
        strata = [of_fields[number] for number in field_of_site]
    sampled_fields = {stratum.field for stratum in strata}
    if empty := [field.name for field in survey.fields if field.name not in sampled_fields]:
        warn(
            "fields-without-results",
            f"There is no result in {listing(empty)}, and so no estimate for the whole farm.",
        )
    basis = (
        f"The {count(len(rows), 'site')} are assumed to be a simple random sample of {scope}. If "
        "they were placed by judgement, the estimates may be biased by any amount. If they are a "
        "grid, the standard errors are likely too high."
    )
    hectares = _hectares_in_a_cell(survey)
    return WeightedRound(
        round,
        survey,
        samples,
        rows,
        rows,
        drawn,
        strata,
        basis,
        hectares,
        covers_the_area=not empty,
    )


def _hectares_in_a_cell(survey: Survey) -> float | None:
    return 100 * survey.km2 / survey.size if survey.km2 else None


def _in_the_area(survey: Survey, rows: Array) -> Array:
    """The rows of the sites in the area. One just over the edge counts, except on a farm."""
    samples = survey.samples.keep(rows)
    if survey.grid is None:
        return rows
    is_inside = samples.cells >= 0
    if not survey.fields:
        is_inside |= survey.nearest_cells(samples.xy) >= 0
    if is_inside.sum() < 2:
        raise NoEstimateError(
            "fewer than two results lie in the area", "check both files' `crs`", "samples"
        )
    if not is_inside.all():
        warn(
            "results-outside-area",
            "These results lie outside the area, and are left out: "
            f"{listing(samples.keep(~is_inside).ids)}.",
        )
    return np.asarray(rows[is_inside])
