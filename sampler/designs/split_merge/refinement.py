"""Improves a split-and-merge design by moving sites, and by dropping those it can do without.

Annealing moves one site at a time, and so rarely shifts a site from one class or cluster of cells
to another. *Kicks* do that: drop a site or two, split elsewhere, and let the neighbours settle.
Every step makes two attempts side by side, however many cores there are.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from sampler.core.arrays import Array, Rng
from sampler.core.compute.parallel import parallel_map
from sampler.core.search.spacing import SLACK
from sampler.designs.split_merge import moves
from sampler.designs.split_merge.domains import Domains
from sampler.designs.split_merge.loop import Quality, SplitMergeLoop

# Temperatures, for one site's share of the objective.
_HOTTEST = 0.01
_COLDEST = 0.0005

_VISITS_PER_SITE = 30
_KICKS = 30
_SETTLE_EVERY = 10  # every tenth kick gives way to annealing all the sites
_DOUBLE_KICK_CHANCE = 0.4
_MOST_DISTURBED_SITES = 8  # these settle after a kick, with the two least reliable
_SHRINK_ROUNDS = 20
_RESCUE_ROUNDS = 3


class _Rank(NamedTuple):
    """The sort key of a set of sites. Keys are compared field by field, and lower is better."""

    falls_short: bool
    shortfall_but_for_reliability: float
    negated_objective: float


class Refiner:
    """Moves, drops and adds the sites of a search.

    With `until_met`, it works mostly on the least reliable sites, and stops moving sites as soon as
    the thresholds hold. Without, it spends all its effort, mostly on the mean reliability.
    """

    def __init__(self, search: SplitMergeLoop, effort: float, until_met: bool) -> None:
        self.search = search
        self.effort = effort
        self.until_met = until_met
        self.weakest_weight = 0.8 if until_met else 0.2

    def improve(self, kicks: int = _KICKS) -> bool:
        """Raise reliability at a fixed size. True if the thresholds then hold."""
        is_met = self._attempt(self._settle_all, must_gain=True)
        for kick in range(1, int(self.effort * kicks) + 1):
            if is_met and self.until_met:
                break
            change = self._settle_all if kick % _SETTLE_EVERY == 0 else self._relocate
            is_met = self._attempt(change, must_gain=True)
        return is_met

    def shrink(self) -> None:
        """Drop sites for as long as the thresholds can be brought back.

        About a twentieth go at a time, and fewer after each failure.
        """
        domains = self.search.domains
        drops = 1 + len(domains.slots) // 20
        for _ in range(_SHRINK_ROUNDS):
            last_good = domains.chosen
            if len(last_good) <= drops:
                break
            is_met = self._attempt(partial(self._kick, drops=drops, splits=0), must_gain=False)
            if is_met or self.improve(_KICKS // 2):
                continue
            domains.reset(last_good)
            if drops == 1:
                break
            drops = max(1, drops // 3)
        self.search.record()

    def rescue(self) -> bool:
        """Meet thresholds that the paper's loop could not, by moving sites and adding a few.

        It starts from the best sites that the loop recorded. True if the thresholds then hold.
        """
        self.search.restore_best()
        for _ in range(_RESCUE_ROUNDS):
            if self.improve(_KICKS // 3):
                return True
            self._attempt(self._add_a_tenth, must_gain=False)
        return self.improve(_KICKS // 3)

    def _attempt(self, change: Callable[[SplitMergeLoop], None], must_gain: bool) -> bool:
        """Apply `change` to two copies, and adopt the better. True if the thresholds then hold.

        With `must_gain`, a copy has to beat the present sites, and be as many.
        """
        search = self.search

        def changed_copy(rng: Rng) -> SplitMergeLoop:
            domains = search.domains.empty_copy()
            trial = SplitMergeLoop(domains, search.min_reliability, search.max_redundancy, rng)
            change(trial)
            return trial

        rivals = parallel_map(changed_copy, search.rng.spawn(2))
        if must_gain:
            site_count = len(search.domains.slots)
            same_size = [trial for trial in rivals if len(trial.domains.slots) == site_count]
            rivals = [search, *same_size]
        best = min(rivals, key=lambda rival: self._rank(rival, Quality.of(rival.domains)))
        if best is not search:
            search.domains.reset(best.domains.chosen)
        return search.shortfall(search.record()) == 0

    def _rank(self, search: SplitMergeLoop, quality: Quality) -> _Rank:
        state = search.domains.state
        return _Rank(
            falls_short=search.shortfall(quality) > 0,
            shortfall_but_for_reliability=search.shortfall(quality._replace(lowest_reliability=1)),
            negated_objective=-moves.objective(state.total, state.size, self.weakest_weight),
        )

    def _settle_all(self, search: SplitMergeLoop) -> None:
        self._anneal(search, search.domains.slots, hottest=_HOTTEST, steps=10)

    def _relocate(self, search: SplitMergeLoop) -> None:
        """Drop one or two sites, and make as many splits."""
        wanted = 2 if search.rng.random() < _DOUBLE_KICK_CHANCE else 1
        site_count = min(wanted, len(search.domains.slots))
        self._kick(search, drops=site_count, splits=site_count)

    def _add_a_tenth(self, search: SplitMergeLoop) -> None:
        self._kick(search, drops=0, splits=1 + len(search.domains.slots) // 10)

    def _kick(self, search: SplitMergeLoop, drops: int, splits: int) -> None:
        """Drop some sites and split others, then gently anneal the sites that this disturbed."""
        domains = search.domains
        old_size_by_place = dict(
            zip(domains.chosen, domains.state.size[domains.slots], strict=True)
        )
        for _ in range(drops):
            _drop_a_site(domains, search.rng)
        for _ in range(splits):
            self._split_a_site(search)
        disturbed = _disturbed_slots(domains, old_size_by_place)
        self._anneal(search, disturbed, hottest=0.3 * _HOTTEST, steps=3)

    def _split_a_site(self, search: SplitMergeLoop) -> None:
        """Split the least reliable site, or else one at random, favouring large domains."""
        rng = search.rng
        if rng.random() < self.weakest_weight:
            has_split = search.split()
        else:
            odds = np.sqrt(search.domains.state.size[:-1]) + 1e-9  # never all 0
            has_split = search.split(rng.choice(len(odds), p=odds / odds.sum()))
        if not has_split:
            search.domains.add_at_random(rng)

    def _anneal(self, search: SplitMergeLoop, slots: Array, hottest: float, steps: int) -> None:
        """Move the sites in `slots`, cooling in `steps`, and end on the best set seen."""
        domains = search.domains
        rules = moves.MoveRules(
            places=domains.places,
            xy=domains.placement.xy,
            min_distance=max(domains.placement.distance - SLACK, 0.0),
            max_redundancy=float(search.max_redundancy),
            weakest_weight=self.weakest_weight,
        )
        best_rank = self._rank(search, search.record())
        best_places = domains.chosen
        visits_per_step = max(1, int(_VISITS_PER_SITE * self.effort * len(slots) / steps))
        temperatures = np.geomspace(hottest, _COLDEST, steps) / max(len(domains.slots), 1)
        for temperature in temperatures:
            if not len(slots) or (self.until_met and not best_rank.falls_short):
                break
            visits = np.resize(search.rng.permutation(slots), visits_per_step)
            moves.sweep(
                cells=domains.cell_tiles,
                places=domains.place_tiles,
                state=domains.state,
                rules=rules,
                slots=visits,
                temperature=temperature,
                rng=search.rng,
            )
            rank = self._rank(search, search.record())
            # Between equal ranks, the lower places win.
            if (rank, domains.chosen) < (best_rank, best_places):
                best_rank = rank
                best_places = domains.chosen
        domains.reset(best_places)


def _drop_a_site(domains: Domains, rng: Rng) -> None:
    """Remove a site at random, favouring those that would be missed least.

    Those have small domains, or are far more reliable than the weakest site.
    """
    slots = domains.slots
    reliabilities = domains.reliabilities()[slots].clip(max=1)
    lead = reliabilities - reliabilities.min() + 0.02  # even the weakest has some chance
    odds = lead / np.sqrt(domains.state.size[slots] + 1)
    domains.remove(rng.choice(slots, p=odds / odds.sum()))


def _disturbed_slots(domains: Domains, old_size_by_place: dict[int, int]) -> Array:
    """The new sites whose domains changed most for their size, and the two least reliable."""
    slots = domains.slots
    old_sizes = np.array([old_size_by_place.get(place, 0) for place in domains.chosen])
    change = np.abs(domains.state.size[slots] - old_sizes) / (old_sizes + 1)
    most_changed = np.argsort(-change)[: min(_MOST_DISTURBED_SITES, np.count_nonzero(change))]
    weakest = np.argsort(domains.reliabilities()[slots])[:2]
    return slots[np.union1d(most_changed, weakest)]
