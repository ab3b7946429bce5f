"""Which rows of the tables are bags of one site."""

from collections import defaultdict
from dataclasses import dataclass, replace

import numpy as np

from sampler.core.arrays import Array
from sampler.core.search.coincidence import place_numbers
from sampler.files.tables.points import PointTable
from sampler.survey.lab.bags import BagTable
from sampler.text import fold

_REVISIT_DISTANCE = 15  # metres: how near a GPS brings one back to a place
_METRES_PER_DEGREE = 111_000


@dataclass(frozen=True)
class SiteRows:
    """The tables under their keys in the spec, and for each row the number of its site.

    Unless rows `are_grouped`, each is a site of its own.
    """

    tables: dict[str, BagTable]
    site_of_row: dict[str, Array]
    count: int
    are_grouped: bool

    @classmethod
    def of(cls, tables: dict[str, BagTable], are_grouped: bool, apart: str = "") -> "SiteRows":
        """The tables' points must be in metres to be grouped. The table `apart` shares no site."""
        pooled = [key for key in tables if key != apart]
        site_of_row: dict[str, Array] = {}
        count = 0
        for keys in (pooled, [apart] if apart in tables else []):
            sizes = [len(tables[key].names) for key in keys]
            numbers = np.arange(sum(sizes))
            if are_grouped and keys:
                numbers = _site_numbers([tables[key].points for key in keys])
            by_table = np.split(count + numbers, np.cumsum(sizes))
            site_of_row |= dict(zip(keys, by_table, strict=False))
            count += int(numbers.max(initial=-1)) + 1
        return cls(tables, site_of_row, count, are_grouped)

    def keep(self, rows: dict[str, Array]) -> "SiteRows":
        """With only these rows of the tables that are named. A table with none left is dropped."""
        tables = dict(self.tables)
        site_of_row = dict(self.site_of_row)
        for key, kept in rows.items():
            if len(kept):
                tables[key] = tables[key].keep(kept)
                site_of_row[key] = site_of_row[key][kept]
            else:
                del tables[key]
        return replace(self, tables=tables, site_of_row=site_of_row)


def _site_numbers(tables: list[PointTable]) -> Array:
    """Rows are of one site if they are at one place, or have one name and lie near each other."""
    xy = np.vstack([points.xy for points in tables])
    names = [fold(name) for points in tables for name in points.ids]
    is_named = np.concatenate(
        [~np.isin(np.arange(len(points.ids)), points.nameless_rows()) for points in tables]
    )
    anchored = xy.copy()
    anchors_of: dict[str, list[Array]] = defaultdict(list)
    for row in np.flatnonzero(is_named):
        anchors = anchors_of[names[row]]
        near = [anchor for anchor in anchors if np.hypot(*(anchor - xy[row])) <= _REVISIT_DISTANCE]
        if near:
            anchored[row] = near[0]
        else:
            anchors.append(xy[row])
    return place_numbers(anchored)


def shared_places(xy: Array) -> Array:
    """For each point, the number of the place that it shares with others, or −1."""
    place_number = place_numbers(xy)
    is_shared = np.bincount(place_number)[place_number] > 1
    return np.where(is_shared, place_number, -1)


def repeated_places(points: PointTable) -> Array:
    """For each row, a number for the place that it shares with other rows, or −1.

    Rows share a place by their coordinates. If none do, rows share one by having the same name and
    lying near their common centre.
    """
    is_in_degrees = points.crs is not None and points.crs.is_geographic
    metres_per_unit = _METRES_PER_DEGREE if is_in_degrees else 1
    xy = points.xy * metres_per_unit
    by_coordinates = shared_places(xy)
    if (by_coordinates >= 0).any():
        return by_coordinates
    _, name_number, uses = np.unique(points.ids, return_inverse=True, return_counts=True)
    centres = np.column_stack([np.bincount(name_number, axis) / uses for axis in xy.T])
    is_near = np.hypot(*(xy - centres[name_number]).T) <= _REVISIT_DISTANCE
    return np.where((uses[name_number] > 1) & is_near, name_number, -1)
