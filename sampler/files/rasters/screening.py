"""Spots undeclared no-data codes and undeclared classes, before resampling smears them.

A code is found from the data: it is the lowest or highest value, it repeats, and it lies far from
the rest, which means farther than their range. In a raster, a repeated extreme value is also
flagged if it differs from the cells that border it far more than other neighbours differ. The
best-known codes are refused even if they occur once.
"""

from collections import Counter
from itertools import product

import numpy as np

from sampler.core.arrays import Array, distinct
from sampler.core.covariates.variables import Kind
from sampler.errors import InputError
from sampler.files.rasters.smears import Smear, find_smear
from sampler.files.rasters.suspects import NEGATIVE_CODES_FROM, Suspect, looks_made_up
from sampler.notices import Notice
from sampler.spec.inputs import NoData
from sampler.text import count, listing

# The best-known codes. The second kind may be real, so it must lie well apart from the rest.
_USUAL_CODES = (-9999, -99999, -999999, -32768, -32767, -2147483648, -2147483647)
_CODES_IF_APART = (-999, -9999.9, -999.9, -99, 255, 999, 9999, 32767, 65535, 99999)
_TYPE_MAXIMA = (255, 32767, 65535, 2147483647, 4294967295)
_HUGE = 1e30  # no measurement is larger

_FEW_CLASSES = 20
_ENDS_KEPT = 7  # distinct values at each end: a satellite product may have several codes
_MOST_IN_A_COLUMN = 2  # codes at each end of a table's column
_VARIED = 7  # distinct values, below which a gap means nothing
_GLANCE_VALUES = 2000  # at most this many of a strip are sorted, to see where its ends begin
_PAIRS_PER_STRIP = 50_000  # of neighbouring cells, roughly, in each direction

# The fewest pairs of neighbours that can show a sharp edge: with a code in them, and without.
_FEWEST_PAIRS_AT_CODE = 8
_FEWEST_OTHER_PAIRS = 50

_FULL_TURN_IN_RADIANS = 6.3  # rounded up
_FEWEST_DIRECTIONS = 30  # fewer could all lie near north by chance


def declared_missing(values: Array, nodata: NoData | None) -> Array:
    """Which stored values the spec's `nodata` names."""
    is_missing = np.zeros(values.shape, bool)
    if nodata is None or nodata == "none":
        return is_missing
    for code in np.array(nodata, dtype=float, ndmin=1):
        if abs(code) > _HUGE:  # -3.4e38 stands for any of the values that programs write for it
            tolerance = 1e-2
        elif values.dtype == np.float32:  # the code was rounded when it was stored
            tolerance = 1e-7
        else:
            tolerance = 0
        is_missing |= np.abs(values - code) <= tolerance * abs(code)
    return is_missing


class ValueInspector:
    """Sees a layer's or a column's stored values, strip by strip, and then says what is odd.

    `name` is how messages refer to them. With `nodata: none`, no value is taken for a code.
    """

    def __init__(self, name: str, kind: Kind, nodata: NoData | None = None) -> None:
        self.name = name
        self.kind = kind
        self._is_trusted = nodata == "none"
        self._values_seen = 0
        # How often each of the lowest and highest values of the strips occurs.
        self._end_counts: Counter[float] = Counter()
        # The distinct values, all of them only while they are few.
        self._distinct: set[float] = set()
        # Arrays (2, pairs) of the values of neighbouring cells that differ. A column has none.
        self._neighbours: list[Array] = []
        self._smears: list[Smear] = []

    def see(self, values: Array) -> None:
        """Take in more values, as a flat array. All of them must be finite."""
        if not values.size:
            return
        self._values_seen += values.size
        glance = np.unique(values[:: 1 + values.size // _GLANCE_VALUES])
        self._end_counts.update(_count_ends(values, glance))
        self._distinct.update(glance[: _FEW_CLASSES + 1].tolist())
        if len(self._distinct) <= _FEW_CLASSES:  # otherwise the subsample has settled it
            self._distinct.update(distinct(values)[: _FEW_CLASSES + 1].tolist())

    def see_neighbours(self, block: Array, valid: Array) -> None:
        """Take in how the `valid` cells of a block (rows, cols) differ from those beside them."""
        if self.kind == "continuous" and (smear := find_smear(block, valid)):
            self._smears.append(smear)
        stride = 1 + block.size // _PAIRS_PER_STRIP
        left_and_right = np.s_[::stride, :-1], np.s_[::stride, 1:]
        upper_and_lower = np.s_[:-1:stride], np.s_[1::stride]
        for first, second in (left_and_right, upper_and_lower):
            differs = valid[first] & valid[second] & (block[first] != block[second])
            pairs = np.array([block[first][differs], block[second][differs]], float)
            self._neighbours.append(pairs)

    @property
    def looks_categorical(self) -> bool:
        """Whether there are only a few different values, and all are whole."""
        are_few = 1 < len(self._distinct) <= _FEW_CLASSES
        return are_few and all(value % 1 == 0 for value in self._distinct)

    def raise_on_known_code(self) -> None:
        """Refuse −9999 and its like, as the lowest or the highest value."""
        if self._is_trusted or not self._end_counts:
            return
        ends = sorted(self._end_counts)
        for value in (ends[0], ends[-1]):
            others = [other for other in ends if other != value]
            if self._is_known_code(value, others):
                raise InputError(
                    f"{self.name} holds {value:.7g}, which likely stands for no data; "
                    f"add `nodata: {value:.10g}` to this layer"
                )

    def _is_known_code(self, value: float, others: list[float]) -> bool:
        """Whether `value` is a well-known code, and far enough from the sorted `others`."""
        if abs(value) > _HUGE:
            return True
        if round(value, 2) not in _USUAL_CODES + _CODES_IF_APART:
            return False
        if not others or self.kind == "categorical":
            return value in _USUAL_CODES
        gap = min(abs(value - others[0]), abs(value - others[-1]))
        if value in _USUAL_CODES:
            is_smeared = any(smear.fill == value for smear in self._smears)
            return gap > 0.1 * abs(value) or is_smeared
        spread = others[-1] - others[0]
        return spread > 0 and gap > 2 * spread

    def suspect(self) -> Suspect | None:
        """The largest set of values that the data show to be codes; else any blended code."""
        if self._is_trusted:
            return None
        ends = sorted(self._end_counts)
        most_at_an_end = _ENDS_KEPT - 1 if self._neighbours else _MOST_IN_A_COLUMN
        suspects = []
        for below, above in product(range(most_at_an_end + 1), repeat=2):
            if 0 < below + above <= len(ends) - 2:  # two values must be left, to give a range
                candidate = self._setting_apart(ends, below, above)
                if self._is_code(candidate):
                    suspects.append(candidate)
        if not suspects:
            return self._blended()
        return max(suspects, key=lambda suspect: len(suspect.codes))

    def _blended(self) -> Suspect | None:
        """One suspect for the smears of all the strips, with their farthest extreme as its code."""
        if not self._smears:
            return None
        low = min(smear.low for smear in self._smears)
        high = max(smear.high for smear in self._smears)
        extreme = max((smear.extreme for smear in self._smears), key=lambda value: abs(value - low))
        distance = max(low - extreme, extreme - high) / (high - low)
        cells = sum(smear.cells for smear in self._smears)
        return Suspect(
            codes=[extreme], occurrences=cells, low=low, high=high, distance=distance, blended=cells
        )

    def _setting_apart(self, ends: list[float], below: int, above: int) -> Suspect:
        """A suspect made of the lowest `below` and the highest `above` of the sorted `ends`."""
        low = ends[below]
        high = ends[-1 - above]
        codes = ends[:below] + ends[len(ends) - above :]
        gap = min(max(low - code, code - high) for code in codes)
        occurrences = sum(self._end_counts[code] for code in codes)
        return Suspect(
            codes=codes, occurrences=occurrences, low=low, high=high, distance=gap / (high - low)
        )

    def _is_code(self, candidate: Suspect) -> bool:
        """Whether these values are worth a warning. Plausible ones must lie farther off."""
        codes = candidate.codes
        if self.kind == "categorical":  # any number may be a class, but these seldom are
            are_odd = all(code <= NEGATIVE_CODES_FROM or code in _TYPE_MAXIMA for code in codes)
            return are_odd and candidate.distance > 2
        if candidate.is_certain:
            return True
        if codes == [100] and 0 <= candidate.low < 100:  # a percentage at its maximum
            return False
        other_values = len(self._distinct) - len(codes)
        are_the_only_negatives = max(codes) < 0 < candidate.low and other_values > 2
        if candidate.is_made_up and are_the_only_negatives and candidate.distance > 0.5:
            return True
        if other_values + 1 < _VARIED:  # the codes count as one value
            return False
        if not self._all_repeat(candidate):
            least_distance = 1 if codes == [0] else 10
            return candidate.is_made_up and candidate.distance > least_distance
        if not any(map(looks_made_up, codes)):  # a lake repeats one real height too
            return candidate.distance > 5
        return candidate.distance > 1 or self._ends_in_a_cliff(candidate)

    def _all_repeat(self, candidate: Suspect) -> bool:
        """Whether each code occurs often: twice is enough for one that looks made up."""
        # Where every value repeats, as after resampling, a code must repeat more than they do.
        usual_count = max(self._end_counts[candidate.low], self._end_counts[candidate.high])
        for code in candidate.codes:
            most_by_chance = 1 if looks_made_up(code) else 2 * usual_count
            if self._end_counts[code] <= most_by_chance:
                return False
        return True

    def _ends_in_a_cliff(self, candidate: Suspect) -> bool:
        """Whether the candidate differs sharply from the cells that border it.

        That tells a fill of 0 round a plateau from real zeros that the values rise from gradually.
        """
        if not self._neighbours or not candidate.is_made_up:
            return False
        pairs = np.hstack(self._neighbours)
        steps = np.abs(pairs[0] - pairs[1])
        is_at_code = np.isin(pairs, candidate.codes).any(axis=0)
        steps_at_code = steps[is_at_code]
        other_steps = steps[~is_at_code]
        if len(steps_at_code) < _FEWEST_PAIRS_AT_CODE or len(other_steps) < _FEWEST_OTHER_PAIRS:
            return False
        large_step = np.percentile(other_steps, 95)
        gap = candidate.distance * (candidate.high - candidate.low)
        return bool(gap > 2 * large_step and np.median(steps_at_code) > 5 * large_step)

    def doubt_about_directions(self) -> Notice | None:
        """A notice if a circular layer seems to hold a code for flat ground, or radians."""
        ends = sorted(self._end_counts)
        if self.kind != "circular" or self._is_trusted or len(ends) < 3:
            return None
        if flat_codes := self._flat_codes(ends):
            cells = sum(self._end_counts[code] for code in flat_codes)
            codes = listing(f"{code:g}" for code in flat_codes)
            first = flat_codes[0]
            return Notice(
                "flat-code-as-direction",
                f"{self.name} holds {codes} ({count(cells, 'time')}), which likely means flat "
                f"ground, but is read as the direction {first % 360:g}°.",
                advice=f"Flat is not north: add `nodata: {first:g}` to leave that ground out of "
                "the area, or leave this covariate out of the design.",
            )
        largest = max(-ends[0], ends[-1])
        if self._values_seen >= _FEWEST_DIRECTIONS and largest < _FULL_TURN_IN_RADIANS:
            return Notice(
                "directions-possibly-radians",
                f"{self.name} holds no direction above 6.3, so it may be in radians; it is read "
                "as degrees.",
                advice="If it is in radians, multiply it by 57.3.",
            )
        return None

    def _flat_codes(self, ends: list[float]) -> list[float]:
        """The only value below 0°, and the only one above 360°, each if it repeats."""
        codes = []
        if ends[0] < 0 <= ends[1] and self._end_counts[ends[0]] > 1:
            codes.append(ends[0])
        if ends[-2] <= 360 < ends[-1] and self._end_counts[ends[-1]] > 1:
            codes.append(ends[-1])
        return codes


def _count_ends(values: Array, glance: Array) -> dict[float, int]:
    """How often each of the few lowest and few highest values occurs.

    `glance` is some of the distinct values, sorted. What lies between its ends need not be sorted.
    """
    top_of_low_end = glance[:_ENDS_KEPT][-1]
    bottom_of_high_end = glance[-_ENDS_KEPT:][0]
    if values.dtype in (np.uint8, np.uint16):  # counting all is quicker than sorting some
        all_counts = np.bincount(values)
        ends = np.flatnonzero(all_counts)
        ends = ends[(ends <= top_of_low_end) | (ends >= bottom_of_high_end)]
        counts = all_counts[ends]
    else:
        is_extreme = (values <= top_of_low_end) | (values >= bottom_of_high_end)
        ends, counts = np.unique(values[is_extreme], return_counts=True)
    ranks = np.arange(len(ends))
    is_kept = (ranks < _ENDS_KEPT) | (ranks >= len(ends) - _ENDS_KEPT)
    return dict(zip(ends[is_kept].tolist(), counts[is_kept].tolist(), strict=True))
