"""The field sheets: overview maps and checklists, a card for each site, and bag labels."""

import math
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from sampler.content import Block, Map, Markers, Region, Table
from sampler.core.arrays import Array, groups
from sampler.files.coordinates.crs import crs_label
from sampler.measures import field_area, field_size, is_metric, shown
from sampler.messages import track
from sampler.reports.cards import CardMaker
from sampler.reports.figures.backdrop import label_spot, parts_to_label
from sampler.reports.figures.ground import Ground
from sampler.reports.figures.local_map import local_map, round_shape
from sampler.reports.figures.style import MOST_LABELS, short
from sampler.reports.labels import label_sheet, labels
from sampler.reports.renderer import Renderer
from sampler.results.instructions import protocol_account
from sampler.results.plan import Plan
from sampler.spec.model import is_zonal, lists_bags
from sampler.text import count, listing

_SITES_ON_A_CLOSE_MAP = 60
_NAMED_SHARE = 0.015  # of a field, that a second part of a zone needs to show its name too
_FIELD_MAP_SIDE = 600  # in the units of its lettering


def write_field_sheets(plan: Plan, renderer: Renderer, stem: Path) -> None:
    """Write `<stem>.html` and `<stem>.pdf`, as the spec asks, with the sites in visiting order."""
    if not renderer.options.formats:
        return
    order = plan.cards.itinerary.order
    outing_of = {
        site: outing.name for outing in plan.cards.itinerary.outings() for site in outing.sites
    }
    cards = CardMaker(plan, renderer)
    sheet = label_sheet(plan)
    opening: list[Block] = [*_overviews(plan), *_days(plan)]
    data = {
        "kind": "Field sheets",
        "title": plan.spec.name,
        "short_title": short(plan.spec.name, 50),
        "instructions": _instructions(plan, sheet["name"]),
        "maps": [renderer.block(block, _markers(plan)) for block in opening],
        "checklist": _field_list(plan)
        if plan.survey.fields
        else _checklist(plan, cards, np.arange(len(order))),
        "field_pages": _field_pages(plan, renderer, cards),
        "fields": ["Date and collector", *_blanks(plan)],
        "place_fields": _about_the_place(plan),
        "choices": [
            (entry.name, entry.choices or ["taken"])
            for entry in plan.spec.protocol.record
            if entry.choices or entry.type == "photo"
        ],
        "cards": [
            cards.card(site, outing_of[site])
            for site in track(order.tolist(), "Drawing site cards")
        ],
        "label_sheet": sheet,
        "labels": labels(plan, renderer, order.tolist()),
    }
    renderer.publish("field-sheets", data, stem)


def _instructions(plan: Plan, label_sheet_name: str) -> str:
    sentences = ["Set your GPS to WGS 84, decimal degrees."]
    if is_metric():
        sentences.append(f"Eastings and northings are metres in {crs_label(plan.survey.crs)}.")
    sentences.append("The sites are listed in visiting order.")
    if plan.priorities:
        sentences.append("If time runs short, do the sites with the lowest priority numbers first.")
        if not plan.strategy.options.is_ranked:
            sentences.append("The checklist gives them; the labels on the maps are not priorities.")
    if names := plan.ids[plan.design.designed_count :]:
        sentences.append(f"Do not skip the sites that were chosen by judgement: {listing(names)}.")
    if lists_bags(plan.spec):
        sentences.append(protocol_account(plan))
        if plan.cards.sampling.cores:
            sentences.append(f"The GPS files have every core, as {plan.ids[0]}.1 and so on.")
        if plan.cards.bags[-1].duplicate_of:
            sentences.append(
                "Take each duplicate from cores of its own, and keep these sheets from the lab."
            )
        if plan.cards.reserve_columns["site_id"]:
            sentences.append("At a reserve, use its site's labels, and log which reserve it was.")
        sentences.append(f"Print the last pages at actual size on Avery {label_sheet_name} labels.")
    return " ".join(filter(None, sentences))


def _about_the_place(plan: Plan) -> list[str]:
    """Blanks for where the sample was really taken. A composite over a zone has no one place."""
    if is_zonal(plan.spec):
        return []
    reserve = "Reserve used" if plan.cards.reserve_columns["site_id"] else "Substitute used"
    return [f"Dug at (lat, lon, ± {shown().length.symbol})", reserve]


def _blanks(plan: Plan) -> list[str]:
    """What the crew writes in. The protocol's entries take the place of the usual ones."""
    options = plan.spec.report
    protocol = plan.spec.protocol
    written = [
        entry.name for entry in protocol.record if not entry.choices and entry.type != "photo"
    ]
    others = options.fields
    if "fields" not in options.model_fields_set and (protocol.record or protocol.depths):
        others = ["Notes"]
    elif "fields" not in options.model_fields_set and not is_metric():
        others = [blank.replace("(cm)", "(in)") for blank in others]
    return list(dict.fromkeys([*written, *others]))


def _days(plan: Plan) -> list[Table]:
    """A table of each outing's sites, distance and hours, if the days were planned by hours."""
    day = plan.spec.route.working_day
    if plan.cards.itinerary.hours is None:
        return []
    units = shown()
    rows = [
        (
            outing.name,
            len(outing.sites),
            f"{1000 * (outing.km or 0) * units.far.factor:,.1f}",
            f"{outing.hours:.1f}",
        )
        for outing in plan.cards.itinerary.outings()
    ]
    roads = plan.survey.outline.roads
    way = "in straight lines" if roads is None else "along the roads, and on foot from them"
    caption = f"Distances are {way}."
    if day:
        speed = f"{day.speed * units.speed.factor:.4g} {units.speed.symbol}"
        caption += f" Times are at {speed}, with {day.minutes_per_site:g} minutes a site."
    return [Table(["Outing", "Sites", units.far.heading, "Hours"], rows, caption)]


def _checklist(plan: Plan, cards: CardMaker, visits: Array) -> dict[str, Any]:
    """A row for each of these visits, with the columns that mean something in this design."""
    itinerary = plan.cards.itinerary
    sites = itinerary.order[visits]
    columns = {"Day": [str(day) for day in itinerary.days[visits]]}
    if itinerary.teams is not None and itinerary.has_several_teams:
        columns["Team"] = [str(team) for team in itinerary.teams[visits]]
    if plan.design.stages is not None:
        columns["Stage"] = [str(stage) for stage in plan.design.stages[sites]]
    columns["Site"] = [plan.ids[site] for site in sites]
    if plan.cards.sampling.zones:
        columns["Zone"] = [plan.zone_of(site).name for site in sites]
    elif plan.priorities:
        columns["Priority"] = [str(plan.priorities.get(site, "Judgement")) for site in sites]
    if len(plan.cards.bags) > len(plan.ids):
        columns["Bags"] = [str(len(plan.bags_of[name])) for name in columns["Site"]]
    positions = [cards.latitude_and_longitude(site) for site in sites]
    columns["Latitude"] = [lat for lat, _ in positions]
    columns["Longitude"] = [lon for _, lon in positions]
    return {"header": list(columns), "rows": list(zip(*columns.values(), strict=True))}


def _visits_by_field(plan: Plan) -> dict[int, Array]:
    """For each field by its number, in the order of the route: its visits, counted from 0."""
    field_of_visit = plan.survey.field_of_cell[plan.design.cells[plan.cards.itinerary.order]]
    visits = groups(field_of_visit, len(plan.survey.fields))
    return {number: visits[number] for number in dict.fromkeys(field_of_visit.tolist())}


def _field_list(plan: Plan) -> dict[str, Any]:
    """A farm's checklist: a row for each field."""
    order = plan.cards.itinerary.order
    days = plan.cards.itinerary.days
    rows = []
    for number, visits in _visits_by_field(plan).items():
        field = plan.survey.fields[number]
        bags = sum(len(plan.bags_of[plan.ids[site]]) for site in order[visits])
        day = "–".join(map(str, sorted({days[visits[0]], days[visits[-1]]})))
        rows.append(
            [
                day,
                field.name,
                field_size(plan.survey.hectares_on_paper(field)),
                str(len(visits)),
                str(bags),
            ]
        )
    return {"header": ["Day", "Field", shown().area.heading, "Sites", "Bags"], "rows": rows}


def _field_pages(plan: Plan, renderer: Renderer, cards: CardMaker) -> list[dict[str, Any]]:
    """For each field of a farm: a map, and the checklist of its sites."""
    if not plan.survey.fields:
        return []
    pages = []
    for number, visits in track(_visits_by_field(plan).items(), "Drawing fields"):
        field = plan.survey.fields[number]
        sites = plan.cards.itinerary.order[visits]
        size = field_area(plan.survey.hectares_on_paper(field))
        pages.append(
            {
                "name": field.name,
                "subtitle": f"{size} · {count(len(sites), 'site')}",
                "map": renderer.image(_field_map(plan, field.shape, sites), ".svg"),
                "checklist": _checklist(plan, cards, visits),
            }
        )
    return pages


def _field_map(plan: Plan, shape: Any, sites: Array) -> bytes:
    """A field with its sites; or with its zones, each under its site's name and with its walk."""
    zones = {
        plan.cards.sampling.zone_of_site[site]: plan.zone_of(site).shape
        for site in sites
        if plan.cards.sampling.zones
    }
    markers = Markers("", plan.xy[sites], "site", [plan.ids[site] for site in sites])
    walks = []
    if is_zonal(plan.spec):
        walks = [plan.cards.sampling.cores[site] for site in sites]
        markers = _zone_names(plan, zones, _NAMED_SHARE * shape.area)
    sketch = round_shape(
        shape,
        markers=[plan.markers[1], markers],  # so that an old hole never hides its revisit
        walks=walks,
        outlines=[shape],
        zones=[zones[number] for number in sorted(zones)],
    )
    return local_map(Ground(plan.survey, plan.scenery), sketch, _FIELD_MAP_SIDE)


def _zone_names(plan: Plan, zones: dict[int, Any], least_area: float) -> Markers:
    """In each large part of each zone, the names of its sites. `zones` are by their numbers."""
    spots = []
    names = []
    for number, shape in zones.items():
        for part in parts_to_label(shape, least_area):
            spots.append(label_spot(part))
            names.append(short(plan.zone_columns["site_id"][number], 20))
    return Markers("", np.array(spots), "zone", names)


def _markers(plan: Plan) -> list[Markers]:
    base = plan.cards.itinerary.base
    return plan.markers if base is None else [*plan.markers, Markers("Base", base[None], "base")]


def _overviews(plan: Plan) -> list[Map]:
    """One map of everything; and if its sites are too many to label, closer ones of a few days.

    A farm has a page for each field instead of those.
    """
    paths = [
        plan.cards.itinerary.path(outing, plan.xy) for outing in plan.cards.itinerary.outings()
    ]
    caption = "Each dashed line joins one day's sites in visiting order; it is not a path to walk."
    caption = f"{caption} {plan.cards.itinerary.assumption}".strip()
    if plan.survey.fields:
        unnamed = [replace(markers, names=()) for markers in _markers(plan)]
        return [Map([], f"The fields. {caption}", unnamed, paths=paths, monochrome=True)]
    regions = [Region(zone.shape) for zone in plan.cards.sampling.zones]
    maps = [Map([], f"All sites. {caption}", paths=paths, monochrome=True, regions=regions)]
    if len(plan.ids) > MOST_LABELS:
        order = plan.cards.itinerary.order
        close_maps = math.ceil(len(order) / _SITES_ON_A_CLOSE_MAP)
        for visits in np.array_split(np.arange(len(order)), close_maps):
            maps.append(_close_map(plan, order[visits], plan.cards.itinerary.days[visits]))
    return maps


def _close_map(plan: Plan, sites: Array, days: Array) -> Map:
    """One stretch of the route: some sites in visiting order, and the day of each."""
    xy = plan.xy[sites]
    margin = 0.05 * np.ptp(xy, axis=0).max() + plan.survey.frame.spacing
    west, south = xy.min(axis=0) - margin
    east, north = xy.max(axis=0) + margin
    new_sites = plan.markers[0]
    names = [new_sites.names[site] for site in sites]
    caption = f"Day {days[0]}." if days[0] == days[-1] else f"Days {days[0]} to {days[-1]}."
    return Map(
        layers=[],
        caption=caption,
        markers=[replace(new_sites, xy=xy, names=names)],
        paths=[xy],
        window=(west, south, east, north),
        monochrome=True,
    )
