"""Kriging a very large grid quickly: exactly on a lattice, and between its nodes by interpolation.

Without a trend, the prediction and its variance are smooth but for a cusp at each sample. So the
squares of the lattice are kriged cell by cell only near a sample, or where the surface bends too
much. Bilinear interpolation over a square is out by at most (|δ²x| + |δ²y|) / 8, in terms of the
second differences between nodes.
"""

import math
from typing import NamedTuple

import numpy as np
import scipy

from sampler.core.arrays import Array, blocks
from sampler.core.geostatistics.kriging import Estimate, Kriging, Locations, Problem
from sampler.files.frames import Grid
from sampler.messages import track
from sampler.model.soil_model import ZERO_VARIANCE
from sampler.survey.model import Survey

_NODES = 400_000  # about how many the lattice has
_LEAST_STRIDE = 3  # cells
_TOLERANCE = 0.005  # of the variance itself, and of its root for the prediction
_CELLS_AT_ONCE = 1 << 19


class Interpolated(NamedTuple):
    """An estimate at every cell, from nodes that are `stride` cells apart."""

    estimate: Estimate
    stride: int


def interpolated(survey: Survey, problem: Problem, with_prediction: bool) -> Interpolated | None:
    """The problem solved at every cell; or None if there is a trend, no grid, or little to gain.

    Without `with_prediction`, the estimate's prediction is empty.
    """
    grid = survey.grid
    has_trend = problem.places.drift.shape[1] > 0
    if grid is None or has_trend:
        return None
    stride = max(_LEAST_STRIDE, round(math.sqrt(grid.size / _NODES)))
    is_too_narrow = min(grid.shape) < 4 * stride
    has_too_many_nodes = grid.size / stride**2 > survey.size / 4
    if is_too_narrow or has_too_many_nodes:
        return None
    kriging = Kriging(problem)
    nodes = _at_nodes(kriging, grid, stride)
    is_rough_node = _bends_too_much(nodes, with_prediction)
    is_rough_node |= _near_samples(grid, stride, problem.places.xy, is_rough_node.shape)
    is_rough_square = _at_any_corner(is_rough_node)
    estimate = Estimate(
        _between_nodes(survey, grid, stride, nodes.prediction) if with_prediction else np.empty(0),
        _between_nodes(survey, grid, stride, nodes.variance),
    )
    for part in track(blocks(survey.size, _CELLS_AT_ONCE), "Kriging"):
        row = survey.positions[part] // grid.cols
        col = survey.positions[part] - row * grid.cols
        cells = part.start + np.flatnonzero(is_rough_square[row // stride, col // stride])
        exact = kriging(_without_drift(survey.xy(cells)))
        is_on_a_sample = exact.variance < ZERO_VARIANCE * problem.variogram.sill
        estimate.variance[cells] = np.where(is_on_a_sample, 0, exact.variance)
        if with_prediction:
            estimate.prediction[cells] = exact.prediction
    return Interpolated(estimate, stride)


def _without_drift(xy: Array) -> Locations:
    return Locations(xy, np.empty((len(xy), 0)))


def _at_nodes(kriging: Kriging, grid: Grid, stride: int) -> Estimate:
    """Krige every `stride`-th cell centre, to just beyond the grid's last row and column.

    Both arrays are rows × columns of nodes, from the north-west.
    """
    x = grid.west + grid.dx * (np.arange(0, grid.cols + stride, stride) + 0.5)
    y = grid.north - grid.dy * (np.arange(0, grid.rows + stride, stride) + 0.5)
    xy = np.column_stack([np.tile(x, len(y)), np.repeat(y, len(x))])
    prediction, variance = kriging(_without_drift(xy))
    return Estimate(prediction.reshape(len(y), len(x)), variance.reshape(len(y), len(x)))


def _bends_too_much(nodes: Estimate, with_prediction: bool) -> Array:
    """The nodes at which interpolation could be out by more than the tolerance."""
    is_rough = _interpolation_error(nodes.variance) > _TOLERANCE * nodes.variance
    if with_prediction:
        is_rough |= _interpolation_error(nodes.prediction) > _TOLERANCE * np.sqrt(nodes.variance)
    return is_rough


def _at_any_corner(is_marked: Array) -> Array:
    """For each square of the lattice, whether any of its four nodes is marked."""
    north_west = is_marked[:-1, :-1]
    south_west = is_marked[1:, :-1]
    north_east = is_marked[:-1, 1:]
    south_east = is_marked[1:, 1:]
    return north_west | south_west | north_east | south_east


def _interpolation_error(nodes: Array) -> Array:
    """(|δ²x| + |δ²y|) / 8 at each node. One on the edge borrows its neighbour's difference."""
    down = np.pad(np.abs(np.diff(nodes, 2, axis=0)), [(1, 1), (0, 0)], "edge")
    across = np.pad(np.abs(np.diff(nodes, 2, axis=1)), [(0, 0), (1, 1)], "edge")
    return np.asarray((down + across) / 8)


def _near_samples(grid: Grid, stride: int, sample_xy: Array, shape: tuple[int, ...]) -> Array:
    """The nodes round each sample, whose cusp could hide between them."""
    row, col = grid.row_col(sample_xy)
    node_row = (row // stride).clip(0, shape[0] - 1)
    node_col = (col // stride).clip(0, shape[1] - 1)
    is_near = np.zeros(shape, bool)
    is_near[node_row, node_col] = True
    return np.asarray(scipy.ndimage.maximum_filter(is_near, size=3))


def _between_nodes(survey: Survey, grid: Grid, stride: int, nodes: Array) -> Array:
    """Bilinear interpolation to every cell of the area, a row of squares at a time."""
    node_cols = stride * np.arange(nodes.shape[1])
    cols = np.arange(grid.cols)
    # First along each row of nodes, to every column of the grid; then down between those lines.
    lines = [np.interp(cols, node_cols, node_row).astype(np.float32) for node_row in nodes]
    share_down = np.arange(stride, dtype=np.float32)[:, None] / stride
    # Where each row of squares begins, in the whole grid and among the area's cells.
    first_positions = np.minimum(stride * grid.cols * np.arange(len(nodes)), grid.size)
    first_cells = np.searchsorted(survey.positions, first_positions.astype(survey.positions.dtype))
    values = np.empty(survey.size, np.float32)
    for row in range(len(nodes) - 1):
        band = lines[row] + share_down * (lines[row + 1] - lines[row])
        cells = slice(first_cells[row], first_cells[row + 1])
        values[cells] = band.take(survey.positions[cells] - first_positions[row])
    return values
