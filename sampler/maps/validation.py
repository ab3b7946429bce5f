"""How well a map predicts places that it was not made from, beside a map with no skill."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy

from sampler.core.arrays import Array, Rng
from sampler.core.search.spacing import nearest_distance
from sampler.errors import InputError
from sampler.maps.mapper import Mapper
from sampler.messages import track, warn
from sampler.spec.target import Target
from sampler.survey.lab.sites import SAME_PLACE, place_numbers
from sampler.survey.model import Samples
from sampler.text import count, figure, listing, percent

FOLDS = 10
_CONFIDENCE = 0.95  # that a map's gain is no chance, for its skill to count as clear
_FEWEST_FOR_A_TEST = 3
_METHODS_IN_WORDS = {
    "independent": "at {n} independent points",
    "leave_one_out": "by leaving out each of {n} samples in turn",
    "k_fold": "by leaving out each tenth of its {n} samples in turn",
    "random_sets": "by holding out random sets from its {n} samples",
}
_VERDICTS = {
    "none": "The map has no skill, and its pattern should not be relied on.",
    "unclear": "The map shows no clear skill: a gain this small could be chance.",
    "clear": "The map has real skill.",
}


def no_skill(target: Target, values: Array) -> float:
    """The best guess without a map: the mean, or the commonest class."""
    if target.kind == "categorical":
        return float(np.bincount(values.astype(int)).argmax())
    return float(values.mean())


def grades(target: Target, values: Array) -> Array:
    """How many thresholds each value is above."""
    return np.searchsorted(target.thresholds, values, "left")


def error_metrics(target: Target, predicted: Array, observed: Array) -> dict[str, float]:
    """For classes, the `accuracy`. For numbers, `me`, `mae` and `rmse` of predicted − observed.

    Numbers also get `r2` = 1 − MSE / variance of the observed and, if the target has thresholds,
    the share that is `misclassified` into another grade.
    """
    if target.kind == "categorical":
        return {"accuracy": float(np.mean(predicted == observed))}
    error = predicted - observed
    mean_error = error.mean()
    mean_absolute_error = np.abs(error).mean()
    mean_squared_error = np.mean(error**2)
    variance = observed.var()
    is_biased = abs(mean_error) > 1e-12 * mean_absolute_error
    if not is_biased:
        mean_error = 0.0  # it is an exact 0, but for rounding
    metrics = {
        "me": mean_error,
        "mae": mean_absolute_error,
        "rmse": np.sqrt(mean_squared_error),
        "r2": 1 - mean_squared_error / variance if variance else np.nan,
    }
    if target.thresholds:
        metrics["misclassified"] = np.mean(grades(target, predicted) != grades(target, observed))
    return {name: float(value) for name, value in metrics.items()}


@dataclass(frozen=True)
class Validation:
    """The predictions of a test, beside what was observed. The arrays are of one length.

    `plain` is the no-skill prediction. `point` numbers the places, which random sets repeat.

    Where the map has no value, `predicted` holds the no-skill one, so that a map gains nothing by
    leaving hard places out. `unpredicted` counts those places.
    """

    target: Target
    method: str
    predicted: Array
    plain: Array
    observed: Array
    point: Array
    unpredicted: int

    @classmethod
    def of(
        cls,
        target: Target,
        method: str,
        *,
        predicted: Array,
        plain: Array,
        observed: Array,
        point: Array | None = None,
    ) -> "Validation":
        """From predictions that may hold NaN. Without `point`, each is at a place of its own."""
        is_unpredicted = np.isnan(predicted)
        if point is None:
            point = np.arange(len(observed))
        else:
            _, point = np.unique(point, return_inverse=True)  # numbered from 0, without gaps
        return cls(
            target=target,
            method=method,
            predicted=np.where(is_unpredicted, plain, predicted),
            plain=plain,
            observed=observed,
            point=point,
            unpredicted=len(set(point[is_unpredicted])),
        )

    @property
    def n(self) -> int:
        """The number of places tested, each counted once however often it was held out."""
        return int(self.point.max()) + 1

    @property
    def skill(self) -> str:
        """`none`, `unclear` or `clear`, by a paired one-sided t test against no skill.

        The test is of the mean gain at each place, with n − 1 degrees of freedom.
        """
        gains = self._gains()
        if gains.mean() <= 0:
            return "none"
        if self.n < _FEWEST_FOR_A_TEST:
            return "unclear"
        place_gains = np.bincount(self.point, gains) / np.bincount(self.point)
        standard_error = place_gains.std(ddof=1) / np.sqrt(self.n)
        t = place_gains.mean() / max(standard_error, 1e-300)  # it is 0 if all gains are equal
        return "clear" if scipy.special.stdtr(self.n - 1, t) > _CONFIDENCE else "unclear"

    def _gains(self) -> Array:
        """By how much each prediction beats no skill: in right classes, or in squared error."""
        if self.target.kind == "categorical":
            is_map_right = self.predicted == self.observed
            is_guess_right = self.plain == self.observed
            return is_map_right.astype(float) - is_guess_right.astype(float)
        return np.square(self.plain - self.observed) - np.square(self.predicted - self.observed)

    def in_words(self) -> str:
        """The verdict on the map's skill, and the figures that it rests on."""
        of_map = error_metrics(self.target, self.predicted, self.observed)
        of_no_skill = error_metrics(self.target, self.plain, self.observed)
        how = _METHODS_IN_WORDS[self.method].format(n=f"{self.n:,}")
        if self.target.kind == "categorical":
            figures = (
                f"the map has the right class at {percent(of_map['accuracy'])} of them; always "
                f"guessing the commonest class gets {percent(of_no_skill['accuracy'])}"
            )
        else:
            rmse = f"{figure(of_map['rmse'])} {self.target.unit}".rstrip()
            figures = (
                f"its RMSE is {rmse}; simply predicting the mean gives "
                f"{figure(of_no_skill['rmse'])}"
            )
        return f"{_VERDICTS[self.skill]} Tested {how}, {figures}."

    def by_class(self, labels: list[str]) -> dict[str, dict[str, Any]]:
        """Producer's accuracy: the share of a class's places mapped so. User's: the reverse."""
        classes = {}
        for code, label in enumerate(labels):
            is_observed = self.observed == code
            is_mapped = self.predicted == code
            classes[label] = {
                "n": len(set(self.point[is_observed])),
                "producers_accuracy": _share_true(is_mapped[is_observed]),
                "users_accuracy": _share_true(is_observed[is_mapped]),
            }
        return classes

    def record(self, labels: list[str]) -> dict[str, Any]:
        """The figures for `validation.json`. With `labels`, each class has its own as well."""
        record: dict[str, Any] = {
            "method": self.method,
            "n": self.n,
            "unpredicted": self.unpredicted,
            **error_metrics(self.target, self.predicted, self.observed),
            "baseline": error_metrics(self.target, self.plain, self.observed),
            "skill": self.skill,
        }
        if labels:
            record["classes"] = self.by_class(labels)
        return record


def _share_true(mask: Array) -> float | None:
    """None for an empty mask."""
    return float(mask.mean()) if mask.size else None


def validate(mapper: Mapper[Any], rng: Rng) -> Validation | None:
    """Test a map in the way that its options name; None if they ask for none, or none is fair."""
    method = mapper.options.validation
    if mapper.survey.validation is not None:
        return _independent(mapper, mapper.survey.validation)
    if not mapper.can_hold_out:
        return None
    if method == "leave_one_out":
        return _leave_one_out(mapper)
    if method == "k_fold":
        return _k_fold(mapper, rng)
    if method == "random_sets":
        return _random_sets(mapper, rng)
    return None


def _leave_one_out(mapper: Mapper[Any]) -> Validation:
    observed = mapper.samples.values
    plain = _no_skill_in_folds(mapper.target, observed, fold=np.arange(len(observed)))
    predicted = mapper.leave_one_out()
    return Validation.of(
        mapper.target, "leave_one_out", predicted=predicted, plain=plain, observed=observed
    )


def _k_fold(mapper: Mapper[Any], rng: Rng) -> Validation:
    """The method is fitted again without each fold. Samples at one place share a fold."""
    observed = mapper.samples.values
    place_number = place_numbers(mapper.samples.xy)
    fold_of_place = rng.permutation(place_number.max() + 1) % FOLDS
    fold = fold_of_place[place_number]
    plain = _no_skill_in_folds(mapper.target, observed, fold)
    predicted = mapper.in_folds(fold)
    return Validation.of(
        mapper.target, "k_fold", predicted=predicted, plain=plain, observed=observed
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
    plain = np.full(len(points), no_skill(mapper.target, mapper.samples.values))
    predicted, _ = mapper.predict(points.xy, points.covariates)
    return Validation.of(
        mapper.target, "independent", predicted=predicted, plain=plain, observed=points.values
    )


def _random_sets(mapper: Mapper[Any], rng: Rng) -> Validation:
    """The method is fitted again without each set. Samples at one place go out together."""
    samples = mapper.samples
    settings = mapper.options.random_sets
    set_size = int(np.clip(round(settings.share * len(samples)), 1, len(samples) - 1))
    outcomes = []  # for each set, four rows with a column for each sample held out
    for _ in track(range(settings.repeats), "Validating"):
        drawn = rng.choice(len(samples), set_size, replace=False)
        is_held_out = nearest_distance(samples.xy, samples.xy[drawn]) <= SAME_PLACE
        observed = samples.values[is_held_out]
        predicted = mapper.predict_held_out(is_held_out)
        plain = np.full(len(observed), no_skill(mapper.target, samples.values[~is_held_out]))
        outcomes.append([predicted, plain, observed, np.flatnonzero(is_held_out)])
    predicted, plain, observed, point = np.hstack(outcomes)
    return Validation.of(
        mapper.target,
        "random_sets",
        predicted=predicted,
        plain=plain,
        observed=observed,
        point=point,
    )
