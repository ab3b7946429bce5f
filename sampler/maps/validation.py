"""Validating a map, by cross-validation or at independent points."""

from typing import Any

import numpy as np

from sampler.core.arrays import Array, Rng
from sampler.core.search.coincidence import SAME_PLACE, place_numbers
from sampler.core.search.spacing import nearest_distance
from sampler.errors import InputError
from sampler.maps.censored_validation import expected_values
from sampler.maps.folds import (
    FOLDS,
    are_followed_up,
    matched_folds,
    random_folds,
    reach_beyond,
    reach_beyond_folds,
    reach_beyond_neighbours,
)
from sampler.maps.mapper import Mapper, gathered
from sampler.maps.skill import Validation, no_skill
from sampler.messages import track, warn
from sampler.spec.target import Target
from sampler.survey.sample_set import Samples
from sampler.text import count, listing

_TOO_EASY = 2  # the `reach` (see `Folds`) above which a validation is optimistic


def validate(
    mapper: Mapper[Any], rng: Rng, given_folds: list[str] | None = None
) -> Validation | None:
    """Test a map in the way that its options name; None if they ask for none, or none is fair.

    If `map.folds` names a column, `given_folds` has its text for each of the mapper's samples.
    """
    options = mapper.options
    method = options.validation
    survey = mapper.survey
    if survey.validation is not None:
        return _independent(mapper, survey.validation)
    if not mapper.can_hold_out or method == "none":
        return None
    xy = mapper.samples.xy
    if given_folds:
        numbers = np.unique(given_folds, return_inverse=True)[1]
        reach = reach_beyond_folds(survey, xy, numbers)
        _warn_if_too_easy(mapper, reach, numbers, "Give close samples the same fold.")
        return _in_folds(mapper, "given_folds", numbers, given_folds)
    fold_count = options.folds if isinstance(options.folds, int) else FOLDS
    if method == "spatial_folds":
        folds = matched_folds(survey, xy, rng, fold_count)
        _warn_if_too_easy(mapper, folds.reach, folds.numbers, "Sample the empty parts of the area.")
        return _in_folds(mapper, "spatial_folds" if folds.are_spatial else "k_fold", folds.numbers)
    if len(xy) > 1:
        advice = "Set `map.validation: spatial_folds`."
        _warn_if_too_easy(mapper, reach_beyond_neighbours(survey, xy), None, advice)
    if method == "k_fold" or options.folds:
        return _in_folds(mapper, "k_fold", random_folds(xy, rng, fold_count))
    return _leave_one_out(mapper) if method == "leave_one_out" else _random_sets(mapper, rng)


def _warn_if_too_easy(mapper: Mapper[Any], reach: float, fold: Array | None, advice: str) -> None:
    samples = mapper.samples
    if mapper.zone_values is not None:
        return
    if reach > _TOO_EASY:
        warn(
            "clustered-samples",
            f"The samples are clustered: the map's cells lie {reach:.1f} times as far from a "
            "sample as the held-out samples did, so the validation flatters the map, whose "
            "errors are probably larger.",
            advice,
        )
    if not samples.labels and are_followed_up(mapper.survey, samples.xy, samples.values, fold):
        warn(
            "clustered-high-results",
            "The highest results are clustered, as follow-up samples round a hot spot are. Each "
            "is predicted from its close neighbours, so the validation flatters the map: it does "
            "not show that the map would find a hot spot that has not been sampled.",
        )


def _leave_one_out(mapper: Mapper[Any]) -> Validation:
    samples = mapper.samples
    plain = _no_skill_in_folds(mapper.target, expected_values(samples), np.arange(len(samples)))
    return Validation.of(
        mapper.target,
        "leave_one_out",
        prediction=mapper.leave_one_out(),
        plain=plain,
        tested=samples,
        fold=(place_numbers(samples.xy) + 1).tolist(),
    )


def _in_folds(
    mapper: Mapper[Any], method: str, fold: Array, names: list[str] | None = None
) -> Validation:
    """Cross-validate by refitting without each fold. Folds without `names` count from 1."""
    return Validation.of(
        mapper.target,
        method,
        prediction=mapper.in_folds(fold),
        plain=_no_skill_in_folds(mapper.target, expected_values(mapper.samples), fold),
        tested=mapper.samples,
        fold=names or (fold + 1).tolist(),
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
            "validation-points-dropped",
            f"Validation leaves out {count(int(is_sample.sum()), 'point')} that the map was made "
            f"from: {names}.",
        )
    return points.keep(~is_sample)


def _independent(mapper: Mapper[Any], points: Samples) -> Validation:
    """Validate the finished map at points that it was not made from."""
    points = _usable(mapper, points)
    if not len(points):
        raise InputError(
            "no point is left to validate with; give places that are not samples", "map.validation"
        )
    reach = reach_beyond(mapper.survey, mapper.samples.xy, points.xy)
    if reach > _TOO_EASY and mapper.zone_values is None:
        warn(
            "validation-near-samples",
            "The validation points lie much nearer to the samples than most of the area does, so "
            "they flatter the map, whose errors are probably larger.",
            "Use points from all over the area.",
        )
    plain = np.full(len(points), no_skill(mapper.target, expected_values(mapper.samples)))
    prediction = mapper.predict_samples(points)
    return Validation.of(
        mapper.target, "independent", prediction=prediction, plain=plain, tested=points
    )


def _random_sets(mapper: Mapper[Any], rng: Rng) -> Validation:
    """Validate by refitting without each random set. Samples at one place are held out together."""
    samples = mapper.samples
    settings = mapper.options.random_sets
    set_size = int(np.clip(round(settings.share * len(samples)), 1, len(samples) - 1))
    pieces = []
    plain = []
    held_out: list[int] = []
    sets: list[int] = []
    values = expected_values(samples)
    for number in track(range(1, settings.repeats + 1), "Validating"):
        drawn = rng.choice(len(samples), set_size, replace=False)
        is_held_out = nearest_distance(samples.xy, samples.xy[drawn]) <= SAME_PLACE
        rows = np.flatnonzero(is_held_out).tolist()
        among_all = slice(len(held_out), len(held_out) + len(rows))
        pieces.append((among_all, mapper.predict_held_out(is_held_out)))
        plain += [no_skill(mapper.target, values[~is_held_out])] * len(rows)
        held_out += rows
        sets += [number] * len(rows)
    return Validation.of(
        mapper.target,
        "random_sets",
        prediction=gathered(pieces, len(held_out)),
        plain=np.array(plain),
        tested=samples.keep(np.array(held_out)),
        fold=sets,
        point=np.array(held_out),
    )
