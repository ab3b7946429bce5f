"""Cost distances: over a raster of travel costs, or in straight lines among a list of places."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property

import numpy as np
import scipy

from sampler.core.arrays import Array
from sampler.core.compute.parallel import parallel_map
from sampler.core.search.cost_distance import CostGrid
from sampler.core.search.spacing import nearest_distance
from sampler.files.frames import Grid
from sampler.survey.model import Survey

# Given a larger limit each time, gives the frame's positions newly within it, and their distances.
Expansion = Callable[[float], tuple[Array, Array]]

_ROUTING_WORK = 1e7  # cells × origins
_FEWEST_ROUTING_CELLS = 10_000  # the aim for a coarsened grid, however many origins there are
_BARRIER = 100  # times the mean cost: a route avoids impassable ground, but is never impossible


class CostSurface:
    """Cost distances over a survey: metres, times the cost of the ground that they cross.

    Outside the area, and where there is no cost value, the mean cost applies. With no cost layer
    that is 1. `zero_access_distance` is D of Zhao et al. 2019, the cost distance at which
    accessibility falls to 0: a quarter of the area's width plus height, times the mean cost.
    """

    def __init__(self, survey: Survey) -> None:
        self.survey = survey
        self.mean_cost = _mean_cost(survey)
        west, south, east, north = survey.bounds
        metres = max((east - west + north - south) / 4, 1)
        self.zero_access_distance = metres * self.mean_cost

    def _costs_on(self, grid: Grid) -> Array:
        """The cost at every position, as (rows, cols); infinite on impassable ground."""
        survey = self.survey
        cost = np.full(grid.size, self.mean_cost, np.float32)
        if survey.cost is not None:
            inside = survey.positions
            cost[inside] = np.nan_to_num(survey.cost[inside], nan=self.mean_cost)
            cost[np.isinf(survey.cost)] = np.inf
        return cost.reshape(grid.shape)

    @cached_property
    def _cost_grid(self) -> CostGrid:
        grid = self.survey.grid
        assert grid is not None
        return CostGrid(self._costs_on(grid), grid.dx, grid.dy, self.mean_cost)

    def search_from(self, sources: Array, most_cells: int | None = None) -> Expansion:
        """Start a search outwards from the nearest of `sources`, (n, 2) in metres.

        On a grid it ends any earlier search, and stops once it has reached about `most_cells`.
        """
        grid = self.survey.grid
        if grid is None:
            return self._search_in_straight_lines(sources)
        starts = _nearest_position(grid, sources)
        is_off_the_grid = grid.locate(sources) < 0
        metres_to_the_grid = is_off_the_grid * np.hypot(*(grid.xy(starts) - sources).T)
        self._cost_grid.start(starts, metres_to_the_grid * self.mean_cost)
        return lambda limit: self._cost_grid.extend(limit, most_cells)

    def _search_in_straight_lines(self, sources: Array) -> Expansion:
        distance = nearest_distance(self.survey.xy(slice(None)), sources) * self.mean_cost
        is_unseen = np.ones(len(distance), bool)

        def extend(limit: float) -> tuple[Array, Array]:
            reached = np.flatnonzero(is_unseen & (distance <= limit))
            is_unseen[reached] = False
            return reached, distance[reached]

        return extend

    def between(self, origins: Array, goals: Array) -> Array:
        """The cost distances, (n, m), from `origins`, (n, 2), to `goals`, (m, 2), in metres.

        A large grid is coarsened first. Two points may then share a cell, so no distance is taken
        to be less than the straight line over the cheapest ground.
        """
        straight = scipy.spatial.distance.cdist(origins, goals)
        grid = self.survey.grid
        if grid is None or self.survey.cost is None:
            return straight * self.mean_cost
        cells_wanted = max(_ROUTING_WORK / len(origins), _FEWEST_ROUTING_CELLS)
        stride = math.ceil(math.sqrt(grid.size / cells_wanted))
        cost = np.minimum(self._costs_on(grid), np.float32(_BARRIER * self.mean_cost))
        least_cost = float(cost.min())
        # Pad to whole blocks of stride × stride cells, and take the mean of each block.
        cost = np.pad(cost, [(0, -size % stride) for size in grid.shape], "edge")
        cost = cost.reshape(len(cost) // stride, stride, -1, stride).mean(axis=(1, 3))
        rows, cols = cost.shape
        coarse = replace(grid, dx=stride * grid.dx, dy=stride * grid.dy, rows=rows, cols=cols)
        goal_positions = _nearest_position(coarse, goals)

        def distances_from(start: int) -> Array:
            search = CostGrid(cost, coarse.dx, coarse.dy, self.mean_cost)
            search.start(np.array([start]), np.zeros(1))
            positions, distance = search.extend()
            everywhere = np.empty(coarse.size)
            everywhere[positions] = distance
            return everywhere[goal_positions]

        over_the_surface = parallel_map(distances_from, _nearest_position(coarse, origins))
        return np.maximum(over_the_surface, straight * least_cost)


def _mean_cost(survey: Survey) -> float:
    """The mean cost over the area's passable cells, or 1 if none has a cost."""
    if survey.cost is None:
        return 1.0
    cost = survey.cost[survey.positions]
    is_finite = np.isfinite(cost)
    return float(cost[is_finite].mean(dtype=float)) if is_finite.any() else 1.0


def _nearest_position(grid: Grid, xy: Array) -> Array:
    """The position under each point, or the nearest on the edge for a point off the grid."""
    row, col = grid.row_col(xy)
    return grid.position(row.clip(0, grid.rows - 1), col.clip(0, grid.cols - 1))
