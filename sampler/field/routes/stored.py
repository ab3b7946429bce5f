"""The route of a stored run."""

import numpy as np

from sampler.field.routes.itinerary import Itinerary
from sampler.ledger.run import StoredRun


def stored_itinerary(run: StoredRun) -> Itinerary:
    """The stored route; or the sites in their order, if `route.csv` is gone or no longer fits."""
    row_of = {name: row for row, name in enumerate(run.sites.ids)}
    route = run.route() if (run.folder / "route.csv").exists() else None
    if route is None or sorted(route.ids) != sorted(row_of):
        return Itinerary(np.arange(len(row_of)), np.ones(len(row_of), int))
    order = np.array([row_of[name] for name in route.ids])
    days = route.numbers("day").astype(int)
    if route.texts("day_hours") is None:
        return Itinerary(order, days)
    base = run.record.base
    return Itinerary(
        order,
        days,
        teams=route.numbers("team").astype(int),
        km=route.numbers("day_km"),
        hours=route.numbers("day_hours"),
        base=np.array(base) if base else None,
    )
