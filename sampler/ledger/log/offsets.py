"""Samples that were logged far from their sites, as when the wrong site is picked on a phone."""

import numpy as np

from sampler.errors import argument
from sampler.ledger.log.entry import Entry
from sampler.ledger.log.places import Place
from sampler.ledger.progress import Progress
from sampler.ledger.run import StoredRun
from sampler.measures import length
from sampler.messages import advise
from sampler.text import listing

_USUAL_OFFSET = 100  # metres, or two cells if that is more
_ERRORS_ALLOWED = 3  # times a rough fix's stated accuracy
_MOST_LISTED = 20


def how_to_mend() -> str:
    """The advice for a sample that was logged far from its site, in the caller's own terms."""
    return (
        f"If the position is wrong, mark the site again with {argument('at', 'LON,LAT')}; if "
        "another site was meant, mark this one pending."
    )


def offset_if_far(run: StoredRun, site: Place, entry: Entry) -> float | None:
    """The metres from a site to its sample's GPS fix, if that is unusually far; else None."""
    is_a_sample = entry.status == "collected" and not (entry.replaces or entry.is_as_planned)
    if run.is_a_zone(site.row) or not is_a_sample or entry.lonlat is None:
        return None
    offset = float(np.hypot(*(run.xy(np.array(entry.lonlat))[0] - site.xy)))
    cell_size = run.record.area.cell_size or 0  # a list of places has none
    error = _ERRORS_ALLOWED * (entry.accuracy or 0) if entry.is_rough else 0
    return offset if offset > max(_USUAL_OFFSET, 2 * cell_size) + error else None


def nearest_place(progress: Progress, entry: Entry) -> Place:
    """The site, reserve or substitute that is nearest to the entry's fix."""
    xy = progress.run.xy(np.array(entry.lonlat))[0]
    places = (progress.reserves | progress.sites).values()
    return min(places, key=lambda place: np.hypot(*(xy - place.xy)))


def warn_of_far_samples(progress: Progress) -> None:
    """Give one notice that lists every standing visit which was logged far from its site."""
    far = [
        f"{site.id} ({length(offset)})"
        for site in progress.sites.values()
        for visit in site.history.standing
        if (offset := offset_if_far(progress.run, site, visit))
    ]
    if far:
        advise(
            "samples-far-from-plan",
            f"Logged far from where planned: {listing(far, _MOST_LISTED)}. {how_to_mend()}",
        )
