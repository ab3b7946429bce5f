"""Coordinate reference systems. Coordinates are always (x, y) or (lon, lat), whatever the CRS."""

import re
from contextlib import suppress
from functools import lru_cache
from typing import Any

import numpy as np
from pyproj import CRS, Geod, Transformer
from pyproj.exceptions import ProjError

from sampler.core.arrays import Array
from sampler.errors import InputError
from sampler.messages import warn

WGS84 = CRS.from_epsg(4326)
GEOD = Geod(ellps="WGS84")

# Relative errors in distance: the largest that gets no warning, and the largest for area.crs.
_TRUE_SCALE = 0.005
_USABLE_SCALE = 0.02
_NAMELESS_DATUM = re.compile(
    r"d?(unknown|unnamed|undefined|notspecified|userdefined|custom|grs(19)?80)"
)
_NAMELESS_CRS = re.compile(r"(?i)\s*(unknown|unnamed|undefined|$)")
_POINTS_ALONG_AN_EDGE = 41  # of a box, whose edges bend in another CRS
# The EPSG code of a UTM zone on WGS 84 is one of these plus the zone's number.
_UTM_NORTH = 32600
_UTM_SOUTH = 32700


def has_named_datum(crs: CRS) -> bool:
    """Whether the CRS names a datum, and not just an ellipsoid under a placeholder name."""
    if crs.datum is None:
        return False
    bare_name = re.sub(r"[\W_]", "", crs.datum.name.lower())
    return not _NAMELESS_DATUM.match(bare_name)


def epsg_code(crs: CRS) -> int | None:
    """The code of a CRS, if it has one and its datum is named.

    PROJ would match an unknown datum by its ellipsoid alone, and so invent a datum shift.
    """
    if not has_named_datum(crs):
        return None
    code = crs.to_epsg()
    if code is None and crs.is_projected and not crs.is_bound:  # a .prj file lacks the axis order
        with suppress(ProjError, TypeError):
            code = CRS(crs.to_wkt("WKT1_ESRI")).to_epsg()
    return code


def crs_text(crs: CRS) -> str:
    """The CRS as `run.json` stores it: the EPSG code, or else the whole definition as WKT."""
    code = epsg_code(crs)
    return f"EPSG:{code}" if code else crs.to_wkt()


def parse_crs(value: Any) -> CRS | None:
    """The horizontal CRS, under its EPSG code if it has one. None if it is not tied to Earth."""
    try:
        crs = CRS.from_user_input(value)
        crs = crs.sub_crs_list[0] if crs.is_compound else crs.to_2d()
        if not (crs.is_projected or crs.is_geographic):
            return None
        if code := epsg_code(crs):
            crs = CRS.from_epsg(code)
        _transformer(crs, WGS84)  # raises if there is no way from it to WGS 84
    except (ProjError, UnicodeError):
        return None
    return crs


def stated_crs(text: str) -> CRS:
    """Parse a CRS that the user wrote in the spec. Raises `InputError` if it is not known."""
    if (crs := parse_crs(text)) is None:
        raise InputError(f'"{text[:80]}" is not a known CRS; write a code such as EPSG:32650')
    return crs


def file_crs(name: str, in_file: Any, stated: str | None) -> CRS:
    """The CRS of the file `name`: what the spec has `stated`, else what is written `in_file`."""
    native = parse_crs(in_file) if in_file else None
    if stated is None:
        if native is None:
            raise InputError(
                f"{name} states no CRS; add one, as in {{path: {name}, crs: EPSG:32650}}"
            )
        return native
    crs = stated_crs(stated)
    if native is not None and not same_crs(native, crs):
        warn(
            "crs-overridden",
            f"{name} states {crs_label(native)}, but is read as {crs_label(crs)}.",
            "That is because the spec says so; remove the file's `crs` there if the file is right.",
        )
    return crs


def warn_of_assumed_crs(name: str, crs: CRS) -> None:
    """Warn that the table `name` states no CRS, and is read as being in `crs`."""
    warn(
        "crs-assumed",
        f"{name} states no coordinate system, and is taken to be in {crs_label(crs)}.",
        "If that is wrong, give it a `crs`.",
    )


def same_crs(one: CRS, other: CRS) -> bool:
    """Whether the two are equivalent, whatever the order of their axes."""
    return bool(one.equals(other, ignore_axis_order=True))


def crs_label(crs: CRS) -> str:
    """A CRS in a few words, for people."""
    if code := epsg_code(crs):
        return f"EPSG:{code} ({crs.name})"
    # A bound CRS is another CRS wrapped up with its datum shift.
    unbound = crs.source_crs if crs.is_bound and crs.source_crs else crs
    if not _NAMELESS_CRS.match(unbound.name):
        return unbound.name.replace("_", " ")[:80]
    projection = unbound.coordinate_operation
    kind = f"{projection.method_name} grid" if projection else "longitude and latitude"
    return f"an unnamed {kind} on {unbound.ellipsoid.name}" if unbound.ellipsoid else kind


@lru_cache(maxsize=64)
def _transformer(source: CRS, target: CRS) -> Transformer:
    return Transformer.from_crs(source, target, always_xy=True)


def reproject(xy: Array, source: CRS, target: CRS) -> Array:
    """Points (n, 2) in another CRS. One that cannot be transformed comes back infinite."""
    xy = np.asarray(xy, dtype=float).reshape(-1, 2)
    if same_crs(source, target) or not len(xy):
        return xy
    # A list, because pyproj takes an array of one element for a scalar.
    x, y = xy.T.tolist() if len(xy) == 1 else xy.T
    return np.column_stack(_transformer(source, target).transform(x, y))


def unwrapped(lonlat: Array) -> Array:
    """The points, with longitudes that run on past 180 if they lie on both sides of it."""
    straddles_180 = 340 < np.ptp(lonlat[:, 0]) <= 360
    if not straddles_180:
        return lonlat
    return np.column_stack([lonlat[:, 0] % 360, lonlat[:, 1]])


def reproject_bounds(bounds: Any, source: CRS, target: CRS) -> tuple[float, float, float, float]:
    """The bounding box of `bounds` in another CRS; NaN if it cannot be transformed."""
    if same_crs(source, target):
        return tuple(bounds)
    try:
        west, south, east, north = bounds
        return _transformer(source, target).transform_bounds(
            west, south, east, north, densify_pts=_POINTS_ALONG_AN_EDGE
        )
    except ProjError:
        return np.nan, np.nan, np.nan, np.nan


def ground_vectors(crs: CRS, at: Array, steps: Array) -> tuple[Array, Array]:
    """The true bearing in degrees, and the length in metres, of each small step from a point.

    `at` (2,) and `steps` (n, 2) are in the units of `crs`. Both results are (n,), and are those of
    geodesics on the WGS 84 ellipsoid.
    """
    lon, lat = reproject(np.vstack([at, at + steps]), crs, WGS84).T
    ones = np.ones(len(steps))
    bearing, _, metres = GEOD.inv(lon[0] * ones, lat[0] * ones, lon[1:], lat[1:])
    return bearing, metres


def scale_error(crs: CRS, lonlat: Array) -> float:
    """The largest |ground distance / map distance − 1| at these places (n, 2).

    It is infinite for a CRS that is not projected, or whose axes do not point east and north.
    """
    if not crs.is_projected:
        return np.inf
    step_length = 10
    steps = np.array([[10.0, 0], [0, 10], [6, 8]])  # along x, along y, and aslant
    worst = 0.0
    for at in reproject(lonlat, WGS84, crs):
        bearing, metres = ground_vectors(crs, at, steps)
        x_points_east = 45 < bearing[0] < 135
        y_points_north = abs(bearing[1]) < 45
        if not (x_points_east and y_points_north):
            return np.inf
        worst = max(worst, float(np.abs(metres / step_length - 1).max()))
    return worst


def utm_zone(lon: float, lat: float) -> CRS:
    """The UTM CRS, on WGS 84, of the zone and the hemisphere that hold this place."""
    zone = int((lon + 180) % 360 // 6) + 1
    return CRS.from_epsg((_UTM_NORTH if lat >= 0 else _UTM_SOUTH) + zone)


def working_crs(name: str, native: CRS, bounds: Any, stated: str | None) -> CRS:
    """A CRS whose units are metres on the ground over `bounds`, which are in `native`.

    It is the one `stated` in the spec, else `native` if that is true to scale, else the UTM zone.
    `name` is the file that the bounds come from.
    """
    lonlat = _middle_and_corners(name, native, bounds)
    local_utm = utm_zone(*lonlat[0])
    if stated is not None:
        crs = stated_crs(stated)
        if scale_error(crs, lonlat) > _USABLE_SCALE:
            raise InputError(
                f"{crs_label(crs)} does not measure true metres here; remove this key, or use "
                f"{crs_label(local_utm)}",
                "area.crs",
            )
    elif scale_error(native, lonlat) <= _TRUE_SCALE:
        crs = native
    else:
        crs = local_utm
    error = scale_error(crs, lonlat)
    if error > _TRUE_SCALE:
        amount = f"up to {100 * error:.1f} %" if np.isfinite(error) else "a lot"
        warn(
            "distances-distorted",
            f"Distances in {crs_label(crs)} are off by {amount} here.",
            "`area.crs` can name a better CRS.",
            key="area.crs",
        )
    return crs


def _middle_and_corners(name: str, crs: CRS, bounds: Any) -> Array:
    """The (lon, lat) of a box's middle and three corners. Refuses a box that cannot be in `crs`."""
    west, south, east, north = bounds
    if east < west:  # across the antimeridian
        east += 360
    middle = ((west + east) / 2, (south + north) / 2)
    lonlat = reproject(np.array([middle, (west, south), (east, north), (west, north)]), crs, WGS84)
    # The edge of a global grid may overshoot the globe's by half a degree.
    if not np.isfinite(lonlat).all() or (np.abs(lonlat) > [360.5, 90.5]).any():
        raise InputError(
            f"{name}: its coordinates do not fit {crs_label(crs)}; give its true `crs`"
        )
    looks_like_degrees = max(map(abs, bounds)) <= 180 and east - west < 5
    if crs.is_projected and looks_like_degrees:
        raise InputError(f"{name}: its coordinates look like degrees; give it `crs: EPSG:4326`")
    return lonlat
