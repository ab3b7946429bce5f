"""A square or triangular grid, with a random origin or centred on the area."""

import math

import numpy as np
import scipy

from sampler.core.arrays import Array, Rng
from sampler.core.search.lattice import PATTERNS, Pattern
from sampler.core.search.spacing import Jammed, nearest_distance
from sampler.designs.common import references
from sampler.designs.common.constraints import Constraints
from sampler.designs.common.strategy import Design, Strategy
from sampler.designs.common.substitute_rules import ByDistance
from sampler.errors import UnmetError
from sampler.measures import area, exact_length, is_metric, length
from sampler.messages import warn
from sampler.spec import limits
from sampler.spec.designs import GridOptions
from sampler.survey.model import Survey
from sampler.text import count
from sampler.units import M2_PER_HECTARE

_SPACINGS_TRIED = np.array(
    [1, 0.97, 1.03, 0.94, 1.06, 0.9, 0.86, 0.82, 0.75]
)  # times the ideal one
_NO_NODES = np.empty(0, np.int64)
_MOST_ORIGINS = 200


class Method(Strategy[GridOptions]):
    """Lays a grid of a given spacing over the area, or finds the spacing that gives `n` sites."""

    title = "systematic sampling on a regular grid"
    shown_by = ("gaps",)
    purpose = (
        "The sites cover the area evenly, and are easy to find one after another in the field."
    )
    references = (references.BRUS,)
    substitutes = ByDistance()

    def inspect(self, survey: Survey, rules: Constraints) -> None:
        """Refuses a spacing below min_distance or the cell size, or that gives too many sites."""
        spacing = self.options.fixed_spacing
        if spacing is None:
            return
        least = _least_spacing(survey, rules)
        if spacing < least:
            what = "min_distance" if least == rules.min_distance else "the cell size"
            raise UnmetError(f"is below {what}; make it at least {self._asked(least)}", self._key)
        spacing_at_limit = self._spacing_for(limits.SITES, survey, rules)
        if spacing < spacing_at_limit:
            raise UnmetError(
                f"gives over the limit of {limits.SITES:,} sites; make it at least "
                f"{self._asked(math.ceil(spacing_at_limit))}",
                self._key,
            )

    @property
    def _key(self) -> str:
        """The key that sets the spacing."""
        return "design.area_per_site" if self.options.area_per_site else "design.spacing"

    def _asked(self, spacing: float) -> str:
        """This spacing as the user would write it under `_key`."""
        if not self.options.area_per_site:
            return f"{spacing:g}" if is_metric() else exact_length(spacing)
        row_height = PATTERNS[self.options.shape].row_height
        return area(spacing**2 * row_height / M2_PER_HECTARE)

    def place(self, survey: Survey, rules: Constraints, rng: Rng) -> Design:
        """The candidates under the grid's nodes, row by row from the north."""
        lattice = _Lattice(survey, rules, PATTERNS[self.options.shape])
        is_centred = self.options.is_centred
        if spacing := self.options.fixed_spacing:
            nodes = _centred_nodes(lattice, spacing, rng) if is_centred else _NO_NODES
            is_centred = len(nodes) > 0
            nodes = nodes if is_centred else _nodes_from_a_random_origin(lattice, spacing, rng)
            cells = _keeping_min_distance(lattice, nodes)
            if not len(cells):
                raise UnmetError("no node falls on a candidate; make it smaller", self._key)
        else:
            centred = self._fit_centred(lattice, rng) if is_centred else None
            is_centred = centred is not None
            spacing, cells = centred or self._fit(lattice, self.n, rng)
        origin = "was centred on the area" if is_centred else "had a random origin"
        nearest = "the centre of its cell" if survey.grid else "the nearest candidate location"
        return Design(
            cells,
            f"A systematic sample of {count(len(cells), 'site')} was laid out on a "
            f"{self.options.shape} grid with a spacing of {length(spacing)} (Brus 2022). The grid "
            f"{origin}, and each node was moved to {nearest}.",
            spacing=spacing,
        )

    def _spacing_for(self, n: int, survey: Survey, rules: Constraints) -> float:
        """The spacing in metres at which about `n` nodes fall on candidates.

        Each node stands for an area of spacing² × row height.
        """
        candidate_area = survey.area_m2 * len(rules.cells) / survey.size
        return math.sqrt(candidate_area / PATTERNS[self.options.shape].row_height / n)

    def _fit_centred(self, lattice: "_Lattice", rng: Rng) -> tuple[float, Array] | None:
        """The spacing and cells of the most even centred grid with `n` nodes; None if none fits."""
        survey = lattice.survey
        rules = lattice.rules
        n = self.n
        # The cells are to share the whole area, although no node may lie in its headland.
        ideal = math.sqrt(survey.area_m2 / n / lattice.area_per_node(1))
        grids = []
        for spacing in np.maximum(ideal * _SPACINGS_TRIED, _least_spacing(survey, rules)).tolist():
            for origin in lattice.centred_origins(spacing):
                cells = lattice.nodes(spacing, origin)
                cells = rules.take(cells, len(cells)) if rules.min_distance else cells
                if len(cells) >= n:
                    grids.append((spacing, cells))
        if not grids:
            return None
        fewest = min(len(cells) for _, cells in grids)
        grids = [(spacing, cells) for spacing, cells in grids if len(cells) == fewest]
        spacing, cells = grids[_most_even(survey, [cells for _, cells in grids], rng)]
        return spacing, _trim(survey, cells, n, rng)

    def _fit(self, lattice: "_Lattice", n: int, rng: Rng) -> tuple[float, Array]:
        """Fit a grid with a random origin to `n` sites, and return its spacing and cells.

        It tries spacings and origins until a grid has exactly `n` nodes. Failing that, it trims the
        one with the fewest to spare.
        """
        survey = lattice.survey
        rules = lattice.rules
        cell_size = survey.frame.spacing
        least = _least_spacing(survey, rules)
        spacing = max(least, self._spacing_for(n, survey, rules))
        best_spacing = spacing
        best_cells: Array | None = None
        most_nodes = 0
        attempts = 400 if n <= 500 else 60  # a large grid takes longer to try
        for attempt in range(attempts):
            tried_spacing = spacing
            if rules.min_distance and attempt % 5 == 4:
                # Nodes that are whole cells apart come no closer when they move to cell centres.
                tried_spacing = math.ceil(spacing / cell_size) * cell_size
            cells = lattice.nodes(tried_spacing, rng.random(2))
            may_be_too_close = rules.min_distance > tried_spacing - 2 * cell_size or not survey.grid
            if may_be_too_close:
                cells = rules.take(cells, len(cells))
            most_nodes = max(most_nodes, len(cells))
            if len(cells) >= n and (best_cells is None or len(cells) < len(best_cells)):
                best_spacing = tried_spacing
                best_cells = cells
            if len(cells) == n:
                break
            # A power of ½ would be the full correction. A random part of it damps the swings.
            excess = np.clip(len(cells) / n, 0.5, 2)
            spacing = max(least, spacing * excess ** (0.3 * rng.random()))
        if best_cells is None:
            raise Jammed(most_nodes, n)
        return best_spacing, _trim(survey, best_cells, n, rng)


class _Lattice:
    """Finds the candidates under a pattern's nodes, for any spacing and origin."""

    def __init__(self, survey: Survey, rules: Constraints, pattern: Pattern) -> None:
        self.survey = survey
        self.rules = rules
        self._pattern = pattern
        self._tree = None if survey.grid else scipy.spatial.cKDTree(survey.xy(rules.cells))

    def nodes(self, spacing: float, origin: Array) -> Array:
        """The candidates under the nodes, each once, row by row from the north.

        `spacing` is in metres. `origin` shifts the grid east and south, by shares of one step.
        """
        xy = self._pattern.nodes_over(self.survey.bounds, spacing, origin)
        if self._tree is None:
            cells = self.survey.locate(xy)
            cells = cells[self.rules.allows(cells)]
        else:  # a list of places: the nearest one stands for the node
            distance, nearest = self._tree.query(xy)
            cells = self.rules.cells[nearest[distance <= spacing / 2]]
        _, first_occurrences = np.unique(cells, return_index=True)
        return cells[np.sort(first_occurrences)]

    def area_per_node(self, spacing: float) -> float:
        """The ground that each node stands for, in m²."""
        return spacing**2 * self._pattern.row_height

    def centred_origins(self, spacing: float) -> list[Array]:
        """The four origins that put a node, or a gap between two, on each midline of the area."""
        west, south, east, north = self.survey.bounds
        steps = np.array([east - west, (north - south) / self._pattern.row_height]) / spacing
        return [
            (steps / 2 + shift) % 1 for shift in np.array([(0, 0), (0, 0.5), (0.5, 0), (0.5, 0.5)])
        ]


def _least_spacing(survey: Survey, rules: Constraints) -> float:
    return max(rules.min_distance, survey.frame.spacing)


def _most_even(survey: Survey, grids: list[Array], rng: Rng) -> int:
    """The index of the grid with the lowest mean squared distance from a cell to a node."""
    area_xy = survey.xy(survey.thin(max(2000, 20 * len(grids[0])), rng))
    gaps = [np.square(nearest_distance(area_xy, survey.xy(cells))).mean() for cells in grids]
    return int(np.argmin(gaps))


def _centred_nodes(lattice: _Lattice, spacing: float, rng: Rng) -> Array:
    """The cells of the most even centred grid; none if every such grid misses the candidates."""
    survey = lattice.survey
    expected = survey.area_m2 / lattice.area_per_node(spacing)
    grids = [lattice.nodes(spacing, origin) for origin in lattice.centred_origins(spacing)]
    grids = [cells for cells in grids if len(cells)]
    if not grids:
        return _NO_NODES
    best_count = min(map(len, grids), key=lambda nodes: abs(nodes - expected))
    grids = [cells for cells in grids if len(cells) == best_count]
    return grids[_most_even(survey, grids, rng)]


def _nodes_from_a_random_origin(lattice: _Lattice, spacing: float, rng: Rng) -> Array:
    """The cells of one grid. A small field may lie between the nodes, so several are tried."""
    for _ in range(_MOST_ORIGINS):
        nodes = lattice.nodes(spacing, rng.random(2))
        if len(nodes):
            return nodes
    return _NO_NODES


def _keeping_min_distance(lattice: _Lattice, nodes: Array) -> Array:
    """The nodes without any that break min_distance, of which it warns."""
    cells = lattice.rules.take(nodes, len(nodes))
    if 0 < len(cells) < len(nodes):
        lost = count(len(nodes) - len(cells), "grid node")
        warn(
            "grid-nodes-dropped",
            f"The grid has gaps: {lost} fell within the minimum distance of another site when "
            "moved to cell centres, and had to be left out.",
            "Lower `design.min_distance` or widen the spacing to keep every node.",
            key="design.min_distance",
        )
    return cells


def _trim(survey: Survey, cells: Array, n: int, rng: Rng) -> Array:
    """Drop the nodes that stand for the least ground, which are those at the edge."""
    area_xy = survey.xy(survey.thin(max(20_000, 20 * n), rng))  # enough to measure each share
    while len(cells) > n:
        _, nearest_node = scipy.spatial.cKDTree(survey.xy(cells)).query(area_xy)
        cells_served = np.bincount(nearest_node, minlength=len(cells))
        cells = np.delete(cells, cells_served.argmin())
    return cells
