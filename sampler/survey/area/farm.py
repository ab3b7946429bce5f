"""A farm: the boundary's polygons as named fields, each on its own patch of one grid."""

from collections import defaultdict
from dataclasses import dataclass
from typing import Any

import numpy as np
import shapely

from sampler.core.arrays import Array
from sampler.errors import InputError
from sampler.files.frames import Grid, Patchwork
from sampler.files.tables.table import label_key, without_zero_decimals
from sampler.files.vectors.vector_files import VectorFeatures
from sampler.measures import area
from sampler.messages import muted, warn
from sampler.survey.area.boundary import (
    CellCounts,
    hidden_by_later_ones,
    problem_of,
    warn_of_problems,
)
from sampler.survey.parts import Field
from sampler.text import listing
from sampler.units import M2_PER_HECTARE

_MARGIN = 3  # cells round a field, for the covariates of samples on its edge
_MOST_FIELDS_LISTED = 20


def named_shapes(boundary: VectorFeatures, attribute: str) -> dict[str, Any]:
    """Each field's polygons as one shape, in the order of the file. Names ignore case."""
    table = boundary.table
    column = table.column(attribute)
    names = table.texts(column)
    if nameless := [row for row, name in enumerate(names) if not name]:
        raise InputError(f"{table.at(nameless, column)}: the field has no name; give it one")
    rows_by_name = defaultdict(list)
    for row, name in enumerate(names):
        rows_by_name[label_key(name)].append(row)
    shapes = {}
    shared = []
    for rows in rows_by_name.values():
        name = without_zero_decimals(str(names[rows[0]]))
        shapes[name] = shapely.union_all(boundary.shapes[rows])
        if len({table.lines[row] for row in rows}) > 1:
            shared.append(f'"{name}"')
    if shared:
        warn(
            "namesake-fields-merged",
            f"{table.name}: several features are called {listing(shared, _MOST_FIELDS_LISTED)}, "
            "and are treated as one field.",
            "If they are separate fields, rename them.",
        )
    return shapes


def field_areas(boundary: VectorFeatures, attribute: str | None) -> Array:
    """The area of each field that `attribute` names. Without one, the boundary is a single field.

    Areas are in the square units of the boundary's CRS.
    """
    if not attribute:
        return np.array([shapely.area(boundary.shapes).sum()])
    with muted():  # `FarmLayout.of` gives any warning about the names
        return np.asarray(shapely.area(list(named_shapes(boundary, attribute).values())))


@dataclass(frozen=True)
class FarmLayout:
    """The fields of the file `source`, in the working CRS. Field i lies on patch i of the frame."""

    source: str
    names: list[str]
    shapes: Array
    frame: Patchwork

    @classmethod
    def of(cls, boundary: VectorFeatures, attribute: str, grid: Grid) -> "FarmLayout":
        """Lay out the boundary's fields, which are named by `attribute`, on patches of the grid.

        A field that lies off the grid gets a patch at the grid's edge, and has no cell in it.
        """
        by_name = named_shapes(boundary.to(grid.crs), attribute)
        shapes = np.array(list(by_name.values()), dtype=object)
        names = list(by_name)
        if covered := [f'"{names[field]}"' for field in hidden_by_later_ones(shapes)]:
            warn(
                "fields-overlap",
                f"{boundary.table.name}: a field that comes later in the file overlaps "
                f"{listing(covered)}. The ground that they share belongs to the later one.",
            )
        patches = [_patch(grid, shape) for shape in shapes]
        return cls(boundary.table.name, names, shapes, Patchwork(grid, patches))

    def in_own_field(self) -> Array:
        """Which positions lie in the field whose patch they are on."""
        sizes = [patch.size for patch in self.frame.patches]
        patch_of_position = np.repeat(np.arange(len(sizes), dtype=np.int32), sizes)
        return np.asarray(self.frame.polygon_at(self.shapes) == patch_of_position)

    def warn_of_unsampled(self, *, is_valid: Array, is_inside: Array, is_candidate: Array) -> None:
        """Name each field that can get no site, or that the covariates hardly cover.

        The masks are over the frame: where every layer has a value, what the exclusions leave of
        each field, and where a site may go.
        """
        is_covered = is_valid & self.in_own_field()
        cell_area = self.frame.whole.dx * self.frame.whole.dy
        names_by_problem = defaultdict(list)
        for number, (name, shape) in enumerate(zip(self.names, self.shapes, strict=True)):
            span = self.frame.span(number)
            masks = (is_covered[span], is_covered[span] & is_inside[span], is_candidate[span])
            counts = CellCounts(*(int(mask.sum()) for mask in masks))
            if problem := problem_of(counts, shape.area, cell_area):
                names_by_problem[problem].append(
                    f'"{name}" ({area(shape.area / M2_PER_HECTARE, 2)})'
                )
        warn_of_problems(self.source, names_by_problem)

    def fields(self, positions: Array, cost: Array | None) -> list[Field]:
        """The fields that have cells. `positions` has each cell's place in the frame."""
        order = np.argsort(positions, kind="stable").astype(np.int32)
        in_frame_order = positions[order]
        fields = []
        for number, patch in enumerate(self.frame.patches):
            span = self.frame.span(number)
            start, stop = np.searchsorted(
                in_frame_order, np.array([span.start, span.stop], positions.dtype)
            )
            if start < stop:
                own_cost = None if cost is None else cost[span]
                fields.append(
                    Field(
                        self.names[number], self.shapes[number], patch, order[start:stop], own_cost
                    )
                )
        return fields


def _patch(grid: Grid, shape: Any) -> Grid:
    """The part of the grid round a field."""
    west, south, east, north = shape.bounds
    rows, cols = grid.row_col(np.array([(west, north), (east, south)]))
    top, bottom = np.clip(rows + np.array([-_MARGIN, _MARGIN]), 0, grid.rows - 1).tolist()
    left, right = np.clip(cols + np.array([-_MARGIN, _MARGIN]), 0, grid.cols - 1).tolist()
    return grid.part(top, left, bottom - top + 1, right - left + 1)
