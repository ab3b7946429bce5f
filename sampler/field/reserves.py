"""Substitutes worked out beforehand, for places with no phone signal."""

from typing import NamedTuple

import numpy as np

from sampler.core.arrays import Array, Rng
from sampler.field.lost_site import LostSite
from sampler.field.substitutes import SubstituteFinder, Substitutes
from sampler.messages import track, warn
from sampler.spec.fieldwork import Substitution
from sampler.text import count, listing

_SEARCH_WORK = 3e7  # cells to search, for all sites together
_LEAST_SEARCH = 50_000  # cells that each site may search, however many sites there are


class Reserves(NamedTuple):
    """A design's reserves. `site` is the row of each one's site, and `rank` counts from 1."""

    site: Array
    rank: Array
    places: Substitutes


def find_reserves(
    finder: SubstituteFinder, ids: list[str], xy: Array, settings: Substitution, rng: Rng
) -> Reserves:
    """Find up to `design.reserves` for each named site. Those sites come first in `xy` (n, 2).

    Each site's reserves keep clear of the sites, and min_distance from all other reserves.
    """
    by_site = _reserves_by_site(finder, ids, xy, settings, rng)
    counts = [len(reserves.cells) for reserves in by_site]
    site_rows = np.repeat(np.arange(len(ids)), counts)
    places = Substitutes.joined(by_site)
    if finder.rule.draws_at_random and len(site_rows):
        # Drawing took no account of distance, so that is measured now, for all sites at once.
        from_every_site = finder.cost_surface.between(xy, places.xy)
        distance = from_every_site[site_rows, np.arange(len(site_rows))]
        places = finder.scored(places.cells, places.substitutive, distance, settings)
    _warn_of_too_few(finder, ids, counts)
    ranks = np.concatenate([np.arange(1, number + 1) for number in counts])
    return Reserves(site_rows, ranks, places)


def _reserves_by_site(
    finder: SubstituteFinder, ids: list[str], xy: Array, settings: Substitution, rng: Rng
) -> list[Substitutes]:
    """The reserves of each site in turn. Those that are drawn at random get a distance of 0."""
    wanted = finder.strategy.options.reserves
    most_cells = int(max(_SEARCH_WORK / len(ids), _LEAST_SEARCH))
    by_site = []
    reserved_xy = np.empty((0, 2), xy.dtype)
    for row, name in enumerate(track(ids, "Finding reserves")):
        lost_site = LostSite(
            name=name,
            planned=xy[row],
            sources=xy[[row]],
            others=np.delete(xy, row, axis=0),
            inaccessible=xy[[row]],
            reserves=reserved_xy,
        )
        if finder.rule.draws_at_random:
            cells = finder.draw(lost_site, settings, wanted, rng)
            reserves = finder.scored(
                cells,
                substitutive=np.ones(len(cells)),
                distance=np.zeros(len(cells)),
                settings=settings,
            )
        else:
            reserves = finder.rank(lost_site, settings, wanted, most_cells)
        by_site.append(reserves)
        reserved_xy = np.vstack([reserved_xy, reserves.xy])
    return by_site


def _warn_of_too_few(finder: SubstituteFinder, ids: list[str], counts: list[int]) -> None:
    wanted = finder.strategy.options.reserves
    short_of_reserves = [name for name, number in zip(ids, counts, strict=True) if number < wanted]
    if not short_of_reserves:
        return
    if finder.rule.draws_at_random:
        key = "design.min_distance"
        keys = f"`{key}`"
    else:
        key = "substitute.min_substitutive"
        keys = f"`{key}` or `min_accessibility`"
    warn(
        "too-few-reserves",
        f"Fewer than {count(wanted, 'reserve')} qualify for {listing(short_of_reserves, 20)}.",
        f"Lower {keys} to get more.",
        key,
    )
