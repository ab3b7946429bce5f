"""Resolves the log's rows for one place, without relying on their order or on any clock.

Each row names the rows that its writer had seen, and overrules just those. The rows that nobody has
overruled are the *standing* visits. If there are several, none of their writers knew of the rest.
"""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import cached_property

from sampler.ledger.log.entry import STATUSES, Entry, digest


def with_ids(entries: Iterable[Entry]) -> list[Entry]:
    """The entries, with an id from its content for each row that was typed without one."""
    uses: Counter[str] = Counter()
    named = []
    for entry in entries:
        if entry.entry:
            named.append(entry)
            continue
        content = digest(entry.site_id, entry.status, entry.time, entry.note, entry.lonlat)
        uses[content] += 1
        named.append(replace(entry, entry=f"id-{digest(content, uses[content])}"))
    return named


class History:
    """The `entries` of one site, reserve or substitute, each with its `had_seen` filled in.

    A row without `had_seen` was typed into the open log, and so overrules all the rows that have
    it. In a log of format 1 no row has it, and the rows are `in_order`: each overrules the one
    above.
    """

    def __init__(self, entries: Sequence[Entry], in_order: bool = False) -> None:
        self.entries = _chained(entries) if in_order else _with_typed_rows_last(entries)

    def _ancestors(self, entry: Entry, status: str | None = None) -> Iterator[Entry]:
        """The row and all that it overrules, nearest first; only through `status`, if given."""
        generation = [entry]
        met = {entry.entry}
        while generation:
            yield from generation
            wanted = {seen for row in generation for seen in row.had_seen or ()} - met
            met |= wanted
            rows = [row for row in self.entries if row.entry in wanted]
            generation = sorted((row for row in rows if status in (None, row.status)), key=_rank)

    @cached_property
    def standing(self) -> list[Entry]:
        """The visits that nobody has overruled. The first is used, and "collected" sorts first."""
        return sorted(map(self._with_what_it_keeps, _not_overruled(self.entries)), key=_rank)

    def _with_what_it_keeps(self, entry: Entry) -> Entry:
        """The entry, with what it inherits from the rows that it overrules.

        Any row inherits the last note. A sample that is marked collected again also inherits the
        collector, answers and position that it leaves out.
        """
        note = next((row.note for row in self._ancestors(entry) if row.note), "")
        kept = replace(entry, note=note)
        if entry.status != "collected":
            return kept
        for earlier in self._ancestors(entry, "collected"):
            kept = replace(
                kept,
                collector=kept.collector or earlier.collector,
                answers={**earlier.answers, **kept.answers},
            )
            if not kept.dug_at and earlier.dug_at and not entry.is_as_planned:
                kept = replace(kept, lon=earlier.lon, lat=earlier.lat, accuracy=earlier.accuracy)
        return kept

    def standing_ids(self, with_bags: bool = True) -> tuple[str, ...]:
        """The ids for the `had_seen` of a new row.

        Collected visits are included only `with_bags`, since a writer who has not been shown one
        must not overrule it.
        """
        rows = [row for row in self.standing if with_bags or row.status != "collected"]
        return tuple(sorted({row.entry for row in rows}))

    @property
    def notes(self) -> list[str]:
        """Every note, with its writer's name; the newest first."""
        rows = [row for visit in _not_overruled(self.entries) for row in self._ancestors(visit)]
        texts = (": ".join(filter(None, (row.collector, row.note))) for row in rows if row.note)
        return list(dict.fromkeys(texts))


def _rank(entry: Entry) -> tuple[int, bool, bool, float, str, str]:
    """A sort key: by status, then visits before creations of substitutes, then the better fix."""
    accuracy = float("inf") if entry.accuracy is None else entry.accuracy
    status = STATUSES.index(entry.status)
    return status, bool(entry.replaces), entry.dug_at is None, accuracy, entry.entry, entry.note


def _not_overruled(entries: Sequence[Entry]) -> list[Entry]:
    """The rows that no other overrules; or all of them, if edits have made them form a cycle."""
    overruled = {seen for row in entries for seen in row.had_seen or () if seen != row.entry}
    return sorted([row for row in entries if row.entry not in overruled] or entries, key=_rank)


def _chained(entries: Sequence[Entry]) -> list[Entry]:
    chain: list[Entry] = []
    for entry in entries:
        is_a_copy = any(row.entry == entry.entry for row in chain)
        own_id = f"id-{digest(entry.entry, len(chain))}" if is_a_copy else entry.entry
        chain.append(replace(entry, entry=own_id, had_seen=(chain[-1].entry,) if chain else ()))
    return chain


def _with_typed_rows_last(entries: Sequence[Entry]) -> list[Entry]:
    stated = [entry for entry in entries if entry.had_seen is not None]
    overruled = {seen for entry in stated for seen in entry.had_seen or ()}
    standing = tuple(sorted({entry.entry for entry in _not_overruled(stated)}))
    typed = [
        replace(entry, had_seen=() if entry.entry in overruled or entry.replaces else standing)
        for entry in entries
        if entry.had_seen is None
    ]
    return stated + typed
