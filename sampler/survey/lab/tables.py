"""Reads the spec's tables of samples: each with its own coordinates, or joined by name."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from sampler.core.arrays import Array
from sampler.errors import InputError
from sampler.files.tables.points import (
    has_coordinates,
    placed_by_name,
    read_points,
    read_rows,
    with_coordinates,
)
from sampler.files.tables.table import TextTable
from sampler.files.vectors.vector_files import is_vector_file
from sampler.messages import warn, withheld
from sampler.spec import limits
from sampler.spec.inputs import Points, SampleTable
from sampler.spec.target import Target
from sampler.survey.lab.bags import BagTable
from sampler.survey.lab.joining import Register, join, looks_like_names, warn_of_missing_results

# Gives the bags of the campaign that a table belongs to, or None if the table is to be set aside.
RegisterFinder = Callable[[SampleTable, TextTable], Register | None]


def no_campaign(source: SampleTable, table: TextTable) -> Register | None:
    """For where no run can be looked up. Raises `InputError`."""
    raise InputError(
        f"{table.name}: no coordinate columns among {table.headings}; name them with "
        "`x` and `y`, or join the table by name with `positions` or `campaign`"
    )


def read_lab_rows(folder: Path, source: Points, targets: Iterable[Target]) -> TextTable:
    """A table of results. Its header has coordinates, or names and a target's column."""
    columns = [target.column for target in targets if target.column]
    return read_rows(folder, source, partial(_is_header, source, columns))


def own_site_names(folder: Path, source: SampleTable) -> list[str] | None:
    """The names in a table that has coordinates of its own; None for any other."""
    if is_vector_file(source.path):
        return read_points(folder, source).ids
    table = read_lab_rows(folder, source, targets=[])
    return with_coordinates(table, source).ids if has_coordinates(table.header, source) else None


def _is_header(source: Points, columns: list[str], row: list[str]) -> bool:
    headings = TextTable("", header=row, rows=[], lines=[])
    if source.id:
        has_names = headings.find(source.id) is not None
    else:
        has_names = any(map(looks_like_names, row))
    if not columns:  # a title such as "Sample date:, 3 May" is seldom as wide as this
        return has_names and len(row) - row.count("") > 2
    return has_names and any(headings.find(column) is not None for column in columns)


class TableReader:
    """Reads tables one by one. Several may answer one register, so `finish` lists what none did."""

    def __init__(
        self,
        folder: Path,
        targets: Iterable[Target],
        campaigns: RegisterFinder,
        needs_places: bool = True,
    ) -> None:
        """Unless it `needs_places`, a table that is joined to nothing may have no coordinates."""
        self._needs_places = needs_places
        self._folder = folder
        self._targets = list(targets)
        self._campaigns = campaigns
        self._answered: dict[str, tuple[Register, Array]] = {}

    def read(self, source: SampleTable) -> BagTable | None:
        """A table's bags; None if it is set aside."""
        if is_vector_file(source.path):
            points = read_points(self._folder, source)
            _refuse_if_many(points.table)
            return BagTable.of(points, source)
        with withheld() as warnings:  # they do not matter if the table is set aside
            table = _refuse_if_many(read_lab_rows(self._folder, source, self._targets))
        has_own_places = source.x or source.y or has_coordinates(table.header, source)
        register = None
        is_nowhere = not (
            has_own_places or source.positions or source.campaign or self._needs_places
        )
        if source.positions:
            register = self._positions(source.positions)
        elif source.campaign or not (has_own_places or is_nowhere):
            register = self._campaigns(source, table)
            if register is None:
                return None
        for text in warnings:
            warn(text)
        if is_nowhere:
            return BagTable.of(placed_by_name(table, source), source)
        if register is None:
            return BagTable.of(with_coordinates(table, source), source)
        bags, named_rows = join(table, source, register)
        _, named_before = self._answered.get(register.title, (register, named_rows[:0]))
        self._answered[register.title] = (register, np.append(named_before, named_rows))
        return bags

    def finish(self) -> None:
        """Warn of the bags and points that no table has a result for."""
        for register, named_rows in self._answered.values():
            warn_of_missing_results(register, named_rows)

    def _positions(self, source: Points) -> Register:
        """A table of points as a register. A name may come twice only at one place."""
        points = read_points(self._folder, source)
        if len(points.nameless_rows()) == len(points.ids):
            raise InputError(f"{points.table.name} has no column of names; give `positions.id`")
        first_row_of: dict[str, int] = {}
        for row, name in enumerate(points.ids):
            first_row = first_row_of.setdefault(name, row)
            if (points.xy[row] != points.xy[first_row]).any():
                raise InputError(
                    f'{points.table.at([first_row, row])}: "{name}" is at two places; rename one'
                )
        points = points.keep(np.array(list(first_row_of.values())))
        bags = BagTable.of(points, SampleTable(path=source.path))
        # It gives places. Which layers were taken there is for the results to say.
        no_depths = bags.depths._replace(cm=np.full_like(bags.depths.cm, np.nan), columns=())
        if bags.names == points.ids:
            bags = replace(bags, depths=no_depths)
        return Register(points.table.name, "point", bags, np.ones(len(points.ids), bool))


def _refuse_if_many(table: TextTable) -> TextTable:
    if len(table.rows) > limits.SAMPLES:
        raise InputError(
            f"{table.name} has {len(table.rows):,} rows, over the limit of "
            f"{limits.SAMPLES:,} samples; thin it, or choose rows with `where`"
        )
    return table
