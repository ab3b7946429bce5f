"""Tables of points: finding and reading their coordinates and names."""

import re
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NoReturn

import numpy as np
import shapely
from pyproj import CRS

from sampler.core.arrays import Array
from sampler.errors import InputError
from sampler.files.coordinates.crs import WGS84, stated_crs
from sampler.files.tables.numbers import MISSING, parse_angle, parse_number
from sampler.files.tables.table import POINT_COLUMNS, TextTable, bare
from sampler.files.tables.table_files import read_table
from sampler.files.vectors.vector_files import VectorFeatures, is_vector_file, read_vector
from sampler.messages import muted, warn
from sampler.spec.inputs import Points
from sampler.text import fold, listing
from sampler.units import looks_like_a_unit

# The headings of x and y as `bare` leaves them, in order of preference.
_DEGREE_PAIRS = [
    ("lon", "lat"),
    ("longitude", "latitude"),
    ("long", "lat"),
    ("lng", "lat"),
    ("decimallongitude", "decimallatitude"),
    ("londd", "latdd"),
    ("longdd", "latdd"),
    ("longitudedd", "latitudedd"),
    ("gpslon", "gpslat"),
    ("gpslongitude", "gpslatitude"),
    ("经度", "纬度"),
]
_PLANAR_PAIRS = [
    ("x", "y"),
    ("easting", "northing"),
    ("east", "north"),
    ("pointx", "pointy"),
    ("xcoord", "ycoord"),
    ("coordsx1", "coordsx2"),
    ("utmx", "utmy"),
    ("utme", "utmn"),
]
_LONGITUDE_HEADINGS = {lon for lon, _ in _DEGREE_PAIRS}

_ID_HEADINGS = ("site_id", "id", "sample_id", "sample", "site", "point_id", "plot", "name", "编号")
_ID_LIKE_HEADING = re.compile(r"id[0-9]+|(plot|core|field)id")  # such as ID2 or plot_id

_COMMENTS = ("comment", "comments", "note", "notes", "remark", "remarks")
_TOTALS = ("total", "sum", "mean", "average", "summe", "mittelwert", "moyenne", "合计", "平均")
_CLOSING_ROWS = 4  # how many rows at the foot of a table may be totals
# What a row of units may hold besides the units of lab results.
_PLAIN_UNITS = re.compile(r"(?i)°.*|.*deg.*|dd|wgs ?84|met(er|re)s|ph( units?)?|units?|s\.?u\.?")


@dataclass(frozen=True)
class PointTable:
    """A table, with a name and a position (n, 2) for each row.

    `crs` is None when neither the file nor the spec states one, and nothing points to degrees.
    """

    table: TextTable
    ids: list[str]
    xy: Array
    crs: CRS | None

    def nameless_rows(self) -> list[int]:
        """The rows that have no id in the file, and so are called after their lines."""
        named = enumerate(zip(self.ids, self.table.lines, strict=True))
        return [row for row, (name, line) in named if name == name_by_line(line)]

    def keep(self, rows: Array) -> "PointTable":
        """A copy with only the points in these rows, counted from 0."""
        ids = [self.ids[row] for row in rows]
        return replace(self, table=self.table.keep(rows), ids=ids, xy=self.xy[rows])


def read_points(folder: Path, source: Points, allows_gaps: bool = False) -> PointTable:
    """The points of a table or vector file that pass `where`, with their coordinates as written.

    A row without coordinates is an error, unless it `allows_gaps`: then they are NaN.
    """
    if is_vector_file(source.path):
        return points_of(read_vector(folder, source), source)
    return with_coordinates(read_rows(folder, source), source, allows_gaps)


def with_coordinates(table: TextTable, source: Points, allows_gaps: bool = False) -> PointTable:
    """A table that has been read, with the names and coordinates in its columns."""
    if table.crs and not (source.crs or source.x or source.y):
        source = source.model_copy(update={"crs": table.crs})
    xy, crs = _coordinates(table, source, allows_gaps)
    return PointTable(table, _ids(table, source), xy, crs)


def points_of(features: VectorFeatures, source: Points) -> PointTable:
    """The features of a vector file that pass `where`. Each must be one point."""
    features = features.where(source.where)
    table = replace(features.table, decimal=source.decimal)
    bad_rows = np.flatnonzero(shapely.get_num_coordinates(features.shapes) != 1)
    if bad_rows.size:
        raise InputError(f"{table.at(bad_rows)}: not a single point; use centroids")
    xy = shapely.get_coordinates(features.shapes)
    return PointTable(table, _ids(table, source), xy, features.crs)


def read_rows(folder: Path, source: Points) -> TextTable:
    """A delimited file or workbook, whose header is the first row that names coordinates."""
    table = read_table(
        folder / source.path,
        source.path,
        is_header=lambda row: has_coordinates(row, source),
        sheet=source.sheet,
        encoding=source.encoding,
    )
    table = without_comments(replace(table, decimal=source.decimal or table.decimal))
    if has_coordinates(table.header, source):
        table = with_units_row(table)
    return require_rows(without_totals(table.where(source.where)))


def require_rows(table: TextTable) -> TextTable:
    """The same table. Raises `InputError` if it has no rows."""
    if not table.rows:
        raise InputError(f"{table.name} has a header but no rows; add a row for each point")
    return table


def has_coordinates(header: list[str], source: Points) -> bool:
    """Whether these headings include a pair of coordinates."""
    # The CRS only chooses between two pairs of coordinates, and either pair will do.
    return coordinate_names(header, source.model_copy(update={"crs": None})) is not None


def is_coordinate_heading(heading: str) -> bool:
    """Whether this is a usual heading for an x or a y coordinate."""
    return any(bare(heading) in pair for pair in _DEGREE_PAIRS + _PLANAR_PAIRS)


def planar_pair(table: TextTable) -> Array | None:
    """The eastings and northings of a table that has longitudes and latitudes too, if readable."""
    column_of = {bare(heading): column for column, heading in enumerate(table.header)}
    if not any(lon in column_of and lat in column_of for lon, lat in _DEGREE_PAIRS):
        return None
    for x, y in _PLANAR_PAIRS:
        if x in column_of and y in column_of:
            with suppress(InputError), muted():
                return np.column_stack([table.numbers(column_of[x]), table.numbers(column_of[y])])
    return None


def without_comments(table: TextTable) -> TextTable:
    """The table without rows that begin with #, COMMENT or the like and hold no number."""

    openings = {
        text
        for text in (table.distinct(0) if table.header else ())
        if text.startswith("#") or fold(text).rstrip(":") in _COMMENTS
    }
    comments = [
        row
        for row, cells in enumerate(table.rows if openings else ())
        if cells[0] in openings and not _has_numbers(cells[1:])
    ]
    return table.without(comments, "a comment", holds_results=False)


def _has_numbers(cells: list[str]) -> bool:
    return any(parse_angle(text) or parse_number(text, ".") is not None for text in cells)


def with_units_row(table: TextTable) -> TextTable:
    """The table with its first row taken as `units`, if it holds a unit and no number or angle.

    A unit that the next row has too is no such evidence, since it belongs to a column of units.
    """
    if not table.rows or table.units is not None:
        return table
    row = [text.strip("()[] ") for text in table.rows[0]]
    below = table.rows[1] if len(table.rows) > 1 else [""] * len(row)
    has_numbers = any(parse_number(text, ".") or parse_angle(text) for text in row)
    pairs = zip(row, below, strict=True)
    has_units = any(_is_a_unit(text) and not _is_a_unit(under) for text, under in pairs)
    if has_numbers or not has_units:
        return table
    units = listing(dict.fromkeys(text for text in row if text and fold(text) != "units"))
    warn("units-row-read", f"{table.at([0])}: read as the columns' units ({units}).")
    return replace(table.without([0], "the columns' units", holds_results=False), units=row)


def _is_a_unit(text: str) -> bool:
    return looks_like_a_unit(text) or bool(_PLAIN_UNITS.fullmatch(text))


def without_totals(table: TextTable) -> TextTable:
    """The table without any closing rows of totals or means.

    A row of means would otherwise pass for a sample in the middle of the area.
    """
    size = len(table.rows)
    closing_rows = range(max(size - _CLOSING_ROWS, 1), size)
    totals = [row for row in closing_rows if _is_total(table.rows[row])]
    if totals:
        warn(
            "summary-rows-dropped", f"{table.at(totals)}: left out, as a summary of the rows above."
        )
    return table.without(totals, "a summary of other rows")


def _is_total(cells: list[str]) -> bool:
    first_text = next(filter(None, cells), "")
    return fold(first_text).rstrip(":") in _TOTALS


def coordinate_names(header: list[str], source: Points) -> tuple[str, str] | None:
    """The headings of x and y. If there are two pairs, the pair that suits the stated CRS."""
    if POINT_COLUMNS[0] in header and not (source.x or source.y):
        return POINT_COLUMNS
    # Reversed, so that the first of two like headings is the one kept.
    heading_of = {bare(heading): heading for heading in reversed(header)}
    if source.crs and not stated_crs(source.crs).is_geographic:
        pairs = _PLANAR_PAIRS + _DEGREE_PAIRS
    else:
        pairs = _DEGREE_PAIRS + _PLANAR_PAIRS
    present = set(map(fold, header)) | heading_of.keys()
    for x, y in pairs:
        x_name = source.x or heading_of.get(x)
        y_name = source.y or heading_of.get(y)
        if x_name and y_name and fold(x_name) in present and fold(y_name) in present:
            return x_name, y_name
    return None


def _coordinates(table: TextTable, source: Points, allows_gaps: bool) -> tuple[Array, CRS | None]:
    """The positions (n, 2), and their CRS: the stated one, else WGS 84 if they look like it."""
    names = coordinate_names(table.header, source)
    if names is None:
        _refuse_for_no_coordinates(table, source)
    x_name, y_name = names
    x_column = table.column(x_name)
    y_column = table.column(y_name)
    if x_column == y_column:
        raise InputError(f"{table.name}: `x` and `y` name the same column; correct one")
    x = _axis(table, x_column, ("E", "W"), allows_gaps)
    y = _axis(table, y_column, ("N", "S"), allows_gaps)
    xy = np.column_stack([x, y])
    if source.crs:
        return xy, stated_crs(source.crs)
    if not (np.abs(xy) > 180).any() or bare(x_name) in _LONGITUDE_HEADINGS:
        return xy, WGS84
    return xy, None


def _refuse_for_no_coordinates(table: TextTable, source: Points) -> NoReturn:
    for stated_name in filter(None, (source.x, source.y)):
        table.column(stated_name)  # raises, with a suggestion, if this name is the one at fault
    raise InputError(
        f"{table.name}: no coordinate columns among {table.headings}; name them with `x` and `y`"
    )


def _axis(table: TextTable, column: int, hemispheres: tuple[str, str], allows_gaps: bool) -> Array:
    """One coordinate of every row, from a number or from an angle in one of the `hemispheres`."""
    texts = table.texts(column)
    empty_rows = [row for row, text in enumerate(texts) if text.casefold() in MISSING]
    if empty_rows and not allows_gaps:
        raise InputError(
            f"{table.at(empty_rows, column)}: no coordinate; fill it in, or delete the row"
        )
    parse = table.number_parser(column, texts)
    values = [parse(text) for text in texts]
    for row in empty_rows:
        values[row] = np.nan
    for row, text in enumerate(texts):
        if values[row] is None and (angle := parse_angle(text)):
            degrees, hemisphere = angle
            if hemisphere and hemisphere not in hemispheres:
                raise InputError(f"{table.at([row], column)}: longitude and latitude are swapped")
            values[row] = degrees
    bad_rows = [row for row, value in enumerate(values) if value is None]
    if bad_rows:
        raise InputError(
            f"{table.at(bad_rows, column)}: not a coordinate; write a number or degrees, minutes "
            "and seconds, or delete the row"
        )
    return np.array(values, dtype=float)


def _ids(table: TextTable, source: Points) -> list[str]:
    """The name of each row. A row without a name is called after its line, as in `row 7`."""
    column = id_column(table, source)
    texts = [""] * len(table.rows) if column is None else table.texts(column)
    return [str(text) or name_by_line(line) for text, line in zip(texts, table.lines, strict=True)]


def id_column(table: TextTable, source: Points) -> int | None:
    """The column that the spec names, else one with a usual heading for names."""
    if source.id:
        return table.column(source.id)
    for name in _ID_HEADINGS:
        if (column := table.find(name)) is not None:
            return column
    for column, heading in enumerate(table.header):
        if _ID_LIKE_HEADING.fullmatch(bare(heading)):
            return column
    return None


def name_by_line(line: int) -> str:
    """What a row without a name is called."""
    return f"row {line}"
