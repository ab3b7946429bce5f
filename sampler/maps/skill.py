"""A map's validation statistics, beside those of a map with no skill."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy

from sampler.core.arrays import Array
from sampler.maps.censored_validation import coverage_of, expected_values
from sampler.maps.mapper import Prediction
from sampler.spec.target import Target
from sampler.survey.sample_set import Samples
from sampler.text import figure, listing, percent

_CONFIDENCE = 0.95  # that a map's gain is no chance, for its skill to count as clear
_FEWEST_FOR_A_TEST = 3
_METHODS_IN_WORDS = {
    "independent": "comparison with independent validation points",
    "leave_one_out": "leave-one-out cross-validation",
    "k_fold": "{folds}-fold cross-validation",
    "given_folds": "{folds}-fold cross-validation with predefined folds",
    "spatial_folds": "spatial cross-validation, with whole clusters of samples held out",
    "random_sets": "hold-out validation on {folds} random sets",
}
_NUMBER_WORDS = dict(
    enumerate(("two", "three", "four", "five", "six", "seven", "eight", "nine", "ten"), 2)
)
_VERDICTS = {
    "none": "The map has no skill, and its pattern should not be relied on.",
    "unclear": "The map shows no clear skill: its gain over {guess} could be chance (p > 0.05).",
    "clear": "The map has real skill: it predicts better than {guess}.",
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
    """The held-out predictions of a validation, and what was observed, in arrays of one length.

    `plain` is the no-skill prediction. `point` numbers the places, which random sets repeat.

    Where the map has no value, `predicted` holds the no-skill one, so that a map gains nothing by
    leaving hard places out. `unpredicted` counts those places. `coverage` is the share of the
    observed values that lay within their 90 % intervals, if the method gives any. `tested` are the
    samples themselves, each in its `fold`. A non-detect is `observed` at its expected value. It
    makes the coverage an estimate, which could be anywhere in `coverage_range`. `copies` are any
    covariates that are the target itself, with which no test is fair.
    """

    target: Target
    method: str
    predicted: Array
    plain: Array
    observed: Array
    point: Array
    unpredicted: int
    coverage: float | None
    tested: Samples
    interval: Array | None = None
    fold: Sequence[object] | None = None
    coverage_range: tuple[float, float] | None = None
    copies: tuple[str, ...] = ()

    @classmethod
    def of(
        cls,
        target: Target,
        method: str,
        *,
        prediction: Prediction,
        plain: Array,
        tested: Samples,
        fold: Sequence[object] | None = None,
        point: Array | None = None,
    ) -> "Validation":
        """Build one from predictions that may hold NaN. Without `point`, no place is repeated."""
        predicted = prediction.value
        is_unpredicted = np.isnan(predicted)
        observed = expected_values(tested)
        coverage = None
        coverage_range = None
        if prediction.interval is not None and not is_unpredicted.all():
            is_predicted = ~is_unpredicted
            coverage, coverage_range = coverage_of(
                predicted[is_predicted],
                prediction.interval[:, is_predicted],
                tested.keep(is_predicted),
            )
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
            coverage=coverage,
            tested=tested,
            interval=prediction.interval,
            fold=fold,
            coverage_range=coverage_range,
        )

    @property
    def n(self) -> int:
        """The number of places tested, each counted once however often it was held out."""
        return int(self.point.max()) + 1

    @property
    def skill(self) -> str:
        """`none`, `unclear` or `clear`, by a paired one-sided t test against no skill.

        The test is of the mean gain at each place, with n − 1 degrees of freedom. A map of numbers
        whose R² is not above 0 has merely found a better constant, and its skill is never clear.
        """
        gains = self._gains()
        if gains.mean() <= 0:
            return "none"
        r2 = error_metrics(self.target, self.predicted, self.observed).get("r2", 1)
        if self.n < _FEWEST_FOR_A_TEST or r2 <= 0 or self.copies:
            return "unclear"
        place_gains = np.bincount(self.point, gains) / np.bincount(self.point)
        standard_error = place_gains.std(ddof=1) / np.sqrt(self.n)
        t = place_gains.mean() / max(standard_error, 1e-300)  # it is 0 if all gains are equal
        return "clear" if scipy.special.stdtr(self.n - 1, t) > _CONFIDENCE else "unclear"

    def _gains(self) -> Array:
        """Each prediction's gain over the baseline, in correct classes or in squared error."""
        if self.target.kind == "categorical":
            is_map_right = self.predicted == self.observed
            is_guess_right = self.plain == self.observed
            return is_map_right.astype(float) - is_guess_right.astype(float)
        return np.square(self.plain - self.observed) - np.square(self.predicted - self.observed)

    def method_in_words(self) -> str:
        """The standard name of the validation, such as "ten-fold cross-validation"."""
        folds = len(set(self.fold or ()))
        is_one_by_one = self.method == "k_fold" and self.n <= folds
        name = _METHODS_IN_WORDS["leave_one_out" if is_one_by_one else self.method]
        return name.format(folds=_NUMBER_WORDS.get(folds, folds))

    def in_words(self) -> str:
        """The verdict on the map's skill, and the figures that it rests on."""
        return f"{self._verdict()} {self.figures_in_words()}"

    def _verdict(self) -> str:
        if self.copies:
            return (
                "The map's skill is unknown, since the target is among its own covariates "
                f"({listing(self.copies)})."
            )
        r2 = error_metrics(self.target, self.predicted, self.observed).get("r2", 1)
        if self.skill == "unclear" and r2 <= 0:
            return "The map shows no clear skill: it explains none of the variation."
        guess = "the most frequent class" if self.target.kind == "categorical" else "the mean"
        return _VERDICTS[self.skill].format(guess=f"{guess} of the samples")

    def figures_in_words(self) -> str:
        """A sentence with the map's RMSE or accuracy, beside that of a map with no skill."""
        of_map = error_metrics(self.target, self.predicted, self.observed)
        of_no_skill = error_metrics(self.target, self.plain, self.observed)
        opening = f"In {self.method_in_words()} (n = {self.n:,})"
        if self.target.kind == "categorical":
            return (
                f"{opening}, the overall accuracy was {percent(of_map['accuracy'])}, against "
                f"{percent(of_no_skill['accuracy'])} for always predicting the most frequent "
                "class."
            )
        own, plain = (
            f"{figure(errors['rmse'])} {self.target.unit}".rstrip()
            for errors in (of_map, of_no_skill)
        )
        return (
            f"{opening}, the root mean square error (RMSE) was {own}, against {plain} for simply "
            "predicting the mean."
        )

    def coverage_in_words(self) -> str:
        """How often the prediction intervals held the result; empty for a method without any."""
        if self.coverage is None:
            return ""
        share = f"{100 * self.coverage:.0f} % of the values tested"
        if self.coverage_range is None:
            return f"The 90 % prediction intervals held {share}."
        least, most = (f"{100 * share:.0f}" for share in self.coverage_range)
        return (
            f"The 90 % prediction intervals held an estimated {share}. Because of non-detects, "
            f"the true coverage could be anything from {least} to {most} %; the estimate assumes "
            "that their errors are log-normal like the rest."
        )

    @property
    def has_narrow_intervals(self) -> bool:
        """Whether the 90 % intervals' coverage is under 80 %, and too low to be chance."""
        if self.coverage is None:
            return False
        return self.coverage < min(0.8, 0.9 - 2.5 * (0.9 * 0.1 / self.n) ** 0.5)

    def _errors_without_skill(self) -> dict[str, float]:
        """The errors of the no-skill prediction.

        Its grade is the most frequent one, since a mean that lies on a threshold is always wrong.
        """
        errors = error_metrics(self.target, self.plain, self.observed)
        if self.target.thresholds:
            commonest = np.bincount(grades(self.target, self.observed)).max()
            errors["misclassified"] = float(1 - commonest / len(self.observed))
        return errors

    def columns(self) -> dict[str, list[Any]]:
        """The table of `validation.csv`. A non-detect has the qualifier `<`, and its limit."""
        tested = self.tested
        nothing = [None] * len(tested)
        is_non_detect = tested.is_non_detect
        observed = tested.detection_bounds[:, 1].tolist()
        predicted = self.predicted.tolist()
        if tested.labels:
            observed, predicted = (list(map(tested.in_words, own)) for own in (observed, predicted))
        lower, upper = (nothing, nothing) if self.interval is None else self.interval.tolist()
        return {
            "site_id": tested.ids,
            "fold": list(self.fold or nothing),
            "observed": observed,
            "predicted": predicted,
            "lower": lower,
            "upper": upper,
            "qualifier": ["<" if is_below else "" for is_below in is_non_detect],
        }

    def by_class(self, labels: list[str]) -> dict[str, dict[str, Any]]:
        """Each class's number of places, producer's accuracy and user's accuracy."""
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
            "baseline": self._errors_without_skill(),
            "skill": self.skill,
        }
        if self.copies:
            record["copies_of_the_target"] = list(self.copies)
        if self.coverage is not None:
            record["coverage"] = self.coverage
        if self.coverage_range is not None:
            record["coverage_range"] = list(self.coverage_range)
        if non_detects := len(set(self.point[self.tested.is_non_detect])):
            record["non_detects"] = non_detects
        if labels:
            record["classes"] = self.by_class(labels)
        return record


def _share_true(mask: Array) -> float | None:
    """The share of a mask that is true; None if it is empty."""
    return float(mask.mean()) if mask.size else None
