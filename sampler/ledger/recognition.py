"""Recognises the sites of a stored run in a table that has only their names and coordinates."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from sampler.errors import InputError
from sampler.files.coordinates.crs import reproject
from sampler.ledger.bag_table import BagTable
from sampler.ledger.campaigns import progress_of
from sampler.ledger.design import DesignNotes
from sampler.ledger.loading import VALIDATION_KEY
from sampler.ledger.log.places import Place
from sampler.ledger.progress import Progress
from sampler.ledger.records import Bag
from sampler.ledger.register import cores_of, draw_of, role_of, support_of
from sampler.ledger.run import has_run, read_run
from sampler.ledger.same_site import namesake_rows
from sampler.messages import warn
from sampler.spec.model import Spec
from sampler.text import fold, listing


def with_their_draws(tables: dict[str, BagTable], spec: Spec, folder: Path) -> dict[str, BagTable]:
    """The tables, with any sites of the run in `folder` given their role and their draw."""
    untraced = [
        key
        for key, table in tables.items()
        if key != VALIDATION_KEY and table.points.crs and any(map(_is_untraced, table.bags))
    ]
    if not (untraced and has_run(folder)):
        return tables
    try:
        run = read_run(folder)
        if run.sampling_design is None and not run.record.judgement_sites:
            return tables
        progress = progress_of(spec, folder)
    except InputError as error:  # the map can still be made without the run
        warn(
            "design-record-unreadable",
            "The record of the sampling design cannot be read, so it is not used for the mean.",
            f"The stored run or its field log has this fault: {error}.",
        )
        return tables
    return tables | {key: _recognised(tables[key], progress) for key in untraced}


def _is_untraced(bag: Bag) -> bool:
    draw = bag.site.draw
    return draw.design.is_inferred if draw else bag.site.role == "unknown"


def _recognised(table: BagTable, progress: Progress) -> BagTable:
    """The table, with the run's role, draw and support given to each site that is recognised.

    Name and position must both agree for most sites, since another campaign may use the same names.
    """
    run = progress.run
    places = list((progress.reserves | progress.sites).values())
    known_names = {fold(place.id) for place in places}
    place_of_bag = _places_of_bags(table, places, progress)
    bags = list(table.bags)
    doubts = []
    for time in sorted(table.times):
        namesakes = [
            index
            for index, bag in enumerate(bags)
            if bag.time == time and _is_untraced(bag) and fold(bag.site.name) in known_names
        ]
        misplaced = [index for index in namesakes if index not in place_of_bag]
        if len(misplaced) >= len(namesakes) / 2:
            continue
        for index in set(namesakes).difference(misplaced):
            row = place_of_bag[index].row
            site = bags[index].site._replace(
                role=role_of(run, row),
                draw=draw_of(run, row),
                support=support_of(run, row),
                cores=cores_of(run, row),
            )
            bags[index] = bags[index]._replace(site=site)
        if misplaced:
            names = listing(dict.fromkeys(bags[index].site.name for index in misplaced))
            doubts.append(
                f"The mean leaves out {names}, too far from the planned site of the same name."
            )
    if all(new is old for new, old in zip(bags, table.bags, strict=True)):
        return table
    bags = [_without_an_inferred_draw(bag) for bag in bags]
    own_doubts = table.notes.doubts.get(run.record.sites_fingerprint, [])
    notes = DesignNotes(
        doubts=table.notes.doubts | {run.record.sites_fingerprint: own_doubts + doubts}
    )
    return replace(table, bags=bags, notes=notes)


def _places_of_bags(table: BagTable, places: list[Place], progress: Progress) -> dict[int, Place]:
    """The run's site for each matching bag's index. Planned and dug positions both match."""
    assert table.points.crs is not None
    xy = reproject(table.points.xy, table.points.crs, progress.run.crs)
    known_xy = np.array([[place.xy, place.position] for place in places]).reshape(-1, 2)
    known_names = [place.id for place in places for _ in range(2)]
    rows = namesake_rows([bag.site.name for bag in table.bags], xy, known_names, known_xy)
    return {index: places[row // 2] for index, row in enumerate(rows.tolist()) if row >= 0}


def _without_an_inferred_draw(bag: Bag) -> Bag:
    """Remove a draw that was inferred from weights, since the run itself lacks this site."""
    if bag.site.draw and bag.site.draw.design.is_inferred:
        return bag._replace(site=bag.site._replace(role="unknown", draw=None))
    return bag
