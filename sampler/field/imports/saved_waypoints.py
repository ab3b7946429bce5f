"""Which of a GPS unit's waypoints are visits."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from sampler.errors import InputError
from sampler.field.imports.visit import Visit
from sampler.ledger.log.entry import Entry
from sampler.ledger.log.offsets import offset_if_far
from sampler.ledger.progress import Progress
from sampler.messages import advise
from sampler.text import listing

_AS_LOADED = 0.3  # metres: a waypoint this near its planned place is our own, sent back
_METRES_BY_DECIMALS = {4: 8.0, 5: 0.8}  # the most that rounding the degrees moves a place
_MOST_LISTED = 30


def saved_in_the_field(waypoints: list[Visit], progress: Progress) -> list[Visit]:
    """The waypoints that are visits: not those that were preloaded or numbered automatically."""
    if not waypoints:
        return []
    run = progress.run
    planned = [site.xy for site in (progress.reserves | progress.sites).values()]
    loaded = np.vstack([*planned, run.cores().xy])
    saved = []
    for visit in waypoints:
        xy = run.xy(np.array(visit.entry.lonlat))[0]
        if np.hypot(*(loaded - xy).T).min() > _tolerance(visit.entry):
            saved.append(visit)
        elif visit.entry.status:  # someone has written what happened there
            saved.append(visit._replace(entry=replace(visit.entry, is_as_planned=True)))
    if skipped := len(waypoints) - len(saved):
        advise(
            "planned-waypoints-skipped",
            "Waypoints that lie exactly where planned are taken to be those that were loaded "
            f"into the unit, and are not counted as visits: {skipped:,}. Log any that were dug "
            "with `sampler mark`.",
        )
    if numbered := [visit for visit in saved if _is_the_units_number(visit.entry, progress)]:
        advise(
            "numbered-waypoints-skipped",
            f"The waypoints {_names(numbered)} are left out: they are far from the sites of these "
            "numbers, so the unit may have named them. Name each after its site.",
        )
    saved = [visit for visit in saved if visit not in numbered]
    if unstated := [visit for visit in saved if not visit.entry.status]:
        advise(
            "waypoint-status-assumed",
            "A waypoint counts as collected, unless its name or comment says inaccessible: "
            f"{_names(unstated)}.",
        )
    return [_collected(visit) if not visit.entry.status else visit for visit in saved]


def _names(visits: list[Visit]) -> str:
    return listing([visit.entry.site_id for visit in visits], _MOST_LISTED)


def _collected(visit: Visit) -> Visit:
    return visit._replace(entry=replace(visit.entry, status="collected"))


def _tolerance(entry: Entry) -> float:
    """How near to a planned place, in metres, a preloaded waypoint may lie after any rounding."""
    for decimals, metres in _METRES_BY_DECIMALS.items():
        if all(round(degrees, decimals) == degrees for degrees in entry.lonlat or ()):
            return metres
    return _AS_LOADED


def _is_the_units_number(entry: Entry, progress: Progress) -> bool:
    """Whether the GPS unit numbered this waypoint itself, as 001, which would pass for S001."""
    if entry.site_id.isdigit():
        with suppress(InputError):
            site = progress.find(entry.site_id)
            return bool(offset_if_far(progress.run, site, replace(entry, status="collected")))
    return False
