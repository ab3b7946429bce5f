"""Improves a plan of outings by moving one stop at a time, for computers that have no PyVRP."""

from dataclasses import dataclass

import numpy as np

from sampler.core.arrays import Array

# Each outing's stops in order, counted from 0.
Outings = list[list[int]]


@dataclass(frozen=True)
class Relocation:
    """A local search that moves stops between outings.

    `travel` has the seconds between stops, with the base in row and column 0. Each stop takes its
    `work` in seconds, and has a number of `sites`. An outing may take at most `day` seconds and
    `most_sites`.
    """

    travel: Array
    work: Array
    sites: Array
    day: int
    most_sites: int

    def improved(self, plan: Outings) -> Outings:
        """The plan, improved until no outing can be dropped and no move saves any travel."""
        while True:
            better = self._with_one_fewer(plan) or self._with_stops_moved(plan)
            if not better:
                return plan
            plan = better

    def _with_one_fewer(self, plan: Outings) -> Outings | None:
        """The plan with its shortest outing's stops moved elsewhere; None if they do not fit."""
        shortest, *others = sorted(plan, key=self._seconds)
        for stop in shortest:
            others = self._with_stop(others, stop)
            if not others:
                return None
        return others

    def _with_stops_moved(self, plan: Outings) -> Outings | None:
        """The plan after trying to move each stop in turn; None if no move saved time."""
        has_gained = False
        for stop in range(len(self.work)):
            own = next(outing for outing in plan if stop in outing)
            rest = [other for other in own if other != stop]
            if self._seconds(rest) > self.day:  # a way by road can be longer without a stop
                continue
            without = [rest if outing is own else outing for outing in plan]
            moved = self._with_stop([outing for outing in without if outing], stop)
            if moved and sum(map(self._seconds, moved)) < sum(map(self._seconds, plan)):
                plan = moved
                has_gained = True
        return plan if has_gained else None

    def _with_stop(self, plan: Outings, stop: int) -> Outings:
        """The plan with the stop inserted where it adds least travel; empty if it fits nowhere."""
        options = []
        for number, outing in enumerate(plan):
            way = np.array([-1, *outing, -1]) + 1
            links = self.travel[way[:-1], way[1:]]
            detours = self.travel[way[:-1], stop + 1] + self.travel[stop + 1, way[1:]] - links
            stops = [*outing, stop]
            seconds = links.sum() + detours.min() + self.work[stops].sum()
            if seconds <= self.day and self.sites[stops].sum() <= self.most_sites:
                options.append((int(detours.min()), number, int(detours.argmin())))
        if not options:
            return []
        _, number, place = min(options)
        longer = [*plan[number][:place], stop, *plan[number][place:]]
        return [*plan[:number], longer, *plan[number + 1 :]]

    def _seconds(self, outing: list[int]) -> int:
        way = np.array([-1, *outing, -1]) + 1
        return int(self.travel[way[:-1], way[1:]].sum() + self.work[outing].sum())
