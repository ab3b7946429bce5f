"""Joins results that have names but no coordinates to the bags, or points, of those names.

Nothing is ever matched by the order of rows.
"""

import re
from collections import defaultdict
from dataclasses import replace

import numpy as np

from sampler.core.arrays import Array
from sampler.errors import InputError
from sampler.files.tables.points import PointTable
from sampler.files.tables.table import TextTable
from sampler.ledger.bag_table import BagTable
from sampler.ledger.names import NameIndex
from sampler.ledger.register import Register
from sampler.ledger.tables.differences import distinguishing_columns, telling_apart
from sampler.ledger.tables.entries import Entries
from sampler.ledger.tables.headings import looks_like_names
from sampler.ledger.tables.lab_table import LabTable
from sampler.messages import pass_on, warn
from sampler.spec.depths import Depth
from sampler.text import count, listing
from sampler.units import centimetres_in

_SAME_DEPTH = 0.6  # cm: a lab writes 0–15 for 0–6 in
_MOST_LISTED = 40
_NOT_SCREENED = "No figure includes these results, and they are not compared with any threshold."


def join(lab: LabTable, register: Register, wanted_depths: list[str]) -> tuple[BagTable, set[int]]:
    """Join a table to a register by name.

    Returns the bags that match, and every row of the register that the table names. Rows with no
    match, and names repeated with different results, are left out with a warning.
    """
    column, index = _name_column(lab, register)
    lab.columns.meanings[column] = "name"
    matcher = _Matcher(Entries.of(lab, column), index, register)
    named_rows = set(matcher.leave_out_strangers())
    if lab.layout == "wide":
        matcher.leave_out_repeats()
    if not matcher.matches:
        raise InputError(f"{lab.name}: no row is left to use; mend the names that are listed")
    return matcher.bag_table(wanted_depths), named_rows


def holds_names(table: TextTable, index: NameIndex) -> bool:
    """Whether any column of the table could be joined to these names."""
    return bool(_fitting_columns(table, index))


def warn_of_missing_results(register: Register, named_rows: set[int]) -> None:
    """Warn of the rows of the register that should have a result, and that no table names."""
    expected = np.flatnonzero(register.is_expected).tolist()
    if names := [register.bags[row].name for row in expected if row not in named_rows]:
        warn(
            "results-not-received",
            f"There is no result for {count(len(names), register.noun)} of {register.title}: "
            f"{listing(names, _MOST_LISTED)}.",
        )


def _name_column(lab: LabTable, register: Register) -> tuple[int, NameIndex]:
    """The column of names, from the spec or else by best fit, and the index to look them up in."""
    table = lab.cells
    index = register.index
    stated = lab.source.id
    if stated:
        column = table.column(stated)
        if not _known_names(table, column, index) and register.numbers:
            index = NameIndex(register.numbers)
            if _known_names(table, column, index):
                warn(
                    "joined-by-site-number",
                    f'{table.name}: column "{stated}" is read as the numbers of the sites.',
                )
        candidates = [column] if _known_names(table, column, index) else []
    else:
        candidates = _fitting_columns(table, index)
    if not candidates:
        raise InputError(
            f"{table.name} has no coordinates, and none of its names is that of a {register.noun} "
            f"of {register.title}, such as {register.bags[0].name}. Name the column of "
            f"names with `id`, or its coordinates with `x` and `y`; it has {table.headings}"
        )
    if len(candidates) > 1:
        headings = listing(f'"{table.header[column]}"' for column in candidates)
        raise InputError(f"{table.name}: {headings} could each hold the names; say which with `id`")
    return candidates[0], index


def _known_names(table: TextTable, column: int, index: NameIndex) -> list[str]:
    return [text for text in table.distinct(column) if index.names_like(text)]


def _fitting_columns(table: TextTable, index: NameIndex) -> list[int]:
    """The column that holds the most known names, and any close rivals that disagree with it.

    Any result or serial number can equal a name that is a bare number, so bare numbers count only
    under a heading that suggests names.
    """
    rows_by_text: dict[int, dict[str, set[int]]] = {}
    for column, heading in enumerate(table.header):
        texts = table.distinct(column)
        if not looks_like_names(heading):
            texts = [text for text in texts if re.search(r"[^\W\d]", text)]
        found = {text: names for text in texts if (names := index.names_like(text))}
        if found:
            rows_by_text[column] = {text: set(index.rows_of(found[text][0])) for text in found}
    if not rows_by_text:
        return []
    best = max(rows_by_text, key=lambda column: len(rows_by_text[column]))

    def is_a_rival(column: int) -> bool:
        own, of_the_best = rows_by_text[column], rows_by_text[best]
        pairs = set(zip(table.texts(column), table.texts(best), strict=True))
        return len(own) > len(of_the_best) / 2 and any(
            text in own and other in of_the_best and not own[text] & of_the_best[other]
            for text, other in pairs
        )

    return sorted([best, *filter(is_a_rival, rows_by_text)])


def _same_layer(written: Array, planned: Array, may_be_inches: bool) -> bool:
    """Whether a lab's top and bottom match a planned bag's, allowing for unlabelled inches."""
    scales = (1, centimetres_in("in")) if may_be_inches else (1,)
    return any(bool((np.abs(scale * written - planned) <= _SAME_DEPTH).all()) for scale in scales)


class _Matcher:
    """Matches a table's entries to rows of the register, and drops those that cannot be used."""

    def __init__(self, entries: Entries, index: NameIndex, register: Register) -> None:
        self._entries = entries
        self._index = index
        self._register = register
        unknown = (np.nan, np.nan)
        self._planned = np.array([bag.depth or unknown for bag in register.bags], dtype=float)
        self.matches: list[int] = []
        self._problems: list[str] = []
        self._is_duplicate: list[bool] = []
        claims = entries.claimed_originals()
        for entry, name in enumerate(entries.names):
            # A duplicate that the crew took unplanned goes to the bag that it names.
            looked_up = name if index.names_like(name) else claims.get(entry) or name
            match, problem = self._match(entry, looked_up)
            self.matches.append(match)
            self._problems.append(problem)
            self._is_duplicate.append(entry in claims)

    def _match(self, entry: int, text: str) -> tuple[int, str]:
        """The entry's row in the register and an empty string; or −1 and why there is no match."""
        register = self._register
        depths = self._entries.depths
        names = self._index.names_like(text)
        rows = {row for name in names for row in self._index.rows_of(name)}
        if len(names) == 1 and len(rows) > 1:  # a site's name, so the depth must say
            may_be_inches = bool(depths.assumed_unit)
            rows = {
                row
                for row in rows
                if _same_layer(depths.cm[entry], self._planned[row], may_be_inches)
            }
            problem = "that site has several bags, and the depth matches none of them"
        elif names:
            problem = f"the name could be any of {listing(names)}"
        elif not text:
            problem = "the sample has no name"
        else:
            problem = f"{register.title} has no {register.noun} of that name"
        return (rows.pop(), "") if len(rows) == 1 else (-1, problem)

    def _at(self, entries: list[int]) -> str:
        return self._entries.table.at(entries, self._entries.name_column, _MOST_LISTED)

    def _leave_out(self, entries: list[int], reason: str) -> None:
        self._entries = self._entries.without(entries, reason)
        kept = np.delete(np.arange(len(self.matches)), entries).tolist()
        self.matches = [self.matches[entry] for entry in kept]
        self._problems = [self._problems[entry] for entry in kept]
        self._is_duplicate = [self._is_duplicate[entry] for entry in kept]

    def leave_out_strangers(self) -> list[int]:
        """Leave out each unmatched entry with a warning, and return the matches of the rest."""
        for problem in dict.fromkeys(filter(None, self._problems)):
            entries = [entry for entry, its in enumerate(self._problems) if its == problem]
            warn(
                "rows-not-matched",
                f"{self._at(entries)}: left out, because {problem}. {_NOT_SCREENED}",
            )
            self._leave_out(entries, problem)
        return self.matches

    def _repeated(self) -> list[list[int]]:
        """The groups of entries that match the same bag, depth and time."""
        by_bag = defaultdict(list)
        layers = self._entries.depths.layers()
        for entry, match in enumerate(self.matches):
            layer = self._register.bags[match].depth or layers[entry]
            by_bag[match, layer, self._entries.times[entry], self._is_duplicate[entry]].append(
                entry
            )
        return [entries for entries in by_bag.values() if len(entries) > 1]

    def leave_out_repeats(self) -> None:
        """Keep one of a bag's identical rows, and leave out all its rows if they differ.

        When they differ, any of them may really belong to another bag.
        """
        column = self._entries.name_column
        assert column is not None
        rows = self._entries.table.rows
        copies = []
        for entries in self._repeated():
            contents = {(*rows[entry][:column], *rows[entry][column + 1 :]) for entry in entries}
            copies += entries[1:] if len(contents) == 1 else []
        if copies:
            warn(
                "identical-rows-used-once",
                f"{self._at(copies)}: a repeat of an earlier row, so used once.",
            )
            self._leave_out(copies, "a repeat of an earlier row")
        table = self._entries.table
        groups = np.full(len(self.matches), -1)
        for number, entries in enumerate(self._repeated()):
            groups[entries] = number
        if repeats := np.flatnonzero(groups >= 0).tolist():
            advice = "Correct the names, or delete all but one row of each."
            if columns := distinguishing_columns(table, groups, skipped=[column]):
                advice = f"They {telling_apart(table, columns)}."
            problem = "the name is repeated with different results"
            warn(
                "repeated-names-left-out",
                f"{self._at(repeats)}: left out, because {problem}. {_NOT_SCREENED}",
                advice,
            )
            self._leave_out(repeats, problem)

    def bag_table(self, wanted_depths: list[str]) -> BagTable:
        """The matched bags. Each has its planned depth if there is one, and else the lab's."""
        entries = self._entries
        register = self._register
        self._warn_of_doubts()
        self._warn_of_other_depths()
        depths = entries.depths.fitted_to(wanted_depths)
        written_names = entries.names
        bags = []
        for entry, (match, layer) in enumerate(zip(self.matches, depths.layers(), strict=True)):
            bag = register.bags[match]
            if self._is_duplicate[entry] and not bag.duplicate_of:
                bag = bag._replace(name=written_names[entry], duplicate_of=bag.name)
            bags.append(bag._replace(time=entries.times[entry], depth=bag.depth or layer))
        are_all_planned = all(register.bags[match].depth for match in self.matches)
        site_names = [bag.site.name for bag in bags]
        return BagTable(
            lab=entries.lab,
            bags=bags,
            bag_of_row=entries.entry_of_row,
            points=PointTable(entries.table, site_names, register.xy[self.matches], register.crs),
            is_by_bag=True,
            assumed_unit="" if are_all_planned else depths.assumed_unit,
            joined_to=register.title,
            reserved_names=register.reserved_names,
            notes=register.notes,
        )

    def _warn_of_doubts(self) -> None:
        names_by_doubt = defaultdict(list)
        for written in self._entries.names:
            for name in self._index.names_like(written)[:1]:
                if doubt := self._register.doubts.get(name):
                    names_by_doubt[doubt].append(written)
        for doubt, names in names_by_doubt.items():
            listed = listing(dict.fromkeys(names), _MOST_LISTED)
            pass_on(replace(doubt, text=f"{doubt.text}: {listed}."))

    def _warn_of_other_depths(self) -> None:
        entries = self._entries
        written = entries.depths.cm
        planned = self._planned[self.matches]
        differing = [
            entry
            for entry in np.flatnonzero(np.isfinite(planned[:, 0] + written[:, 0])).tolist()
            if not _same_layer(written[entry], planned[entry], bool(entries.depths.assumed_unit))
        ]
        if differing:
            place = entries.table.at(differing, entries.lab.depth_columns.ends[-1])
            warn(
                "depth-differs-from-plan",
                f"{place}: the lab's depth is not the depth of the bag so named, such as "
                f"{Depth(*planned[differing[0]])}. The planned depth is used.",
                "Check for a swapped label.",
            )
