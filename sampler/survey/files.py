"""Plain files: finding those that a spec names, fingerprinting them, and renaming safely."""

import hashlib
import time
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

from pydantic import BaseModel

from sampler.errors import InputError

_SIDECARS = (".shx", ".dbf", ".prj", ".cpg", ".hdr", ".tfw")


def sha256(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def named_paths(value: Any) -> Iterator[str]:
    """Every `path` in a block of the spec."""
    if isinstance(value, BaseModel):
        value = dict(value)
    if isinstance(value, dict):
        if isinstance(value.get("path"), str):
            yield value["path"].replace("\\", "/")
        value = list(value.values())
    if isinstance(value, list):
        for item in value:
            yield from named_paths(item)


def fingerprints(folder: Path, blocks: list[Any]) -> dict[str, str]:
    """The SHA-256 of each file in these blocks, with the side files that give it meaning."""
    found = {}
    for name in dict.fromkeys(named_paths(blocks)):
        path = Path(name)
        if (folder / path).is_dir():
            parts = [path / part.name for part in sorted((folder / path).iterdir())]
        else:
            parts = [path, *(path.with_suffix(suffix) for suffix in _SIDECARS)]
        for part in parts:
            try:
                if (folder / part).is_file():
                    found[name if part == path else part.as_posix()] = sha256(folder / part)
            except OSError as error:
                raise unreadable(part.as_posix(), error) from None
    return found


def unreadable(name: str, error: OSError) -> InputError:
    return InputError(
        f"{name} cannot be read ({error.strerror}); close any program that has it open"
    )


def rename(source: Path, target: Path) -> None:
    """Replace `target`, with retries: a virus scanner may hold a file for a moment."""
    for pause in (0.02, 0.1, 0.3, 0.6):
        with suppress(PermissionError):
            source.replace(target)
            return
        time.sleep(pause)
    source.replace(target)
