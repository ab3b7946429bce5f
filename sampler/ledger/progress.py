"""The current state of the sites: the stored run, updated by the field log."""

from collections import defaultdict
from functools import cached_property
from itertools import count

import numpy as np

from sampler.errors import InputError
from sampler.ledger.bags import label_stem
from sampler.ledger.log.conflicts import Conflict, find_conflicts
from sampler.ledger.log.entry import Entry
from sampler.ledger.log.file import Log
from sampler.ledger.log.places import Place, find_site, places_in, printed_reserves
from sampler.ledger.names import name_key, name_order, substitute_name
from sampler.ledger.run import StoredRun

NOT_NEEDED = "not needed"


class Progress:
    """Every site's state.

    `sites` holds the designed sites by name, and then each substitute or reserve that the log has
    brought into use. `reserves` holds all the printed reserves, in use or not.
    """

    def __init__(self, run: StoredRun, log: Log) -> None:
        self.run = run
        _refuse_rows_of_other_runs(run, log)
        self.reserves = printed_reserves(run)
        self.sites = {site.id: site for site in _in_order_of_making(places_in(log, run))}
        self._by_row: dict[int, list[Place]] = defaultdict(list)
        for site in self.sites.values():
            self._by_row[site.row].append(site)
            site.status = site.visit.status
            if site.visit.dug_at:
                site.dug_at = run.xy(np.array(site.visit.dug_at))[0].round(2)
        for family in self._by_row.values():
            _settle_who_stands_in(family)

    @property
    def entries(self) -> list[Entry]:
        """The log's rows, each with its `entry` id and its `had_seen` filled in."""
        return [entry for site in self.sites.values() for entry in site.history.entries]

    @cached_property
    def conflicts(self) -> dict[str, Conflict]:
        """The unsettled conflicts, keyed by the name of their site."""
        return {conflict.site_id: conflict for conflict in find_conflicts(self.run, self.sites)}

    def find(self, name: str, with_reserves: bool = False) -> Place:
        """A site by its id in any case, or by its number alone. `InputError` unless one fits.

        Reserves that are not yet in use are found only `with_reserves`.
        """
        if name in self.sites:
            return self.sites[name]
        known = (self.reserves | self.sites) if with_reserves else self.sites
        try:
            return find_site(name, known, self.run.design.prefix)
        except InputError:
            for bag in self.run.bags():
                if name_key(name) in (name_key(bag.bag_id), name_key(label_stem(bag))):
                    raise InputError(
                        f'"{name}" is a label of the site {bag.site_id}; name that instead'
                    ) from None
            raise

    def site_and_substitutes(self, row: int) -> list[Place]:
        """The designed site in this row, then its substitutes in the order they were made."""
        return self._by_row[row]

    def unused_reserves(self, row: int) -> list[Place]:
        """The printed reserves of the site in this row that the log does not yet name."""
        return self._unused_reserves[row]

    @cached_property
    def _unused_reserves(self) -> dict[int, list[Place]]:
        by_row = defaultdict(list)
        for reserve in self.reserves.values():
            if reserve.id not in self.sites:
                by_row[reserve.row].append(reserve)
        return by_row

    def site_with_entry(self, entry_id: str) -> Place | None:
        """The site that the log's row of this id is about, if there is such a row."""
        return self._sites_by_entry.get(entry_id)

    @cached_property
    def _sites_by_entry(self) -> dict[str, Place]:
        return {row.entry: site for site in self.sites.values() for row in site.history.entries}

    def next_name(self, row: int) -> str:
        """The first free name for a substitute of the site in this row: S007-1, S007-2…"""
        names = (substitute_name(self.run.sites.ids[row], number) for number in count(1))
        return next(name for name in names if name not in self.sites)

    def counts(self) -> dict[str, int]:
        """The number of designed sites in each state. `inaccessible` also counts stand-ins."""
        sites = self.sites.values()
        collected_rows = {site.row for site in sites if site.status == "collected"}
        pending_rows = {site.row for site in sites if site.status == "pending"}
        in_use = [site for site in sites if site.status in ("collected", "pending")]
        planned = len(self.run.sites.ids)
        return {
            "planned": planned,
            "collected": len(collected_rows),
            "pending": len(pending_rows - collected_rows),
            "inaccessible": len([site for site in sites if site.status == "inaccessible"]),
            "substituted": len({site.row for site in in_use if site.replaces}),
            "without_substitute": planned - len(collected_rows | pending_rows),
        }


def _refuse_rows_of_other_runs(run: StoredRun, log: Log) -> None:
    for entry in log.entries:
        if entry.run and entry.run != run.record.fingerprint:
            raise InputError(
                f"{log.path.name}, row {entry.line}: it belongs to other sites than those in "
                f"{run.folder}; restore that run, or give this round a `field_log` of its own"
            )


def _in_order_of_making(places: list[Place]) -> list[Place]:
    """The designed sites in their given order, then each stand-in after the one it replaces."""
    lost_by_name = {site.id: site.replaces for site in places if site.replaces}

    def generation(name: str) -> int:
        line = [name]
        while line[-1] in lost_by_name and lost_by_name[line[-1]] not in line:
            line.append(lost_by_name[line[-1]])
        return len(line)

    stand_ins = [site for site in places if site.replaces]
    stand_ins.sort(key=lambda site: (site.row, generation(site.id), name_order(site.id)))
    return [site for site in places if not site.replaces] + stand_ins


def _settle_who_stands_in(family: list[Place]) -> None:
    """Set the implied statuses of a designed site and its stand-ins.

    An unmarked site is inaccessible if a stand-in was collected in its place. A pending stand-in is
    needed only while none is collected, and all before it are inaccessible.
    """
    designed, *stand_ins = family
    has_a_bag = any(site.status == "collected" for site in family)
    if has_a_bag and not designed.history.entries:
        designed.status = "inaccessible"
    is_needed = designed.status == "inaccessible" and not has_a_bag
    for site in stand_ins:
        if site.status == "pending" and not is_needed:
            site.status = NOT_NEEDED
        if site.status != "inaccessible":
            is_needed = False
