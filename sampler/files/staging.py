"""An output folder whose files appear whole or not at all.

Files are written to a staging folder, then swapped in by renames. The old ones wait in the staging
folder until the swap is complete, so a swap that fails or is killed can be undone. A manifest
records what was written. No other file is ever replaced or deleted, except the side files in which
a GIS caches the old content of a file that sampler wrote.
"""

import errno
import json
import shutil
from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path, PurePosixPath

from filelock import FileLock, Timeout

from sampler.errors import InputError, argument
from sampler.files.paths import rename, sha256
from sampler.messages import advise
from sampler.text import listing

MANIFEST = ".sampler-files.json"
_STAGING = ".sampler-staging"
# In the staging folder. It lists the incoming files, and exists only while a swap is unfinished.
_JOURNAL = "journal.json"
_LOCK_WAIT_SECONDS = 30
# Pyramids, statistics, masks and class counts of a raster; and a GeoPackage's pending writes.
_CACHES = {
    ".tif": (".ovr", ".aux.xml", ".ovr.aux.xml", ".aux", ".msk", ".vat.dbf", ".vat.cpg"),
    ".gpkg": ("-wal", "-shm", "-journal", ".aux.xml"),
}


def write_failure(error: OSError, target: Path) -> InputError:
    """The error to raise for a failure of the file system, with advice on what to do."""
    shown = Path(error.filename2 or error.filename or target)
    if _STAGING in shown.parts:  # users know the file by its final name
        shown = target / shown.name if shown.suffix else target
    if error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
        fix = "the disk is full. Free some space"
    elif isinstance(error, PermissionError):
        fix = "it is open in another program, or read-only. Close it"
    else:
        fix = f"{error.strerror or error}. Check the path and the free space on the disk"
    return InputError(f"cannot write {shown}: {fix}, then try again. Earlier results are intact")


@contextmanager
def _locked(folder: Path) -> Iterator[None]:
    try:
        with FileLock(folder / ".sampler.lock", timeout=_LOCK_WAIT_SECONDS):
            yield
    except Timeout:
        raise InputError(f"another sampler command is writing to {folder}; let it finish") from None


def recover(folder: Path) -> None:
    """Undo a swap that was killed, so that the folder can be read."""
    if (folder / _STAGING / _JOURNAL).exists():
        try:
            with _locked(folder):
                _roll_back(folder)
        except OSError as error:
            raise write_failure(error, folder) from None


@contextmanager
def staged(folder: Path, inputs: Collection[Path] = ()) -> Iterator[Path]:
    """Yield a folder to write into. On success its files replace those written last time.

    `inputs` are the files that the spec reads, which are never changed or deleted.
    """
    new = folder / _STAGING / "new"
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with _locked(folder):
            _roll_back(folder)
            new.mkdir(parents=True)
            try:
                yield new
                _swap(folder, {path.resolve() for path in inputs})
            finally:
                _roll_back(folder)
    except OSError as error:
        raise write_failure(error, folder) from None


def written_before(folder: Path) -> dict[str, str]:
    """The files that sampler last wrote here, with their SHA-256."""
    try:
        files = dict(json.loads((folder / MANIFEST).read_bytes()))
    except (FileNotFoundError, NotADirectoryError, ValueError, TypeError):
        return {}
    root = folder.resolve()
    return {
        name: digest
        for name, digest in files.items()
        if (folder / name).resolve().is_relative_to(root)
    }


def _swap(folder: Path, inputs: set[Path]) -> None:
    """Move the staged files in, and remove files of an earlier run that are no longer written."""
    new = folder / _STAGING / "new"
    # Three tables of SHA-256 by file name: staged now, written last time, and in the folder now.
    fresh = {path.relative_to(new).as_posix(): sha256(path) for path in sorted(_files_under(new))}
    before = written_before(folder)
    present = _digests_of(folder, before | fresh)

    changing = [name for name in fresh if name in present and present[name] != fresh[name]]
    foreign = [
        name for name in changing if name not in before or (folder / name).resolve() in inputs
    ]
    if foreign:
        raise InputError(
            f"{folder} already holds {listing(foreign)}, which sampler did not write or which the "
            "spec reads; move them, or choose another folder with "
            f"{argument('out', in_python='dir')}"
        )
    for name in changing:
        was_edited = present[name] != before[name] or _has_pending_edits(folder / name)
        if was_edited:
            _keep_a_copy(folder / name)

    stale = [
        name
        for name in before.keys() - fresh.keys()
        if present.get(name) == before[name] and (folder / name).resolve() not in inputs
    ]
    new_or_changing = [name for name in fresh if present.get(name) != fresh[name]]
    stale += _caches_of(folder, [*new_or_changing, *stale], inputs)
    (new / MANIFEST).write_text(json.dumps(fresh, indent=1) + "\n", encoding="utf-8")
    _exchange(folder, incoming=[*fresh, MANIFEST], stale=stale)
    _remove_emptied_folders(folder, stale)


def _files_under(folder: Path) -> list[Path]:
    return [path for path in folder.rglob("*") if path.is_file()]


def _digests_of(folder: Path, names: Collection[str]) -> dict[str, str]:
    """The SHA-256 of each named path that exists; "" for a path that is not a file."""
    digests = {}
    for name in names:
        path = folder / name
        if path.exists():
            digests[name] = sha256(path) if path.is_file() else ""
    return digests


def _exchange(folder: Path, incoming: list[str], stale: list[str]) -> None:
    """Do the renames under a journal, from which `_roll_back` can undo them."""
    staging = folder / _STAGING
    draft = staging / "journal.tmp"
    draft.write_text(json.dumps(incoming), encoding="utf-8")
    draft.replace(staging / _JOURNAL)
    for name in [*stale, *incoming]:
        if (folder / name).exists():
            _move(folder / name, staging / "old" / name)
    for name in incoming:
        _move(staging / "new" / name, folder / name)
    (staging / _JOURNAL).unlink()


def _remove_emptied_folders(folder: Path, removed: list[str]) -> None:
    subfolders = {PurePosixPath(name).parent for name in removed} - {PurePosixPath(".")}
    for subfolder in subfolders:
        with suppress(OSError):  # it still holds something
            (folder / subfolder).rmdir()


def _caches_of(folder: Path, names: list[str], inputs: set[Path]) -> list[str]:
    """The side files through which a GIS would go on showing these files as they were."""
    caches = []
    for name in names:
        endings = _CACHES.get(PurePosixPath(name).suffix, ())
        caches += [name + ending for ending in endings]
    # Erdas pyramids take the place of the suffix.
    caches += [name.removesuffix(".tif") + ".rrd" for name in names if name.endswith(".tif")]
    return [
        cache
        for cache in caches
        if (folder / cache).is_file() and (folder / cache).resolve() not in inputs
    ]


def _has_pending_edits(path: Path) -> bool:
    """Whether a GIS holds edits to this GeoPackage in a side file, as it does until closed."""
    pending = path.with_name(f"{path.name}-wal")
    return pending.is_file() and pending.stat().st_size > 0


def _keep_a_copy(path: Path) -> None:
    candidates = (path.with_stem(f"{path.stem}.edited-{number}") for number in count(1))
    copy = next(candidate for candidate in candidates if not candidate.exists())
    shutil.copy2(path, copy)
    if _has_pending_edits(path):
        shutil.copy2(f"{path}-wal", f"{copy}-wal")
    advise(
        "edited-file-kept",
        f"{path.name} was changed after sampler wrote it, so that version is kept as {copy.name}.",
    )


def _move(source: Path, target: Path) -> None:
    target.parent.mkdir(parents=True, exist_ok=True)
    rename(source, target)


def _roll_back(folder: Path) -> None:
    """Undo any unfinished swap, and clear the staging folder. Safe to interrupt and repeat."""
    staging = folder / _STAGING
    journal = staging / _JOURNAL
    if journal.exists():
        for name in json.loads(journal.read_bytes()):
            was_moved_in = not (staging / "new" / name).exists() and (folder / name).exists()
            if was_moved_in:
                _move(folder / name, staging / "new" / name)
        for path in _files_under(staging / "old"):
            _move(path, folder / path.relative_to(staging / "old"))
        journal.unlink()
    shutil.rmtree(staging, ignore_errors=True)
