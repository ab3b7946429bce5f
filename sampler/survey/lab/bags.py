"""A table of results as bags: each row's site, place, layer and time."""

import re
from dataclasses import dataclass, replace

import numpy as np

from sampler.core.arrays import Array
from sampler.errors import InputError
from sampler.files.tables.depth_columns import RowDepths, read_depths
from sampler.files.tables.points import PointTable
from sampler.files.tables.table import TextTable, without_zero_decimals
from sampler.spec.inputs import SampleTable

# Columns of the lab sheet. The last site of a round may never have been collected.
BAG_ID = "bag_id"
DUPLICATE_OF = "duplicate_of"
SUPPORT = "support"
LAST_SITE = "last_site_id"
PLANNED = ("planned_lon", "planned_lat")
ZONE_SUPPORT = "zone"

_YEAR = re.compile(r"(?<![0-9])(?:19|20)[0-9]{2}(?![0-9])")
_DATE = re.compile(r"[0-9]{1,4}[-./][0-9]{1,2}[-./][0-9]{1,4}([ T].*)?")


@dataclass(frozen=True)
class BagTable:
    """Results, a row for each bag. `points` has the lab's columns, and the names of the sites.

    `sheet` has the same rows with the columns that sampler keeps about them, such as their design;
    in a table that was not joined, that is the table itself. A bag `is_zonal` if it is a composite
    over a zone. A table `is_by_bag` if several of its rows may well belong to one site.
    """

    points: PointTable
    sheet: TextTable
    names: list[str]
    depths: RowDepths
    times: list[str]
    is_duplicate: Array
    is_zonal: Array
    is_by_bag: bool

    @classmethod
    def of(cls, points: PointTable, source: SampleTable) -> "BagTable":
        """From a table with coordinates, which may be a lab sheet of sampler's."""
        table = points.table
        is_our_sheet = {"site_id", BAG_ID} <= set(table.header)

        def ours(heading: str) -> list[str]:
            if not is_our_sheet or heading not in table.header:
                return [""] * len(table.rows)
            return table.texts(table.header.index(heading))

        return cls(
            points=points,
            sheet=table,
            names=ours(BAG_ID) if is_our_sheet else points.ids,
            depths=read_depths(table, source),
            times=read_times(table, source),
            is_duplicate=np.array(ours(DUPLICATE_OF)) != "",
            is_zonal=np.array(ours(SUPPORT)) == ZONE_SUPPORT,
            is_by_bag=is_our_sheet or any((source.top, source.depth, source.time)),
        )

    @property
    def table(self) -> TextTable:
        """The lab's own rows and columns."""
        return self.points.table

    def keep(self, rows: Array) -> "BagTable":
        """Only the bags in these rows, counted from 0."""
        return replace(
            self,
            points=self.points.keep(rows),
            sheet=self.sheet.keep(rows),
            names=[self.names[row] for row in rows],
            depths=self.depths._replace(cm=self.depths.cm[rows]),
            times=[self.times[row] for row in rows],
            is_duplicate=self.is_duplicate[rows],
            is_zonal=self.is_zonal[rows],
        )


def read_times(table: TextTable, source: SampleTable) -> list[str]:
    """Each row's round, or "" if the spec does not tell rounds apart. A date gives its year."""
    if source.time is None:
        return [""] * len(table.rows)
    if table.find(source.time) is None and _YEAR.search(source.time):
        return [source.time] * len(table.rows)
    column = table.column(source.time)
    texts = table.texts(column)
    if empty_rows := [row for row, text in enumerate(texts) if not text]:
        raise InputError(f"{table.at(empty_rows, column)}: no time; fill it in, or delete the row")
    return [_round_of(text) for text in texts]


def _round_of(text: str) -> str:
    year = _YEAR.search(text)
    return year[0] if year and _DATE.fullmatch(text) else without_zero_decimals(text)


def time_order(time: str) -> tuple[int, float, str]:
    """A key that sorts rounds by their year, and then by any other number in them."""
    year = _YEAR.search(time)
    number = re.search(r"[0-9]+", _YEAR.sub("", time))
    return int(year[0]) if year else 0, float(number[0]) if number else 0, time
