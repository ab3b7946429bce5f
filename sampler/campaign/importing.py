"""`import`: merges visits into the field log. Twice, or in any order, comes to the same."""

import re
import shutil
import tempfile
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path, PurePosixPath
from typing import Any

import numpy as np

from sampler.campaign.fieldwork import FieldWork
from sampler.errors import InputError
from sampler.field.form import questions_of
from sampler.field.imports.delivery import PHOTO_SUFFIXES, Delivery
from sampler.field.imports.saved_waypoints import saved_in_the_field
from sampler.field.imports.visit import CONTENT_DIGITS, RECORD_DIGITS, Visit
from sampler.files.staging import write_failure
from sampler.ledger.log.conflicts import Conflict
from sampler.ledger.log.entry import WORST_ACCURACY, Entry, digest, known_status
from sampler.ledger.log.file import Log, photo_folder
from sampler.ledger.log.making import field_substitute, making_of
from sampler.ledger.log.places import Place
from sampler.ledger.progress import Progress
from sampler.ledger.run_record import sites_part
from sampler.measures import length
from sampler.messages import warn
from sampler.text import count, listing, printable

_SAME_FIX = 2  # metres: a spreadsheet may have rounded the degrees
_MOST_LISTED = 30


@dataclass
class Imported:
    """How many visits were `new`, `known` already or `left_out`, and how many photos were new."""

    new: int = 0
    known: int = 0
    left_out: int = 0
    photos: int = 0
    conflicts: list[Conflict] = field(default_factory=list)

    def record(self) -> dict[str, Any]:
        """As `--json` prints it."""
        return vars(self) | {"conflicts": [conflict.record() for conflict in self.conflicts]}

    def in_words(self) -> str:
        """The counts, in a line."""
        text = f"Imported {count(self.new, 'visit')} and {count(self.photos, 'photo')}."
        if self.known:
            text += f" Already in the log: {self.known:,}."
        if self.left_out:
            text += f" Left out: {self.left_out:,}."
        return text


def import_visits(work: FieldWork, paths: Sequence[Path]) -> Imported:
    """A file that cannot be read, or is of another design, raises before anything is logged."""
    with tempfile.TemporaryDirectory() as scratch:
        delivery = Delivery(paths, questions_of(work.spec.protocol), Path(scratch))
        return _Merger(work, delivery).merge()


class _Merger:
    def __init__(self, work: FieldWork, delivery: Delivery) -> None:
        self._work = work
        self._delivery = delivery
        self._result = Imported()
        self._new_visits: list[Entry] = []
        self._missing_photos: list[str] = []

    def merge(self) -> Imported:
        work = self._work
        delivery = self._delivery
        for visit in delivery.visits:
            self._require_this_design(visit.ticket.run if visit.ticket else "", visit.where)
        # Logs come first, since visits may be of the substitutes that they make.
        from_logs = [entry for log in delivery.logs for entry in self._entries_of(log)]
        work.add_to_log(lambda progress: self._not_yet_in(progress, from_logs))
        progress = work.add_to_log(self._rows_of_the_visits)
        result = self._result
        if result.left_out and not (result.new or result.known):
            raise InputError("none of these visits can be used, so nothing was logged")
        for entry in self._new_visits:
            if site := progress.site_with_entry(entry.entry):
                work.warn_of_doubts(progress, site, entry)
        _warn_of_edits(progress, self._new_visits)
        if self._missing_photos:
            warn(
                f"These photos were not found: {listing(self._missing_photos, _MOST_LISTED)}. "
                "Import the visits again, together with the folder or zip that holds them."
            )
        return replace(result, conflicts=list(progress.conflicts.values()))

    def _require_this_design(self, fingerprint: str, where: str) -> None:
        """Reserves and days may differ: a stand-in's position comes with its visit."""
        run = self._work.run
        if fingerprint and sites_part(fingerprint) != run.record.sites_fingerprint:
            raise InputError(
                f"{where}: it is of other sites than those in {run.folder}, though their names may "
                "be alike, so nothing was imported. Name the spec of its own campaign"
            )

    def _entries_of(self, log: Log) -> list[Entry]:
        """Another log's rows, each saying what it had seen. Its photos are fetched too."""
        for entry in log.entries:
            self._require_this_design(entry.run, f"{log.path.name}, row {entry.line}")
        log.entries = [replace(entry, run="") for entry in log.entries]
        entries = sorted(Progress(self._work.run, log).entries, key=lambda entry: entry.line)
        for entry in entries:
            for answer in entry.answers.values():
                if re.fullmatch(r"[\w-]+\.\w+", answer) and Path(answer).suffix in PHOTO_SUFFIXES:
                    self._keep_photo(answer, answer)
        return entries

    def _not_yet_in(self, progress: Progress, entries: list[Entry]) -> list[Entry]:
        logged = {_identity(entry): entry for entry in progress.entries}
        fresh = []
        for entry in entries:
            if copy := logged.get(_identity(entry)):
                _warn_if_moved(progress, copy, entry)
            else:
                logged[_identity(entry)] = entry
                fresh.append(entry)
        new_visits = len([entry for entry in fresh if not entry.replaces])
        self._result.new += new_visits
        self._result.known += len([entry for entry in entries if not entry.replaces]) - new_visits
        return fresh

    def _rows_of_the_visits(self, progress: Progress) -> list[Entry]:
        rows = []
        places_by_problem = defaultdict(list)
        waypoints = saved_in_the_field(self._delivery.waypoints, progress)
        for visit in [*self._delivery.visits, *waypoints]:
            try:
                rows += self._rows_of(visit, progress)
            except InputError as error:
                places_by_problem[str(error)].append(visit.where)
                self._result.left_out += 1
        for problem, places in places_by_problem.items():
            warn(f"{listing(places, _MOST_LISTED)}: left out, because {problem.rstrip('.')}")
        _warn_of_bags_undone_since(progress, rows)
        fresh = self._not_yet_in(progress, rows)
        self._new_visits = [entry for entry in fresh if not entry.replaces]
        return fresh

    def _rows_of(self, visit: Visit, progress: Progress) -> list[Entry]:
        """Its own row; and before that, for a stand-in, the row that makes it."""
        entry = replace(visit.entry, status=known_status(visit.entry.status))
        if entry.lonlat and not (entry.is_as_planned or self._work.is_near(entry.lonlat)):
            warn(f"{visit.where}: its position is far from the area, so the planned one is used.")
            entry = replace(entry, is_as_planned=True)
        ticket = visit.ticket if visit.ticket and visit.ticket.site_id == entry.site_id else None
        had_seen = entry.had_seen or (ticket.had_seen if ticket else ())
        makings = []
        if ticket and ticket.lonlat:
            progress.find(ticket.made_as.rpartition("-")[0])  # only to raise if it is unknown
            makings = [making_of(ticket.made_as, ticket.lonlat, ticket.replaces)]
        elif names := _substitute_to_make(progress, entry):
            if not (entry.lonlat and entry.has_a_good_fix):
                raise InputError(
                    f"nothing says where {names[0]} is, to {length(WORST_ACCURACY)}. Look it up "
                    "in the "
                    f"kit, and log it with `sampler mark SPEC {names[0]} STATUS --at LON,LAT`"
                )
            makings = [making_of(names[0], entry.lonlat, names[1])]
            entry = replace(entry, site_id=names[0])
        else:
            site = progress.find(entry.site_id, with_reserves=True)
            entry = replace(entry, site_id=site.id, had_seen=had_seen)
            if site.id not in progress.reserves and not had_seen:
                entry = _tied_to_its_place(progress, site, entry)
            had_seen = entry.had_seen or ()
        answers = dict(entry.answers)
        for question, reference in visit.photos:
            stem = re.sub(r"[^\w-]", "_", entry.site_id)
            suffix = PurePosixPath(reference).suffix.lower()
            suffix = suffix if suffix in PHOTO_SUFFIXES else ".jpg"
            answers[question] = f"{stem}-{digest(entry.entry, question, digits=6)}{suffix}"
            self._keep_photo(reference, answers[question], visit)
        had_seen = (*(making.entry for making in makings), *had_seen)
        return [*makings, replace(entry, had_seen=had_seen, answers=answers)]

    def _keep_photo(self, reference: str, name: str, visit: Visit | None = None) -> None:
        """Copy it to beside the log, under the name that the log gives it."""
        target = photo_folder(self._work.log) / name
        if target.exists():
            return
        try:
            source = self._delivery.photo(reference, visit)
            if source is None:
                self._missing_photos.append(reference)
                return
            target.parent.mkdir(exist_ok=True)
            partial = target.with_name(f".{name}.tmp")
            shutil.copyfile(source, partial)
            partial.replace(target)
        except OSError as error:
            raise write_failure(error, target) from None
        self._result.photos += 1


def _substitute_to_make(progress: Progress, entry: Entry) -> tuple[str, str] | None:
    """As `field_substitute`, unless the visit can only be of one that the log already has."""
    names = None if entry.had_seen else field_substitute(progress, entry.site_id)
    if names and (entry.has_a_good_fix or names[0] not in progress.sites):
        return names
    return None


def _tied_to_its_place(progress: Progress, site: Place, entry: Entry) -> Entry:
    """A bare visit of a substitute is of this laptop's, though another may have one so named."""
    makings = sorted(row.entry for row in site.history.entries if row.replaces)
    if not makings:
        return entry
    stem = f"{entry.entry}-"
    imported_before = [row for row in progress.entries if row.entry.startswith(stem)]
    if imported_before:
        return imported_before[0]
    return replace(entry, entry=stem + digest(makings[0], digits=4), had_seen=(makings[0],))


def _warn_if_moved(progress: Progress, logged: Entry, imported: Entry) -> None:
    """Two copies of one row, of which one has been edited in a spreadsheet."""
    if not (logged.dug_at and imported.dug_at) or logged.dug_at == imported.dug_at:
        return
    here, there = progress.run.xy(np.array([logged.dug_at, imported.dug_at]))
    metres = np.hypot(*(here - there))
    if metres > _SAME_FIX:
        warn(
            f"{logged.site_id}: its position has been edited in one of the logs, by "
            f"{length(metres)}, and this log keeps its own. To take the other: `sampler mark SPEC "
            f"{logged.site_id} collected --at {imported.lon:.7f},{imported.lat:.7f}`."
        )


def _warn_of_bags_undone_since(progress: Progress, rows: list[Entry]) -> None:
    """With no time and no position, a site's second bag looks just like its first."""
    bare = [row for row in rows if row.status == "collected" and not (row.time or row.lonlat)]
    sites = [progress.site_with_entry(row.entry) for row in bare]
    if undone := [site.id for site in sites if site and site.status != "collected"]:
        warn(
            f"{listing(undone, _MOST_LISTED)}: a visit just like this was imported before, and has "
            "been undone since. If it is a new bag, log it with `sampler mark`."
        )


def _identity(entry: Entry) -> tuple[str, ...]:
    """More than its id, since a row that is copied in a spreadsheet keeps that."""
    name = entry.site_id.casefold().lstrip("0")
    return entry.entry, name, entry.status, " ".join(printable(entry.note).split())


def _warn_of_edits(progress: Progress, new_visits: list[Entry]) -> None:
    """Nothing in an app's file says which version of a record is the later, so both stand."""
    sites_by_record = defaultdict(list)
    for entry in progress.entries:
        if len(entry.entry) == len("id-") + RECORD_DIGITS + CONTENT_DIGITS:
            sites_by_record[entry.entry[:-CONTENT_DIGITS]].append(entry.site_id)
    for entry in new_visits:
        sites = sites_by_record[entry.entry[:-CONTENT_DIGITS]]
        if len(sites) > 1:
            warn(
                "A visit was edited after it had been imported, and both versions are kept. Check "
                f"{listing(dict.fromkeys(sites))}, and undo what is wrong with `sampler mark`."
            )
