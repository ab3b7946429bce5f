"""A target's results in all the tables of one round: typed, screened and in one unit."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from sampler.core.arrays import Array
from sampler.errors import Faults
from sampler.files.tables.columns import without_codes
from sampler.files.tables.labels import class_codes, class_texts
from sampler.ledger.bag_table import BagTable
from sampler.ledger.records import LabResult
from sampler.ledger.tables.lab_table import Located
from sampler.ledger.tables.reported import Reported, methods_of, read_reported
from sampler.ledger.values import pooling
from sampler.ledger.values.screening import screen, warn_of_gaps
from sampler.messages import warn
from sampler.spec.target import Target
from sampler.text import listing


class Selection(NamedTuple):
    """The `rows` of a table that may hold the results of a property, under the table's key."""

    key: str
    table: BagTable
    located: Located
    rows: Array

    @classmethod
    def of(cls, key: str, table: BagTable, name: str, is_wanted: Array) -> "Selection":
        """Select the rows of the wanted bags. Raises `InputError` if there is no such property."""
        lab = table.lab
        located = lab.locate(name)
        rows = lab.rows_of(located)
        rows = rows[is_wanted[table.bag_of_row[rows]]]
        if located.analyte is not None:
            _warn_of_samples_without(table, located, rows, is_wanted)
        if lab.layout != "wide" and located.analyte is None:  # a column repeated for each analyte
            keys = [(table.bag_of_row[row], lab.cells.rows[row][located.column]) for row in rows]
            rows = np.sort(list(dict(zip(keys[::-1], rows[::-1], strict=True)).values()))
        return cls(key, table, located, rows)

    @property
    def bags(self) -> Array:
        """The bag of each selected row, as an index into the table's bags."""
        return np.asarray(self.table.bag_of_row[self.rows])


def _warn_of_samples_without(
    table: BagTable, located: Located, rows: Array, is_wanted: Array
) -> None:
    """Warn of the samples of a long table that have no row for this analyte.

    Their rows may spell it differently, so the advice names any analyte that only they have.
    """
    has_it = np.zeros(len(table.bags), bool)
    has_it[table.bag_of_row[rows]] = True
    lacks_it = is_wanted & ~has_it
    if not lacks_it.any():
        return
    names = listing(table.bags[bag].name for bag in np.flatnonzero(lacks_it).tolist())
    caveat = f'{table.name} has no row of "{located.name}" for these samples: {names}.'
    theirs_alone = [
        f'"{analyte}"'
        for analyte, own in table.lab.rows_by_analyte.items()
        if lacks_it[table.bag_of_row[own]].all()
    ]
    advice = ""
    if theirs_alone:
        advice = (
            f"Only they have {listing(theirs_alone, 4)}; if that is the same analyte, spell it "
            "alike."
        )
    warn("analyte-not-reported", caveat, advice)


class TableResults(NamedTuple):
    """A result for each row of a selection, and the number to use for it, or NaN."""

    selection: Selection
    results: list[LabResult]
    used: Array


class TargetResults(NamedTuple):
    """A target's results in all tables. Numbers are in one `unit`; classes index `labels`."""

    tables: list[TableResults]
    unit: str = ""
    labels: Sequence[str] = ()


def read_results(selections: list[Selection], target: Target, are_grouped: bool) -> TargetResults:
    """Read and screen the selected results. Raises `InputError` with all the tables' faults."""
    if target.kind == "categorical":
        return _classes(selections, target)
    faults = Faults()
    reported = []
    for key, table, located, rows in selections:
        with faults.catch(blamed_key(key)):
            reported.append(read_reported(table.lab, located, table.lab.cells.keep(rows)))
    faults.raise_any()
    if target.path:
        pooling.require_the_unit_of_the_limit(reported, target)
    unit = pooling.common_unit(reported, target.unit)
    any_states_a_unit = any(any(own.units) for own in reported)
    tables = []
    for selection, own in zip(selections, reported, strict=True):
        with faults.catch(blamed_key(selection.key)):
            factors = pooling.conversion_factors(own, unit, any_states_a_unit)
            values, used = screen(selection.table.lab, own, target, factors)
            _check_pooling(selection, own, np.isfinite(used), are_grouped)
            results = _as_results(selection, own, values, own.limits * factors, unit)
            tables.append(TableResults(selection, results, used))
    faults.raise_any()
    pooling.warn_of_unlike_tables(reported, [table.used for table in tables], are_grouped)
    return TargetResults(tables, unit)


def blamed_key(key: str) -> str:
    """Where in the spec to report a fault of a table's results."""
    return "target.column" if key == "samples" else key


def _check_pooling(
    selection: Selection, reported: Reported, is_used: Array, are_grouped: bool
) -> None:
    table = selection.table
    pooling.check_conditions(table.lab, reported, is_used)
    if not are_grouped:
        pooling.check_points(
            table.lab, reported, table.points.keep(selection.bags), selection.rows, is_used
        )
    elif not any(bag.depth for bag in table.bags):
        pooling.warn_of_unread_layers(table.lab, reported, is_used)


def _as_results(
    selection: Selection, reported: Reported, values: Array, limits: Array, unit: str
) -> list[LabResult]:
    _, table, located, rows = selection
    columns = zip(
        selection.bags.tolist(),
        rows.tolist(),
        reported.methods,
        values.tolist(),
        reported.censoring,
        limits.tolist(),
        reported.qualifiers,
        reported.is_rejected.tolist(),
        strict=True,
    )
    return [
        LabResult(
            table.bags[bag], table.lab, row, located.column, located.name, method, unit, *rest
        )
        for bag, row, method, *rest in columns
    ]


def _classes(selections: list[Selection], target: Target) -> TargetResults:
    texts_by_table = []
    for _, table, located, rows in selections:
        cells = table.lab.cells.keep(rows)
        texts = without_codes(class_texts(cells, located.column), target.nodata)
        warn_of_gaps(cells, located.name, np.array([not text for text in texts]))
        texts_by_table.append(texts)
    all_texts = [text for texts in texts_by_table for text in texts]
    codes, labels = class_codes(all_texts, f'Column "{target.column}"')
    ends = np.cumsum([len(texts) for texts in texts_by_table])
    tables = []
    for selection, texts, own in zip(
        selections, texts_by_table, np.split(codes, ends[:-1]), strict=True
    ):
        _, table, located, rows = selection
        methods = methods_of(table.lab, located, table.lab.cells.keep(rows))
        columns = zip(selection.bags, rows.tolist(), methods, own.tolist(), texts, strict=True)
        results = [
            LabResult(
                table.bags[bag],
                table.lab,
                row,
                located.column,
                located.name,
                method,
                "",
                code,
                label=text,
            )
            for bag, row, method, code, text in columns
        ]
        tables.append(TableResults(selection, results, own))
    return TargetResults(tables, labels=labels)
