"""How each table was understood, for `check`: its layout, its columns and its rows."""

from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from sampler.errors import InputError
from sampler.files.tables.stated_units import unit_of_column
from sampler.files.tables.table import TextTable
from sampler.ledger.bag_table import BagTable
from sampler.ledger.sheet.headings import ABOUT_THE_DESIGN, ROLE
from sampler.ledger.sheet.reading import is_a_sheet
from sampler.ledger.tables.headings import ABOUT_A_RESULT
from sampler.spec.inputs import Layout
from sampler.text import count, listing
from sampler.units import length_in_words

_LAYOUTS: dict[Layout, str] = {
    "wide": "wide, with a row for each sample",
    "long": "long, with a row for each sample and analyte",
    "across": "across, with a column for each sample",
}
_MEANINGS = {
    "name": "the sample's name",
    "site": "its location",
    "coordinate": "a coordinate",
    "duplicate of": "a duplicate's original",
    "detected": "whether it was detected",
    "censored": "whether it is a non-detect",
    "limit": "detection limit",
    "limit unit": "the detection limit's unit",
    "reportable": "whether it is reportable",
}
_UNUSED = (None, "ignored", "identifier", "note")
_MOST_LISTED = 40
_MOST_RECORDED = 1000  # rows that were left out for one reason


@dataclass(frozen=True)
class TableSummary:
    """How one table was interpreted.

    `columns` has the meaning of each heading, and `left_out` the rows left out for each reason.
    """

    table: str
    layout: Layout
    rows: int
    samples: int
    joined_to: str
    columns: dict[str, str]
    unused: list[str]
    analytes: list[str]
    left_out: dict[str, list[int | str]]

    @classmethod
    def of(cls, table: BagTable, wanted: Sequence[str]) -> "TableSummary":
        """Describe how a table was read. `wanted` are the properties that the spec asks for."""
        lab = table.lab
        meanings = _meanings(table, wanted)
        header = lab.cells.header
        left_out: dict[str, list[int | str]] = defaultdict(list)
        for reason, cells, _ in lab.cells.left_out:
            left_out[reason] += _places(cells)
        return cls(
            table=lab.name,
            layout=lab.layout,
            rows=len(set(lab.cells.lines)),
            samples=len(table.bags),
            joined_to=table.joined_to,
            columns={header[column]: meanings[column] for column in sorted(meanings)},
            unused=[name for column, name in enumerate(header) if name and column not in meanings],
            analytes=list(lab.rows_by_analyte),
            left_out=dict(left_out),
        )

    def record(self) -> dict[str, Any]:
        """The description as JSON data, for `check --json`."""
        return {
            "table": self.table,
            "layout": self.layout,
            "rows": self.rows,
            "samples": self.samples,
            "joined_to": self.joined_to or None,
            "columns": self.columns,
            "unused_columns": self.unused,
            "analytes": self.analytes,
            "left_out": [
                {"reason": reason, "count": len(rows), "rows": rows[:_MOST_RECORDED]}
                for reason, rows in self.left_out.items()
            ],
        }

    def in_words(self) -> list[str]:
        """A line on the table, and indented ones on its columns and its rows."""
        joined = f", joined to {self.joined_to}" if self.joined_to else ""
        opening = (
            f"{self.table} is {_LAYOUTS[self.layout]}: {count(self.samples, 'sample')} in "
            f"{count(self.rows, 'row')}{joined}."
        )
        lines = [f'"{heading}": {meaning}' for heading, meaning in self.columns.items()]
        if self.analytes:
            lines.append(f"Analytes: {listing(self.analytes, _MOST_LISTED)}.")
        if self.unused:
            lines.append(f"Columns not used: {listing(self.unused, _MOST_LISTED)}.")
        for reason, rows in self.left_out.items():
            lines.append(f"Left out ({reason}): {_in_words(rows)}.")
        return [opening, *(f"  {line}" for line in lines)]


def _places(cells: TextTable) -> list[int | str]:
    """The rows' numbers; or in a certificate, the names of the samples' columns."""
    return list(dict.fromkeys(cells.origins or cells.lines))


def _in_words(places: list[int | str]) -> str:
    noun = "row" if isinstance(places[0], int) else "column"
    return f"{noun}{'s' if len(places) > 1 else ''} {listing(places)}"


def _meanings(table: BagTable, wanted: Sequence[str]) -> dict[int, str]:
    """The meaning, in words, of each column that is used."""
    lab = table.lab
    meanings = {
        column: _MEANINGS.get(meaning, meaning)
        for column, meaning in lab.columns.meanings.items()
        if meaning not in _UNUSED and meaning not in ABOUT_A_RESULT
    }
    unit = f", taken to be in {length_in_words(table.assumed_unit)}" if table.assumed_unit else ""
    ends = lab.depth_columns.ends
    names = ("the layer's top", "the layer's bottom") if len(ends) == 2 else ("the layer",)
    meanings |= {column: name + unit for column, name in zip(ends, names, strict=False)}
    for name in lab.source.where:
        meanings.setdefault(lab.cells.column(name), "chooses the rows, by `where`")
    if is_a_sheet(lab.cells):
        for column, heading in enumerate(lab.cells.header):
            if heading in ABOUT_THE_DESIGN:
                meanings[column] = "the sampling design"
    if (role := lab.cells.find(ROLE)) is not None and role not in lab.columns.all("ignored"):
        meanings.setdefault(role, "which sites were chosen by judgement")
    result_columns = lab.columns.all("result")
    for name in wanted:
        with suppress(InputError):  # reading the results has reported the fault
            located = lab.locate(name)
            if located.analyte is None:
                unit = unit_of_column(lab.cells, located.column)
                meanings[located.column] = f"results in {unit}" if unit else "results"
                result_columns.append(located.column)
    for result_column in result_columns:
        for meaning, columns in lab.companions(result_column).by_meaning.items():
            used = columns[:1] if meaning in ("unit", "limit unit", "method") else columns
            meanings |= dict.fromkeys(used, _MEANINGS.get(meaning, meaning))
    return meanings
