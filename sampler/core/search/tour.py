"""A short open path through some places: nearest neighbours, then 2-opt and Or-opt moves."""

import numpy as np

from sampler.core.arrays import Array

_STARTS = 6
_MOST_PLACES_FOR_SEVERAL_STARTS = 150
_RUN_LENGTHS = (1, 2, 3)  # how many consecutive places an Or-opt move may carry
_TRIED_AT_ONCE = 16  # places
_NEGLIGIBLE = 1e-9  # as a share of a cost


def short_path(
    costs: Array, entry: Array, starts: int = _STARTS, leave: Array | None = None
) -> Array:
    """An order in which to visit n places. It is short, but not always the shortest.

    `costs` (n × n) is symmetric; `entry` (n) is the cost of starting at each place, in the same
    units, and any `leave` (n) that of ending there. The path is the best from several `starts`.
    """
    n = len(costs)
    start = n
    end = n + 1
    with_ends = _with_ends(costs, entry, np.zeros(n) if leave is None else leave)

    # Begin at the places that are cheapest to enter; among equals, at the most outlying.
    by_entry = np.argsort(entry - _NEGLIGIBLE * costs.sum(axis=1), kind="stable")
    start_count = starts if n <= _MOST_PLACES_FOR_SEVERAL_STARTS else 1
    paths = [
        _improve(with_ends, np.array([start, *_nearest_first(costs, first), end]))
        for first in by_entry[:start_count]
    ]
    shortest = min(paths, key=lambda path: with_ends[path[:-1], path[1:]].sum())
    return shortest[1:-1]


def improved_path(costs: Array, entry: Array, leave: Array) -> Array:
    """The order 0, 1, 2, …, improved to a local optimum. The arguments are as for `short_path`."""
    n = len(costs)
    return _improve(_with_ends(costs, entry, leave), np.array([n, *range(n), n + 1]))[1:-1]


def _with_ends(costs: Array, entry: Array, leave: Array) -> Array:
    """The costs with two more nodes, which never move: the start, and then the end."""
    n = len(costs)
    with_ends = np.zeros((n + 2, n + 2))
    with_ends[:n, :n] = costs
    with_ends[n:, :n] = entry, leave
    with_ends[:n, n:] = with_ends[n:, :n].T
    return with_ends


def _nearest_first(costs: Array, first: int) -> list[int]:
    """The order that always goes on to the nearest place not yet visited."""
    order = [first]
    penalty = np.zeros(len(costs))  # infinite once a place has been visited
    for _ in range(len(costs) - 1):
        here = order[-1]
        penalty[here] = np.inf
        order.append(int((costs[here] + penalty).argmin()))
    return order


def _improve(costs: Array, path: Array) -> Array:
    """The path, improved by 2-opt and Or-opt moves to a local optimum. Its ends stay fixed."""
    least_gain = _NEGLIGIBLE * costs.max()
    has_improved = True
    while has_improved:
        has_improved = False
        at = 0
        while at := _next_with_a_gain(costs, path, at + 1, least_gain / 2):
            if _reverse_stretch(costs, path, at, least_gain):
                has_improved = True
            for length in _RUN_LENGTHS:
                if at + length >= len(path):
                    break
                shorter = _relocate(costs, path, at=at, length=length, least_gain=least_gain)
                if shorter is not None:
                    path = shorter
                    has_improved = True
    return path


def _next_with_a_gain(costs: Array, path: Array, start: int, least_gain: float) -> int:
    """The first index from `start` at which a move would shorten the path; 0 if there is none.

    Most indices have no such move, so testing many at once is far quicker than one by one.
    """
    end = len(path) - 1
    lefts = path[:-1]
    rights = path[1:]
    links = costs[lefts, rights]
    link_numbers = np.arange(end)
    for block_start in range(start, end, _TRIED_AT_ONCE):
        at = np.arange(block_start, min(block_start + _TRIED_AT_ONCE, end))[:, None]
        before = path[at - 1]
        first = path[at]
        first_to_rights = costs[first, rights]
        reversals = links[at - 1] + links - costs[before, lefts] - first_to_rights
        has_gain = (reversals > least_gain) & (link_numbers >= at)
        for length in _RUN_LENGTHS:
            stop = np.minimum(at + length, end)
            last = path[stop - 1]
            present_detour = links[at - 1] + links[stop - 1] - costs[before, path[stop]]
            forwards = costs[first, lefts] + costs[last, rights]
            backwards = costs[last, lefts] + first_to_rights
            relocations = present_detour + links - np.minimum(forwards, backwards)
            is_elsewhere = (link_numbers < at - 1) | (link_numbers >= stop)
            has_gain |= (relocations > least_gain) & is_elsewhere
        if has_gain.any():
            return block_start + int(has_gain.any(axis=1).argmax())
    return 0


def _reverse_stretch(costs: Array, path: Array, at: int, least_gain: float) -> bool:
    """2-opt: reverse, in place, the stretch from `at` that gains most. Says whether one did."""
    before = path[at - 1]
    first = path[at]
    # Each place at which the stretch could end, and the one that follows it.
    lasts = path[at:-1]
    afters = path[at + 1 :]
    old_links = costs[before, first] + costs[lasts, afters]
    gains = old_links - costs[before, lasts] - costs[first, afters]
    if gains.max() > least_gain:
        stop = at + int(gains.argmax()) + 1
        path[at:stop] = path[at:stop][::-1].copy()
        return True
    return False


def _relocate(costs: Array, path: Array, at: int, length: int, least_gain: float) -> Array | None:
    """Or-opt: the path with a short run of it moved to where it fits best, if that is a gain."""
    run = path[at : at + length]
    rest = np.concatenate([path[:at], path[at + length :]])
    before = rest[at - 1]
    after = rest[at]
    present_detour = costs[before, run[0]] + costs[run[-1], after] - costs[before, after]
    # The run could go into any link of the rest, either way round.
    lefts = rest[:-1]
    rights = rest[1:]
    ways_round = [run] if length == 1 else [run, run[::-1]]
    for piece in ways_round:
        detours = costs[piece[0], lefts] + costs[piece[-1], rights] - costs[lefts, rights]
        if detours.min() < present_detour - least_gain:
            return np.insert(rest, int(detours.argmin()) + 1, piece)
    return None
