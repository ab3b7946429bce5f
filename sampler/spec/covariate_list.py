"""`covariates` as a list of files or columns, which is written out as a block of named layers."""

import re
from pathlib import Path, PurePosixPath
from typing import Any

from sampler.errors import Fault
from sampler.spec.document import SpecOrigin
from sampler.spec.tiles import has_wildcards

_LOOKS_LIKE_A_FILE = re.compile(r"(?i).*\.(tiff?|vrt|img|asc|nc|jp2|grd|sdat|bil|gpkg|shp|csv)")
_NAMING_KEYS = ("field", "column", "derive", "layer", "index", "source")
_NEEDS_A_NAME = (
    "has no name to go by; write `covariates` as a block, as in `{lidar: [west.tif, east.tif]}`"
)


def name_the_covariates(data: dict[str, Any], source: SpecOrigin) -> list[Fault]:
    """Turn a list of covariates in `data` into a block, and record each line in `source`."""
    written = data.get("covariates")
    entries = [written] if isinstance(written, str) else written
    if not isinstance(entries, list):
        return []
    area = data.get("area")
    has_columns = isinstance(area, dict) and bool(area.get("points"))
    named: dict[str, Any] = {}
    places = {}
    faults = []
    for number, entry in enumerate(entries):
        key = f"covariates.{number}"
        block = _as_a_block(entry, source.path.parent, has_columns)
        name = _name_of(block, source.path.parent)
        if not name:
            faults.append(Fault(_NEEDS_A_NAME, key))
        elif name in named:
            fix = "remove one, or write `covariates` as a block that names each"
            faults.append(Fault(f'two covariates would be called "{name}"; {fix}', key))
        else:
            named[name] = block
            for old_key, place in source.places.items():
                if old_key == key or old_key.startswith(f"{key}."):
                    places[f"covariates.{name}{old_key.removeprefix(key)}"] = place
    source.places = source.places | places
    data["covariates"] = named
    return faults


def _as_a_block(entry: Any, folder: Path, has_columns: bool) -> dict[str, Any]:
    """A list's entry as a block. With `area.points`, a word unlike a file name is a column."""
    if isinstance(entry, dict):
        return entry
    if entry is None or isinstance(entry, list):
        return {}
    word = str(entry)
    is_file = _LOOKS_LIKE_A_FILE.fullmatch(word) or ("." in word and _exists(folder, word))
    return {"column": word} if has_columns and not is_file else {"path": word}


def _name_of(block: dict[str, Any], folder: Path) -> str:
    """A covariate's name: what it reads or derives, or else its file's stem. Tiles get none."""
    for key in _NAMING_KEYS:
        if isinstance(block.get(key), str):
            return str(block[key]).strip()
    path = block.get("path")
    if not isinstance(path, str) or (has_wildcards(path) and not _exists(folder, path)):
        return ""
    stem = PurePosixPath(path.strip().replace("\\", "/")).stem
    name = stem.replace(".", "_")  # a dot would split the name in `--set`
    return f"{name}_{block['band']}" if block.get("band") else name


def _exists(folder: Path, name: str) -> bool:
    try:
        return (folder / name).exists()
    except OSError:  # such as a name that is too long
        return False
