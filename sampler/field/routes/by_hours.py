"""Plans days of limited hours as a vehicle routing problem, with PyVRP (Wouda et al. 2024)."""

import math
import warnings
from typing import Any, NamedTuple

import numpy as np
import scipy

from sampler.core.arrays import Array, groups
from sampler.core.search.tour import short_path
from sampler.errors import UnmetError
from sampler.field.routes.itinerary import Itinerary
from sampler.field.routes.relocation import Relocation
from sampler.field.routes.travel import Legs, Travel
from sampler.messages import note
from sampler.spec.fieldwork import WorkingDay
from sampler.text import figure, listing

_ITERATIONS = 3000
_SPARE_OUTINGS = 2  # that the search may use on its way
_COST_OF_AN_OUTING = 0.5  # days of travel that one outing fewer is worth


class _Stretch(NamedTuple):
    """Sites that are done in one go, with all the travel and work: a stop, or a whole trip."""

    sites: Array
    metres: float
    seconds: float


class DayPlanner:
    """Plans the days for the sites at `xy`, (n, 2). With no `base`, a day begins at a site."""

    def __init__(self, travel: Travel, xy: Array, base: Array | None, options: WorkingDay) -> None:
        self._travel = travel
        self._xy = xy
        self._base = base
        self._teams = options.teams
        self._day = math.floor(3600 * options.hours_per_day)
        self._work = math.ceil(60 * options.minutes_per_site)
        self._most_sites = options.sites_per_day or len(xy)
        metres, seconds = np.zeros((2, len(xy))) if base is None else travel.from_base(base, xy)
        self._from_base = Legs(metres, np.ceil(seconds))

    def require_all_in_reach(self, names: list[str]) -> None:
        """Raise `UnmetError` if even a day for one site alone would be too long."""
        needed = 2 * self._from_base.seconds + self._work
        too_far = np.flatnonzero(needed > self._day)
        if too_far.size:
            hours = math.ceil(needed.max() / 360) / 10
            raise UnmetError(
                f"is too short to reach {listing(names[site] for site in too_far)} from the base, "
                f"sample and return; make it at least {figure(hours)}, raise route.speed, or move "
                "route.start",
                "route.hours_per_day",
            )

    def plan(self, stages: Array | None, fields: Array | None) -> Itinerary:
        """The itinerary. It finishes each field in as few visits as fit, or else goes by stage."""
        if fields is not None:
            by_field = [sites for sites in groups(fields, fields.max() + 1) if len(sites)]
            batches = [[stop for sites in by_field for stop in self._stops_in(sites, stages)]]
        else:
            stage_of = np.zeros(len(self._xy)) if stages is None else stages
            batches = [
                [
                    _Stretch(np.array([site]), 0, self._work)
                    for site in np.flatnonzero(stage_of == stage)
                ]
                for stage in np.unique(stage_of)
            ]
        trips: list[_Stretch] = []
        for stops in batches:
            if trips:  # a stage's last and shortest outing may go on into the next stage
                trips += self._trips([self._as_a_stop(trips.pop()), *stops], has_a_first=True)
            else:
                trips = self._trips(stops)
        sizes = [len(trip.sites) for trip in trips]
        day, team = np.divmod(np.repeat(np.arange(len(trips)), sizes), self._teams)
        return Itinerary(
            order=np.concatenate([trip.sites for trip in trips]),
            days=day + 1,
            teams=team + 1,
            km=np.repeat([round(trip.metres / 1000, 1) for trip in trips], sizes),
            hours=np.repeat([round(trip.seconds / 3600, 2) for trip in trips], sizes),
            base=None if self._base is None else self._base[0],
        )

    def _as_a_stop(self, trip: _Stretch) -> _Stretch:
        """A trip as a single stop, without its legs from and to the base."""
        metres, seconds = (legs[trip.sites[[0, -1]]].sum() for legs in self._from_base)
        return _Stretch(trip.sites, trip.metres - metres, trip.seconds - seconds)

    def _stops_in(self, sites: Array, stages: Array | None) -> list[_Stretch]:
        """One field's sites along a short path, cut wherever a day would be full."""
        xy = self._xy[sites]
        sites = sites[
            short_path(scipy.spatial.distance.cdist(xy, xy), self._from_base.metres[sites])
        ]
        if stages is not None:
            sites = sites[np.argsort(stages[sites], kind="stable")]
        steps = self._travel.within_a_field(np.hypot(*np.diff(self._xy[sites], axis=0).T))
        stops = [_Stretch(sites[:1], 0, self._work)]
        for site, metres, seconds in zip(sites[1:], *steps, strict=True):
            last = stops[-1]
            longer = _Stretch(
                np.append(last.sites, site),
                last.metres + metres,
                last.seconds + math.ceil(seconds) + self._work,
            )
            there_and_back = self._from_base.seconds[[last.sites[0], site]].sum()
            if longer.seconds + there_and_back <= self._day and len(last.sites) < self._most_sites:
                stops[-1] = longer
            else:
                stops.append(_Stretch(np.array([site]), 0, self._work))
        return stops

    def _legs(self, stops: list[_Stretch]) -> Legs:
        """The legs from the end of each stop to the start of each. Index 0 is the base."""
        firsts = [stop.sites[0] for stop in stops]
        lasts = [stop.sites[-1] for stop in stops]
        between = self._travel.between(self._xy[lasts], self._xy[firsts])
        matrices = []
        for inner, from_base in zip(between, self._from_base, strict=True):
            matrix = np.pad(inner, (1, 0))
            matrix[0, 1:] = from_base[firsts]
            matrix[1:, 0] = from_base[lasts]
            np.fill_diagonal(matrix, 0)
            matrices.append(matrix)
        return Legs(matrices[0], np.ceil(matrices[1]).astype(np.int64))

    def _trips(self, stops: list[_Stretch], has_a_first: bool = False) -> list[_Stretch]:
        """Group the stops into few outings with little travel, the longest first.

        With `has_a_first`, the first of the stops begins the first outing.
        """
        legs = self._legs(stops)
        if has_a_first:
            legs.seconds[2:, 1] = self._day + 1

        def as_trip(numbers: list[int]) -> _Stretch:
            way = np.array([-1, *numbers, -1]) + 1
            metres, seconds = (matrix[way[:-1], way[1:]].sum() for matrix in legs)
            return _Stretch(
                np.concatenate([stops[number].sites for number in numbers]),
                metres + sum(stops[number].metres for number in numbers),
                seconds + sum(stops[number].seconds for number in numbers),
            )

        # One short way through all the stops, cut into days, is a sound plan to improve on.
        inner = legs.seconds[1:, 1:]
        first_plan: list[list[int]] = [[]]
        for number in short_path((inner + inner.T) / 2, legs.seconds[0, 1:], starts=1).tolist():
            longer = as_trip([*first_plan[-1], number])
            if longer.seconds > self._day or len(longer.sites) > self._most_sites:
                first_plan.append([])
            first_plan[-1].append(number)
        plan = self._improved(first_plan, stops, legs.seconds)
        plan.sort(key=lambda numbers: (has_a_first and numbers[0] != 0, -as_trip(numbers).seconds))
        return [as_trip(numbers) for numbers in plan]

    def _improved(
        self, plan: list[list[int]], stops: list[_Stretch], seconds: Array
    ) -> list[list[int]]:
        """The plan after a search, which counts iterations and not seconds to be repeatable."""
        try:
            import pyvrp
            from pyvrp.stop import MaxIterations
        except ImportError:  # it has no wheel for Intel Macs
            note("PyVRP is not installed, so a simpler search plans the days. They may be longer.")
            work = np.array([int(stop.seconds) for stop in stops])
            sites = np.array([len(stop.sites) for stop in stops])
            return Relocation(seconds, work, sites, self._day, self._most_sites).improved(plan)

        team = pyvrp.VehicleType(
            num_available=len(plan) + _SPARE_OUTINGS,
            capacity=[self._most_sites],
            shift_duration=self._day,
            fixed_cost=round(_COST_OF_AN_OUTING * self._day),
        )
        clients = [
            pyvrp.Client(location, delivery=[len(stop.sites)], service_duration=int(stop.seconds))
            for location, stop in enumerate(stops, 1)
        ]
        matrices: list[Any] = [seconds]
        locations = [pyvrp.Location(0, 0)] * len(seconds)  # only the matrices count
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about its penalties, which cannot spoil a sound start
            data = pyvrp.ProblemData(
                locations, clients, [pyvrp.Depot(0)], [team], matrices, matrices
            )
            start = pyvrp.Solution(data, plan)
            result = pyvrp.solve(
                data, MaxIterations(_ITERATIONS), collect_stats=False, initial_solution=start
            )
        if not result.is_feasible():
            return plan
        return [[step.idx for step in route if step.is_client()] for route in result.best.routes()]
