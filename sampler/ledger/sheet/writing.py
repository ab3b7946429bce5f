"""The rows of the lab sheet: each bag with its current site, position and sampling design."""

from typing import Any, NamedTuple

import numpy as np

from sampler.ledger.bags import PlannedBag, bags_by_site
from sampler.ledger.log.places import Place
from sampler.ledger.progress import Progress
from sampler.ledger.run import StoredRun
from sampler.ledger.sheet.headings import (
    BAG_ID,
    DESIGN_COLUMN,
    DUPLICATE_OF,
    LAST_SITE,
    PLANNED,
    SIZE_COLUMN,
    SUPPORT,
    ZONE_SUPPORT,
)


class StandingBag(NamedTuple):
    """A bag under its present name, the site that it comes from, and its row of the lab sheet."""

    bag: PlannedBag
    site: Place
    row: dict[str, Any]


def sheet_columns(run: StoredRun) -> list[str]:
    """The lab sheet's own columns, which come before those to be filled in."""
    names = ["site_id", "order", "x", "y", "lon", "lat", *run.inherited, "time", "note"]
    names += [*_carried(run)[0], "position", "accuracy", "collector", *PLANNED]
    if not run.lists_bags:
        return names
    bags = run.bags()
    about_bags = [BAG_ID]
    if bags[0].top is not None:
        about_bags += ["top", "bottom"]
    if bags[-1].duplicate_of:
        names.append(DUPLICATE_OF)
    if run.is_zonal:
        names.append(SUPPORT)
    return [*about_bags, *names]


def how_it_was_placed(site: Place, is_measured: bool) -> dict[str, Any]:
    """The columns `position` (measured or planned), `accuracy` in metres, and `collector`."""
    return {
        "position": "measured" if is_measured else "planned",
        "accuracy": site.visit.accuracy if is_measured else None,
        "collector": site.visit.collector,
    }


def standing_bags(progress: Progress) -> list[StandingBag]:
    """The bags of every site, substitute and reserve, whatever its status.

    A stand-in's bags are named after it. Duplicates go with whichever of a site and its stand-ins
    is in use. A composite over a zone keeps its planned position, which only says which zone it is.
    """
    run = progress.run
    planned = bags_by_site(run.bags())
    carried = _carried(run)
    sites = sorted((progress.reserves | progress.sites).values(), key=lambda site: site.row)
    in_use = _in_use(progress)
    xy = np.array([site.xy if run.is_a_zone(site.row) else site.position for site in sites])
    lonlat = run.lonlat(xy).round(7)  # about a centimetre
    planned_lonlat = run.lonlat(run.sites.xy).round(7).tolist()
    standing = []
    for site, (x, y), (lon, lat) in zip(sites, xy.tolist(), lonlat.tolist(), strict=True):
        about_site: dict[str, Any] = {
            name: texts[site.row] for name, texts in run.inherited.items()
        }
        about_site |= carried[site.row] | {"order": site.row + 1, "x": x, "y": y}
        about_site |= {"lon": lon, "lat": lat, "time": site.visit.time, "note": site.visit.note}
        is_a_zone = run.is_a_zone(site.row)
        about_site |= how_it_was_placed(site, site.dug_at is not None and not is_a_zone)
        about_site |= dict(zip(PLANNED, planned_lonlat[site.row], strict=True))
        about_site[SUPPORT] = ZONE_SUPPORT if is_a_zone else ""
        for bag in planned[run.sites.ids[site.row]]:
            if not bag.duplicate_of or in_use[site.row] is site:
                renamed = _at(bag, site)
                standing.append(StandingBag(renamed, site, about_site | renamed._asdict()))
    return standing


def _in_use(progress: Progress) -> dict[int, Place]:
    """The place in use for each designed site's row: a collected one, else pending, else itself."""
    preference = {"collected": 0, "pending": 1}
    best_last = sorted(progress.sites.values(), key=lambda site: preference.get(site.status, 2))[
        ::-1
    ]
    return {site.row: site for site in best_last}


def _at(bag: PlannedBag, site: Place) -> PlannedBag:
    """A planned bag, renamed for the site or stand-in at which it is taken."""
    if bag.duplicate_of:
        original = site.id + bag.duplicate_of.removeprefix(bag.site_id)
        return bag._replace(site_id=site.id, duplicate_of=original)
    return bag._replace(bag_id=site.id + bag.bag_id.removeprefix(bag.site_id), site_id=site.id)


def _carried(run: StoredRun) -> list[dict[str, Any]]:
    """For each site, the columns that carry the run's design and last site name in the sheet."""
    last_site = {LAST_SITE: run.last_label()}
    design = run.sampling_design
    if design is None:
        return [last_site] * len(run.sites.ids)
    drawn = [
        last_site | {SIZE_COLUMN: stratum.cells, DESIGN_COLUMN: design.as_text()}
        for stratum in run.strata
    ]
    undrawn = last_site | dict.fromkeys((SIZE_COLUMN, DESIGN_COLUMN))
    return drawn + [undrawn] * run.record.judgement_sites
