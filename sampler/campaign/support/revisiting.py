"""Finds the sites that `method: revisit` goes back to."""

from dataclasses import replace

import numpy as np

from sampler.campaign.support.campaigns import progress_of_another_spec
from sampler.core.arrays import Array
from sampler.errors import InputError, blame
from sampler.field.progress import Progress
from sampler.field.protocol.bags import next_names
from sampler.field.strata import sampling_design_of, stored_strata, strata_of, stratum_sizes_of
from sampler.files.coordinates.crs import reproject
from sampler.messages import warn
from sampler.spec.model import Spec
from sampler.survey.model import Survey
from sampler.survey.parts import EarlierSites
from sampler.text import fold, listing


def with_earlier_sites(spec: Spec, survey: Survey) -> Survey:
    """For a revisit: with the sites of its `campaign`, or else of the spec's samples."""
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
    """A site that several rows have under one name is taken once."""
    samples = survey.samples
    if not len(samples):
        raise InputError("is needed; name the earlier round's spec, or give its sites as `samples`")
    samples.require_points()
    row_of: dict[str, int] = {}
    for row, name in enumerate(samples.ids):
        first = row_of.setdefault(fold(name), row)
        if np.hypot(*(samples.xy[row] - samples.xy[first])) > survey.frame.spacing + 15:
            raise InputError(
                f'two samples at different places are called "{name}"; rename one', "samples"
            )
    samples = samples.keep(np.array(list(row_of.values())))
    part_of_cell = _fields(survey)
    nothing = [""] * len(samples)
    return EarlierSites(
        source="the samples",
        ids=samples.ids,
        xy=samples.xy,
        spare_names=next_names(samples.ids, survey.names_in_use, len(samples)),
        parts=part_of_cell[survey.nearest_cells(samples.xy)],
        part_of_cell=part_of_cell,
        strata=nothing,
        labels=nothing,
    )


def _of_a_run(progress: Progress, name: str, survey: Survey) -> EarlierSites:
    """Each site where it was dug, or its stand-in if that was. One never reached is left out."""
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
    if not sites:
        raise InputError(f"no site of {name} could be reached")
    if lost:
        warn(f"These sites of {name} could not be reached, and are left out: {listing(lost)}.")
    rows = [site.row for site in sites]
    part_of_cell = stored_strata(run, survey)
    if part_of_cell is None:
        part_of_cell = _fields(survey)
    planned = reproject(run.sites.xy[rows], run.crs, survey.crs)
    names_in_use = [*survey.names_in_use, *(bag.bag_id for bag in run.bags())]
    nothing = [""] * len(run.sites.ids)
    earlier = EarlierSites(
        source=name,
        ids=[site.id for site in sites],
        xy=reproject(np.array([site.position for site in sites]), run.crs, survey.crs),
        spare_names=next_names(run.sites.ids, names_in_use, len(sites)),
        parts=part_of_cell[survey.nearest_cells(planned)],
        part_of_cell=part_of_cell,
        strata=np.array(strata_of(run))[rows].tolist(),
        labels=np.array(run.inherited.get("stratum", nothing))[rows].tolist(),
    )
    design = sampling_design_of(run)
    if design is None:
        return earlier
    if design.is_by_field != bool(survey.fields):
        raise InputError(f"give area.fields just as {name} does, since its weights are by field")
    return replace(
        earlier,
        sizes=np.array(stratum_sizes_of(run))[rows].tolist(),
        design=design.as_text(),
        design_if_renewed=replace(design, spread=None).as_text(),  # new sites are not well spread
    )
