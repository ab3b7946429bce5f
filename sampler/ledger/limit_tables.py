"""Expands a table of limits into a target for each property that it names."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from sampler.errors import InputError, blame
from sampler.files.tables.points import without_comments
from sampler.files.tables.stated_units import split_unit, unit_in_heading
from sampler.files.tables.table import TextTable, matching_headings
from sampler.files.tables.table_files import read_table
from sampler.messages import warn
from sampler.spec.model import KeyedTarget, Spec, folder_of, with_expanded_targets, written_targets
from sampler.spec.target import Target
from sampler.text import fold, listing
from sampler.units import conversion_factor

_HEADINGS = ("column", "threshold")


def with_its_limits(spec: Spec) -> Spec:
    """The spec with a target for each property in its tables of limits, if it has any."""
    if not any(_is_a_table(target) for _, target in written_targets(spec)):
        return spec
    targets = []
    for key, target in written_targets(spec):
        with blame(f"{key}.from"):
            own = _targets_in(folder_of(spec), target) if _is_a_table(target) else [target]
        targets += [KeyedTarget(key, each) for each in own]
    return with_expanded_targets(spec, targets)


def _is_a_table(target: Target) -> bool:
    return target.path is not None and target.column is None


def _targets_in(folder: Path, block: Target) -> list[Target]:
    """A target for each property in the table, with the other keys of the spec's `block`.

    Several rows for one property give it several thresholds.
    """
    table = _read(folder, str(block.path))
    table = replace(table, decimal=block.decimal or table.decimal)
    names = table.texts(table.column("column"))
    thresholds, units = _thresholds(table, block.unit)
    has_a_threshold = np.isfinite(thresholds)
    if nameless := [row for row, name in enumerate(names) if has_a_threshold[row] and not name]:
        raise InputError(f"{table.at(nameless)}: a threshold has no column; name its property")
    if not has_a_threshold.any():
        raise InputError(f"{table.name} has no threshold; add a row for each limit")
    rows_by_name: dict[str, list[int]] = {}
    for row in np.flatnonzero(has_a_threshold).tolist():
        rows_by_name.setdefault(fold(names[row]), []).append(row)
    if unlimited := [name for name in names if name and fold(name) not in rows_by_name]:
        warn(
            "properties-without-threshold",
            f"{table.name} gives no threshold for {listing(unlimited, 30)}, so those results are "
            "not assessed.",
        )
    if unitless := [names[rows[0]] for rows in rows_by_name.values() if not units[rows[0]]]:
        warn(
            "threshold-unit-assumed",
            f"{table.name} states no unit for {listing(unitless)}, so those limits are taken to "
            "be in the same units as the results.",
            "State them in a column `unit`.",
        )
    _warn_of_unread_columns(table, list(rows_by_name.values()))
    return [
        block.model_copy(
            update={
                "column": names[rows[0]],
                "thresholds": _in_the_first_unit(table, rows, thresholds, units),
                "unit": units[rows[0]],
            }
        )
        for rows in rows_by_name.values()
    ]


def _read(folder: Path, name: str) -> TextTable:
    def is_header(row: list[str]) -> bool:
        return all(matching_headings(heading, row) for heading in _HEADINGS)

    table = without_comments(read_table(folder / name, name, is_header))
    if not is_header(table.header):
        raise InputError(
            f"{name} has the headings {table.headings}; call the properties' names `column`, their "
            "limits `threshold`, and any units `unit`"
        )
    return table


def _thresholds(table: TextTable, usual_unit: str) -> tuple[list[float], list[str]]:
    """Each row's limit or NaN, and its unit: from its cell, its row, the heading or the spec."""
    column = table.column("threshold")
    cells = [split_unit(text) for text in table.texts(column)]
    thresholds = table.numbers(column, [number for number, _ in cells]).tolist()
    unit_column = table.find("unit") if table.find("units") is None else table.find("units")
    stated = [""] * len(cells) if unit_column is None else table.texts(unit_column)
    usual_unit = unit_in_heading(table.header[column]) or usual_unit
    units = [own or of_row or usual_unit for (_, own), of_row in zip(cells, stated, strict=True)]
    return thresholds, units


def _in_the_first_unit(
    table: TextTable, rows: list[int], thresholds: list[float], units: list[str]
) -> list[float]:
    """One property's distinct limits in rising order, converted to the unit of its first row."""
    converted = set()
    for row in rows:
        factor = conversion_factor(units[row], units[rows[0]])
        if factor is None:
            raise InputError(
                f"{table.at([rows[0], row])}: these limits of one property are in units that do "
                "not convert; give both one unit, or delete one"
            )
        converted.add(float(f"{thresholds[row] * factor:.12g}"))
    return sorted(converted)


def _warn_of_unread_columns(table: TextTable, rows_by_property: list[list[int]]) -> None:
    """Warn of ignored columns, such as depth or land use, that tell a property's limits apart."""
    read = {table.find(heading) for heading in (*_HEADINGS, "unit", "units")}
    telling = [
        f'"{heading}"'
        for column, heading in enumerate(table.header)
        if column not in read
        and any(len({table.rows[row][column] for row in rows}) > 1 for rows in rows_by_property)
    ]
    if telling:
        warn(
            "threshold-conditions-ignored",
            f"{table.name} gives some properties several limits, which differ in "
            f"{listing(telling)}. That distinction is ignored: every limit is applied to every "
            "result.",
            "Delete the limits that do not apply.",
        )
