"""Brings a table of points into the working CRS, and says why any lie far from the area."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from pyproj import CRS

from sampler.core.arrays import Array
from sampler.errors import InputError
from sampler.files.coordinates.crs import WGS84, crs_label, reproject, warn_of_assumed_crs
from sampler.files.coordinates.datums import warn_of_datum
from sampler.files.frames import Bounds
from sampler.files.tables.points import PointTable, planar_pair
from sampler.files.tables.utm_zones import from_their_zones, zone_column, zone_of
from sampler.measures import length
from sampler.messages import warn
from sampler.text import listing

_LEAST_REACH = 500  # metres
_AGREEING = 10  # metres: two positions this near are the same
_FAR_AWAY = 1e15  # metres: stands for a point that cannot be transformed at all
_HALF_ROUND_THE_EARTH = 2e7  # metres
_SIGN_CHANGES = ([-1, 1], [1, -1], [-1, -1])
_UTM_ZONES = 60


@dataclass(frozen=True)
class _Surroundings:
    """The area's `bounds` in the working `crs`, and the ground round them where points may lie."""

    crs: CRS
    bounds: Bounds

    @property
    def reach(self) -> float:
        """How many metres outside the bounds a point may lie: half their diagonal, or more."""
        west, south, east, north = self.bounds
        return max(np.hypot(east - west, north - south) / 2, _LEAST_REACH)

    @property
    def is_south(self) -> bool:
        """Whether the middle of the area lies south of the equator."""
        west, south, east, north = self.bounds
        middle = np.array([west + east, south + north]) / 2
        _, lat = reproject(middle, self.crs, WGS84)[0]
        return lat < 0

    def metres_outside(self, xy: Array, read_as: CRS) -> Array:
        """How far each point (n, 2) lies from the bounds if it is in `read_as`; 0 inside them."""
        west, south, east, north = self.bounds
        moved = reproject(xy, read_as, self.crs)
        outside = np.maximum([west, south] - moved, moved - [east, north]).clip(0, _FAR_AWAY)
        return np.nan_to_num(np.hypot(*outside.T), nan=_FAR_AWAY)

    def is_far(self, xy: Array, read_as: CRS) -> Array:
        """Which points lie too far from the area, if their CRS is `read_as`."""
        return self.metres_outside(xy, read_as) > self.reach

    def holds_all(self, xy: Array, read_as: CRS) -> bool:
        """Whether every point is within reach if they are in `read_as`."""
        return not self.is_far(xy, read_as).any()


def place_points(points: PointTable, crs: CRS, bounds: Bounds, assumed: CRS) -> PointTable:
    """The points in the working CRS. Any far from `bounds` are an error that names a cause.

    A table that states no CRS is taken to be in the `assumed` one.
    """
    source = points.crs or assumed
    surroundings = _Surroundings(crs, bounds)

    def share_far(xy: Array) -> float:
        return float(np.mean(surroundings.is_far(xy, source)))

    points = in_one_zone(points, source, surroundings.is_south, misfit=share_far)
    far_rows = np.flatnonzero(surroundings.is_far(points.xy, source))
    if len(far_rows):
        xy = points.xy[far_rows]
        are_all_far = len(far_rows) == len(points.xy)
        cause = _likely_cause(
            xy, surroundings, source=source, assumed=assumed, are_all_far=are_all_far
        )
        gap = surroundings.metres_outside(xy, source).min()
        how_far = length(gap) if gap < _HALF_ROUND_THE_EARTH else "far"
        raise InputError(f"{points.table.at(far_rows)}: {how_far} outside the area; {cause}")
    if points.crs is None:
        warn_of_assumed_crs(points.table.name, source)
    else:
        warn_of_datum(points.table.name, source, points.xy)
    placed = replace(points, xy=reproject(points.xy, source, crs), crs=crs)
    if source.is_geographic and (planar := planar_pair(points.table)) is not None:
        _warn_if_pairs_disagree(placed, planar, is_near=~surroundings.is_far(planar, crs))
    return placed


def _likely_cause(
    xy: Array, surroundings: _Surroundings, source: CRS, assumed: CRS, are_all_far: bool
) -> str:
    """Why the points `xy` lie far off when read in `source`, and what to do about it.

    Most causes are tested by undoing the mistake, and seeing whether the points then fit.
    """
    swapped = xy[:, ::-1]
    if (xy == 0).any(axis=1).all():
        return "a 0 is what a GPS logs when it has lost its fix; fill these in, or delete the rows"
    if surroundings.holds_all(swapped, source):
        return "x and y (longitude and latitude) look swapped; swap them"
    fit_as_degrees = surroundings.holds_all(xy, WGS84) or surroundings.holds_all(swapped, WGS84)
    if not source.is_geographic and fit_as_degrees:
        return f"these look like degrees, not {crs_label(source)}; set `crs: EPSG:4326`"
    if any(surroundings.holds_all(xy * signs, source) for signs in _SIGN_CHANGES):
        return "a minus sign looks wrong; west and south are negative"
    if source.is_geographic and np.abs(xy).max() > 360:
        fitting = [own for own in (assumed, surroundings.crs) if surroundings.holds_all(xy, own)]
        hint = f", perhaps {crs_label(fitting[0])}" if fitting else ""
        return f"these are not degrees; set `crs` to theirs{hint}"
    if are_all_far:
        return f"they are read as {crs_label(source)}, which is likely wrong; set `crs` to theirs"
    if zone := _neighbouring_zone(xy, source, surroundings):
        return f"they would fit in UTM zone {zone}; add a column `Zone` that gives each row's"
    return "look for a typing error, or leave these rows out with `where`"


def _neighbouring_zone(xy: Array, source: CRS, surroundings: _Surroundings) -> int | None:
    """The UTM zone next to that of `source` in which the points would fit, if there is one."""
    home_zone = zone_of(source)
    if home_zone is None:
        return None
    zone_to_east = home_zone % _UTM_ZONES + 1
    zone_to_west = (home_zone - 2) % _UTM_ZONES + 1
    for zone in (zone_to_east, zone_to_west):
        moved = from_their_zones(xy, np.full(len(xy), zone), source, surroundings.is_south)
        if surroundings.holds_all(moved, source):
            return zone
    return None


def _warn_if_pairs_disagree(placed: PointTable, planar: Array, is_near: Array) -> None:
    """Compare the positions from degrees with the table's x and y, where those are near the area.

    A spreadsheet may round degrees to two decimals, which is a kilometre.
    """
    gaps = np.where(is_near, np.hypot(*(planar - placed.xy).T), 0)
    rows = np.flatnonzero(gaps > _AGREEING)
    if rows.size:
        assert placed.crs is not None
        warn(
            "coordinate-pairs-disagree",
            f"{placed.table.at(rows)}: longitude and latitude, which are used, are up to "
            f"{length(gaps.max())} from x and y.",
            "If they were rounded, use x and y by giving this table the `crs` "
            f"{crs_label(placed.crs)}.",
        )


def in_one_zone(
    points: PointTable, crs: CRS, is_south: bool, misfit: Callable[[Array], float]
) -> PointTable:
    """The points with each row moved from its own UTM zone into `crs`, if a column gives zones.

    A column called Zone may hold management zones instead, so it counts only if it lowers the
    `misfit` of the coordinates, or leaves that at 0 while naming zones next to that of `crs`.
    """
    if crs.is_geographic:
        return points
    column_and_zones = zone_column(points.table)
    if column_and_zones is None:
        return points
    column, zones = column_and_zones
    home_zone = zone_of(crs)
    if (zones == home_zone).all():
        return points
    moved = from_their_zones(points.xy, zones, crs, is_south)
    are_adjacent = home_zone is not None and np.abs(zones - home_zone).max() <= 1
    before = misfit(points.xy)
    after = misfit(moved)
    are_utm_zones = after < before or (after == before == 0 and are_adjacent)
    if not are_utm_zones:
        return points
    rows = np.flatnonzero(zones != home_zone)
    other_zones = listing(np.unique(zones[rows]))
    heading = points.table.header[column]
    warn(
        "other-utm-zone",
        f'{points.table.at(rows)}: read in UTM zone {other_zones}, as column "{heading}" says.',
    )
    return replace(points, xy=moved)
