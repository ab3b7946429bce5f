"""A set of sites and their domains, kept up to date as sites come and go.

A site's *domain* is the cells that resemble it more than any other site, and its *reliability* is
its mean similarity to them.
"""

import copy
from typing import NamedTuple

import numpy as np

from sampler.core.arrays import Array, Rng
from sampler.core.covariates.similarity import Similarity
from sampler.core.search.spacing import FreePlaces
from sampler.designs.split_merge.state import UNREPRESENTED, State, lift, offer
from sampler.designs.split_merge.tiles import tiled


class SitePair(NamedTuple):
    """A new site, and another site that is either new or an existing sample."""

    similarity: float
    new_slot: int
    other_slot: int


class Domains:
    """The sites of a search, and the cells that each stands for.

    `cells` are the points to represent, `places` those where a site may go, and `fixed` those of
    the existing samples. Each is dimensions × points, from `measure.project`.
    """

    def __init__(
        self, measure: Similarity, cells: Array, places: Array, fixed: Array, placement: FreePlaces
    ) -> None:
        self.measure = measure
        self.cells = cells
        self.places = places
        self.placement = placement
        self.sample_count = fixed.shape[1]
        self.cell_tiles = tiled(cells, measure.period)
        self.cells_are_places = np.array_equal(cells, places)
        if self.cells_are_places:
            self.place_tiles = self.cell_tiles
        else:
            self.place_tiles = tiled(places, measure.period)
        self._samples_alone = self._state_of_samples(fixed)
        self.reset([])

    def _state_of_samples(self, fixed: Array) -> State:
        """The domains of the existing samples, with no slot for a new site."""
        # Padding gets a gap of −1, which no site can beat.
        gap = np.where(self.cell_tiles.columns < 0, -1, self.measure.horizon).astype(np.float32)
        owner = np.full(gap.shape, UNREPRESENTED, np.int32)
        total = np.zeros(self.sample_count + 1)
        size = np.zeros(self.sample_count + 1, np.int64)
        size[UNREPRESENTED] = self.cells.shape[1]
        state = State(
            gap=gap,
            owner=owner,
            widest_gap=gap.max(axis=1),
            # The same arrays as `gap` and `owner`, so that the offers below fill these too.
            fixed_gap=gap,
            fixed_owner=owner,
            sites=np.ascontiguousarray(fixed.T),
            place=np.full(self.sample_count, -1),
            total=total,
            size=size,
            sample_count=self.sample_count,
            is_gaussian=self.measure.kind == "gaussian",
        )
        for slot in range(self.sample_count):
            offer(self.cell_tiles, state, slot, total=total, size=size, commit=True)
        return state

    def _blank_state(self, empty_slots: int) -> State:
        """A state that is free to change, with the existing samples and some empty slots."""
        alone = self._samples_alone
        after_samples = [self.sample_count] * empty_slots
        return alone._replace(
            gap=alone.gap.copy(),
            owner=alone.owner.copy(),
            widest_gap=alone.widest_gap.copy(),
            sites=np.insert(alone.sites, after_samples, 0, axis=0),
            place=np.insert(alone.place, after_samples, -1),
            total=np.insert(alone.total, after_samples, 0),
            size=np.insert(alone.size, after_samples, 0),
        )

    @property
    def slots(self) -> Array:
        """The slots that hold new sites."""
        return np.flatnonzero(self.state.place >= 0)

    @property
    def chosen(self) -> list[int]:
        """The places of the new sites, in the order of their slots."""
        return self.state.place[self.slots].tolist()

    def reset(self, places: list[int], spare_slots: int = 2) -> None:
        """Start again, with new sites at `places` alone. The slots are numbered afresh."""
        self.state: State = self._blank_state(len(places) + spare_slots)
        self.placement.reset(places)
        for slot, place in enumerate(places, self.sample_count):
            self._put(slot, place)

    def empty_copy(self) -> "Domains":
        """A copy with the same sites, which can change without changing this one."""
        twin = copy.copy(self)
        twin.placement = self.placement.empty_copy()
        twin.reset(self.chosen)
        return twin

    def add(self, place: int) -> None:
        """Put a site in the first empty slot. If there is none, the slots are numbered afresh."""
        if (self.state.place[self.sample_count :] >= 0).all():
            # Resetting is slow, so make room for many more sites at once.
            self.reset(self.chosen, spare_slots=8 + len(self.slots) // 4)
        first_empty = self.sample_count + int(self.state.place[self.sample_count :].argmin())
        self._put(first_empty, place)
        self.placement.add(place)

    def add_at_random(self, rng: Rng) -> None:
        """Add a site at any free place, or do nothing if none is free."""
        free = self.placement.free()
        if len(free):
            self.add(int(rng.choice(free)))

    def _put(self, slot: int, place: int) -> None:
        state = self.state
        state.sites[slot] = self.places[:, place]
        state.place[slot] = place
        offer(self.cell_tiles, state, slot, total=state.total, size=state.size, commit=True)

    def remove(self, slot: int) -> int:
        """Take out a new site, and return the place where it was."""
        place = int(self.state.place[slot])
        lift(self.cell_tiles, self.state, slot)
        self.placement.remove(place)
        return place

    def domain(self, slot: int) -> Array:
        """The columns of `cells` that a slot's site stands for. The slot may be UNREPRESENTED."""
        columns = self.cell_tiles.columns[self.state.owner == slot]
        return columns[columns >= 0]

    def points(self) -> Array:
        """Dimensions × sites: the points of the existing samples, then of the new sites."""
        return np.hstack([self.state.sites[: self.sample_count].T, self.places[:, self.chosen]])

    def reliabilities(self) -> Array:
        """Each slot's reliability; infinite where there is no site or its domain is empty."""
        total = self.state.total[:-1]
        size = self.state.size[:-1]
        return np.where(size > 0, total / np.maximum(size, 1), np.inf)

    def closest_pair(self) -> SitePair:
        """The most similar pair that includes a new site. With no such pair, similarity is 0."""
        sample_count = self.sample_count
        slots = [*range(sample_count), *self.slots.tolist()]
        if len(slots) < 2 or len(slots) == sample_count:
            return SitePair(0.0, -1, -1)
        points = self.points()
        similarities = self.measure.between(points[:, sample_count:], points)
        new_sites = np.arange(len(similarities))
        similarities[new_sites, sample_count + new_sites] = -1  # a site is no pair with itself
        new, other = np.unravel_index(similarities.argmax(), similarities.shape)
        return SitePair(float(similarities[new, other]), slots[sample_count + new], slots[other])
