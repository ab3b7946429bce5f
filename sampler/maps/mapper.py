"""The contract of a mapping method."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, ClassVar, Generic, NamedTuple, TypeVar

import numpy as np

from sampler.content import Block, Layer
from sampler.core.arrays import Array, blocks
from sampler.core.compute.parallel import parallel_map
from sampler.core.excursion import JointErrors
from sampler.core.search.coincidence import place_numbers
from sampler.designs.common import references
from sampler.messages import muted, step, track
from sampler.model.errors import UnsuitableDataError
from sampler.model.soil_model import SoilModel
from sampler.spec.maps import MapOptions
from sampler.spec.target import Target
from sampler.spec.unit_in_name import with_unit
from sampler.survey.model import Survey
from sampler.survey.sample_set import Samples
from sampler.text import count

Options = TypeVar("Options", bound=MapOptions)
UPPER_LEVEL = 0.95  # the quantile at the top of a 90 % prediction interval
_CELLS_AT_ONCE = 1 << 20


class Prediction(NamedTuple):
    """For each place: a value, and the method's own measure of its uncertainty.

    Values are in the target's own units, or class codes, and NaN where there is none. A method may
    give the `interval`'s lower and upper limits (2 × places), and `probabilities`: a row for each
    threshold, of being above it, or for each class.
    """

    value: Array
    uncertainty: Array
    interval: Array | None = None
    probabilities: Array | None = None


def gathered(
    pieces: Iterable[tuple[Array | slice, Prediction]], size: int, dtype: type = float
) -> Prediction:
    """One prediction for `size` places, from pieces that each say which places they are of."""
    wholes: dict[str, Array] = {}
    for places, piece in pieces:
        for name, values in piece._asdict().items():
            if values is not None:
                if name not in wholes:
                    wholes[name] = np.full((*values.shape[:-1], size), np.nan, dtype)
                wholes[name][..., places] = values
    return Prediction(**wholes)


def in_parallel(predict: Callable[[slice], Prediction], size: int, at_once: int) -> Prediction:
    """Predict `size` places in parallel, in blocks of `at_once`."""
    parts = blocks(size, at_once)
    return gathered(zip(parts, parallel_map(predict, parts), strict=True), size)


class Mapper(ABC, Generic[Options]):
    """A method fitted to samples. It implements `fit`, `predict` and `account`.

    `fit` narrows `samples` to those that the method can use. A method that kriges also sets
    `soil_model`, which is then diagnosed and cross-checked. One that maps the survey's zones sets
    `zone_values`. A mapper `is_trial` if it serves only to test one that had more samples.
    """

    title: ClassVar[str]
    references: ClassVar[tuple[str, ...]] = ()
    soil_model: SoilModel | None = None
    zone_values: Array | None = None
    censored_zones: Mapping[int, str] = {}  # what is known of a zone's censored value, in words

    def __init__(
        self,
        survey: Survey,
        target: Target,
        options: Options,
        samples: Samples,
        is_trial: bool = False,
    ) -> None:
        self.survey = survey
        self.target = target
        self.options = options
        self.is_trial = is_trial
        self.samples = samples.keep(np.isfinite(samples.values))
        if not (options.maps_zones or samples.supports):
            samples.require_points()
        self.fit(self.samples)

    @abstractmethod
    def fit(self, samples: Samples) -> None:
        """Learn from samples, which all have a value but may lack covariates."""

    @abstractmethod
    def predict(self, xy: Array, covariates: Array) -> Prediction:
        """Predict at places with `xy` (places × 2) and `covariates` (covariates × places)."""

    @abstractmethod
    def account(self) -> str:
        """A paragraph for a paper's methods section."""

    def layers(self) -> dict[str, Layer]:
        """The maps of the whole area, starting with `prediction`."""
        predicted = self.everywhere()
        return {
            "prediction": self.prediction_layer(predicted.value),
            "uncertainty": Layer("Uncertainty", predicted.uncertainty, unit="1 − similarity"),
            **self.probability_layers(predicted.probabilities),
            **self.interval_layers(predicted.interval),
        }

    def probability_layers(self, probabilities: Array | None) -> dict[str, Layer]:
        """A map of probability for each threshold, or for each class."""
        if probabilities is None:
            return {}
        titles = [(label, f"Probability of {label}") for label in self.samples.labels]
        for threshold in self.target.thresholds:
            title = f"Probability above {threshold:g} {self.target.unit}".rstrip()
            titles.append((f"{threshold:g}", title))
        return {
            f"probability_{name}": Layer(title, values, limits=(0, 1), unit="probability")
            for (name, title), values in zip(titles, probabilities, strict=True)
        }

    def interval_layers(self, interval: Array | None) -> dict[str, Layer]:
        """The maps `lower` and `upper` of the prediction interval, if the method gives one."""
        if interval is None:
            return {}
        unit = self.target.unit
        levels = self.threshold_levels
        return {
            "lower": Layer("Lower 90 % limit", interval[0], unit=unit, levels=levels),
            "upper": Layer("Upper 90 % limit", interval[1], unit=unit, levels=levels),
        }

    def possible(self, interval: Array, value: Array) -> Array:
        """Truncate the interval in place at 0, or at a negative prediction.

        It is left as it is if any result is negative.
        """
        if self.samples.values.min() >= 0:
            np.maximum(interval[0], np.minimum(value, 0), out=interval[0])
        return interval

    def prediction_layer(self, values: Array) -> Layer:
        """The map of the predictions, from each cell's number or class code, or NaN for none."""
        if self.target.kind == "continuous":
            title = f"{self.heading}, {self.estimate}" if self.estimate else self.heading
            return Layer(title, values, unit=self.target.unit, levels=self.threshold_levels)
        codes = np.nan_to_num(values, nan=-1).astype(np.int32)
        return Layer(self.heading, codes, dict(enumerate(self.samples.labels)))

    def blocks(self, layers: dict[str, Layer]) -> Sequence[Block]:
        """Anything more that the report should show."""
        return ()

    def statements(self) -> list[str]:
        """The account in parts, so that a report of many maps can give each shared part once."""
        return [self.account()]

    def cited(self) -> tuple[str, ...]:
        """The references for the method's `account`."""
        return (
            (*self.references, references.PROPAGATION) if self.keeps_censoring else self.references
        )

    def choice(self, validated_rmse: float | None = None) -> str:
        """For a method that chooses how to map: what it chose, and why.

        `validated_rmse` is the finished map's error, to compare with those behind the choice.
        """
        return ""

    @property
    def method_in_words(self) -> str:
        """What the map was made by: the `title`, or for a method that chooses, what it chose."""
        return self.title

    def record(self) -> dict[str, Any]:
        """Anything more for `validation.json`."""
        return {}

    def predict_samples(self, samples: Samples) -> Prediction:
        """Predict what was measured in other samples."""
        return self.predict(samples.xy, samples.covariates)

    def predict_cells(self, cells: slice) -> Prediction:
        """Predict what the map shows in these cells."""
        return self.predict(self.survey.xy(cells), self.survey.values[:, cells])

    def predict_held_out(self, held_out: Array) -> Prediction:
        """Predict the samples that a mask holds out, after refitting to the rest."""
        rest = self.samples.keep(~held_out)
        with muted():
            trial = type(self)(self.survey, self.target, self.options, rest, is_trial=True)
        return trial.predict_samples(self.samples.keep(held_out))

    def in_folds(self, fold: Array) -> Prediction:
        """Cross-validate: predict each sample from the other folds. `fold` has their numbers."""
        step("Validating")
        masks = [fold == number for number in np.unique(fold)]
        pieces = zip(masks, parallel_map(self.predict_held_out, masks), strict=True)
        return gathered(pieces, len(self.samples))

    def leave_one_out(self) -> Prediction:
        """Predict each sample from those at other places. A subclass may have a shortcut."""
        return self.in_folds(place_numbers(self.samples.xy))

    def errors_at(self, cells: Array) -> JointErrors | None:
        """The joint distribution of the errors at these cells, if the method models it."""
        return None

    def rival_at(self, threshold: float) -> "Mapper[Any] | None":
        """Another model, if one predicts better which samples exceed this threshold."""
        return None

    @property
    def keeps_censoring(self) -> bool:
        """Whether the method treats non-detects as censored, and not as substituted values."""
        return False

    @property
    def can_hold_out(self) -> bool:
        """Whether predicting samples from the others is a fair test of the map."""
        return True

    @property
    def needs_covariates(self) -> bool:
        """Whether a place without covariates is of no use to the method."""
        return True

    @property
    def estimate(self) -> str | None:
        """`median` or `mean` if the predictions were back-transformed, and otherwise None."""
        return None

    @property
    def heading(self) -> str:
        """The property and its unit, for the title of a map."""
        target = self.target
        if target.label:
            return target.heading
        return with_unit(f"Prediction, {target.title}".removesuffix(", "), target.unit)

    @property
    def threshold_levels(self) -> dict[str, float]:
        """The target's thresholds, labelled for the colour scale of a map in its unit."""
        return {f"Threshold {threshold:g}": threshold for threshold in self.target.thresholds}

    def everywhere(self) -> Prediction:
        """Predict every cell, as float32."""
        parts = track(blocks(self.survey.size, _CELLS_AT_ONCE), "Mapping")
        pieces = ((part, self.predict_cells(part)) for part in parts)
        return gathered(pieces, self.survey.size, np.float32)

    def require(self, samples: Samples, least: int) -> Samples:
        """The samples, if there are at least this many. Otherwise raises `InputError`."""
        if len(samples) < least:
            needed = "a value and covariates" if self.needs_covariates else "a value"
            fix = "add samples, or use fewer covariates" if self.needs_covariates else "add samples"
            if not len(samples):
                fix = "check the target's column and depth against the results"
            needs = (
                f"needs at least {count(least, 'sample')} with {needed}, and has "
                f"{count(len(samples), 'sample')}"
            )
            raise UnsuitableDataError(
                f"the mapping method {needs}",
                fix,
                "map.method",
                problem=f"{self.options.method} {needs}",
            )
        return samples
