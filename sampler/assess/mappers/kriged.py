"""Mapping by kriging."""

import numpy as np
from scipy import special

from sampler.assess.mappers.base import Mapper
from sampler.content import Layer
from sampler.core.arrays import Array
from sampler.core.kriging import Estimate, Kriging
from sampler.engines.kriging import predictor
from sampler.engines.soil_model import fit_model
from sampler.survey.model import Samples


class KrigingMapper(Mapper):
    title = "kriging"

    def fit(self, samples: Samples) -> None:
        self.model = fit_model(self.survey, self.target, self.require(samples, 2))
        self.samples = self.require(self.model.samples, 2)
        self._predict = predictor(self.target.engine, self.model.problem)

    @property
    def needs_covariates(self) -> bool:
        return bool(self.target.trend)

    def _back(self, estimate: Estimate) -> Array:
        transform = self.model.transform
        return (
            transform.mean(*estimate)
            if self.options.estimate == "mean"
            else transform.median(estimate.prediction)
        )

    def predict(self, xy: Array, covariates: Array) -> tuple[Array, Array]:
        estimate = self._predict(self.model.places(xy, covariates))
        return self._back(estimate), estimate.variance

    def leave_one_out(self) -> Array:
        return self._back(Kriging(self.model.problem).leave_one_out())

    def layers(self) -> dict[str, Layer]:
        model, target = self.model, self.target
        estimate = model.over(self.survey, model.problem)
        transformed = target.transform != "none"
        layers = {
            "prediction": Layer(
                self.heading + f", {self.options.estimate}" * transformed, self._back(estimate)
            ),
            "variance": Layer(
                "Kriging variance" + f" ({target.transform} scale)" * transformed, estimate.variance
            ),
        }
        ceiling = np.ones(self.survey.size, np.float32)
        for threshold, chance in zip(target.thresholds, self._chances(estimate), strict=True):
            ceiling = np.clip(chance, 0, ceiling).astype(
                np.float32
            )  # a higher threshold is never likelier
            title = f"Probability above {threshold:g} {target.unit}".rstrip()
            layers[f"probability_{threshold:g}"] = Layer(title, ceiling, limits=(0, 1))
        return layers

    def _chances(self, estimate: Estimate) -> list[Array]:
        if self.options.indicator:
            return [
                own.over(self.survey, own.problem).prediction for own in self.model.graders(True)
            ]
        sd = np.sqrt(estimate.variance).clip(1e-15)
        return [
            special.ndtr((estimate.prediction - own) / sd) for own in self.model.thresholds.tolist()
        ]

    def account(self) -> str:
        target, text = self.target, self.model.account()
        if target.transform != "none":
            text += (
                f" Predictions were transformed back to the {self.options.estimate} of their "
                "distribution."
            )
        if target.thresholds:
            source = "indicator kriging" if self.options.indicator else "a normal kriging error"
            text += f" The probability of passing a threshold came from {source}."
        return text
