"""A lab's table reduced to one entry for each bag, which in a long table has many rows."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from operator import itemgetter

import numpy as np

from sampler.core.arrays import Array
from sampler.errors import InputError
from sampler.files.tables.points import id_column
from sampler.files.tables.table import TextTable, label_key
from sampler.ledger.names import original_of
from sampler.ledger.tables.depths import RowDepths, read_depths
from sampler.ledger.tables.headings import Meaning, names_samples
from sampler.ledger.tables.lab_table import LabTable
from sampler.ledger.tables.sample_kinds import is_named_as_a_duplicate, kind_of_type
from sampler.ledger.tables.times import read_times
from sampler.messages import warn
from sampler.spec import limits
from sampler.text import fold, listing

_OF_A_BAG: tuple[Meaning, ...] = ("site", "coordinate", "depth", "time", "sample type")


@dataclass(frozen=True)
class Entries:
    """One entry for each bag. `table` has their first rows; `entry_of_row` maps the lab's rows."""

    lab: LabTable
    name_column: int | None
    table: TextTable
    entry_of_row: Array
    depths: RowDepths
    times: list[str]

    @classmethod
    def of(cls, lab: LabTable, name_column: int | None) -> "Entries":
        """Find the entries, one for each row of a wide table. Too many raise `InputError`."""
        cells = lab.cells
        entry_of_row = np.arange(len(cells.rows))
        table = cells
        if lab.layout != "wide":
            entry_of_row = _numbered_by_bag(lab, name_column)
            table = cells.keep(np.unique(entry_of_row, return_index=True)[1])
        refuse_if_over(table, limits.SAMPLES if lab.layout == "wide" else limits.LONG_TABLE_SAMPLES)
        depths = read_depths(table, lab.source, lab.depth_columns)
        return cls(lab, name_column, table, entry_of_row, depths, read_times(table, lab.source))

    def texts(self, column: int | None) -> list[str]:
        """A column's text for each entry; empty ones if there is no such column."""
        return [""] * len(self.table.rows) if column is None else self.table.texts(column)

    @property
    def names(self) -> list[str]:
        """The name that the table gives each bag."""
        return [str(name) for name in self.texts(self.name_column)]

    def without(self, entries: Sequence[int], reason: str) -> "Entries":
        """A copy with these entries, and all their rows, left out for this reason."""
        if not len(entries):
            return self
        is_kept = np.ones(len(self.table.rows), bool)
        is_kept[list(entries)] = False
        kept = np.flatnonzero(is_kept)
        is_row_kept = is_kept[self.entry_of_row]
        return replace(
            self,
            lab=self.lab.without(np.flatnonzero(~is_row_kept), reason),
            table=self.table.keep(kept),
            entry_of_row=(np.cumsum(is_kept) - 1)[self.entry_of_row[is_row_kept]],
            depths=self.depths._replace(cm=self.depths.cm[kept]),
            times=[self.times[entry] for entry in kept],
        )

    def claimed_originals(self) -> dict[int, str]:
        """Map each field duplicate's entry to its original's name, which is empty if not given.

        A duplicate is known by its sample type, by a column of parents, or by its name.
        """
        columns = self.lab.columns
        types = self.texts(columns.first("sample type"))
        parents = self.texts(columns.first("duplicate of"))
        kind_of = {text: kind_of_type(text) for text in set(types)}
        kept = {label_key(name) for name in self.lab.source.keep}
        claims = {}
        for entry, name in enumerate(self.names):
            may_be_named_so = "dup" in name.lower() or "fd" in name.lower()
            by_name = original_of(name) if may_be_named_so else ""
            is_duplicate = (
                kind_of[types[entry]] == "duplicate"
                or (parents[entry] and not types[entry] and parents[entry] != name)
                or by_name
                or (may_be_named_so and is_named_as_a_duplicate(name))
            )
            if is_duplicate and not kept & {label_key(name), label_key(types[entry])}:
                claims[entry] = parents[entry] or by_name
        return claims


def refuse_if_over(bags: TextTable, most: int) -> None:
    """Raise `InputError` if a table with a row for each bag has more than this many."""
    if len(bags.rows) > most:
        raise InputError(
            f"{bags.name} has {len(bags.rows):,} samples, over the limit of {most:,} samples; "
            "thin it, or choose rows with `where`"
        )


def name_column_of(lab: LabTable) -> int | None:
    """The column of sample names, in a table that needs no join."""
    usual = id_column(lab.cells, lab.source)
    if usual is not None and lab.columns.meanings.get(usual) != "name":
        usual = None
    of_samples = [
        column for column in lab.columns.all("name") if names_samples(lab.cells.header[column])
    ]
    # In a long table, `id` may number the rows.
    prefers_usual = lab.source.id or lab.layout == "wide"
    candidates = [usual, *of_samples] if prefers_usual else [*of_samples, usual]
    if lab.layout != "wide":
        candidates.append(lab.columns.first("site"))
    return next((column for column in candidates if column is not None), None)


def _numbered_by_bag(lab: LabTable, name_column: int | None) -> Array:
    """The number of each row's bag, counted in order of first appearance."""
    if lab.geometry and name_column is None:
        keys: list[object] = [tuple(lab.geometry.xy_by_line[line]) for line in lab.cells.lines]
    elif name_column is None and not lab.has_positions:
        raise InputError(
            f"{lab.name} has a row for each result, but no column says which sample each is of; "
            f"name that column with `id`. It has {lab.cells.headings}"
        )
    else:
        columns = [column for meaning in _OF_A_BAG for column in lab.columns.all(meaning)]
        columns += [] if name_column is None else [name_column]
        keys = list(map(itemgetter(*columns), lab.cells.rows))
    number_of = {key: number for number, key in enumerate(dict.fromkeys(keys))}
    return np.array([number_of[key] for key in keys])


def with_originals(entries: Entries) -> tuple[Entries, dict[int, int]]:
    """The entries, and a map from each field duplicate to its original, in an unjoined table.

    A duplicate whose original cannot be found is left out, with a warning.
    """
    claims = entries.claimed_originals()
    if not claims:
        return entries, {}
    originals = _originals(entries, claims)
    if orphans := [entry for entry in claims if entry not in originals]:
        names = listing(entries.names[entry] for entry in orphans)
        verb = "is" if len(orphans) == 1 else "are each"
        warn(
            "duplicates-without-original",
            f"{entries.table.at(orphans)}: {names} {verb} left out, as a field duplicate whose "
            "original is not found.",
            "Name the column of originals in `columns.duplicate_of`; or if it is a sample of its "
            "own, name it in `keep`.",
            "samples.columns.duplicate_of",
        )
        return with_originals(
            entries.without(orphans, "a field duplicate whose original is not found")
        )
    return entries, originals


def _originals(entries: Entries, claims: dict[int, str]) -> dict[int, int]:
    """Find each duplicate's original: by the name it cites, else by its own name or position."""
    columns = entries.lab.columns
    name_columns = [entries.name_column, *columns.all("name")]
    names = [list(map(fold, entries.texts(column))) for column in dict.fromkeys(name_columns)]
    place_columns = columns.all("coordinate") or columns.all("site")
    places = [[row[column] for column in place_columns] for row in entries.table.rows]
    layers = entries.depths.layers()
    found: dict[object, list[int]] = {}
    for entry, time in enumerate(entries.times):
        if entry not in claims:
            for key in {*(texts[entry] for texts in names), tuple(places[entry])}:
                if any(key):
                    found.setdefault((key, time), []).append(entry)
    originals: dict[int, int] = {}
    for entry, claim in claims.items():
        keys = [fold(claim)] if claim else [names[0][entry], tuple(places[entry])]
        for key in keys:
            alike = found.get((key, entries.times[entry]), [])
            alike = [other for other in alike if layers[entry] in (None, layers[other])]
            if len(alike) == 1:
                originals.setdefault(entry, alike[0])
    return originals
