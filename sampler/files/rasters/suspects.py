"""Values that may be codes for no data: how sure that is, and how to say it."""

import re
from dataclasses import dataclass

import numpy as np

from sampler.notices import Notice
from sampler.text import count

# A sure code lies at or beyond these; nearer to zero, a round number may well be a measurement.
NEGATIVE_CODES_FROM = -99
_POSITIVE_CODES_FROM = 255


@dataclass(frozen=True)
class Suspect:
    """Values that may be codes for no data. The others lie from `low` to `high`.

    `distance` is the gap between the two, in ranges of the others. With `blended` cells, the gap
    is filled by what resampling has made of the code.
    """

    codes: list[float]
    occurrences: int
    low: float
    high: float
    distance: float
    blended: int = 0

    @property
    def is_made_up(self) -> bool:
        """Whether every code is a number that a person or a file format would pick."""
        return all(map(looks_made_up, self.codes))

    @property
    def is_certain(self) -> bool:
        """Whether the values are too odd to be measurements. A zero could always be real."""
        if self.blended:
            return self.distance > 20
        if self.occurrences < 2 or not self.is_made_up:
            return False
        if min(self.codes) <= NEGATIVE_CODES_FROM:
            return self.distance > 2
        # A lab rounds its highest results too, but seldom to the same number.
        has_repeats = self.occurrences > len(self.codes)
        return has_repeats and max(self.codes) >= _POSITIVE_CODES_FROM and self.distance > 10

    def wording(self, place: str, key: str = "nodata") -> str:
        """An error message: what was found in `place`, and how to settle it with `key`."""
        if self.blended:
            return f"{self._finding(place)}. {self._remedy(key)}"
        return f"{self._finding(place)}; add {self._settings(key)}"

    def notice(self, place: str, key: str = "nodata") -> Notice:
        """A caveat that the values found in `place` are used, with advice on the spec's `key`."""
        finding = self._finding(place)
        advice = f"{self._remedy(key)}."
        if self.blended:
            text = f"{finding}. They may be artefacts of resampling, but are treated as real."
            return Notice("no-data-code-blended", text, advice=advice)
        text = f"{finding}. Such values are treated as real."
        return Notice("no-data-code-suspected", text, advice=advice)

    @property
    def _typed_codes(self) -> str:
        return ", ".join(map(_as_typed, self.codes))

    def _finding(self, place: str) -> str:
        far = f"far from its other values ({self.low:.4g} to {self.high:.4g})"
        if self.blended:
            return (
                f"{place} has {count(self.blended, 'cell')} beside its missing data that run "
                f"towards {self._typed_codes}, {far}"
            )
        stands = "likely stands" if self.is_certain else "may stand"
        return (
            f"{place} holds {self._typed_codes} ({count(self.occurrences, 'time')}), {far}, "
            f"which {stands} for no data"
        )

    def _remedy(self, key: str) -> str:
        if self.blended:
            return (
                "It was likely resampled before its nodata was declared: declare that in the "
                "original and resample it again, or cut the rim off with `area.boundary`. Add "
                f"`{key}: none` if these values are real"
            )
        return f"Add {self._settings(key)}"

    def _settings(self, key: str) -> str:
        codes = self._typed_codes if len(self.codes) == 1 else f"[{self._typed_codes}]"
        return f"`{key}: {codes}`, or `{key}: none` if it is real"


def looks_made_up(value: float) -> bool:
    """Whether a person or a file format would pick this number: 0, −10000, 8888 or 65535.

    >>> [looks_made_up(value) for value in (-10000, 8888, 65535, -999.9, 4817, 12.5)]
    [True, True, True, True, False, False]
    """
    mantissa = f"{abs(value):.6e}".partition("e")[0]
    digits = mantissa.replace(".", "").rstrip("0")
    if re.fullmatch(r"(\d)\1{2,}", digits):  # one digit, three times or more
        return True
    is_round = len(digits) <= 2
    size = int(abs(value))
    # A power of two, or one less, is the limit of a type of integer.
    is_type_limit = any(near > 100 and near.bit_count() == 1 for near in (size, size + 1))
    return value % 1 == 0 and (is_round or is_type_limit)


def _as_typed(value: float) -> str:
    """A value as a user would type it: −0.4, although a raster holds −0.400000006."""
    # A larger value would overflow on its way to float32.
    is_float32 = abs(value) < 3e38 and float(np.float32(value)) == value
    is_short_integer = value % 1 == 0 and abs(value) < 1e10
    if is_float32 and not is_short_integer:
        return str(np.float32(value))
    return f"{value:.10g}"
