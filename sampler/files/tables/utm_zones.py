"""Tables whose rows each give their own UTM zone."""

import re

import numpy as np
from pyproj import CRS
from pyproj.crs import ProjectedCRS
from pyproj.crs.coordinate_operation import UTMConversion

from sampler.core.arrays import Array
from sampler.files.coordinates.crs import WGS84, reproject
from sampler.files.tables.table import TextTable, bare

_HEADING = re.compile(r"(utm)?(zone|zona|fuso|fuseau|huso)(number|no|nr|utm)?|带号|utm")
# A number from 1 to 60, as in "33", "33.0", "UTM 33N" or "zone 05".
_ZONE = re.compile(r"(?i)(?:utm|zone|\s)*0?([1-9]|[1-5][0-9]|60)(?:\.0)?\s*[c-x]?")


def zone_column(table: TextTable) -> tuple[int, Array] | None:
    """A column that could hold UTM zones, and each row's zone. They may be management zones."""
    for column, heading in enumerate(table.header):
        if _HEADING.fullmatch(bare(heading)):
            matches = [_ZONE.fullmatch(text) for text in table.texts(column)]
            zones = [int(match[1]) for match in matches if match]
            if len(zones) == len(matches):
                return column, np.array(zones)
    return None


def zone_of(crs: CRS) -> int | None:
    """The number of a UTM CRS's zone, without its N or S; None for any other CRS."""
    return int(crs.utm_zone[:-1]) if crs.utm_zone else None


def from_their_zones(xy: Array, zones: Array, crs: CRS, is_south: bool) -> Array:
    """Eastings and northings (n, 2), each in its own of the `zones` (n,), brought into `crs`.

    They have the datum of `crs` if that is UTM too, and else WGS 84.
    """
    datum = crs.geodetic_crs if crs.utm_zone else WGS84
    hemisphere = "S" if is_south else "N"
    moved = xy.copy()
    for zone in set(zones.tolist()) - {zone_of(crs)}:
        source = ProjectedCRS(UTMConversion(zone, hemisphere), geodetic_crs=datum)
        is_in_zone = zones == zone
        moved[is_in_zone] = reproject(xy[is_in_zone], CRS(source.to_wkt()), crs)
    return moved
