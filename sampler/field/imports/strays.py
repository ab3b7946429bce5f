"""Tells the stray files in a folder from files of visits that are damaged."""

import re
from pathlib import Path, PurePath

from sampler.field.imports.headings import is_a_forms_header

_HEAD_BYTES = 100_000
_SIGNS_OF_VISITS = ("<site_id", "<gpx", '"marks"')


def is_a_systems_file(inner: PurePath) -> bool:
    """Whether a file is hidden, or is the lock file that Office keeps beside an open document."""
    return any(part.startswith((".", "__MACOSX", "~$")) for part in inner.parts)


def may_hold_visits(path: Path) -> bool:
    """Whether the name or the start of a file that cannot be read suggests that it has visits."""
    if path.suffix.lower() == ".gpkg":
        return "visits" in path.name.lower()
    try:
        with path.open("rb") as file:
            head = file.read(_HEAD_BYTES).replace(b"\0", b"").decode("ascii", "ignore")
    except OSError:
        return True
    has_a_header = any(is_a_forms_header(re.split("[,;\t|]", line)) for line in head.splitlines())
    return has_a_header or any(sign in head for sign in _SIGNS_OF_VISITS)
