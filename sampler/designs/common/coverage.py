"""k-means turned into sites: what `spatial_coverage`, `kmeans` and geographic strata share."""

from collections.abc import Callable

import numpy as np

from sampler.core.arrays import Array, Rng
from sampler.core.clustering import kmeans
from sampler.core.compute.parallel import parallel_map
from sampler.core.search.spacing import Jammed
from sampler.designs.common.constraints import Pool
from sampler.survey.model import Survey

# Turns cells into points (dimensions × cells) in the space that is to be covered.
Embedding = Callable[[Array], Array]

POOL = 150_000  # cells that centres are fitted to, and candidates that sites are chosen among
_COARSE = 10_000  # cells on which good centres are first searched for
_COARSE_PER_CENTRE = 30
_SEARCHES = 2
_SEARCH_WORK = 4e9  # arithmetic operations that each phase may take
_STEPS_PER_SWAP = 20  # about how many of Lloyd's steps it takes to try a centre somewhere else
_MOST_SWAPS = 150
_MOST_SETTLING_ROUNDS = 8
_HUGE = 1e38  # a squared distance beyond any real one


def find_centres(
    survey: Survey, embed: Embedding, *, fixed: Array, k: int, effort: float, rng: Rng
) -> tuple[Array, Array]:
    """Fit k-means centres. Returns the `fixed` centres then `k` free ones, and the points used.

    Centres are rows and points are columns. Independent searches run on a few cells; Lloyd's
    iteration polishes each on many, and the one with the lowest mean squared distance wins.
    """
    centre_count = k + len(fixed)
    coarse_count = min(max(_COARSE, _COARSE_PER_CENTRE * centre_count), POOL)
    coarse_points = embed(survey.thin(coarse_count, rng))
    useful_swaps = 3 * k + 10
    affordable_swaps = _SEARCH_WORK / (_STEPS_PER_SWAP * coarse_points.size * centre_count)
    swaps = int(effort * min(useful_swaps, _MOST_SWAPS, affordable_swaps))

    def search(search_rng: Rng) -> Array:
        centres, _ = kmeans.search(coarse_points, k, search_rng, fixed, swaps)
        return centres

    starts = parallel_map(search, rng.spawn(_SEARCHES))
    points = embed(survey.thin(POOL, rng))
    affordable_steps = _SEARCH_WORK / (points.size * centre_count)
    steps = int(np.clip(affordable_steps, 5, 100))
    fits = parallel_map(lambda start: kmeans.lloyd(points, start, len(fixed), steps), starts)
    best_centres, _ = min(fits, key=lambda centres_and_cost: centres_and_cost[1])
    return best_centres, points


def settle(centres: Array, points: Array, *, fixed_count: int, pool: Pool, places: Array) -> Array:
    """Move each free centre to the nearest free place, and continue Lloyd's algorithm there.

    `centres` and `points` are from `find_centres`, and `places` are the pool's cells as points.
    Returns the sites' cells, best spread first.
    """
    placement = pool.placement
    fixed = centres[:fixed_count]
    n = len(centres) - fixed_count
    chosen = [-1] * n  # each site's place, or −1 until it has one
    goals = centres
    rounds = int(np.clip(_SEARCH_WORK / (places.size * n), 1, _MOST_SETTLING_ROUNDS))
    for _ in range(rounds):
        chosen_before = list(chosen)
        for site, goal in enumerate(goals[fixed_count:]):
            if chosen[site] >= 0:
                placement.remove(chosen[site])
            squared_distance = placement.blocking(_squared_distance(places, goal[None]))
            if np.isinf(squared_distance.min()):
                raise Jammed(site, n)
            chosen[site] = int(squared_distance.argmin())
            placement.add(chosen[site])
        if chosen == chosen_before:
            break
        sites = np.vstack([fixed, places[:, chosen].T])
        _, nearest_site = kmeans.assign(points, sites)
        goals = kmeans.centroids(points, nearest_site, sites)
    return pool.cells[chosen][farthest_first(places[:, chosen], fixed)]


def account(fixed_count: int) -> str:
    """The end of a methods paragraph: how the clusters became sites."""
    if not fixed_count:
        return "The candidate location nearest to each cluster centre became a site."
    return (
        "Existing samples were held as fixed cluster centres, and the candidate location nearest "
        "to each of the other centres became a site."
    )


def farthest_first(points: Array, fixed: Array) -> Array:
    """An order in which any first few points are well spread, should the money run out.

    Each next point is the farthest from the earlier and the `fixed` ones. With none fixed, the
    first is the most central. `points` are columns, and the `fixed` ones are rows.
    """
    if len(fixed):
        gap = _squared_distance(points, fixed).astype(float)
    else:
        middle = points.mean(axis=1)[None]
        gap = _HUGE / (1 + _squared_distance(points, middle).astype(float))
    order = []
    for _ in range(points.shape[1]):
        farthest = int(gap.argmax())
        order.append(farthest)
        gap = np.minimum(gap, _squared_distance(points, points[:, [farthest]].T))
        gap[farthest] = -1  # so that it is not taken again
    return np.array(order)


def _squared_distance(points: Array, centres: Array) -> Array:
    """The squared distance from each point (a column) to the nearest of the centres (rows)."""
    return kmeans.assign(points, centres)[0]
