"""Filled-in forms: `visits.gpkg`, and what ODK Collect, ODK Central and KoboToolbox export."""

import re
import shutil
import tempfile
import warnings
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element

import numpy as np
import shapely
from pyproj import CRS

from sampler.errors import InputError
from sampler.field.form import LABEL_SEPARATOR, TICKET, Question, Ticket
from sampler.field.imports.visit import CONTENT_DIGITS, RECORD_DIGITS, Visit
from sampler.files.coordinates.crs import WGS84, reproject
from sampler.files.tables.table import TextTable
from sampler.files.tables.workbooks import cell_text
from sampler.ledger.log.columns import metres_in
from sampler.ledger.log.entry import Entry, digest
from sampler.messages import warn
from sampler.text import fold

_NO_FIX = (0, 0)

# The headings that each thing may have, as `_key` leaves them, in order of preference. Central
# splits a position into `location-Latitude` and so on, and Kobo into `_location_latitude`.
_HEADINGS = {
    "site": ("siteid", "site"),
    "status": ("status",),
    "time": ("time", "end", "start", "submissiondate", "submissiontime"),
    "collector": ("collector", "submittername", "submittedby"),
    "note": ("note",),
    "bag": ("bag",),
    "point": ("location",),
    "lon": ("locationlongitude", "lon", "longitude"),
    "lat": ("locationlatitude", "lat", "latitude"),
    "accuracy": ("locationaccuracy", "locationprecision", "accuracy"),
    "record": ("key", "metarootuuid", "metainstanceid", "instanceid", "uuid"),
    "review": ("reviewstate", "validationstatus"),
    "ticket": (TICKET.replace("_", ""),),
}
_TURNED_DOWN = ("rejected", "notapproved", "validationstatusnotapproved")


def _key(heading: str) -> str:
    return re.sub(r"[\W_]", "", fold(heading))


def is_a_forms_header(headings: Iterable[str]) -> bool:
    """Whether a table with these headings has visits."""
    keys = set(map(_key, headings))
    return "status" in keys and bool(keys & set(_HEADINGS["site"]))


def visits_in_table(table: TextTable, questions: Sequence[Question]) -> Iterator[Visit]:
    """An export with a row for each submission, under the form's names or its labels."""
    for row, cells in enumerate(table.rows):
        # Where two headings look alike, as `status` and Kobo's `_status` do, the form's is first.
        texts = dict(reversed(list(zip(map(_key, table.header), cells, strict=True))))
        if visit := _visit(texts, table.at([row]), questions):
            yield visit


def visits_in_instance(root: Element, name: str, questions: Sequence[Question]) -> list[Visit]:
    """One submission as ODK Collect keeps it on the phone. Empty if it is of another form."""
    texts = {_key(element.tag): (element.text or "").strip() for element in root.iter()}
    visit = _visit(texts, name, questions) if is_a_forms_header(texts) else None
    return [visit] if visit else []


def visits_in_geopackage(
    path: Path, name: str, questions: Sequence[Question]
) -> list[Visit] | None:
    """The layer `visits`, or None if there is none."""
    layer = _visits_layer(path, name)
    if layer is None:
        return None
    about, feature_ids, shapes, columns = layer
    if not is_a_forms_header(about["fields"]):
        raise InputError(f"{name}: the layer visits needs the columns site_id and status")
    points = shapely.from_wkb(shapes) if shapes is not None else [None] * len(feature_ids)
    visits = []
    for row, (feature_id, point) in enumerate(zip(feature_ids, points, strict=True)):
        values = (column[row] for column in columns)
        texts = dict(zip(map(_key, about["fields"]), map(_as_text, values), strict=True))
        xy = shapely.get_coordinates(point)[:1]
        if len(xy) and np.isfinite(xy).all() and xy.any():
            if not about["crs"]:
                raise InputError(f"{name}: the layer visits states no CRS; set it in a GIS")
            lon, lat = reproject(xy, CRS.from_user_input(about["crs"]), WGS84)[0]
            texts |= {"locationlongitude": str(lon), "locationlatitude": str(lat)}
        visits.append(_visit(texts, f"{name}, feature {feature_id}", questions))
    return [visit for visit in visits if visit]


def _visits_layer(path: Path, name: str) -> Any:
    """From a copy, with any side file in which an app that is still open holds its last edits."""
    import pyogrio

    with tempfile.TemporaryDirectory() as scratch, warnings.catch_warnings():
        warnings.simplefilter("ignore")  # GDAL's remarks on the file's version and time zones
        copy = Path(scratch) / "visits.gpkg"
        try:
            shutil.copyfile(path, copy)
            if Path(f"{path}-wal").is_file():
                shutil.copyfile(f"{path}-wal", f"{copy}-wal")
            if "visits" not in pyogrio.list_layers(copy)[:, 0]:
                return None
            return pyogrio.raw.read(str(copy), "visits", return_fids=True, datetime_as_string=True)
        except (RuntimeError, OSError):
            raise InputError(f"{name} cannot be read; copy it from the phone again") from None


def _as_text(value: Any) -> str:
    return "" if isinstance(value, float) and np.isnan(value) else cell_text(value)


def _visit(texts: Mapping[str, str], where: str, questions: Sequence[Question]) -> Visit | None:
    """From one record's texts, by their keys. None if a reviewer has turned it down."""
    found = {
        thing: next((texts[key] for key in keys if texts.get(key)), "")
        for thing, keys in _HEADINGS.items()
    }
    if _key(found["review"]) in _TURNED_DOWN:
        warn(f"{where}: left out, because a reviewer has turned it down.")
        return None
    if not (found["site"] or found["status"]):
        warn(f"{where}: left out, because it has neither a site nor a status.")
        return None
    answers = {}
    photos = []
    for question in questions:
        answer = texts.get(_key(question.column)) or texts.get(_key(question.tag))
        if answer and question.observation.type == "photo":
            photos.append((question.observation.name, answer))
        elif answer:
            answers[question.observation.name] = question.codes.get(answer, _as_typed(answer))
    lon, lat, accuracy = _fix(found, where)
    entry = Entry(
        time=found["time"],
        site_id=_as_typed(found["site"]).partition(LABEL_SEPARATOR)[0],
        status=found["status"],
        lon=lon,
        lat=lat,
        note=found["note"],
        collector=found["collector"],
        accuracy=accuracy,
        bag=found["bag"],
        answers=answers,
    )
    record = found["record"].removeprefix("uuid:").strip("{}")
    entry = with_an_id(entry, record, [question for question, _ in photos])
    return Visit(entry, where, Ticket.read(found["ticket"]), tuple(photos), record)


def _as_typed(label: str) -> str:
    """Without the marks that keep a form from taking a label for Markdown."""
    return re.sub(r"\\([*_#\\\[])|\u200b", r"\1", label)


def _fix(found: Mapping[str, str], where: str) -> tuple[float | None, float | None, float | None]:
    """Longitude, latitude and accuracy. ODK's own form is "latitude longitude height accuracy"."""
    lat, lon, _, accuracy = [*found["point"].split(), "", "", "", ""][:4]
    texts = (found["lon"] or lon, found["lat"] or lat)
    if not any(texts):
        return None, None, None
    try:
        longitude, latitude = (round(float(text.replace(",", ".")), 7) for text in texts)
    except ValueError:
        longitude = latitude = np.nan
    if (longitude, latitude) == _NO_FIX or not (abs(longitude) <= 180 and abs(latitude) <= 90):
        warn(f"{where}: its position is none in degrees, so the planned one is used.")
        return None, None, None
    return longitude, latitude, metres_in(found["accuracy"] or accuracy)


def with_an_id(entry: Entry, record: str = "", photographed: Sequence[str] = ()) -> Entry:
    """An id that is the same at every import, and changes if the visit has been edited since."""
    said: list[object] = [fold(entry.site_id), fold(entry.status), entry.lonlat, entry.bag]
    said += [" ".join(entry.note.split()), dict(entry.answers), list(photographed)]
    origin = record or [entry.time, entry.collector, said]
    own_id = digest(origin, digits=RECORD_DIGITS) + digest(said, digits=CONTENT_DIGITS)
    return replace(entry, entry=f"id-{own_id}")
