"""The design report's lists of sites and fields, and its section for each field."""

from dataclasses import replace
from typing import Any

import numpy as np

from sampler.content import Block, Layer, Map, Markers, Region, Section, Table
from sampler.core.arrays import Array
from sampler.designs.common.strategy import Design
from sampler.field.protocol.sampling import design_in_field
from sampler.ledger.sheet.headings import PRIORITY
from sampler.measures import Shown, field_area, field_size, length, shown
from sampler.results.plan import Plan
from sampler.spec.model import is_zonal
from sampler.survey.model import Survey
from sampler.survey.sample_set import Samples
from sampler.text import count, listing

_MOST_METHOD_COLUMNS = 4
_FEW_SITES = 30  # whose names fit on a small map


def site_table(plan: Plan, sites: Array | None = None) -> Table:
    """The sites in these rows, or all: with their coordinates and the method's first columns."""
    columns = plan.columns
    extra_columns = list(plan.design.columns)[:_MOST_METHOD_COLUMNS]
    if plan.cards.sampling.zones:
        extra_columns = ["zone", "hectares", *extra_columns]
    if plan.priorities and not plan.strategy.options.is_ranked:
        extra_columns.insert(0, PRIORITY)
    if plan.design.judgement_names:
        extra_columns.insert(0, "role")
    if plan.survey.places:
        extra_columns.insert(0, "place_id")
    header = ["Site", "Longitude", "Latitude"]
    units = {"hectares": shown().area, "moved_m": shown().length}
    headings = {
        "hectares": units["hectares"].heading,
        "moved_m": f"Moved ({units['moved_m'].symbol})",
    }
    header += [headings.get(name) or name.replace("_", " ").capitalize() for name in extra_columns]
    rows = []
    for site in range(len(plan.ids)) if sites is None else sites:
        extras = [_on_paper(columns[name][site], units.get(name)) for name in extra_columns]
        position = (f"{columns[axis][site]:.6f}" for axis in ("lon", "lat"))
        rows.append((plan.ids[site], *position, *extras))
    return Table(header, rows, f"{_about_the_rows(plan)} The file sites.csv has more columns.")


def _about_the_rows(plan: Plan) -> str:
    if is_zonal(plan.spec):
        return "Each position is a point in its zone, in WGS 84."
    text = "The coordinates are in WGS 84."
    if plan.priorities and plan.strategy.options.is_ranked:
        text = "The sites are listed in order of priority. The coordinates are in WGS 84."
    if plan.priorities and plan.design.judgement_names:
        text += " Sites chosen by judgement are listed last, but must not be skipped."
    return text


def _on_paper(value: Any, unit: Shown | None) -> Any:
    return value if unit is None or value is None else value * unit.factor


def field_table(plan: Plan) -> Table:
    """A row for each field of a farm."""
    rows = []
    for number, sites in plan.rows_by_field.items():
        field = plan.survey.fields[number]
        designed = [plan.ids[site] for site in sites if not plan.is_by_judgement(site)]
        span = " to ".join(dict.fromkeys(designed[:1] + designed[-1:]))
        others = [plan.ids[site] for site in sites[len(designed) :]]
        names = listing(filter(None, [span, *others]), most=4)
        bags = sum(len(plan.bags_of[plan.ids[site]]) for site in sites)
        rows.append(
            (field.name, field_size(plan.survey.hectares_on_paper(field)), len(sites), bags, names)
        )
    return Table(["Field", shown().area.heading, "Sites", "Bags", "Names"], rows)


def zone_map(plan: Plan, sites: Array, design: Design, caption: str = "") -> Map:
    """A map of the zones and cores of the sites in these rows. `design` is that of those sites."""
    zones = {plan.cards.sampling.zone_of_site[site]: plan.zone_of(site) for site in sites}
    if is_zonal(plan.spec):
        cores = np.vstack([plan.cards.sampling.cores[site] for site in sites])
        markers = [Markers("Core", cores, "core")]
        regions = [Region(zone.shape, [zone.name]) for zone in zones.values()]
    else:
        markers = [_site_markers(plan, sites)]
        regions = [Region(zone.shape) for zone in zones.values()]
    return Map(_class_layers(design), f"The zones. {caption}".rstrip(), markers, regions=regions)


def _class_layers(design: Design) -> list[Layer]:
    """The method's first map of classes, such as its zones or strata, if it has one."""
    return [layer for layer in design.rasters.values() if layer.classes is not None][:1]


def named_markers(plan: Plan) -> list[Markers]:
    """The new sites under their full names, and the existing samples."""
    new_sites, existing = plan.markers
    return [replace(new_sites, names=plan.ids), existing]


def sample_details(survey: Survey, results: dict[str, Samples]) -> Table:
    """A row for each sample: its name, its position, and its value under each of these headings."""
    samples = survey.samples
    columns: list[list[Any]] = [samples.ids]
    columns += [[f"{degrees:.6f}" for degrees in axis] for axis in survey.lonlat(samples.xy).T]
    header = ["Sample", "Longitude", "Latitude"]
    for heading, measured in results.items():
        if np.isfinite(measured.values).any():
            header.append(heading)
            columns.append(measured.as_reported())
    return Table(header, list(zip(*columns, strict=True)))


def _site_markers(plan: Plan, sites: Array) -> Markers:
    new_sites, _ = named_markers(plan)
    return replace(new_sites, xy=plan.xy[sites], names=[new_sites.names[site] for site in sites])


def field_pages(plan: Plan) -> list[Section]:
    """For each field of a farm: its map, its sites, and the method's own tables."""
    farm = plan.survey
    pages = []
    for number, sites in plan.rows_by_field.items():
        field = farm.fields[number]
        design = design_in_field(farm, plan.design, number, sites)
        size = field_area(farm.hectares_on_paper(field))
        lead = f"{field.name}: {size}, with {count(len(sites), 'site')}."
        if plan.cards.sampling.zones:
            picture = zone_map(plan, sites, design)
        else:
            distance = length(plan.assessment.field_metrics[number]["mmsd"])
            lead += f" The mean distance to the nearest site is {distance}."
            existing = farm.samples.xy[np.isin(farm.samples.cells, field.cells)]
            markers = [_site_markers(plan, sites), replace(plan.markers[1], xy=existing)]
            layers = [replace(layer, numbered=False) for layer in _class_layers(design)]
            picture = Map(layers, "", markers, regions=[Region(field.shape)])
        picture = replace(picture, caption=lead, field=number, small=len(sites) <= _FEW_SITES)
        blocks: list[Block] = [picture, site_table(plan, sites)]
        blocks += [block for block in design.blocks if isinstance(block, Table)]
        pages.append(Section(field.name, blocks))
    return pages
