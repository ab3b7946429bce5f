"""The rules that every design keeps: candidates, minimum distance and existing samples."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import scipy

from sampler.core.arrays import Array, Rng, blocks, subsample
from sampler.core.covariates.variables import Variable
from sampler.core.search.spacing import SLACK, FreePlaces, Jammed, nearest_distance, pack, spaced
from sampler.errors import UnmetError
from sampler.measures import exact_length
from sampler.survey.model import Survey
from sampler.text import count

_PACKING_POOL = 300_000  # candidates among which a tight packing is sought
_CELLS_AT_ONCE = 1 << 20
_FEWEST_PER_CLASS = 3
_DRAWS_IN_A_CELL = 40


@dataclass(frozen=True)
class Pool:
    """Some of the candidates, for an optimiser. A *place* is an index into `cells`."""

    cells: Array
    placement: FreePlaces


@dataclass(frozen=True)
class Constraints:
    """Where new sites may go, and how far apart they must be, in metres.

    `cells` are the candidates, in rising order: all that are `eligible`, unless packed.
    """

    survey: Survey
    min_distance: float
    cells: Array
    eligible: Array
    is_packed: bool = False

    @classmethod
    def of(cls, survey: Survey, min_distance: float) -> "Constraints":
        """Find the candidates: reachable cells that hold no sample and are not too near to one."""
        samples = survey.samples
        is_allowed = survey.reachable.copy()
        is_allowed[samples.cells[samples.cells >= 0]] = False
        cells = np.arange(survey.size, dtype=np.int32)[is_allowed]
        taken_xy = np.vstack([samples.xy, survey.neighbours])
        if min_distance and len(taken_xy) and len(cells):
            is_far_enough = [
                nearest_distance(survey.xy(cells[part]), taken_xy) >= min_distance - SLACK
                for part in blocks(len(cells), _CELLS_AT_ONCE)
            ]
            cells = cells[np.concatenate(is_far_enough)]
        return cls(survey, min_distance, cells=cells, eligible=cells)

    def require(self, n: int) -> None:
        """Raise `UnmetError` unless there are at least `n` candidates."""
        if not len(self.cells) and self.min_distance:
            raise UnmetError(
                f"every place is within {exact_length(self.min_distance)} of an existing sample; "
                "lower it",
                "design.min_distance",
            )
        if n > len(self.cells):
            is_limited = len(self.cells) < self.survey.size
            why = ", after access, existing samples and min_distance" if is_limited else ""
            raise UnmetError(
                f"only {count(len(self.cells), 'place')} can take a site{why}, not {n:,}; "
                "ask for fewer, ease the constraints or use finer cells",
                "design.n",
            )

    def allows(self, cells: Array) -> Array:
        """Which of these cells are candidates."""
        indices = np.searchsorted(self.cells, cells.astype(self.cells.dtype))
        return self.cells[indices.clip(max=len(self.cells) - 1)] == cells

    def take(self, preferred: Array, n: int, taken: Sequence[int] | Array = ()) -> Array:
        """The first `n` of `preferred`, or fewer, that keep clear of `taken` and one another."""
        taken_xy = self.survey.xy(np.array(taken, dtype=np.int64))
        return preferred[spaced(self.survey.xy(preferred), self.min_distance, taken_xy, n)]

    def draw(
        self, n: int, rng: Rng, among: Array | None = None, taken: Sequence[int] | Array = ()
    ) -> Array:
        """Draw `n` candidates at random, in the order drawn; fewer if there is no room for more."""
        among = self.cells if among is None else among
        # Under min_distance many draws may be refused. Otherwise only those that are taken are.
        most_draws = 100 * n + 20_000 if self.min_distance else n + len(taken)
        drawn = rng.choice(among, min(len(among), most_draws), replace=False)
        return self.take(drawn, n, taken)

    def draw_exactly(self, n: int, rng: Rng, among: Array | None = None) -> Array:
        """Draw `n` candidates at random, and raise `Jammed` if there is no room for so many."""
        drawn = self.draw(n, rng, among)
        if len(drawn) < n:
            raise Jammed(len(drawn), n)
        return drawn

    def anywhere_in(self, cells: Array, rng: Rng) -> Array:
        """A random point in each of these cells of a grid, drawn again while it breaks a rule.

        A site that finds no such point stays at its cell's centre.
        """
        survey = self.survey
        assert survey.grid is not None
        centres = survey.xy(cells)
        # Clear of the cell's edges, so that rounding to the millimetre leaves a site in its cell.
        reach = np.array([survey.grid.dx, survey.grid.dy]) / 2 - 0.001
        xy = centres.copy()
        waiting = np.arange(len(cells))
        for _ in range(_DRAWS_IN_A_CELL):
            drawn = centres[waiting] + rng.uniform(-reach, reach, (len(waiting), 2))
            is_placed = survey.allows(drawn)
            for row in np.flatnonzero(is_placed):
                is_placed[row] = self._has_room(drawn[row], xy, waiting[row])
                if is_placed[row]:
                    xy[waiting[row]] = drawn[row]
            waiting = waiting[~is_placed]
            if not len(waiting):
                break
        return xy

    def _has_room(self, point: Array, sites_xy: Array, site: int) -> bool:
        """Whether one of the sites may move to this point."""
        if not self.min_distance:
            return True
        survey = self.survey
        others = np.vstack(
            [np.delete(sites_xy, site, axis=0), survey.samples.xy, survey.neighbours]
        )
        return bool((np.hypot(*(others - point).T) >= self.min_distance).all())

    def pool(self, most: int, rng: Rng, variables: Sequence[Variable] = ()) -> Pool:
        """About `most` evenly spread candidates, with some in each class of the `variables`."""
        cells = representative(self.survey, most, rng, variables, among=self.cells)
        return self.pool_of(cells)

    def pool_of(self, cells: Array) -> Pool:
        """A pool of just these candidates, with no site in it yet."""
        return Pool(cells, FreePlaces(self.survey.xy(cells), self.min_distance))

    def packed(self, most: int) -> "Constraints":
        """A copy with only candidates that are `min_distance` apart, so that any choice fits."""
        cells = self.survey.thin(_PACKING_POOL, np.random.default_rng(0), self.cells)
        packing = pack(self.survey.xy(cells), self.min_distance, most)
        return replace(self, cells=cells[packing], is_packed=True)

    def assert_kept(self, cells: Array, xy: Array, may_share_cells: bool = False) -> None:
        """Check that the sites keep every constraint. A failure is a bug in a method."""
        has_close_pair = False
        if self.min_distance:
            close_pairs = scipy.spatial.cKDTree(xy).query_pairs(self.min_distance - 2 * SLACK)
            has_close_pair = len(close_pairs) > 0
        has_repeated_cell = not may_share_cells and len(np.unique(cells)) < len(cells)
        if has_repeated_cell or not self.allows(cells).all() or has_close_pair:
            raise AssertionError("a design broke its constraints")


def representative(
    survey: Survey, most: int, rng: Rng, variables: Sequence[Variable], among: Array | None = None
) -> Array:
    """About `most` evenly spread cells, plus a few of any class that they would miss."""
    cells = survey.thin(most, rng, among)
    available = survey.size if among is None else len(among)
    if len(cells) == available:
        return cells
    pieces = [cells]
    for variable in variables:
        if variable.kind != "categorical":
            continue
        codes = survey.values[variable.row]
        class_counts = np.bincount(codes[cells].astype(int), minlength=len(variable.labels))
        for code in np.flatnonzero(class_counts < _FEWEST_PER_CLASS):
            if among is None:
                class_cells = np.flatnonzero(codes == code)
            else:
                class_cells = among[codes[among] == code]
            pieces.append(subsample(class_cells, _FEWEST_PER_CLASS, rng))
    return np.unique(np.concatenate(pieces))
