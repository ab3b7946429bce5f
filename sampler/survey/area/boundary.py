"""The boundary: its polygons, and any of them that can get no site."""

import re
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
import shapely

from sampler.core.arrays import Array
from sampler.errors import InputError
from sampler.files.frames import Frame, Grid
from sampler.files.tables.table import TextTable, bare
from sampler.files.vectors.tracks import enclosed_by
from sampler.files.vectors.vector_files import VectorFeatures, read_vector
from sampler.measures import area
from sampler.messages import warn
from sampler.spec.inputs import Vector
from sampler.text import count, listing, percent
from sampler.units import M2_PER_HECTARE

# Shares of a polygon's area.
_WELL_COVERED = 0.9
_HARDLY_COVERED = 0.5
_NOTABLE_OVERLAP = 0.05

_EDGE_CELLS = 4  # how many cells a small polygon may lose to the way that its edges fall
_MOST_POLYGONS_LISTED = 20
_LONGEST_NAME = 40  # characters
# Patterns for the heading of a column that names the polygons, best first. The last matches any.
_NAME_HEADINGS = (
    "name",
    "fieldname",
    "field",
    "label",
    "parcel",
    "plot",
    "schlag",
    "nom",
    "id",
    "fieldid",
    ".*",
)


class CellCounts(NamedTuple):
    """Counts of a polygon's cells, each a subset of the one before.

    They are the cells that the covariates cover, those not excluded, and those open to sampling.
    """

    covered: int
    kept: int
    open: int


class PolygonProblem(NamedTuple):
    """Why a polygon is sampled poorly or not at all, worded to follow one name or several."""

    code: str
    of_one: str
    of_several: str
    key: str = ""


_WITHOUT_PLACES = PolygonProblem(
    "polygon-without-places",
    "can get no site, because no candidate point lies in it",
    "can get no site, because no candidate point lies in them",
)
_UNDER_A_CELL = PolygonProblem(
    "polygon-too-small",
    "can get no site, because it is smaller than a cell",
    "can get no site, because each is smaller than a cell",
    "area.resolution",
)
_NOT_COVERED = PolygonProblem(
    "polygon-not-covered",
    "can get no site, because the covariates do not cover it",
    "can get no site, because the covariates do not cover them",
)
_EXCLUDED = PolygonProblem(
    "polygon-excluded",
    "can get no site, because it is excluded from sampling",
    "can get no site, because they are excluded from sampling",
    "area.exclude",
)
_CLOSED = PolygonProblem(
    "polygon-closed",
    "can get no site, because it is closed to sampling",
    "can get no site, because they are closed to sampling",
    "access",
)
_UNDER_HALF_COVERED = PolygonProblem(
    "polygon-hardly-covered",
    "is less than half covered by the covariates",
    "are each less than half covered by the covariates",
)


def read_boundary(folder: Path, source: Vector) -> VectorFeatures:
    """Read a boundary as single-part polygons.

    If the file has no polygons, the boundary is the ground that its lines enclose, as with a GPS
    track.
    """
    features = read_vector(folder, source)
    # Split twice, since a collection may hold multipolygons.
    pieces, feature_of_piece = shapely.get_parts(features.shapes, return_index=True)
    parts, piece_of_part = shapely.get_parts(pieces, return_index=True)
    dimensions = shapely.get_dimensions(parts)
    is_polygon = dimensions == 2
    lines = parts[dimensions == 1]
    if is_polygon.any():
        if len(lines):
            ignored = count(len(lines), "line")
            warn(
                "boundary-lines-ignored",
                f"{source.path}: its polygons are the boundary, with {ignored} left out.",
            )
        table = features.table.keep(feature_of_piece[piece_of_part][is_polygon])
        return replace(features, shapes=parts[is_polygon], table=table)
    if not len(lines):
        raise InputError(f"{source.path} holds no polygons or closed lines; draw it as a polygon")
    polygons = enclosed_by(lines, features.crs, source.path)
    numbers = list(range(1, len(polygons) + 1))
    table = TextTable(source.path, header=[], rows=[[] for _ in numbers], lines=numbers)
    return replace(features, shapes=polygons, table=table)


def warn_of_unsampled_parts(
    boundary: VectorFeatures,
    frame: Frame,
    *,
    is_valid: Array,
    is_inside: Array,
    is_candidate: Array,
) -> None:
    """Name each polygon that can get no site, or that the covariates hardly cover.

    The masks are over the frame: where every layer has a value, what the exclusions leave, and
    where a site may go.
    """
    polygons = boundary.to(frame.crs).shapes
    polygon_at = frame.polygon_at(polygons)
    cell_area = frame.dx * frame.dy if isinstance(frame, Grid) else 0
    if cell_area:
        covered_area = np.count_nonzero((polygon_at >= 0) & is_valid) * cell_area
        share = covered_area / shapely.union_all(polygons).area
        if share < _WELL_COVERED:
            name = boundary.table.name
            warn(
                "boundary-partly-covered",
                f"The covariates cover only {percent(share)} of the boundary {name}.",
            )
    if len(polygons) == 1:
        return
    covered_cells, kept_cells, open_cells = _count_cells(
        polygons, frame, polygon_at, masks=[is_valid, is_valid & is_inside, is_candidate]
    )
    feature_of = np.array(boundary.table.lines)
    names_by_problem: dict[PolygonProblem, list[str]] = {}
    for polygon, area_m2 in enumerate(shapely.area(polygons)):
        is_sliver = area_m2 < cell_area
        if is_sliver and open_cells[feature_of == feature_of[polygon]].any():
            continue  # the feature that it is part of can get a site
        cells = CellCounts(covered_cells[polygon], kept_cells[polygon], open_cells[polygon])
        if problem := problem_of(cells, area_m2, cell_area):
            name = _polygon_name(boundary.table, polygon, area_m2)
            names_by_problem.setdefault(problem, []).append(name)
    warn_of_problems(boundary.table.name, names_by_problem)


def warn_of_problems(source: str, names_by_problem: dict[PolygonProblem, list[str]]) -> None:
    """Give one warning for each problem, which names the polygons of the file `source` with it."""
    for problem, names in names_by_problem.items():
        words = problem.of_one if len(names) == 1 else problem.of_several
        text = f"{source}: {listing(names, _MOST_POLYGONS_LISTED)} {words}."
        warn(problem.code, text, key=problem.key)


def problem_of(cells: CellCounts, area: float, cell_area: float) -> PolygonProblem | None:
    """What is wrong with a polygon, or None. Areas are m²; `cell_area` is 0 without a grid."""
    if not cells.covered:
        if not cell_area:
            return _WITHOUT_PLACES
        return _UNDER_A_CELL if area < cell_area else _NOT_COVERED
    if not cells.kept:
        return _EXCLUDED
    if not cells.open:
        return _CLOSED
    if 0 < (cells.covered + _EDGE_CELLS) * cell_area < _HARDLY_COVERED * area:
        return _UNDER_HALF_COVERED
    return None


def _count_cells(polygons: Array, frame: Frame, polygon_at: Array, masks: list[Array]) -> Array:
    """How many cells of each mask lie in each polygon (masks × polygons).

    Where polygons overlap, `polygon_at` has only the last, so an earlier one is counted on its own.
    """
    # Shifted by one, so that the −1 outside all polygons falls in a first bin, which is dropped.
    counts = np.array(
        [np.bincount(polygon_at[mask] + 1, minlength=len(polygons) + 1)[1:] for mask in masks]
    )
    for polygon in hidden_by_later_ones(polygons):
        is_in_polygon = frame.polygon_at(polygons[[polygon]]) >= 0
        counts[:, polygon] = [np.count_nonzero(is_in_polygon & mask) for mask in masks]
    return counts


def hidden_by_later_ones(polygons: Array) -> Array:
    """The numbers of the polygons that a later polygon covers a notable share of."""
    pairs = shapely.STRtree(polygons).query(polygons, "intersects")
    earlier, later = pairs[:, pairs[0] < pairs[1]]
    overlap = shapely.area(shapely.intersection(polygons[earlier], polygons[later]))
    return np.unique(earlier[overlap > _NOTABLE_OVERLAP * shapely.area(polygons[earlier])])


def _polygon_name(table: TextTable, row: int, area_m2: float) -> str:
    """A polygon's name and area, such as `"North field" (0.8 ha)` or `part of feature 3 (2 ha)`."""
    attribute = naming_attribute(table, row)
    feature_number = table.lines[row]
    name = f'"{attribute[:_LONGEST_NAME]}"' if attribute else f"feature {feature_number}"
    if table.lines.count(feature_number) > 1:
        name = f"part of {name}"
    return f"{name} ({area(area_m2 / M2_PER_HECTARE, 2)})"


def naming_attribute(table: TextTable, row: int) -> str:
    """The row's text in the column that is likeliest to be a name; empty if it has no text."""
    headings = [bare(heading) for heading in table.header]
    for pattern in _NAME_HEADINGS:
        for column, heading in enumerate(headings):
            if re.fullmatch(pattern, heading) and table.rows[row][column]:
                return table.rows[row][column]
    return ""
