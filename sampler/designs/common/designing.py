"""Checks and makes a design for any area: as a whole, or for a farm field by field."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import numpy as np

from sampler.core.arrays import Array, Rng
from sampler.designs import strategy_for
from sampler.designs.common.allocation import allocate
from sampler.designs.common.constraints import Constraints
from sampler.designs.common.judgement import allowing_for, judgement_sites, with_judgement_sites
from sampler.designs.common.merging import merged
from sampler.designs.common.strategy import Design, Strategy
from sampler.errors import Faults, UnmetError, concerning
from sampler.messages import pass_on, track, warn, withheld
from sampler.notices import Notice, grouped
from sampler.spec import limits
from sampler.spec.designs import DesignOptions, SpatialCoverageOptions
from sampler.survey.fields import field_survey, with_neighbours
from sampler.survey.model import Survey
from sampler.survey.parts import Field
from sampler.text import count, listing
from sampler.units import M2_PER_HECTARE

_FIELDS_NAMED = 5  # in a warning that many fields share


def check_design(strategy: Strategy[Any], survey: Survey) -> int:
    """Raise any fault that needs no design to find, and return how many cells can take a site."""
    survey = allowing_for(judgement_sites(strategy.options, survey), strategy.options, survey)
    if not (survey.fields and strategy.is_by_field):
        return len(for_the_whole_area(strategy, survey).check(survey).cells)
    candidates = 0
    faults = Faults()
    with FieldNotices() as notices:
        for number, options in options_for_each_field(strategy, survey).items():
            field = survey.fields[number]
            with faults.catch(), notices.of(field):
                own_strategy, own_survey = _set_up(strategy, options, survey, field)
                candidates += len(own_strategy.check(own_survey).cells)
    faults.raise_any()
    return candidates


def design_sites(strategy: Strategy[Any], survey: Survey, rng: Rng) -> Design:
    """The finished design: the method's own sites, and then any that were chosen by judgement."""
    included = judgement_sites(strategy.options, survey)
    design = _by_the_method(strategy, allowing_for(included, strategy.options, survey), rng)
    return with_judgement_sites(design, included, survey)


def _by_the_method(strategy: Strategy[Any], survey: Survey, rng: Rng) -> Design:
    """The method's own sites. A farm's fields are designed in turn, clear of earlier sites."""
    if not (survey.fields and strategy.is_by_field):
        return for_the_whole_area(strategy, survey).design(survey, rng)
    options_by_field = options_for_each_field(strategy, survey)
    entropy = int(rng.integers(2**63))
    designs = {}
    placed_xy = np.empty((0, 2))
    faults = Faults()
    with FieldNotices() as notices:
        for number, options in track(options_by_field.items(), "Designing fields"):
            field = survey.fields[number]
            # By name, so that a field keeps its sites when another is added or taken away.
            field_rng = np.random.default_rng([entropy, *field.name.encode(errors="replace")])
            with faults.catch(), notices.of(field):
                own_strategy, own_survey = _set_up(strategy, options, survey, field)
                own_survey = with_neighbours(own_survey, placed_xy, options.min_distance)
                design = own_strategy.design(own_survey, field_rng)
                designs[number] = replace(design, xy=design.site_xy(own_survey))
                placed_xy = np.vstack([placed_xy, design.site_xy(own_survey)])
            _refuse_if_too_many(len(placed_xy), limits.FARM_SITES, "design")
    faults.raise_any()
    return merged(strategy, survey, designs)


class FieldNotices:
    """Withholds each field's notices, and at the end gives them in groups that name the fields."""

    def __init__(self) -> None:
        self._notices: list[Notice] = []

    def __enter__(self) -> "FieldNotices":
        return self

    @contextmanager
    def of(self, field: Field) -> Iterator[None]:
        """Take the notices raised inside, and put the field's name before any fault."""
        with withheld() as notices, concerning(f'field "{field.name}"'):
            yield
        self._notices += [notice.about(f'"{field.name}"') for notice in notices]

    def __exit__(self, *error: object) -> None:
        for notice in grouped(self._notices, _naming_fields):
            pass_on(notice)


def _naming_fields(names: list[str]) -> str:
    noun = "Field" if len(names) == 1 else "Fields"
    return f"{noun} {listing(names, _FIELDS_NAMED)}"


def for_the_whole_area(strategy: Strategy[Any], survey: Survey) -> Strategy[Any]:
    """The strategy for an undivided area, with `n` worked out if another key stands in for it."""
    n = _own_count(strategy.options, survey.area_m2 / M2_PER_HECTARE)
    if n is None:
        return strategy
    _refuse_if_too_many(n, limits.SITES, "design")
    return strategy_for(strategy.options.with_count(n), strategy.targets)


def _own_count(options: DesignOptions, hectares: float) -> int | None:
    """A field's number of sites, if that does not depend on the other fields."""
    if options.hectares_for_a_site:
        return max(1, round(hectares / options.hectares_for_a_site))
    return options.per_field


def _refuse_if_too_many(sites: int, most: int, key: str) -> None:
    if sites > most:
        raise UnmetError(f"gives {sites:,} sites, over the limit of {most:,}; ask for fewer", key)


def options_for_each_field(strategy: Strategy[Any], survey: Survey) -> dict[int, DesignOptions]:
    """The options, with the field's own `n`, for each field that can take a site, by number."""
    options = strategy.options
    is_candidate = np.zeros(survey.size, bool)
    is_candidate[Constraints.of(survey, options.min_distance).cells] = True
    room = {
        number: int(is_candidate[field.cells].sum()) for number, field in enumerate(survey.fields)
    }
    full = [
        f'"{field.name}"'
        for number, field in enumerate(survey.fields)
        if not room[number] and survey.reachable[field.cells].any()
    ]
    if full:
        warn(
            "field-without-room",
            f"Existing samples leave no room for a site in the field {listing(full)}, so no new "
            "sample will be taken there.",
        )
    numbers = [number for number in room if room[number]]
    if not numbers:
        raise UnmetError(
            "existing samples leave no room in any field; lower it", "design.min_distance"
        )
    hectares = np.array([survey.fields[number].hectares for number in numbers])
    counts: list[int | None]
    if options.n:
        counts = _shares(
            options.n, hectares, np.array([room[number] for number in numbers])
        ).tolist()
    else:
        counts = [_own_count(options, size) for size in hectares.tolist()]
    _refuse_if_too_many(sum(filter(None, counts)), limits.FARM_SITES, "design")
    _refuse_if_too_many(max(filter(None, counts), default=0), limits.SITES, "design")
    return {
        number: options.with_count(n) if n else options
        for number, n in zip(numbers, counts, strict=True)
    }


def _shares(n: int, hectares: Array, room: Array) -> Array:
    """Share `n` among the fields in proportion to their area, with at least one in each."""
    if n < len(hectares):
        raise UnmetError(
            f"{count(len(hectares), 'field')} need at least {len(hectares):,} sites, not {n:,}; "
            "raise it, or give per_field instead",
            "design.n",
        )
    if n > room.sum():
        raise UnmetError(
            f"only {count(int(room.sum()), 'place')} can take a site, not {n:,}; ask for fewer, "
            "ease the constraints or use finer cells",
            "design.n",
        )
    return allocate(hectares, n, room)


def _set_up(
    strategy: Strategy[Any], options: DesignOptions, farm: Survey, field: Field
) -> tuple[Strategy[Any], Survey]:
    """One field's method and survey. A model learns from the samples of the whole farm."""
    survey = field_survey(farm, field, with_all_samples=options.uses_results)
    is_uniform = not survey.select(options.covariates) and farm.select(options.covariates)
    if "covariates" in options.needs and is_uniform:
        warn(
            "field-covariates-constant",
            "No covariate varies within the field, so its sites were spread evenly by spatial "
            "coverage sampling.",
        )
        options = SpatialCoverageOptions(
            method="spatial_coverage", n=options.n or 1, min_distance=options.min_distance
        )
    return strategy_for(options, strategy.targets), survey
