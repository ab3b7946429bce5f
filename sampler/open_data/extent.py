"""The ground that a layer is fetched for."""

import hashlib
from dataclasses import dataclass
from typing import Any

import numpy as np
import shapely
from pyproj import CRS

from sampler.core.arrays import Array
from sampler.errors import InputError
from sampler.files.coordinates.crs import WGS84, reproject, reproject_bounds
from sampler.files.frames import Bounds, Grid

METRES_IN_A_DEGREE = 111_320
BLOCK_SIDE = 1024  # cells that are fetched and held at once, along each side
_DECIMALS = 5  # of a degree, which is about a metre
_PROBES_ACROSS = 30


@dataclass(frozen=True, eq=False)
class FetchArea:
    """The ground to fetch a layer for, as the bounding `boxes` (n × 4) of the area's parts.

    The boxes are in degrees, and their longitudes run on past 180 if need be.

    `spacing` is the size in metres of the cells that the layer will be read onto. `outline` is a
    digest of the parts' shapes.
    """

    boxes: Array
    spacing: float
    outline: str

    @classmethod
    def of(cls, shapes: Any, crs: CRS, spacing: float) -> "FetchArea":
        """The extent of polygons or points that are in the working CRS."""
        boxes = np.array([reproject_bounds(box, crs, WGS84) for box in shapely.bounds(shapes)])
        if not np.isfinite(boxes).all():
            raise InputError("the area is too wide to fetch anything for; give a smaller boundary")
        boxes[boxes[:, 2] < boxes[:, 0], 2] += 360
        if np.ptp(boxes[:, 0]) > 180:  # the parts lie on both sides of the antimeridian
            boxes[boxes[:, 0] < 0] += (360, 0, 360, 0)
        corners = reproject(shapely.get_coordinates(shapes), crs, WGS84)
        rounded_corners = np.rint(corners * 10**_DECIMALS).astype("<i8")
        outline = hashlib.sha256(np.unique(rounded_corners, axis=0).tobytes()).hexdigest()[:16]
        return cls(boxes.round(_DECIMALS), spacing, outline)

    @property
    def bounds(self) -> Bounds:
        """The box round all the parts."""
        return (*self.boxes[:, :2].min(axis=0), *self.boxes[:, 2:].max(axis=0))

    @property
    def km2(self) -> float:
        """The approximate area of the boxes in km², with any overlap counted once."""
        _, south, _, north = self.bounds
        square_degrees = shapely.union_all(shapely.box(*self.boxes.T)).area
        narrowing = np.cos(np.radians((south + north) / 2))
        return float(square_degrees * narrowing * (METRES_IN_A_DEGREE / 1000) ** 2)

    def widened(self, metres: float) -> "FetchArea":
        """The extent with a margin of this many metres on every side."""
        latitudes = np.abs(self.boxes[:, [1, 3]]).max(axis=1).clip(max=89)
        up = np.full(len(self.boxes), metres / METRES_IN_A_DEGREE)
        across = up / np.cos(np.radians(latitudes))
        boxes = self.boxes + np.column_stack([-across, -up, across, up])
        boxes[:, [1, 3]] = boxes[:, [1, 3]].clip(-90, 90)
        return FetchArea(boxes, self.spacing, self.outline)

    def lies_within(self, boxes: Array) -> bool:
        """Whether the given boxes cover the whole extent, apart from rounding error."""
        return bool(are_in_boxes(self.probes(), boxes).all())

    def probes(self) -> Array:
        """Places (n × 2, in degrees) spread over all the boxes, with their corners."""
        across = max(2, round(_PROBES_ACROSS / np.sqrt(len(self.boxes))))
        steps = np.linspace(0, 1, across)
        shares = np.stack(np.meshgrid(steps, steps), axis=-1).reshape(-1, 2)
        south_west = self.boxes[:, None, :2]
        places = south_west + shares * (self.boxes[:, None, 2:] - south_west)
        return np.asarray(places.reshape(-1, 2))

    def boxes_in(self, crs: CRS) -> Array:
        """The bounding box of each of the extent's boxes in another CRS."""
        return np.array([reproject_bounds(box, WGS84, crs) for box in self.boxes])

    def blocks_of(self, grid: Grid) -> list[Grid]:
        """The blocks of a grid that touch a box. Those between far-apart fields are omitted."""
        corners: set[tuple[int, int]] = set()
        for west, south, east, north in self.boxes_in(grid.crs):
            rows, cols = grid.row_col(np.array([(west, north), (east, south)]))
            top, bottom = rows.clip(0, grid.rows - 1) // BLOCK_SIDE
            left, right = cols.clip(0, grid.cols - 1) // BLOCK_SIDE
            corners |= {
                (row * BLOCK_SIDE, col * BLOCK_SIDE)
                for row in range(top, bottom + 1)
                for col in range(left, right + 1)
            }
        return [
            grid.part(row, col, min(BLOCK_SIDE, grid.rows - row), min(BLOCK_SIDE, grid.cols - col))
            for row, col in sorted(corners)
        ]


def are_in_boxes(places: Array, boxes: Array) -> Array:
    """Which places (n × 2) lie in any of an extent's boxes, but for rounding."""
    slack = 2 * 10.0**-_DECIMALS
    covered = shapely.union_all(shapely.box(*(boxes + slack * np.array([-1, -1, 1, 1])).T))
    return are_in(places, covered)


def are_in(places: Array, shape: Any) -> Array:
    """Which places (n × 2) lie in a shape, in degrees on either side of the antimeridian."""
    longitudes, latitudes = places.T
    on_each_side = [
        shapely.intersects_xy(shape, longitudes + shift, latitudes) for shift in (-360, 0, 360)
    ]
    return np.asarray(np.any(on_each_side, axis=0))
