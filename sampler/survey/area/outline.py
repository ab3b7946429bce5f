"""The shapes that say where a site may go, for points that are not the centre of a cell."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import shapely

from sampler.core.arrays import Array

_ON_THE_LINE = 0.05  # metres: a point on a boundary may be rounded to either side of it


class DistanceBand(NamedTuple):
    """The ground from `nearest` to `farthest` metres from the shapes of the file `name`."""

    name: str
    shapes: Array
    nearest: float
    farthest: float


@dataclass(frozen=True)
class Outline:
    """The boundary, the exclusions and the band along the roads, all in the working CRS.

    No site may lie within `headland` metres of the boundary's edge.
    """

    boundary: Array | None = None
    exclusions: Sequence[DistanceBand] = ()
    roads: DistanceBand | None = None
    headland: float = 0

    @property
    def shape(self) -> Any:
        """The boundary as one shape, or None if there is none."""
        return None if self.boundary is None else shapely.union_all(self.boundary)

    def without_exclusions(self, shape: Any) -> Any:
        """What is left of a shape outside the exclusions and their buffers."""
        for exclusion in self.exclusions:
            near = exclusion.shapes[shapely.dwithin(exclusion.shapes, shape, exclusion.farthest)]
            shape = shape.difference(shapely.union_all(shapely.buffer(near, exclusion.farthest)))
        return shape

    def rules_out(self, xy: Array) -> dict[str, Array]:
        """Which points (points × 2) break each rule, keyed by a phrase for the breach."""
        breaches = {}
        if self.boundary is not None:
            breaches["outside the boundary"] = _distance(xy, self.boundary) > _ON_THE_LINE
            if self.headland:
                to_edge = _distance(xy, shapely.boundary(self.boundary))
                breaches["in the headland"] = to_edge < self.headland - _ON_THE_LINE
        for exclusion in self.exclusions:
            words = f"inside the exclusion {exclusion.name}"
            is_inside = _distance(xy, exclusion.shapes) <= exclusion.farthest
            # One file may be listed as several exclusions.
            breaches[words] = breaches.get(words, False) | is_inside
        if self.roads is not None:
            distance = _distance(xy, self.roads.shapes)
            is_too_near = distance < self.roads.nearest - _ON_THE_LINE
            is_too_far = distance > self.roads.farthest + _ON_THE_LINE
            words = "at a distance from the roads that is closed to sampling"
            breaches[words] = is_too_near | is_too_far
        return breaches


def _distance(xy: Array, shapes: Array) -> Array:
    """Metres from each point to the nearest shape: 0 inside one, and infinite if there is none."""
    (point_rows, _), to_nearest = shapely.STRtree(shapes).query_nearest(
        shapely.points(xy), return_distance=True, all_matches=False
    )
    distance = np.full(len(xy), np.inf)
    distance[point_rows] = to_nearest
    return distance
