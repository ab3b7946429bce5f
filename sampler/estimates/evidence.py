"""One time's results, site by site, with the design that they are known or assumed to be from."""

from dataclasses import dataclass, field, replace

import numpy as np

from sampler.core.arrays import Array
from sampler.core.covariates.variables import standardised
from sampler.errors import InputError
from sampler.estimates.drawn import Drawn
from sampler.estimates.means import ProbabilitySample, traced_sites
from sampler.estimates.rounds import Round
from sampler.files.tables.labels import natural_order
from sampler.messages import warn
from sampler.spec.inference import Estimation
from sampler.survey.model import Survey
from sampler.survey.sample_set import Samples
from sampler.text import count, listing, percent

AREA = "area"  # the domain that is all of it
_FEWEST_PER_COVARIATE = 5  # sites, for the regression estimator


@dataclass(frozen=True)
class Evidence:
    """`samples` has a row for each site, whose number in the survey is in `sample_rows`.

    `strata` names each site's stratum. `domains` marks the sites of each part of the area.
    `departures` are the covariates' from the area's means, for the regression estimator. `basis`
    says in words what the estimates rest on, and `remarks` gather how they were made.
    """

    round: Round
    samples: Samples
    sample_rows: Array
    drawn: Drawn
    strata: list[str]
    basis: str
    hectares_in_a_cell: float | None
    covers_the_area: bool = True
    domains: dict[str, Array] = field(default_factory=dict)
    departures: Array | None = None
    remarks: list[str] = field(default_factory=list)

    @property
    def time(self) -> str:
        """Empty if the samples have no times."""
        return self.round.time

    @property
    def values(self) -> Array:
        """Each site's."""
        return self.samples.values


def evidence_of(round: Round, sample: ProbabilitySample | None, options: Estimation) -> Evidence:
    """By the design of `sample`, unless `assume` is given and that leaves results out."""
    is_complete = sample is not None and len(sample.results) == len(round.rows)
    if len(round.rows) < 2:
        raise InputError(
            f"{count(len(round.rows), 'site')} has a result, and an estimate needs two; check the "
            "column and the depth",
            "target.column",
        )
    if sample is not None and (is_complete or not options.assume):
        evidence = _by_design(round, sample)
    elif options.assume:
        evidence = _as_if_random(round)
    else:
        raise InputError(
            "these results cannot be traced to a probability design, so their error is not known. "
            "If the sites were spread without regard to the soil, as on a grid, add `estimate: "
            "{assume: random}`. If sampler drew them, join them to their `campaign`",
            "estimate.assume",
        )
    evidence = replace(evidence, domains=_domains(evidence, options.by))
    if options.regression:
        return replace(evidence, departures=_departures(evidence, options.regression))
    return evidence


def _by_design(round: Round, sample: ProbabilitySample) -> Evidence:
    survey = round.survey
    design = sample.design
    sites = traced_sites(survey, sample)
    unanswered = design.represented - sites.drawn.sizes.sum()
    covers_the_area = unanswered < len(sites.drawn.sizes)  # each size was rounded
    if not covers_the_area:
        missing = listing(name for name in sample.strata if name not in sites.stratum_labels)
        problem = (
            f"{percent(unanswered / design.area)} of the area lies in strata that have no result "
            f"({missing or 'see sites.csv'}), so there is no estimate for the whole area"
        )
        if not design.is_by_field:
            raise InputError(f"{problem}; sample them, or add their results", "samples")
        warn(f"{problem}.")
    for caveat in sites.caveats:
        warn(caveat)
    first_rows = sites.rows
    samples = replace(survey.samples.keep(first_rows), values=sites.values)
    # Where the spec's area is not the design's, nothing says how large the design's cells were.
    hectares = _hectares_in_a_cell(survey)
    remarks = []
    if hectares and design.area != survey.size:
        hectares = None
        remarks.append("There are no totals where the spec's area or cells are not the design's.")
    return Evidence(
        round=round,
        samples=samples,
        sample_rows=first_rows,
        drawn=sites.drawn,
        strata=[sites.stratum_labels[stratum] for stratum in sites.drawn.strata],
        basis=f"The {count(len(samples), 'site')} are of a probability design ({design.method}, "
        f"{design.run}), whose weights are used.",
        hectares_in_a_cell=hectares,
        covers_the_area=covers_the_area,
        remarks=remarks,
    )


def _as_if_random(round: Round) -> Evidence:
    survey = round.survey
    if round.samples.are_zonal:
        raise InputError(
            "composites over zones of their own are no random sample; `sampler map` gives each "
            "field's mean by the zones' areas",
            "estimate.assume",
        )
    rows = _in_the_area(survey, round.rows)
    samples = survey.samples.keep(rows)
    strata = [""] * len(rows)
    drawn = Drawn(np.zeros(len(rows), int), np.array([float(survey.size)]))
    scope = "the area"
    if survey.fields:
        scope = "each field"
        field_of_site = survey.field_of_cell[samples.cells]
        fields, stratum = np.unique(field_of_site, return_inverse=True)
        sizes = [len(survey.fields[number].cells) for number in fields]
        drawn = Drawn(stratum, np.array(sizes, dtype=float))
        strata = [survey.fields[number].name for number in field_of_site]
    if empty := [field.name for field in survey.fields if field.name not in strata]:
        warn(f"There is no result in {listing(empty)}, and so no estimate for the whole farm.")
    basis = (
        f"The {count(len(rows), 'site')} are assumed to be a simple random sample of {scope}. If "
        "they were placed by judgement, the estimates may be biased by any amount. If they are a "
        "grid, the errors are likely too high."
    )
    hectares = _hectares_in_a_cell(survey)
    return Evidence(round, samples, rows, drawn, strata, basis, hectares, covers_the_area=not empty)


def _hectares_in_a_cell(survey: Survey) -> float | None:
    return 100 * survey.km2 / survey.size if survey.km2 else None


def _in_the_area(survey: Survey, rows: Array) -> Array:
    """A site just over the edge counts, but on a farm it would belong to no field."""
    samples = survey.samples.keep(rows)
    if survey.grid is None:
        return rows
    is_inside = samples.cells >= 0
    if not survey.fields:
        is_inside |= survey.nearest_cells(samples.xy) >= 0
    if is_inside.sum() < 2:
        raise InputError(
            "fewer than two results lie in the area; check both files' `crs`", "samples"
        )
    if not is_inside.all():
        warn(
            "These results lie outside the area, and are left out: "
            f"{listing(samples.keep(~is_inside).ids)}."
        )
    return np.asarray(rows[is_inside])


def _domains(evidence: Evidence, by: str | None) -> dict[str, Array]:
    """The sites of each class of `by`; or else of each field, and of each stratum."""
    if by:
        namings = [_classes(evidence, by)]
    else:  # on a farm, a stratum's name begins with its field's
        namings = [[name.partition(": ")[0] for name in evidence.strata], evidence.strata]
    domains = {}
    for names in namings:
        for name in sorted(set(names) - {""}, key=natural_order):
            domains[f"{name} (part)" if name == AREA else name] = np.array(names) == name
    if lone := [name for name, is_in in domains.items() if is_in.sum() < 2]:
        warn(f"One result shows no spread, so there is no estimate for {listing(lone)}.")
    return domains


def _classes(evidence: Evidence, by: str) -> list[str]:
    """Each site's class, from a column of its table or else from a covariate."""
    survey = evidence.round.survey
    assert survey.sample_rows is not None
    class_of: dict[int, str] = {}
    for key, bags in survey.sample_rows.tables.items():
        for table in (bags.sheet, bags.table):
            if (column := table.find(by)) is not None:
                sites = survey.sample_rows.site_of_row[key].tolist()
                class_of |= {
                    site: text
                    for site, text in zip(sites, table.texts(column), strict=True)
                    if text
                }
    for variable in survey.select([by]):
        if variable.kind == "categorical" and not class_of:
            codes = enumerate(survey.samples.covariates[variable.row])
            class_of = {site: variable.labels[int(code)] for site, code in codes if code >= 0}
    if not class_of:
        raise InputError(
            f'"{by}" is neither a column of the samples nor a covariate of classes', "estimate.by"
        )
    classes = [class_of.get(row, "") for row in evidence.sample_rows.tolist()]
    if "" in classes:
        nameless = evidence.samples.keep(np.array(classes) == "").ids
        warn(f'These sites have no "{by}", and count only for the whole area: {listing(nameless)}.')
    return classes


def _departures(evidence: Evidence, names: list[str]) -> Array:
    """From the means over the cells that could be drawn, as sites × terms."""
    survey = evidence.round.survey
    variables = survey.require(names)
    samples = evidence.samples
    if not samples.has_covariates.all():
        lacking = listing(samples.keep(~samples.has_covariates).ids)
        raise InputError(
            f"there are no covariates at {lacking}; remove this", "estimate.regression"
        )
    at_sites = standardised(variables, samples.covariates).astype(float)
    if len(samples) < _FEWEST_PER_COVARIATE * (len(at_sites) + 1):
        raise InputError(
            f"{count(len(samples), 'site')} are too few for {count(len(at_sites), 'term')}; name "
            "fewer covariates",
            "estimate.regression",
        )
    is_partial = evidence.drawn.sizes.sum() < survey.size - len(evidence.drawn.sizes)
    is_counted = survey.reachable if is_partial else np.ones(survey.size, bool)
    totals = sum(
        standardised(variables, survey.values[:, part][:, is_counted[part]]).sum(
            axis=1, dtype=float
        )
        for part in survey.chunks()
    )
    evidence.remarks.append(f"The area's mean is by the regression estimator, on {listing(names)}.")
    return np.asarray(at_sites.T - totals / is_counted.sum())
