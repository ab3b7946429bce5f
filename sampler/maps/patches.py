"""Dividing a field into patches that a spreader can follow, with no gaps and none too small."""

import heapq
from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np
import scipy
import shapely
from rasterio import features

from sampler.core.arrays import Array
from sampler.files.frames import Grid

_PRECISION = 0.001  # metres: lines that are closer than this are one
_LARGEST_SPECK = 400  # m²
_RIM_CELLS = 1.5  # reaches the eight neighbours of a cell
# The length of the border that two faces share, under their numbers.
Borders = dict[tuple[int, int], float]


def polygons_of_codes(grid: Grid, codes: Array, least_m2: float = 0) -> tuple[Array, Array]:
    """The patches of a raster of codes, and the code of each. Cells of −1 have no value.

    The patches extend one cell beyond the cells with a value, so that they reach the boundary.
    Specks far under `least_m2` are sieved out to save time. `without_small_patches` does the rest.
    """
    cells_away, nearest = scipy.ndimage.distance_transform_edt(codes < 0, return_indices=True)
    is_covered = cells_away < _RIM_CELLS
    filled = np.where(is_covered, codes[tuple(nearest)], -1).astype(np.int32)
    least_cells = int(min(least_m2 / 10, _LARGEST_SPECK) / (grid.dx * grid.dy))
    if 1 < least_cells < filled.size:
        filled = features.sieve(filled, least_cells, mask=is_covered)
    patches = list(features.shapes(filled, mask=is_covered, transform=grid.transform))
    polygons = np.array([shapely.geometry.shape(polygon) for polygon, _ in patches], dtype=object)
    return polygons, np.array([code for _, code in patches], dtype=int)


def faces_of(ground: Any, shapes: Sequence[Any]) -> Array:
    """The polygons that the shapes' outlines cut the ground into. Together they are the ground."""
    outlines = shapely.boundary(shapely.get_parts([ground, *shapes]))
    lines = shapely.union_all(outlines, grid_size=_PRECISION)
    faces = shapely.get_parts(shapely.polygonize(shapely.get_parts(lines)))
    return np.asarray(faces[shapely.intersects(ground, shapely.point_on_surface(faces))])


def borders_of(faces: Array) -> Borders:
    """The length of the border between each pair of faces. A shared corner is no border."""
    first, second = shapely.STRtree(faces).query(faces, predicate="intersects")
    is_new = first < second
    first, second = first[is_new], second[is_new]
    outlines = shapely.boundary(faces)
    lengths = shapely.length(shapely.intersection(outlines[first], outlines[second]))
    shared = zip(first.tolist(), second.tolist(), lengths.tolist(), strict=True)
    return {(one, other): length for one, other, length in shared if length > 0}


def without_small_patches(values: Array, areas: Array, borders: Borders, least: float) -> Array:
    """The faces' values (faces × columns), once each small patch has joined a neighbour.

    A patch is all the adjoining faces with the same values. From the smallest up, each joins the
    neighbour that is most like it. A large neighbour keeps its values. Two small ones take those
    nearest to their mean, so that a chain of mergers does not drift. An island stays as it is.
    """
    patches = _Patches(values, areas, borders)
    queue = [(area, patch) for patch, area in patches.areas.items() if area < least]
    heapq.heapify(queue)
    while queue:
        area, patch = heapq.heappop(queue)
        if patches.areas.get(patch) != area or not patches.neighbours[patch]:
            continue  # it has joined another, has grown, or is an island
        host = patches.most_alike(patch)
        was_small = patches.areas[host] < least
        patches.join(patch, host)
        if was_small:
            patches.take_the_mean(host)
        patches.join_those_alike(host)
        if patches.areas[host] < least:
            heapq.heappush(queue, (patches.areas[host], host))
    merged = values.copy()
    for patch, faces in patches.faces.items():
        merged[faces] = patches.values[patch]
    return merged


class _Patches:
    """Groups of adjoining faces. Each has the number of one of its faces."""

    def __init__(self, values: Array, areas: Array, borders: Borders) -> None:
        self.values = [tuple(row) for row in values.tolist()]
        self.areas: dict[int, float] = dict(enumerate(areas.tolist()))
        self.faces = {face: [face] for face in self.areas}
        self.neighbours: dict[int, dict[int, float]] = defaultdict(dict)
        self._amounts = values * areas[:, None]
        self._allowed = [np.unique(column) for column in values.T]
        self._ranges = np.ptp(values, axis=0).clip(min=np.finfo(float).eps)
        for (one, other), length in borders.items():
            self.neighbours[one][other] = length
            self.neighbours[other][one] = length
        for face in range(len(areas)):
            if face in self.areas:
                self.join_those_alike(face)

    def most_alike(self, patch: int) -> int:
        """The neighbour nearest in value; among equals, the one with the longest border."""
        others, lengths = zip(*self.neighbours[patch].items(), strict=True)
        differences = np.array([self.values[other] for other in others]) - self._mean(patch)
        distances = np.abs(differences / self._ranges).sum(axis=1).round(9)
        return int(others[np.lexsort([np.negative(lengths), distances])[0]])

    def take_the_mean(self, patch: int) -> None:
        """Give a patch the existing values nearest to its mean, so that no new rate is made up."""
        self.values[patch] = tuple(
            float(allowed[np.abs(allowed - mean).argmin()])
            for allowed, mean in zip(self._allowed, self._mean(patch), strict=True)
        )

    def _mean(self, patch: int) -> Array:
        return np.asarray(self._amounts[patch] / self.areas[patch])

    def join(self, patch: int, host: int) -> None:
        self.areas[host] += self.areas.pop(patch)
        self._amounts[host] += self._amounts[patch]
        self.faces[host] += self.faces.pop(patch)
        for other, length in self.neighbours.pop(patch).items():
            del self.neighbours[other][patch]
            if other != host:
                in_all = self.neighbours[host].get(other, 0) + length
                self.neighbours[host][other] = in_all
                self.neighbours[other][host] = in_all

    def join_those_alike(self, host: int) -> None:
        own = self.values[host]
        while alike := [other for other in self.neighbours[host] if self.values[other] == own]:
            for other in alike:
                self.join(other, host)


def dissolved(faces: Array, values: Array) -> tuple[Array, Array]:
    """Merge adjoining faces with the same values, and return the polygons and their values."""
    distinct, group_of_face = np.unique(values, axis=0, return_inverse=True)
    unions = [
        shapely.union_all(faces[group_of_face.ravel() == group]) for group in range(len(distinct))
    ]
    polygons, group_of_polygon = shapely.get_parts(unions, return_index=True)
    return polygons, distinct[group_of_polygon]


def values_on_a_grid(grid: Grid, polygons: Array, values: Array) -> Array:
    """The polygons' values as a raster, with NaN where a cell's centre is in no polygon."""
    shapes = zip(polygons, values.tolist(), strict=True)
    return np.asarray(
        features.rasterize(shapes, grid.shape, np.nan, transform=grid.transform, dtype="float64")
    )
