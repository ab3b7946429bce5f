"""The form that a visit is recorded on: its questions, and what a kit hides in it."""

import json
import re
from contextlib import suppress
from typing import NamedTuple

from sampler.ledger.log.entry import PHOTO
from sampler.spec.protocol import Observation, Protocol
from sampler.text import fold, free_name

TICKET = "kit_ref"
LABEL_SEPARATOR = " · "  # in a list of sites, between a name and what is said of it
# The form's own columns, and what GeoPackages, ODK and Kobo add. No question may take their names.
_TAKEN = {"site_id", "site", "status", "time", "collector", "accuracy", "note", "bag", "location"}
_TAKEN |= {"uuid", TICKET, "fid", "geom", "geometry", "meta", "data", "key", "start", "end", "name"}
_TAKEN |= {"lon", "lat", "longitude", "latitude", "directions", "planned", "entity", "outing"}


class Question(NamedTuple):
    """An `observation`, under its `column` in a GeoPackage and its `tag` in an XLSForm."""

    observation: Observation
    column: str
    tag: str

    @property
    def codes(self) -> dict[str, str]:
        """Each choice, by a code that has only what every form server allows."""
        taken: set[str] = set()
        return {
            free_name(_plain(choice) or f"choice_{number}", taken, "_"): choice
            for number, choice in enumerate(self.observation.choices, 1)
        }


def _plain(text: str) -> str:
    return re.sub("[^A-Za-z0-9]+", "_", text).strip("_")


def questions_of(protocol: Protocol) -> list[Question]:
    """What the protocol records, and then a photo."""
    observations = list(protocol.record)
    if fold(PHOTO) not in {fold(observation.name) for observation in observations}:
        observations.append(Observation(name=PHOTO, type="photo"))
    columns = set(_TAKEN)
    tags = set(_TAKEN)
    questions = []
    for number, observation in enumerate(observations, 1):
        tag = _plain(observation.name)
        tag = tag if tag[:1].isalpha() else f"record_{number}"
        column = free_name(observation.name, columns, "_recorded")
        questions.append(Question(observation, column, free_name(tag, tags, "_recorded")))
    return questions


class Ticket(NamedTuple):
    """What a kit knew of a site. It comes back unseen with each visit there.

    `had_seen` never has a bag, so that no slip in an app can undo one. A stand-in's ticket says
    what it was `made_as`, where, and in place of what, so that any laptop can take its visits.
    """

    run: str
    site_id: str
    had_seen: tuple[str, ...] = ()
    made_as: str = ""
    lonlat: tuple[float, float] | None = None
    replaces: str = ""

    def as_text(self) -> str:
        """Compact JSON."""
        return json.dumps(self, separators=(",", ":"))

    @classmethod
    def read(cls, text: str) -> "Ticket | None":
        """None unless the text is a ticket's."""
        with suppress(ValueError, TypeError):
            run, site_id, had_seen, made_as, lonlat, replaces = json.loads(text)
            place = (float(lonlat[0]), float(lonlat[1])) if lonlat else None
            seen = tuple(map(str, had_seen))
            return cls(str(run), str(site_id), seen, str(made_as), place, str(replaces))
        return None
