"""The data frames in R's .rds and .RData files, read without R. Nothing in a file is ever run."""

import bz2
import gzip
import io
import lzma
import warnings
from collections.abc import Callable, Iterator
from datetime import UTC, date, datetime, timedelta
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np

from sampler.errors import InputError
from sampler.files.tables.table import POINT_COLUMNS, TextTable
from sampler.files.tables.workbooks import cell_text
from sampler.messages import advise
from sampler.spec import limits
from sampler.text import listing, suggest

R_SUFFIXES = {".rds", ".rdata", ".rda"}
_OPENERS: dict[bytes, Callable[..., Any]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh": bz2.open,
    b"\xfd7zXZ": lzma.open,
}
_LATIN_1 = 4  # among the flags of a string
_NO_VALUE = ("NIL", "NILVALUE")

RObject = Any  # rdata's, which is imported only when such a file is read


def read_r_data(raw: bytes, name: str, wanted: str | None) -> TextTable:
    """Read the file's only data frame, or the `wanted` one. Rows count from 1, as in R.

    An sf object's points become the `POINT_COLUMNS`, and give the table its CRS.
    """
    from rdata.parser import parse_data

    try:
        with warnings.catch_warnings(action="ignore"):
            content = parse_data(_unpacked(raw, name)).object
        frames = {key: item for key, item in _objects(content) if "data.frame" in _classes(item)}
        title = _chosen(frames, name, wanted)
        return _as_table(frames[title], f'{name}, "{title}"' if len(frames) > 1 else name)
    except InputError:
        raise
    except Exception:  # the parser lets any error through
        raise InputError(
            f"{name} is damaged, or holds something that only R can read; save the data frame "
            "alone with saveRDS()"
        ) from None


def _unpacked(raw: bytes, name: str) -> bytes:
    for signature, opener in _OPENERS.items():
        if raw.startswith(signature):
            raw = opener(io.BytesIO(raw)).read(limits.UNPACKED_BYTES + 1)
    if len(raw) > limits.UNPACKED_BYTES:
        raise InputError(f"{name} is too large once unpacked; save the data frame alone")
    return raw


def _objects(content: RObject) -> Iterator[tuple[str, RObject]]:
    """The named objects of an .RData file or a plain list; or else the file's single object."""
    if content.info.type.name == "LIST":
        return _pairs(content)
    if content.info.type.name == "VEC" and not _classes(content):
        return zip(_strings(_attributes(content).get("names")), content.value, strict=False)
    return iter([("", content)])


def _chosen(frames: dict[str, RObject], name: str, wanted: str | None) -> str:
    if not frames:
        raise InputError(
            f"{name} holds no data frame; in R, convert with as.data.frame() or sf::st_as_sf(), "
            "and save that"
        )
    if wanted is not None and "" not in frames:
        if wanted not in frames:
            raise InputError(f'{name} has no data frame "{wanted}"; {suggest(wanted, frames)}')
        return wanted
    if len(frames) > 1:
        raise InputError(
            f"{name} has several data frames ({listing(frames)}); name one as its `sheet`"
        )
    return next(iter(frames))


def _as_table(frame: RObject, name: str) -> TextTable:
    attributes = _attributes(frame)
    columns: list[tuple[str, list[str]]] = []
    crs = None
    left_out = []
    factors = []
    for heading, column in zip(_strings(attributes["names"]), frame.value, strict=True):
        if "sfc" in _classes(column):
            crs, xy = _points(column, name)
            columns = [*zip(POINT_COLUMNS, xy, strict=True), *columns]
        elif (cells := _cells(column)) is None:
            left_out.append(heading)
        else:
            columns.append((heading, cells))
            if "factor" in _classes(column):
                factors.append(heading)
    if left_out:
        advise(
            "list-columns-ignored",
            f"{name}: these columns hold lists or matrices, and are left out: {listing(left_out)}.",
        )
    row_names = attributes.get("row.names")
    if row_names is not None and row_names.info.type.name == "STR":
        columns.append(("row.names", _strings(row_names)))
    rows = [list(row) for row in zip(*(cells for _, cells in columns), strict=True)]
    if len(rows) > limits.TABLE_ROWS:
        raise InputError(f"{name} has over {limits.TABLE_ROWS:,} rows; keep only what is needed")
    lines = [number for number, row in enumerate(rows, 1) if any(row)]
    return TextTable(
        name=name,
        header=[heading for heading, _ in columns],
        rows=[rows[line - 1] for line in lines],
        lines=lines,
        has_nulls=True,
        crs=crs,
        factors=tuple(factors),
    )


def _points(column: RObject, name: str) -> tuple[str | None, list[list[str]]]:
    """The CRS of sf's geometry column, and the points' x and y as two columns."""
    if "sfc_POINT" not in _classes(column):
        raise InputError(f"{name} holds lines or polygons; write them with sf::st_write() instead")
    _, wkt = _attributes(column)["crs"].value
    xy = [[cell_text(float(point.value[axis])) for point in column.value] for axis in (0, 1)]
    return _strings(wkt)[0] or None, xy


def _cells(column: RObject) -> list[str] | None:
    """A column's cells as text, empty for NA; None unless each row has one plain value."""
    kind = column.info.type.name
    attributes = _attributes(column)
    shape = attributes["dim"].value if "dim" in attributes else [1]
    if kind not in ("STR", "INT", "REAL", "LGL") or np.prod(shape[1:]) > 1:
        return None
    if kind == "STR":
        return _strings(column)
    classes = _classes(column)
    values = np.ma.asarray(column.value)
    if "integer64" in classes:  # of the package bit64, whose NA is the lowest number
        values = np.ma.masked_equal(values.data.astype(float).view(np.int64), -(2**63))
    as_text: Callable[[Any], str] = cell_text
    if "factor" in classes:
        as_text = ["", *_strings(attributes["levels"])].__getitem__
    elif "Date" in classes:
        as_text = _date
    elif "POSIXct" in classes:
        as_text = _clock_of([*_strings(attributes.get("tzone")), ""][0])
    elif kind == "LGL":
        as_text = {True: "TRUE", False: "FALSE"}.__getitem__
    return ["" if value is None or value != value else as_text(value) for value in values.tolist()]


def _date(days: float) -> str:
    return str(date(1970, 1, 1) + timedelta(days=days))


def _clock_of(zone: str) -> Callable[[float], str]:
    """A function that formats seconds since 1970 as R does: in `zone`, or else in local time."""
    time_zone = ZoneInfo(zone) if zone else None
    epoch = datetime(1970, 1, 1, tzinfo=UTC)

    def as_text(seconds: float) -> str:
        moment = (epoch + timedelta(seconds=seconds)).astimezone(time_zone)
        return cell_text(moment.replace(tzinfo=None))

    return as_text


def _pairs(pairs: RObject | None) -> Iterator[tuple[str, RObject]]:
    """The tags and items of a pairlist."""
    while pairs is not None and pairs.info.type.name not in _NO_VALUE:
        symbol = pairs.tag.referenced_object or pairs.tag
        item, pairs = pairs.value
        yield _text(symbol.value), item


def _attributes(item: RObject) -> dict[str, RObject]:
    return dict(_pairs(item.attributes))


def _classes(item: RObject) -> list[str]:
    return _strings(_attributes(item).get("class"))


def _strings(vector: RObject | None) -> list[str]:
    return [] if vector is None else [_text(string) for string in vector.value]


def _text(string: RObject) -> str:
    """Decode an R string. One with no encoding mark is UTF-8, or else Windows-1252.

    R before 4.2 wrote the latter on Windows.
    """
    raw = string.value or b""
    if not string.info.gp & _LATIN_1:
        try:
            return str(raw.decode().strip())
        except UnicodeError:
            pass
    return str(raw.decode("cp1252", errors="replace").strip())
