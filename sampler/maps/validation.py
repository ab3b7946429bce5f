"""The ways to test a map: on samples that are left out in turn, or on independent points."""

from typing import Any

import numpy as np

from sampler.core.arrays import Array, Rng
from sampler.core.search.coincidence import SAME_PLACE
from sampler.core.search.spacing import nearest_distance
from sampler.errors import InputError
from sampler.maps.folds import (
    matched_folds,
    random_folds,
    reach_beyond,
    reach_beyond_neighbours,
)
from sampler.maps.mapper import Mapper, gathered
from sampler.maps.skill import Validation, no_skill
from sampler.messages import track, warn
from sampler.spec.target import Target
from sampler.survey.sample_set import Samples
from sampler.text import count, listing

_TOO_EASY = 2  # a map's distances to its samples over a test's, from which the test flatters it


def validate(mapper: Mapper[Any], rng: Rng) -> Validation | None:
    """Test a map in the way that its options name; None if they ask for none, or none is fair."""
    method = mapper.options.validation
    if mapper.survey.validation is not None:
        return _independent(mapper, mapper.survey.validation)
    if not mapper.can_hold_out:
        return None
    xy = mapper.samples.xy
    if method == "spatial_folds":
        folds = matched_folds(mapper.survey, xy, rng)
        _warn_if_too_easy(mapper, folds.reach, "Sample the empty parts of the area.")
        return _in_folds(mapper, "spatial_folds" if folds.are_spatial else "k_fold", folds.numbers)
    if method != "none" and len(xy) > 1:
        advice = "Set `map.validation: spatial_folds`."
        _warn_if_too_easy(mapper, reach_beyond_neighbours(mapper.survey, xy), advice)
    if method == "leave_one_out":
        return _leave_one_out(mapper)
    if method == "k_fold":
        return _in_folds(mapper, method, random_folds(xy, rng))
    if method == "random_sets":
        return _random_sets(mapper, rng)
    return None


def _warn_if_too_easy(mapper: Mapper[Any], reach: float, advice: str) -> None:
    if reach > _TOO_EASY and mapper.zone_values is None:
        warn(
            f"The samples are clustered: the map's cells lie {reach:.1f} times as far from a "
            f"sample as the tested ones did, so the validation flatters the map. {advice}"
        )


def _leave_one_out(mapper: Mapper[Any]) -> Validation:
    observed = mapper.samples.values
    plain = _no_skill_in_folds(mapper.target, observed, fold=np.arange(len(observed)))
    prediction = mapper.leave_one_out()
    return Validation.of(
        mapper.target, "leave_one_out", prediction=prediction, plain=plain, observed=observed
    )


def _in_folds(mapper: Mapper[Any], method: str, fold: Array) -> Validation:
    """The method is fitted again without each fold."""
    observed = mapper.samples.values
    plain = _no_skill_in_folds(mapper.target, observed, fold)
    prediction = mapper.in_folds(fold)
    return Validation.of(
        mapper.target, method, prediction=prediction, plain=plain, observed=observed
    )


def _no_skill_in_folds(target: Target, values: Array, fold: Array) -> Array:
    """For each sample, the mean of the other folds.

    The commonest class is taken over all samples: leaving some out would make ties always lose.
    """
    if target.kind == "categorical":
        return np.full(len(values), no_skill(target, values))
    other_sums = values.sum() - np.bincount(fold, values)[fold]
    other_counts = len(values) - np.bincount(fold)[fold]
    return np.asarray(other_sums / other_counts)


def _usable(mapper: Mapper[Any], points: Samples) -> Samples:
    """The points that have a result and any covariates needed, and are not the map's samples."""
    is_complete = np.isfinite(points.values)
    if mapper.needs_covariates:
        is_complete &= points.has_covariates
    points = points.keep(is_complete)
    is_sample = nearest_distance(points.xy, mapper.samples.xy) <= SAME_PLACE
    if is_sample.any():
        names = listing(points.keep(is_sample).ids)
        warn(
            f"Validation leaves out {count(int(is_sample.sum()), 'point')} that the map was made "
            f"from: {names}."
        )
    return points.keep(~is_sample)


def _independent(mapper: Mapper[Any], points: Samples) -> Validation:
    """The map as it is, against points that it was not made from."""
    points = _usable(mapper, points)
    if not len(points):
        raise InputError(
            "no point is left to validate with; give places that are not samples", "map.validation"
        )
    reach = reach_beyond(mapper.survey, mapper.samples.xy, points.xy)
    if reach > _TOO_EASY and mapper.zone_values is None:
        warn(
            "The validation points lie much nearer to the samples than most of the area does, so "
            "they flatter the map. Use points from all over the area."
        )
    plain = np.full(len(points), no_skill(mapper.target, mapper.samples.values))
    prediction = mapper.predict_samples(points)
    return Validation.of(
        mapper.target, "independent", prediction=prediction, plain=plain, observed=points.values
    )


def _random_sets(mapper: Mapper[Any], rng: Rng) -> Validation:
    """The method is fitted again without each set. Samples at one place go out together."""
    samples = mapper.samples
    settings = mapper.options.random_sets
    set_size = int(np.clip(round(settings.share * len(samples)), 1, len(samples) - 1))
    pieces = []
    plain = []
    held_out: list[int] = []
    for _ in track(range(settings.repeats), "Validating"):
        drawn = rng.choice(len(samples), set_size, replace=False)
        is_held_out = nearest_distance(samples.xy, samples.xy[drawn]) <= SAME_PLACE
        rows = np.flatnonzero(is_held_out).tolist()
        among_all = slice(len(held_out), len(held_out) + len(rows))
        pieces.append((among_all, mapper.predict_held_out(is_held_out)))
        plain += [no_skill(mapper.target, samples.values[~is_held_out])] * len(rows)
        held_out += rows
    return Validation.of(
        mapper.target,
        "random_sets",
        prediction=gathered(pieces, len(held_out)),
        plain=np.array(plain),
        observed=samples.values[held_out],
        point=np.array(held_out),
    )
