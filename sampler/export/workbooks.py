"""Excel workbooks of plain tables.

The XML is written directly, since openpyxl takes many times as long over a large audit. Every text
is an inline string, and so can never be run as a formula.
"""

import math
import re
import zipfile
from collections.abc import Iterator, Mapping, Sequence
from functools import cache
from itertools import chain
from pathlib import Path
from string import ascii_uppercase
from typing import Any
from xml.sax.saxutils import escape, quoteattr

import numpy as np

from sampler.text import printable

_Rows = Sequence[Mapping[str, Any]]

_WIDEST_COLUMN = 70  # characters
_ROWS_MEASURED = 500  # for the columns' widths
_MOST_ROWS = 1_048_575  # on one sheet, under its header
_LONGEST_TEXT = 32_767
_LIKE_AN_ESCAPE = re.compile(r"_(?=x[0-9A-Fa-f]{4}_)")  # Excel would read _x0041_ as A

_DECLARATION = '<?xml version="1.0" encoding="UTF-8" standalone="yes"?>\n'
_SCHEMAS = "http://schemas.openxmlformats.org"
_MAIN = f"{_SCHEMAS}/spreadsheetml/2006/main"
_RELATION = f"{_SCHEMAS}/officeDocument/2006/relationships"
_TYPE = "application/vnd.openxmlformats-officedocument.spreadsheetml"
# The second cell format is the header's, in bold.
_STYLES = (
    f'<styleSheet xmlns="{_MAIN}"><fonts count="2">'
    '<font><sz val="11"/><name val="Calibri"/></font>'
    '<font><b/><sz val="11"/><name val="Calibri"/></font></fonts>'
    '<fills count="2"><fill><patternFill patternType="none"/></fill>'
    '<fill><patternFill patternType="gray125"/></fill></fills>'
    '<borders count="1"><border><left/><right/><top/><bottom/><diagonal/></border></borders>'
    '<cellStyleXfs count="1"><xf numFmtId="0" fontId="0" fillId="0" borderId="0"/></cellStyleXfs>'
    '<cellXfs count="2"><xf numFmtId="0" fontId="0" fillId="0" borderId="0" xfId="0"/>'
    '<xf numFmtId="0" fontId="1" fillId="0" borderId="0" xfId="0" applyFont="1"/></cellXfs>'
    '<cellStyles count="1"><cellStyle name="Normal" xfId="0" builtinId="0"/></cellStyles>'
    "</styleSheet>"
)
_FROZEN_HEADER = (
    '<sheetViews><sheetView workbookViewId="0">'
    '<pane ySplit="1" topLeftCell="A2" activePane="bottomLeft" state="frozen"/>'
    "</sheetView></sheetViews>"
)


def write_workbook(path: Path, sheets: Mapping[str, _Rows]) -> None:
    """Write a sheet for each list of rows. Rows beyond Excel's limit go on to further sheets."""
    pages = {
        f"{title} {start // _MOST_ROWS + 1}" if start else title: rows[start : start + _MOST_ROWS]
        for title, rows in sheets.items()
        for start in range(0, len(rows), _MOST_ROWS)
    }
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for name, content in _parts(list(pages)).items():
            archive.writestr(name, _DECLARATION + content)
        for number, rows in enumerate(pages.values(), 1):
            archive.writestr(f"xl/worksheets/sheet{number}.xml", "".join(_sheet(rows)))


def _parts(titles: list[str]) -> dict[str, str]:
    """Everything in the archive but the sheets themselves."""
    numbers = range(1, len(titles) + 1)
    types = {f"worksheets/sheet{number}.xml": "worksheet" for number in numbers}
    types["styles.xml"] = "styles"
    overrides = "".join(
        f'<Override PartName="/xl/{name}" ContentType="{_TYPE}.{kind}+xml"/>'
        for name, kind in (types | {"workbook.xml": "sheet.main"}).items()
    )
    sheets = "".join(
        f'<sheet name={quoteattr(title)} sheetId="{number}" r:id="rId{number}"/>'
        for number, title in enumerate(titles, 1)
    )
    return {
        "[Content_Types].xml": f'<Types xmlns="{_SCHEMAS}/package/2006/content-types">'
        '<Default Extension="rels" '
        'ContentType="application/vnd.openxmlformats-package.relationships+xml"/>'
        f'<Default Extension="xml" ContentType="application/xml"/>{overrides}</Types>',
        "_rels/.rels": _relationships({"xl/workbook.xml": "officeDocument"}),
        "xl/workbook.xml": f'<workbook xmlns="{_MAIN}" xmlns:r="{_RELATION}">'
        f"<bookViews><workbookView/></bookViews><sheets>{sheets}</sheets></workbook>",
        "xl/_rels/workbook.xml.rels": _relationships(types),
        "xl/styles.xml": _STYLES,
    }


def _relationships(kind_of_target: dict[str, str]) -> str:
    entries = "".join(
        f'<Relationship Id="rId{number}" Type="{_RELATION}/{kind}" Target="{target}"/>'
        for number, (target, kind) in enumerate(kind_of_target.items(), 1)
    )
    return f'<Relationships xmlns="{_SCHEMAS}/package/2006/relationships">{entries}</Relationships>'


def _sheet(rows: _Rows) -> Iterator[str]:
    headings = list(dict.fromkeys(chain.from_iterable(rows)))
    letters = {heading: _letters(column) for column, heading in enumerate(headings)}
    text_cell = cache(_text_cell)
    yield f'{_DECLARATION}<worksheet xmlns="{_MAIN}">{_FROZEN_HEADER}<cols>'
    for number, heading in enumerate(headings, 1):
        width = _width([heading, *(row.get(heading) for row in rows[:_ROWS_MEASURED])])
        yield f'<col min="{number}" max="{number}" width="{width}" customWidth="1"/>'
    yield '</cols><sheetData><row r="1">'
    yield "".join(f'<c r="{letters[name]}1" s="1"{text_cell(name)}' for name in headings)
    for number, row in enumerate(rows, 2):
        cells = [f'</row><row r="{number}">']
        for heading, letter in letters.items():
            value = row.get(heading)
            if isinstance(value, str):
                if value:
                    cells.append(f'<c r="{letter}{number}"{text_cell(value)}')
            elif isinstance(value, bool | np.bool_):
                cells.append(f'<c r="{letter}{number}" t="b"><v>{int(value)}</v></c>')
            elif value is not None and math.isfinite(value):
                cells.append(f'<c r="{letter}{number}"><v>{value}</v></c>')
        yield "".join(cells)
    yield "</row></sheetData></worksheet>"


def _text_cell(text: str) -> str:
    """The XML of a cell that holds this text, starting after the cell's address."""
    text = _LIKE_AN_ESCAPE.sub("_x005F_", printable(text)[:_LONGEST_TEXT])
    return f' t="inlineStr"><is><t xml:space="preserve">{escape(text)}</t></is></c>'


def _letters(column: int) -> str:
    """A column's letters, from its index.

    >>> _letters(0), _letters(25), _letters(26)
    ('A', 'Z', 'AA')
    """
    higher, letter = divmod(column, len(ascii_uppercase))
    return (_letters(higher - 1) if higher else "") + ascii_uppercase[letter]


def _width(values: list[Any]) -> int:
    longest = max(len(value) for value in values if isinstance(value, str))
    return min(max(12, longest + 2), _WIDEST_COLUMN)
