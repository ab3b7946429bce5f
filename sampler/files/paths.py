"""Plain files: finding those that a spec names, fingerprinting them, and renaming safely."""

import hashlib
import html
import re
import time
from collections.abc import Collection, Iterable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

from pydantic import BaseModel

from sampler.errors import InputError
from sampler.spec.inputs import LayerSource
from sampler.spec.sources import file_sources
from sampler.spec.tiles import could_match, has_wildcards, tile_names
from sampler.text import free_name

# A file's side files have one of these in place of its suffix, or after it.
_REPLACING_SUFFIXES = (".shx", ".dbf", ".prj", ".cpg", ".hdr", ".tfw", ".dat", ".map", ".mid")
_APPENDED_SUFFIXES = (".aux.xml", ".vat.dbf", ".msk")
_TABLE_SUFFIXES = (".csv", ".txt", ".xlsx")
_VRT_SOURCE = re.compile(r"<SourceFilename[^>]*>([^<]+)<")
# Windows keeps these names for devices, so no file may have one.
_PORTS = {f"{port}{number}" for port in ("com", "lpt") for number in range(10)}
_DEVICES = {"con", "prn", "aux", "nul"} | _PORTS
_UNSAFE_IN_A_FILE_NAME = re.compile(r"[^\w.\- ]|^[. ]|[. ]$")
_LONGEST_STEM = 60
_RETRY_PAUSES = (0.02, 0.1, 0.3, 0.6)  # seconds


def sha256(path: Path) -> str:
    """The digest of a file's bytes, in hexadecimal."""
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def named_paths(folder: Path, value: Any) -> Iterator[str]:
    """Every `path` in a block of the spec, at any depth, with forward slashes; and every tile."""
    if isinstance(value, LayerSource):
        yield from tile_names(folder, value.path or [])
        return
    if isinstance(value, BaseModel):
        value = dict(value)
    if isinstance(value, dict):
        if isinstance(value.get("path"), str):
            yield value["path"].replace("\\", "/")
        value = list(value.values())
    if isinstance(value, list):
        for item in value:
            yield from named_paths(folder, item)


def fingerprints(folder: Path, blocks: list[Any]) -> dict[str, str]:
    """The SHA-256 of each file in these blocks, with the side files that give it meaning."""
    digests = {}
    for name in dict.fromkeys(named_paths(folder, blocks)):
        path = Path(name)
        try:
            for part in _parts(folder, path):
                if (folder / part).is_file():
                    part_name = name if part == path else part.as_posix()
                    digests[part_name] = sha256(folder / part)
        except OSError as error:
            raise unreadable(name, error) from None
    return digests


def changed_tiles(folder: Path, blocks: list[Any], then: Collection[str]) -> dict[str, str]:
    """The tiles that are `new` or `gone` since these blocks' patterns matched the names `then`."""
    changes: dict[str, str] = {}
    for source in file_sources(blocks).values():
        path = source.path if isinstance(source, LayerSource) else None
        for entry in filter(has_wildcards, [path] if isinstance(path, str) else path or []):
            changes |= {name: "new" for name in tile_names(folder, entry) if name not in then}
            matched = (name for name in then if could_match(name, entry))
            changes |= {name: "gone" for name in matched if not (folder / name).exists()}
    return changes


def _parts(folder: Path, path: Path) -> list[Path]:
    """The files that GDAL may read for `path`, whether or not they exist."""
    if (folder / path).is_dir():
        return [path / part.name for part in sorted((folder / path).iterdir())]
    parts = [path, *(path.with_name(path.name + suffix) for suffix in _APPENDED_SUFFIXES)]
    if path.suffix.lower() not in _TABLE_SUFFIXES:
        is_in_capitals = path.suffix.isupper()
        for suffix in _REPLACING_SUFFIXES:
            parts.append(path.with_suffix(suffix.upper() if is_in_capitals else suffix))
    if path.suffix.lower() == ".vrt" and (folder / path).is_file():
        text = (folder / path).read_text(encoding="utf-8", errors="replace")
        parts += [path.parent / html.unescape(source) for source in _VRT_SOURCE.findall(text)]
    return parts


def expanded(given: Path) -> list[Path]:
    """A pattern's matches, or else the path itself. Windows shells leave wildcards to programs."""
    if given.exists():
        return [given]
    return sorted(given.parent.glob(given.name or "*")) or [given]


def unreadable(name: str, error: OSError) -> InputError:
    """The error to raise when the system will not let the file `name` be read."""
    return InputError(
        f"{name} cannot be read ({error.strerror}); close any program that has it open"
    )


def rename(source: Path, target: Path) -> None:
    """Replace `target`, with retries: a virus scanner may hold a file for a moment."""
    for pause in _RETRY_PAUSES:
        with suppress(PermissionError):
            source.replace(target)
            return
        time.sleep(pause)
    source.replace(target)


def file_names(names: Iterable[str]) -> list[str]:
    """A distinct file or folder name for each of the names, valid on every operating system."""
    taken = set(_DEVICES)
    safe_names = (_UNSAFE_IN_A_FILE_NAME.sub("_", name[:_LONGEST_STEM]) for name in names)
    return [free_name(name, taken, "_") for name in safe_names]
