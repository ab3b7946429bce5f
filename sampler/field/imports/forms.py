"""Filled-in forms: `visits.gpkg`, and what ODK Collect, ODK Central and KoboToolbox export."""

import shutil
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element

import numpy as np
import shapely
from pyproj import CRS

from sampler.errors import InputError
from sampler.field.codes import as_number, loose_key
from sampler.field.form import TICKET, Question, Ticket
from sampler.field.imports.answers import choices_meant, without_trailing_zeros
from sampler.field.imports.fixes import read_fix
from sampler.field.imports.headings import Headings, is_a_forms_header, spelling_of
from sampler.field.imports.scratch import needing_room, scratch_folder
from sampler.field.imports.visit import CONTENT_DIGITS, RECORD_DIGITS, Visit
from sampler.field.labels import LABEL_SEPARATOR, as_typed
from sampler.files.coordinates.crs import WGS84, reproject
from sampler.files.tables.table import TextTable
from sampler.files.tables.workbooks import cell_text
from sampler.ledger.log.entry import Entry, digest
from sampler.messages import advise
from sampler.text import fold, listing

_TURNED_DOWN = ("rejected", "notapproved", "validationstatusnotapproved")


def visits_in_table(
    table: TextTable, questions: Sequence[Question], is_quoted: bool = False
) -> list[Visit]:
    """The visits in an export with a row for each submission, headed by codes or labels.

    Of Kobo's exports only the CSV file, which `is_quoted` throughout, keeps every text as it was.
    """
    spelling = spelling_of(table.header, questions)
    headings = Headings(table.header, questions, spelling, table.name)
    is_from_a_server = spelling != "names"
    is_recast = is_from_a_server and "_uuid" in table.header and not is_quoted
    reader = _Reader(headings, is_from_an_app=is_from_a_server, is_recast=is_recast)
    visits = (reader.visit(cells, table.at([row])) for row, cells in enumerate(table.rows))
    return [visit for visit in visits if visit]


def visits_in_instance(root: Element, name: str, questions: Sequence[Question]) -> list[Visit]:
    """The visit in a submission as ODK Collect keeps it on the phone; none for another form."""
    tags = [element.tag for element in root.iter()]
    if not is_a_forms_header(tags):
        return []
    reader = _Reader(Headings(tags, questions, "codes", name), is_from_an_app=True)
    visit = reader.visit([(element.text or "").strip() for element in root.iter()], name)
    return [visit] if visit else []


def visits_in_geopackage(
    path: Path, name: str, questions: Sequence[Question]
) -> list[Visit] | None:
    """The visits in a GeoPackage's layer `visits`, or None if it has no such layer."""
    layer = _visits_layer(path, name)
    if layer is None:
        return None
    about, feature_ids, shapes, columns = layer
    if not is_a_forms_header(about["fields"]):
        raise InputError(f"{name}: the layer visits needs the columns site_id and status")
    points = shapely.from_wkb(shapes) if shapes is not None else [None] * len(feature_ids)
    header = list(about["fields"])
    reader = _Reader(Headings(header, questions, "names", name), is_from_an_app=TICKET in header)
    visits = []
    for row, (feature_id, point) in enumerate(zip(feature_ids, points, strict=True)):
        position = {}
        xy = shapely.get_coordinates(point)[:1]
        if len(xy) and np.isfinite(xy).all() and xy.any():
            if not about["crs"]:
                raise InputError(f"{name}: the layer visits states no CRS; set it in a GIS")
            lon, lat = reproject(xy, CRS.from_user_input(about["crs"]), WGS84)[0]
            position = {"lon": str(lon), "lat": str(lat)}
        cells = [_as_text(column[row]) for column in columns]
        visits.append(reader.visit(cells, f"{name}, feature {feature_id}", position))
    return [visit for visit in visits if visit]


def _visits_layer(path: Path, name: str) -> Any:
    """Read the layer `visits` from a copy of the file.

    The write-ahead log is copied too, since an app that is still open keeps its last edits there.
    """
    import pyogrio

    with scratch_folder() as scratch, warnings.catch_warnings():
        warnings.simplefilter("ignore")  # GDAL's remarks on the file's version and time zones
        copy = scratch / "visits.gpkg"
        try:
            with needing_room(name):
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


@dataclass(frozen=True)
class _Reader:
    """Makes a visit of each record of one file."""

    headings: Headings
    is_from_an_app: bool
    is_recast: bool = False

    def visit(
        self, cells: Sequence[str], where: str, position: Mapping[str, str] | None = None
    ) -> Visit | None:
        """The visit in one record, or None if it is blank. A `position` overrides the cells'."""
        found = self.headings.own_fields(cells) | dict(position or {})
        if not (found["site"] or found["status"]):
            advise(
                "blank-record-skipped",
                f"{where}: left out, because it has neither a site nor a status.",
            )
            return None
        written, photos, doubts = self._answers(cells)
        fix = read_fix(found, self.headings.accuracy_unit, self.is_from_an_app)
        if fix.doubt and (fix.lon is None or fold(found["status"]) == "collected"):
            doubts.append(fix.doubt)
        ticket = Ticket.read(found["ticket"])
        entry = Entry(
            time=found["time"],
            site_id=self._site(found["site"], ticket),
            status=found["status"],
            lon=fix.lon,
            lat=fix.lat,
            note=found["note"],
            collector=found["collector"],
            accuracy=fix.accuracy,
            is_as_planned=fix.lon is not None and bool(fix.doubt),
            bag=found["bag"],
        )
        record = found["record"].removeprefix("uuid:").strip("{}")
        entry, *former = (
            with_an_id(replace(entry, answers=answers), record, list(photos))
            for answers in self._versions(written)
        )
        return Visit(
            entry,
            where,
            ticket,
            tuple(photos.items()),
            record,
            doubts=tuple(doubts),
            former_ids=tuple(version.entry for version in former),
            is_rejected=loose_key(found["review"]) in _TURNED_DOWN,
        )

    def _site(self, text: str, ticket: Ticket | None) -> str:
        """The site's name. Kobo turns a name such as 1_2 into 12, but the ticket still has it."""
        name = as_typed(text).partition(LABEL_SEPARATOR)[0]
        number = as_number(name) if self.is_recast else None
        if ticket and number is not None and as_number(ticket.site_id) == number:
            return ticket.site_id
        return name

    def _answers(self, cells: Sequence[str]) -> tuple[dict[str, str], dict[str, str], list[str]]:
        """The answers and the photos, by the names of their questions; and any doubts."""
        answers = {}
        photos = {}
        doubts = []
        for question in self.headings.questions:
            name = question.observation.name
            text = self.headings.answer(question, cells)
            if not text:
                continue
            meant = choices_meant(question, text, self.headings.spelling, self.is_recast)
            if question.observation.type == "photo":
                photos[name] = text
            elif len(meant) > 1:
                choices = " or ".join(f'"{choice}"' for choice in meant)
                doubts.append(
                    f'the answer "{text}" to {name} is left out, because it could be {choices}. '
                    "Import KoboToolbox's own CSV export, which tells them apart."
                )
            else:
                answers[name] = meant[0] if meant else text
            if question.observation.choices and not meant:
                doubts.append(
                    f'the answer "{text}" to {name} is logged as it is, though it is none of '
                    f"{listing(question.observation.choices)}."
                )
        return answers, photos, doubts

    def _versions(self, written: dict[str, str]) -> list[dict[str, str]]:
        """The answers in each spelling of their numbers: as 30, as written, and as 30.0."""
        questions = (question.observation for question in self.headings.questions)
        names = [item.name for item in questions if item.type == "number" and item.name in written]
        short = {name: without_trailing_zeros(written[name]) for name in names}
        long = {name: str(as_number(written[name])) for name in names}
        return [written | short, written, written | long] if names else [written]


def with_an_id(entry: Entry, record: str = "", photographed: Sequence[str] = ()) -> Entry:
    """The entry with an id that is the same at every import, unless the visit has been edited."""
    said: list[object] = [fold(entry.site_id), fold(entry.status), entry.lonlat, entry.bag]
    said += [" ".join(entry.note.split()), dict(entry.answers), list(photographed)]
    origin = record or [entry.time, entry.collector, said]
    own_id = digest(origin, digits=RECORD_DIGITS) + digest(said, digits=CONTENT_DIGITS)
    return replace(entry, entry=f"id-{own_id}")
