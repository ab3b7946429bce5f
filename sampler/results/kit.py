"""All that a team needs on a phone, whichever app is to show it."""

from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

from sampler.core.arrays import Array
from sampler.field.form import Question, Ticket
from sampler.ledger.run import StoredRun


class KitPlace(NamedTuple):
    """A place that may be visited, for the designed site in `row`. `xy` is in metres.

    A stand-in that is already in use is of the kind "site".
    """

    site_id: str
    kind: Literal["site", "reserve", "substitute"]
    status: str
    row: int
    xy: Array
    ticket: Ticket


@dataclass(frozen=True)
class Kit:
    """The contents of a field kit, for any app.

    `places` are in visiting order, each site followed by its stand-ins. `briefings` say what to do
    at each designed site, and `outings` on which day, by its row. `paths` has each outing's stops,
    and `overlays` some shapes, by name and in the run's CRS.
    """

    title: str
    run: StoredRun
    places: list[KitPlace]
    briefings: list[str]
    outings: dict[int, str]
    paths: dict[str, Array]
    questions: list[Question]
    overlays: dict[str, Any]
    credit: str

    def directions(self, place: KitPlace) -> str:
        """What a place is for, and what to do there."""
        parts = [self.briefings[place.row]]
        if place.kind != "site":
            parts.insert(0, f"{place.kind.capitalize()} for {self.run.sites.ids[place.row]}.")
        return " ".join(filter(None, parts))
