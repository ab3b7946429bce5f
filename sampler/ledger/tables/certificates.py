"""Certificates, which have a column for each sample and a row for each analyte."""

from collections import Counter
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

from sampler.errors import InputError
from sampler.files.tables.points import has_coordinates, is_coordinate_heading
from sampler.files.tables.table import TextTable, bare, matching_headings
from sampler.files.tables.table_files import FilledRows, skipped_lines, with_width
from sampler.ledger.tables import headings
from sampler.ledger.tables.headings import ABOUT_A_RESULT, meaning_of
from sampler.ledger.tables.qualifiers import is_a_result, qualifier_meaning
from sampler.ledger.tables.sample_kinds import kind_of_name
from sampler.spec.inputs import SampleTable
from sampler.text import fold

# The headings that the rearranged table gives to what a certificate leaves unnamed.
NAME = "Sample"
ANALYTE = "Analyte"
RESULT = "Result"
SECTION = "Section"
_HEAD_ROWS = 60
_LABEL_COLUMNS = 4  # the analytes' names stand in one of the first so many columns
_ABOUT_A_SAMPLE = ("sample type", "duplicate of", "matrix", "site", "depth unit", "note")
_ABOUT_AN_ANALYTE = ("cas", "accred", "uncertainty", "incertitude", "dilution", "sop", "code")


class _Corner(NamedTuple):
    """Where the analytes' names stand: their `column`, and the `row` of their heading, if any."""

    column: int
    row: int | None


def as_long_table(
    source: SampleTable, wanted: Sequence[str], rows: FilledRows, name: str
) -> TextTable | None:
    """A certificate's cells with a row for each sample and analyte; None for any other table."""
    if source.layout in ("wide", "long"):
        return None
    corner = _find_corner(source, wanted, rows)
    records: list[_Record] = []
    if corner is not None:
        width = max(len(cells) for _, cells in rows)
        rows = [(line, with_width(cells, width)) for line, cells in rows]
        pages = [_Page(source, page, corner.column) for page in _pages(rows, corner.column)]
        records = [record for page in pages for record in page.records()]
    if records:
        used = {line for page in pages for line in page.lines}
        unused = [line for line, _ in rows if line not in used]
        return _as_table(name, records, unused)
    if source.layout == "across":
        raise InputError(
            f"{name}: no row of samples' names is found above the analytes; label it "
            '"Sample ID", and head the analytes\' names with "Analyte"'
        )
    return None


def _find_corner(source: SampleTable, wanted: Sequence[str], rows: FilledRows) -> _Corner | None:
    """Find the analytes' names, by a heading such as "Determinand" or by a wanted property."""
    for index, (_, cells) in enumerate(rows[:_HEAD_ROWS]):
        if source.layout is None and _is_an_ordinary_header(source, wanted, cells):
            return None
        for column, text in enumerate(cells[:_LABEL_COLUMNS]):
            is_the_heading = _heads_the_analytes(source, text)
            is_wanted = any(matching_headings(name, [text]) for name in wanted)
            if not (is_the_heading or (is_wanted and index)):
                continue
            if source.layout or _lists_analytes(rows[index + is_the_heading :], column):
                return _Corner(column, index if is_the_heading else None)
            if is_wanted:  # the property is repeated down the column, as in a long table
                return None
    return None


def _heads_the_analytes(source: SampleTable, text: str) -> bool:
    if source.columns.analyte:
        return fold(text) == fold(source.columns.analyte)
    return meaning_of(text) == "analyte" or bare(text) in ("analyticalparameter", "testname")


def _is_an_ordinary_header(source: SampleTable, wanted: Sequence[str], cells: list[str]) -> bool:
    """Whether a row heads a wide or a long table."""
    if has_coordinates(cells, source):
        return True
    if any(map(is_a_result, cells)):
        return False
    results = Counter(fold(text) for text in cells if meaning_of(text) == "result")
    has_one_result = max(results.values(), default=0) == 1
    has_analytes = any(_heads_the_analytes(source, text) for text in cells)
    has_names = any(headings.names_samples(text) or bare(text) == "id" for text in cells)
    is_wide = any(matching_headings(name, cells) for name in wanted)
    return is_wide or (has_analytes and (has_one_result or has_names))


def _lists_analytes(rows: FilledRows, column: int) -> bool:
    """Whether a column names each analyte about once on a page, with several results beside it."""
    labels: list[str] = []
    for _, cells in rows[:_HEAD_ROWS]:
        if labels and any(map(headings.names_samples, cells)):  # the next page
            break
        if len(cells) > column and cells[column] and sum(map(is_a_result, cells[column:])) > 1:
            labels.append(cells[column])
    return len(set(labels)) > len(labels) / 2 and not any(map(is_a_result, labels))


def _pages(rows: FilledRows, column: int) -> list[FilledRows]:
    """Split a certificate into pages, each of which repeats the labels for other samples."""
    labels = [fold(next(filter(None, cells))) for _, cells in rows]
    opening = next(
        (
            label
            for label, (_, cells) in zip(labels, rows, strict=True)
            if (_is_about_samples(label) or meaning_of(label) == "analyte")
            and sum(map(bool, cells[column:])) > 2
        ),
        None,
    )
    starts = [row for row, label in enumerate(labels) if label == opening]
    return [rows[start:end] for start, end in pairwise([0, *starts[1:], len(rows)])]


def _is_about_samples(label: str) -> bool:
    """Whether a row with this label says what each sample is, and holds no results."""
    word = bare(label)
    return bool(
        headings.names_samples(label)
        or headings.is_an_identifier(label)
        or is_coordinate_heading(label)
        or meaning_of(label) in _ABOUT_A_SAMPLE
        or headings.DEPTH.search(word)
        or word.startswith(("date", "sampl"))
        or word in ("year", "site", "name")
    )


class _Record(NamedTuple):
    """One result's `cells` by heading, with the `line` and the `sample` that it came from."""

    cells: dict[str, str]
    line: int
    sample: str


class _Page:
    """One page: rows about the samples, perhaps a row of headings, and a row for each analyte."""

    def __init__(self, source: SampleTable, rows: FilledRows, column: int) -> None:
        self._source = source
        self._rows = rows
        self._column = column
        self._heading_row = next(
            (
                row
                for row, (_, cells) in enumerate(rows)
                if _heads_the_analytes(source, cells[column])
            ),
            None,
        )
        self._name_row = self._find_the_names()
        if self._heading_row is None:
            self._heading_row = self._name_row
        self.lines: set[int] = set()

    def _label_of(self, cells: list[str], before: int) -> str:
        """A row's label: its text in the analytes' column, or else the last before the samples."""
        return cells[self._column] or next(filter(None, reversed(cells[:before])), "")

    def _find_the_names(self) -> int | None:
        """The row of sample names: the one that `id` labels, else the client's, else the header."""
        ranks = {}
        for row, (_, cells) in enumerate(self._rows):
            texts = [text for text in cells if text]
            label = texts[0]
            if self._source.id and any(fold(text) == fold(self._source.id) for text in texts[:3]):
                return row
            if len(texts) > 1 and headings.names_samples(label):
                ranks[row] = 1 if bare(label).endswith(("no", "number")) else 0
            elif len(texts) > 1 and (meaning_of(label) == "site" or bare(label) in ("id", "site")):
                ranks[row] = 2
            elif len(texts) > 2 and row == self._heading_row:
                ranks[row] = 3
            elif len(texts) > 2 and row == 0 and not cells[self._column]:
                ranks[row] = 4
        return min(ranks, key=lambda row: ranks[row], default=None)

    def _sample_columns(self, names: list[str], titles: list[str]) -> list[int]:
        """The samples' columns: those with a name that does not describe an analyte."""
        labels = [
            column
            for column, text in enumerate(names)
            if headings.names_samples(text) and not any(map(str.isdigit, text))
        ]
        first = max([self._column, *labels[:1]]) + 1
        return [
            column
            for column in range(first, len(names))
            if names[column]
            and not self._describes_analytes(names[column])
            and not self._describes_analytes(titles[column])
            and meaning_of(names[column]) != "site"
        ]

    def _describes_analytes(self, title: str) -> bool:
        if any(map(str.isdigit, title)):
            return False
        is_a_limit = kind_of_name(title) == "detection limit"
        is_known = meaning_of(title) in ABOUT_A_RESULT or bare(title).startswith(_ABOUT_AN_ANALYTE)
        return is_a_limit or is_known

    def records(self) -> list[_Record]:
        """The page's results, sample by sample. The lines that were used are added to `lines`."""
        if self._name_row is None or self._heading_row is None:
            return []
        names = self._rows[self._name_row][1]
        titles = self._rows[self._heading_row][1]
        samples = self._sample_columns(names, titles)
        if not samples:
            return []
        about_samples, analytes = self._sorted_rows(samples)
        sections = self._sections(analytes)
        records = []
        for sample, following in pairwise([*samples, len(names)]):
            known = {NAME: names[sample]}
            known |= {label: cells[sample] for label, cells in about_samples.items()}
            columns = self._analyte_columns(titles, samples[0])
            columns |= self._own_columns(titles, analytes, range(sample + 1, following))
            for line, cells in analytes:
                found = {ANALYTE: cells[self._column], RESULT: cells[sample]} | sections[line]
                found |= {title: cells[column] for title, column in columns.items()}
                records.append(_Record(known | found, line, names[sample]))
        return records

    def _sections(self, analytes: FilledRows) -> dict[int, dict[str, str]]:
        """Each analyte's subheading by its line, if they are needed to tell analytes apart."""
        lines = {line for line, _ in analytes}
        names = [fold(cells[self._column]) for _, cells in analytes]
        sections = {}
        subheading = ""
        for line, cells in self._rows:
            if line in lines:
                sections[line] = {SECTION: subheading} if len(set(names)) < len(names) else {}
            elif sum(map(bool, cells)) == 1:
                subheading = next(filter(None, cells))
        return sections

    def _sorted_rows(self, samples: list[int]) -> tuple[dict[str, list[str]], FilledRows]:
        """The rows about the samples, by their labels; and the analytes' rows."""
        assert self._heading_row is not None
        source = self._source
        stated = [source.x, source.y, source.top, source.bottom, source.depth, source.time]
        about_samples = {}
        analytes = []
        for row, (line, cells) in enumerate(self._rows):
            label = self._label_of(cells, samples[0])
            if row in (self._name_row, self._heading_row):
                self.lines.add(line)
            elif label and any(cells[sample] for sample in samples):
                self.lines.add(line)
                if row < self._heading_row or label in stated or _is_about_samples(label):
                    about_samples[label] = cells
                else:
                    analytes.append((line, cells))
        return about_samples, analytes

    def _analyte_columns(self, titles: list[str], first_sample: int) -> dict[str, int]:
        """The columns before the samples', such as the units and the limits, by their headings."""
        columns = {}
        for column in range(first_sample):
            if column != self._column and not headings.names_samples(titles[column]):
                columns[titles[column] or f"Column {column + 1}"] = column
        return columns

    def _own_columns(self, titles: list[str], analytes: FilledRows, after: range) -> dict[str, int]:
        """The columns that follow a sample's own, such as its qualifiers, by their headings."""
        columns = {}
        for column in after:
            texts = {cells[column] for _, cells in analytes} - {""}
            if titles[column]:
                columns[titles[column]] = column
            elif texts and all(qualifier_meaning(text, {}) for text in texts):
                columns["Qualifier"] = column
        return columns


def _as_table(name: str, records: list[_Record], unused_lines: list[int]) -> TextTable:
    header = list(dict.fromkeys(heading for record in records for heading in record.cells))
    return TextTable(
        name=name,
        header=header,
        rows=[[record.cells.get(heading, "") for heading in header] for record in records],
        lines=[record.line for record in records],
        origins=[record.sample for record in records],
        left_out=skipped_lines(name, {"a title or a note, with no results": unused_lines}),
    )
