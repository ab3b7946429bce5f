"""Ranks substitutes for a site that cannot be reached (Zhao et al. 2019)."""

import math
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from sampler.core.arrays import Array, Rng, stream
from sampler.core.search.spacing import SLACK, nearest_distance, spaced
from sampler.designs.common.constraints import Constraints
from sampler.designs.common.strategy import Strategy
from sampler.designs.common.substitute_rules import DegreeOf, SubstituteRule, Vacancy
from sampler.errors import blame
from sampler.field.cost_surface import CostSurface, Expansion
from sampler.field.lost_site import LostSite
from sampler.files.tables.points import read_points
from sampler.measures import exact_length
from sampler.messages import advise
from sampler.spec.fieldwork import Substitution
from sampler.survey.model import Survey

SCORES = ("substitutive", "accessibility", "suitability", "cost_distance")

_FIRST_RADIUS = 1 / 64  # of the distance of zero access
_RADIUS_GROWTH = 1.6
_ROUNDING = 1e-9  # the relative error that two equal radii may differ by
_FIRST_SHORTLIST = 2000  # places to test against the buffers; more only if too few pass
_SHORTLIST_GROWTH = 16
_LARGE_AREA = 4e6  # cells; from here on, near misses are sought only where access is above 0
_MOST_DRAWN = 2000  # cells, from which one site's random reserves are taken


class Substitutes(NamedTuple):
    """Possible substitutes. `xy` is (n, 2), in metres, and the other fields are (n,)."""

    cells: Array
    xy: Array
    substitutive: Array
    accessibility: Array
    suitability: Array
    cost_distance: Array

    @classmethod
    def joined(cls, parts: list["Substitutes"]) -> "Substitutes":
        """The places of all the parts, in order. There must be at least one part."""
        return cls(*(np.concatenate(columns) for columns in zip(*parts, strict=True)))

    def part(self, which: Array) -> "Substitutes":
        """The places that an array of indexes, or a mask, selects."""
        return Substitutes(*(column[which] for column in self))


class _Choices(NamedTuple):
    """The cells that may be chosen. With `xy`, each offers that point in place of its centre."""

    cells: Array
    xy: Array | None


class SubstituteFinder:
    """Finds the substitutes for one design's sites.

    `spacing` is a grid's, or else the sites' mean spacing. `strata` has each cell's stratum in the
    design, if it has strata. Only `candidates` is taken from these `settings`: each search brings
    its own weight, thresholds and buffers. If the survey is of one field, substitutes stay in it,
    and `farm` is the whole farm's survey. A `rule` replaces the strategy's.
    """

    def __init__(
        self,
        survey: Survey,
        strategy: Strategy[Any],
        seed: int,
        spacing: float,
        settings: Substitution,
        strata: Array | None,
        farm: Survey | None = None,
        rule: SubstituteRule | None = None,
    ) -> None:
        self.survey = survey
        self._whole_area = farm or survey
        self.strategy = strategy
        self.seed = seed
        self.spacing = spacing
        self._settings = settings
        self._strata = strata
        self.cost_surface = CostSurface(survey)
        self._constraints = Constraints.of(survey, strategy.options.min_distance)
        self._variables = survey.select(strategy.options.covariates)
        rule = rule or strategy.substitutes
        self.rule = rule if self._variables else rule.without_covariates()

    @cached_property
    def _choices(self) -> _Choices:
        """Every cell that can take a site, or only those under `substitute.candidates`."""
        survey = self.survey
        source = self._settings.candidates
        if source is None:
            return _Choices(self._constraints.cells, None)
        with blame("substitute.candidates"):
            points = self._whole_area.placed(read_points(survey.folder, source))
        cells = survey.locate(points.xy)
        is_usable = self._constraints.allows(cells)
        for breaks_a_rule in survey.rules_out(points.xy).values():
            is_usable &= ~breaks_a_rule
        is_in_another_field = (cells < 0) & (self._whole_area.locate(points.xy) >= 0)
        if not (is_usable | is_in_another_field).all():
            rows = points.table.at(np.flatnonzero(~is_usable & ~is_in_another_field))
            advise(
                "unusable-substitute-candidates",
                f"{rows}: no site may go there, so no substitute will.",
                "substitute.candidates",
            )
        cells, first_in_cell = np.unique(cells[is_usable], return_index=True)
        return _Choices(cells, points.xy[is_usable][first_in_cell])

    @cached_property
    def _choice_at(self) -> Array:
        """For each position of the frame, its cell if that may be chosen, or −1."""
        cell_at = np.full(self.survey.frame.size, -1, np.int32)
        cells = self._choices.cells
        cell_at[self.survey.positions[cells]] = cells
        return cell_at

    @property
    def _least_gap(self) -> float:
        """The min_distance in metres, but never so small that two places could coincide."""
        return max(self._constraints.min_distance, 2 * SLACK)

    def threshold(self, settings: Substitution) -> float:
        """The least substitutive degree that a place must have."""
        given = settings.min_substitutive
        return self.rule.threshold if given is None else given

    def radii(self, settings: Substitution) -> tuple[float, float]:
        """The metres to keep from other sites, and from inaccessible places."""
        two_cells = 2 * self.survey.frame.spacing
        buffer = two_cells if settings.buffer is None else settings.buffer
        avoid_radius = two_cells if settings.avoid_radius is None else settings.avoid_radius
        return max(buffer, self._least_gap), max(avoid_radius, self._least_gap)

    def peers(self, planned: Array) -> Array:
        """The cells that a probability design could as well have drawn for the site at (x, y)."""
        cells = self._choices.cells
        if self._strata is None:
            return cells
        stratum = self._strata[self._cell_of(planned)]
        return cells[self._strata[cells] == stratum]

    def _cell_of(self, xy: Array) -> int:
        """The cell under a site, or the nearest one if the area has changed since the run."""
        cell = int(self.survey.locate(xy[None])[0])
        if cell >= 0:
            return cell
        return int(nearest_distance(self.survey.xy(slice(None)), xy[None]).argmin())

    def _xy_of(self, cells: Array) -> Array:
        """The point that each of these choices offers."""
        choices = self._choices
        if choices.xy is None:
            return self.survey.xy(cells)
        return choices.xy[np.searchsorted(choices.cells, cells)]

    def _degrees_for(self, lost_site: LostSite) -> DegreeOf:
        vacancy = Vacancy(
            survey=self.survey,
            variables=self._variables,
            xy=lost_site.planned,
            cell=self._cell_of(lost_site.planned),
            spacing=self.spacing,
            xy_of=self._xy_of,
            peers=lambda: self.peers(lost_site.planned),
            rng=stream(self.seed, "substitute", lost_site.name),
            is_wide=len(lost_site.sources) > 1,
        )
        return self.rule.degrees(vacancy)

    def _reach(self, search: Expansion, limit: float) -> tuple[Array, Array]:
        """The choices that are newly within `limit`, and their cost distances."""
        positions, distance = search(limit)
        cells = self._choice_at.take(positions)
        is_choice = cells >= 0
        return cells[is_choice], distance[is_choice]

    def scored(
        self, cells: Array, substitutive: Array, distance: Array, settings: Substitution
    ) -> Substitutes:
        """The cells with their scores, from their substitutive degrees and cost distances, (n,).

        accessibility = max(0, 1 − distance / D), where D is the distance of zero access
        suitability = weight × substitutive + (1 − weight) × accessibility
        """
        accessibility = (1 - distance / self.cost_surface.zero_access_distance).clip(0)
        suitability = settings.weight * substitutive + (1 - settings.weight) * accessibility
        return Substitutes(
            cells=cells,
            xy=self._xy_of(cells),
            substitutive=substitutive,
            accessibility=accessibility,
            suitability=suitability,
            cost_distance=distance,
        )

    def _pick(
        self, xy: Array, order: Array, lost_site: LostSite, settings: Substitution, top: int
    ) -> Array:
        """The first `top` of `order` that keep every buffer, and keep apart from one another.

        `order` and the result index `xy`. Even with no buffer, none shares a cell with a place
        that it must keep clear of.
        """
        frame = self.survey.frame
        buffer, avoid_radius = self.radii(settings)
        sites_and_samples = np.vstack([lost_site.others, self.survey.samples.xy])
        clearances = (
            (sites_and_samples, buffer),
            (lost_site.inaccessible, avoid_radius),
            (lost_site.reserves, self._least_gap),
        )
        no_points = xy[:0]
        shortlist_size = _FIRST_SHORTLIST
        while True:
            shortlist = order[:shortlist_size]
            for points, radius in clearances:
                is_far_enough = nearest_distance(xy[shortlist], points) >= radius - SLACK
                shortlist = shortlist[is_far_enough]
                shares_a_cell = np.isin(frame.locate(xy[shortlist]), frame.locate(points))
                shortlist = shortlist[~shares_a_cell]
            picked = shortlist[spaced(xy[shortlist], max(buffer, avoid_radius), no_points, top)]
            if len(picked) == top or shortlist_size >= len(order):
                return picked
            shortlist_size *= _SHORTLIST_GROWTH

    def _best_of(
        self, places: Substitutes, lost_site: LostSite, settings: Substitution, top: int
    ) -> Substitutes:
        """The `top` most suitable places. A tie goes to the nearer, and then to the lower cell."""
        order = np.lexsort((places.cells, places.cost_distance, -places.suitability))
        return places.part(self._pick(places.xy, order, lost_site, settings, top=top))

    def rank(
        self, lost_site: LostSite, settings: Substitution, top: int, most_cells: int | None = None
    ) -> Substitutes:
        """The best `top` places that pass both thresholds. `most_cells` caps a grid's search.

        The search widens ring by ring, until nothing farther off could beat the places already
        found. At cost distance d, no place is more suitable than 1 − (1 − weight) × d / D.
        """
        degree_of = self._degrees_for(lost_site)
        weight = settings.weight
        zero_access = self.cost_surface.zero_access_distance
        limit = math.inf
        if settings.min_accessibility:
            limit = (1 - settings.min_accessibility) * zero_access
        search = self.cost_surface.search_from(lost_site.sources, most_cells)
        radius = min(limit, _FIRST_RADIUS * zero_access)
        rings = []
        while True:
            cells, distance = self._reach(search, radius)
            substitutive = degree_of(cells)
            passes = substitutive >= self.threshold(settings)
            rings.append(
                self.scored(cells[passes], substitutive[passes], distance[passes], settings)
            )
            best = self._best_of(Substitutes.joined(rings), lost_site, settings, top)
            radius_needed = limit
            if len(best.cells) == top and weight < 1 and best.suitability[-1] > weight:
                to_beat = best.suitability[-1]
                radius_needed = min(limit, (1 - to_beat) / (1 - weight) * zero_access)
            if radius >= radius_needed * (1 - _ROUNDING):
                return best
            if radius < zero_access:
                radius = min(radius_needed, _RADIUS_GROWTH * radius)
            else:
                radius = radius_needed

    def nearest_misses(
        self, lost_site: LostSite, settings: Substitution, top: int
    ) -> tuple[str, Substitutes]:
        """Why no place passes, and the places that fall least short of the thresholds."""
        is_small = self.survey.size < _LARGE_AREA
        limit = math.inf if is_small else self.cost_surface.zero_access_distance
        cells, distance = self._reach(self.cost_surface.search_from(lost_site.sources), limit)
        degree_of = self._degrees_for(lost_site)
        places = self.scored(cells, degree_of(cells), distance, settings)
        thresholds = np.array([self.threshold(settings), settings.min_accessibility])
        scores = [places.substitutive, places.accessibility]
        shortfalls = np.maximum(thresholds[:, None] - scores, 0)
        order = np.argsort(shortfalls.sum(axis=0), kind="stable")
        misses = places.part(self._pick(places.xy, order, lost_site, settings, top=top))
        if len(misses.cells):
            reason = self._thresholds_missed(misses, settings)
        elif len(cells):
            buffer, avoid_radius = self.radii(settings)
            reason = (
                f"every candidate is within {exact_length(buffer)} of a site or "
                f"{exact_length(avoid_radius)} of an "
                "inaccessible place"
            )
        else:
            reason = "impassable ground cuts off every candidate"
        return reason, misses

    def _thresholds_missed(self, misses: Substitutes, settings: Substitution) -> str:
        """A clause that names the thresholds which the first of `misses` fails."""
        checks = (
            ("min_substitutive", self.threshold(settings), misses.substitutive[0]),
            ("min_accessibility", settings.min_accessibility, misses.accessibility[0]),
        )
        failures = []
        for key, threshold, score in checks:
            if float(score) < threshold:
                rounded_down = np.floor(score * 1000) / 1000  # so that it never seems to pass
                failures.append(f"{key} ({threshold:g}): the nearest miss has {rounded_down:.3f}")
        return f"no place passes {', or '.join(failures)}"

    def draw(self, lost_site: LostSite, settings: Substitution, count: int, rng: Rng) -> Array:
        """Draw cells at random, without regard to access, as reserves for a probability design."""
        peers = self.peers(lost_site.planned)
        cells = rng.choice(peers, min(len(peers), _MOST_DRAWN), replace=False)
        # Buffers would change the chances, so only min_distance is kept.
        unbuffered = settings.model_copy(update={"buffer": 0, "avoid_radius": 0})
        as_drawn = np.arange(len(cells))
        return cells[self._pick(self._xy_of(cells), as_drawn, lost_site, unbuffered, top=count)]
