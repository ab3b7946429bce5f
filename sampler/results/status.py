"""What `status` found: the sites as they now stand."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from sampler.ledger.progress import Progress
from sampler.ledger.sheet.writing import how_it_was_placed
from sampler.notices import Notice
from sampler.spec.model import Spec
from sampler.text import count


@dataclass(frozen=True)
class FieldStatus:
    """A stored run with its field log played over it."""

    spec: Spec
    progress: Progress
    notices: list[Notice]

    @cached_property
    def rows(self) -> list[dict[str, Any]]:
        """Every site with its substitutes after it, where it was dug if that is known."""
        sites = sorted(self.progress.sites.values(), key=lambda site: site.row)
        xy = np.array([site.position for site in sites])
        lonlat = self.progress.run.lonlat(xy).round(7)  # about a centimetre
        rows = []
        for site, (x, y), (lon, lat) in zip(sites, xy.tolist(), lonlat.tolist(), strict=True):
            row = {
                "site_id": site.id,
                "order": site.row + 1,
                "status": site.status,
                "x": x,
                "y": y,
                "lon": lon,
                "lat": lat,
                "replaces": site.replaces,
                "time": site.visit.time,
                "note": site.visit.note,
            }
            inherited = self.progress.run.inherited.items()
            row |= {name: texts[site.row] for name, texts in inherited}
            rows.append(row | how_it_was_placed(site, is_measured=site.dug_at is not None))
        return rows

    def record(self) -> dict[str, Any]:
        """The counts, the sites and the conflicts, as `sampler status --json` prints them."""
        conflicts = [conflict.record() for conflict in self.progress.conflicts.values()]
        return self.progress.counts() | {"sites": self.rows, "conflicts": conflicts}

    def in_words(self) -> str:
        """The counts, in a line."""
        counts = self.progress.counts()
        return (
            f"Of {count(counts['planned'], 'site')}: {counts['collected']} collected, "
            f"{counts['pending']} pending, {counts['without_substitute']} lost without a "
            f"substitute. Substituted: {counts['substituted']}."
        )
