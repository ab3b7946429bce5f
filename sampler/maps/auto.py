"""Mapping by whichever method, or blend of methods, suits the results."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from sampler.content import Block, Layer
from sampler.core.arrays import Array
from sampler.core.excursion import JointErrors
from sampler.core.geostatistics.transforms import Transform
from sampler.designs.common import references
from sampler.maps import gaussian_process, random_forest, solim
from sampler.maps.learner import Learner
from sampler.maps.mapper import Mapper, Prediction
from sampler.messages import muted
from sampler.model import wording
from sampler.model.soil_process import scales_to_try
from sampler.spec import limits
from sampler.spec.maps import AutoOptions, GaussianProcessOptions, RandomForestOptions, SolimOptions
from sampler.survey.sample_set import Samples
from sampler.text import figure, percent

# The next four were settled on the simulated soils of `benchmarks/simulated.py`.
_FEWEST_FOR_A_FOREST = 25  # samples
_FOREST_WEIGHT_EXPECTED = 0.2
_FOREST_WEIGHT_SPREAD = 0.2
_LEAST_FOREST_WEIGHT = 0.25  # that is worth a blend
_TREES = 100


class Part(NamedTuple):
    """A fitted method, and its weight in the map."""

    mapper: Mapper[Any]
    weight: float


class _Choice(NamedTuple):
    """The `parts` of the map and the `reason` for them. The `guide` knows what matters most."""

    parts: list[Part]
    guide: Learner[Any]
    reason: str
    transform: Transform = Transform("none")


class _ProcessOnItsBestScale(gaussian_process.Method):
    def transforms(self, samples: Samples) -> Sequence[Transform]:
        """The target's, if it names one; and none for blocks, whose means a transform distorts."""
        if self.target.transform != "none" or self.target.block:
            return super().transforms(samples)
        return scales_to_try(samples.values)


class Method(Learner[AutoOptions]):
    """For numbers, a Gaussian process, blended with a forest as far as that earns its place.

    For classes, a forest, unless SoLIM is clearly better. Validation repeats the choosing.
    """

    title = "automatic choice"
    references = (*gaussian_process.Method.references, references.FOREST)

    def fit(self, samples: Samples) -> None:
        """Fit the candidates, and choose."""
        samples = self.take(samples)
        with muted():  # `take` has said all that the candidates would
            if samples.labels:
                self.chosen = self._choose_for_classes()
            elif len(samples) > limits.PROCESS_SAMPLES and not self.target.block:
                forest = self._forest()
                reason = "It used a random forest, as the samples are too many for a process."
                self.chosen = _Choice([Part(forest, 1)], forest, reason)
            else:
                self.chosen = self._choose_for_numbers()

    def _forest(self) -> random_forest.Method:
        options = RandomForestOptions.model_construct(
            method="random_forest", covariates=self.options.covariates, trees=_TREES
        )
        return random_forest.Method(self.survey, self.target, options, self.samples, self.is_trial)

    def _choose_for_classes(self) -> _Choice:
        """SoLIM must be right more often by over one standard error of the difference."""
        forest = self._forest()
        if not self.variables or not self.samples.has_covariates.all():
            reason = "It used a random forest, since SoLIM would need more covariates."
            return _Choice([Part(forest, 1)], forest, reason)
        options = SolimOptions.model_construct(method="solim", covariates=self.options.covariates)
        by_similarity = solim.Method(self.survey, self.target, options, self.samples)
        is_forest_right = forest.out_of_bag() == self.samples.values
        is_solim_right = by_similarity.leave_one_out().value == self.samples.values
        gains = is_solim_right.astype(float) - is_forest_right
        scores = (
            f"With each sample left out, the forest was right at {percent(is_forest_right.mean())} "
            f"of them and SoLIM at {percent(is_solim_right.mean())}."
        )
        if gains.mean() > gains.std() / np.sqrt(len(gains)):
            return _Choice([Part(by_similarity, 1)], forest, f"It used SoLIM. {scores}")
        reason = f"It used a random forest, since SoLIM was not clearly better. {scores}"
        return _Choice([Part(forest, 1)], forest, reason)

    def _choose_for_numbers(self) -> _Choice:
        options = GaussianProcessOptions.model_construct(
            method="gaussian_process", covariates=self.options.covariates, estimate="mean"
        )
        process = _ProcessOnItsBestScale(
            self.survey, self.target, options, self.samples, self.is_trial
        )
        parts = [Part(process, 1)]
        if self.target.block:
            reason = "It used a Gaussian process, since a forest cannot predict blocks."
        elif process.keeps_censoring:
            reason = "It used a Gaussian process, since a forest cannot take censored results."
        elif len(self.samples) < _FEWEST_FOR_A_FOREST:
            reason = "It used a Gaussian process, since a forest needs more samples."
        else:
            parts, reason = self._blend(process, self._forest())
        reason = f"{reason} {_scale_in_words(process)}".rstrip()
        return _Choice(parts, process, reason, process.process.transform)

    def _blend(
        self, process: gaussian_process.Method, forest: random_forest.Method
    ) -> tuple[list[Part], str]:
        values = self.samples.values
        by_process = process.in_target_units(process.process.predictor.leave_one_out()).value
        by_forest = forest.out_of_bag()
        weight = forest_weight(values, by_process, by_forest)
        process_error, forest_error = (
            figure(np.sqrt(np.mean((predicted - values) ** 2)))
            for predicted in (by_process, by_forest)
        )
        scores = (
            f"With each sample left out but nothing refitted, which is kind to the process, its "
            f"RMSE was {process_error} and the forest's {forest_error}."
        )
        if weight < _LEAST_FOREST_WEIGHT:
            reason = "It used a Gaussian process, to which a random forest added too little."
            return [Part(process, 1)], f"{reason} {scores}"
        reason = (
            f"It blended {100 * (1 - weight):.0f} % of a Gaussian process with {100 * weight:.0f} "
            "% of a random forest, since the forest found patterns that the process missed."
        )
        return [Part(process, 1 - weight), Part(forest, weight)], f"{reason} {scores}"

    def _blended(self, predict: Callable[[Mapper[Any]], Prediction]) -> Prediction:
        """Values, limits and probabilities are each the weighted mean of the parts' own."""
        predictions = [predict(part.mapper) for part in self.chosen.parts]
        if self.samples.labels:
            return predictions[0]
        weights = [part.weight for part in self.chosen.parts]
        value, _, interval, probabilities = (
            np.tensordot(weights, np.array(of_parts), 1)
            for of_parts in zip(*predictions, strict=True)
        )
        if self.samples.values.min() >= 0:
            value = value.clip(0)
            interval = interval.clip(0)
        return self.of_numbers(value, interval, probabilities)

    def predict(self, xy: Array, covariates: Array) -> Prediction:
        """A number is a mean, and is not negative unless a result is."""
        return self._blended(lambda mapper: mapper.predict(xy, covariates))

    def predict_cells(self, cells: slice) -> Prediction:
        """As the parts do, so that blocks stay blocks."""
        return self._blended(lambda mapper: mapper.predict_cells(cells))

    @property
    def estimate(self) -> str | None:
        """The mean, if there was a transform to undo."""
        return None if self.chosen.transform.name == "none" else "mean"

    @property
    def keeps_censoring(self) -> bool:
        """As the process does, if there is one."""
        return self.chosen.guide.keeps_censoring

    def errors_at(self, cells: Array) -> JointErrors | None:
        """Those of the process, if there is one."""
        return self.chosen.guide.errors_at(cells)

    def rival_at(self, threshold: float) -> Mapper[Any] | None:
        """That of the process, if there is one."""
        return self.chosen.guide.rival_at(threshold)

    def importance(self) -> Array:
        """That in the process; or where there is none, in the forest."""
        return self.chosen.guide.importance()

    def choice(self) -> str:
        """The parts, and the figures that decided them."""
        return self.chosen.reason

    def record(self) -> dict[str, Any]:
        """Each part's weight, the transform and the reason; and the guide's own record."""
        transform = self.chosen.transform
        choice = {
            "weights": {part.mapper.options.method: part.weight for part in self.chosen.parts},
            "transform": transform.name,
            "reason": self.chosen.reason,
        }
        return self.chosen.guide.record() | {"choice": choice}

    def blocks(self, layers: dict[str, Layer]) -> Sequence[Block]:
        """Those of the parts."""
        return [block for part in self.chosen.parts for block in part.mapper.blocks(layers)]

    def general_account(self) -> str:
        """Without the reason for the choice, which `validation.json` has."""
        accounts = [part.mapper.account() for part in self.chosen.parts]
        if len(accounts) > 1:
            accounts.append("The two maps were blended.")
        return " ".join(accounts)

    def account(self) -> str:
        """The choice, and each part's own account."""
        text = f"The method was chosen from the results. {self.chosen.reason} "
        text += " ".join(part.mapper.account() for part in self.chosen.parts)
        if not self.samples.labels and self.samples.values.min() >= 0:
            text += " No result was negative, so no prediction was allowed to be."
        return text


def forest_weight(values: Array, by_process: Array, by_forest: Array) -> float:
    """The weight with the least squared error of held-out predictions, drawn towards its prior.

    It is (d·r + λ w₀) / (d·d + λ), within 0…1. Here r are the process's errors, d is the forest's
    predictions less the process's, and λ = variance(r) / spread² for a normal prior about w₀.
    """
    residuals = values - by_process
    differences = by_forest - by_process
    pull = max(residuals.var(), 1e-300) / _FOREST_WEIGHT_SPREAD**2
    evidence = differences @ residuals + pull * _FOREST_WEIGHT_EXPECTED
    return round(float(np.clip(evidence / (differences @ differences + pull), 0, 0.99)), 2)


def _scale_in_words(mapper: gaussian_process.Method) -> str:
    """Empty unless the samples chose a transform."""
    process = mapper.process
    if len(process.posterior.chances) == 1 or process.transform.name == "none":
        return ""
    return (
        f"The process is of {wording.of_scale(process.transform)}, the likeliest of three scales "
        "for these results."
    )
