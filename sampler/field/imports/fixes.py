"""A visit's position, and whether it can be trusted as a measurement."""

import math
import re
from collections.abc import Mapping
from typing import NamedTuple

from sampler.ledger.log.accuracy import metres_in

_NO_FIX = (0, 0)
_MAY_HAVE_THOUSANDS = re.compile(r"(?<![0-9])[1-9][0-9]{0,2},[0-9]{3}(?![0-9])")
_NOT_TRUSTED = (
    "so the planned position is used. If the logged one is right, confirm it with `sampler mark "
    "SPEC SITE collected --at LON,LAT`."
)


class Fix(NamedTuple):
    """A position in degrees, and its accuracy in metres. A fix with a `doubt` is not used."""

    lon: float | None = None
    lat: float | None = None
    accuracy: float | None = None
    doubt: str = ""


def read_fix(found: Mapping[str, str], unit: str, is_from_an_app: bool) -> Fix:
    """Read the GPS fix from a form's own fields.

    ODK writes a point as "latitude longitude height accuracy". An app states an accuracy for every
    point from its GPS, and none or 0 for any other.
    """
    lat, lon, _, accuracy = [*found["point"].split(), "", "", "", ""][:4]
    texts = (found["lon"] or lon, found["lat"] or lat)
    if not any(texts):
        return Fix()
    try:
        longitude, latitude = (round(float(text.replace(",", ".")), 7) for text in texts)
    except ValueError:
        longitude = latitude = math.nan
    if (longitude, latitude) == _NO_FIX or not (abs(longitude) <= 180 and abs(latitude) <= 90):
        return Fix(doubt="its position is not valid in degrees, so the planned one is used.")
    stated = found["accuracy"] or accuracy
    unreadable = f'the accuracy "{stated}" cannot be read as a length, {_NOT_TRUSTED}'
    if _MAY_HAVE_THOUSANDS.search(stated) and "," not in texts[0]:
        return Fix(longitude, latitude, doubt=unreadable)
    try:
        metres = metres_in(stated, unit)
    except ValueError:
        return Fix(longitude, latitude, doubt=unreadable)
    if metres == 0 or (metres is None and is_from_an_app):
        by_hand = f"a point with no GPS accuracy counts as placed by hand, {_NOT_TRUSTED}"
        return Fix(longitude, latitude, doubt=by_hand)
    return Fix(longitude, latitude, metres)
