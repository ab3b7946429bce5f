"""The field log's columns: from a row's cells to an `Entry`, and back."""

from dataclasses import replace
from typing import Any

import numpy as np

from sampler.core.arrays import Array
from sampler.errors import InputError
from sampler.files.tables.table import TextTable
from sampler.ledger.log.accuracy import metres_in
from sampler.ledger.log.entry import STATUSES, Entry
from sampler.messages import warn
from sampler.text import fold, spreadsheet_safe, suggest

HAD_SEEN = "had_seen"
FORMAT_1 = ["time", "site_id", "status", "lon", "lat", "replaces", "note", "run", "entry"]
COLUMNS = [*FORMAT_1, "collector", "accuracy", "as_planned", "bag", HAD_SEEN]
_PLAIN_TEXTS = ("time", "site_id", "replaces", "note", "run", "entry", "collector", "bag")
_ANSWER = "record: "  # begins the heading of each answer to the protocol's form
_NOTHING = "nothing"  # under `had_seen`, where an empty cell means that the row does not say


def column_of(table: TextTable, name: str) -> int | None:
    """The column of this name, if there is one. Only those of format 1 may be spelt loosely."""
    if name in FORMAT_1:
        return table.find(name)
    headings = [fold(heading) for heading in table.header]
    return headings.index(fold(name)) if fold(name) in headings else None


def as_cells(entry: Entry, decimal_mark: str) -> dict[str, str]:
    """An entry's cells by heading. Degrees have seven decimals, which is about a centimetre."""

    def number(value: float | None, decimals: int) -> str:
        return "" if value is None else f"{value:.{decimals}f}".replace(".", decimal_mark)

    texts = {name: vars(entry)[name] for name in _PLAIN_TEXTS}
    texts |= {_ANSWER + name: answer for name, answer in entry.answers.items()}
    cells = dict.fromkeys(COLUMNS, "")
    cells |= {name: spreadsheet_safe(" ".join(text.split())) for name, text in texts.items()}
    cells |= {"lon": number(entry.lon, 7), "lat": number(entry.lat, 7)}
    cells |= {"status": entry.status, "accuracy": number(entry.accuracy, 2)}
    if entry.is_as_planned:
        cells["as_planned"] = "yes"
    if entry.had_seen is not None:
        cells[HAD_SEEN] = " ".join(entry.had_seen) or _NOTHING
    return cells


def read_entries(table: TextTable) -> list[Entry]:
    """Every row that is not a comment. A faulty status or position raises `InputError`."""
    table = table.keep(row for row, cells in enumerate(table.rows) if not cells[0].startswith("#"))
    columns = {name: column_of(table, name) for name in COLUMNS}
    questions = {
        heading.removeprefix(_ANSWER): column
        for column, heading in enumerate(table.header)
        if heading.startswith(_ANSWER)
    }
    lonlats = np.column_stack([_degrees(table, "lon"), _degrees(table, "lat")]).tolist()
    entries = []
    for row, (cells, (lon, lat)) in enumerate(zip(table.rows, lonlats, strict=True)):
        texts = {name: "" if column is None else cells[column] for name, column in columns.items()}
        status = fold(texts["status"])
        if status not in STATUSES:
            raise InputError(
                f"{table.at([row], table.column('status'))}: no such status; "
                f"{suggest(status, STATUSES)}"
            )
        is_blank = np.isnan(lon) and np.isnan(lat)
        may_be_blank = not texts["replaces"]  # only a new substitute must have a position
        if not ((abs(lon) <= 180 and abs(lat) <= 90) or (is_blank and may_be_blank)):
            raise InputError(
                f"{table.at([row])}: lon and lat are not a position in degrees; correct them"
            )
        seen = texts[HAD_SEEN].split()
        plain: dict[str, Any] = {name: texts[name] for name in _PLAIN_TEXTS}
        is_as_planned = fold(texts["as_planned"]) == "yes"
        try:
            accuracy = metres_in(texts["accuracy"]) or None
        except ValueError:
            accuracy = None
            if status == "collected" and not (is_blank or is_as_planned):
                is_as_planned = True
                written = texts["accuracy"]
                warn(
                    "gps-accuracy-unreadable",
                    f'{table.at([row])}: the accuracy "{written}" cannot be read as a length, '
                    "so the GPS position in this row is not used.",
                    "Write the accuracy in metres.",
                )
        entry = Entry(
            **plain,
            status=status,
            lon=None if is_blank else lon,
            lat=None if is_blank else lat,
            had_seen=tuple(name for name in seen if name != _NOTHING) if seen else None,
            accuracy=accuracy,
            is_as_planned=is_as_planned,
            answers={name: cells[column] for name, column in questions.items() if cells[column]},
            line=table.lines[row],
        )
        entries.append(entry)
    return entries


def _degrees(table: TextTable, name: str) -> Array:
    """A column, with NaN where it is blank. Degrees have no thousands, so a comma is a decimal."""
    column = table.column(name)
    with_points = [text.replace(",", ".") for text in table.texts(column)]
    return replace(table, decimal=".").numbers(column, with_points)
