"""Finds the sites that `method: revisit` goes back to."""

from dataclasses import replace

import numpy as np

from sampler.core.arrays import Array
from sampler.errors import InputError, blame
from sampler.estimates.stored_ground import stored_reachable, stored_strata
from sampler.files.coordinates.crs import reproject
from sampler.ledger.campaigns import progress_of_another_spec
from sampler.ledger.design import Stratum
from sampler.ledger.log.places import Place
from sampler.ledger.names import next_names
from sampler.ledger.progress import Progress
from sampler.ledger.run import StoredRun
from sampler.ledger.same_site import namesake_rows
from sampler.messages import warn
from sampler.spec.model import Spec
from sampler.survey.model import Survey
from sampler.survey.parts import EarlierSites
from sampler.survey.sample_set import Samples
from sampler.text import fold, listing


def with_earlier_sites(spec: Spec, survey: Survey) -> Survey:
    """The survey, with the earlier sites if the design is a revisit.

    They are those of the design's `campaign`, or else the spec's samples.
    """
    if spec.design is None or not spec.design.is_revisit:
        return survey
    campaign = spec.design.earlier_campaign
    with blame("design.campaign"):
        if campaign is None:
            return replace(survey, earlier=_of_the_samples(survey))
        return replace(
            survey, earlier=_of_a_run(progress_of_another_spec(spec, campaign), campaign, survey)
        )


def _fields(survey: Survey) -> Array:
    return survey.field_of_cell if survey.fields else np.zeros(survey.size, np.int32)


def _of_the_samples(survey: Survey) -> EarlierSites:
    """The spec's samples as earlier sites. Rows with the same name count as one site."""
    samples = survey.samples
    if not len(samples):
        raise InputError("is needed; name the earlier round's spec, or give its sites as `samples`")
    samples.require_points()
    row_of: dict[str, int] = {}
    for row, name in enumerate(samples.ids):
        row_of.setdefault(fold(name), row)
    rows = samples
    samples = rows.keep(np.array(list(row_of.values())))
    strays = np.flatnonzero(namesake_rows(rows.ids, rows.xy, samples.ids, samples.xy) < 0)
    if strays.size:
        name = rows.ids[strays[0]]
        raise InputError(
            f'two samples at different places are called "{name}"; rename one', "samples"
        )
    part_of_cell = _fields(survey)
    return EarlierSites(
        source="the samples",
        ids=samples.ids,
        xy=samples.xy,
        spare_names=next_names(samples.ids, survey.names_in_use, len(samples)),
        parts=part_of_cell[survey.nearest_cells(samples.xy)],
        part_of_cell=part_of_cell,
        strata=[Stratum(field="", label="", cells=0)] * len(samples),
    )


def _of_a_run(progress: Progress, name: str, survey: Survey) -> EarlierSites:
    """An earlier run's sites, each where it or its stand-in was sampled.

    Sites that could not be reached are left out.
    """
    run = progress.run
    if run.is_zonal:
        raise InputError(
            f"the sites of {name} are composites over zones, with no holes to go back to; run its "
            "design again instead"
        )
    sites = []
    lost = []
    for row, site_id in enumerate(run.sites.ids):
        family = progress.site_and_substitutes(row)
        usable = [
            site for status in ("collected", "pending") for site in family if site.status == status
        ]
        sites += usable[:1]
        lost += [] if usable else [site_id]
    by_judgement = [site for site in sites if run.is_by_judgement(site.row)]
    sites = [site for site in sites if not run.is_by_judgement(site.row)]
    if not sites:
        raise InputError(f"no site of {name} could be reached")
    if lost:
        warn(
            "unreached-sites-omitted",
            f"These sites of {name} could not be reached, and are left out: {listing(lost)}.",
        )
    rows = [site.row for site in sites]
    part_of_cell = stored_strata(run, survey)
    if part_of_cell is None:
        part_of_cell = _fields(survey)
    planned = reproject(run.sites.xy[rows], run.crs, survey.crs)
    names_in_use = [*survey.names_in_use, *(bag.bag_id for bag in run.bags())]
    design = run.sampling_design
    if design and design.is_by_field != bool(survey.fields):
        raise InputError(f"give area.fields just as {name} does, since its weights are by field")
    return EarlierSites(
        source=name,
        ids=[site.id for site in sites],
        xy=reproject(np.array([site.position for site in sites]), run.crs, survey.crs),
        spare_names=next_names(run.sites.ids[: run.designed_count], names_in_use, len(sites)),
        parts=part_of_cell[survey.nearest_cells(planned)],
        part_of_cell=part_of_cell,
        strata=[run.strata[row] for row in rows],
        design=design,
        was_open=stored_reachable(run, survey) if design else None,
        by_judgement=_still_in_the_area(by_judgement, run, survey) if by_judgement else None,
    )


def _still_in_the_area(sites: list[Place], run: StoredRun, survey: Survey) -> Samples:
    """These sites at their sampled positions, without any that are now outside the area."""
    xy = reproject(np.array([site.position for site in sites]), run.crs, survey.crs)
    cells = survey.nearest_cells(xy)
    places = replace(survey.sample_cells(cells), ids=[site.id for site in sites], xy=xy)
    if outside := places.keep(cells < 0).ids:
        warn(
            "sites-outside-area",
            f"These sites are now outside the area, and are left out: {listing(outside)}.",
        )
    return places.keep(cells >= 0)
