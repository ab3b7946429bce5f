"""Spatial simulated annealing, for any objective that can be updated one site at a time.

A move removes a site, evaluates the objective (the *price*) at a batch of nearby places, and puts
the site on one of them with probability ∝ exp(−objective / temperature). This is the heat-bath
counterpart of the Metropolis rule, exp((O − O′)/T). A sweep makes one move for each site. Sites are
given as places, which index the pool.
"""

from typing import Protocol

import numpy as np
import scipy

from sampler.core.arrays import Array, Rng, subsample
from sampler.core.search.spacing import FreePlaces

TRIES = 12  # places offered in one move
_NEARBY_TRIES = TRIES - 2  # the other two are the site's present place, and one anywhere
_SWEEPS_BETWEEN_RESETS = 25
_PLACES_TO_MEASURE_GRAIN = 500
# The first and last temperatures, as shares of what an ordinary move costs at a local optimum.
_HOT = 0.22
_COLD = 0.025
_FROZEN_FROM = 0.98  # the share of a run after which no move may raise the objective


class Objective(Protocol):
    """A number to minimise, over sites that stand on the places of a pool."""

    def reset(self, places: list[int]) -> None:
        """Start afresh with sites on these places, shedding any accumulated rounding."""

    def values(self, places: Array) -> Array:
        """What the objective would be with one more site, on each of these places."""

    def add(self, place: int) -> None:
        """Put a site on a place that has none."""

    def remove(self, place: int) -> None:
        """Lift the site that stands on this place."""

    def summary(self) -> tuple[float, float]:
        """The objective now, and the share of the area that is in doubt (NaN if it has none)."""


def greedy(
    objective: Objective,
    placement: FreePlaces,
    count: int,
    tries: int,
    rng: Rng,
    among: Array | None = None,
) -> tuple[list[int], Array]:
    """From no sites, add up to `count`, each on the best of `tries` random free places.

    Gives their places, and the objective's summary after each (sites × 2). It stops short if no
    place, of all or of `among`, is free.
    """
    objective.reset([])
    placement.reset()
    chosen: list[int] = []
    curve = []
    while len(chosen) < count:
        free = placement.free(among)
        if not len(free):
            break
        offered = subsample(free, tries, rng)
        place = int(offered[objective.values(offered).argmin()])
        chosen.append(place)
        objective.add(place)
        placement.add(place)
        curve.append(objective.summary())
    return chosen, np.array(curve)


class Annealer:
    """Improves a design by moving its sites, one at a time.

    `spacing` is the usual distance between sites, in metres, which sets how far a move reaches.
    """

    def __init__(
        self, objective: Objective, placement: FreePlaces, spacing: float, rng: Rng
    ) -> None:
        self.objective = objective
        self.placement = placement
        self.spacing = spacing
        self.rng = rng
        self._tree = scipy.spatial.cKDTree(placement.xy)
        # The grain is the usual distance between neighbouring places: the shortest useful move.
        probes = subsample(placement.xy, _PLACES_TO_MEASURE_GRAIN, rng)
        to_neighbour = self._tree.query(probes, 2)[0][:, 1]  # the nearest is the place itself
        self._grain = float(np.median(to_neighbour)) if len(placement.xy) > 1 else spacing

    def run(self, start: list[int], sweeps: int, heat: float = 1) -> tuple[list[int], list[float]]:
        """The best sites found, and the objective at the start and after each sweep.

        The temperature falls geometrically, and the reach of a move linearly, from a half of the
        spacing to a tenth. A `heat` below 1 scales down the first temperature and every reach, to
        refine a design that is already good.
        """
        chosen = list(start)
        self.objective.reset(chosen)
        self.placement.reset(chosen)
        trace = [self.objective.summary()[0]]
        # A first sweep, which only goes downhill, finds the scale of the temperature.
        usual_cost = _usual_cost(self._sweep(chosen, reach=self.spacing / 2, temperature=0))
        best = list(chosen)
        lowest = self.objective.summary()[0]
        for sweep, progress in enumerate(np.linspace(0, 1, max(sweeps, 2)), start=1):
            reach = self.spacing * heat * (0.5 - 0.4 * progress)
            self._sweep(chosen, reach, temperature=usual_cost * _cooling(progress, heat))
            if sweep % _SWEEPS_BETWEEN_RESETS == 0:
                self.objective.reset(chosen)
            value = self.objective.summary()[0]
            trace.append(value)
            if value < lowest:
                best = list(chosen)
                lowest = value
        return best, trace

    def _sweep(self, chosen: list[int], reach: float, temperature: float) -> list[Array]:
        """Move each site once, changing `chosen`; give the prices of each site's free offers."""
        objective = self.objective
        placement = self.placement
        # The lowest of price − T × Gumbel noise is a draw with probability ∝ exp(−price / T).
        noise = temperature * self.rng.gumbel(size=(len(chosen), TRIES))
        prices_by_site = []
        for site, offered in enumerate(self._offers(chosen, reach).tolist()):
            objective.remove(chosen[site])
            placement.remove(chosen[site])
            without_repeats = np.array(list(dict.fromkeys(offered)))
            free = placement.free(without_repeats)
            prices = objective.values(free)
            prices_by_site.append(prices)
            chosen[site] = int(free[(prices - noise[site, : len(free)]).argmin()])
            objective.add(chosen[site])
            placement.add(chosen[site])
        return prices_by_site

    def _offers(self, chosen: list[int], reach: float) -> Array:
        """For each site: its present place, places round it, and one anywhere (sites × `TRIES`).

        Those round it are normal steps away, with standard deviations from the grain to `reach`.
        """
        xy = self.placement.xy
        scales = np.geomspace(self._grain, max(reach, 1.5 * self._grain), _NEARBY_TRIES)[:, None]
        steps = scales * self.rng.normal(size=(len(chosen), _NEARBY_TRIES, 2))
        nearby = self._tree.query(xy[chosen][:, None] + steps)[1]
        anywhere = self.rng.integers(len(xy), size=len(chosen))
        return np.column_stack([chosen, nearby, anywhere])


def _usual_cost(prices_by_site: list[Array]) -> float:
    """The median amount by which an offer is worse than its site's best; 0 if none is worse."""
    costs = np.concatenate([prices - prices.min() for prices in prices_by_site])
    if not (costs > 0).any():
        return 0.0
    return float(np.median(costs[costs > 0]))


def _cooling(progress: float, heat: float) -> float:
    """The temperature, as a share of a move's usual cost, when `progress` of a run is done."""
    if progress >= _FROZEN_FROM:
        return 0.0
    return _HOT * heat * (_COLD / _HOT / heat) ** progress
