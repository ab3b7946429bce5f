"""Where visits disagree, and how to settle it."""

from collections.abc import Iterator
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np

from sampler.errors import argument
from sampler.ledger.bags import PlannedBag, bags_by_site, label_stem
from sampler.ledger.log.entry import WORST_ACCURACY, Entry
from sampler.ledger.log.places import Place
from sampler.ledger.names import name_key
from sampler.ledger.run import StoredRun
from sampler.measures import length
from sampler.text import listing

_USUAL_ACCURACY = 10  # metres, assumed for a GPS fix that states no accuracy


class Conflict(NamedTuple):
    """A conflict at one site. Commands in `fix` have the placeholder `SPEC` for the spec's path."""

    site_id: str
    problem: str
    fix: str
    visits: list[Entry]

    def in_words(self) -> str:
        """The problem and its fix."""
        return f"{self.site_id}: {self.problem} {self.fix}"

    def record(self) -> dict[str, Any]:
        """The conflict as JSON data."""
        keys = ("status", "collector", "time", "lon", "lat", "accuracy", "bag", "note", "entry")
        visits = [{key: vars(visit)[key] for key in keys} for visit in self.visits]
        return self._asdict() | {"visits": visits}


def find_conflicts(run: StoredRun, sites: dict[str, Place]) -> list[Conflict]:
    """A conflict for each site whose visits disagree in status, position, label or name."""
    is_any_scanned = any(site.visit.bag for site in sites.values())
    bags = bags_by_site(run.bags()) if is_any_scanned else {}
    renamed = [site for site in sites.values() if _is_unaware_of_its_name(site)]
    conflicts = []
    for site in sites.values():
        namesakes = [other for other in renamed if other.was_named == site.id]
        found = [
            *_of_status(site),
            *_of_position(run, site),
            *_of_label(site, bags.get(run.sites.ids[site.row], [])),
            *(_of_name(run, site, other) for other in namesakes),
        ]
        if found:
            problems, fixes = (" ".join(dict.fromkeys(texts)) for texts in zip(*found, strict=True))
            visits = [visit for place in (site, *namesakes) for visit in place.history.standing]
            conflicts.append(Conflict(site.id, problems, fixes, visits))
    return conflicts


def _who(visit: Entry) -> str:
    return visit.collector or "someone"


def _of_status(site: Place) -> Iterator[tuple[str, str]]:
    visits = [visit for visit in site.history.standing if not visit.replaces]
    if len({visit.status for visit in visits}) > 1:
        claims = listing(dict.fromkeys(f"{visit.status} by {_who(visit)}" for visit in visits))
        yield (
            f"It was marked {claims}, neither overruling the other. For now it is {site.status}.",
            f"Say which is right with `sampler mark SPEC {site.id} STATUS`.",
        )


def distance_if_apart(run: StoredRun, first: Entry, second: Entry) -> float | None:
    """The metres between two samples of one site, if GPS error cannot explain it; else None."""
    if run.is_zonal or not (first.dug_at and second.dug_at):
        return None
    first_xy, second_xy = run.xy(np.array([first.dug_at, second.dug_at]))
    metres = float(np.hypot(*(first_xy - second_xy)))
    error = sum(visit.accuracy or _USUAL_ACCURACY for visit in (first, second))
    return metres if metres > np.clip(2 * error, _USUAL_ACCURACY, WORST_ACCURACY) else None


def _of_position(run: StoredRun, site: Place) -> Iterator[tuple[str, str]]:
    measured = [visit for visit in site.history.standing if visit.dug_at]
    gaps = [distance_if_apart(run, *pair) or 0 for pair in combinations(measured, 2)]
    if max(gaps, default=0):
        places = listing(
            f"by {_who(visit)} at {visit.lon:.7f},{visit.lat:.7f}" for visit in measured
        )
        yield (
            f"It was collected more than once, {length(max(gaps))} apart: {places}. For now the "
            "first counts.",
            f"Choose the bag that is to be {site.id}: mark {site.id} collected again, and give "
            f"that bag's position with {argument('at', 'LON,LAT')}. To send another too, label it "
            f"{site.id}-K9, and mark that in the same way.",
        )


def _of_label(site: Place, planned: list[PlannedBag]) -> Iterator[tuple[str, str]]:
    """The problem and the fix for each scanned label that does not belong to the site.

    A stand-in's bags may carry its own name, or the labels printed for the designed site.
    """
    labels = {site.id, site.was_named}
    for bag in planned:
        labels |= {bag.bag_id, label_stem(bag), site.id + bag.bag_id.removeprefix(bag.site_id)}
    for visit in site.history.standing:
        is_a_sample = visit.status == "collected" and visit.bag
        if is_a_sample and name_key(visit.bag) not in set(map(name_key, labels)):
            yield (
                f'The label scanned there by {_who(visit)} is "{visit.bag}", which is none of its '
                "own, so its result could be mapped in the wrong place.",
                f"Relabel the bag, then `sampler mark SPEC {site.id} collected`; or if the wrong "
                "site was chosen, mark this one pending and the right one collected.",
            )


def _is_unaware_of_its_name(site: Place) -> bool:
    """Whether a substitute was renamed, may be in use, and is not yet marked by its new name."""
    is_acknowledged = any(entry.site_id == site.id for entry in site.history.entries)
    return bool(site.was_named) and not is_acknowledged and site.status != "inaccessible"


def _of_name(run: StoredRun, site: Place, renamed: Place) -> tuple[str, str]:
    lon, lat = run.lonlat(renamed.xy)[0]
    return (
        f"Another substitute of this name was made {length(np.hypot(*(site.xy - renamed.xy)))} "
        f"away, at {lon:.6f},{lat:.6f}. That one is now {renamed.id}, and is {renamed.status}.",
        "Once all visits are imported, relabel any bag from there and confirm with `sampler mark "
        f"SPEC {renamed.id} collected`; or if none was dug, mark it pending.",
    )
