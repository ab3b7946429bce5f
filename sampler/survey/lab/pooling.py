"""Whether results belong together: in one unit, and from one depth and one time."""

import re
from collections.abc import Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np

from sampler.core.arrays import Array
from sampler.errors import InputError
from sampler.files.tables.numbers import MISSING, parse_number
from sampler.files.tables.stated_units import brackets_of, units_of_rows
from sampler.files.tables.table import TextTable, bare, label_key
from sampler.messages import warn
from sampler.text import fold, listing
from sampler.units import conversion_factor, looks_like_a_unit, unit_of

# The headings of columns that give a sample's depth, and its time.
_DEPTH = re.compile(
    r"depth|horizon(?!tal)|layer|hzdep|tiefe|schicht|profond|profund|diepte|深度|层"
    r"|^(top|bottom|bot|upper|lower|from|to)(cm|m|in)?$"
)
_TIME = re.compile(r"date|year|season|month|jahr|annee|année|fecha|日期|年|^(time|datum|round|yr)$")
# A heading such as "soil depth" names a property of the place, and no sampled layer.
_DEPTH_OF_SOMETHING = re.compile(r"soil|root|rock|water|peat|till")
# What such a column may hold: 0–20, or a name such as Ap or topsoil.
_RANGE = re.compile(r"[0-9.]+\s*(-|–|to)\s*[0-9.]+")
_LAYER_NAME = re.compile(r".{1,3}|.*(top|sub|upper|lower|surface|deep).*")
_MOST_LAYERS = 8
SUSPECT_RATIO = 8  # the smallest step between units is 10
_MOST_VALUES_LISTED = 4


class _Quartiles(NamedTuple):
    lower: float
    median: float
    upper: float


def common_unit(tables: Sequence[TextTable], name: str, stated: str) -> str:
    """The unit that all results are brought to: the spec's, else the first that a table states.

    A spec's unit that cannot be compared with the tables' is only a label.
    """
    units = [unit for table in tables for unit in _units_if_any(table, name) if unit]
    if not units:
        return stated
    first_unit = units[0]
    if stated and conversion_factor(first_unit, stated) is not None:
        return stated
    if unit_of(stated) and unit_of(first_unit):
        warn(
            f"The results are in {first_unit}, but target.unit labels them as {stated}. These do "
            f"not convert, so the numbers are still {first_unit}: remove the unit."
        )
    return first_unit


def _units_if_any(table: TextTable, name: str) -> list[str]:
    """Each row's unit in the column `name`; none if the table has no such column."""
    column = table.find(name)
    return [] if column is None else units_of_rows(table, column)


def states_a_unit(table: TextTable, name: str) -> bool:
    """Whether any row of the column `name` has a unit."""
    return any(_units_if_any(table, name))


def conversion_factors(
    table: TextTable, column: int, common: str, any_states_a_unit: bool
) -> Array:
    """What to multiply each row by to bring it to the `common` unit. Warns of each conversion.

    `any_states_a_unit` is about all the pooled tables: if so, one without a unit gets a warning.
    """
    units = np.array(units_of_rows(table, column), dtype=object)
    factors = np.ones(len(units))
    whole_column = f'{table.name}, column "{table.header[column]}"'
    if not units.any() and any_states_a_unit:
        warn(
            f"{whole_column} states no unit, and is taken to be in {common} like the other results."
        )
    for unit in dict.fromkeys(unit for unit in units if unit):
        rows = np.flatnonzero(units == unit)
        where = whole_column if len(rows) == len(units) else table.at(rows, column)
        ratio = conversion_factor(unit, common)
        if ratio is None:
            raise InputError(
                f"{where}: {unit} cannot be converted to the {common} of the other results; "
                "convert them yourself, or map them apart"
            )
        if not np.isclose(ratio, 1):
            factors[rows] = ratio
            warn(f"{where}: converted from {unit} to {common} (× {ratio:g}).")
    return factors


def warn_of_unlike_tables(
    tables: Sequence[TextTable], name: str, results: Sequence[Array], knows_depths: bool
) -> None:
    """Of results from other depths, by other methods, or so unlike that their units must differ.

    `results` has an array for each table: its column `name`, already in the common unit.
    """
    pairs = combinations(zip(tables, results, strict=True), 2)
    for (first, first_results), (second, second_results) in pairs:
        if not knows_depths:
            _warn_of_other_depths(first, second, name)
        _warn_of_other_methods(first, second, name)
        low, high = sorted((_quartiles(first_results), _quartiles(second_results)))
        is_a_unit_apart = high.median > SUSPECT_RATIO * low.median > 0
        is_clearly_apart = high.lower > 2 * low.upper
        if is_a_unit_apart and is_clearly_apart:
            warn(
                f'"{name}" is typically {low.median:.3g} in one of {first.name} and {second.name}, '
                f"and {high.median:.3g} in the other. If their units differ, put each in its "
                f'heading, as in "{name} (g/kg)".'
            )


def _quartiles(values: Array) -> _Quartiles:
    """All 0 if there are fewer than three results, which are too few to judge by."""
    results = values[np.isfinite(values)]
    if len(results) < 3:
        return _Quartiles(0.0, 0.0, 0.0)
    return _Quartiles(*np.percentile(results, [25, 50, 75]).tolist())


def _warn_of_other_methods(first: TextTable, second: TextTable, name: str) -> None:
    """Of headings such as "P (Olsen)" and "P (Bray)"."""
    first_heading = first.header[first.column(name)]
    second_heading = second.header[second.column(name)]
    first_methods = _methods_in(first_heading)
    second_methods = _methods_in(second_heading)
    if first_methods and second_methods and first_methods != second_methods:
        warn(
            f'"{first_heading}" of {first.name} and "{second_heading}" of {second.name} are '
            "pooled. If they were measured differently, map them apart."
        )


def _methods_in(heading: str) -> set[str]:
    """Whatever a heading has in brackets, other than units."""
    return {fold(text) for text in brackets_of(heading) if not looks_like_a_unit(text)}


def _warn_of_other_depths(first: TextTable, second: TextTable, name: str) -> None:
    """Of a column of depths that both tables have, but with different layers in it."""
    second_headings = [bare(heading) for heading in second.header]
    row_count = len(first.rows) + len(second.rows)
    for column, heading in enumerate(map(bare, first.header)):
        if heading == bare(name) or not _DEPTH.search(heading) or heading not in second_headings:
            continue
        first_layers = _layers_in(first, column)
        second_layers = _layers_in(second, second_headings.index(heading))
        if not first_layers or not second_layers or first_layers == second_layers:
            continue
        if _are_sampled_layers(heading, first_layers | second_layers, row_count):
            in_first = listing(sorted(first_layers), _MOST_VALUES_LISTED)
            in_second = listing(sorted(second_layers), _MOST_VALUES_LISTED)
            warn(
                f"{first.name} and {second.name} are pooled, although they differ in column "
                f'"{first.header[column]}": {in_first} against {in_second}. Give the target a '
                "`depth`."
            )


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
        if _DEPTH.search(heading) or _TIME.search(heading):
            by_heading.append(column)
        elif group_count >= 3 and len(set(labels)) <= largest_size:
            by_values.append(column)
    return by_heading or by_values


def mentions_depth(table: TextTable) -> bool:
    """Whether a column tells several layers apart, in whatever form."""
    return bool(_depth_columns(table, result_column=-1))


def time_columns(table: TextTable) -> list[int]:
    """The columns with a heading of time in which the table's rows differ."""
    return [
        column
        for column, heading in enumerate(map(bare, table.header))
        if _TIME.search(heading) and len(set(map(label_key, table.texts(column)))) > 1
    ]


def telling_apart(table: TextTable, columns: Sequence[int]) -> str:
    """Names the columns with their values, and the `where` that keeps one kind of row."""
    descriptions = []
    for column in columns:
        values = listing(_distinct_texts(table, column), _MOST_VALUES_LISTED)
        descriptions.append(f'"{table.header[column]}" ({values})')
    first_heading = table.header[columns[0]]
    first_value = _distinct_texts(table, columns[0])[0]
    example = f'where: {{{first_heading}: "{first_value}"}}'
    advice = f"choose which to use, as in `{example}`"
    if _RANGE.match(first_value) and _DEPTH.search(bare(first_heading)):
        advice += ", or give the target a `depth`"
    return f"differ in column {' and '.join(descriptions)}; {advice}"


def _distinct_texts(table: TextTable, column: int) -> list[str]:
    """A column's texts, each once and in the order of the rows, without the empty one."""
    return list(dict.fromkeys(text for text in table.texts(column) if text))


def warn_of_mixed_rows(
    table: TextTable, column: int, repeated_places: Array, is_measured: Array
) -> None:
    """Of results from different depths, or from one place at different times.

    `repeated_places` numbers the places that several rows share, and is −1 for the other rows.
    """
    table = table.keep(np.flatnonzero(is_measured))
    if columns := distinguishing_columns(table, repeated_places[is_measured], skipped=[column]):
        warn(
            f"{table.name}: rows of the same place are averaged or pooled, although they "
            f"{telling_apart(table, columns)}."
        )
    elif columns := _depth_columns(table, column):
        warn(f"{table.name}: the rows are pooled, although they {telling_apart(table, columns)}.")


def _depth_columns(table: TextTable, result_column: int) -> list[int]:
    """Those that name several sampled layers, as opposed to a measured depth of soil."""
    columns = []
    for column, heading in enumerate(map(bare, table.header)):
        if column == result_column or not _DEPTH.search(heading):
            continue
        layers = _layers_in(table, column)
        if len(layers) > 1 and _are_sampled_layers(heading, layers, len(table.rows)):
            columns.append(column)
    return columns


def _layers_in(table: TextTable, column: int) -> set[str]:
    """A column's different depths, written so that `0-20 cm` and `0 - 20` are one."""
    texts = (text for text in table.texts(column) if text.casefold() not in MISSING)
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
    is_a_property = _DEPTH_OF_SOMETHING.search(heading) is not None
    is_one_depth = min(depths) > 0.8 * max(depths)  # as deep as the auger went
    return not is_a_property and not is_one_depth
