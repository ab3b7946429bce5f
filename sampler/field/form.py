"""The form that a visit is recorded on: its questions, and what a kit hides in it."""

import json
from contextlib import suppress
from functools import cache
from typing import NamedTuple

from sampler.field.codes import code_of, former_codes, plain
from sampler.ledger.log.entry import PHOTO
from sampler.spec.protocol import Observation, Protocol
from sampler.text import fold, free_name

TICKET = "kit_ref"
# The headings that each of the form's own fields may have, as `loose_key` leaves them, in order of
# preference. Central splits a position into `location-Latitude` and so on, and Kobo into
# `_location_latitude`.
OWN_HEADINGS = {
    "site": ("siteid", "site"),
    "status": ("status",),
    "time": ("time", "end", "start", "submissiondate", "submissiontime"),
    "collector": ("collector", "submittername", "submittedby"),
    "note": ("note",),
    "bag": ("bag",),
    "point": ("location",),
    "lon": ("locationlongitude", "lon", "longitude"),
    "lat": ("locationlatitude", "lat", "latitude"),
    "accuracy": ("locationaccuracy", "locationprecision", "accuracy"),
    "record": ("key", "metarootuuid", "metainstanceid", "instanceid", "uuid"),
    "review": ("reviewstate", "validationstatus"),
    "ticket": (TICKET.replace("_", ""),),
}
# No question's code may look like one of these.
_RESERVED = [key for keys in OWN_HEADINGS.values() for key in keys]
_RESERVED += ["kit_link", "kit_directions", "kit_offset", "kit_is_far", "FormVersion", "DeviceID"]
_RESERVED += ["SubmitterID", "AttachmentsPresent", "AttachmentsExpected", "Edits"]
# The names that labels and former codes avoid. Kits in the field depend on this very set.
_TAKEN = {"site_id", "site", "status", "time", "collector", "accuracy", "note", "bag", "location"}
_TAKEN |= {"uuid", TICKET, "fid", "geom", "geometry", "meta", "data", "key", "start", "end", "name"}
_TAKEN |= {"lon", "lat", "longitude", "latitude", "directions", "planned", "entity", "outing"}


class Question(NamedTuple):
    """An `observation`, which every kit shows under its `label` and stores under its `code`.

    Kits of the first release stored it under its label in a GeoPackage, and under its `former_code`
    in an XLSForm.
    """

    observation: Observation
    label: str
    code: str
    former_code: str

    @property
    def codes(self) -> dict[str, str]:
        """Each choice, by its code."""
        return _choices_by_code(tuple(self.observation.choices))


@cache
def _choices_by_code(choices: tuple[str, ...]) -> dict[str, str]:
    return {
        code_of(choice, former, set(choices) - {choice}): choice
        for choice, former in zip(choices, former_codes(choices), strict=True)
    }


def questions_of(protocol: Protocol) -> list[Question]:
    """The form's questions: the protocol's observations, and then a photo."""
    observations = list(protocol.record)
    if fold(PHOTO) not in {fold(observation.name) for observation in observations}:
        observations.append(Observation(name=PHOTO, type="photo"))
    names = [observation.name for observation in observations]
    taken_labels = set(_TAKEN)
    labels = [free_name(name, taken_labels, "_recorded") for name in names]
    links = [f"{item.name}_URL" for item in observations if item.type == "photo"]  # Kobo adds them
    taken_codes = set(_TAKEN)
    questions = []
    for number, (observation, label) in enumerate(zip(observations, labels, strict=True), 1):
        name = observation.name
        stem = plain(name) if plain(name)[:1].isalpha() else f"record_{number}"
        former = free_name(stem, taken_codes, "_recorded")
        others = [*(set(names) - {name}), *(set(labels) - {label}), *links, *_RESERVED]
        questions.append(Question(observation, label, code_of(name, former, others), former))
    return questions


class Ticket(NamedTuple):
    """A kit's hidden reference to a site, which comes back with each visit there.

    `had_seen` never lists a bag, so that no slip in an app can undo one. A stand-in's ticket gives
    the name that it was `made_as`, its position and the site that it replaces, so that any laptop
    can import its visits.
    """

    run: str
    site_id: str
    had_seen: tuple[str, ...] = ()
    made_as: str = ""
    lonlat: tuple[float, float] | None = None
    replaces: str = ""

    def as_text(self) -> str:
        """The ticket as compact JSON."""
        return json.dumps(self, separators=(",", ":"))

    @classmethod
    def read(cls, text: str) -> "Ticket | None":
        """The ticket that this text holds, or None if it holds none."""
        with suppress(ValueError, TypeError):
            run, site_id, had_seen, made_as, lonlat, replaces = json.loads(text)
            place = (float(lonlat[0]), float(lonlat[1])) if lonlat else None
            seen = tuple(map(str, had_seen))
            return cls(str(run), str(site_id), seen, str(made_as), place, str(replaces))
        return None
