"""What `status` found: the sites as they now stand."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from sampler.ledger.progress import Progress
from sampler.ledger.sheet.writing import how_it_was_placed
from sampler.notices import Notice
from sampler.spec.model import Spec
from sampler.text import count


@dataclass(frozen=True)
class SpecChanges:
    """How the spec differs from the one that the stored run was made from.

    `keys` and `files` have a clause on each change, by its dotted key or its file's name.
    `overrides` are the run's `--set` options, if the spec as written does not give their values.
    """

    keys: dict[str, str] = field(default_factory=dict)
    files: dict[str, str] = field(default_factory=dict)
    overrides: list[str] = field(default_factory=list)

    def record(self) -> dict[str, list[str]]:
        """The names of the keys and the files, and the overrides."""
        return {"keys": list(self.keys), "files": list(self.files), "overrides": self.overrides}


@dataclass(frozen=True)
class FieldStatus:
    """A stored run with its field log applied to it."""

    spec: Spec
    progress: Progress
    notices: list[Notice]
    spec_changes: SpecChanges = field(default_factory=SpecChanges)

    @cached_property
    def rows(self) -> list[dict[str, Any]]:
        """A row for every site and then its substitutes, at the sampled position if known."""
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
        """The counts, sites, conflicts and changes to the spec, as `status --json` prints them."""
        conflicts = [conflict.record() for conflict in self.progress.conflicts.values()]
        changes = self.spec_changes.record()
        details = {"sites": self.rows, "conflicts": conflicts, "spec_changes": changes}
        return self.progress.counts() | details

    def in_words(self) -> str:
        """The counts, in a line."""
        counts = self.progress.counts()
        return (
            f"Of {count(counts['planned'], 'site')}: {counts['collected']} collected, "
            f"{counts['pending']} pending, {counts['without_substitute']} lost without a "
            f"substitute. Substituted: {counts['substituted']}."
        )
