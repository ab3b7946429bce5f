"""The columns in which rows differ, although they would be averaged or pooled."""

import re
from collections.abc import Sequence

import numpy as np

from sampler.core.arrays import Array
from sampler.errors import InputError
from sampler.files.tables.numbers import MISSING, parse_number
from sampler.files.tables.table import TextTable, bare, label_key
from sampler.ledger.tables.depths import DEPTH_OF_SOMETHING, range_behind_a_date
from sampler.ledger.tables.headings import DEPTH, TIME, Meaning
from sampler.ledger.tables.lab_table import LabTable
from sampler.messages import warn
from sampler.spec.depths import parse_depth
from sampler.text import listing

# What a column of layers may hold: 0–20, or a name such as Ap or topsoil.
_RANGE = re.compile(r"[0-9.]+\s*(-|–|to)\s*[0-9.]+")
_LAYER_NAME = re.compile(r".{1,3}|.*(top|sub|upper|lower|surface|deep).*")
_MOST_LAYERS = 8
_MOST_VALUES_LISTED = 4
_FEWEST_GROUPS = 3  # to tell a column of codes from one of measurements
# Rows that differ in one of these, or in a column with no meaning, are of different things.
_OF_DIFFERENT_THINGS: tuple[Meaning | None, ...] = (None, "method", "basis", "matrix")


def refuse_unexplained_differences(
    lab: LabTable,
    result_column: int,
    groups: list[list[int]],
    are_namesakes: bool,
    allows_layers: bool = False,
) -> None:
    """Raise `InputError` if rows that would be averaged differ in a column that is not understood.

    Measurements are expected to differ, and so is much else among rows that only share a place.
    Such a column counts only if it has as few values as a group has rows. Dates are understood,
    and so are depths for a caller that `allows_layers`.
    """
    table = lab.cells
    about_the_result = lab.companions(result_column).by_meaning
    explained = {column for columns in about_the_result.values() for column in columns}
    explained = explained.difference(about_the_result["method"]) | {result_column}
    rows = [row for group in groups for row in group]
    differing = []
    for column, heading in enumerate(map(bare, table.header)):
        is_understood = TIME.search(heading) or (DEPTH.search(heading) and allows_layers)
        is_a_candidate = _tells_things_apart(lab, column)
        if lab.depth_columns.ends == (column,):
            texts = {table.rows[row][column] for row in rows}
            is_understood = all(parse_depth(text) or range_behind_a_date(text) for text in texts)
            is_a_candidate = True
        if lab.source.layers and column in lab.depth_columns.ends:
            continue  # spot samples of one layer differ in depth
        if column in explained or is_understood or not is_a_candidate:
            continue
        labels = [{label_key(table.rows[row][column]) for row in group} for group in groups]
        if all(len(in_group) == 1 for in_group in labels):
            continue
        has_few_values = len(set().union(*labels)) <= max(map(len, groups))
        holds_codes = len(groups) >= _FEWEST_GROUPS and has_few_values
        holds_words = not lab.columns.holds_numbers(column)
        is_no_property = lab.layout != "wide" or holds_words or DEPTH.search(heading)
        if holds_codes or (are_namesakes and is_no_property):
            differing.append(column)
    if differing:
        raise InputError(
            f"{table.at(groups[0])}: these results of one site would be averaged, but they "
            f"{telling_apart(table.keep(rows), differing)}. If that makes no difference, add "
            f"`ignore: [{listing(table.header[column] for column in differing)}]`"
        )


def _tells_things_apart(lab: LabTable, column: int) -> bool:
    """Whether rows that differ in this column may be different samples or measurements.

    A second column of names counts if it names groups of samples, as "Field ID" may.
    """
    meaning = lab.columns.meanings.get(column)
    if meaning == "name" and lab.layout == "wide":
        return len(lab.columns.texts(column)) <= len(lab.cells.rows) / 2
    return meaning in _OF_DIFFERENT_THINGS


def distinguishing_columns(table: TextTable, groups: Array, skipped: Sequence[int]) -> list[int]:
    """The columns that tell the rows of a group apart as depths or dates do.

    `groups` has a number for each row, or −1 for one in no group. Without a heading of depth or
    time, and given three groups or more, any column with as few values as a group has rows will do.
    """
    rows = np.flatnonzero(groups >= 0)
    if not rows.size:
        return []
    group_of_row = groups[rows].tolist()
    _, group_sizes = np.unique(groups[rows], return_counts=True)
    group_count = len(group_sizes)
    largest_size = int(group_sizes.max())
    by_heading = []
    by_values = []
    for column, heading in enumerate(map(bare, table.header)):
        if column in skipped:
            continue
        labels = [label_key(table.rows[row][column]) for row in rows]
        varies_within_a_group = len(set(zip(group_of_row, labels, strict=True))) > group_count
        if not varies_within_a_group:
            continue
        if DEPTH.search(heading) or TIME.search(heading):
            by_heading.append(column)
        elif group_count >= 3 and len(set(labels)) <= largest_size:
            by_values.append(column)
    return by_heading or by_values


def time_columns(table: TextTable) -> list[int]:
    """The columns with a heading of time in which the table's rows differ."""
    return [
        column
        for column, heading in enumerate(map(bare, table.header))
        if TIME.search(heading) and len(set(map(label_key, table.texts(column)))) > 1
    ]


def telling_apart(table: TextTable, columns: Sequence[int]) -> str:
    """For the spec's author: how the rows differ, and then how to choose among them."""
    return f"{how_rows_differ(table, columns)}; choose {_choice_of_rows(table, columns)}"


def how_rows_differ(table: TextTable, columns: Sequence[int]) -> str:
    """For a caveat: the words "differ in column", then these columns with their values."""
    descriptions = []
    for column in columns:
        values = listing(table.distinct(column), _MOST_VALUES_LISTED)
        descriptions.append(f'"{table.header[column]}" ({values})')
    return f"differ in column {' and '.join(descriptions)}"


def how_to_choose_rows(table: TextTable, columns: Sequence[int]) -> str:
    """The advice that goes with `how_rows_differ`: a `where` that keeps one kind of row."""
    return f"Choose {_choice_of_rows(table, columns)}."


def _choice_of_rows(table: TextTable, columns: Sequence[int]) -> str:
    first_heading = table.header[columns[0]]
    first_value = table.distinct(columns[0])[0]
    example = f'where: {{{first_heading}: "{first_value}"}}'
    choice = f"which to use, as in `{example}`"
    if _RANGE.match(first_value) and DEPTH.search(bare(first_heading)):
        choice += ", or give the target a `depth`"
    return choice


def layer_columns(table: TextTable, result_column: int) -> list[int]:
    """The columns that name several sampled layers, as opposed to a measured depth of soil."""
    columns = []
    for column, heading in enumerate(map(bare, table.header)):
        if column == result_column or not DEPTH.search(heading):
            continue
        layers = _layers_in(table, column)
        if len(layers) > 1 and _are_sampled_layers(heading, layers, len(table.rows)):
            columns.append(column)
    return columns


def warn_of_other_depths(first: TextTable, second: TextTable, name: str) -> None:
    """Warn if two pooled tables have the same column of depths, but with different layers in it."""
    second_headings = [bare(heading) for heading in second.header]
    row_count = len(first.rows) + len(second.rows)
    for column, heading in enumerate(map(bare, first.header)):
        if heading == bare(name) or not DEPTH.search(heading) or heading not in second_headings:
            continue
        first_layers = _layers_in(first, column)
        second_layers = _layers_in(second, second_headings.index(heading))
        if not first_layers or not second_layers or first_layers == second_layers:
            continue
        if _are_sampled_layers(heading, first_layers | second_layers, row_count):
            in_first = listing(sorted(first_layers), _MOST_VALUES_LISTED)
            in_second = listing(sorted(second_layers), _MOST_VALUES_LISTED)
            warn(
                "tables-differ-in-depth",
                f"{first.name} and {second.name} are pooled, although they differ in column "
                f'"{first.header[column]}": {in_first} against {in_second}.',
                "Give the target a `depth`.",
                "target.depth",
            )


def _layers_in(table: TextTable, column: int) -> set[str]:
    """A column's distinct depths, normalised so that `0-20 cm` and `0 - 20` are equal."""
    texts = (text for text in table.distinct(column) if text.casefold() not in MISSING)
    return {re.sub(r"\s|cm", "", label_key(text)) for text in texts}


def _are_sampled_layers(heading: str, layers: set[str], row_count: int) -> bool:
    """Whether a column's depths are ranges, or else a few names or numbers of layers."""
    if all(_RANGE.match(layer) for layer in layers):
        return True
    most_layers = min(_MOST_LAYERS, max(2, row_count / 4))
    if len(layers) > most_layers:
        return False
    numbers = [parse_number(layer, ".") for layer in layers]
    depths = [number for number in numbers if number is not None]
    if len(depths) < len(layers):
        if heading == "layer":  # in a GIS, this may be the file that a row came from
            return all(_LAYER_NAME.fullmatch(layer) for layer in layers)
        return True
    is_a_property = DEPTH_OF_SOMETHING.search(heading) is not None
    is_one_depth = min(depths) > 0.8 * max(depths)  # one layer, with a slightly varying bottom
    return not is_a_property and not is_one_depth
