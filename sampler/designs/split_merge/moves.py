"""The compiled annealing loop that moves `split_merge` sites.

A visit lifts a site, tries it at a few places nearby in covariate space and a few anywhere, and
puts it down by the Metropolis rule. The objective is a soft minimum of the reliabilities, plus
their mean and the area's mean similarity, less a penalty for redundancy. Higher is better.
"""

import math
from typing import NamedTuple

import numpy as np

from sampler.core.arrays import Array, Rng
from sampler.core.compute.jit import simd_kernel
from sampler.designs.split_merge.state import State, lift, offer, similarity_at
from sampler.designs.split_merge.tiles import TILE, PointTiles, box_gaps, tile_gaps

_TRIES = 10  # other places scored in one visit
_MOST_ATTEMPTS = 6 * _TRIES  # places drawn in one visit, counting those that are refused unscored

# A site's neighbours are sought within a gap that grows until it holds enough places.
_FEWEST_NEIGHBOURS = 24
_FIRST_RADIUS = 0.02
_RADIUS_GROWTH = 1.4
_LARGEST_RADIUS = 16

_SOFTNESS = 0.003  # of the soft minimum, in units of reliability
_DOUBTED_SHARE = 0.02  # of a domain of average size
_UNREPRESENTED_PENALTY = 0.05

_NO_ROOM_PENALTY = 1e9
_REDUNDANT_PAIR_PENALTY = 0.004
_EXCESS_WEIGHT = 0.5  # a further penalty, for each unit of similarity over the limit
_REDUNDANCY_MARGIN = 1e-5  # keeps rounding from carrying a pair over the limit
_MOST_EXTRA_PENALTY = 0.006  # a place that would add more to a site's penalty is refused


class MoveRules(NamedTuple):
    """Where sites may go, and how a move is judged."""

    places: Array
    """Dimensions × places: their points in covariate space."""
    xy: Array
    """Places × 2: their coordinates, in metres."""
    min_distance: float
    max_redundancy: float
    weakest_weight: float
    """The weight of the least reliable sites in the objective, from 0 to 1."""


@simd_kernel
def objective(total: Array, size: Array, weakest_weight: float) -> float:
    """w × soft minimum + (1 − w) × (0.7 × mean reliability + 0.3 × mean similarity) − penalty.

    `total` and `size` are tallies as in `State`, and w is `weakest_weight`. The soft minimum of the
    reliabilities r is −s log Σ exp(−r / s), where s is the softness. The penalty is for
    unrepresented cells: a fixed part if there are any, plus their share of all cells.
    """
    lowest = 1.0
    reliability_sum = 0.0
    site_count = 0
    similarity_sum = 0.0
    cell_count = size[-1]
    for slot in range(len(size) - 1):
        if size[slot] > 0:
            lowest = min(lowest, total[slot] / size[slot])
            site_count = site_count + 1
            similarity_sum = similarity_sum + total[slot]
            cell_count = cell_count + size[slot]
    exponential_sum = 1e-9  # never 0, since its logarithm is taken
    # A tiny domain earns no credit, or a site would sit on an outlier to lift the mean. So each
    # domain counts as if it had this many more cells, all at the lowest reliability.
    doubted_cells = _DOUBTED_SHARE * cell_count / max(site_count, 1)
    for slot in range(len(size) - 1):
        if size[slot] > 0:
            reliability_sum += (total[slot] + doubted_cells * lowest) / (size[slot] + doubted_cells)
            # The term of any more reliable site is under exp(−8), too small to count.
            if total[slot] / size[slot] < lowest + 8 * _SOFTNESS:
                exponential_sum += math.exp((lowest - total[slot] / size[slot]) / _SOFTNESS)
    has_unrepresented = size[-1] > 0  # counts as 1 or 0
    penalty = _UNREPRESENTED_PENALTY * has_unrepresented + size[-1] / cell_count
    soft_minimum = lowest - _SOFTNESS * math.log(exponential_sum)
    weighted_minimum = weakest_weight * soft_minimum
    means_weight = 1 - weakest_weight
    means = 0.7 * reliability_sum / max(site_count, 1) + 0.3 * similarity_sum / cell_count
    return weighted_minimum + means_weight * means - penalty


@simd_kernel
def _penalty(state: State, rules: MoveRules, period: Array, place: int) -> float:
    """For a site at `place`: its redundancy over the limit, or a huge number if it has no room."""
    sites = state.sites
    slot_places = state.place
    xy = rules.xy
    places = rules.places
    penalty = 0.0
    for slot in range(len(slot_places)):
        other = slot_places[slot]
        if other >= 0:
            squared = (xy[other, 0] - xy[place, 0]) ** 2 + (xy[other, 1] - xy[place, 1]) ** 2
            if other == place or squared < rules.min_distance**2:
                return _NO_ROOM_PENALTY
        if (other >= 0 or slot < state.sample_count) and rules.max_redundancy < 1:
            gap = 0.0
            for axis in range(len(period)):
                difference = abs(sites[slot, axis] - places[axis, place])
                gap = max(gap, min(difference, period[axis] - difference))
            similarity = similarity_at(gap, state.is_gaussian)
            excess = similarity - rules.max_redundancy + _REDUNDANCY_MARGIN
            penalty += _REDUNDANT_PAIR_PENALTY + _EXCESS_WEIGHT * excess if excess > 0 else 0.0
    return penalty


@simd_kernel
def _neighbours(places: PointTiles, point: Array, radius: float, rng: Rng, out: Array) -> int:
    """Fill the start of `out` with the places near a point, and return how many they are.

    `out` needs room for one more than the entries of the tiles.
    """
    points = places.points
    period = places.period
    columns = places.columns
    box_gap = np.empty(len(columns), np.float32)
    gaps = np.empty(TILE, np.float32)
    box_gaps(places.low, places.high, point, box_gap)
    neighbour_count = 0
    # Mostly near the fewest, but now and then up to nine times as many.
    wanted = _FEWEST_NEIGHBOURS * (1 + 8 * rng.random() ** 3)
    while neighbour_count < wanted and radius < _LARGEST_RADIUS:
        neighbour_count = 0
        radius = radius * _RADIUS_GROWTH
        for tile in range(len(columns)):
            if box_gap[tile] <= radius:
                tile_gaps(points, tile, period, point, gaps)
                for entry in range(len(gaps)):
                    # To spare a branch, every entry is written, and the next one overwrites it
                    # unless it was a neighbour.
                    out[neighbour_count] = columns[tile, entry]
                    neighbour_count += (gaps[entry] <= radius) & (columns[tile, entry] >= 0)
    return neighbour_count


@simd_kernel
def sweep(
    cells: PointTiles,
    places: PointTiles,
    state: State,
    rules: MoveRules,
    slots: Array,
    temperature: float,
    rng: Rng,
) -> None:
    """Visit each of `slots` in turn, and move its site in `state`.

    A place that lowers the objective by Δ is accepted with probability exp(−Δ / temperature).
    """
    trial_total = state.total.copy()
    trial_size = state.size.copy()
    neighbours = np.empty(places.columns.size + 1, np.int64)
    for slot in slots:
        accepted_place = state.place[slot]
        neighbour_count = _neighbours(places, state.sites[slot], _FIRST_RADIUS, rng, neighbours)
        lift(cells, state, slot)
        accepted_value = -1e18  # so low that the first place is always accepted
        penalty_limit = 0.0
        tries = 0
        for attempt in range(_MOST_ATTEMPTS):
            # First the site's old place, then its neighbours, and for the last two tries anywhere.
            if attempt == 0:
                place = accepted_place
            elif tries < _TRIES - 1:
                place = neighbours[int(rng.random() * neighbour_count)]
            else:
                place = int(rng.random() * len(rules.xy))
            penalty = _penalty(state, rules, cells.period, place)
            if attempt == 0:
                penalty_limit = penalty + _MOST_EXTRA_PENALTY
            elif penalty > penalty_limit:
                continue

            for axis in range(len(cells.period)):
                state.sites[slot, axis] = rules.places[axis, place]
            for other in range(len(trial_size)):
                trial_total[other] = state.total[other]
                trial_size[other] = state.size[other]
            offer(cells, state, slot, total=trial_total, size=trial_size, commit=False)
            value = objective(trial_total, trial_size, rules.weakest_weight) - penalty
            # 1e-300 keeps the logarithm finite.
            if value > accepted_value + temperature * math.log(rng.random() + 1e-300):
                accepted_value = value
                accepted_place = place
            tries += 1
            if tries > _TRIES:
                break

        for axis in range(len(cells.period)):
            state.sites[slot, axis] = rules.places[axis, accepted_place]
        state.place[slot] = accepted_place
        offer(cells, state, slot, total=state.total, size=state.size, commit=True)
