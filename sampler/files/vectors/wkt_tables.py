"""Shapes that a table holds as well-known text (WKT), as QGIS, PostGIS and R export them."""

import csv
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from sampler.errors import InputError
from sampler.files.tables.numbers import MISSING
from sampler.files.tables.table import TextTable, bare
from sampler.files.tables.table_files import read_table
from sampler.messages import warn
from sampler.spec import limits
from sampler.spec.inputs import LayerSource, Vector
from sampler.text import listing

_WKT = re.compile(
    r"(?i)(SRID=\d+;)?\s*((MULTI)?(POINT|LINESTRING|POLYGON)|GEOMETRYCOLLECTION)\s*Z?M?\s*(\(|EMPTY)"
)
_SRID = re.compile(r"(?i)SRID=(\d+);")
_USUAL_HEADING = re.compile(r"(the)?geom(etry)?|.*wkt.*|shape")
_ROWS_SEARCHED = 200
_WORKBOOK_SUFFIXES = (".xlsx", ".xlsm", ".xls", ".ods")
_LONGEST_EXCEL_CELL = 32_767


@contextmanager
def long_cells() -> Iterator[None]:
    """Let a cell be as long as a table, since one outline may have thousands of vertices."""
    usual = csv.field_size_limit(limits.TABLE_BYTES)
    try:
        yield
    finally:
        csv.field_size_limit(usual)


def read_shape_table(folder: Path, source: Vector | LayerSource) -> TextTable:
    """A table that may hold shapes. A workbook's sheet is named by `sheet`, or else by `layer`."""
    name = str(source.path)
    sheet = source.layer if name.lower().endswith(_WORKBOOK_SUFFIXES) else None
    with long_cells():
        return read_table(
            folder / name,
            name,
            is_header=lambda row: any(_is_a_usual_heading(cell) for cell in row),
            sheet=getattr(source, "sheet", None) or sheet,
            encoding=getattr(source, "encoding", None),
        )


def _is_a_usual_heading(cell: str) -> bool:
    return len(cell.split()) < 3 and _USUAL_HEADING.fullmatch(bare(cell)) is not None


def wkt_columns(table: TextTable) -> list[int]:
    """The columns that hold WKT, whatever their headings."""
    head = table.rows[:_ROWS_SEARCHED]
    columns = range(len(table.header))
    return [column for column in columns if any(_WKT.match(row[column]) for row in head)]


def shapes_in(table: TextTable, source: Vector | LayerSource, folder: Path) -> tuple[Any, Any]:
    """A shape or None for each row, and the CRS that the file states or suggests, if any."""
    if any(_WKT.match(heading) for heading in table.header):
        raise InputError(f"{table.name} has no header; add a first row that says `WKT`")
    columns = wkt_columns(table)
    column = columns[0] if len(columns) == 1 else _main_column(table, columns)
    shapes = _parsed(table, column)
    crs = _stated_crs(table, column, folder / str(source.path))
    xy = shapely.get_coordinates(shapes)
    if crs is None and source.crs is None and len(xy) and (np.abs(xy) <= 180).all():
        warn(
            "degrees-assumed",
            f"{table.name} states no coordinate system, and its shapes are taken as longitude and "
            "latitude on WGS 84.",
            "If they are not, add `crs`.",
        )
        crs = "EPSG:4326"
    return shapes, crs


def _main_column(table: TextTable, columns: list[int]) -> int:
    """Choose among several WKT columns: the one headed WKT, else polygons, lines, then points."""
    ranks = {
        column: (bare(table.header[column]) == "wkt", _dimension(table, column))
        for column in columns
    }
    best = [column for column in columns if ranks[column] == max(ranks.values())]
    if len(best) > 1:
        headings = listing(f'"{table.header[column]}"' for column in best)
        raise InputError(
            f"{table.name} has shapes in several columns ({headings}); call the one to use WKT"
        )
    warn(
        "shape-column-chosen",
        f'{table.name} has shapes in several columns, of which "{table.header[best[0]]}" is used.',
        "To use another, call that one WKT.",
    )
    return best[0]


def _dimension(table: TextTable, column: int) -> int:
    return int(shapely.get_dimensions(_parsed(table, column)).max())


def _parsed(table: TextTable, column: int) -> Any:
    """Parse a column of WKT into shapes, closing any rings that were left open."""
    texts = table.texts(column)
    is_empty = np.array([text.casefold() in MISSING for text in texts])
    plain = np.array([_SRID.sub("", text) for text in texts], object)
    plain[is_empty] = None
    try:
        with np.errstate(all="ignore"):
            shapes = shapely.from_wkt(plain, on_invalid="fix")
    except NotImplementedError:
        raise InputError(f"{table.name} holds curves; export them as straight segments") from None
    bad_rows = np.flatnonzero(shapely.is_missing(shapes) & ~is_empty)
    if bad_rows.size:
        fix = "correct it, as in POLYGON ((0 0, 9 0, 9 9, 0 0))"
        if len(texts[bad_rows[0]]) == _LONGEST_EXCEL_CELL:
            fix = "a spreadsheet has cut it short, so export it again as GeoPackage or CSV"
        raise InputError(f"{table.at(bad_rows, column)}: not a shape in WKT; {fix}")
    return shapes


def _stated_crs(table: TextTable, column: int, path: Path) -> str | None:
    """The CRS from an `SRID=…;` prefix of the shapes, or else from a .prj file beside the table."""
    prefixes = filter(None, map(_SRID.match, table.texts(column)))
    codes = sorted({int(prefix[1]) for prefix in prefixes} - {0})  # 0 is PostGIS's "unknown"
    if len(codes) > 1:
        raise InputError(
            f"{table.name} has shapes in several CRSs (SRID {listing(codes)}); export them in one"
        )
    if codes:
        return f"EPSG:{codes[0]}"
    prj = path.with_suffix(".prj")
    return prj.read_text(encoding="utf-8", errors="replace") if prj.is_file() else None
