"""For `init`: the place that each of the user's files takes in a starter spec."""

import json
import os
import re
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path

import numpy as np
import shapely
from rasterio.enums import ColorInterp
from rasterio.io import DatasetReader

from sampler import bundled
from sampler.errors import InputError
from sampler.files.rasters.band import Raster
from sampler.files.rasters.raster_files import open_raster, variables_in
from sampler.files.rasters.screening import ValueInspector
from sampler.files.tables.points import read_points
from sampler.files.tables.table import TextTable, bare
from sampler.files.tables.table_files import TABLE_SUFFIXES
from sampler.files.vectors.vector_files import VECTOR_SUFFIXES, read_vector
from sampler.spec.inputs import LayerSource, Points, Vector
from sampler.spec.tiles import SIDE_SUFFIX, tile_names
from sampler.text import free_name, listing

_BOUNDARY_NAME = re.compile("(?i)bound|area|field|farm|paddock")
_FIELD_HEADING = re.compile("(field|paddock|parcel)?(name)?")
_MOST_SAMPLES = 1000  # more points than this may well be a sensor's log
_MOST_TILES_LISTED = 4
_ANY_CRS = "EPSG:3857"  # so that a raster that states no CRS can be opened
_MOST_CELLS_READ = 25e6  # to see whether a raster holds classes


def quoted(text: str) -> str:
    """A name or a path for YAML, in quotes unless it is safe without them."""
    is_reserved = text.lower() in ("true", "false", "null")
    if not is_reserved and re.fullmatch(r"[^\W\d][\w./-]*|\.\./[\w./-]*", text):
        return text
    return json.dumps(text, ensure_ascii=False)


@dataclass
class StarterParts:
    """What the user's files give for each part of the starter in `folder`.

    `covariates`, `area`, `access` and `notes` are lines of YAML. `samples` are the quoted paths of
    tables, and `columns` their headings. With `splits_fields`, named polygons are each designed
    alone.
    """

    folder: Path
    splits_fields: bool
    covariates: list[str] = field(default_factory=list)
    area: list[str] = field(default_factory=list)
    samples: list[str] = field(default_factory=list)
    access: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    columns: list[str] = field(default_factory=list)
    names_taken: set[str] = field(default_factory=set)

    def add(self, file: Path) -> None:
        """Add a file to the part that its suffix suggests. An unknown suffix means a raster."""
        if not file.exists():
            raise InputError(f'--from: no file "{file}"; check its name')
        quoted_path = quoted(self._relative(file))
        suffix = file.suffix.lower()
        if suffix in TABLE_SUFFIXES and not _holds_outlines(file):
            self._add_table(file, quoted_path)
        elif suffix in VECTOR_SUFFIXES | TABLE_SUFFIXES:
            self._add_vector(file, quoted_path)
        elif may_be_a_raster(file):
            self._add_raster(file, quoted_path, file.stem)

    def add_tiles(self, tiles: list[Path]) -> None:
        """Add tiles as one layer: as a pattern if one matches just these files, or else a list."""
        names = [self._relative(tile) for tile in tiles]
        first = tiles[0]
        stems = [tile.stem for tile in tiles]
        prefix = os.path.commonprefix(stems).rstrip("0123456789")  # noqa: RUF071
        pattern = f"{prefix}*{first.suffix}"
        is_all = tile_names(first.parent, pattern) == sorted(tile.name for tile in tiles)
        quoted_path = f"[{', '.join(map(quoted, names))}]"
        if len(tiles) > _MOST_TILES_LISTED and is_all:
            quoted_path = quoted(f"{self._relative(first.parent)}/{pattern}".removeprefix("./"))
        stem = prefix if len(prefix) > 2 else first.resolve().parent.name
        self._add_raster(first, quoted_path, stem)
        self.covariates[-1] += f"  # {len(tiles):,} rasters that adjoin, so taken as tiles"

    def _relative(self, file: Path) -> str:
        try:
            return Path(os.path.relpath(file.resolve(), self.folder.resolve())).as_posix()
        except ValueError:  # on another Windows drive
            return file.resolve().as_posix()

    def _covariate_name(self, stem: str) -> str:
        """A name of letters, digits and underscores that no other covariate has."""
        name = re.sub(r"\W+", "_", stem).strip("_") or "layer"
        return quoted(free_name(name, self.names_taken, "_"))

    def _add_raster(self, file: Path, quoted_path: str, stem: str) -> None:
        variables = variables_in(file) or [None]  # most formats have no named variables
        for variable in variables:
            source = LayerSource(path=file.name, layer=variable, band=1, crs=_ANY_CRS)
            with open_raster(file.parent, source) as raster:
                self._add_bands(raster, variable or stem, quoted_path)

    def _add_bands(self, raster: Raster, stem: str, quoted_path: str) -> None:
        """Add a covariate for each band of a raster, except an alpha band."""
        dataset = raster.dataset
        grid = raster.native_grid()
        colours = enumerate(dataset.colorinterp, 1)
        bands = [band for band, colour in colours if colour != ColorInterp.alpha]
        comment = "" if dataset.crs else "  # states no CRS: write {path: …, crs: EPSG:…}"
        keys = f", layer: {quoted(raster.source.layer)}" if raster.source.layer else ""
        if len(bands) != 1:
            for band in bands:
                self._add_covariate(f"{stem}_{band}", quoted_path, f"{keys}, band: {band}", comment)
            return
        if grid and grid.size < _MOST_CELLS_READ and _looks_categorical(dataset):
            keys += ", kind: categorical"
            comment = comment or "  # few whole numbers, so taken as classes"
        self._add_covariate(stem, quoted_path, keys, comment)

    def _add_covariate(self, stem: str, quoted_path: str, keys: str, comment: str) -> None:
        """Add a covariate's line. `keys` are any that follow `path`, each after a comma."""
        value = f"{{path: {quoted_path}{keys}}}" if keys else quoted_path
        self.covariates.append(f"  {self._covariate_name(stem)}: {value}{comment}")

    def _add_vector(self, file: Path, quoted_path: str) -> None:
        """Add points as samples, and the first likely outline as the boundary; note any others."""
        features = read_vector(file.parent, Vector(path=file.name))
        dimension = shapely.get_dimensions(features.shapes).max()
        holds_points = dimension == 0
        holds_lines = dimension == 1
        is_one_polygon = not holds_lines and len(features.shapes) == 1
        if holds_points:
            self._add_points(features.table, quoted_path)
        elif not self.area and (is_one_polygon or _BOUNDARY_NAME.search(file.stem)):
            self._add_boundary(features.table, quoted_path)
        elif holds_lines:
            self.access.append(f"  # roads: {{path: {quoted_path}, max_distance: 500}}")
        else:
            self.notes.append(
                f"# {quoted_path} holds polygons. Use it as area.boundary, in area.exclude, or "
                f"as a\n# covariate: {{path: {quoted_path}, field: …, kind: categorical}}. "
                f"Its fields: {_one_line(features.table)}"
            )

    def _add_table(self, file: Path, quoted_path: str) -> None:
        """Add a table as samples, or add a note if it cannot be read without more keys."""
        try:
            points = read_points(file.parent, Points(path=file.name))
        except InputError as error:
            self.notes.append(f"# Not used yet: {' '.join(str(error).split())}")
            self.notes.append(f"# samples: {{path: {quoted_path}, x: …, y: …, crs: EPSG:…}}")
            return
        self._add_points(points.table, quoted_path)

    def _add_points(self, table: TextTable, quoted_path: str) -> None:
        """Add points as samples, or add a note if they are so many as to suggest a sensor's log."""
        if len(table.rows) <= _MOST_SAMPLES:
            self.samples.append(quoted_path)
            self.columns += table.header
            return
        self.notes.append(
            f"# Not used yet: {quoted_path} has {len(table.rows):,} points. If they are soil "
            "samples, name it under `samples`.\n# If it is a yield or sensor log, make it a "
            f"covariate: {{path: {quoted_path}, field: …}}. Its columns: {_one_line(table)}"
        )

    def _add_boundary(self, table: TextTable, quoted_path: str) -> None:
        """Add the boundary, and `fields` or a commented hint at it if its polygons have names."""
        self.area.append(f"  boundary: {quoted_path}")
        names = [name for name in table.header if name and _FIELD_HEADING.fullmatch(bare(name))]
        if names and len(table.rows) > 1:
            line = f"fields: {quoted(names[0])}  # to design each field on its own"
            self.area.append(f"  {line}" if self.splits_fields else f"  # {line}")

    def add_open_data(self) -> None:
        """Add public terrain, NDVI and land cover, and keep sites off water and buildings."""
        if not self.area:
            raise InputError(
                "--open-data needs a boundary; name a file of polygons, as in --from boundary.kml"
            )
        usual_names = ("elevation", "slope", "wetness", "ndvi", "cover")
        names = {name: self._covariate_name(name) for name in usual_names}
        last_year = date.today().year - 1
        template = (bundled.TEMPLATES / "starters" / "open-data.yaml").read_text(encoding="utf-8")
        filled = template.format(**names, first_year=last_year - 2, last_year=last_year)
        covariates, access = filled.split("\n\n")
        self.covariates.append(covariates)
        self.access.insert(0, access.rstrip())

    def access_block(self) -> str:
        """The `access` block, which is commented out if all its lines are."""
        if not self.access:
            return ""
        is_used = not all(line.lstrip().startswith("#") for line in self.access)
        return "\n".join(["", "access:" if is_used else "# access:", *self.access, ""])

    def samples_line(self) -> str:
        """The key `samples`, or a comment that shows its form."""
        if not self.samples:
            return "# samples: lab.csv"
        return f"samples: [{', '.join(self.samples)}]"

    def columns_comment(self) -> str:
        """The samples' headings, on one line even if a heading has several."""
        if not self.columns:
            return ""
        comment = f"  # columns: {listing(self.columns, 20)}"
        return " ".join(comment.splitlines())


def _holds_outlines(table: Path) -> bool:
    """Whether a table has polygons or lines as WKT, which can be read with no more keys."""
    try:
        features = read_vector(table.parent, Vector(path=table.name))
    except InputError:
        return False
    return bool(shapely.get_dimensions(features.shapes).max() > 0)


def may_be_a_raster(file: Path) -> bool:
    """Whether a file's suffix is not that of a table, a vector file or a sidecar file."""
    suffix = file.suffix.lower()
    return suffix not in TABLE_SUFFIXES | VECTOR_SUFFIXES and not SIDE_SUFFIX.fullmatch(suffix)


def _one_line(table: TextTable) -> str:
    return " ".join(table.headings.splitlines())


def _looks_categorical(dataset: DatasetReader) -> bool:
    values = dataset.read(1, masked=True).compressed()
    inspector = ValueInspector("", "continuous")
    inspector.see(values[~np.isnan(values)])
    return inspector.looks_categorical
