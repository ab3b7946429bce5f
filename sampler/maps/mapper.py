"""The contract of a mapping method."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import ClassVar, Generic, NamedTuple, TypeVar

import numpy as np

from sampler.content import Block, Layer
from sampler.core.arrays import Array, blocks
from sampler.errors import InputError
from sampler.messages import muted, track
from sampler.model.soil_model import SoilModel
from sampler.spec.depths import as_written
from sampler.spec.maps import MapOptions
from sampler.spec.target import Target
from sampler.survey.lab.sites import place_numbers
from sampler.survey.model import Samples, Survey
from sampler.text import count

Options = TypeVar("Options", bound=MapOptions)
_CELLS_AT_ONCE = 1 << 20


class Prediction(NamedTuple):
    """For each place: a value, and the method's own measure of its uncertainty.

    Values are in the target's own units, or class codes, and NaN where there is none.
    """

    value: Array
    uncertainty: Array


class Mapper(ABC, Generic[Options]):
    """A method fitted to samples. It implements `fit`, `predict` and `account`.

    `fit` narrows `samples` to those that the method can use. A method that kriges also sets
    `soil_model`, which is then diagnosed and cross-checked. One that maps the survey's zones sets
    `zone_values`.
    """

    title: ClassVar[str]
    references: ClassVar[tuple[str, ...]] = ()
    soil_model: SoilModel | None = None
    zone_values: Array | None = None

    def __init__(self, survey: Survey, target: Target, options: Options, samples: Samples) -> None:
        self.survey = survey
        self.target = target
        self.options = options
        self.samples = samples.keep(np.isfinite(samples.values))
        if not options.takes_composites:
            samples.require_points()
        self.fit(self.samples)

    @abstractmethod
    def fit(self, samples: Samples) -> None:
        """Learn from samples, which all have a value but may lack covariates."""

    @abstractmethod
    def predict(self, xy: Array, covariates: Array) -> Prediction:
        """At places with coordinates `xy` (places × 2) and `covariates` (covariates × places)."""

    @abstractmethod
    def account(self) -> str:
        """A paragraph for a paper's methods section."""

    def layers(self) -> dict[str, Layer]:
        """The maps of the whole area, starting with `prediction`."""
        value, uncertainty = self.everywhere()
        return {
            "prediction": self.prediction_layer(value),
            "uncertainty": Layer("Uncertainty", uncertainty),
        }

    def prediction_layer(self, values: Array) -> Layer:
        """From a number or a class's code for each cell, and NaN where there is none."""
        if self.target.kind == "continuous":
            return Layer(self.heading, values)
        codes = np.nan_to_num(values, nan=-1).astype(np.int32)
        return Layer(self.heading, codes, dict(enumerate(self.samples.labels)))

    def blocks(self, layers: dict[str, Layer]) -> Sequence[Block]:
        """Anything more that the report should show."""
        return ()

    def predict_held_out(self, held_out: Array) -> Array:
        """The values predicted for the samples that a mask holds out, after fitting to the rest."""
        rest = self.samples.keep(~held_out)
        with muted():
            refitted = type(self)(self.survey, self.target, self.options, rest)
        xy = self.samples.xy[held_out]
        covariates = self.samples.covariates[:, held_out]
        return refitted.predict(xy, covariates).value

    def in_folds(self, fold: Array) -> Array:
        """Each sample's value, predicted from the other folds. `fold` has a number for each."""
        predicted = np.empty(len(self.samples))
        for number in track(np.unique(fold), "Validating"):
            is_in_fold = fold == number
            predicted[is_in_fold] = self.predict_held_out(is_in_fold)
        return predicted

    def leave_one_out(self) -> Array:
        """Each sample's value, predicted from those at other places. A method may be quicker."""
        return self.in_folds(place_numbers(self.samples.xy))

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
        """`median` or `mean`, if the method has undone a transform to get one."""
        return None

    @property
    def heading(self) -> str:
        """The property and its unit, for the title of a map."""
        target = self.target
        name = target.label or "Prediction"
        if target.depth and target.depth not in name:
            name += f", {as_written(target.depth)}"
        return f"{name} ({target.unit})" if target.unit else name

    def everywhere(self) -> Prediction:
        """`predict` at every cell, as float32."""
        survey = self.survey
        predicted = np.empty((2, survey.size), np.float32)
        for part in track(blocks(survey.size, _CELLS_AT_ONCE), "Mapping"):
            predicted[:, part] = self.predict(survey.xy(part), survey.values[:, part])
        value, uncertainty = predicted
        return Prediction(value, uncertainty)

    def require(self, samples: Samples, least: int) -> Samples:
        """The samples, if there are at least this many. Otherwise raises `InputError`."""
        if len(samples) < least:
            needed = "a value and covariates" if self.needs_covariates else "a value"
            fix = "add some, or use fewer covariates" if self.needs_covariates else "add some"
            if not len(samples):
                fix = "check the target's column and depth against the results"
            raise InputError(
                f"{self.options.method} needs at least {count(least, 'sample')} with {needed}, and "
                f"has {count(len(samples), 'sample')}; {fix}",
                "map.method",
            )
        return samples
