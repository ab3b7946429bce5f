"""`kit`: the campaign as it now stands, for an app that needs no laptop."""

from dataclasses import replace
from itertools import count
from pathlib import Path
from typing import Literal

import numpy as np

from sampler.campaign.context import input_paths, working_on
from sampler.campaign.substitution import SubstituteSearch
from sampler.core.arrays import Array
from sampler.field.form import Ticket, questions_of
from sampler.field.lost_site import as_lost
from sampler.field.protocol.briefing import briefings
from sampler.field.routes.stored import stored_itinerary
from sampler.files.staging import staged
from sampler.ledger.log.places import Place
from sampler.ledger.names import kit_name
from sampler.ledger.progress import Progress
from sampler.messages import advise, step, track
from sampler.results.kit import Kit, KitPlace
from sampler.text import listing

_SUBSTITUTES = 3  # for each site, besides its reserves
_CELLS_SEARCHED = 200_000  # round each site
_SAME_PLACE = 1  # metres


def write_kit(search: SubstituteSearch, app: Literal["qfield", "odk"]) -> dict[str, Path]:
    """Write the folder `kit/<app>`, and return the paths of what is to go to the phones."""
    folder = search.folder / "kit"
    inputs = input_paths(search.spec)
    with working_on(search.spec):
        kit = make_kit(search)
        if app == "odk":
            from sampler.export.kits.xlsform import write_form

            with staged(folder / app, inputs) as staging:
                write_form(staging / "form.xlsx", kit)
            return {"form": folder / app / "form.xlsx"}
        from sampler.export.kits.qfield import PROJECT, write_project
        from sampler.reports.figures.ground import Ground

        step("Drawing the basemap")
        with staged(folder, inputs) as staging:
            write_project(staging / app, kit, Ground(search.survey, search.scenery))
        return {"project": folder / app / PROJECT, "zip": folder / f"{app}.zip"}


def make_kit(search: SubstituteSearch) -> Kit:
    """Build the kit from the stored run, the log, and the spec's present layers and form."""
    run = search.run
    progress = search.progress()
    itinerary = stored_itinerary(run)
    substitutes = _best_substitutes(search, progress)
    places = []
    for row in itinerary.order.tolist():
        places += [_as_place(progress, site, "site") for site in progress.site_and_substitutes(row)]
        places += [_as_place(progress, site, "reserve") for site in progress.unused_reserves(row)]
        places += [_as_place(progress, site, "substitute") for site in substitutes.get(row, [])]
    outings = itinerary.outings()
    roads = search.survey.outline.roads
    return Kit(
        title=search.spec.name,
        run=run,
        places=places,
        briefings=briefings(run),
        outings={int(row): outing.name for outing in outings for row in outing.sites},
        paths={outing.name: itinerary.path(outing, run.sites.xy) for outing in outings},
        questions=questions_of(search.spec.protocol),
        overlays=({} if roads is None else {"Roads": roads.shapes}) | search.scenery.overlays,
        credit=search.credit,
    )


def _as_place(
    progress: Progress, site: Place, kind: Literal["site", "reserve", "substitute"]
) -> KitPlace:
    run = progress.run
    ticket = Ticket(run.record.fingerprint, site.id, site.history.standing_ids(with_bags=False))
    designed = run.sites.ids[site.row]
    if site.id != designed:
        makings = [entry.lonlat for entry in site.history.entries if entry.replaces]
        lon, lat = run.lonlat(site.xy)[0].round(7).tolist()
        ticket = ticket._replace(
            made_as=site.was_named or site.id,
            lonlat=makings[0] if makings else (lon, lat),
            replaces=site.replaces or designed,
        )
    return KitPlace(site.id, kind, site.status, site.row, site.xy, ticket)


def _best_substitutes(search: SubstituteSearch, progress: Progress) -> dict[int, list[Place]]:
    """The best substitutes for each uncollected site, by its row in the design.

    They lie near their own site, and keep clear of those offered for other sites.
    """
    run = search.run
    if run.is_zonal:
        return {}
    settings = search.spec.substitute
    by_row = {}
    offered_xy: Array = np.empty((0, 2))
    for row in track(range(len(run.sites.ids)), "Finding substitutes"):
        family = progress.site_and_substitutes(row)
        if any(site.status == "collected" for site in family):
            continue
        current = next((site for site in family if site.status == "pending"), family[-1])
        lost = as_lost(progress, current, "instant", surveyor=None)
        lost = replace(lost, reserves=np.vstack([lost.reserves, offered_xy]))
        reserves = progress.unused_reserves(row)
        finder = search.finder_for(current)
        ranked = finder.rank(lost, settings, _SUBSTITUTES + len(reserves), _CELLS_SEARCHED).xy
        for reserve in reserves:
            ranked = ranked[np.hypot(*(ranked - reserve.xy).T) > _SAME_PLACE]
        names = (kit_name(run.sites.ids[row], number) for number in count(1))
        free_names = (name for name in names if name not in progress.sites)
        by_row[row] = [Place(next(free_names), row, xy) for xy in ranked[:_SUBSTITUTES]]
        offered_xy = np.vstack([offered_xy, ranked[:_SUBSTITUTES]])
        search.warn_if_choice_biases(finder)
    if without := [run.sites.ids[row] for row, sites in by_row.items() if not sites]:
        advise(
            "no-kit-substitutes",
            f"No further substitute qualifies for {listing(without, 20)}. Lower "
            "`substitute.min_substitutive` or `min_accessibility` to get some.",
            "substitute.min_substitutive",
        )
    return by_row
