"""A file of samples or results as it was understood: its layout, its columns and its rows."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
from pyproj import CRS

from sampler.core.arrays import Array
from sampler.errors import InputError
from sampler.files.tables.other_formats import refuse_modus_json
from sampler.files.tables.points import (
    has_coordinates,
    read_points,
    require_rows,
    with_units_row,
    without_comments,
    without_totals,
)
from sampler.files.tables.stated_units import without_ending_unit
from sampler.files.tables.table import TextTable, bare, matching_headings
from sampler.files.tables.table_files import read_table
from sampler.files.vectors.vector_files import is_vector_file
from sampler.ledger.tables import certificates, headings
from sampler.ledger.tables.columns import Columns
from sampler.ledger.tables.companions import Companions, companions_of
from sampler.ledger.tables.depths import DepthColumns, find_depth_columns
from sampler.ledger.tables.elements import other_names
from sampler.ledger.tables.sample_kinds import kind_of_name
from sampler.messages import warn
from sampler.spec.inputs import Layout, SampleTable
from sampler.text import fold, listing, suggest

_DESCRIBING_ROWS = 8  # how far below the header a row of units, methods or limits may stand


class Geometry(NamedTuple):
    """The points of a vector file, by the number of their feature."""

    xy_by_line: dict[int, Array]
    crs: CRS | None


class Located(NamedTuple):
    """Where a property's results are: their `column`; in a long table, only an `analyte`'s rows."""

    name: str
    column: int
    analyte: str | None


@dataclass(frozen=True, eq=False)
class LabTable:
    """A lab's table. `cells` are the rows in use; `limits` is any row of detection limits."""

    source: SampleTable
    cells: TextTable
    layout: Layout
    columns: Columns
    depth_columns: DepthColumns
    limits: list[str] | None = None
    geometry: Geometry | None = None
    _companions: dict[int, Companions] = field(default_factory=dict)

    @classmethod
    def read(
        cls, folder: Path, source: SampleTable, wanted: Sequence[str], is_of_positions: bool = False
    ) -> "LabTable":
        """Read the rows that pass `where`. `wanted` are the properties that the spec asks for."""
        refuse_modus_json(folder / source.path, source.path)
        if is_vector_file(source.path):
            points = read_points(folder, source)
            geometry = Geometry(dict(zip(points.table.lines, points.xy, strict=True)), points.crs)
            return replace(cls._of(points.table, source, wanted), geometry=geometry)
        is_header = partial(_is_header, source, wanted)
        cells = read_table(
            folder / source.path,
            source.path,
            is_header=partial(has_coordinates, source=source) if is_of_positions else is_header,
            sheet=source.sheet,
            encoding=source.encoding,
            arrange=partial(certificates.as_long_table, source, wanted),
        )
        cells = without_comments(replace(cells, decimal=source.decimal or cells.decimal))
        limits = None
        if cells.origins:
            source = _for_a_certificate(source, cells)
        elif not _heads_a_long_table(source, cells.header):
            cells, limits = _with_describing_rows(with_units_row(cells), source)
        cells = require_rows(without_totals(cells.where(source.where)))
        return replace(cls._of(cells, source, wanted), limits=limits)

    @classmethod
    def _of(cls, cells: TextTable, source: SampleTable, wanted: Sequence[str]) -> "LabTable":
        columns = Columns(cells, source, wanted)
        depth_columns = find_depth_columns(cells, source, columns)
        columns.meanings |= dict.fromkeys(depth_columns.ends, "depth")
        if depth_columns.ends:
            columns.find_the_site(depth_columns.ends)
        if source.time and (time_column := cells.find(source.time)) is not None:
            columns.meanings[time_column] = "time"
        layout: Layout = "long" if columns.is_long else "wide"
        return cls(source, cells, "across" if cells.origins else layout, columns, depth_columns)

    @property
    def name(self) -> str:
        """The name of the file, with its sheet if the spec names one."""
        return self.cells.name

    @property
    def has_positions(self) -> bool:
        """Whether the table has its own coordinates or geometry."""
        source = self.source
        is_stated = bool(self.geometry or source.x or source.y)
        return is_stated or has_coordinates(self.cells.header, source)

    def without(self, rows: Sequence[int] | Array, reason: str) -> "LabTable":
        """A copy with these rows left out, for this reason."""
        return replace(self, cells=self.cells.without(list(rows), reason)) if len(rows) else self

    def companions(self, column: int) -> Companions:
        """The columns that give a column of results its units, qualifiers, limits and methods."""
        if column not in self._companions:
            self._companions[column] = companions_of(self.columns, column)
        return self._companions[column]

    @cached_property
    def rows_by_analyte(self) -> dict[str, list[int]]:
        """In a long table, the rows of each analyte, under its first spelling; else nothing."""
        column = self.columns.first("analyte")
        if column is None:
            return {}
        rows_by_text = defaultdict(list)
        for row, text in enumerate(self.cells.texts(column)):
            rows_by_text[text].append(row)
        spellings: dict[str, str] = {}
        rows_by_analyte: dict[str, list[int]] = defaultdict(list)
        for text, rows in rows_by_text.items():
            rows_by_analyte[spellings.setdefault(fold(text), text)] += rows
        return {analyte: sorted(rows) for analyte, rows in rows_by_analyte.items()}

    def find(self, name: str) -> Located | None:
        """Where a property is, by the name of its column or of its analyte; None if nowhere.

        Failing that, an element is found by its symbol or its English name, and any property by
        a name that a unit follows.
        """
        return self._find_as_spelt(name) or self._find_by_another_name(name)

    def warn_of_other_names(self, names: Iterable[str]) -> None:
        """Warn of each property that is found only under another name, such as Pb for lead."""
        guesses = []
        for name in names:
            with suppress(InputError):  # reading the results will say what is wrong
                if not self._find_as_spelt(name) and (other := self._find_by_another_name(name)):
                    guesses.append(f'"{name}" is taken to be the lab\'s "{other.name}"')
        if guesses:
            warn("analyte-name-assumed", f"{self.name}: {', and '.join(guesses)}.")

    def _find_by_another_name(self, name: str) -> Located | None:
        """Find an element by its symbol or name, but not in a column such as N for northings."""
        for located in filter(None, map(self._find_as_spelt, other_names(fold(name)))):
            if located.analyte or located.column not in self.columns.meanings:
                return located
        return self._find_before_a_unit([name, *other_names(fold(name))])

    def _find_before_a_unit(self, names: Sequence[str]) -> Located | None:
        """Find a property that has one of these names and then a unit, as in `Pb ppm`."""
        wanted = set(map(bare, names))
        matches = [
            heading
            for heading in self.rows_by_analyte or self.cells.header
            if (stem := without_ending_unit(heading)) != heading and bare(stem) in wanted
        ]
        if len(matches) > 1:
            listed = listing(f'"{heading}"' for heading in matches)
            raise InputError(
                f'{self.name}: several properties match "{names[0]}" ({listed}); say which, by its '
                "whole name"
            )
        return self._find_as_spelt(matches[0]) if matches else None

    def _find_as_spelt(self, name: str) -> Located | None:
        analytes = list(self.rows_by_analyte)
        result_column = self.columns.first("result")
        matches = [analytes[index] for index in matching_headings(name, analytes)]
        if len(matches) > 1:
            names = listing(f'"{analyte}"' for analyte in matches)
            raise InputError(
                f'{self.name}: several analytes match "{name}" ({names}); say which, by its whole '
                "name"
            )
        if matches and result_column is not None:
            return Located(matches[0], result_column, matches[0])
        column = self.cells.find(name)
        if column is None:
            return None
        is_a_result = column == result_column or headings.meaning_of(name) == "result"
        if not (analytes and is_a_result):
            return Located(self.cells.header[column], column, None)
        if len(analytes) > 1:
            raise self._several_analytes(column, analytes)
        return Located(analytes[0], column, analytes[0])

    def locate(self, name: str) -> Located:
        """Find a property as `find` does, but raise `InputError` with a hint if it is missing."""
        located = self.find(name)
        if located is not None:
            return located
        if self.rows_by_analyte:
            hint = suggest(name, self.rows_by_analyte)
            raise InputError(f'{self.name} has no analyte "{name}"; {hint}')
        raise InputError(f'{self.name} has no column "{name}"; {suggest(name, self.cells.header)}')

    def _several_analytes(self, column: int, analytes: list[str]) -> InputError:
        heading = self.cells.header[self.columns.all("analyte")[0]]
        return InputError(
            f'{self.name}: column "{self.cells.header[column]}" holds results of several '
            f'properties, which column "{heading}" names ({listing(analytes, 6)}); name one as the '
            f"target, as in `column: {analytes[0]}`, or choose its rows with `where: "
            f'{{{heading}: "{analytes[0]}"}}`'
        )

    def rows_of(self, located: Located) -> Array:
        """The rows that may hold a property's results."""
        if located.analyte is None:
            return np.arange(len(self.cells.rows))
        return np.array(self.rows_by_analyte[located.analyte])


def _is_header(source: SampleTable, wanted: Sequence[str], row: list[str]) -> bool:
    """Whether a row heads coordinates; or analytes and results; or names and a wanted property."""
    if has_coordinates(row, source) or _heads_a_long_table(source, row):
        return True
    if source.id:
        has_names = bool(matching_headings(source.id, row))
    else:
        has_names = any(map(headings.looks_like_names, row))
    if not wanted:  # a title such as "Sample date:, 3 May" is seldom as wide as this
        return has_names and len(row) - row.count("") > 2
    return has_names and any(matching_headings(name, row) for name in wanted)


def _heads_a_long_table(source: SampleTable, row: list[str]) -> bool:
    meanings = set(map(headings.meaning_of, row))
    stated = {"analyte": source.columns.analyte, "result": source.columns.result}
    return source.layout != "wide" and all(
        matching_headings(name, row) if name else meaning in meanings
        for meaning, name in stated.items()
    )


def _for_a_certificate(source: SampleTable, cells: TextTable) -> SampleTable:
    """The spec's keys, in terms of the table that the certificate has become."""
    names = {"analyte": certificates.ANALYTE, "result": certificates.RESULT}
    columns = source.columns.model_copy(update=names)
    is_labelled = source.id is not None and cells.find(source.id) is not None
    name_column = source.id if is_labelled else certificates.NAME
    return source.model_copy(update={"id": name_column, "columns": columns})


def _with_describing_rows(
    cells: TextTable, source: SampleTable
) -> tuple[TextTable, list[str] | None]:
    """A wide table with its units and methods rows set apart, and any row of detection limits."""
    limits = None
    described = []
    for row, texts in enumerate(cells.rows[:_DESCRIBING_ROWS]):
        label = next(filter(None, texts), "")
        meaning = headings.meaning_of(label)
        if label in source.keep or any(map(str.isdigit, label)):
            continue
        if meaning == "unit" and cells.units is None:
            cells = replace(cells, units=texts)
            described.append(row)
        elif meaning == "method" and cells.methods is None:
            cells = replace(cells, methods=texts)
            described.append(row)
        elif bare(label).startswith(("accredit", "casn")):
            described.append(row)
        elif kind_of_name(label) == "detection limit":
            limits = limits or texts
    return cells.without(described, "a description of the columns", holds_results=False), limits
