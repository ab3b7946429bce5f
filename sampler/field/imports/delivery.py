"""Opens the files, folders and archives that come back from the field, and finds what each is."""

import re
import zipfile
from codecs import BOM_UTF8
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path, PurePosixPath

from sampler.errors import BusyError, InputError
from sampler.field.form import Question, Ticket
from sampler.field.imports import forms
from sampler.field.imports.headings import is_a_forms_header
from sampler.field.imports.marks import read_marks
from sampler.field.imports.scratch import needing_room
from sampler.field.imports.strays import is_a_systems_file, may_hold_visits
from sampler.field.imports.visit import Visit
from sampler.field.imports.waypoints import visits_in_gpx
from sampler.files.paths import unreadable
from sampler.files.tables.table_files import TABLE_SUFFIXES, read_bytes, read_table
from sampler.files.xml_files import parse_xml
from sampler.ledger.log.columns import FORMAT_1
from sampler.ledger.log.file import Log, photo_folder
from sampler.ledger.log.waiting import WAITING_SUFFIX, waiting_path
from sampler.messages import advise
from sampler.spec import limits

PHOTO_SUFFIXES = {".jpg", ".jpeg", ".png", ".heic", ".heif", ".webp"}
_PHOTO_FOLDERS = ("DCIM", "media", "photos", "attachments")
_DATA_SUFFIXES = {".gpkg", ".gpkg-wal", ".xml", ".gpx", ".json", *TABLE_SUFFIXES}


class Delivery:
    """The contents of the imported paths: other `logs`, `visits` from forms, and `waypoints`.

    Archives are unpacked into `scratch`, which must last as long as their photos are needed.
    """

    def __init__(self, paths: Sequence[Path], questions: Sequence[Question], scratch: Path) -> None:
        self.logs: list[Log] = []
        self.visits: list[Visit] = []
        self.waypoints: list[Visit] = []
        self._questions = questions
        self._photos: dict[str, set[Path]] = defaultdict(set)
        self._photos_by_source: list[set[Path]] = []
        for number, path in enumerate(paths):
            first = len(self.visits)
            self._photos_by_source.append(set())
            if path.is_dir():
                self._add_folder(path, path.name)
            elif not path.is_file():
                raise InputError(f'there is no file "{path}"; check its name')
            elif path.suffix.lower() == ".zip":
                self._add_folder(_unpacked(path, scratch / str(number)), path.name)
            elif self._add_file(path, path.name):
                self._note_photos_beside(path)
                if waiting_path(path).is_file():
                    self._add_waiting(waiting_path(path))
            else:
                raise _holds_no_visits(path.name)
            self.visits[first:] = [visit._replace(source=number) for visit in self.visits[first:]]

    def _add_folder(self, folder: Path, name: str) -> None:
        """Add a folder's visits and photos, and skip its other files, of which a kit has many."""
        is_of_use = False
        for path in sorted(folder.rglob("*")):
            inner = path.relative_to(folder)
            if not path.is_file() or is_a_systems_file(inner):
                continue
            try:
                is_of_use |= self._add_file(path, f"{name}/{inner.as_posix()}")
            except InputError as error:
                if isinstance(error, BusyError) or may_hold_visits(path):
                    raise
                advise(
                    "unreadable-file-skipped",
                    f"A file that shows no visits is passed over: {error}.",
                )
        if not is_of_use:
            raise _holds_no_visits(name)

    def _add_file(self, path: Path, name: str) -> bool:
        """Add a file's contents, and return whether it is of a kind that can be imported."""
        suffix = path.suffix.lower()
        if suffix in PHOTO_SUFFIXES:
            self._note_photo(path)
            return True
        if path.name.endswith(WAITING_SUFFIX):
            self._add_waiting(path)
            return True
        if suffix == ".gpkg":
            visits = forms.visits_in_geopackage(path, name, self._questions)
            self.visits += visits or []
            return visits is not None
        if suffix == ".json":
            is_of_marks = b'"marks"' in read_bytes(path, name)
            self.visits += read_marks(path, name) if is_of_marks else []
            return is_of_marks
        if suffix in (".xml", ".gpx"):
            return self._add_xml(path, name)
        return suffix in TABLE_SUFFIXES and self._add_table(path, name)

    def _add_waiting(self, path: Path) -> None:
        for entry in Log(path).entries:
            where = f"{path.name}, row {entry.line}"
            self.visits.append(Visit(entry, where, Ticket(entry.run, entry.site_id)))

    def _add_xml(self, path: Path, name: str) -> bool:
        root = parse_xml(read_bytes(path, name), name)
        if root.tag == "gpx":
            self.waypoints += visits_in_gpx(root, name)
            return True
        is_a_blank_form = root.tag == "html"
        visits = [] if is_a_blank_form else forms.visits_in_instance(root, name, self._questions)
        self.visits += visits
        return bool(visits)

    def _add_table(self, path: Path, name: str) -> bool:
        table = read_table(path, name, is_a_forms_header)
        is_from_status = {"order", "replaces"} <= set(table.header)  # written by `status`
        if is_from_status or not is_a_forms_header(table.header):
            return False
        if all(table.find(heading) is not None for heading in FORMAT_1):
            self.logs.append(Log(path))
        else:
            is_quoted = read_bytes(path, name).removeprefix(BOM_UTF8).startswith(b'"')
            self.visits += forms.visits_in_table(table, self._questions, is_quoted)
        return True

    def _note_photos_beside(self, path: Path) -> None:
        folders = [photo_folder(path), *(path.parent / name for name in _PHOTO_FOLDERS)]
        for candidate in [*path.parent.iterdir(), *(p for f in folders for p in f.rglob("*"))]:
            if candidate.suffix.lower() in PHOTO_SUFFIXES:
                self._note_photo(candidate)

    def _note_photo(self, path: Path) -> None:
        self._photos[_photo_key(path.name)].add(path.resolve())
        self._photos_by_source[-1].add(path.resolve())

    def photo(self, reference: str, visit: Visit | None = None) -> Path | None:
        """The photo that a form names. If several share the name, the visit's own is preferred."""
        found = self._photos.get(_photo_key(reference), set())
        if visit:
            in_its_folder = {p for p in found if visit.record and visit.record in p.parent.name}
            found = in_its_folder or found & self._photos_by_source[visit.source] or found
        are_all_alike = len({path.read_bytes() for path in found}) == 1
        return min(found) if are_all_alike else None


def _photo_key(reference: str) -> str:
    """A photo's file name without punctuation, since Kobo removes spaces and brackets."""
    return re.sub(r"[\W_]", "", PurePosixPath(reference.replace("\\", "/")).name.casefold())


def _holds_no_visits(name: str) -> InputError:
    return InputError(
        f"{name} holds no visits. Name a visits.gpkg, an export of ODK or Kobo, a GPX file, marks "
        "saved from the field page, or another field log"
    )


def _unpacked(path: Path, folder: Path) -> Path:
    """Unpack an archive's photos and data. `zipfile` keeps every member inside the folder."""
    try:
        with needing_room(path.name), zipfile.ZipFile(path) as archive:
            folder.mkdir()
            for member in archive.infolist():
                if PurePosixPath(member.filename).suffix.lower() in PHOTO_SUFFIXES | _DATA_SUFFIXES:
                    if member.file_size > limits.UNPACKED_BYTES:
                        most = limits.UNPACKED_BYTES // 10**6
                        raise InputError(f"{path.name} holds a file of over {most} MB; unzip it")
                    archive.extract(member, folder)
    except (zipfile.BadZipFile, RuntimeError, EOFError):
        raise InputError(f"{path.name} is damaged, or has a password; download it again") from None
    except OSError as error:
        raise unreadable(path.name, error) from None
    return folder
