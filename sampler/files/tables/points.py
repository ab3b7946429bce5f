"""Tables of points: finding and reading their coordinates and names."""

import hashlib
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
from sampler.files.tables.table_files import HeaderTest, read_table
from sampler.files.vectors.vector_files import Features, is_vector_file, read_vector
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
        return [row for row, (name, line) in named if name == _name_by_line(line)]

    def keep(self, rows: Array) -> "PointTable":
        """Only the points in these rows, counted from 0."""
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


def placed_by_name(table: TextTable, source: Points) -> PointTable:
    """A table without coordinates, with made-up ones that only rows of one name share."""
    ids = _ids(table, source)
    keys = [fold(name) for name in ids]
    for row in PointTable(table, ids, np.empty((0, 2)), None).nameless_rows():
        keys[row] = f"{table.name} {row}"  # "row 2" of another table is no revisit
    x = [1000.0 * int(hashlib.sha256(key.encode()).hexdigest()[:10], 16) for key in keys]
    return PointTable(table, ids, np.column_stack([x, np.zeros(len(x))]), None)


def points_of(features: Features, source: Points) -> PointTable:
    """The features of a vector file that pass `where`. Each must be one point."""
    features = features.where(source.where)
    table = replace(features.table, decimal=source.decimal)
    bad_rows = np.flatnonzero(shapely.get_num_coordinates(features.shapes) != 1)
    if bad_rows.size:
        raise InputError(f"{table.at(bad_rows)}: not a single point; use centroids")
    xy = shapely.get_coordinates(features.shapes)
    return PointTable(table, _ids(table, source), xy, features.crs)


def read_rows(folder: Path, source: Points, is_header: HeaderTest | None = None) -> TextTable:
    """A delimited file or workbook, with any coordinates still unread.

    Its header is the first row that names coordinates, or else passes `is_header`.
    """
    # The CRS only chooses between two pairs of coordinates, and either pair shows the header.
    source = source.model_copy(update={"crs": None})

    def is_any_header(row: list[str]) -> bool:
        return has_coordinates(row, source) or (is_header is not None and is_header(row))

    table = read_table(
        folder / source.path,
        source.path,
        is_header=is_any_header,
        sheet=source.sheet,
        encoding=source.encoding,
    )
    table = _without_comments(replace(table, decimal=source.decimal or table.decimal))
    if table.units is None and (is_header or has_coordinates(table.header, source)):
        table = _with_units_row(table)
    table = _without_totals(table.where(source.where))
    if not table.rows:
        raise InputError(f"{table.name} has a header but no rows; add a row for each point")
    return table


def has_coordinates(header: list[str], source: Points) -> bool:
    """Whether these headings include a pair of coordinates."""
    return _coordinate_names(header, source) is not None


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


def _without_comments(table: TextTable) -> TextTable:
    """Without the rows that begin with #, COMMENT or the like, and have no number after that."""

    def is_comment(cells: list[str]) -> bool:
        first, *others = cells
        if not (first.startswith("#") or fold(first).rstrip(":") in _COMMENTS):
            return False
        return not any(parse_angle(text) or parse_number(text, ".") is not None for text in others)

    return table.keep(row for row, cells in enumerate(table.rows) if not is_comment(cells))


def _with_units_row(table: TextTable) -> TextTable:
    """A first row with no number and no position in it, but a unit, holds the columns' units."""
    if not table.rows:
        return table
    row = [text.strip("()[] ") for text in table.rows[0]]
    has_numbers = any(parse_number(text, ".") or parse_angle(text) for text in row)
    has_units = any(looks_like_a_unit(text) or _PLAIN_UNITS.fullmatch(text) for text in row)
    if has_numbers or not has_units:
        return table
    units = listing(dict.fromkeys(text for text in row if text and fold(text) != "units"))
    warn(f"{table.at([0])}: read as the columns' units ({units}).")
    return replace(table.keep(range(1, len(table.rows))), units=row)


def _without_totals(table: TextTable) -> TextTable:
    """A spreadsheet's closing row of means would pass for a sample in the middle of the area."""
    size = len(table.rows)
    closing_rows = range(max(size - _CLOSING_ROWS, 1), size)
    totals = [row for row in closing_rows if _is_total(table.rows[row])]
    if totals:
        warn(f"{table.at(totals)}: left out, as a summary of the rows above.")
    return table.keep(row for row in range(size) if row not in totals)


def _is_total(cells: list[str]) -> bool:
    first_text = next(filter(None, cells), "")
    return fold(first_text).rstrip(":") in _TOTALS


def _coordinate_names(header: list[str], source: Points) -> tuple[str, str] | None:
    """The headings of x and y. Of two pairs, the one that suits the stated CRS."""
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
    names = _coordinate_names(table.header, source)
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
    """Each row's name. One that has none is called after its line, as in `row 7`."""
    column = _id_column(table, source)
    texts = [""] * len(table.rows) if column is None else table.texts(column)
    return [str(text) or _name_by_line(line) for text, line in zip(texts, table.lines, strict=True)]


def _id_column(table: TextTable, source: Points) -> int | None:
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


def _name_by_line(line: int) -> str:
    return f"row {line}"
