"""The arrays that say which site owns each cell, and the compiled loops that keep them true.

Each cell knows its gap to its most similar site, and each tile the widest such gap, so a site is
only compared with the tiles where it could win a cell.
"""

import math
from typing import NamedTuple

import numpy as np

from sampler.core.arrays import Array
from sampler.core.compute.jit import simd_kernel
from sampler.designs.split_merge.tiles import TILE, PointTiles, box_gaps, tile_gaps

# The owner of cells that resemble no site. As an index, it finds their tally, which comes last.
UNREPRESENTED = -1


class State(NamedTuple):
    """Sites in numbered slots, and their domains. Existing samples fill the first slots."""

    gap: Array
    """Tiles × TILE: the gap from each cell to its most similar site."""
    owner: Array
    """Tiles × TILE: that site's slot, or UNREPRESENTED."""
    widest_gap: Array
    """For each tile, its largest `gap`."""
    fixed_gap: Array
    """What `gap` would be with the existing samples alone."""
    fixed_owner: Array
    """What `owner` would be with the existing samples alone."""
    sites: Array
    """Slots × dimensions: each site's point in covariate space."""
    place: Array
    """For each slot, its new site's place; −1 if it is empty or holds an existing sample."""
    total: Array
    """The summed similarity of each slot's domain, and last of the unrepresented cells."""
    size: Array
    """The number of cells in each slot's domain, and last of the unrepresented cells."""
    sample_count: int
    """The number of existing samples."""
    is_gaussian: bool
    """Which formula `similarity_at` uses."""


@simd_kernel
def similarity_at(gap: float, is_gaussian: bool) -> float:
    """The similarity of two points, from 0 to 1: exp(−gap² / 2) if Gaussian, else 1 − gap."""
    return math.exp(-0.5 * gap * gap) if is_gaussian else max(0.0, 1.0 - gap)


@simd_kernel
def offer(
    cells: PointTiles, state: State, slot: int, total: Array, size: Array, commit: bool
) -> None:
    """Move to `slot`'s tally the cells that are more like its site than like their owners.

    The tallies are `total` and `size`: the state's, or copies of them for a trial. Only with
    `commit` do the cells change owner. The slot must own no cells beforehand.
    """
    gap = state.gap
    owner = state.owner
    widest_gap = state.widest_gap
    is_gaussian = state.is_gaussian
    points = cells.points
    period = cells.period
    site = state.sites[slot]
    box_gap = np.empty(len(widest_gap), np.float32)
    new_gap = np.empty(TILE, np.float32)
    taken_from = np.empty(TILE, np.int32)
    old_similarity = np.empty(TILE, np.float32)
    new_similarity = np.empty(TILE, np.float32)
    zero = np.float32(0)
    nobody = np.int32(-2)  # below every owner, even UNREPRESENTED
    box_gaps(cells.low, cells.high, site, box_gap)
    total[slot] = 0
    size[slot] = 0
    for tile in range(len(widest_gap)):
        if box_gap[tile] >= widest_gap[tile]:
            continue

        # Find the cells that the site wins, and the highest slot that loses one.
        tile_gaps(points, tile, period, site, new_gap)
        loser = nobody
        for entry in range(len(new_gap)):
            old_owner = owner[tile, entry]
            taken_from[entry] = old_owner if new_gap[entry] < gap[tile, entry] else nobody
            loser = max(loser, taken_from[entry])
            old_similarity[entry] = np.float32(1) - gap[tile, entry]
            new_similarity[entry] = np.float32(1) - new_gap[entry]
        if loser == nobody:
            continue
        if is_gaussian:
            for entry in range(len(new_gap)):
                old_similarity[entry] = similarity_at(gap[tile, entry], True)
                new_similarity[entry] = similarity_at(new_gap[entry], True)

        if commit:
            for entry in range(len(new_gap)):
                gap[tile, entry] = min(gap[tile, entry], new_gap[entry])
                owner[tile, entry] = owner[tile, entry] if taken_from[entry] == nobody else slot
            widest_gap[tile] = gap[tile].max()

        # One masked pass for each loser, from the highest slot down, because that vectorises.
        while loser != nobody:
            lost = zero
            gained = zero
            cells_taken = zero
            next_loser = nobody
            for entry in range(len(new_gap)):
                mask = np.float32(1) if taken_from[entry] == loser else zero
                lost = lost + mask * old_similarity[entry]
                gained = gained + mask * new_similarity[entry]
                cells_taken = cells_taken + mask
                lower_loser = taken_from[entry] if taken_from[entry] < loser else nobody
                next_loser = max(next_loser, lower_loser)
            total[loser] = total[loser] - lost
            size[loser] = size[loser] - int(cells_taken)
            total[slot] = total[slot] + gained
            size[slot] = size[slot] + int(cells_taken)
            loser = next_loser


@simd_kernel
def lift(cells: PointTiles, state: State, slot: int) -> None:
    """Empty a slot, and give each of its cells to the most similar of the other sites."""
    gap = state.gap
    owner = state.owner
    widest_gap = state.widest_gap
    total = state.total
    size = state.size
    points = cells.points
    period = cells.period
    low = cells.low
    high = cells.high
    sites = state.sites
    place = state.place
    fixed_gap = state.fixed_gap
    fixed_owner = state.fixed_owner
    box_gap = np.empty(len(widest_gap), np.float32)
    other_gap = np.empty(TILE, np.float32)
    new_gap = np.empty(TILE, np.float32)
    new_owner = np.empty(TILE, np.int32)
    place[slot] = -1
    box_gaps(low, high, sites[slot], box_gap)
    for tile in range(len(widest_gap)):
        cells_owned = 0
        if box_gap[tile] <= widest_gap[tile]:
            for entry in range(len(other_gap)):
                cells_owned += owner[tile, entry] == slot  # counted with no branch, for speed
        if cells_owned == 0:
            continue

        # Find the tile's owners afresh: the existing samples, then any new site that beats them.
        new_widest = np.float32(0)
        for entry in range(len(other_gap)):
            new_gap[entry] = fixed_gap[tile, entry]
            new_owner[entry] = fixed_owner[tile, entry]
            new_widest = max(new_widest, new_gap[entry])
        for other in range(state.sample_count, len(place)):
            # The other site's gap to the box. An empty slot starts too far off to be tried.
            other_box_gap = np.float32(0) if place[other] >= 0 else new_widest
            for axis in range(len(period)):
                below_box = low[axis, tile] - sites[other, axis]
                above_box = sites[other, axis] - high[axis, tile]
                other_box_gap = max(other_box_gap, max(below_box, above_box))
            if other_box_gap < new_widest:
                tile_gaps(points, tile, period, sites[other], other_gap)
                new_widest = np.float32(0)
                for entry in range(len(other_gap)):
                    is_nearer = other_gap[entry] < new_gap[entry]
                    new_owner[entry] = np.int32(other) if is_nearer else new_owner[entry]
                    new_gap[entry] = min(other_gap[entry], new_gap[entry])
                    new_widest = max(new_widest, new_gap[entry])

        for entry in range(len(other_gap)):
            if owner[tile, entry] == slot:
                gap[tile, entry] = new_gap[entry]
                owner[tile, entry] = new_owner[entry]
                total[new_owner[entry]] += similarity_at(new_gap[entry], state.is_gaussian)
                size[new_owner[entry]] += 1
        widest_gap[tile] = new_widest
    total[slot] = 0
    size[slot] = 0
