"""For `check`: whether the sites will fit under `design.min_distance`.

No formula says exactly how many sites a method can place, so a design is refused only on proof. On
a small grid the proof is a trial of the design itself, with the spec's seed. On a large grid it is
a geometric upper bound on any packing. Where the room is tight but nothing is proved, it warns.
"""

import math
from bisect import bisect_left
from collections.abc import Iterator
from contextlib import suppress
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import shapely

from sampler.campaign.planning.strategy import survey_to_design_on
from sampler.core.arrays import Array, blocks, stream
from sampler.core.compute.parallel import repeatable
from sampler.core.search.spacing import SLACK, nearest_distance, pack, spaced
from sampler.designs import strategy_for
from sampler.designs.common.constraints import Constraints
from sampler.designs.common.designing import (
    design_sites,
    for_the_whole_area,
    options_for_each_field,
)
from sampler.designs.common.judgement import allowing_for, judgement_sites
from sampler.designs.common.strategy import Design, Strategy
from sampler.errors import Fault, InputError, UnmetError
from sampler.measures import exact_length, shown
from sampler.messages import advise, muted, step
from sampler.spec.model import Spec
from sampler.survey.fields import field_survey, with_neighbours
from sampler.survey.model import Survey
from sampler.text import count, listing

_KEY = "design.min_distance"
_NO_SITES = np.empty((0, 2))
_MOST_CELLS_FOR_A_TRIAL = 250_000
_PLACES_PER_SITE = 200  # that are sampled from the grid, to estimate the room
_FEWEST_PLACES = 5_000
_MOST_PLACES = 200_000
_CELLS_AT_ONCE = 1 << 20
# The room is ample if a random draw can place this many times the sites that are wanted.
_AMPLE = 1.25
_SHORTER_BY = 0.9 ** np.arange(1, 90)  # the distances to suggest, as shares of the spec's
_DISTANCES_TRIED = (0, 3, 7, 13, 21, 34)  # of those that leave ample room, longest first
# A method that decides on its own number of sites is tried if there is no room for this many.
_FEW_SITES = 25


def check_min_distance(spec: Spec, strategy: Strategy[Any], survey: Survey) -> None:
    """Raise `UnmetError` if `run` is certain to run out of room, and warn if it may.

    The design must already have passed `check_design`.
    """
    distance = strategy.options.min_distance
    if not distance or not strategy.is_by_field:  # sites from a file have been checked one by one
        return
    step("Checking min_distance")
    with muted():
        room = _Room(spec, strategy, survey, distance)
        is_ample = room.is_ample_at(distance)
        try:
            design = room.prove(is_ample)
        except UnmetError as error:
            raise room.with_a_suggestion(error) from None
        if is_ample and not (design and design.is_packed):
            return
        code, text = room.warning(design)
    advise(code, text, _KEY)


def with_a_distance_that_fits(
    error: UnmetError, spec: Spec, strategy: Strategy[Any], survey: Survey
) -> UnmetError:
    """A refusal of `check_design`, with a distance to use if the existing samples caused it."""
    if not (strategy.options.min_distance and strategy.is_by_field):
        return error
    with muted(), suppress(UnmetError):
        room = _Room(spec, strategy, survey, counted_at=0)
        if room.sites and not room.is_ample_at(strategy.options.min_distance):
            return room.with_a_suggestion(error)
    return error


class _Part(NamedTuple):
    """The whole area or one field, with the number of `sites` that it must hold.

    `xy` is an even sample of the cells that can take a site, in random order.
    """

    name: str
    survey: Survey
    sites: int
    xy: Array

    @classmethod
    def of(cls, name: str, survey: Survey, sites: int) -> "_Part":
        rng = np.random.default_rng(0)
        most = min(max(_PLACES_PER_SITE * sites, _FEWEST_PLACES), _MOST_PLACES)
        cells = survey.thin(most, rng, Constraints.of(survey, 0).cells)
        return cls(name, survey, sites, survey.xy(rng.permutation(cells)))

    def free_places(self, distance: float, other_sites: Array) -> Array:
        """The rows of `xy` that keep the distance from the samples and from other fields' sites."""
        neighbours = with_neighbours(self.survey, other_sites, distance).neighbours
        taken = np.vstack([self.survey.samples.xy, neighbours])
        return np.asarray(self.xy[nearest_distance(self.xy, taken) >= distance - SLACK])

    def packed_count(self, distance: float) -> int:
        """How many of its sites the tightest packing found can hold, ignoring other fields."""
        places = self.free_places(distance, _NO_SITES)
        return len(pack(places, distance, self.sites)) if len(places) else 0


class _Room:
    """The room for a design's sites. Fields share the sites as they would at `counted_at` m."""

    def __init__(
        self, spec: Spec, strategy: Strategy[Any], survey: Survey, counted_at: float
    ) -> None:
        self._seed = spec.seed
        self._strategy = strategy
        self._options = strategy.options
        self._distance = strategy.options.min_distance
        self._survey = survey_to_design_on(spec, survey)
        self._parts = list(self._parts_with_a_count(self._strategy_at(counted_at)))
        self.sites = sum(part.sites for part in self._parts)

    def _strategy_at(self, distance: float) -> Strategy[Any]:
        options = self._options.model_copy(update={"min_distance": distance})
        return strategy_for(options, self._strategy.targets)

    def _parts_with_a_count(self, strategy: Strategy[Any]) -> Iterator[_Part]:
        """The area or its fields, unless the method itself decides on the number of sites."""
        included = judgement_sites(self._options, self._survey)
        survey = allowing_for(included, self._options, self._survey)
        if not survey.fields:
            if sites := for_the_whole_area(strategy, survey).options.n:
                yield _Part.of("", survey, sites)
            return
        for number, options in options_for_each_field(strategy, survey).items():
            field = survey.fields[number]
            if options.n:
                yield _Part.of(field.name, field_survey(survey, field), options.n)

    def is_ample_at(self, distance: float) -> bool:
        """Whether a random draw fits more sites than are wanted, with fields taking turns."""
        placed: Array = _NO_SITES
        for part in self._parts:
            places = part.free_places(distance, placed)
            wanted = min(int(_AMPLE * part.sites), len(part.xy))
            drawn = spaced(places, distance, _NO_SITES, wanted)
            if len(drawn) < wanted:
                return False
            placed = np.vstack([placed, places[drawn[: part.sites]]])
        return True

    @property
    def _is_small(self) -> bool:
        return self._survey.size <= _MOST_CELLS_FOR_A_TRIAL

    def _may_jam_with_ample_room(self) -> bool:
        """Whether the design is worth a trial although a random draw of its sites fits.

        Draws, grids and zones are quick to try, and one narrow stratum or zone can jam them.
        """
        options = self._options
        if options.is_probability_design or options.is_systematic or options.sites_are_zones:
            return True
        if self._parts:
            return False
        places = _Part.of("", self._survey, _FEW_SITES).free_places(self._distance, _NO_SITES)
        return len(spaced(places, self._distance, _NO_SITES, _FEW_SITES)) < _FEW_SITES

    def _trial(self, distance: float) -> Design | None:
        """The design that `run` would make. None if it has a fault that is not about room."""
        with repeatable(), suppress(InputError):
            rng = stream(self._seed, "design")
            return design_sites(self._strategy_at(distance), self._survey, rng)
        return None

    def prove(self, is_ample: bool) -> Design | None:
        """Raise `UnmetError` if the sites cannot be placed. Returns the design, if it was tried."""
        if self._is_small and (not is_ample or self._may_jam_with_ample_room()):
            return self._trial(self._distance)
        if not self._options.sites_are_zones and not is_ample:  # zones may merge, and so be fewer
            faults = [self._fault(part, fit) for part, fit in self._overfull if self._proved(part)]
            if faults:
                raise UnmetError.of(faults)
        return None

    @cached_property
    def _overfull(self) -> list[tuple[_Part, int]]:
        """The parts for which no packing of all the sites was found, each with how many fit."""
        counts = [(part, part.packed_count(self._distance)) for part in self._parts]
        return [(part, fit) for part, fit in counts if fit < part.sites]

    def _proved(self, part: _Part) -> bool:
        """Whether no arrangement at all can hold the part's sites."""
        return most_sites(Constraints.of(part.survey, self._distance)) < part.sites

    def _fault(self, part: _Part, fit: int) -> Fault:
        field = f'field "{part.name}": ' if part.name else ""
        return Fault(
            f"{field}the tightest packing found holds {count(fit, 'site')} "
            f"{exact_length(self._distance)} apart, not {part.sites:,}; lower n or min_distance",
            _KEY,
        )

    def _distance_that_fits(self) -> float | None:
        """A round distance that leaves ample room, and on a small grid passes a trial too."""
        distances = list(dict.fromkeys(map(_rounded_down, self._distance * _SHORTER_BY)))
        distances = distances[bisect_left(distances, True, key=self.is_ample_at) :]
        if not self._is_small:
            return next(iter(distances), None)
        for distance in (distances[rank] for rank in _DISTANCES_TRIED if rank < len(distances)):
            with suppress(UnmetError):
                design = self._trial(distance)
                if design and not design.is_packed:
                    return distance
        return None

    def with_a_suggestion(self, error: UnmetError) -> UnmetError:
        """The error, followed by a distance that would work if one is found."""
        distance = self._distance_that_fits()
        if distance is None:
            return error
        suggestion = Fault(f"{exact_length(distance)} would leave enough room", _KEY)
        return UnmetError.of([*error.faults, suggestion])

    def warning(self, design: Design | None) -> tuple[str, str]:
        """The code and the text of a notice of little room. `design` is that of any trial."""
        apart = f"{exact_length(self._distance)} apart"
        code = "min-distance-tight"
        if design and design.is_packed:
            text = (
                f"`{_KEY}` leaves little room: the sites fit {apart} only among tightly packed "
                "places, which leaves the method little choice."
            )
        elif design:
            text = f"`{_KEY}` leaves little room: the sites fit {apart}, but few more would."
        elif self._overfull:
            code = "min-distance-unlikely"
            fit = sum(fit for _, fit in self._overfull)
            wanted = sum(part.sites for part, _ in self._overfull)
            fields = [f'"{part.name}"' for part, _ in self._overfull if part.name]
            where = f" in the field {listing(fields)}" if fields else ""
            text = (
                f"`{_KEY}` probably cannot be met: the tightest packing found holds "
                f"{count(fit, 'site')} {apart}{where}, not {wanted:,}."
            )
        else:
            text = (
                f"`{_KEY}` leaves little room for {count(self.sites, 'site')} {apart}, so the "
                "method will have little choice, and may fail to place them all."
            )
        if distance := self._distance_that_fits():
            text += f" A distance of {exact_length(distance)} would leave enough room."
        return code, text


def most_sites(rules: Constraints) -> int:
    """An upper bound on the number of candidates that can all be `min_distance` (d) apart.

    It is the smaller of two bounds. A square whose diagonal is under d holds at most one site. And
    by Oler's inequality, a convex region of area A and perimeter P holds at most
    2A / (√3 d²) + P / (2d) + 1.
    """
    distance = rules.min_distance - 2 * SLACK
    if distance <= 0 or not len(rules.cells):
        return len(rules.cells)
    squares = []
    hulls = []
    for block in blocks(len(rules.cells), _CELLS_AT_ONCE):
        xy = rules.survey.xy(rules.cells[block])
        square = np.floor(xy / (distance / math.sqrt(2)))
        square = square[:, 0] + 1j * square[:, 1]
        squares.append(np.unique(square[_ends_of_runs(square)]))
        outermost = xy[_ends_of_runs(xy[:, 1])] if rules.survey.grid else xy
        hulls.append(shapely.multipoints(outermost).convex_hull)
    hull = shapely.GeometryCollection(hulls).convex_hull
    perimeter = hull.length if hull.area else 2 * hull.length
    oler = 2 * hull.area / (math.sqrt(3) * distance**2) + perimeter / (2 * distance) + 1
    return min(len(np.unique(np.concatenate(squares))), math.floor(oler))


def _ends_of_runs(values: Array) -> Array:
    """A mask of the first and the last of each run of equal values."""
    differs = values[1:] != values[:-1]
    return np.asarray(np.append(True, differs) | np.append(differs, True))


def _rounded_down(metres: float) -> float:
    """A distance in metres, rounded down to two significant digits in the spec's units."""
    factor = shown().length.factor
    last_digit = 10.0 ** (math.floor(math.log10(metres * factor)) - 1)
    return math.floor(metres * factor / last_digit) * last_digit / factor
