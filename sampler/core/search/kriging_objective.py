"""The mean kriging variance or error index, updated site by site without solving afresh.

Adding a site c lowers cell i's variance by R(i,c)² / R(c,c), where R is the error covariance given
the other sites. The existing samples are conditioned on once; the new sites and the unknown trend
then form one small bordered system, whose inverse takes a rank-one update for each change.
Variances and covariances are in the units of the variogram's sill.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from sampler.core.arrays import Array
from sampler.core.search.conditioning import Conditioned

_JITTER = 1e-5  # of the sill, so that float32 storage cannot make the system indefinite
_LEAST_VARIANCE = 1e-12  # of the sill, so that nothing is divided by 0
_LOWEST_EXPONENT = -60  # an index of e⁻⁶⁰ is as good as 0, and far from float32's subnormal numbers


class _Priced(NamedTuple):
    """The results of evaluating some places, kept because one of them is usually added next.

    Each array has a row for each place: its kriging `weights` on the slots in use, the kriging
    standard deviation `sd` there, and its `reductions` of the cells' variances.
    """

    places: list[int]
    weights: Array
    sd: Array
    reductions: Array


class Residuals:
    """The kriging `variance` at each cell, updated as up to `room` sites are added and removed.

    The system is [[−P, U], [U', K]]. Given the existing samples, P is the precision of the trend,
    U the part of the sites' drift that is left unexplained, and K the sites' covariance. Its first
    slots are the trend's terms, and each site takes one more.
    """

    def __init__(self, model: Conditioned, room: int) -> None:
        self.least_variance = _LEAST_VARIANCE * model.sill
        self.jitter = _JITTER * model.sill
        self._place_to_cell = model.place_to_cell
        self._among_places = model.among_places
        self._place_variance = model.among_places.diagonal().astype(float) + self.jitter
        self._cell_variance = model.cell_variance
        self._cell_drift = model.cell_drift
        self._place_drift = model.place_drift
        self._trend_precision = model.trend_precision
        self._terms = len(model.trend_precision)
        self._slot_count = self._terms + room
        self.reset([])

    def reset(self, places: list[int]) -> None:
        """Build and invert the system afresh, with sites on these places."""
        used = self._terms + len(places)
        # Each of these has a row for each slot. An empty slot has a zero row in the inverse.
        self._to_cells = np.zeros((self._slot_count, len(self._cell_variance)))
        self._to_places = np.zeros((self._slot_count, len(self._place_variance)))
        self._inverse = np.zeros((self._slot_count, self._slot_count))
        self._to_cells[:used] = np.vstack([self._cell_drift, self._place_to_cell[places]])
        self._to_places[:used] = np.vstack([self._place_drift, self._among_places[places]])
        self._inverse[:used, :used] = np.linalg.inv(self._system(places))

        to_cells = self._to_cells[:used]
        explained = np.einsum("ij,ij->j", to_cells, self._inverse[:used, :used] @ to_cells)
        self.variance = self._cell_variance - explained

        self._slot_of = {place: slot for slot, place in enumerate(places, start=self._terms)}
        self._free_slots = list(range(self._slot_count - 1, used - 1, -1))  # the lowest pops first
        self._used = used  # no slot from here on has held a site
        self._priced: _Priced | None = None

    def _system(self, places: list[int]) -> Array:
        """The bordered matrix for sites on these places, once `_to_places` has their rows."""
        terms = self._terms
        used = terms + len(places)
        site_slots = range(terms, used)
        system = np.empty((used, used))
        system[:, :terms] = np.vstack([-self._trend_precision, self._place_drift[:, places].T])
        system[:, terms:] = self._to_places[:used, places]
        system[site_slots, site_slots] = self._place_variance[places]
        return system

    def reductions(self, places: Array) -> Array:
        """The scaled error covariances R(i,c) / √R(c,c), as places × cells.

        Its squares are how much a site on each place would lower each cell's variance.
        """
        used = self._used
        links = self._to_places[:used, places].T
        weights = links @ self._inverse[:used, :used]
        variance = self._place_variance[places] - np.einsum("ij,ij->i", weights, links)
        sd = np.sqrt(np.maximum(variance, self.least_variance))
        reductions = weights @ self._to_cells[:used]
        np.subtract(self._place_to_cell[places], reductions, out=reductions)
        reductions *= 1 / sd[:, None]
        self._priced = _Priced(places.tolist(), weights, sd, reductions)
        return reductions

    def add(self, place: int) -> None:
        """Put a site in a free slot. The inverse gains vv', where v = (its weights, −1) / sd."""
        if self._priced is None or place not in self._priced.places:
            self.reductions(np.array([place]))
        priced = self._priced
        assert priced is not None
        self._priced = None
        row = priced.places.index(place)
        slot = self._free_slots.pop()
        self._slot_of[place] = slot

        used = max(self._used, slot + 1)
        change = np.zeros(used)
        change[: self._used] = priced.weights[row] / priced.sd[row]
        change[slot] = -1 / priced.sd[row]
        self._used = used
        self._inverse[:used, :used] += change[:, None] * change
        self.variance -= np.square(priced.reductions[row])
        self._to_cells[slot] = self._place_to_cell[place]
        self._to_places[slot] = self._among_places[place]

    def remove(self, place: int) -> None:
        """Free a site's slot. The inverse loses vv', where v = its row / √(its diagonal entry)."""
        slot = self._slot_of.pop(place)
        used = self._used
        inverse = self._inverse[:used, :used]
        change = inverse[slot] / math.sqrt(inverse[slot, slot])
        self.variance += np.square(change @ self._to_cells[:used])
        inverse -= change[:, None] * change
        # The slot's row and column are now 0 but for rounding.
        inverse[slot] = 0
        inverse[:, slot] = 0
        self._free_slots.append(slot)
        self._priced = None


class VarianceObjective:
    """An `Objective`: the mean kriging variance over the cells."""

    def __init__(self, residuals: Residuals) -> None:
        self._residuals = residuals

    def reset(self, places: list[int]) -> None:
        """Solve the kriging system afresh, with sites on these places."""
        self._residuals.reset(places)

    def add(self, place: int) -> None:
        """Put a site down, by a rank-one update."""
        self._residuals.add(place)

    def remove(self, place: int) -> None:
        """Lift a site, by a rank-one update."""
        self._residuals.remove(place)

    def values(self, places: Array) -> Array:
        """The mean over the cells i of R(i,i) − R(i,c)² / R(c,c), for each place c."""
        reductions = self._residuals.reductions(places)
        variance = self._residuals.variance
        gains = np.einsum("ij,ij->i", reductions, reductions)
        return (variance.sum() - gains) / len(variance)

    def summary(self) -> tuple[float, float]:
        """The mean variance now, and NaN, since this objective has no area in doubt."""
        return float(self._residuals.variance.mean()), math.nan


class SeveralSystems:
    """The base of an objective that keeps the same sites in several kriging systems."""

    def __init__(self, systems: Sequence["Residuals | VarianceObjective"]) -> None:
        self._systems = systems

    def reset(self, places: list[int]) -> None:
        """Solve every system afresh, with sites on these places."""
        for system in self._systems:
            system.reset(places)

    def add(self, place: int) -> None:
        """Put a site down, in every system."""
        for system in self._systems:
            system.add(place)

    def remove(self, place: int) -> None:
        """Lift a site, in every system."""
        for system in self._systems:
            system.remove(place)


class MeanObjective(SeveralSystems):
    """An `Objective`: the mean of several variance objectives, each divided by its own scale."""

    def __init__(self, objectives: Sequence[VarianceObjective], scales: Sequence[float]) -> None:
        super().__init__(objectives)
        self._objectives = objectives
        self._weights = 1 / np.array(scales) / len(scales)

    def values(self, places: Array) -> Array:
        """The mean with one more site on each place."""
        return self._weights @ [objective.values(places) for objective in self._objectives]

    def summary(self) -> tuple[float, float]:
        """The mean now, and NaN, since this objective has no area in doubt."""
        means = [objective.summary()[0] for objective in self._objectives]
        return float(self._weights @ means), math.nan


class IndexObjective(SeveralSystems):
    """An `Objective`: the error index exp(−margin / variance), averaged over thresholds and cells.

    Each kriged variable comes with its margins, (threshold − prediction)² / 2, as thresholds ×
    cells. `weights` are the shares of the area that the cells stand for. A cell is in doubt if its
    index for any threshold is above `benchmark`.
    """

    def __init__(
        self, variables: Sequence[tuple[Residuals, Array]], weights: Array, benchmark: float
    ) -> None:
        super().__init__([residuals for residuals, _ in variables])
        self._variables = [
            (residuals, margins.astype(np.float32)) for residuals, margins in variables
        ]
        self._weights = weights
        self._benchmark = benchmark
        self._threshold_count = sum(len(margins) for _, margins in variables)

    def values(self, places: Array) -> Array:
        """The mean index with one more site on each place. Only variances change, not margins."""
        total = np.zeros(len(places))
        for residuals, margins in self._variables:
            variance = residuals.variance - np.square(residuals.reductions(places))
            for index in _error_indices(variance, margins, residuals):
                total += index @ self._weights
        return total / self._threshold_count

    def summary(self) -> tuple[float, float]:
        """The mean index now, and the share of the area that is in doubt."""
        by_threshold = []
        for residuals, margins in self._variables:
            by_threshold += _error_indices(residuals.variance, margins, residuals)
        indices = np.array(by_threshold)
        is_doubtful = indices.max(axis=0) > self._benchmark
        return float(indices.mean(axis=0) @ self._weights), float(is_doubtful @ self._weights)


def _error_indices(variance: Array, margins: Array, residuals: Residuals) -> list[Array]:
    """For each threshold, the error index exp(−margin / variance), shaped as … × cells."""
    # The jitter leaves a spurious variance at a sampled cell, so slightly more is subtracted.
    allowance = 1.1 * residuals.jitter
    scale = -1 / np.maximum(variance.astype(np.float32) - allowance, residuals.least_variance)
    return [np.exp(np.maximum(margin * scale, _LOWEST_EXPONENT)) for margin in margins]
