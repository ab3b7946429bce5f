"""How far it is from place to place, and how long that takes."""

from typing import Any, NamedTuple, Protocol

import numpy as np
import scipy
import shapely

from sampler.core.arrays import Array, blocks
from sampler.field.cost_surface import CostSurface
from sampler.measures import length
from sampler.messages import warn
from sampler.survey.model import Survey
from sampler.text import count

WALKING_SPEED = 4  # km/h
_KMH = 1 / 3.6  # in metres a second
_FINEST_STEP = 10  # metres between the points at which a road can be left
_MOST_STEPS = 100_000
_ORIGINS_AT_ONCE = 64


class Legs(NamedTuple):
    """The lengths and durations of some journeys, in two arrays of the same shape."""

    metres: Array
    seconds: Array


class Travel(Protocol):
    """A way of getting about. A leg takes as long in either direction."""

    def between(self, origins: Array, goals: Array) -> Legs:
        """The legs from each of `origins` (n, 2) to each of `goals` (m, 2), as (n, m)."""

    def from_base(self, base: Array, goals: Array) -> Legs:
        """The legs from `base` (1, 2), which can be driven to, to each of `goals`, as (m,)."""

    def within_a_field(self, metres: Array) -> Legs:
        """The legs of these lengths between the sites of one field."""


def travel_over(survey: Survey, speed: float) -> Travel:
    """Travel along the survey's roads if it has lines, or else across country, at `speed` km/h."""
    roads = survey.outline.roads
    if roads is not None:
        lines = roads.shapes[shapely.get_dimensions(roads.shapes) == 1]
        if len(lines):
            return AlongRoads(lines, speed)
        warn(
            "roads-without-lines",
            "The map of roads holds no lines, so the days are planned across country.",
            "To plan along roads, give `access.roads` a file of lines.",
            "access.roads",
        )
    return AcrossCountry(CostSurface(survey), speed)


class AcrossCountry:
    """Travel in straight lines. Ground that costs more than the mean slows a leg, or bends it."""

    def __init__(self, surface: CostSurface, speed: float) -> None:
        self._surface = surface
        self._speed = speed * _KMH

    def between(self, origins: Array, goals: Array) -> Legs:
        """The legs over the cost surface, none of which is quicker than the straight line."""
        straight = scipy.spatial.distance.cdist(origins, goals)
        over_the_surface = self._surface.between(origins, goals) / self._surface.mean_cost
        return Legs(straight, np.maximum(straight, over_the_surface) / self._speed)

    def from_base(self, base: Array, goals: Array) -> Legs:
        """The legs from the base, which are timed like any others."""
        metres, seconds = self.between(base, goals)
        return Legs(metres[0], seconds[0])

    def within_a_field(self, metres: Array) -> Legs:
        """The legs within a field, at the same speed as any others."""
        return Legs(metres, metres / self._speed)


class AlongRoads:
    """Drives to the point of the roads nearest to each site, and walks there and back.

    Lines that cross are taken to join. Two sites that are quicker to walk between are walked.
    """

    def __init__(self, lines: Any, speed: float) -> None:
        self._speed = speed * _KMH
        self._walking_speed = min(speed, WALKING_SPEED) * _KMH
        self._points, self._graph = _network(lines)
        self._tree = scipy.spatial.cKDTree(self._points)

    def _driven(self, starts: Array, ends: Array) -> Array:
        """Metres between points of the network, as starts × ends."""
        parts = [
            scipy.sparse.csgraph.dijkstra(self._graph, directed=False, indices=starts[part])[
                :, ends
            ]
            for part in blocks(len(starts), _ORIGINS_AT_ONCE)
        ]
        return np.vstack(parts)

    def between(self, origins: Array, goals: Array) -> Legs:
        """The legs by road or on foot, whichever is quicker."""
        from_origin, starts = self._tree.query(origins)
        to_goal, ends = self._tree.query(goals)
        driven = self._driven(starts, ends)
        walked = from_origin[:, None] + to_goal
        seconds = driven / self._speed + walked / self._walking_speed
        on_foot = self.within_a_field(scipy.spatial.distance.cdist(origins, goals))
        is_walked = on_foot.seconds < seconds
        metres = np.where(is_walked, on_foot.metres, driven + walked)
        return Legs(metres, np.minimum(seconds, on_foot.seconds))

    def from_base(self, base: Array, goals: Array) -> Legs:
        """The legs from the base. A base off the roads is joined to them by a straight drive."""
        to_the_roads, start = self._tree.query(base)
        walked, ends = self._tree.query(goals)
        driven = to_the_roads[0] + self._driven(start, ends)[0]
        return Legs(driven + walked, driven / self._speed + walked / self._walking_speed)

    def within_a_field(self, metres: Array) -> Legs:
        """The legs within a field, which are walked."""
        return Legs(metres, metres / self._walking_speed)


def _network(lines: Any) -> tuple[Array, Any]:
    """Points along the lines, and a sparse matrix of the metres between neighbours."""
    step = max(_FINEST_STEP, float(shapely.length(lines).sum()) / _MOST_STEPS)
    pieces = shapely.get_parts(shapely.segmentize(shapely.union_all(lines), step))
    corners, piece = shapely.get_coordinates(pieces, return_index=True)
    points, point_at = np.unique(corners.round(2), axis=0, return_inverse=True)
    point_at = point_at.ravel()
    links = np.column_stack([point_at[:-1], point_at[1:]])[piece[:-1] == piece[1:]]
    # A line that stops just short of another was surely meant to meet it.
    dead_ends = np.flatnonzero(np.bincount(links.ravel()) == 1)
    nearby = scipy.spatial.cKDTree(points).query_ball_point(points[dead_ends], step)
    joints = [(end, point) for end, near in zip(dead_ends, nearby, strict=True) for point in near]
    links = np.vstack([links, np.reshape(joints, (-1, 2)).astype(int)])
    return points, _as_graph(points, np.vstack([links, _bridges(points, links)]))


def _as_graph(points: Array, links: Array) -> Any:
    first, second = np.unique(np.sort(links), axis=0).T
    metres = np.hypot(*(points[first] - points[second]).T)
    return scipy.sparse.csr_array((metres, (first, second)), shape=(len(points),) * 2)


def _bridges(points: Array, links: Array) -> Array:
    """The shortest straight links that make one network of roads that do not meet."""
    pieces, piece_of = scipy.sparse.csgraph.connected_components(
        _as_graph(points, links), directed=False
    )
    if pieces == 1:
        return np.empty((0, 2), int)
    triangles = scipy.spatial.Delaunay(points - points[0], qhull_options="QJ").simplices
    sides = np.vstack([triangles[:, pair] for pair in ([0, 1], [1, 2], [2, 0])])
    sides = sides[piece_of[sides[:, 0]] != piece_of[sides[:, 1]]]
    metres = np.hypot(*(points[sides[:, 0]] - points[sides[:, 1]]).T)
    joined = scipy.cluster.hierarchy.DisjointSet(range(pieces))
    chosen = [side for side in np.argsort(metres) if joined.merge(*piece_of[sides[side]].tolist())]
    warn(
        "road-gaps-bridged",
        f"The roads are in {count(pieces, 'piece')} that do not meet. The route is taken to drive "
        f"straight across the gaps, the widest of which is {length(metres[chosen].max())}.",
    )
    return np.asarray(sides[chosen])
