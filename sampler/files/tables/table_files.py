"""Delimited text, workbooks, MODUS and R files, read into a `TextTable` whatever their dialect."""

import csv
import re
import warnings
from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from sampler.errors import InputError
from sampler.files.paths import unreadable
from sampler.files.tables import workbooks
from sampler.files.tables.modus import read_modus
from sampler.files.tables.other_formats import refuse_ags
from sampler.files.tables.r_data import R_SUFFIXES, read_r_data
from sampler.files.tables.table import LeftOut, TextTable
from sampler.files.tables.workbooks import NumberedRows, Sheets
from sampler.messages import advise
from sampler.spec import limits
from sampler.text import GUESSED_ENCODINGS, encoding_of, fold, listing, suggest

# Says whether a row of cells is the header.
HeaderTest = Callable[[list[str]], bool]
# The rows of a file that are not blank, each with its number as a spreadsheet shows it.
FilledRows = list[tuple[int, list[str]]]
# Makes a table of a file's rows, given its name, if they are not laid out under one header.
Arranger = Callable[[FilledRows, str], TextTable | None]

TABLE_SUFFIXES = {".csv", ".txt", ".tsv", ".dat", ".xlsx", ".xlsm", ".xls", ".ods", *R_SUFFIXES}

_HEAD_ROWS = 60  # the header and the delimiter are sought in this many rows
_HEAD_CHARACTERS = 500_000
_DELIMITERS = ("\t", ";", ",", "|", " ")  # the earlier wins a tie
_GUARDED = re.compile(r"'+[=+\-@]")  # apostrophes before what would start a formula
_LINE = re.compile(r"[^\r\n]*(?:\r\n?|\n)|[^\r\n]+")


class _Expected(NamedTuple):
    """The caller's ways of recognising the table among a file's rows."""

    is_header: HeaderTest
    arrange: Arranger | None


def read_table(
    path: Path,
    name: str,
    is_header: HeaderTest,
    *,
    sheet: str | None = None,
    encoding: str | None = None,
    arrange: Arranger | None = None,
) -> TextTable:
    """The table whose header is the first row that passes `is_header`, or else looks like one.

    `arrange` is offered the rows first.
    """
    raw = read_bytes(path, name)
    if path.suffix.lower() in R_SUFFIXES:
        return read_r_data(raw, name, sheet)
    if raw.startswith((workbooks.ZIP_SIGNATURE, workbooks.OLE_SIGNATURE)):
        return _read_workbook(raw, name, _Expected(is_header, arrange), sheet)
    if path.suffix.lower() == ".xml":
        return read_modus(raw, name)
    return parse_table(decode(raw, name, encoding), name, is_header, arrange)


def read_bytes(path: Path, name: str) -> bytes:
    """The bytes of a table's file, unless it is over the size limit. Messages call it `name`."""
    try:
        if path.stat().st_size > limits.TABLE_BYTES:
            raise _too_large(name, f"{limits.TABLE_BYTES // 10**6} MB")
        return path.read_bytes()
    except OSError as error:
        raise unreadable(name, error) from None


def _too_large(name: str, limit: str) -> InputError:
    return InputError(f"{name} is over the limit of {limit} for a table; keep only what is needed")


def decode(raw: bytes, name: str, stated: str | None = None) -> str:
    """A file's text, in the `stated` encoding or else the likeliest. A guess gets a warning."""
    encoding = stated or encoding_of(raw)
    try:
        text = raw.decode(encoding)
    except UnicodeError as error:
        line = raw.count(b"\n", 0, getattr(error, "start", 0)) + 1
        raise InputError(
            f'{name}, row {line}: not {encoding} text; save it as "CSV UTF-8", or set `encoding`'
        ) from None
    if not stated and encoding in GUESSED_ENCODINGS:
        example = re.findall(r"\w{0,12}[^\x00-\x7f]\w{0,12}", text)[0]  # a word that is not ASCII
        advise(
            "encoding-guessed",
            f'{name} is not UTF-8, and is read as {GUESSED_ENCODINGS[encoding]}. If "{example}" '
            'looks wrong, save it as "CSV UTF-8" or set `encoding`.',
        )
    # Without a byte order mark, padding, or the end-of-file mark of DOS.
    text = text.lstrip("\ufeff").rstrip("\x00\x1a")
    if "\x00" in text:
        raise InputError(f"{name} is not a text table; save it as .csv or .xlsx")
    return text


def parse_table(
    text: str, name: str, is_header: HeaderTest, arrange: Arranger | None = None
) -> TextTable:
    """Delimited text, split by the delimiter that shows a header and gives most rows one width."""

    heads = {delimiter: _head(text, name, delimiter) for delimiter in _DELIMITERS}

    def fit(delimiter: str) -> tuple[bool, int]:
        head = heads[delimiter]
        header_row = next((number for number, row in enumerate(head) if is_header(row)), None)
        if delimiter != " ":
            rows_of_width = Counter(len(row) for row in head if len(row) > 1)
            return header_row is not None, max(rows_of_width.values(), default=0)
        # Any prose has spaces. They count only if they show a header, and no other delimiter
        # divides that header and the rows below it alike.
        if header_row is None:
            return False, 0
        others = (own[header_row:] for other, own in heads.items() if other != " ")
        return not any(map(_is_rectangular, others)), 0

    delimiter = max(_DELIMITERS, key=fit)
    return _assemble(_split(text, name, delimiter), name, _Expected(is_header, arrange), delimiter)


def _head(text: str, name: str, delimiter: str) -> list[list[str]]:
    """The first rows; none if they cannot be split."""
    rows = _split(text[:_HEAD_CHARACTERS], name, delimiter, checks_quotes=False)
    try:
        return [row for _, row in islice(rows, _HEAD_ROWS)]
    except InputError:
        return []


def _is_rectangular(rows: list[list[str]]) -> bool:
    """Whether most of the rows have the width of the first, and that is over one cell."""
    widths = [len(row) for row in rows if any(row)]
    return bool(widths) and widths[0] > 1 and 2 * widths.count(widths[0]) > len(widths)


class _CleanCells(dict[str, str]):
    """Each cell's text, trimmed. A text that repeats is cleaned, and held in memory, only once."""

    def __missing__(self, cell: str) -> str:
        self[cell] = clean = _unguarded(cell.strip())
        return clean


def _split(text: str, name: str, delimiter: str, checks_quotes: bool = True) -> NumberedRows:
    """The rows of delimited text, one at a time, with their cells trimmed."""
    if delimiter == " ":  # tabs count as spaces, and those that end a line make no cell
        text = re.sub(r"(?m)[ \t]+(?=\r?$)", "", text[: limits.TABLE_BYTES].replace("\t", " "))
    lines = (line[0] for line in _LINE.finditer(text))
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    clean = _CleanCells().__getitem__
    number = 0
    lines_read = 0
    try:
        for number, row in enumerate(reader, 1):
            has_several_lines = reader.line_num > lines_read + 1
            lines_read = reader.line_num
            may_swallow = checks_quotes and has_several_lines
            if may_swallow and any(_swallows_rows(cell, delimiter, len(row)) for cell in row):
                raise _unclosed_quote(name, number)
            yield number, list(map(clean, row))
    except csv.Error:  # in the row after the last one that was read
        raise _unclosed_quote(name, number + 1) from None


def _unclosed_quote(name: str, number: int) -> InputError:
    return InputError(
        f'{name}, row {number}: a quotation mark (") is never closed; close or remove it'
    )


def _swallows_rows(cell: str, delimiter: str, width: int) -> bool:
    """Whether a quoted cell runs on over what look like whole rows, with numbers in them."""
    if delimiter == " " or ("\n" not in cell and "\r" not in cell):
        return False
    return any(
        line.count(delimiter) >= max(2, width - 1) and len(re.findall("[0-9]+", line)) > 1
        for line in cell.splitlines()[1:]
    )


def _unguarded(cell: str) -> str:
    """A cell without the apostrophe or ="…" that stops a spreadsheet from evaluating it."""
    if cell.startswith('="') and cell.endswith('"') and cell.count('"') == 2:
        return cell[2:-1]
    return cell[1:] if _GUARDED.match(cell) else cell


def _assemble(
    numbered: NumberedRows, name: str, expected: _Expected, delimiter: str = ""
) -> TextTable:
    """The table under the header, without repeats of the header, and with rows of one width."""
    rows = _filled_rows(numbered, name)
    head = [row for _, row in rows[:_HEAD_ROWS]]
    refuse_ags(head, name)
    if expected.arrange and (arranged := expected.arrange(rows, name)):
        return replace(arranged, delimiter=delimiter)
    header_row = _header_row(head, expected.is_header)
    header = head[header_row]
    below = rows[header_row + 1 :]
    repeats = [number for number, row in below if row == header]
    body = [(number, row) for number, row in below if row != header] if repeats else below
    if len(header) > limits.TABLE_COLUMNS or len(header) * len(body) > limits.TABLE_CELLS:
        raise _too_large(name, f"{limits.TABLE_COLUMNS:,} columns or {limits.TABLE_CELLS:,} cells")
    if _has_row_names(header, [row for _, row in body], delimiter):
        header = ["", *header]
    width = len(header)
    too_long = [number for number, row in body if len(row) > width and any(row[width:])]
    if delimiter and too_long:
        raise InputError(
            f"{name}, row {listing(too_long)}: more values than the header's {width}; put quotes "
            f"round any value that holds {delimiter!r}, such as a decimal comma"
        )
    titles = [number for number, _ in rows[:header_row]]
    return TextTable(
        name=name,
        header=header,
        rows=[with_width(row, width) for _, row in body],
        lines=[number for number, _ in body],
        delimiter=delimiter,
        left_out=skipped_lines(name, {"above the header": titles, "the header again": repeats}),
    )


def with_width(row: list[str], width: int) -> list[str]:
    """The row, cut or filled with empty cells."""
    return row if len(row) == width else row[:width] + [""] * (width - len(row))


def skipped_lines(name: str, lines_by_reason: dict[str, list[int]]) -> tuple[LeftOut, ...]:
    """The record of a file's rows that are no part of its table."""
    return tuple(
        LeftOut(reason, TextTable(name, [], [[] for _ in lines], lines), holds_results=False)
        for reason, lines in lines_by_reason.items()
        if lines
    )


def _filled_rows(numbered: NumberedRows, name: str) -> FilledRows:
    """The rows that are not blank. Reading stops as soon as a limit is passed."""
    rows: FilledRows = []
    cells = 0
    for number, row in numbered:
        cells += len(row)
        if len(rows) > limits.TABLE_ROWS or cells > limits.TABLE_CELLS:
            raise _too_large(name, f"{limits.TABLE_ROWS:,} rows or {limits.TABLE_CELLS:,} cells")
        if any(row):
            rows.append((number, row))
    if not rows:
        raise InputError(f"{name} is empty; it needs a header row and a row for each point")
    return rows


def _header_row(head: list[list[str]], is_header: HeaderTest) -> int:
    """The index of the first row that passes the test, or else of the first of the fullest."""
    for index, row in enumerate(head):
        if is_header(row):
            return index
    filled_cells = [len(row) - row.count("") for row in head]
    fullest = filled_cells.index(max(filled_cells))
    # R and pandas leave the heading above the rows' names empty.
    lacks_only_its_first = fullest and not head[fullest - 1][0] and all(head[fullest - 1][1:])
    is_as_wide = fullest and len(head[fullest - 1]) == len(head[fullest])
    return fullest - 1 if lacks_only_its_first and is_as_wide else fullest


def _has_row_names(header: list[str], rows: list[list[str]], delimiter: str) -> bool:
    """Whether each row begins with a name that has no heading, as R's write.table writes."""
    if delimiter not in ("\t", " ", ";"):
        return False
    if not all(len(row) == len(header) + 1 for row in rows):
        return False
    is_last_column_used = any(row[-1] for row in rows)
    return is_last_column_used and len({row[0] for row in rows}) == len(rows)


def _read_workbook(raw: bytes, name: str, expected: _Expected, sheet: str | None) -> TextTable:
    """The table on one sheet of a workbook."""
    try:
        if workbooks.unpacked_size(raw) > limits.UNPACKED_BYTES:
            raise _too_large(name, f"{limits.UNPACKED_BYTES // 10**6} MB unpacked")
        if workbooks.cells_held_at_once(raw) > limits.TABLE_CELLS:
            raise InputError(
                f"{name} is over the limit of {limits.TABLE_CELLS:,} cells for a table; delete "
                "any stray cell far below or to the right of the data"
            )
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and other things that are not read
            sheets = workbooks.sheets_of(raw)
            title = _choose_sheet(sheets, name, expected, sheet)
            shown_name = f'{name}, sheet "{title}"' if sheet else name
            table = _assemble(sheets[title](), shown_name, expected)
            return replace(table, hides_formats=workbooks.hides_formats(raw))
    except InputError:
        raise
    except Exception:  # the readers let any error of zipfile or the XML parser through
        raise InputError(
            f"{name} is not a readable workbook, or has a password; save it as .xlsx or .csv"
        ) from None


def _choose_sheet(sheets: Sheets, name: str, expected: _Expected, sheet: str | None) -> str:
    """The title that matches `sheet`; without that, the only sheet with a table, or the first."""
    if sheet is not None:
        same = [title for title in sheets if fold(title) == fold(sheet)]
        matches = same or [title for title in sheets if fold(title).startswith(fold(sheet))]
        if len(matches) != 1:
            fix = f"choose from {listing(matches)}" if matches else suggest(sheet, sheets)
            raise InputError(f'{name} has no sheet "{sheet}"; {fix}')
        return matches[0]
    heads = {
        title: [(number, row) for number, row in islice(rows(), _HEAD_ROWS) if any(row)]
        for title, rows in sheets.items()
    }
    with_a_table = [
        title for title, head in heads.items() if any(expected.is_header(row) for _, row in head)
    ]
    if expected.arrange and not with_a_table:
        with_a_table = [title for title, head in heads.items() if expected.arrange(head, name)]
    if len(with_a_table) > 1:
        raise InputError(
            f"{name} has several sheets of points ({listing(with_a_table)}); choose one with "
            "`sheet`"
        )
    return with_a_table[0] if with_a_table else next(iter(sheets))
