"""k-means in which some centres are fixed, with a search that escapes local optima.

`points` are columns (dimensions × points, float32), and `centres` are rows (centres × dimensions).
Distances are Euclidean, in the points' units. A point's `owner` is the row of its nearest centre.
"""

import numpy as np

from sampler.core.arrays import Array, Rng
from sampler.core.compute.jit import simd_kernel

_BLOCK = 512  # points at a time, so that they stay in the processor's cache
_FAR = 3e38  # nearly the largest float32
_CANDIDATES_PER_CENTRE = 3
_OVERSHOOT = 1.8
_CONTENDERS_PER_SWAP = 3


@simd_kernel
def _assign(points: Array, centres: Array, squared: Array, owner: Array) -> None:
    """Fill in each point's nearest centre, its `owner`, and the `squared` distance to it."""
    scratch = np.empty(_BLOCK, np.float32)
    squared[:] = _FAR
    for start in range(0, points.shape[1], _BLOCK):
        least = squared[start : start + _BLOCK]
        nearest = owner[start : start + _BLOCK]
        to_centre = scratch[: len(least)]
        for centre in range(len(centres)):
            to_centre[:] = 0
            for dimension in range(len(points)):
                row = points[dimension, start : start + _BLOCK]
                value = centres[centre, dimension]
                for i in range(len(to_centre)):
                    to_centre[i] += (row[i] - value) * (row[i] - value)
            for i in range(len(to_centre)):
                nearest[i] = np.int32(centre) if to_centre[i] < least[i] else nearest[i]
                least[i] = min(to_centre[i], least[i])


def assign(points: Array, centres: Array) -> tuple[Array, Array]:
    """Each point's squared distance to its nearest centre, and which centre that is.

    Ties go to the earlier centre. With no centres, every squared distance is 3e38.
    """
    squared = np.empty(points.shape[1], np.float32)
    owner = np.zeros(points.shape[1], np.int32)
    points = np.ascontiguousarray(points, np.float32)
    centres = np.ascontiguousarray(centres, np.float32)
    _assign(points, centres, squared, owner)
    return squared, owner


def centroids(points: Array, owner: Array, centres: Array) -> Array:
    """The mean of each centre's points, as rows. A centre without points stays where it is."""
    sizes = np.bincount(owner, minlength=len(centres))[:, None]
    sums = np.array([np.bincount(owner, weights=row, minlength=len(centres)) for row in points]).T
    return np.where(sizes > 0, sums / np.maximum(sizes, 1), centres)


def draw_far(squared: Array, count: int, rng: Rng) -> Array:
    """The indexes of `count` points, drawn with replacement and with chances ∝ `squared`."""
    cumulative = np.cumsum(squared, dtype=float)
    drawn = np.searchsorted(cumulative, rng.random(count) * cumulative[-1])
    return np.minimum(drawn, len(cumulative) - 1)


def plus_plus(points: Array, k: int, rng: Rng, fixed: Array | None = None) -> Array:
    """`k` starting centres by greedy k-means++, kept away from any `fixed` ones (also rows).

    For each centre, a few points are drawn with chances proportional to their squared distance from
    the centres so far. The one that leaves the lowest sum of squared distances is kept.
    """
    squared = None  # from each point to its nearest centre, once there is one
    if fixed is not None and len(fixed) > 0:
        squared = assign(points, fixed)[0]
    in_float32 = np.ascontiguousarray(points, np.float32)  # once, and not in each `assign`
    chosen = []
    for _ in range(k):
        if squared is None:
            candidates = rng.integers(points.shape[1], size=1)
        else:
            candidates = draw_far(squared, _CANDIDATES_PER_CENTRE, rng)
        outcomes = [assign(in_float32, in_float32[None, :, at])[0] for at in candidates]
        if squared is not None:
            outcomes = [np.minimum(squared, outcome) for outcome in outcomes]
        best = int(np.argmin([outcome.sum(dtype=float) for outcome in outcomes]))
        chosen.append(candidates[best])
        squared = outcomes[best]
    return points[:, chosen].T.astype(float)


def lloyd(
    points: Array, centres: Array, held: int = 0, steps: int = 100, tolerance: float = 1e-5
) -> tuple[Array, float]:
    """The centres after Lloyd's iteration, and the points' mean squared distance from them.

    The first `held` centres never move. Each step but the last overshoots the centroid by 80 %,
    which cannot raise the objective and roughly halves the number of steps. The iteration ends when
    a step gains no more than `tolerance`, as a share of the objective.
    """
    centres = centres.copy()
    previous_cost = np.inf
    for step in range(steps):
        squared, owner = assign(points, centres)
        cost = float(squared.mean(dtype=float))
        is_last = previous_cost - cost <= tolerance * cost or step == steps - 1
        stride = 1 if is_last else _OVERSHOOT
        to_centroids = centroids(points, owner, centres) - centres
        centres[held:] += stride * to_centroids[held:]
        if is_last:
            break
        previous_cost = cost
    squared = assign(points, centres)[0]
    return centres, float(squared.mean(dtype=float))


def search(points: Array, k: int, rng: Rng, fixed: Array, swaps: int) -> tuple[Array, float]:
    """The `fixed` centres then `k` free ones, and the points' mean squared distance from them.

    Each of the `swaps` moves a lightly loaded centre to a badly served point and runs a short
    Lloyd's iteration. It is kept if it lowers the objective.
    """
    fixed_count = len(fixed)
    start = np.vstack([fixed, plus_plus(points, k, rng, fixed)])
    best, lowest_cost = lloyd(points, start, fixed_count)
    for _ in range(swaps):
        squared, owner = assign(points, best)
        # A free centre's load is the sum of its points' squared distances.
        loads = np.bincount(owner, weights=squared, minlength=len(best))[fixed_count:]
        contenders = rng.integers(k, size=_CONTENDERS_PER_SWAP)
        lightest = min(contenders, key=lambda centre: loads[centre])
        far_point = draw_far(squared, 1, rng)[0]
        trial = best.copy()
        trial[fixed_count + lightest] = points[:, far_point]
        trial, cost = lloyd(points, trial, fixed_count, steps=30, tolerance=2e-4)
        if cost < lowest_cost:
            best = trial
            lowest_cost = cost
    return lloyd(points, best, fixed_count)
