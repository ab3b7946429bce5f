"""A table as the data that templates take: its cells as text, and the layout of its columns."""

import re
from collections.abc import Sequence
from itertools import compress
from numbers import Real
from typing import Any

from sampler.content import Table
from sampler.text import cell_in_words

_MOST_ROWS = 120
_LOOKS_NUMERIC = re.compile(r"(under |[A-Z]{0,2}[$€£¥₹])?[-–+±<>≤≥%\d.,e ]*((?<=\d )[A-Z]{3})?")
# The next five are in characters.
_WORDY_ABOVE = 27  # in a column's longest text
_PAGE_WIDTH = 100
_PADDING = 2.5
_NARROW_UP_TO = 13
_NARROWEST_WORDY_COLUMN = 20


def table_data(table: Table) -> dict[str, Any]:
    """The first rows as text, and for each column whether it is `numeric` or `wordy`."""
    rows = table.rows[:_MOST_ROWS]
    caption = table.caption
    if len(rows) < len(table.rows):
        caption += f" The first {len(rows)} of {len(table.rows):,} rows."
    text_rows = [[cell_in_words(value) for value in row] for row in rows]
    numeric = []
    wordy = []
    for column, heading in enumerate(table.header):
        texts = [row[column] for row in text_rows]
        is_numeric = bool(texts) and all(_LOOKS_NUMERIC.fullmatch(text) for text in texts)
        if is_numeric and column == 0:  # names that only look like numbers stay text
            is_numeric = isinstance(rows[0][0], Real)
        numeric.append(is_numeric)
        wordy.append(any(len(text) > _WORDY_ABOVE for text in [heading, *texts]))
    return {
        "type": "table",
        "header": list(table.header),
        "rows": text_rows,
        "marks": [
            [table.marks.get((row, column), "") for column in range(len(table.header))]
            for row in range(len(rows))
        ],
        "numeric": numeric,
        "wordy": wordy,
        "widths": _widths(table.header, text_rows, wordy),
        "caption": caption,
    }


def _widths(header: Sequence[str], rows: list[list[str]], wordy: list[bool]) -> list[float]:
    """Each column's share of the PDF's width. A column of 0 takes only what its text needs.

    Wordy columns get the spare room, if there is enough. Otherwise every column is sized for its
    cells and the longest word of its heading, so that only wordy cells and headings wrap.
    """
    cells = [max((len(row[column]) for row in rows), default=0) for column in range(len(header))]
    whole = [
        max(cell, len(heading)) + _PADDING for cell, heading in zip(cells, header, strict=True)
    ]
    if not any(wordy) and sum(whole) <= _PAGE_WIDTH:
        spare = (_PAGE_WIDTH - sum(whole)) / max(1, len(header) - 1)
        return [0, *(width + spare for width in whole[1:])]
    least = [
        _NARROWEST_WORDY_COLUMN if is_wordy else width
        for width, is_wordy in zip(whole, wordy, strict=True)
    ]
    if sum(least) <= _PAGE_WIDTH:
        return [float(is_wordy) for is_wordy in wordy]
    longest_words = [max(map(len, heading.split()), default=0) for heading in header]
    needed = [
        max(min(cell, _WORDY_ABOVE), word) + _PADDING
        for cell, word in zip(cells, longest_words, strict=True)
    ]
    # A narrow column has no room to spare for an error in these estimates, so it sizes itself.
    is_narrow = [width <= _NARROW_UP_TO for width in whole]
    if sum(compress(whole, is_narrow)) > _PAGE_WIDTH / 2:
        return needed
    return [0 if narrow else width for width, narrow in zip(needed, is_narrow, strict=True)]
