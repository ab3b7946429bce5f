"""A site that cannot be reached, and the places that its substitute must allow for."""

from dataclasses import dataclass

import numpy as np

from sampler.core.arrays import Array
from sampler.errors import InputError, argument
from sampler.ledger.log.places import Place
from sampler.ledger.progress import Progress


@dataclass(frozen=True)
class LostSite:
    """Where to look for one site's substitute, and what to keep clear of.

    `name` and `planned`, an (x, y), are those of the designed site, which a substitute of a
    substitute must still resemble. The other arrays are (n, 2), in metres: `sources` are where the
    walk starts, `others` the other sites, `inaccessible` the places given up, and `reserves`
    those kept for other sites.
    """

    name: str
    planned: Array
    sources: Array
    others: Array
    inaccessible: Array
    reserves: Array


def as_lost(progress: Progress, lost: Place, scenario: str, surveyor: Array | None) -> LostSite:
    """What a search for this site's substitute must allow for, as the other sites now stand.

    An `instant` search starts from the `surveyor`'s (x, y), or else from the site. A
    `subsequent` one starts from every other pending site.
    """
    others = [site for site in progress.sites.values() if site is not lost]
    pending = [site for site in others if site.status == "pending"]
    if scenario == "subsequent":
        if not pending:
            raise InputError(
                "no other site is pending, so nothing comes later; use "
                f"{argument('scenario', 'instant')}"
            )
        sources = _positions(pending)
    elif surveyor is None:
        sources = _positions([lost])
    else:
        sources = surveyor[None]
    in_use = [site for site in others if site.status in ("pending", "collected")]
    inaccessible = [site for site in others if site.status == "inaccessible"]
    pending_rows = {site.row for site in pending}
    reserves = [reserve for reserve in progress.reserves.values() if reserve.row in pending_rows]
    return LostSite(
        name=progress.run.sites.ids[lost.row],
        planned=progress.run.sites.xy[lost.row],
        sources=sources,
        others=_positions(in_use),
        inaccessible=_positions([lost, *inaccessible]),
        reserves=_positions(reserves),
    )


def _positions(sites: list[Place]) -> Array:
    """The sites' positions, with the shape (n, 2) even if there are none."""
    return np.array([site.position for site in sites]).reshape(-1, 2)
