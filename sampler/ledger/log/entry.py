"""One row of the field log."""

import hashlib
import json
import secrets
from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import datetime

from sampler.errors import InputError
from sampler.text import fold, suggest

STATUSES = ("collected", "inaccessible", "pending")
WORST_ACCURACY = 30  # metres: a rougher fix is kept, but not taken as the sample's position
PHOTO = "Photo"  # the key in `answers` of the one picture that any visit may have


def _now() -> str:
    return datetime.now().astimezone().isoformat(timespec="seconds")


@dataclass(frozen=True, kw_only=True)
class Entry:
    """A visit to a site; or, with `replaces`, the creation of a substitute at `lon` and `lat`.

    `run` is the fingerprint of the design, and `entry` the row's own id. Both start with letters,
    so that no spreadsheet takes them for numbers. `had_seen` has the ids of the site's rows that
    the writer knew of and overrules; it is None if the row does not say.

    A sample `is_as_planned` if the GPS fix is not known to be where it was dug, as when its
    collector had moved on, or placed the point by hand. `accuracy` is in metres, and `bag` is a
    scanned label. `line` is the row's number in its file.
    """

    time: str = field(default_factory=_now)
    site_id: str
    status: str
    lon: float | None = None
    lat: float | None = None
    replaces: str = ""
    note: str = ""
    run: str = ""
    entry: str = field(default_factory=lambda: f"id-{secrets.token_hex(6)}")
    had_seen: tuple[str, ...] | None = None
    collector: str = ""
    accuracy: float | None = None
    is_as_planned: bool = False
    bag: str = ""
    answers: Mapping[str, str] = field(default_factory=dict)
    line: int = field(default=0, compare=False)

    @property
    def lonlat(self) -> tuple[float, float] | None:
        """The position, if the row has one."""
        return None if self.lon is None or self.lat is None else (self.lon, self.lat)

    @property
    def is_rough(self) -> bool:
        """Whether the row's GPS fix is too inaccurate to locate a sample."""
        return self.lonlat is not None and (self.accuracy or 0) > WORST_ACCURACY

    @property
    def has_a_good_fix(self) -> bool:
        """Whether the row has a GPS fix that can be used as the site's position."""
        return self.lonlat is not None and not (self.is_as_planned or self.is_rough)

    @property
    def dug_at(self) -> tuple[float, float] | None:
        """The longitude and latitude of the sample, if this row measured them."""
        is_a_sample = self.status == "collected" and not self.replaces
        return self.lonlat if is_a_sample and self.has_a_good_fix else None


def digest(*content: object, digits: int = 12) -> str:
    """A hash of the content in hexadecimal digits, for ids that are the same on every computer."""
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()[:digits]


def known_status(word: str) -> str:
    """The status that a word names, ignoring case. Raises `InputError` if there is none."""
    if fold(word) not in STATUSES:
        raise InputError(f'there is no status "{word}"; {suggest(word, STATUSES)}')
    return fold(word)
