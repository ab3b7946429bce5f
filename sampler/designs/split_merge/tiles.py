"""Points in covariate space, sorted into small boxes so that a search can skip most of them.

Points are scaled by `Similarity.project`. The *gap* between two points is their Chebyshev distance:
the largest of their differences in any one covariate.
"""

from typing import NamedTuple

import numpy as np
import scipy

from sampler.core.arrays import Array
from sampler.core.compute.jit import simd_kernel

TILE = 64  # entries in each tile
_LONGEST_PERIOD = 1e29  # `Similarity` gives a longer period to all but directions
_UNBOUNDED = 1e9


class PointTiles(NamedTuple):
    """Points in groups of TILE near neighbours, and the box around each group."""

    points: Array
    """Tiles × dimensions × TILE. Padding repeats its tile's first point."""
    low: Array
    """Dimensions × tiles: the lower corner of each box."""
    high: Array
    """Dimensions × tiles: the upper corner of each box."""
    period: Array
    """For each dimension, the length after which it wraps round."""
    columns: Array
    """Tiles × TILE: each entry's column in the original array, and −1 for padding."""


def tiled(points: Array, period: Array) -> PointTiles:
    """Sort `points` (dimensions × points) into tiles."""
    columns = _columns_by_tile(points)
    first_columns = columns[:, :1]
    entries = points[:, np.where(columns < 0, first_columns, columns)]
    is_direction = (period < _LONGEST_PERIOD)[:, None]
    # A direction wraps round, so a box can set no bounds on it.
    low = np.where(is_direction, -_UNBOUNDED, entries.min(axis=2))
    high = np.where(is_direction, _UNBOUNDED, entries.max(axis=2))
    return PointTiles(
        points=np.ascontiguousarray(entries.transpose(1, 0, 2)),
        low=np.ascontiguousarray(low),
        high=np.ascontiguousarray(high),
        period=period,
        columns=columns,
    )


def _columns_by_tile(points: Array) -> Array:
    """Walk the leaves of a k-d tree in order, and pack their points into rows of TILE."""
    tiles: list[Array] = []
    unvisited = [scipy.spatial.cKDTree(points.T, leafsize=TILE, balanced_tree=False).tree]
    unpacked = np.empty(0, np.int64)
    while unvisited:
        node = unvisited.pop()
        if node.lesser is not None:
            unvisited += [node.greater, node.lesser]
            continue
        # If this leaf would not fit whole, close the tile, provided that it is over half full.
        leaf_size = node.children
        if len(unpacked) + leaf_size > TILE and len(unpacked) > TILE // 2:
            tiles.append(_padded(unpacked))
            unpacked = np.empty(0, np.int64)
        unpacked = np.append(unpacked, node.indices)
        while len(unpacked) >= TILE:
            tiles.append(unpacked[:TILE])
            unpacked = unpacked[TILE:]
    if len(unpacked):
        tiles.append(_padded(unpacked))
    return np.array(tiles)


def _padded(columns: Array) -> Array:
    return np.pad(columns, (0, TILE - len(columns)), constant_values=-1)


@simd_kernel
def box_gaps(low: Array, high: Array, point: Array, out: Array) -> None:
    """Fill `out` with the gap from a point to each tile's box. No entry of the tile is nearer."""
    for tile in range(len(out)):
        out[tile] = 0
    for axis in range(len(point)):
        value = point[axis]
        for tile in range(len(out)):
            out[tile] = max(out[tile], max(low[axis, tile] - value, value - high[axis, tile]))


@simd_kernel
def tile_gaps(points: Array, tile: int, period: Array, point: Array, out: Array) -> None:
    """Fill `out` with the gap from a point to each entry of one tile of `Tiles.points`."""
    for entry in range(len(out)):
        out[entry] = 0
    for axis in range(len(point)):
        value = point[axis]
        full_turn = period[axis]
        for entry in range(len(out)):
            gap = abs(points[tile, axis, entry] - value)
            out[entry] = max(out[entry], min(gap, full_turn - gap))
