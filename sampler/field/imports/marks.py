"""The field page's marks: as it sends them, and as it saves them in a file."""

from dataclasses import replace
from datetime import datetime
from pathlib import Path
from typing import Annotated

from pydantic import ConfigDict, Field, ValidationError

from sampler.errors import InputError
from sampler.field.form import Ticket
from sampler.field.imports.visit import Visit
from sampler.files.tables.table_files import read_bytes
from sampler.ledger.log.entry import Entry
from sampler.spec.base import Model
from sampler.spec.fieldwork import Latitude, Longitude

Name = Annotated[str, Field(max_length=200)]
_Text = Annotated[str, Field(max_length=2000)]


class Written(Model):
    """A write request. The phone makes up its `entry` id, so that a repeat is logged only once."""

    model_config = ConfigDict(defer_build=False)  # FastAPI needs it built

    entry: Annotated[str, Field(pattern=r"^id-[0-9a-f]{8,32}$")]
    note: _Text = ""
    collector: Name = ""


class Mark(Written):
    """A site's new status. `at` and `time` are where and when the surveyor marked it."""

    site_id: Name
    status: Name
    at: tuple[Longitude, Latitude] | None = None
    time: datetime | None = None
    accuracy: Annotated[float, Field(ge=0, le=1e8)] | None = None
    as_planned: bool = False
    had_seen: list[Annotated[str, Field(pattern=r"^\S{1,200}$")]] | None = None
    answers: Annotated[dict[Name, _Text], Field(max_length=30, default_factory=dict)]

    def as_entry(self) -> Entry:
        """The mark as a log entry, with the phone's time if it gave one."""
        lon, lat = self.at or (None, None)
        entry = Entry(
            site_id=self.site_id,
            status=self.status,
            lon=lon,
            lat=lat,
            note=self.note,
            entry=self.entry,
            had_seen=None if self.had_seen is None else tuple(self.had_seen),
            collector=self.collector,
            accuracy=self.accuracy or None,
            is_as_planned=self.as_planned,
            answers={name: answer for name, answer in self.answers.items() if answer},
        )
        if self.time is None:
            return entry
        return replace(entry, time=self.time.isoformat(timespec="seconds"))


class _SavedMarks(Model):
    run: str
    marks: list[Mark]


def read_marks(path: Path, name: str) -> list[Visit]:
    """The visits in a file that the field page saved. Raises `InputError` for any other file."""
    try:
        saved = _SavedMarks.model_validate_json(read_bytes(path, name))
    except ValidationError:
        raise InputError(
            f"{name} is not a whole file of marks; save it from the page again"
        ) from None
    return [
        Visit(mark.as_entry(), f"{name}, mark {number}", Ticket(saved.run, mark.site_id))
        for number, mark in enumerate(saved.marks, 1)
    ]
