"""Substitutes that were chosen in the field, and that the log first hears of with their visit."""

import re
from contextlib import suppress
from typing import TYPE_CHECKING

from sampler.errors import InputError
from sampler.field.log.entry import Entry, digest

if TYPE_CHECKING:
    from sampler.field.progress import Progress


def kit_name(site_id: str, number: int) -> str:
    """S007-K1, for the first of a kit's substitutes for S007."""
    return f"{site_id}-K{number}"


def field_substitute(progress: "Progress", name: str) -> tuple[str, str] | None:
    """For a name like a `kit_name`: its proper spelling, and the site that it stands in for."""
    parts = re.fullmatch(r"(?i)(.+)-K([0-9]{1,6})", name)
    if parts is None or name in progress.run.sites.ids or progress.run.is_zonal:
        return None
    with suppress(InputError):
        lost = progress.run.sites.ids[progress.find(parts[1]).row]
        return kit_name(lost, int(parts[2])), lost
    return None


def making_of(name: str, lonlat: tuple[float, float], replaces: str) -> Entry:
    """The row that makes a substitute. It is the same row wherever and however often it is made."""
    lon, lat = (round(degrees, 7) for degrees in lonlat)
    return Entry(
        time="",
        site_id=name,
        status="pending",
        lon=lon,
        lat=lat,
        replaces=replaces,
        entry=f"id-{digest(name, lon, lat)}",
        had_seen=(),
    )
