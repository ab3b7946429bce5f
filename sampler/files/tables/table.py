"""A table held as text, so that names stay names until a column is asked for as numbers."""

import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from operator import itemgetter
from typing import NamedTuple

import numpy as np

from sampler.core.arrays import Array
from sampler.errors import InputError
from sampler.files.tables.numbers import (
    MISSING,
    is_ambiguous,
    marks_shown,
    parse_number,
    without_per_cent,
)
from sampler.messages import warn
from sampler.text import fold, listing, suggest

# In a table whose file holds points apart from its columns: their x and y.
POINT_COLUMNS = ("geometry x", "geometry y")
_LONGEST_HEADING = 200  # characters that are compared
_LONGEST_QUOTE = 30  # characters of a cell that a message shows
_ROWS_FOR_MARK = 2000  # how many rows are searched for the table's decimal mark


def bare(heading: str) -> str:
    """A heading without case, punctuation, or a unit in brackets.

    >>> bare(" Easting (m)"), bare("POINT_X")
    ('easting', 'pointx')
    """
    return re.sub(r"[(\[].*|[\W_]", "", fold(heading[:_LONGEST_HEADING]))


def _without_last_brackets(heading: str) -> str:
    """A heading in lower case without its second brackets: `p (olsen)` for `P (Olsen) [mg/kg]`."""
    return re.sub(r"(?<=[)\]])\s*[(\[][^()\[\]]*[)\]]$", "", fold(heading[:_LONGEST_HEADING]))


def matching_headings(name: str, headings: Sequence[str]) -> list[int]:
    """The indices of the headings that match `name`.

    An exact match comes first, then one that ignores case and spaces, then one that ignores a unit.
    """
    # What `name` holds in brackets is kept, so that `P (Olsen)` does not find `P (Bray)`.
    without_punctuation = re.sub(r"[\W_]", "", fold(name))
    attempts: list[tuple[str, Callable[[str], str]]] = [
        (name.strip(), str.strip),
        (fold(name), fold),
        (fold(name), _without_last_brackets),
        (without_punctuation, bare),
    ]
    for wanted, simplify in attempts:
        matches = [index for index, heading in enumerate(headings) if simplify(heading) == wanted]
        if wanted and matches:
            return matches
    return []


class LeftOut(NamedTuple):
    """Rows that are not used, and why. Titles and comments are rows that hold no results."""

    reason: str
    table: "TextTable"
    holds_results: bool = True


@dataclass(frozen=True)
class TextTable:
    """A header and rows of text. `lines` are the rows' numbers as a spreadsheet shows them.

    `units` is the row of units under the header, if there is one. A file `has_nulls` if its format
    has a real empty value, as vector files do. It `hides_formats` if a cell that is shown as
    3.5 % comes as 0.035. `crs` is the one that the file states for its `POINT_COLUMNS`.
    `factors` are the headings of the columns that R marks as classes. `methods` is the lab's
    method for each column, if the file has those. A table that was turned on its side has the
    `origins` of its rows: the heading of the column that each came from. The rows of the file that
    are no longer among `rows` are in `left_out`.
    """

    name: str
    header: list[str]
    rows: list[list[str]]
    lines: list[int]
    delimiter: str = ""
    decimal: str | None = None
    units: list[str] | None = None
    has_nulls: bool = False
    hides_formats: bool = False
    crs: str | None = None
    factors: tuple[str, ...] = ()
    methods: list[str] | None = None
    origins: list[str] | None = None
    left_out: tuple[LeftOut, ...] = ()

    @property
    def headings(self) -> str:
        """The first headings as a list in words, for a message."""
        return listing([heading for heading in self.header if heading])

    def find(self, name: str) -> int | None:
        """The column of that name, or None. Several may match only if their cells are equal."""
        matches = matching_headings(name, self.header)
        if len(matches) > 1 and len({tuple(self.texts(column)) for column in matches}) > 1:
            headings = listing(f'"{self.header[column]}"' for column in matches)
            are_distinct = len({self.header[column] for column in matches}) == len(matches)
            fix = "say which, by its whole heading" if are_distinct else "rename one"
            raise InputError(f'{self.name}: several columns match "{name}" ({headings}); {fix}')
        return matches[0] if matches else None

    def column(self, name: str) -> int:
        """The column of that name. Raises `InputError`, with a suggestion, if there is none."""
        column = self.find(name)
        if column is None:
            hint = suggest(name, filter(None, self.header))
            raise InputError(f'{self.name} has no column "{name}"; {hint}')
        return column

    def texts(self, column: int) -> list[str]:
        """A column's cells, from top to bottom."""
        return list(map(itemgetter(column), self.rows))

    def distinct(self, column: int) -> list[str]:
        """A column's texts, each once and in the order of the rows, without the empty one."""
        return list(filter(None, dict.fromkeys(self.texts(column))))

    def keep(self, rows: Iterable[int]) -> "TextTable":
        """A table of only these rows, counted from 0. They keep their line numbers."""
        kept = rows.tolist() if isinstance(rows, np.ndarray) else list(rows)
        return replace(
            self,
            rows=[self.rows[row] for row in kept],
            lines=[self.lines[row] for row in kept],
            origins=self.origins and [self.origins[row] for row in kept],
        )

    def without(self, rows: Iterable[int], reason: str, holds_results: bool = True) -> "TextTable":
        """The table with these rows moved to `left_out`."""
        is_left_out = np.zeros(len(self.rows), bool)
        is_left_out[list(rows)] = True
        if not is_left_out.any():
            return self
        left_out = replace(self.keep(np.flatnonzero(is_left_out)), left_out=())
        rest = self.keep(np.flatnonzero(~is_left_out))
        return replace(rest, left_out=(*self.left_out, LeftOut(reason, left_out, holds_results)))

    def with_decimal_of(self, name: str) -> "TextTable":
        """The table with this column's decimal mark set for all, as suits one sampler wrote."""
        marks = marks_shown(self.texts(self.column(name)))
        return replace(self, decimal=marks.pop()) if len(marks) == 1 else self

    def at(self, rows: Iterable[int], column: int | None = None, most: int = 12) -> str:
        """Where these rows are, as in `file, rows 3, 7`, with their texts in any `column`."""
        place = self.name
        if column is not None and not self.origins:
            place += f', column "{self.header[column]}"'
        shown = [self._row_in_words(row, column) for row in rows]
        noun = "row" if len(shown) == 1 else "rows"
        return f"{place}, {noun} {listing(shown, most)}"

    def _row_in_words(self, row: int, column: int | None) -> str:
        words = str(self.lines[row])
        if self.origins:
            words += f" under {self.origins[row]}"
        if column is not None and self.rows[row][column]:
            words += f' ("{self.rows[row][column][:_LONGEST_QUOTE]}")'
        return words

    def number_parser(self, column: int, texts: Sequence[str]) -> Callable[[str], float | None]:
        """A parser for one column's numbers, `texts`, with its decimal mark settled."""
        column_marks = {self.decimal} if self.decimal else marks_shown(set(texts))
        if len(column_marks) == 1:
            mark = column_marks.pop()
        elif unclear_rows := [row for row, text in enumerate(texts) if is_ambiguous(text)]:
            mark = self._mark_for_unclear(column, texts, unclear_rows, column_marks)
        elif column_marks:  # both marks are in use, and each number shows which
            return _parse_with_either_mark
        else:
            mark = "."
        return lambda text: parse_number(text, mark)

    def _mark_for_unclear(
        self, column: int, texts: Sequence[str], unclear_rows: list[int], column_marks: set[str]
    ) -> str:
        """The decimal mark for numbers such as 1,234, in a column that shows neither or both.

        If it shows neither, the rest of the table decides.
        """
        unclear_marks = {mark for row in unclear_rows for mark in ".," if mark in texts[row]}
        if column_marks:
            proven_marks = column_marks
        else:
            proven_marks = marks_shown(text for row in self.rows[:_ROWS_FOR_MARK] for text in row)
        if not column_marks and unclear_marks == {"."} and proven_marks != {","}:
            return "."
        if not proven_marks and unclear_marks == {","} and self.delimiter == ";":
            return ","
        examples = unclear_rows[:3]
        if len(proven_marks) != 1:
            raise InputError(
                f"{self.at(examples, column)}: the mark could be a decimal or separate "
                'thousands; add `decimal: ","` or `decimal: "."`'
            )
        if unclear_marks != proven_marks:
            warn(
                "thousands-mark-assumed",
                f"{self.at(examples, column)}: the mark is read as separating thousands, since "
                "other columns use the other decimal mark.",
                "Set `decimal` if that is wrong.",
            )
        return proven_marks.pop()

    def numbers(self, column: int, texts: Sequence[str] | None = None) -> Array:
        """A column's values, or those of `texts` in its place. Missing values are NaN."""
        if texts is None:
            texts = self.texts(column)
        texts = [without_per_cent(text) for text in texts]
        parse = self.number_parser(column, texts)
        values = [np.nan if text.casefold() in MISSING else parse(text) for text in texts]
        bad_rows = [row for row, value in enumerate(values) if value is None]
        if bad_rows:
            raise InputError(
                f"{self.at(bad_rows, column)}: not a number; correct it, or leave it empty"
            )
        return np.array(values, dtype=float)

    def where(self, conditions: dict[str, list[str]]) -> "TextTable":
        """The rows in which each named column holds one of its allowed values.

        A value that no row holds gets a warning, or is an error if no row is left.
        """
        table = self
        for name, allowed in conditions.items():
            texts = table.texts(table.column(name))
            key_of = {text: label_key(text) for text in set(texts)}
            wanted = {label_key(value) for value in allowed}
            unwanted = [row for row, text in enumerate(texts) if key_of[text] not in wanted]
            for value in allowed:
                if label_key(value) not in key_of.values():
                    problem = f'{self.name}: no row has {name} = "{value}"'
                    if len(unwanted) == len(texts):
                        raise InputError(f"{problem}; {suggest(value, sorted(key_of))}")
                    warn(
                        "filter-value-absent",
                        f"{problem}, so no such data are used.",
                        "Check that value under `where`.",
                    )
            table = table.without(unwanted, f'not chosen by `where` in column "{name}"')
        return table


def _parse_with_either_mark(text: str) -> float | None:
    """Parse a number whose decimal mark is either a point or a single comma."""
    if text.count(",") == 1 and "." not in text:
        text = text.replace(",", ".")
    return parse_number(text, ".")


def without_zero_decimals(text: str) -> str:
    """The text without decimals that are all zero: `2024` for `2024.0` or `2024,00`."""
    return re.sub(r"^(-?[0-9]+)[.,]0+$", r"\1", text)


def label_key(text: str) -> str:
    """A label's key for comparison, so that `2024.0` matches `2024` and `Grid ` matches `grid`."""
    return without_zero_decimals(fold(text))
