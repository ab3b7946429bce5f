"""A QGIS project for QField and Mergin Maps: the plan, a basemap, and a layer for the visits."""

import shutil
import tempfile
import zipfile
from pathlib import Path
from typing import Any

import jinja2
import numpy as np
import pyogrio
import shapely
from pyproj import CRS

from sampler import bundled
from sampler.export import gis
from sampler.export.kits.basemap_files import Painter, write_close_ups, write_overview
from sampler.field.form import TICKET
from sampler.files.coordinates.crs import epsg_code
from sampler.files.frames import Bounds
from sampler.ledger.log.entry import WORST_ACCURACY
from sampler.results.kit import Kit, KitPlace
from sampler.text import printable

PROJECT = "project.qgs"
_SHAPE_TYPES = ("Point", "Line", "Polygon")  # as QGIS calls those of each dimension
_MARGIN = 0.08  # of the plan's longer side
_LEAST_MARGIN = 100  # metres
_SCALE_PER_METRE_APART = 25  # stand-ins show once the sites are 4 cm apart on the screen


def write_project(folder: Path, kit: Kit, painter: Painter) -> None:
    """Write the project's folder, and beside it a zip of the same name."""
    folder.mkdir()
    run = kit.run
    places_xy = np.array([place.xy for place in kit.places])
    bounds = _with_a_margin(np.vstack([places_xy, np.reshape(run.record.area.bounds, (2, 2))]))
    pixel = write_overview(folder / "basemap.tif", painter, run.crs, bounds, kit.credit)
    has_close_ups = painter.has_imagery and write_close_ups(
        folder / "close-ups.tif", painter, run.crs, places_xy, pixel
    )
    overlays = _overlay_layers(kit)
    layers = _plan_layers(kit) | {layer["table"]: layer["frame"] for layer in overlays}
    gis.write_geopackage(folder / "plan.gpkg", layers)
    _write_empty_visits(folder / "visits.gpkg", kit)
    pages = jinja2.Environment(
        loader=jinja2.FileSystemLoader(bundled.TEMPLATES),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        finalize=lambda value: printable(value) if type(value) is str else value,
    )
    project = pages.get_template(PROJECT).render(
        kit=kit,
        crs=_crs_keys(run.crs),
        bounds=bounds,
        tables={name for name, frame in layers.items() if len(frame)},
        overlays=overlays,
        has_close_ups=has_close_ups,
        ticket=TICKET,
        worst_accuracy=WORST_ACCURACY,
        near_scale=round(_SCALE_PER_METRE_APART * run.record.spacing),
    )
    (folder / PROJECT).write_text(project, encoding="utf-8")
    with zipfile.ZipFile(folder.with_suffix(".zip"), "w", zipfile.ZIP_DEFLATED) as archive:
        for path in sorted(folder.iterdir()):
            archive.write(path, path.name)


def _with_a_margin(xy: Any) -> Bounds:
    margin = max(_MARGIN * np.ptp(xy, axis=0).max(), _LEAST_MARGIN)
    return (*(xy.min(axis=0) - margin), *(xy.max(axis=0) + margin))


def _crs_keys(crs: CRS) -> dict[str, str]:
    code = epsg_code(crs)
    return {"wkt": crs.to_wkt(), "authid": f"EPSG:{code}" if code else ""}


def _plan_layers(kit: Kit) -> dict[str, Any]:
    """The layers of `plan.gpkg`. The form chooses from `places`, which has every place."""
    run = kit.run

    def frame_of(places: list[KitPlace]) -> Any:
        columns = {
            "site_id": [place.site_id for place in places],
            "kind": [place.kind for place in places],
            "status": [place.status for place in places],
            "day": [kit.outings[place.row] for place in places],
            "directions": [kit.directions(place) for place in places],
            TICKET: [place.ticket.as_text() for place in places],
        }
        return gis.shape_frame(columns, [shapely.Point(place.xy) for place in places], run.crs)

    layers = {"places": frame_of(kit.places)}
    for kind in ("site", "reserve", "substitute"):
        layers[f"{kind}s"] = frame_of([place for place in kit.places if place.kind == kind])
    paths = {name: shapely.LineString(xy) for name, xy in kit.paths.items() if len(xy) > 1}
    layers["route"] = gis.shape_frame({"day": list(paths)}, list(paths.values()), run.crs)
    cores = run.cores()
    core_columns = {"site_id": cores.ids, "core": cores.texts("core") or []}
    layers["cores"] = gis.shape_frame(core_columns, shapely.points(cores.xy), run.crs)
    for name in ("zones", "fields"):
        shapes = run.shapes(name)
        layers[name] = gis.shape_frame({}, shapes, run.crs)
    return layers


def _overlay_layers(kit: Kit) -> list[dict[str, Any]]:
    """The overlays as QGIS layers. A layer holds one type of shape, so a file may give several."""
    layers: list[dict[str, Any]] = []
    for title, shapes in kit.overlays.items():
        parts = shapely.get_parts(shapely.get_parts(shapes))
        for dimension, shape_type in enumerate(_SHAPE_TYPES):
            alike = parts[shapely.get_dimensions(parts) == dimension]
            if len(alike):
                layer = {"title": Path(title).stem, "type": shape_type}
                frame = gis.shape_frame({}, alike, kit.run.crs)
                layers.append(layer | {"table": f"overlay_{len(layers) + 1}", "frame": frame})
    return layers


def _write_empty_visits(path: Path, kit: Kit) -> None:
    """Write the empty layer of visits in its own file, since only it is edited and sent back."""
    types: dict[str, Any] = {"site_id": object, "status": object, "time": "datetime64[s]"}
    types |= {"collector": object, "accuracy": float, "note": object}
    for question in kit.questions:
        types[question.code] = float if question.observation.type == "number" else object
    types |= dict.fromkeys(("bag", "uuid", TICKET), object)
    with tempfile.TemporaryDirectory() as scratch:
        built = Path(scratch) / path.name
        pyogrio.raw.write(
            str(built),
            np.empty(0, object),
            [np.empty(0, dtype) for dtype in types.values()],
            list(types),
            layer="visits",
            driver="GPKG",
            geometry_type="Point",
            crs=kit.run.crs.to_wkt(),
            dataset_options={"VERSION": "1.2"},
        )
        shutil.copyfile(built, path)
