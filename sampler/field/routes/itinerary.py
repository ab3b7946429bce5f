"""Who visits which sites on which day."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from sampler.core.arrays import Array
from sampler.spec.fieldwork import WorkingDay


class Outing(NamedTuple):
    """One team's day. `sites` are rows of the design, in order. `team` is 0 for an only team."""

    day: int
    team: int
    sites: Array
    km: float | None
    hours: float | None

    @property
    def name(self) -> str:
        """The outing's name, such as "Day 2" or "Day 2, team 1"."""
        return f"Day {self.day}, team {self.team}" if self.team else f"Day {self.day}"


@dataclass(frozen=True, eq=False)
class Itinerary:
    """The route and its days. `order` lists the sites as visited, and `days` each visit's day.

    A plan by hours also has each visit's team, and the `km` and `hours` of its whole outing. Each
    outing leaves from the (x, y) of any `base`, and comes back to it. `assumed_minutes` is the time
    at a site, if the days were cut by an estimate of that.
    """

    order: Array
    days: Array
    teams: Array | None = None
    km: Array | None = None
    hours: Array | None = None
    base: Array | None = None
    assumed_minutes: float | None = None

    @property
    def has_several_teams(self) -> bool:
        """Whether more than one team goes out."""
        return self.teams is not None and bool(self.teams.max() > 1)

    @property
    def columns(self) -> dict[str, Any]:
        """The extra columns of `route.csv` for a plan by hours."""
        if self.teams is None:
            return {}
        return {"team": self.teams, "day_km": self.km, "day_hours": self.hours}

    @property
    def assumption(self) -> str:
        """A sentence on the assumed pace, if the days were cut by estimated times; else empty."""
        if self.assumed_minutes is None:
            return ""
        return (
            f"The days assume {WorkingDay().hours_per_day:g} hours in the field, and "
            f"{round(self.assumed_minutes, 1):g} minutes at each site plus the walk to it."
        )

    def schedule(self) -> list[str]:
        """What is printed of each visit, to tell whether two itineraries agree."""
        visits = [f"{site}:{day}" for site, day in zip(self.order, self.days, strict=True)]
        if self.teams is None:
            return visits
        return [f"{visit}:{team}" for visit, team in zip(visits, self.teams, strict=True)]

    def outings(self) -> list[Outing]:
        """The outings, sorted by day and then by team."""
        teams = self.teams if self.has_several_teams else None
        labels = np.column_stack([self.days, np.zeros_like(self.days) if teams is None else teams])
        outings = []
        for day, team in np.unique(labels, axis=0).tolist():
            visits = np.flatnonzero((labels == (day, team)).all(axis=1))
            km = None if self.km is None else float(self.km[visits[0]])
            hours = None if self.hours is None else float(self.hours[visits[0]])
            outings.append(Outing(day, team, self.order[visits], km, hours))
        return outings

    def path(self, outing: Outing, sites_xy: Array) -> Array:
        """An outing's stops as (x, y), with any base at both ends."""
        stops = sites_xy[outing.sites]
        return stops if self.base is None else np.vstack([self.base, stops, self.base])
