"""The rows of `as-read.csv`: every result of a target as it was read, and why any was not used."""

import math
from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from sampler.core.arrays import Array
from sampler.errors import InputError
from sampler.files.tables.table import TextTable
from sampler.ledger.bag_table import BagTable
from sampler.ledger.records import LabResult, line_of
from sampler.ledger.round import Round
from sampler.ledger.tables.lab_table import Located
from sampler.ledger.tables.non_samples import labels_of
from sampler.ledger.tables.reported import read_reported
from sampler.ledger.values.results import TableResults
from sampler.messages import muted
from sampler.text import fold


class AsRead(NamedTuple):
    """A row of `as-read.csv`. A censored result has the `qualifier` `<` or `>`, and its limit."""

    table: str
    row: int
    site_id: str
    bag_id: str
    time: str
    top: float | None
    bottom: float | None
    property: str
    method: str
    qualifier: str
    value: float | str
    unit: str
    used: bool
    reason: str
    target: str
    as_written: str
    lab_qualifier: str
    detection_limit: float
    support: str


class Use(NamedTuple):
    """A round, and those of its sites that a map or an estimate has used."""

    round: Round
    sites: Collection[int]


def as_read(uses: Sequence[Use]) -> list[AsRead]:
    """All of one target's results, table by table and row by row, marked as used or not."""
    first = uses[0].round
    rows = []
    for key, table in first.ledger.tables.items():
        located = table.lab.find(str(first.target.column))
        if located is None:
            continue
        found: list[AsRead] = []
        is_unread = np.zeros(len(table.lab.cells.rows), bool)
        is_unread[table.lab.rows_of(located)] = True
        for use in uses:
            for own in use.round.results.tables:
                if own.selection.key == key:
                    found += _of_a_round(own, use)
                    is_unread[own.selection.rows] = False
        times = {use.round.time for use in uses}
        found += _outside_the_target(first, key, located, np.flatnonzero(is_unread), times)
        found += _left_out(table, located, first.target.label)
        rows += sorted(found, key=lambda row: row.row)
    return rows


def _of_a_round(own: TableResults, use: Use) -> Iterator[AsRead]:
    round = use.round
    ledger = round.ledger
    sites = ledger.site_of_bag[own.selection.key][own.selection.bags].tolist()
    counted_sites = set(use.sites)
    is_validation = ledger.is_validation
    compared = {id(pair.duplicate) for pair in round.duplicates}
    label = round.target.label
    for result, site, number in zip(own.results, sites, own.used.tolist(), strict=True):
        is_in_the_value = any(result is other for other in round.results_at(site))
        is_used = is_in_the_value and site in counted_sites
        if is_used:
            reason = "for validation only" if is_validation[site] else ""
        elif is_in_the_value:
            reason = "its site is left out of the analysis; see the warnings"
        elif id(result) in compared:
            reason = f"a field duplicate of {result.bag.duplicate_of}, used only for comparison"
        else:
            reason = _why_unused(result, has_a_number=not math.isnan(number))
        bag = result.bag
        top, bottom = bag.depth or (None, None)
        yield AsRead(
            table=result.lab.name,
            row=line_of(result),
            site_id=ledger.names[site],
            bag_id=bag.name,
            time=bag.time,
            top=top,
            bottom=bottom,
            property=result.property,
            method=result.method,
            qualifier=result.censoring or result.qualifier,
            value=result.label or result.value,
            unit=result.unit,
            used=is_used,
            reason=reason,
            target=label,
            as_written=result.lab.cells.rows[result.row][result.column],
            lab_qualifier=result.qualifier,
            detection_limit=result.detection_limit,
            support=bag.site.support,
        )


def _why_unused(result: LabResult, has_a_number: bool) -> str:
    if result.is_rejected:
        return "rejected"
    if has_a_number:
        return "its site's layers give no value; see the warnings"
    if result.censoring:
        return "censored, and no value was substituted"
    return "no value"


def _outside_the_target(
    round: Round, key: str, located: Located, rows: Array, times: set[str]
) -> Iterator[AsRead]:
    """The rows for results from other rounds, or from outside the target's depth range."""
    ledger = round.ledger
    table = ledger.tables[key]
    if table.lab.layout != "wide" and located.analyte is None:
        return
    unread = _unread(table, located, table.lab.cells.keep(rows), round.target.label)
    for row, bag_index in zip(unread, table.bag_of_row[rows].tolist(), strict=True):
        bag = table.bags[bag_index]
        top, bottom = bag.depth or (None, None)
        is_of_its_time = bag.time in times or not bag.time
        yield row._replace(
            site_id=ledger.names[ledger.site_of_bag[key][bag_index]],
            bag_id=bag.name,
            time=bag.time,
            top=top,
            bottom=bottom,
            support=bag.site.support,
            reason="outside the target's depth" if is_of_its_time else "from another round",
        )


def _left_out(table: BagTable, located: Located, label: str) -> Iterator[AsRead]:
    """The rows for results that were left out when the table was read, such as blanks."""
    lab = table.lab
    analyte_column = lab.columns.first("analyte")
    for reason, cells, holds_results in lab.cells.left_out:
        if not holds_results:
            continue
        if located.analyte is not None and analyte_column is not None:
            analytes = cells.texts(analyte_column)
            own = {text for text in set(analytes) if fold(text) == fold(located.analyte)}
            cells = cells.keep(row for row, text in enumerate(analytes) if text in own)
        names = labels_of(replace(lab, cells=cells))
        for row, name in zip(_unread(table, located, cells, label), names, strict=True):
            yield row._replace(bag_id=name, reason=reason)


def _unread(table: BagTable, located: Located, cells: TextTable, label: str) -> list[AsRead]:
    """Rows that no round has read, in the units that they are written in."""
    if not cells.rows:
        return []
    with muted():
        try:
            reported = read_reported(table.lab, located, cells)
        except InputError:  # these numbers are not used, so their decimal mark can be assumed
            reported = read_reported(table.lab, located, replace(cells, decimal="."))
    return [
        AsRead(
            table=table.name,
            row=cells.lines[row],
            site_id="",
            bag_id="",
            time="",
            top=None,
            bottom=None,
            property=located.name,
            method=reported.methods[row],
            qualifier=censoring or reported.qualifiers[row],
            value=float(reported.values[row]),
            unit=reported.units[row],
            used=False,
            reason="",
            target=label,
            as_written=cells.rows[row][located.column],
            lab_qualifier=reported.qualifiers[row],
            detection_limit=float(reported.limits[row]),
            support="",
        )
        for row, censoring in enumerate(reported.censoring)
    ]
