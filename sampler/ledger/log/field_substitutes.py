"""Names and log rows for substitutes that were chosen in the field, outside this log."""

from contextlib import suppress
from typing import TYPE_CHECKING

from sampler.errors import InputError
from sampler.ledger.log.entry import Entry, digest
from sampler.ledger.names import SiteName, kit_name, substitute_name

if TYPE_CHECKING:
    from sampler.ledger.progress import Progress


def field_substitute(progress: "Progress", name: str) -> tuple[str, str] | None:
    """The proper spelling of a name such as S007-K1, and the site it replaces; else None."""
    parts = SiteName.of(name)
    if parts.stand_in != "kit" or name in progress.run.sites.ids or progress.run.is_zonal:
        return None
    with suppress(InputError):
        lost = progress.run.sites.ids[progress.find(parts.designed).row]
        return kit_name(lost, parts.rank), lost
    return None


def substitute_spelling(progress: "Progress", name: str) -> str | None:
    """The proper spelling of a substitute's name, such as S007-1 for `7-1`; else None."""
    if names := field_substitute(progress, name):
        return names[0]
    parts = SiteName.of(name)
    if parts.stand_in != "substitute" or progress.run.is_zonal:
        return None
    with suppress(InputError):
        return progress.find(name).id
    with suppress(InputError):
        return substitute_name(
            progress.run.sites.ids[progress.find(parts.designed).row], parts.rank
        )
    return None


def making_of(name: str, lonlat: tuple[float, float], replaces: str) -> Entry:
    """The log row that creates a substitute. It is identical on every computer that makes it."""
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
