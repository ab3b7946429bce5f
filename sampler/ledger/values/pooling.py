"""Checks that pooled results are comparable in their unit, lab method, depth and time."""

from collections.abc import Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np

from sampler.core.arrays import Array, groups
from sampler.core.search.coincidence import place_numbers
from sampler.errors import InputError
from sampler.files.tables.points import PointTable
from sampler.ledger.same_site import first_rows_of_sites
from sampler.ledger.tables import differences
from sampler.ledger.tables.lab_table import LabTable
from sampler.ledger.tables.reported import Reported
from sampler.messages import warn
from sampler.spec.target import Target
from sampler.text import fold, listing
from sampler.units import conversion_factor, looks_like_a_unit

SUSPECT_RATIO = 8  # between two tables' medians; units differ by a factor of 10 or more
_METRES_PER_DEGREE = 111_000


class _Quartiles(NamedTuple):
    lower: float
    median: float
    upper: float


def common_unit(tables: Sequence[Reported], stated: str) -> str:
    """The unit that all results are converted to: the spec's, else the first that a table states.

    A spec's unit that cannot be compared with the tables' is only a label.
    """
    first_unit = next((unit for reported in tables for unit in reported.units if unit), "")
    if not first_unit or (stated and conversion_factor(first_unit, stated) is not None):
        return stated
    if looks_like_a_unit(stated):
        warn(
            "unit-label-not-convertible",
            f"The results are in {first_unit}, but are labelled as {stated}. These units do not "
            f"convert, so the numbers are still in {first_unit}.",
            "Remove `target.unit`.",
            "target.unit",
        )
    return first_unit


def require_the_unit_of_the_limit(tables: Sequence[Reported], target: Target) -> None:
    """Raise `InputError` if the results cannot be converted to the unit of a table's limit."""
    for reported in tables if target.unit else ():
        for unit in set(reported.units) - {""}:
            if conversion_factor(unit, target.unit) is None:
                raise InputError(
                    f'{reported.cells.name} has "{reported.name}" in {unit}, and {target.path} has '
                    f"its limit in {target.unit}. These do not convert; give the limit in {unit}",
                    "target.from",
                )


def conversion_factors(reported: Reported, common: str, any_states_a_unit: bool) -> Array:
    """The factor that converts each row to the `common` unit. Warns of each conversion.

    A result without a unit gets a warning if `any_states_a_unit` among the pooled tables.
    """
    table = reported.cells
    units = np.array(reported.units, dtype=object)
    factors = np.ones(len(units))
    has_a_number = np.isfinite(reported.values) & ~reported.is_rejected
    whole_column = f'{table.name}, column "{table.header[reported.column]}"'
    if table.header[reported.column] != reported.name:
        whole_column = f'{table.name}, "{reported.name}"'
    for unit in dict.fromkeys(units[has_a_number]):
        rows = np.flatnonzero((units == unit) & has_a_number)
        is_all = len(rows) == has_a_number.sum()
        where = whole_column if is_all else table.at(rows, reported.column, most=4)
        if not unit:
            if any_states_a_unit:
                warn(
                    "result-unit-assumed",
                    f"{where} states no unit, and is taken to be in {common} like the other "
                    "results.",
                )
            continue
        ratio = conversion_factor(unit, common)
        if ratio is None:
            raise InputError(
                f"{where}: {unit} cannot be converted to the {common} of the other results; "
                "convert them yourself, or choose among the rows with `where`"
            )
        if not np.isclose(ratio, 1):
            factors[rows] = ratio
            warn(
                "units-converted",
                f"{where}: the results are converted from {unit} to {common} (× {ratio:g}).",
            )
    return factors


def check_conditions(lab: LabTable, reported: Reported, is_used: Array) -> None:
    """Refuse results on different bases, such as wet and dry; and warn of different methods."""
    table = reported.cells.keep(np.flatnonzero(is_used))
    chosen = set(map(table.find, lab.source.where))
    for column in lab.columns.all("basis") if lab.layout != "wide" else ():
        if column not in chosen and len(set(map(fold, table.distinct(column)))) > 1:
            raise InputError(
                f'{table.name}: the results of "{reported.name}" '
                f"{differences.telling_apart(table, [column])}. If that makes no difference, add "
                f"`ignore: [{table.header[column]}]`"
            )
    method = lab.companions(reported.column).first("method")
    if (
        method is not None
        and not lab.source.lab_method
        and len(set(map(fold, table.distinct(method)))) > 1
    ):
        warn(
            "lab-methods-pooled",
            f'{table.name}: the results of "{reported.name}" are pooled, although they '
            f"{differences.how_rows_differ(table, [method])}.",
            differences.how_to_choose_rows(table, [method]),
            "samples.where",
        )


def warn_of_unlike_tables(
    tables: Sequence[Reported], results: Sequence[Array], knows_depths: bool
) -> None:
    """Warn of tables that differ in depth or method, or so much in value that units may differ.

    `results` has an array for each table, already in the common unit.
    """
    pairs = combinations(zip(tables, results, strict=True), 2)
    for (first, first_results), (second, second_results) in pairs:
        if not knows_depths:
            differences.warn_of_other_depths(first.cells, second.cells, first.name)
        _warn_of_other_methods(first, second)
        low, high = sorted((_quartiles(first_results), _quartiles(second_results)))
        is_a_unit_apart = high.median > SUSPECT_RATIO * low.median > 0
        is_clearly_apart = high.lower > 2 * low.upper
        if is_a_unit_apart and is_clearly_apart:
            warn(
                "units-may-differ",
                f'The median of "{first.name}" is {low.median:.3g} in one of {first.cells.name} '
                f"and {second.cells.name}, and {high.median:.3g} in the other. The tables are "
                "pooled, but may be in different units.",
                f'If their units differ, put each in its heading, as in "{first.name} (g/kg)".',
            )


def _quartiles(values: Array) -> _Quartiles:
    """The quartiles of the results; all 0 if there are fewer than three, too few to judge by."""
    results = values[np.isfinite(values)]
    if len(results) < 3:
        return _Quartiles(0.0, 0.0, 0.0)
    return _Quartiles(*np.percentile(results, [25, 50, 75]).tolist())


def _warn_of_other_methods(first: Reported, second: Reported) -> None:
    methods = [{fold(method) for method in set(own.methods)} - {""} for own in (first, second)]
    if all(methods) and methods[0] != methods[1]:
        first_words, second_words = (_with_its_methods(own) for own in (first, second))
        warn(
            "tables-differ-in-method",
            f"{first_words} and {second_words} are pooled, although their stated lab methods "
            "differ.",
            "If they were measured differently, map them apart.",
        )


def _with_its_methods(reported: Reported) -> str:
    unsaid = [method for method in dict.fromkeys(reported.methods) if method not in reported.name]
    methods = f" ({listing(unsaid, 3)})" if unsaid else ""
    return f'"{reported.name}"{methods} of {reported.cells.name}'


def check_points(
    lab: LabTable, reported: Reported, points: PointTable, lab_rows: Array, is_used: Array
) -> None:
    """Check the rows that share a place, in a table whose rows are simply points.

    A map averages such rows, so a column in which they differ gives a warning or an error.
    """
    rows = np.flatnonzero(is_used)
    place_of_row = _repeated_places(points)[rows]
    places, numbers = np.unique(place_of_row[place_of_row >= 0], return_inverse=True)
    shared = [rows[place_of_row >= 0][members] for members in groups(numbers, len(places))]
    shared = [members for members in shared if len(members) > 1]
    if shared:
        are_namesakes = all(len({points.ids[row] for row in members}) == 1 for members in shared)
        differences.refuse_unexplained_differences(
            lab,
            reported.column,
            [lab_rows[members].tolist() for members in shared],
            are_namesakes,
            allows_layers=True,
        )
    table = reported.cells.keep(rows)
    skipped = [reported.column, *lab.columns.all("ignored"), *lab.columns.all("identifier")]
    if columns := differences.distinguishing_columns(table, place_of_row, skipped):
        warn(
            "co-located-rows-pooled",
            f"{table.name}: rows of the same place are averaged or pooled, although they "
            f"{differences.how_rows_differ(table, columns)}.",
            differences.how_to_choose_rows(table, columns),
            "samples.where",
        )
    else:
        warn_of_unread_layers(lab, reported, is_used)


def warn_of_unread_layers(lab: LabTable, reported: Reported, is_used: Array) -> None:
    """Warn of a column that tells layers apart, in a table whose depths are not in use."""
    table = reported.cells.keep(np.flatnonzero(is_used))
    columns = differences.layer_columns(table, reported.column)
    if columns := [column for column in columns if column not in lab.columns.all("ignored")]:
        warn(
            "rows-differ-in-depth",
            f"{table.name}: the rows are pooled, although they "
            f"{differences.how_rows_differ(table, columns)}.",
            differences.how_to_choose_rows(table, columns),
            "samples.where",
        )


def _repeated_places(points: PointTable) -> Array:
    """For each row, a number for the place that it shares with other rows, or −1.

    Rows share a place by their coordinates. If none do, they share one by being of the same site.
    """
    is_in_degrees = points.crs is not None and points.crs.is_geographic
    xy = points.xy * (_METRES_PER_DEGREE if is_in_degrees else 1)
    numbers = place_numbers(xy)
    if numbers.max() + 1 == len(numbers):
        numbers = first_rows_of_sites(points.ids, xy)
    return np.where(np.bincount(numbers)[numbers] > 1, numbers, -1)
