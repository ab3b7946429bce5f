"""Reads vector files as valid two-dimensional shapes with a known CRS."""

import glob
import re
import shutil
import tempfile
import warnings
import zipfile
from dataclasses import dataclass, replace
from pathlib import Path, PurePosixPath
from typing import Any

import numpy as np
import shapely
from pyproj import CRS

from sampler.errors import InputError
from sampler.files.coordinates.crs import crs_label, file_crs, reproject, same_crs, unwrapped
from sampler.files.coordinates.datums import warn_of_datum
from sampler.files.coordinates.fixes import null_fixes
from sampler.files.tables.seasons import MOST_SEASONS, may_hold_dates
from sampler.files.tables.table import TextTable, bare
from sampler.files.tables.table_files import TABLE_SUFFIXES
from sampler.files.tables.workbooks import cell_text
from sampler.files.vectors.wkt_tables import read_shape_table, shapes_in, wkt_columns
from sampler.messages import advise, warn
from sampler.spec import limits
from sampler.spec.inputs import LayerSource, Points, Vector
from sampler.text import GUESSED_ENCODINGS, count, encoding_of, listing, suggest

VECTOR_SUFFIXES = {".gpkg", ".shp", ".geojson", ".json", ".kml", ".kmz", ".zip", ".gpx", ".gml"}
VECTOR_SUFFIXES |= {".fgb", ".gdb", ".tab", ".mif", ".sqlite"}

_VALUES_GLANCED_AT = 1000
_STRETCHES_ACROSS = 50  # before a transform, edges are cut so that this many span all the shapes

# The layout of a shapefile's .dbf table.
_DBF_HEADER_LENGTH = slice(8, 10)
_DBF_CODE_PAGE = 29
_DBF_VAGUE_CODE_PAGES = (0, 0x57)  # none, and "ANSI", which is whatever the writer's system used
_DBF_BYTES_READ = 2_000_000


@dataclass(frozen=True)
class VectorFeatures:
    """An array of shapely shapes, and a row of attributes for each."""

    shapes: Any
    table: TextTable
    crs: CRS

    @property
    def bounds(self) -> Any:
        """West, south, east and north. For shapes across the antimeridian, east lies beyond 180."""
        xy = shapely.get_coordinates(self.shapes)
        if self.crs.is_geographic:
            xy = unwrapped(xy)
        return (*xy.min(axis=0), *xy.max(axis=0))

    def where(self, conditions: dict[str, list[str]]) -> "VectorFeatures":
        """The features whose attributes hold the allowed values."""
        table = self.table.where(conditions)
        is_kept = np.isin(self.table.lines, table.lines)
        return replace(self, shapes=self.shapes[is_kept], table=table)

    def to(self, crs: CRS) -> "VectorFeatures":
        """The features in another CRS. Any that cannot be transformed are an error."""
        if same_crs(self.crs, crs):
            return self
        # A long straight edge bends in another CRS, so it gets vertices along the way.
        west, south, east, north = self.bounds
        width = max(east - west, north - south, 1e-6)  # never 0, even for a single point
        shapes = shapely.segmentize(self.shapes, width / _STRETCHES_ACROSS)
        shapes = shapely.transform(shapes, lambda xy: reproject(xy, self.crs, crs))
        if not np.isfinite(shapely.get_coordinates(shapes)).all():
            raise InputError(f"{self.table.name} lies far from the area; check its `crs`")
        return replace(self, shapes=shapes, crs=crs)


def is_vector_file(path: str) -> bool:
    """Whether the path's suffix is that of a vector format that GDAL reads."""
    return Path(path).suffix.lower() in VECTOR_SUFFIXES


def read_vector(folder: Path, source: Vector | LayerSource) -> VectorFeatures:
    """A file's features, in the file's CRS. Empty ones are dropped and invalid ones repaired."""
    name = str(source.path)
    if Path(name).suffix.lower() not in TABLE_SUFFIXES:
        return _read_by_gdal(folder, source)
    table = read_shape_table(folder, source)
    if wkt_columns(table):
        return features_in(table, source, folder)
    try:  # GDAL knows a few more ways to put shapes in a table, such as hexadecimal WKB
        return _read_by_gdal(folder, source)
    except _NoShapes:
        raise InputError(
            f"{name} holds no shapes; give it a header and a column of WKT, such as POLYGON ((…)), "
            "or use a GeoPackage, shapefile, GeoJSON or KML file"
        ) from None


def features_in(table: TextTable, source: Vector | LayerSource, folder: Path) -> VectorFeatures:
    """The features of a table with a column of WKT, tidied as in `read_vector`."""
    shapes, crs = shapes_in(table, source, folder)
    return _tidied(shapes, table, crs, source)


def _read_by_gdal(folder: Path, source: Vector | LayerSource) -> VectorFeatures:
    name = str(source.path)
    layers = _read_layers(
        folder / name, name, source.layer, wants_points=isinstance(source, Points)
    )
    shapes = np.concatenate([layer.geometry.to_numpy() for layer in layers])
    needed = [str(source.field), *source.where] if isinstance(source, LayerSource) else None
    return _tidied(shapes, _attributes(layers, name, needed), layers[0].crs, source)


def _tidied(
    shapes: Any, table: TextTable, own_crs: Any, source: Vector | LayerSource
) -> VectorFeatures:
    name = str(source.path)
    has_shape = ~(shapely.is_missing(shapes) | shapely.is_empty(shapes))
    if not has_shape.any():
        raise _no_shapes(name)
    if not has_shape.all():
        warn(
            "empty-features-dropped",
            f"{table.at(np.flatnonzero(~has_shape))}: left out, for having no shape.",
        )
    shapes = _without_lost_fixes(shapely.force_2d(shapes[has_shape]), name)
    shapes = _repaired(shapes, name)
    crs = file_crs(name, own_crs, source.crs)
    features = VectorFeatures(shapes, table.keep(np.flatnonzero(has_shape)), crs)
    _, south, _, north = features.bounds
    if crs.is_geographic and max(abs(south), abs(north)) > 90:
        raise InputError(
            f"{name}: its coordinates are not longitude and latitude in that order, as "
            f"{crs_label(crs)} needs; swap them, or give the file's true `crs`"
        )
    warn_of_datum(name, crs, np.reshape(features.bounds, (2, 2)))
    return features


class _NoShapes(InputError):
    """GDAL cannot read a file, or finds no shapes in it."""


def _no_shapes(name: str) -> InputError:
    return _NoShapes(f"{name} holds no shapes; check the file, or its `layer`")


def _attributes(layers: list[Any], name: str, needed: list[str] | None) -> TextTable:
    """The rows of all these GeoDataFrames as text, under every column that any of them has.

    A yield log has dozens of long columns, so if some are `needed`, the only others that are
    kept are those that could tell its seasons apart.
    """
    all_columns = (
        column for layer in layers for column in layer.columns if column != layer.geometry.name
    )
    columns = list(dict.fromkeys(all_columns))
    if needed is not None:
        wanted = set(map(bare, needed))
        if wanted <= {bare(str(column)) for column in columns}:  # else a message will list them all
            columns = [
                column
                for column in columns
                if bare(str(column)) in wanted or _may_tell_seasons(layers[0].get(column))
            ]
    rows = []
    for layer in layers:
        for row in layer.reindex(columns=columns).to_numpy(dtype=object, na_value=None):
            rows.append([cell_text(value) for value in row])
    return TextTable(
        name=name,
        header=[str(column) for column in columns],
        rows=rows,
        lines=list(range(1, len(rows) + 1)),
        has_nulls=True,
    )


def _may_tell_seasons(column: Any) -> bool:
    """Whether a pandas column has a few different values, or dates."""
    if column is None:
        return False
    filled = column.dropna()
    some = filled.iloc[:: 1 + len(filled) // _VALUES_GLANCED_AT]
    texts = list(dict.fromkeys(map(cell_text, some)))
    return len(texts) > 1 and (len(texts) <= MOST_SEASONS or may_hold_dates(texts[1]))


def _read_layers(path: Path, name: str, layer: str | None, wants_points: bool) -> list[Any]:
    """A GeoDataFrame for each layer that the spec means, unless it is empty."""
    import pyogrio

    suffix = path.suffix.lower()
    try:
        with warnings.catch_warnings(), tempfile.TemporaryDirectory() as scratch:
            warnings.simplefilter("ignore")  # GDAL's remarks on M values, open rings and the like
            address = _address(path, name, layer, Path(scratch))
            listed = pyogrio.list_layers(address)
            spatial = [title for title, shape_type in listed if shape_type is not None]
            chosen = _choose_layers(
                spatial, suffix=suffix, name=name, layer=layer, wants_points=wants_points
            )
            encoding = _unstated_encoding(Path(address), name)
            layers = [
                pyogrio.read_dataframe(address, layer=title, on_invalid="fix", encoding=encoding)
                for title in chosen
            ]
    except (RuntimeError, OSError, ValueError, zipfile.BadZipFile, shapely.errors.ShapelyError):
        if suffix == ".shp":
            advice = "keep its .shx, .dbf and .prj beside it"
        else:
            advice = "save it as GeoPackage or GeoJSON"
        raise _NoShapes(f"{name} cannot be read as a vector file; {advice}") from None
    layers = [rows for rows in layers if len(rows)]
    if not layers:
        raise _no_shapes(name)
    return layers


def _unstated_encoding(path: Path, name: str) -> str | None:
    """The likeliest encoding of a shapefile that states none; None to leave it to GDAL.

    Without a .cpg file, GDAL would read the text as Latin-1 whatever it is.
    """
    dbf = path.with_suffix(".dbf")
    if path.suffix.lower() != ".shp" or path.with_suffix(".cpg").exists() or not dbf.exists():
        return None
    with dbf.open("rb") as file:
        raw = file.read(_DBF_BYTES_READ)
    records = raw[int.from_bytes(raw[_DBF_HEADER_LENGTH], "little") :]
    # Up to the last space, so that no character is cut in half.
    text = records.rpartition(b" ")[0].replace(b"\0", b" ")
    if text.isascii() or raw[_DBF_CODE_PAGE] not in _DBF_VAGUE_CODE_PAGES:
        return None
    encoding = encoding_of(text)
    if encoding in GUESSED_ENCODINGS:
        advise(
            "shapefile-encoding-guessed",
            f"{name} has no .cpg file, so its text is read as {GUESSED_ENCODINGS[encoding]}.",
        )
    return encoding


def _address(path: Path, name: str, layer: str | None, scratch: Path) -> str:
    """A path that pyogrio can open. Archives are unpacked into `scratch`."""
    if path.suffix.lower() in (".zip", ".kmz"):
        return str(_unpack(path, name, layer, scratch))
    looks_like_a_url = re.search("[!#?;]", str(path)) is not None
    if not looks_like_a_url or path.is_dir():
        return str(path)
    for part in path.parent.glob(f"{glob.escape(path.stem)}.*"):
        shutil.copyfile(part, scratch / f"copy{part.suffix}")
    return str(scratch / f"copy{path.suffix}")


def _unpack(path: Path, name: str, layer: str | None, scratch: Path) -> Path:
    """Write an archive's vector file and its side files into `scratch`, under a safe name."""
    with zipfile.ZipFile(path) as archive:
        entries = {PurePosixPath(entry.filename): entry for entry in archive.infolist()}
        chosen = _choose_member(list(entries), name, layer)
        safe_stem = re.sub(r"[^\w -]", "_", chosen.stem)
        for member, entry in entries.items():
            if member.with_suffix("") == chosen.with_suffix("") and member.suffix[1:].isalnum():
                if entry.file_size > limits.UNPACKED_BYTES:
                    most = limits.UNPACKED_BYTES // 10**6
                    raise InputError(f"{name} unpacks to over the limit of {most} MB; unzip it")
                (scratch / f"{safe_stem}{member.suffix}").write_bytes(archive.read(entry))
    return scratch / f"{safe_stem}{chosen.suffix}"


def _choose_member(members: list[PurePosixPath], name: str, layer: str | None) -> PurePosixPath:
    """The vector file in an archive that is named like `layer`, or else its only one."""
    vector_files = [
        member
        for member in members
        if member.suffix.lower() in VECTOR_SUFFIXES and "__MACOSX" not in member.parts
    ]
    named = [member for member in vector_files if member.stem == layer]
    candidates = named or vector_files
    if len(candidates) == 1:
        return candidates[0]
    if candidates:
        advice = f"choose one with `layer`: {listing(member.stem for member in candidates)}"
    else:
        advice = "unzip it"
    raise InputError(f"{name} holds {count(len(candidates), 'vector file')}; {advice}")


def _choose_layers(
    layers: list[str], suffix: str, name: str, layer: str | None, wants_points: bool
) -> list[str]:
    """The names of the layers to read. Only those of a GPX or KML file are read together."""
    if layer is not None:
        if layer not in layers:
            raise InputError(f'{name} has no layer "{layer}"; {suggest(layer, layers)}')
        return [layer]
    if suffix == ".gpx":
        return ["waypoints"] if wants_points else ["tracks", "routes"]
    if len(layers) > 1 and suffix not in (".kml", ".kmz"):  # a KML's layers are only its folders
        raise InputError(f"{name} has several layers ({listing(layers)}); choose one with `layer`")
    return layers


def _repaired(shapes: Any, name: str) -> Any:
    """The same array, with each invalid shape made valid."""
    if not np.isfinite(shapely.get_coordinates(shapes)).all():
        raise InputError(f"{name} holds coordinates that are not numbers; mend it in a GIS")
    is_invalid = ~shapely.is_valid(shapes)
    if is_invalid.any():
        shapes[is_invalid] = shapely.make_valid(shapes[is_invalid], method="structure")
        repaired = count(int(is_invalid.sum()), "shape")
        warn(
            "shapes-repaired",
            f"{name}: repaired {repaired} with self-intersecting or collapsed geometry.",
        )
    return shapes


def _without_lost_fixes(shapes: Any, name: str) -> Any:
    """The shapes without their vertices at 0, 0, which a GPS logs when it has lost its fix.

    Such a vertex would pull a track across half the world.
    """
    xy, shape_of_point = shapely.get_coordinates(shapes, return_index=True)
    is_vertex = shapely.get_dimensions(shapes)[shape_of_point] > 0
    is_lost = null_fixes(xy) & is_vertex
    if not is_lost.any():
        return shapes
    numbers = listing(np.flatnonzero(is_lost) + 1)
    warn(
        "lost-fix-vertices",
        f"{name}: point {numbers} is at 0, 0, which is a lost GPS fix, and is left out.",
    )
    # Each moves onto the good point before it in its shape, or else onto the first good one.
    for shape in np.unique(shape_of_point[is_lost]):
        good = np.flatnonzero((shape_of_point == shape) & ~is_lost)
        lost = np.flatnonzero((shape_of_point == shape) & is_lost)
        if len(good):
            previous = (np.searchsorted(good, lost) - 1).clip(0)
            xy[lost] = xy[good[previous]]
    return shapely.set_coordinates(shapes, xy)
