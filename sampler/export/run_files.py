"""The files of `sampler run` that other programs read."""

from pathlib import Path
from typing import Any

import numpy as np
import shapely

from sampler.export import gis
from sampler.export.gps import Waypoint, write_gpx, write_kml
from sampler.export.r_export import write_r_folder
from sampler.export.shapefiles import write_zipped_shapefile
from sampler.export.tables import as_columns, write_csv
from sampler.files.paths import file_names
from sampler.ledger.bags import PlannedBag
from sampler.messages import step
from sampler.results.instructions import site_in_brief
from sampler.results.plan import Plan, position_columns
from sampler.spec.model import is_zonal, lists_bags


def write_run_files(plan: Plan, folder: Path) -> None:
    """Write the sites, reserves and route in every format, and the folder for R."""
    step("Writing site files")
    write_csv(folder / "sites.csv", plan.columns)
    gis.write_geojson(folder / "sites.geojson", plan.columns)
    _write_geopackage(plan, folder / "sites.gpkg")
    write_csv(folder / "reserves.csv", plan.cards.reserve_columns)
    _write_route(plan, folder / "route.csv")
    _write_gps_files(plan, folder)
    if lists_bags(plan.spec):
        write_csv(
            folder / "bags.csv",
            as_columns([bag._asdict() for bag in plan.cards.bags], PlannedBag._fields),
        )
    if plan.cards.sampling.cores:
        write_csv(folder / "cores.csv", plan.core_columns)
    if plan.cards.sampling.zones:
        write_zipped_shapefile(folder / "zones.zip", _zone_frame(plan))
    names = file_names(
        kriged.name for kriged in plan.assessment.kriged
    )  # the only `target` has none
    for name, kriged in zip(names, plan.assessment.kriged, strict=True):
        write_r_folder(folder / "r" / name, kriged.review.trial)


def _zone_frame(plan: Plan) -> Any:
    shapes = [zone.shape for zone in plan.cards.sampling.zones]
    return gis.shape_frame(plan.zone_columns, shapes, plan.survey.crs)


def _write_geopackage(plan: Plan, path: Path) -> None:
    survey = plan.survey
    existing = {"id": survey.samples.ids} | position_columns(survey, survey.samples.xy)
    layers = {
        "sites": gis.point_frame(plan.columns, survey.crs),
        "area": gis.area_frame(survey),
        "existing_samples": gis.point_frame(existing, survey.crs),
        "reserves": gis.point_frame(plan.cards.reserve_columns, survey.crs),
        "cores": gis.point_frame(plan.core_columns, survey.crs),
        "zones": _zone_frame(plan),
        "fields": gis.shape_frame(
            {"field": [field.name for field in survey.fields]},
            [field.shape for field in survey.fields],
            survey.crs,
        ),
    }
    gis.write_geopackage(path, layers)


def _write_route(plan: Plan, path: Path) -> None:
    order = plan.cards.itinerary.order
    columns = {"visit": np.arange(1, len(order) + 1), "day": plan.cards.itinerary.days}
    for name in ("site_id", "x", "y", "lon", "lat"):
        columns[name] = np.asarray(plan.columns[name])[order]
    write_csv(path, columns | plan.cards.itinerary.columns)


def _write_gps_files(plan: Plan, folder: Path) -> None:
    """Write `sites.gpx` and `sites.kml`, which both hold the sites, reserves and cores.

    The GPX also has a route for each day and for each walk over a zone, and the KML has the zones.
    """
    sites = _site_waypoints(plan)
    cores_by_site = _core_waypoints(plan)
    points = sites + _reserve_waypoints(plan)
    points += [core for cores in cores_by_site.values() for core in cores]
    base = []
    if plan.cards.itinerary.base is not None:
        lon, lat = plan.survey.lonlat(plan.cards.itinerary.base)[0]
        base = [Waypoint("Base", lon, lat, "Where each day begins and ends")]
    routes = {
        outing.name: [*base, *(sites[site] for site in outing.sites), *base]
        for outing in plan.cards.itinerary.outings()
    }
    if is_zonal(plan.spec):
        routes |= {f"{site} cores": cores for site, cores in cores_by_site.items()}
    zones = {
        f"Zone {zone.title}": shapely.transform(zone.shape, plan.survey.lonlat)
        for zone in plan.cards.sampling.zones
    }
    write_gpx(folder / "sites.gpx", plan.spec.name, points, routes)
    write_kml(folder / "sites.kml", plan.spec.name, points, zones)


def _site_waypoints(plan: Plan) -> list[Waypoint]:
    columns = plan.columns
    return [
        Waypoint(name, columns["lon"][row], columns["lat"][row], site_in_brief(plan, row))
        for row, name in enumerate(plan.ids)
    ]


def _core_waypoints(plan: Plan) -> dict[str, list[Waypoint]]:
    """The waypoints of each site's cores, named S007.1, S007.2 and so on for the site S007."""
    columns = plan.core_columns
    by_site: dict[str, list[Waypoint]] = {}
    for site, core, lon, lat in zip(
        *(columns[key] for key in ("site_id", "core", "lon", "lat")), strict=True
    ):
        waypoint = Waypoint(f"{site}.{core}", lon, lat, f"Core {core} of {site}", kind="core")
        by_site.setdefault(site, []).append(waypoint)
    return by_site


def _reserve_waypoints(plan: Plan) -> list[Waypoint]:
    columns = plan.cards.reserve_columns
    return [
        Waypoint(
            name=name,
            lon=columns["lon"][row],
            lat=columns["lat"][row],
            description=f"Reserve {columns['rank'][row]} for {columns['site_id'][row]}",
            kind="reserve",
        )
        for row, name in enumerate(columns["reserve_id"])
    ]
