"""The sheets of xlsx, xls and ods files, as rows of the text that a user sees."""

import io
import re
import warnings
import zipfile
from collections.abc import Callable, Iterator
from datetime import datetime
from functools import partial
from typing import Any
from xml.parsers import expat

from sampler.files.tables.numbers import NumericText, PerCent

# Rows of cells, each with its number as a spreadsheet shows it.
NumberedRows = Iterator[tuple[int, list[str]]]
# Each sheet's title, and what reads its rows.
Sheets = dict[str, Callable[[], NumberedRows]]

# How a zip archive, such as an xlsx or ods file, begins; and how an xls file does.
ZIP_SIGNATURE = b"PK\x03\x04"
OLE_SIGNATURE = b"\xd0\xcf\x11\xe0"

# In a spreadsheet's number format: a leading < or >, and text in quotes or after a backslash.
_SIGNED_FORMAT = re.compile(r'["\\]([<>]) ?"?[^;]*')
_LITERAL_IN_FORMAT = re.compile(r'"[^"]*"|\\.')
_LARGEST_INTEGER = 1e15  # a spreadsheet keeps 15 digits
_LARGEST_NUMBER = 1e300  # a larger one could overflow, so it is left as plain text


def unpacked_size(raw: bytes) -> int:
    """The bytes that a workbook holds once it is unzipped."""
    if not raw.startswith(ZIP_SIGNATURE):
        return len(raw)
    return sum(part.file_size for part in zipfile.ZipFile(io.BytesIO(raw)).infolist())


def hides_formats(raw: bytes) -> bool:
    """Whether the workbook is xls or ods, in which a cell shown as 3.5 % is read as 0.035."""
    if not raw.startswith(ZIP_SIGNATURE):
        return True
    return "content.xml" in zipfile.ZipFile(io.BytesIO(raw)).namelist()


def cells_held_at_once(raw: bytes) -> int:
    """The cells from A1 to the farthest filled one, over all sheets of an ods file; else 0.

    Its reader holds them all in memory, and aborts the whole program if they do not fit.
    """
    if not (raw.startswith(ZIP_SIGNATURE) and hides_formats(raw)):
        return 0
    extent = _OdsExtent()
    parser = expat.ParserCreate()
    parser.StartElementHandler = extent.see
    with zipfile.ZipFile(io.BytesIO(raw)).open("content.xml") as content:
        parser.ParseFile(content)
    return extent.cells


class _OdsExtent:
    """Follows the rows and cells of an ods file, in which one element may stand for many."""

    def __init__(self) -> None:
        self._in_earlier_sheets = 0
        self._row = 0
        self._column = 0
        self._last_row = 0
        self._last_column = 0

    @property
    def cells(self) -> int:
        return self._in_earlier_sheets + self._last_row * self._last_column

    def see(self, tag: str, attributes: dict[str, str]) -> None:
        if tag == "table:table":
            self._in_earlier_sheets = self.cells
            self._row = self._last_row = self._last_column = 0
        elif tag == "table:table-row":
            self._row += int(attributes.get("table:number-rows-repeated", 1))
            self._column = 0
        elif tag in ("table:table-cell", "table:covered-table-cell"):
            self._column += int(attributes.get("table:number-columns-repeated", 1))
            if "table:formula" in attributes or any("value" in key for key in attributes):
                self._last_row = self._row
                self._last_column = max(self._last_column, self._column)


def sheets_of(raw: bytes) -> Sheets:
    """The workbook's sheets, by title. A formula gives the value that was saved with it.

    The underlying readers raise errors of many kinds.
    """
    if not hides_formats(raw):
        import openpyxl

        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and other things that are not read
            book = openpyxl.load_workbook(io.BytesIO(raw), read_only=True, data_only=True)
        return {sheet.title: partial(_formatted_rows, sheet) for sheet in book.worksheets}

    from python_calamine import CalamineWorkbook

    plain_book = CalamineWorkbook.from_filelike(io.BytesIO(raw))
    return {title: partial(_plain_rows, plain_book, title) for title in plain_book.sheet_names}


def _formatted_rows(worksheet: Any) -> NumberedRows:
    worksheet.reset_dimensions()  # some programs store wrong ones, which would hide rows
    for number, row in enumerate(worksheet.iter_rows(), 1):
        yield number, [cell_text(cell.value, getattr(cell, "number_format", "")) for cell in row]


def _plain_rows(book: Any, title: str) -> NumberedRows:
    """The rows of a sheet of an xls or ods file, whose number formats are not read."""
    rows = book.get_sheet_by_name(title).to_python(skip_empty_area=False)
    for number, row in enumerate(rows, 1):
        yield number, [cell_text(value) for value in row]


def cell_text(value: Any, number_format: str | None = "") -> str:
    """A stored value as the user sees it."""
    if value is None or value != value:  # only NaN and its like differ from themselves
        return ""
    if isinstance(value, int | float) and not isinstance(value, bool):
        return _number_text(value, number_format or "")
    if isinstance(value, datetime):
        return str(value).removesuffix(" 00:00:00")
    return str(value).strip()


def _number_text(value: float, number_format: str) -> str:
    """A number with what its format adds to its meaning: < or >, per cent, or leading zeros."""
    if sign := _SIGNED_FORMAT.fullmatch(number_format):
        return f"{sign[1]}{value:.15g}"
    # A per cent sign in quotes, or after a backslash, is only a label and scales nothing.
    is_per_cent = "%" in _LITERAL_IN_FORMAT.sub("", number_format)
    if is_per_cent and abs(value) < _LARGEST_NUMBER:
        return PerCent(f"{100 * value:.15g}")
    if abs(value) < _LARGEST_INTEGER and value == int(value):
        digits = str(int(value))
        if set(number_format) == {"0"}:  # as 000 shows 7 as 007
            digits = digits.zfill(len(number_format))
        return NumericText(digits)
    return NumericText(value) if abs(value) < _LARGEST_NUMBER else str(value)
