"""A design's zones and cores, worked out field by field."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from sampler.core.arrays import Array, groups, stream
from sampler.designs.common.strategy import Design, Strategy
from sampler.field.protocol import cores
from sampler.field.protocol.zones import divide, zone_shapes
from sampler.messages import track, warn
from sampler.spec.protocol import Composite
from sampler.survey.fields import field_survey
from sampler.survey.model import Survey, cells_at
from sampler.survey.parts import Zone
from sampler.text import listing

_LEAST_OPEN_SHARE = 0.4  # of a zone


@dataclass
class Sampling:
    """A design's zones and cores.

    `cores` has each site's cores in walking order, and `zone_of_site` its index into `zones`. Both
    are keyed by the site's row in the design, and are empty if the protocol has no such thing.
    """

    zones: list[Zone] = field(default_factory=list)
    zone_of_site: dict[int, int] = field(default_factory=dict)
    cores: dict[int, Array] = field(default_factory=dict)


def site_rows_by_field(survey: Survey, design: Design) -> dict[int, Array]:
    """The rows of the sites in each field that has any, by the field's number."""
    by_field = groups(survey.field_of_cell[design.cells], len(survey.fields))
    return {number: rows for number, rows in enumerate(by_field) if len(rows)}


def design_in_field(survey: Survey, design: Design, number: int, rows: Array) -> Design:
    """One field's design, on that field's own cells, even if the method did not make one."""
    if number in design.by_field:
        return design.by_field[number]
    cells = cells_at(survey.fields[number].cells, design.cells[rows])
    names = [""] * int(np.count_nonzero(rows >= design.designed_count))
    return Design(cells, design.account, xy=design.site_xy(survey)[rows], judgement_names=names)


def plan_sampling(
    survey: Survey,
    strategy: Strategy[Any],
    design: Design,
    *,
    site_ids: list[str],
    composite: Composite,
    seed: int,
) -> Sampling:
    """The cores of every site, and the zones if the sites or their composites have any."""
    planner = _Planner(strategy, composite, seed)
    if survey.fields:
        for number, rows in track(site_rows_by_field(survey, design).items(), "Placing cores"):
            own_survey = field_survey(survey, survey.fields[number])
            own_design = design_in_field(survey, design, number, rows)
            planner.add(own_survey, own_design, rows, survey.fields[number].name)
    else:
        planner.add(survey, design, np.arange(len(site_ids)), field_name="")
    sampling = planner.sampling
    composites = design.designed_count if composite.over else len(site_ids)
    short = [row for row, xy in sampling.cores.items() if len(xy) < composite.cores]
    if short := [row for row in short if row < composites]:
        warn(
            "too-few-cores",
            f"There is room for fewer than {composite.cores} cores at "
            f"{listing(site_ids[row] for row in short)}.",
        )
    if planner.mostly_closed:
        warn(
            "zone-mostly-inaccessible",
            "Most of the zone cannot be sampled, so the cores stand for only a part of it, at "
            f"{listing(site_ids[row] for row in planner.mostly_closed)}.",
            "`access` closes most of the zone; ease it if that ground can be sampled.",
            "access",
        )
    return sampling


class _Planner:
    def __init__(self, strategy: Strategy[Any], composite: Composite, seed: int) -> None:
        self._strategy = strategy
        self._composite = composite
        self._seed = seed
        self.sampling = Sampling()
        self.mostly_closed: list[int] = []

    def add(self, survey: Survey, design: Design, rows: Array, field_name: str) -> None:
        """Plan one field, whose sites have these `rows` in the whole design."""
        composite = self._composite
        sampling = self.sampling
        if composite.radius:
            sites_xy = design.site_xy(survey)
            by_site = cores.round_sites(survey, sites_xy, composite.cores, composite.radius)
            sampling.cores |= dict(zip(rows.tolist(), by_site, strict=True))
            if not self._strategy.options.sites_are_zones:
                return
        # The ground nearest to a random site is no stratum, and would make its weight wrong.
        is_random = self._strategy.options.is_probability_design
        division = divide(survey, design, is_whole_field=is_random or composite.over == "field")
        first_zone = len(sampling.zones)
        for label, shape in zip(division.labels, zone_shapes(survey, division), strict=True):
            sampling.zones.append(Zone(label, shape, field_name))
        cells_by_zone = groups(division.of_cell, len(division.labels))
        rng = stream(self._seed, "cores", field_name)
        designed = design.designed_count
        sampling.zone_of_site |= dict(
            zip(rows.tolist(), (first_zone + division.of_site).tolist(), strict=True)
        )
        if not composite.over:
            return
        is_repeated = np.bincount(division.of_site[:designed]) > 1
        for row, zone in zip(rows[:designed].tolist(), division.of_site.tolist(), strict=False):
            is_drawn = is_random or bool(is_repeated[zone])  # composites of one zone must differ
            cells = cells_by_zone[zone]
            if survey.reachable[cells].mean() < _LEAST_OPEN_SHARE:
                self.mostly_closed.append(row)
            sampling.cores[row] = cores.over_zone(survey, cells, composite.cores, is_drawn, rng)
        # A site that was chosen by judgement stands for no zone, and is one core at its point.
        for row, xy in zip(
            rows[designed:].tolist(), design.site_xy(survey)[designed:], strict=True
        ):
            sampling.cores[row] = xy[None]
