"""The `path` of a raster layer: one file, a list of tiles, or a pattern that matches them."""

import glob
import re
from fnmatch import fnmatchcase
from pathlib import Path, PurePosixPath
from typing import TYPE_CHECKING, Annotated, Any

from pydantic import AfterValidator, BeforeValidator, Field, ValidationInfo

from sampler.spec.base import AnyPath, Model, existing_file, word_or

# Side files and documents, which lie among the data but hold none.
SIDE_SUFFIX = re.compile(
    r"(?i)\.(prj|dbf|shx|cpg|xml|tfw|tifw|wld|j2w|jgw|pgw|hdr|stx|ovr|aux|rrd|msk|qix|sbn|sbx|qml"
    r"|qmd|yaml|md|md5|pdf|docx|html)"
)
_OWN_FOLDERS = (".out", ".data")  # the endings of the folders that sampler writes


def has_wildcards(path: str) -> bool:
    """Whether a path has `*` or `?`. Brackets do not count, since real names often have them."""
    return "*" in path or "?" in path


def tile_names(folder: Path, path: str | list[str]) -> list[str]:
    """The files that a `path` stands for, each once. A pattern's matches are in order of name."""
    entries = [path] if isinstance(path, str) else path
    names = (name for entry in entries for name in _files_meant(folder, entry))
    return list(dict.fromkeys(names))


def could_match(name: str, pattern: str) -> bool:
    """Whether a file of this name, which need not exist, could be one of the pattern's tiles."""
    as_glob = _as_glob(PurePosixPath(pattern).as_posix().replace("**/", "*"))
    return fnmatchcase(name, as_glob) and not SIDE_SUFFIX.fullmatch(PurePosixPath(name).suffix)


def _files_meant(folder: Path, entry: str) -> list[str]:
    """The files that one entry names. An existing file's name is never read as a pattern."""
    if not has_wildcards(entry) or (folder / entry).exists():
        return [entry]
    parts = entry.split("/")
    pattern = "/".join(map(_as_glob, parts))
    matches = glob.glob(pattern, root_dir=folder, recursive=True)  # noqa: PTH207
    names = sorted(Path(match).as_posix() for match in matches)
    return [name for name in names if _may_be_a_tile(folder, name, parts)]


def _as_glob(part: str) -> str:
    """The pattern for `glob`: brackets are literal, and a part with wildcards ignores case."""
    escaped = part.replace("[", "[[]")
    if not has_wildcards(part):
        return escaped
    return re.sub("[A-Za-z]", lambda letter: f"[{letter[0].lower()}{letter[0].upper()}]", escaped)


def _may_be_a_tile(folder: Path, name: str, written_parts: list[str]) -> bool:
    path = PurePosixPath(name)
    found_folders = [part for part in path.parent.parts if part not in written_parts]
    is_an_output = any(part.endswith(_OWN_FOLDERS) for part in found_folders)
    return not is_an_output and not SIDE_SUFFIX.fullmatch(path.suffix) and (folder / name).is_file()


def _existing_tiles(path: str, info: ValidationInfo) -> str:
    folder: Path | None = (info.context or {}).get("folder")
    if folder is None or not has_wildcards(path):
        return existing_file(path, info)
    try:
        names = tile_names(folder, path)
    except OSError as error:
        raise ValueError(f'cannot reach "{path}" ({error.strerror}); check the path') from None
    if not names:
        raise ValueError(
            f'no raster matches "{path}"; paths are relative to the spec\'s folder, and side files '
            "such as .tfw do not count"
        )
    return path


def tiles_shorthand(model: type[Model]) -> BeforeValidator:
    """Let a bare path, or a bare list of paths, stand for `{path: …}`."""

    def expand(value: Any) -> Any:
        return {"path": value} if isinstance(value, str | list) else value

    return BeforeValidator(expand, json_schema_input_type=str | list[str] | model)


def _is_one_path(value: Any) -> bool:
    return not isinstance(value, list)


FileOrPattern = Annotated[AnyPath, AfterValidator(_existing_tiles)]

if TYPE_CHECKING:
    LayerPath = str | list[str]
else:
    LayerPath = word_or(
        FileOrPattern, Annotated[list[FileOrPattern], Field(min_length=1)], is_word=_is_one_path
    )
