"""`mark`: a stored run and its field log. It loads no raster, so that it starts at once."""

import os
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from sampler.campaign.context import SpecLike, as_spec
from sampler.core.arrays import Array
from sampler.errors import BusyError, InputError, argument
from sampler.files.staging import recover
from sampler.ledger.log.conflicts import distance_if_apart
from sampler.ledger.log.entry import WORST_ACCURACY, Entry, known_status
from sampler.ledger.log.field_substitutes import field_substitute, making_of
from sampler.ledger.log.file import read_log, writing
from sampler.ledger.log.offsets import how_to_mend, nearest_place, offset_if_far
from sampler.ledger.log.places import Place
from sampler.ledger.progress import Progress
from sampler.ledger.run import read_run
from sampler.measures import length
from sampler.messages import advise
from sampler.spec.locations import PathLike, log_path, out_folder
from sampler.text import fold, percent

LonLat = tuple[float, float]

_SAFE_SHARE = 0.1  # of the sites, that may be substituted (Zhao et al. 2019)
_LEAST_REACH = 5000  # metres from the area's centre that count as near, however small the area


class FieldWork:
    """A stored run in `folder`, with the path of its `log`.

    The design is the stored run's. Access and the settings are the spec's, as it is now.
    """

    def __init__(self, spec: SpecLike, out: PathLike | None) -> None:
        """Open the stored run. A spec file is read with that run's `--set` options."""
        if isinstance(spec, str | os.PathLike) and Path(spec).is_file():
            self.folder = out_folder(Path(spec), out)
        else:
            self.folder = out_folder(as_spec(spec), out)
        recover(self.folder)
        self.run = read_run(self.folder)
        self._tables_at_start = self._stored_tables()
        self.spec = as_spec(spec, self.run.record.overrides)
        self.log = log_path(self.spec)

    def _stored_tables(self) -> bytes:
        """The run's tables as they are on disk now, to tell whether it has been replaced."""
        paths = (self.folder / name for name in ("sites.csv", "reserves.csv", "route.csv"))
        return b"".join(path.read_bytes() for path in paths if path.exists())

    def progress(self) -> Progress:
        """The present state of the sites. The log is read afresh, since others may write to it."""
        return Progress(self.run, read_log(self.log))

    def is_near(self, at: LonLat) -> bool:
        """Whether a longitude and latitude is anywhere near the area."""
        corners = np.reshape(self.run.record.area.bounds, (2, 2))
        reach = max(np.hypot(*np.ptp(corners, axis=0)), _LEAST_REACH)
        return bool(np.hypot(*(self.run.xy(np.array(at))[0] - corners.mean(axis=0))) <= reach)

    def position(self, at: LonLat) -> Array:
        """A longitude and latitude in the working CRS. Raises `InputError` unless it `is_near`."""
        lon, lat = at
        if self.is_near(at):
            return np.asarray(self.run.xy(np.array(at))[0])
        if self.is_near((lat, lon)):
            hint = "longitude and latitude look swapped"
        else:
            hint = "check it for a typing error"
        raise InputError(f"longitude {lon:g}, latitude {lat:g} is far from the area; {hint}")

    def add_to_log(self, make_rows: Callable[[Progress], list[Entry]]) -> Progress:
        """Log the rows that are made from the present state, and return the state afterwards.

        The log stays locked from reading to writing.
        """
        with writing(self.log) as log:
            if self._stored_tables() != self._tables_at_start:
                raise BusyError(
                    "the run has been replaced in the meantime; start this command again"
                )
            progress = Progress(self.run, log)
            rows = [replace(row, run=self.run.record.fingerprint) for row in make_rows(progress)]
            if not rows:
                return progress
            log.append(rows, completed=progress.entries)
            return Progress(self.run, log)

    def _rows_for_a_substitute(
        self, progress: Progress, site_row: int, name: str, xy: Array
    ) -> list[Entry]:
        """The log rows that give up a site and its stand-ins, and then create the substitute."""
        earlier = progress.site_and_substitutes(site_row)
        if collected := [site.id for site in earlier if site.status == "collected"]:
            raise InputError(
                f"{collected[0]} is already collected; if that is wrong, mark it pending first"
            )
        given_up = [
            Entry(site_id=site.id, status="inaccessible", had_seen=site.history.standing_ids())
            for site in earlier
            if site.status != "inaccessible"
        ]
        lon, lat = self.run.lonlat(xy)[0]
        making = Entry(
            site_id=name, status="pending", lon=lon, lat=lat, replaces=earlier[-1].id, had_seen=()
        )
        return [*given_up, making]

    def _checked(self, entry: Entry) -> Entry:
        if entry.lonlat and entry.has_a_good_fix:
            self.position(entry.lonlat)
        return replace(entry, status=known_status(entry.status))

    def mark(self, entries: Sequence[Entry]) -> list[Place]:
        """Log some sites' statuses, all or none, and return the sites as they then stand.

        Marking a reserve, such as S007-R1, puts it in place of its site. So does marking a new name
        such as S007-K1 with a position.
        """
        entries = [self._checked(entry) for entry in entries]

        def make_rows(progress: Progress) -> list[Entry]:
            return [row for entry in entries for row in self._rows_of_a_mark(progress, entry)]

        progress = self.add_to_log(make_rows)
        sites = [self._as_marked(progress, entry) for entry in entries]
        for site in sites:
            if site.id in progress.conflicts:
                advise("conflicting-visits", progress.conflicts[site.id].in_words())
        return sites

    def _rows_of_a_mark(self, progress: Progress, entry: Entry) -> list[Entry]:
        names = field_substitute(progress, entry.site_id)
        if names and names[0] not in progress.sites:
            name, lost = names
            if entry.lonlat is None:
                raise InputError(
                    f"{name} is a new place; say where it is with {argument('at', 'LON,LAT')}"
                )
            making = making_of(name, entry.lonlat, lost)
            return [making, replace(entry, site_id=name, had_seen=(making.entry,))]
        site = progress.find(entry.site_id, with_reserves=True)
        entry = replace(entry, site_id=site.id)
        if site.id not in progress.sites:  # a reserve that is not yet in use
            rows = self._rows_for_a_substitute(progress, site.row, site.id, site.xy)
            return [*rows, replace(entry, had_seen=(rows[-1].entry,))]
        for visit in site.history.standing:
            if entry.dug_at and visit.dug_at == entry.dug_at:  # it picks one logged sample
                entry = replace(
                    entry,
                    collector=entry.collector or visit.collector,
                    accuracy=entry.accuracy or visit.accuracy,
                )
        # A report typed in for a second collector is not meant to undo the first one's bag.
        people = {fold(entry.collector), fold(site.visit.collector)}
        is_anothers = len(people) == 2 and "" not in people
        spares = is_anothers and entry.status != "pending" and site.id not in progress.conflicts
        if not spares:
            self._warn_of_what_is_undone(site, entry)
        return [replace(entry, had_seen=site.history.standing_ids(with_bags=not spares))]

    def _warn_of_what_is_undone(self, site: Place, entry: Entry) -> None:
        if site.status != "collected":
            return
        places = [visit for visit in site.history.standing if visit.dug_at]
        if entry.status != "collected":
            advise("collection-undone", f"{site.id} was collected. It now leaves the lab sheet.")
        elif not entry.dug_at and any(distance_if_apart(self.run, places[0], p) for p in places):
            choices = " or ".join(
                argument("at", f"{visit.lon:.7f},{visit.lat:.7f}") for visit in places
            )
            raise InputError(f"{site.id} was collected in several places; choose with {choices}")
        elif len(places) == 1 and (metres := distance_if_apart(self.run, places[0], entry)):
            advise(
                "position-replaced",
                f"This replaces the position of {site.id} that was logged before, {length(metres)} "
                "away, which stays in the log.",
            )

    def receive(self, entry: Entry) -> Place:
        """Log a mark from a phone, once, and return its site as it then stands.

        It may have waited for hours. So if it does not say what its writer had seen, it undoes a
        bag only if it is a `pending`, and there is only one.
        """
        entry = self._checked(entry)

        def make_rows(progress: Progress) -> list[Entry]:
            if progress.site_with_entry(entry.entry):
                return []
            site = progress.find(entry.site_id, with_reserves=True)
            had_seen = entry.had_seen
            if had_seen is None:
                is_an_undoing = entry.status == "pending" and len(site.history.standing) == 1
                had_seen = site.history.standing_ids(with_bags=is_an_undoing)
            return [replace(entry, site_id=site.id, had_seen=had_seen)]

        progress = self.add_to_log(make_rows)
        site = self._as_marked(progress, entry)
        if site.id in progress.conflicts:
            advise("conflicting-visits", f"{site.id}: {progress.conflicts[site.id].problem}")
        return site

    def _as_marked(self, progress: Progress, entry: Entry) -> Place:
        """The site that an entry marked, after warning of any doubts about the entry."""
        site = progress.site_with_entry(entry.entry) or progress.find(entry.site_id)
        self.warn_of_doubts(progress, site, entry)
        return site

    def warn_of_doubts(self, progress: Progress, site: Place, entry: Entry) -> None:
        """Warn if a sample is its site's second, or its GPS fix is inaccurate or far off."""
        if entry.status != "collected":
            return
        if entry.is_rough and not (self.run.is_zonal or entry.is_as_planned):
            advise(
                "inaccurate-fix",
                f"The fix at {site.id} is ±{length(entry.accuracy or 0)}, which is worse than "
                f"{length(WORST_ACCURACY)}. It stays in the log, but is not used as its position.",
            )
        if offset := offset_if_far(self.run, site, entry):
            nearest = nearest_place(progress, entry)
            doubt = "" if nearest is site else f", and nearer to {nearest.id}"
            advise(
                "position-far-from-site",
                f"The position is {length(offset)} from where {site.id} was planned{doubt}. "
                + how_to_mend(),
            )
        _warn_if_collected_twice(progress, site)

    def warn_of_many(self, substituted: int) -> None:
        """Warn if this number of substituted sites is over a tenth of the design."""
        share = substituted / len(self.run.sites.ids)
        if share > _SAFE_SHARE:
            advise(
                "many-substitutes",
                f"Substitutes come to {percent(share)} of the sites. Beyond 10 %, Zhao et al. "
                "(2019) found that maps drift from those of the planned design.",
            )


def _warn_if_collected_twice(progress: Progress, site: Place) -> None:
    for other in progress.site_and_substitutes(site.row):
        if other is not site and other.status == "collected":
            advise(
                "site-collected-twice",
                f"{other.id} was already collected for the same site; both go on the lab sheet.",
            )
            return
