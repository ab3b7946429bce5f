"""`import`: merges visits into the field log. Repeats and order do not affect the result."""

import re
import shutil
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from itertools import combinations
from pathlib import Path, PurePosixPath
from typing import Any

import numpy as np

from sampler.campaign.fieldwork import FieldWork
from sampler.errors import InputError
from sampler.field.form import questions_of
from sampler.field.imports.delivery import PHOTO_SUFFIXES, Delivery
from sampler.field.imports.rejections import warn_of_rejection
from sampler.field.imports.saved_waypoints import saved_in_the_field
from sampler.field.imports.scratch import scratch_folder
from sampler.field.imports.visit import CONTENT_DIGITS, RECORD_DIGITS, Visit
from sampler.files.staging import write_failure
from sampler.ledger.log.conflicts import Conflict
from sampler.ledger.log.entry import Entry, digest, known_status
from sampler.ledger.log.field_substitutes import field_substitute, making_of, substitute_spelling
from sampler.ledger.log.file import Log, photo_folder
from sampler.ledger.log.places import Place
from sampler.ledger.log.waiting import (
    is_yet_to_be_made,
    keep_waiting,
    still_waiting,
    warn_of_waiting,
)
from sampler.ledger.progress import Progress
from sampler.ledger.run_record import sites_part
from sampler.measures import length
from sampler.messages import advise
from sampler.text import count, listing, printable

_SAME_FIX = 2  # metres: a spreadsheet may have rounded the degrees
_MOST_LISTED = 30
_ID_LENGTH = len("id-") + RECORD_DIGITS + CONTENT_DIGITS  # of a visit from a form


@dataclass
class Imported:
    """How many visits were `new`, `known`, `left_out` or `waiting`; and the new `photos`."""

    new: int = 0
    known: int = 0
    left_out: int = 0
    waiting: int = 0
    photos: int = 0
    conflicts: list[Conflict] = field(default_factory=list)

    def record(self) -> dict[str, Any]:
        """The counts and conflicts, as `--json` prints them."""
        return vars(self) | {"conflicts": [conflict.record() for conflict in self.conflicts]}

    def in_words(self) -> str:
        """The counts, in a line."""
        text = f"Imported {count(self.new, 'visit')} and {count(self.photos, 'photo')}."
        if self.known:
            text += f" Already in the log: {self.known:,}."
        if self.left_out:
            text += f" Left out: {self.left_out:,}."
        if self.waiting:
            text += f" Waiting for their substitutes: {self.waiting:,}."
        return text


def import_visits(work: FieldWork, paths: Sequence[Path]) -> Imported:
    """Merge the visits in these files into the field log.

    Raises `InputError`, before anything is logged, if a file is unreadable or of another design.
    """
    with scratch_folder() as scratch:
        delivery = Delivery(paths, questions_of(work.spec.protocol), scratch)
        return _Merger(work, delivery).merge()


class _Merger:
    def __init__(self, work: FieldWork, delivery: Delivery) -> None:
        self._work = work
        self._delivery = delivery
        self._result = Imported()
        self._new_visits: list[Entry] = []
        self._missing_photos: list[str] = []
        self._waiting: list[Entry] = []
        self._visits = [visit for visit in delivery.visits if not visit.is_rejected]

    def merge(self) -> Imported:
        work = self._work
        delivery = self._delivery
        for visit in self._visits:
            self._require_this_design(visit.ticket.run if visit.ticket else "", visit.where)
        # Logs come first, since visits may be of the substitutes that they make.
        from_logs = [entry for log in delivery.logs for entry in self._entries_of(log)]
        work.add_to_log(lambda progress: self._not_yet_in(progress, from_logs))
        progress = work.add_to_log(self._rows_of_the_visits)
        keep_waiting(work.log, self._waiting)
        if still_waiting(work.log, progress):
            progress = work.add_to_log(self._rows_that_have_waited)
        result = self._result
        result.waiting = len(still_waiting(work.log, progress))
        warn_of_waiting(work.log, progress)
        _warn_of_doubtful_cells(self._visits)
        for visit in delivery.visits:
            if visit.is_rejected:
                warn_of_rejection(progress, work.log, visit)
        if result.left_out and not (result.new or result.known or self._waiting):
            raise InputError("none of these visits can be used, so nothing was logged")
        for entry in self._new_visits:
            if site := progress.site_with_entry(entry.entry):
                work.warn_of_doubts(progress, site, entry)
        _warn_of_edits(progress, self._new_visits)
        if self._missing_photos:
            advise(
                "photos-missing",
                f"These photos were not found: {listing(self._missing_photos, _MOST_LISTED)}. "
                "Import the visits again, together with the folder or zip that holds them.",
            )
        return replace(result, conflicts=list(progress.conflicts.values()))

    def _require_this_design(self, fingerprint: str, where: str) -> None:
        """Refuse a visit to another design's sites.

        Reserves and days may differ, since a stand-in's position comes with its visit.
        """
        run = self._work.run
        if fingerprint and sites_part(fingerprint) != run.record.sites_fingerprint:
            raise InputError(
                f"{where}: it is of other sites than those in {run.folder}, though their names may "
                "be alike, so nothing was imported. Name the spec of its own campaign"
            )

    def _entries_of(self, log: Log) -> list[Entry]:
        """Another log's entries, each with `had_seen` filled in. Their photos are copied too."""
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
        logged_ids = {entry.entry[:_ID_LENGTH] for entry in progress.entries}
        for visit in [*self._visits, *waypoints]:
            try:
                rows += self._rows_of(_under_its_logged_id(visit, logged_ids), progress)
            except InputError as error:
                places_by_problem[str(error)].append(visit.where)
                self._result.left_out += 1
        for problem, places in places_by_problem.items():
            advise(
                "visits-unusable",
                f"{listing(places, _MOST_LISTED)}: left out, because {problem.rstrip('.')}",
            )
        _warn_of_bags_undone_since(progress, rows)
        return self._new_among(progress, rows)

    def _rows_that_have_waited(self, progress: Progress) -> list[Entry]:
        """The rows for waiting visits whose substitutes are now known."""
        rows = [
            _at_its_site(progress, entry)
            for entry in still_waiting(self._work.log, progress)
            if not is_yet_to_be_made(progress, entry.site_id)
        ]
        return self._new_among(progress, rows)

    def _new_among(self, progress: Progress, rows: list[Entry]) -> list[Entry]:
        fresh = self._not_yet_in(progress, rows)
        self._new_visits += [entry for entry in fresh if not entry.replaces]
        return fresh

    def _rows_of(self, visit: Visit, progress: Progress) -> list[Entry]:
        """The log rows for a visit: any row that creates its stand-in, and then its own.

        A visit to a substitute whose position is not yet known gets no row, and is set aside to
        wait.
        """
        entry = replace(visit.entry, status=known_status(visit.entry.status))
        if entry.lonlat and not (entry.is_as_planned or self._work.is_near(entry.lonlat)):
            advise(
                "position-far-from-area",
                f"{visit.where}: its position is far from the area, so the planned one is used.",
            )
            entry = replace(entry, is_as_planned=True)
        ticket = visit.ticket if visit.ticket and visit.ticket.site_id == entry.site_id else None
        had_seen = entry.had_seen or (ticket.had_seen if ticket else ())
        makings = []
        names = None if entry.had_seen else field_substitute(progress, entry.site_id)
        if ticket and ticket.lonlat:
            progress.find(ticket.made_as.rpartition("-")[0])  # only to raise if it is unknown
            makings = [making_of(ticket.made_as, ticket.lonlat, ticket.replaces)]
        elif names and entry.lonlat and entry.has_a_good_fix:
            makings = [making_of(names[0], entry.lonlat, names[1])]
            entry = replace(entry, site_id=names[0])
        else:
            name = substitute_spelling(progress, entry.site_id) or entry.site_id
            entry = replace(entry, site_id=name, had_seen=had_seen)
            if is_yet_to_be_made(progress, entry.site_id):
                entry = replace(entry, run=self._work.run.record.fingerprint)
                self._waiting.append(self._with_photos(entry, visit))
                return []
            return [self._with_photos(_at_its_site(progress, entry), visit)]
        had_seen = (*(making.entry for making in makings), *had_seen)
        return [*makings, self._with_photos(replace(entry, had_seen=had_seen), visit)]

    def _with_photos(self, entry: Entry, visit: Visit) -> Entry:
        """The entry with the names under which the visit's photos are now kept."""
        answers = dict(entry.answers)
        for question, reference in visit.photos:
            stem = re.sub(r"[^\w-]", "_", entry.site_id)
            suffix = PurePosixPath(reference).suffix.lower()
            suffix = suffix if suffix in PHOTO_SUFFIXES else ".jpg"
            mark = digest(visit.entry.entry, question, digits=6)
            answers.setdefault(question, f"{stem}-{mark}{suffix}")
            self._keep_photo(reference, answers[question], visit)
        return replace(entry, answers=answers)

    def _keep_photo(self, reference: str, name: str, visit: Visit | None = None) -> None:
        """Copy a photo to the log's photo folder, under the name that the log gives it."""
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


def _under_its_logged_id(visit: Visit, logged_ids: set[str]) -> Visit:
    """The visit with the id that the log already has for it, if any.

    The first release gave a visit different ids for an answer written as 30 and as 30.0.
    """
    ids = (visit.entry.entry, *visit.former_ids)
    own_id = next((known for known in ids if known in logged_ids), visit.entry.entry)
    return visit._replace(entry=replace(visit.entry, entry=own_id))


def _warn_of_doubtful_cells(visits: list[Visit]) -> None:
    places_by_doubt = defaultdict(list)
    for visit in visits:
        for doubt in visit.doubts:
            places_by_doubt[doubt].append(f"{visit.where} ({visit.entry.site_id})")
    for doubt, places in places_by_doubt.items():
        advise("doubtful-form-entries", f"{listing(places, _MOST_LISTED)}: {doubt}")


def _at_its_site(progress: Progress, entry: Entry) -> Entry:
    """The entry under its site's proper name. Raises `InputError` if there is no such site."""
    site = progress.find(entry.site_id, with_reserves=True)
    entry = replace(entry, site_id=site.id)
    if site.id in progress.reserves or entry.had_seen:
        return entry
    return _tied_to_its_place(progress, site, entry)


def _tied_to_its_place(progress: Progress, site: Place, entry: Entry) -> Entry:
    """The entry, tied to the substitute of that name in this laptop's log.

    The visit gives only a name, which another laptop may have given to a different place.
    """
    makings = sorted(row.entry for row in site.history.entries if row.replaces)
    if not makings:
        return entry
    stem = f"{entry.entry}-"
    imported_before = [row for row in progress.entries if row.entry.startswith(stem)]
    if imported_before:
        return imported_before[0]
    return replace(entry, entry=stem + digest(makings[0], digits=4), had_seen=(makings[0],))


def _warn_if_moved(progress: Progress, logged: Entry, imported: Entry) -> None:
    """Warn if two copies of a log row differ in position, as after an edit in a spreadsheet."""
    if not (logged.dug_at and imported.dug_at) or logged.dug_at == imported.dug_at:
        return
    here, there = progress.run.xy(np.array([logged.dug_at, imported.dug_at]))
    metres = np.hypot(*(here - there))
    if metres > _SAME_FIX:
        advise(
            "position-edited",
            f"{logged.site_id}: its position has been edited in one of the logs, by "
            f"{length(metres)}, and this log keeps its own. To take the other: `sampler mark SPEC "
            f"{logged.site_id} collected --at {imported.lon:.7f},{imported.lat:.7f}`.",
        )


def _warn_of_bags_undone_since(progress: Progress, rows: list[Entry]) -> None:
    """Warn of visits that match one that was imported earlier and has since been undone.

    With no time and no position, a site's second bag cannot be told from its first.
    """
    bare = [row for row in rows if row.status == "collected" and not (row.time or row.lonlat)]
    sites = [progress.site_with_entry(row.entry) for row in bare]
    if undone := [site.id for site in sites if site and site.status != "collected"]:
        advise(
            "visit-undone-since",
            f"{listing(undone, _MOST_LISTED)}: a visit just like this was imported before, and has "
            "been undone since. If it is a new bag, log it with `sampler mark`.",
        )


def _identity(entry: Entry) -> tuple[str, ...]:
    """The key that identifies a log row. A row copied in a spreadsheet keeps its id alone."""
    name = entry.site_id.casefold().lstrip("0")
    return entry.entry, name, entry.status, " ".join(printable(entry.note).split())


def _disagree(first: Entry, second: Entry) -> bool:
    """Whether two versions differ by more than answers that one of them lacks."""
    said = [(row.site_id, row.status, row.lonlat, row.bag, row.note) for row in (first, second)]
    fewer, more = sorted((first.answers.items(), second.answers.items()), key=len)
    return said[0] != said[1] or not set(fewer) <= set(more)


def _warn_of_edits(progress: Progress, new_visits: list[Entry]) -> None:
    """Warn of visits that were edited in an app after an import.

    Nothing in an app's file says which version is the later, so both are kept.
    """
    versions_by_record = defaultdict(list)
    for entry in progress.entries:
        if len(entry.entry) == _ID_LENGTH:
            versions_by_record[entry.entry[:-CONTENT_DIGITS]].append(entry)
    for entry in new_visits:
        versions = versions_by_record[entry.entry[:-CONTENT_DIGITS]]
        sites = [version.site_id for version in versions]
        if any(_disagree(*pair) for pair in combinations(versions, 2)):
            advise(
                "visit-edited",
                "A visit was edited after it had been imported, and both versions are kept. Check "
                f"{listing(dict.fromkeys(sites))}, and undo what is wrong with `sampler mark`.",
            )
