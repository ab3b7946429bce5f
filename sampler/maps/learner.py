"""What the methods that learn from both position and covariates share."""

from abc import abstractmethod
from typing import TypeVar

import numpy as np

from sampler.content import Layer
from sampler.core.arrays import Array
from sampler.maps.applicability import applicability_layers
from sampler.maps.mapper import Mapper, Prediction
from sampler.messages import warn
from sampler.model.errors import UnsuitableDataError
from sampler.model.soil_process import FEWEST_RESULTS, with_covariates
from sampler.spec.maps import LearnerOptions
from sampler.survey.sample_set import Samples

Options = TypeVar("Options", bound=LearnerOptions)
_FEW_RESULTS = 15


class Learner(Mapper[Options]):
    """A method that learns from position and covariates, and gives the covariates' importance.

    For numbers, its uncertainty is the width of the prediction interval.
    """

    @abstractmethod
    def importance(self) -> Array:
        """The importance of each of the `variables` to the map."""

    def take(self, samples: Samples) -> Samples:
        """Set `variables` and the `samples` that have them. Raise if they are too few or alike."""
        self.variables = self.survey.select(self.options.covariates)
        samples = with_covariates(samples, self.variables)
        self.samples = samples if samples.labels else samples.averaged()
        if self.is_trial:
            return self.require(self.samples, least=2)
        self.require(self.samples, FEWEST_RESULTS)
        if self.samples.is_non_detect.all():
            raise UnsuitableDataError(
                "every result is a non-detect, so there is nothing to map", key="samples"
            )
        if not np.ptp(self.samples.values):
            raise UnsuitableDataError(
                "the results are all alike, so there is nothing to map", key="samples"
            )
        if len(self.samples) < _FEW_RESULTS:
            warn(
                "few-samples-mapped",
                f"The map rests on only {len(self.samples)} samples, so its validation is "
                "imprecise.",
            )
        return self.samples

    @property
    def needs_covariates(self) -> bool:
        """Whether the method was given any covariates."""
        return bool(self.variables)

    def layers(self) -> dict[str, Layer]:
        """The usual layers, followed by the area of applicability."""
        layers = super().layers()
        doubt = layers["uncertainty"].values
        if self.target.kind == "continuous":
            layers["uncertainty"] = Layer(
                "Width of the 90 % interval", doubt, unit=self.target.unit
            )
        else:
            layers["uncertainty"] = Layer("Uncertainty of the class", doubt, unit="0 to 1")
        importance = self.importance()
        return layers | applicability_layers(self.survey, self.variables, importance, self.samples)

    def of_numbers(self, value: Array, interval: Array, probabilities: Array) -> Prediction:
        """A numeric prediction, whose uncertainty is the width of its truncated interval."""
        lower, upper = self.possible(interval, value)
        return Prediction(value, upper - lower, interval, probabilities)
