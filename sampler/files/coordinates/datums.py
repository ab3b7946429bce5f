"""Warns if a datum's transformation to WGS 84, and so to GPS positions, is inaccurate."""

from contextlib import suppress
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from pyproj import CRS, Transformer
from pyproj.exceptions import ProjError

from sampler.core.arrays import Array
from sampler.files.coordinates.crs import WGS84, crs_label, has_named_datum, reproject, same_crs
from sampler.measures import exact_length
from sampler.messages import given, pass_on
from sampler.notices import Notice

_HARMLESS_ERROR = 5  # metres: about what a handheld GPS is off anyway
_GRS80_RADIUS = 6378137  # metres; that of WGS 84 too
_WGS84_INVERSE_FLATTENING = 298.257223563  # GRS 80's is 298.257222101
_SAME_FLATTENING = 3e-7  # well under the difference between those two


class _Doubt(NamedTuple):
    """What is wrong with a datum. `problem` is worded to follow "whose datum"."""

    code: str
    problem: str
    advice: str = "Check one position against a landmark."


def warn_of_datum(name: str, crs: CRS, xy: Array, key: str = "") -> None:
    """Warn of how far off the input `name` may lie, if its datum shift at `xy` is not exact.

    The CRS is the notice's subject. Only the first input in each CRS gets a notice, unless the
    datum has no name: two such datums may differ although their labels are the same.
    """
    if crs.geodetic_crs is None or same_crs(crs.geodetic_crs, WGS84):
        return
    lon, lat = reproject(np.median(xy, axis=0), crs, WGS84)[0]
    if not (abs(lon) <= 360 and abs(lat) <= 90):  # the wrong CRS, which is reported elsewhere
        return
    doubt = _doubt(crs, round(lon, 2), round(lat, 2))
    if doubt is None:
        return
    label = crs_label(crs)
    subject = label[0].upper() + label[1:]
    if has_named_datum(crs) and any(subject in notice.subject for notice in given(doubt.code)):
        return
    text = f"{name} is in this coordinate system, whose datum {doubt.problem}"
    pass_on(Notice(doubt.code, text, advice=doubt.advice, key=key, subject=(subject,)))


@lru_cache(maxsize=64)
def _doubt(crs: CRS, lon: float, lat: float) -> _Doubt | None:
    """What is wrong with the datum at this place, or None if its shift is accurate enough."""
    transformer = Transformer.from_crs(WGS84, crs, always_xy=True)
    transformer.transform(lon, lat)  # PROJ picks an operation only when it sees a point
    with suppress(ProjError):
        transformer = transformer.get_last_used_operation()
    has_known_shift = "ballpark" not in transformer.description.lower()
    if has_known_shift:
        if transformer.accuracy <= _HARMLESS_ERROR:
            return None
        return _Doubt(
            "datum-shift-rough",
            "has only a rough shift to WGS 84 here, so GPS positions may be off by about "
            f"{exact_length(round(transformer.accuracy))}.",
        )
    if _is_geocentric(crs):
        return None
    if has_named_datum(crs):
        return _Doubt(
            "datum-shift-unknown",
            "has no known shift to WGS 84 here, so GPS positions may be off by 100 m, or several "
            "times that.",
        )
    return _Doubt(
        "datum-unknown",
        "is unknown, and has no known shift to WGS 84. GPS positions may be off by several "
        "hundred metres (for the Greek Grid, for example, the error is 325 m).",
        "Give the file's `crs` as an EPSG code, and check one position against a landmark.",
    )


def _is_geocentric(crs: CRS) -> bool:
    """Whether a datum with no recorded shift agrees with WGS 84 to a metre or two.

    That holds for the named datums on GRS 80 (those that differ have a recorded shift), for any on
    the ellipsoid of WGS 84 itself, and for the spheres of satellite and climate grids.
    """
    ellipsoid = crs.ellipsoid
    if ellipsoid is None:
        return False
    if not ellipsoid.inverse_flattening:  # a sphere
        return True
    if abs(ellipsoid.semi_major_metre - _GRS80_RADIUS) > 0.5:
        return False
    is_wgs84 = abs(ellipsoid.inverse_flattening - _WGS84_INVERSE_FLATTENING) < _SAME_FLATTENING
    return has_named_datum(crs) or is_wgs84
