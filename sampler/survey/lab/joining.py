"""Joins results that have names but no coordinates to the bags, or points, of those names.

Nothing is ever matched by the order of rows.
"""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from sampler.core.arrays import Array
from sampler.errors import InputError
from sampler.files.tables.depth_columns import RowDepths, read_depths
from sampler.files.tables.table import TextTable, bare
from sampler.ledger.names import NameIndex
from sampler.messages import warn
from sampler.spec.depths import Depth
from sampler.spec.inputs import SampleTable
from sampler.survey.lab.bags import BagTable, read_times
from sampler.survey.lab.pooling import distinguishing_columns, telling_apart
from sampler.text import count, listing
from sampler.units import centimetres_in

_NAME_HEADING = re.compile(r"id|sample|name|bag|site|point|plot|probe|label|zone|编号|échantillon")
_LABS_OWN_HEADING = re.compile(r"lab(?!el)|report|order|job|batch|invoice|seq")
_SAME_DEPTH = 0.6  # cm: a lab writes 0–15 for 0–6 in
_MOST_LISTED = 40


@dataclass(frozen=True)
class Register:
    """What results can be joined to. `title` says what that is, and `noun` what a row is.

    `aliases` are further names for rows, and `numbers` the bare numbers of their sites. A result
    `is_expected` for some rows. `doubts` has a warning for a name that should have no result.
    """

    title: str
    noun: str
    bags: BagTable
    is_expected: Array
    aliases: Sequence[tuple[str, int]] = ()
    numbers: Sequence[tuple[str, int]] = ()
    doubts: dict[str, str] = field(default_factory=dict)

    @cached_property
    def index(self) -> NameIndex:
        """Each row under its own name and its aliases."""
        return NameIndex(
            [*((name, row) for row, name in enumerate(self.bags.names)), *self.aliases]
        )


def looks_like_names(heading: str) -> bool:
    """Whether a column with this heading may hold our names, and not the lab's own numbers."""
    word = bare(heading)
    return bool(_NAME_HEADING.search(word)) and not _LABS_OWN_HEADING.search(word)


def join(table: TextTable, source: SampleTable, register: Register) -> tuple[BagTable, Array]:
    """The table's rows that are in the register, and every row of the register that it names.

    A row with no match, and a name that comes twice, are each listed and left out.
    """
    column, index = _name_column(table, source, register)
    depths = read_depths(table, source)
    times = read_times(table, source)
    matches = _match_rows(table, column, index, depths, register)
    rows = _without_repeats(table, column, matches, depths, times, register)
    if not rows.size:
        raise InputError(f"{table.name}: no row is left to use; mend the names that are listed")
    bags = register.bags.keep(matches[rows])
    _warn_of_doubts(table.keep(rows).texts(column), index, register)
    joined = replace(
        bags,
        points=replace(bags.points, table=table.keep(rows)),
        depths=_joint_depths(table.keep(rows), depths._replace(cm=depths.cm[rows]), bags),
        times=[times[row] for row in rows],
        is_by_bag=True,
    )
    return joined, matches[matches >= 0]


def holds_names(table: TextTable, index: NameIndex) -> bool:
    """Whether any column of the table could be joined to these names."""
    return bool(_fitting_columns(table, index))


def warn_of_missing_results(register: Register, named_rows: Array) -> None:
    """List the rows of the register that should have a result, and that no table names."""
    is_missing = register.is_expected.copy()
    is_missing[named_rows] = False
    names = [register.bags.names[row] for row in np.flatnonzero(is_missing)]
    if names:
        warn(
            f"There is no result for {count(len(names), register.noun)} of {register.title}: "
            f"{listing(names, _MOST_LISTED)}."
        )


def _name_column(
    table: TextTable, source: SampleTable, register: Register
) -> tuple[int, NameIndex]:
    """The column that the spec names, or else the one that fits; and the names to look it up in."""
    index = register.index
    if source.id:
        column = table.column(source.id)
        if not _known_names(table, column, index) and register.numbers:
            index = NameIndex(register.numbers)
            if _known_names(table, column, index):
                warn(f'{table.name}: column "{source.id}" is read as the numbers of the sites.')
        candidates = [column] if _known_names(table, column, index) else []
    else:
        candidates = _fitting_columns(table, index)
    if not candidates:
        raise InputError(
            f"{table.name} has no coordinates, and none of its names is that of a {register.noun} "
            f"of {register.title}, such as {register.bags.names[0]}. Name the column of "
            f"names with `id`, or its coordinates with `x` and `y`; it has {table.headings}"
        )
    if len(candidates) > 1:
        headings = listing(f'"{table.header[column]}"' for column in candidates)
        raise InputError(f"{table.name}: {headings} could each hold the names; say which with `id`")
    return candidates[0], index


def _known_names(table: TextTable, column: int, index: NameIndex) -> list[str]:
    return [text for text in table.texts(column) if index.names_like(text)]


def _fitting_columns(table: TextTable, index: NameIndex) -> list[int]:
    """The columns that hold nearly the most known names, if they disagree; else just the best.

    Any result or serial number can equal a name that is a bare number, so those count only under
    a heading of names.
    """
    scores = {}
    for column, heading in enumerate(table.header):
        names = set(_known_names(table, column, index))
        if not looks_like_names(heading):
            names = {name for name in names if re.search(r"[^\W\d]", name)}
        if names:
            scores[column] = len(names)
    if not scores:
        return []
    best = max(scores, key=lambda column: scores[column])

    def sites_in(column: int) -> list[list[int]]:
        found = (index.names_like(text) for text in table.texts(column))
        return [index.rows_of(names[0]) if names else [] for names in found]

    def contradicts_the_best(column: int) -> bool:
        pairs = zip(sites_in(column), sites_in(best), strict=True)
        return any(rows and others and not set(rows) & set(others) for rows, others in pairs)

    rivals = [column for column, score in scores.items() if score > scores[best] / 2]
    return sorted([best, *filter(contradicts_the_best, rivals)])


def _match_rows(
    table: TextTable, column: int, index: NameIndex, depths: RowDepths, register: Register
) -> Array:
    """For each row of the table, its row in the register or −1. Warns of each −1."""
    matches = np.full(len(table.rows), -1)
    rows_by_problem = defaultdict(list)
    for row, text in enumerate(table.texts(column)):
        names = index.names_like(text)
        candidates = [candidate for name in names for candidate in index.rows_of(name)]
        if len(names) == 1 and len(candidates) > 1:  # a site's name, so the depth must say
            candidates = [
                candidate
                for candidate in candidates
                if _same_layer(
                    depths.cm[row], register.bags.depths.cm[candidate], depths.assumes_cm
                )
            ]
            problem = "that site has several bags, and the row has the depth of none of them"
        elif names:
            problem = f"it could be any of {listing(names)}"
        elif not text:
            problem = "it has no name"
        else:
            problem = f"{register.title} has no {register.noun} of that name"
        if len(set(candidates)) == 1:
            matches[row] = candidates[0]
        else:
            rows_by_problem[problem].append(row)
    for problem, rows in rows_by_problem.items():
        warn(f"{table.at(rows, column, _MOST_LISTED)}: left out, because {problem}.")
    return matches


def _same_layer(written: Array, planned: Array, may_be_inches: bool) -> bool:
    """Whether a lab's top and bottom are those of a bag, perhaps in inches that go unsaid."""
    scales = (1, centimetres_in("in")) if may_be_inches else (1,)
    return any(bool((np.abs(scale * written - planned) <= _SAME_DEPTH).all()) for scale in scales)


def _without_repeats(
    table: TextTable,
    column: int,
    matches: Array,
    depths: RowDepths,
    times: list[str],
    register: Register,
) -> Array:
    """The matched rows to use. If rows of one bag differ, any may be another bag's, so all go."""
    rows_by_bag = defaultdict(list)
    for row in np.flatnonzero(matches >= 0).tolist():
        has_own_depth = np.isfinite(register.bags.depths.cm[matches[row]]).all()
        layer = "" if has_own_depth else str(depths.cm[row])
        rows_by_bag[matches[row], layer, times[row]].append(row)
    kept = []
    copies = []
    groups = np.full(len(matches), -1)
    for number, rows in enumerate(rows_by_bag.values()):
        contents = {(*table.rows[row][:column], *table.rows[row][column + 1 :]) for row in rows}
        if len(contents) == 1:
            kept.append(rows[0])
            copies += rows[1:]
        else:
            groups[rows] = number
    if copies:
        warn(f"{table.at(copies, column, _MOST_LISTED)}: a repeat of an earlier row, so used once.")
    if (groups >= 0).any():
        fix = "correct the names, or delete all but one row of each"
        if columns := distinguishing_columns(table, groups, skipped=[column]):
            fix = f"they {telling_apart(table, columns)}"
        warn(
            f"{table.at(np.flatnonzero(groups >= 0), column, _MOST_LISTED)}: left out, because the "
            f"name is repeated with other results; {fix}."
        )
    return np.array(sorted(kept), dtype=int)


def _warn_of_doubts(written_names: list[str], index: NameIndex, register: Register) -> None:
    names_by_doubt = defaultdict(list)
    for written in written_names:
        if doubt := register.doubts.get(index.names_like(written)[0]):
            names_by_doubt[doubt].append(written)
    for doubt, names in names_by_doubt.items():
        warn(f"{doubt}: {listing(dict.fromkeys(names), _MOST_LISTED)}.")


def _joint_depths(table: TextTable, written: RowDepths, bags: BagTable) -> RowDepths:
    """Each bag's own layer if it has one, and else the lab's. A warning lists any that disagree."""
    planned = bags.depths.cm
    is_planned = np.isfinite(planned[:, 0])
    differing = [
        row
        for row in np.flatnonzero(is_planned & np.isfinite(written.cm[:, 0])).tolist()
        if not _same_layer(written.cm[row], planned[row], written.assumes_cm)
    ]
    if differing:
        warn(
            f"{table.at(differing, written.columns[-1])}: not the depth of the bag so named, such "
            f"as {Depth(*planned[differing[0]])}. The bag's is used; check for a swapped label."
        )
    cm = np.where(is_planned[:, None], planned, written.cm)
    return RowDepths(cm) if is_planned.all() else written._replace(cm=cm)
