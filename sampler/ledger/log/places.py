"""Sorts the log's rows by the place that they are about: a site, a reserve or a substitute."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from sampler.core.arrays import Array
from sampler.errors import InputError
from sampler.ledger.log.entry import Entry, digest
from sampler.ledger.log.file import Log
from sampler.ledger.log.history import History, with_ids
from sampler.ledger.names import SiteName, reserve_name, site_number, substitute_name
from sampler.ledger.run import StoredRun
from sampler.text import fold, suggest

_SAME_PLACE = 1  # metres


@dataclass(eq=False)
class Place:
    """A designed site, a reserve or a substitute, with its state according to the log.

    `row` is the designed site's row in `sites.csv`. `xy` is the planned position, and `dug_at` the
    measured position of the sample, if any. `was_named` is the former name of a substitute that was
    renamed because another laptop had used the same name.
    """

    id: str
    row: int
    xy: Array
    replaces: str = ""
    status: str = "pending"
    dug_at: Array | None = None
    was_named: str = ""
    history: History = field(default_factory=lambda: History([]))

    @property
    def position(self) -> Array:
        """The measured position, or else the planned one, as (x, y) in metres."""
        return self.xy if self.dug_at is None else self.dug_at

    @cached_property
    def visit(self) -> Entry:
        """The visit that is used, with the notes and answers of any other standing visits."""
        standing = self.history.standing
        if not standing:
            return Entry(site_id=self.id, status="pending", time="", entry="")
        alike = [visit for visit in standing if visit.status == standing[0].status]
        questions = sorted({name for visit in alike for name in visit.answers})
        answers = {
            name: _joined(visit.answers.get(name, "") for visit in alike) for name in questions
        }
        return replace(standing[0], note=_joined(visit.note for visit in standing), answers=answers)


def _joined(texts: Iterable[str]) -> str:
    return " / ".join(dict.fromkeys(filter(None, texts)))


def printed_reserves(run: StoredRun) -> dict[str, Place]:
    """The run's reserves by name, as if none were in use."""
    table = run.reserves
    if table is None:
        return {}
    row_of = {name: row for row, name in enumerate(run.sites.ids)}
    reserves = {}
    for site_id, rank, xy in zip(table.ids, table.numbers("rank"), table.xy, strict=True):
        if site_id in row_of:
            name = reserve_name(site_id, int(rank))
            reserves[name] = Place(name, row_of[site_id], xy)
    return reserves


def find_site(name: str, known: Mapping[str, Place], prefix: str) -> Place:
    """A site by its id in any case, or by its number alone. `InputError` unless one fits."""
    if name in known:
        return known[name]
    matches = [site for site_id, site in known.items() if _same_id(site_id, name)]
    # S007 for S7, or for 7 as on the maps.
    number = site_number(name, prefix) or site_number(name, prefix="")
    if not matches and number:
        matches = [site for site in known.values() if site_number(site.id, prefix) == number]
    if len(matches) != 1:
        raise InputError(f'there is no site "{name}"; {suggest(name, known)}')
    return matches[0]


def _same_id(site_id: str, written: str) -> bool:
    """Whether two ids match, ignoring case and allowing for a spreadsheet's 7 in place of 007."""
    with suppress(ValueError):
        return float(site_id) == float(written.replace(",", "."))
    return fold(site_id) == fold(written)


def places_in(log: Log, run: StoredRun) -> list[Place]:
    """Every designed site, and each stand-in that the log names, with its history."""
    return _Sorter(log, run).places()


class _Sorter:
    """Assigns each row of the log to its place.

    Two laptops may each create an S010-1. A row then belongs to the one whose creation its writer
    had seen.
    """

    def __init__(self, log: Log, run: StoredRun) -> None:
        self._log = log
        self._run = run
        self._designed = {
            name: Place(name, row, run.sites.xy[row]) for row, name in enumerate(run.sites.ids)
        }
        self._printed = printed_reserves(run) | self._designed
        self._made: dict[str, list[Place]] = defaultdict(list)
        self._spare_names: dict[Place, str] = {}
        self._rows: dict[Place, list[Entry]] = defaultdict(list)

    def places(self) -> list[Place]:
        entries = with_ids(self._log.entries)
        makings = [row for row in entries if row.replaces and row.site_id not in self._designed]
        made_by = self._make_substitutes(makings)
        unplaced = self._follow_the_makings(entries, made_by)
        known = self._printed | self._named_apart()
        for entry in unplaced:
            with self._at(entry):
                self._rows[self._find(entry.site_id, known)].append(entry)
        for site, rows in self._rows.items():
            in_file_order = sorted(rows, key=lambda row: row.line)
            site.history = History(in_file_order, self._log.is_in_order)
            if site.id not in self._designed and not site.replaces:  # a reserve, marked by its name
                site.replaces = self._run.sites.ids[site.row]
        return [*self._designed.values(), *(site for site in self._rows if site.replaces)]

    def _find(self, name: str, known: Mapping[str, Place]) -> Place:
        return find_site(name, known, self._run.design.prefix)

    @contextmanager
    def _at(self, entry: Entry) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            raise InputError(f"{self._log.path.name}, row {entry.line}: {error}") from None

    def _make_substitutes(self, makings: list[Entry]) -> dict[str, Place]:
        """The substitute that each row creates, by row id. The same name and spot is one place."""
        lost_by_name = {entry.site_id: entry.replaces for entry in makings}
        made_by = {}
        for entry in sorted(makings, key=lambda entry: entry.entry):
            xy = self._run.xy(np.array(entry.lonlat))[0].round(2)
            namesakes = self._made[entry.site_id]
            site = next((s for s in namesakes if np.hypot(*(s.xy - xy)) <= _SAME_PLACE), None)
            if site is None:
                with self._at(entry):
                    first = self._first_lost(entry.replaces, lost_by_name)
                lost = entry.replaces if entry.replaces in lost_by_name else first.id
                site = Place(entry.site_id, first.row, xy, replaces=lost)
                namesakes.append(site)
                # The spare name comes from the position, so that every laptop chooses the same.
                number = 100 + int(digest(entry.lonlat), 16) % 900
                self._spare_names[site] = substitute_name(self._run.sites.ids[first.row], number)
            made_by[entry.entry] = site
        return made_by

    def _first_lost(self, name: str, lost_by_name: dict[str, str]) -> Place:
        """The site or reserve with which a line of substitutes began."""
        for _ in lost_by_name:
            name = lost_by_name.get(name, name)
        with suppress(InputError):
            return self._find(name, self._printed)
        return self._find(SiteName.of(name).designed, self._printed)

    def _follow_the_makings(self, entries: list[Entry], made_by: dict[str, Place]) -> list[Entry]:
        """Give each substitute the rows that lead back to its creation, and return the others."""
        place_of = dict(made_by)
        latest_of_name: dict[str, Place] = {}
        unplaced = []
        for entry in entries:
            if entry.replaces and entry.entry in made_by:
                latest_of_name[entry.site_id] = made_by[entry.entry]
                self._rows[made_by[entry.entry]].append(entry)
            elif self._log.is_in_order and entry.site_id in latest_of_name:
                self._rows[latest_of_name[entry.site_id]].append(entry)
            else:
                unplaced.append(entry)
        while True:
            rest = []
            for entry in unplaced:
                seen = [place_of[row] for row in sorted(entry.had_seen or ()) if row in place_of]
                fitting = [site for site in seen if entry.site_id in self._names_of(site)]
                if fitting:
                    place_of[entry.entry] = fitting[0]
                    self._rows[fitting[0]].append(entry)
                else:
                    rest.append(entry)
            if len(rest) == len(unplaced):
                return rest
            unplaced = rest

    def _names_of(self, site: Place) -> tuple[str, str]:
        return site.id, self._spare_names[site]

    def _named_apart(self) -> dict[str, Place]:
        """The substitutes by unique name. In a clash, a collected one keeps the name on its bag."""

        def claim(site: Place) -> tuple[bool, bool]:
            standing = History(self._rows[site], self._log.is_in_order).standing
            goes_by_another = any(row.site_id != site.id for row in self._rows[site])
            return not goes_by_another, standing[0].status == "collected"

        named = {}
        for name, namesakes in sorted(self._made.items()):
            keeper = max(namesakes, key=claim)
            for site in namesakes:
                if site is not keeper:
                    site.was_named = name
                    site.id = self._spare_names[site]
                    while site.id in named or site.id in self._made:
                        site.id += "0"
                named[site.id] = site
        return named
