"""The frames that layers are read onto: a north-up grid, patches of a grid, or listed points.

On every frame, a layer is one flat array, and a position is an index into it.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import scipy
import shapely
from pyproj import CRS
from rasterio import features
from rasterio.transform import Affine

from sampler.core.arrays import Array

# West, south, east and north.
Bounds = tuple[float, float, float, float]

EDGE_TOLERANCE = 1e-3  # of a cell: an edge this near a line of the grid lies on it
FAR_OFF = 1e30  # a finite stand-in for the coordinate of a point that could not be transformed
_OFF_GRID = -9  # a row or column from which `around` cannot reach the grid
_MOST_STEPS = 1e9  # rows or columns: so that an infinite coordinate still makes an integer
_REACH = 2  # cells: how far `around` looks


@dataclass(frozen=True)
class Grid:
    """A north-up grid of `dx` by `dy` cells. Positions run row by row from the north-west."""

    crs: CRS
    west: float
    north: float
    dx: float
    dy: float
    rows: int
    cols: int

    @property
    def size(self) -> int:
        """The number of positions."""
        return self.rows * self.cols

    @property
    def shape(self) -> tuple[int, int]:
        """The rows and columns, for reshaping a flat layer into an image."""
        return self.rows, self.cols

    @property
    def spacing(self) -> float:
        """The longer side of a cell."""
        return max(self.dx, self.dy)

    @property
    def transform(self) -> Affine:
        """The affine transform from (column, row) to (x, y), as rasterio takes it."""
        return Affine(self.dx, 0, self.west, 0, -self.dy, self.north)

    @property
    def bounds(self) -> Bounds:
        """The outer edges of the outermost cells."""
        south = self.north - self.rows * self.dy
        east = self.west + self.cols * self.dx
        return self.west, south, east, self.north

    def xy(self, positions: Array) -> Array:
        """The centres (n, 2) of the cells at these positions."""
        row, col = np.divmod(positions, self.cols)
        return np.column_stack(
            [self.west + (col + 0.5) * self.dx, self.north - (row + 0.5) * self.dy]
        )

    def row_col(self, xy: Array) -> tuple[Array, Array]:
        """The row and column that each point (n, 2) falls in, even beyond the edges."""
        steps = np.nan_to_num((xy - [self.west, self.north]) / [self.dx, -self.dy], nan=_OFF_GRID)
        col, row = np.floor(np.clip(steps, -_MOST_STEPS, _MOST_STEPS)).astype(np.int64).T
        return row, col

    def position(self, row: Array, col: Array) -> Array:
        """The position of each row and column, or −1 beyond the edges."""
        is_inside = (row >= 0) & (row < self.rows) & (col >= 0) & (col < self.cols)
        return np.where(is_inside, row * self.cols + col, -1)

    def locate(self, xy: Array) -> Array:
        """The position of the cell that holds each point, or −1."""
        return self.position(*self.row_col(xy))

    def around(self, xy: Array) -> Array:
        """The positions (n, 25) of each point's cell and those within two cells, nearest first.

        A cell beyond the edges is −1, and may come anywhere in the order.
        """
        side = 2 * _REACH + 1
        cells = side * side
        row, col = self.row_col(xy)
        down, right = np.divmod(np.arange(cells), side)
        near = self.position(row[:, None] + down - _REACH, col[:, None] + right - _REACH)
        distance = np.linalg.norm(self.xy(near.ravel()).reshape(-1, cells, 2) - xy[:, None], axis=2)
        distance[:, cells // 2] = -1  # the cell that holds the point comes first, even in a tie
        return np.take_along_axis(near, np.argsort(distance, axis=1, kind="stable"), axis=1)

    def part(self, row: int, col: int, rows: int, cols: int) -> "Grid":
        """A grid on the same lattice that starts at `row` and `col`. It may go beyond this one."""
        west = self.west + col * self.dx
        north = self.north - row * self.dy
        return replace(self, west=west, north=north, rows=rows, cols=cols)

    def covering(self, bounds: Bounds) -> "Grid":
        """The smallest grid on the same lattice that covers `bounds`."""
        west, south, east, north = bounds
        col = math.floor((west - self.west) / self.dx + EDGE_TOLERANCE)
        row = math.floor((self.north - north) / self.dy + EDGE_TOLERANCE)
        cols = math.ceil((east - self.west) / self.dx - EDGE_TOLERANCE) - col
        rows = math.ceil((self.north - south) / self.dy - EDGE_TOLERANCE) - row
        return self.part(row, col, max(rows, 1), max(cols, 1))

    def polygon_at(self, polygons: Any) -> Array:
        """For each position, the index of the last polygon that holds the cell's centre, or −1."""
        indexed = [(shape, index) for index, shape in enumerate(polygons) if not shape.is_empty]
        polygon_at = np.full(self.shape, -1, np.int32)
        if indexed:
            features.rasterize(indexed, out=polygon_at, transform=self.transform)
        return polygon_at.ravel()


@dataclass(frozen=True, eq=False)
class Scatter:
    """A list of `points` (n, 2) that serves in place of a grid. A position is a row of it."""

    crs: CRS
    points: Array

    # Two points closer than this many metres are one place.
    spacing = 0.5

    @property
    def size(self) -> int:
        """The number of positions: one for each point."""
        return len(self.points)

    @property
    def bounds(self) -> Bounds:
        """The box round the points, with enough margin never to be flat."""
        south_west = self.points.min(axis=0) - self.spacing
        north_east = self.points.max(axis=0) + self.spacing
        return (*south_west, *north_east)

    @cached_property
    def _tree(self) -> Any:
        return scipy.spatial.cKDTree(self.points)

    def xy(self, positions: Array) -> Array:
        """The points (n, 2) at these positions."""
        return self.points[positions]

    def locate(self, xy: Array) -> Array:
        """The position of the listed point nearest to each of `xy`; −1 if beyond `spacing`."""
        distance, nearest = self._tree.query(np.nan_to_num(xy, posinf=FAR_OFF, neginf=FAR_OFF))
        return np.where(distance <= self.spacing, nearest, -1)

    def around(self, xy: Array) -> Array:
        """The result of `locate` as a column (n, 1), since a listed point has no neighbours."""
        return self.locate(xy)[:, None]

    def polygon_at(self, polygons: Any) -> Array:
        """For each point, the index of the last polygon that holds or touches it, or −1."""
        point, polygon = shapely.STRtree(polygons).query(shapely.points(self.points), "intersects")
        polygon_at = np.full(self.size, -1, np.int32)
        np.maximum.at(polygon_at, point, polygon.astype(np.int32))
        return polygon_at


@dataclass(frozen=True, eq=False)
class Patchwork:
    """Some `patches` of the grid `whole`, one after another. They may overlap.

    It lets a farm's layers be read where its fields are, and not over all the ground between them.
    """

    whole: Grid
    patches: Sequence[Grid]

    @property
    def crs(self) -> CRS:
        """The CRS of the whole grid."""
        return self.whole.crs

    @property
    def spacing(self) -> float:
        """The longer side of a cell."""
        return self.whole.spacing

    @property
    def bounds(self) -> Bounds:
        """The bounds of the whole grid."""
        return self.whole.bounds

    @property
    def size(self) -> int:
        """The number of positions in all the patches."""
        return int(self._starts[-1])

    @cached_property
    def _starts(self) -> Array:
        return np.cumsum([0, *(patch.size for patch in self.patches)])

    @cached_property
    def _layouts(self) -> Array:
        """For each patch: its first row and column in the whole grid, and its width in cells."""
        corners = np.vstack([patch.xy(np.array([0])) for patch in self.patches])
        widths = [patch.cols for patch in self.patches]
        return np.array([*self.whole.row_col(corners), widths])

    @cached_property
    def _boxes(self) -> Any:
        return shapely.box(*np.transpose([patch.bounds for patch in self.patches]))

    def span(self, patch: int) -> slice:
        """The positions of the patch with this number."""
        return slice(int(self._starts[patch]), int(self._starts[patch + 1]))

    def in_whole(self, positions: Array) -> Array:
        """Where these positions lie in the whole grid."""
        patch = np.searchsorted(self._starts, positions, "right") - 1
        top, left, width = self._layouts[:, patch]
        row, col = np.divmod(positions - self._starts[patch], width)
        return self.whole.position(top + row, left + col)

    def xy(self, positions: Array) -> Array:
        """The centres (n, 2) of the cells at these positions."""
        return self.whole.xy(self.in_whole(positions))

    def locate(self, xy: Array) -> Array:
        """The position of a cell that holds each point, or −1."""
        return self.around(xy)[:, 0]

    def around(self, xy: Array) -> Array:
        """The positions near each point, as in `Grid.around`, from the patch that has most."""
        near = np.full((len(xy), (2 * _REACH + 1) ** 2), -1)
        points, patches = shapely.STRtree(self._boxes).query(shapely.points(xy), "intersects")
        for patch in np.unique(patches):
            rows = points[patches == patch]
            found = self.patches[patch].around(xy[rows])
            is_better = (found >= 0).sum(axis=1) > (near[rows] >= 0).sum(axis=1)
            near[rows[is_better]] = np.where(found >= 0, found + self._starts[patch], -1)[is_better]
        return near

    def polygon_at(self, polygons: Any) -> Array:
        """For each position, the index of the last polygon that holds the cell's centre, or −1."""
        polygon_at = np.full(self.size, -1, np.int32)
        tree = shapely.STRtree(polygons)
        for number, patch in enumerate(self.patches):
            near = np.sort(tree.query(self._boxes[number]))
            pieces = shapely.clip_by_rect(polygons[near], *patch.bounds)
            polygon_at[self.span(number)] = np.append(near, -1)[patch.polygon_at(pieces)]
        return polygon_at


Frame = Grid | Scatter | Patchwork


def within(frame: Frame, shapes: Any, distance: float) -> Array:
    """Which positions lie in the shapes, or no farther than `distance` from one."""
    if distance <= 0:
        polygons = shapes[shapely.get_dimensions(shapes) == 2]
        return frame.polygon_at(polygons) >= 0
    # A buffer only approximates its arcs, so positions within 3 % of its rim are measured exactly.
    is_near = frame.polygon_at(shapely.buffer(shapes, 0.97 * distance)) >= 0
    rim = np.flatnonzero(
        (frame.polygon_at(shapely.buffer(shapes, 1.03 * distance)) >= 0) & ~is_near
    )
    hits, _ = shapely.STRtree(shapes).query(shapely.points(frame.xy(rim)), "dwithin", distance)
    is_near[rim[hits]] = True
    return is_near


def nearest_usable(frame: Frame, usable: Array, xy: Array) -> Array:
    """The position of the nearest usable cell within two cells of each point, or −1."""
    near = frame.around(xy)
    is_usable = (near >= 0) & usable[near]
    first_usable = near[np.arange(len(near)), is_usable.argmax(axis=1)]
    return np.where(is_usable.any(axis=1), first_usable, -1)


def values_at(values: Array, positions: Array) -> Array:
    """The values at these positions; NaN at −1."""
    return np.where(positions >= 0, values[positions], np.float32(np.nan))
