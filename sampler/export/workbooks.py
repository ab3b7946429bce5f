"""Excel workbooks."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import openpyxl
from openpyxl.styles import Font
from openpyxl.utils import get_column_letter

from sampler.core.arrays import json_ready
from sampler.text import printable

_WIDEST_COLUMN = 70  # characters


def write_workbook(path: Path, sheets: Mapping[str, Sequence[Mapping[str, Any]]]) -> None:
    """A sheet for each list of rows, under every heading that any has. No text is a formula."""
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        headings = list(dict.fromkeys(heading for row in rows for heading in row))
        lines = [headings, *([row.get(heading) for heading in headings] for row in rows)]
        for line in json_ready(lines):
            sheet.append(
                [printable(cell) or None if isinstance(cell, str) else cell for cell in line]
            )
        for number, cells in enumerate(sheet.iter_cols(), 1):
            cells[0].font = Font(bold=True)
            texts = [cell for cell in cells if isinstance(cell.value, str)]
            for cell in texts:
                cell.data_type = "s"
            longest = max((len(cell.value) for cell in texts), default=0)
            sheet.column_dimensions[get_column_letter(number)].width = min(
                max(12, longest + 2), _WIDEST_COLUMN
            )
        sheet.freeze_panes = "A2"
    book.save(path)
