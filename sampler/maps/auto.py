"""Mapping by whichever method, or blend of methods, suits the results."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from sampler.content import Block, Layer
from sampler.core.arrays import Array
from sampler.core.excursion import JointErrors
from sampler.core.geostatistics.transforms import Transform
from sampler.maps import gaussian_process, random_forest, solim
from sampler.maps.learner import Learner
from sampler.maps.mapper import Mapper, Prediction
from sampler.messages import muted
from sampler.model.soil_process import scales_to_try
from sampler.model.wording import paragraph
from sampler.spec import limits
from sampler.spec.maps import AutoOptions, GaussianProcessOptions, RandomForestOptions, SolimOptions
from sampler.survey.sample_set import Samples
from sampler.text import figure, percent

# The next four were settled on the simulated soils of `benchmarks/simulated.py`.
_FEWEST_FOR_A_FOREST = 25  # samples
_FOREST_WEIGHT_EXPECTED = 0.2
_FOREST_WEIGHT_SPREAD = 0.2
_LEAST_FOREST_WEIGHT = 0.25  # below this, the process is used alone
_TREES = 100


class WeightedMapper(NamedTuple):
    """A fitted method, and its weight in the map."""

    mapper: Mapper[Any]
    weight: float


class _Choice(NamedTuple):
    """The `parts` of the map, and the `reason` for choosing them.

    The `guide` gives the covariates' importance and the joint errors. `process_rmse` is the
    process's leave-one-out error, if that was compared with a forest's.
    """

    parts: list[WeightedMapper]
    guide: Learner[Any]
    reason: str
    transform: Transform = Transform("none")
    process_rmse: float | None = None


class _ProcessOnItsBestScale(gaussian_process.Method):
    def transforms(self, samples: Samples) -> Sequence[Transform]:
        """The transforms to choose among.

        There is no choice if the target names a transform. Nor is there for blocks, whose means a
        transform would distort.
        """
        if self.target.transform != "none" or self.target.block:
            return super().transforms(samples)
        return scales_to_try(samples.values)


class Method(Learner[AutoOptions]):
    """For numbers, a Gaussian process, blended with a random forest if that predicts better.

    For classes, a forest, unless SoLIM is clearly better. Validation repeats the choosing.
    """

    title = "automatic choice"

    def fit(self, samples: Samples) -> None:
        """Fit the candidate methods, and choose among them."""
        samples = self.take(samples)
        with muted():  # `take` has given the warnings that the candidates would repeat
            if samples.labels:
                self.chosen = self._choose_for_classes()
            elif len(samples) > limits.PROCESS_SAMPLES and not self.target.block:
                forest = self._forest()
                reason = (
                    "A random forest was chosen, since there were too many samples for a "
                    "Gaussian process."
                )
                self.chosen = _Choice([WeightedMapper(forest, 1)], forest, reason)
            else:
                self.chosen = self._choose_for_numbers()

    def _forest(self) -> random_forest.Method:
        options = RandomForestOptions.model_construct(
            method="random_forest", covariates=self.options.covariates, trees=_TREES
        )
        return random_forest.Method(self.survey, self.target, options, self.samples, self.is_trial)

    def _choose_for_classes(self) -> _Choice:
        """Choose the forest, unless SoLIM is more accurate by over one standard error."""
        forest = self._forest()
        if not self.variables or not self.samples.has_covariates.all():
            reason = "A random forest was chosen, since SoLIM needs covariates at every sample."
            return _Choice([WeightedMapper(forest, 1)], forest, reason)
        options = SolimOptions.model_construct(method="solim", covariates=self.options.covariates)
        by_similarity = solim.Method(self.survey, self.target, options, self.samples)
        is_forest_right = forest.out_of_bag() == self.samples.values
        is_solim_right = by_similarity.leave_one_out().value == self.samples.values
        gains = is_solim_right.astype(float) - is_forest_right
        scores = (
            f"The accuracy was {percent(is_forest_right.mean())} for the forest (out of bag) and "
            f"{percent(is_solim_right.mean())} for SoLIM (leave-one-out)."
        )
        if gains.mean() > gains.std() / np.sqrt(len(gains)):
            reason = f"SoLIM was chosen, since it was more accurate than a random forest. {scores}"
            return _Choice([WeightedMapper(by_similarity, 1)], forest, reason)
        reason = f"A random forest was chosen, since SoLIM was not clearly more accurate. {scores}"
        return _Choice([WeightedMapper(forest, 1)], forest, reason)

    def _choose_for_numbers(self) -> _Choice:
        options = GaussianProcessOptions.model_construct(
            method="gaussian_process", covariates=self.options.covariates, estimate="mean"
        )
        process = _ProcessOnItsBestScale(
            self.survey, self.target, options, self.samples, self.is_trial
        )
        if self.target.block:
            why = "cannot predict blocks"
        elif process.keeps_censoring:
            why = "cannot use censored results"
        elif len(self.samples) < _FEWEST_FOR_A_FOREST:
            why = f"needs at least {_FEWEST_FOR_A_FOREST} samples"
        else:
            return self._blend(process, self._forest())
        reason = f"A Gaussian process was chosen, since a random forest {why}."
        return _Choice([WeightedMapper(process, 1)], process, reason, process.process.transform)

    def _blend(self, process: gaussian_process.Method, forest: random_forest.Method) -> _Choice:
        values = self.samples.values
        by_process = process.in_target_units(process.process.predictor.leave_one_out()).value
        by_forest = forest.out_of_bag()
        weight = forest_weight(values, by_process, by_forest)
        process_rmse, forest_rmse = (
            float(np.sqrt(np.mean((predicted - values) ** 2)))
            for predicted in (by_process, by_forest)
        )
        if weight < _LEAST_FOREST_WEIGHT:
            parts = [WeightedMapper(process, 1)]
            reason = (
                "A Gaussian process was chosen, since a random forest would have had a weight of "
                f"only {100 * weight:.0f} % in a blend of the two."
            )
        else:
            parts = [WeightedMapper(process, 1 - weight), WeightedMapper(forest, weight)]
            reason = (
                f"A Gaussian process ({100 * (1 - weight):.0f} %) was blended with a random "
                f"forest ({100 * weight:.0f} %), with weights estimated from their held-out "
                "predictions."
            )
        reason += (
            f" The RMSE was {self._in_unit(process_rmse)} for the process (leave-one-out, with "
            f"fixed hyperparameters) and {self._in_unit(forest_rmse)} for the forest (out of bag)."
        )
        return _Choice(parts, process, reason, process.process.transform, process_rmse)

    def _in_unit(self, error: float) -> str:
        return f"{figure(error)} {self.target.unit}".rstrip()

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
        """The blended prediction. A number is a mean, and is not negative unless a result is."""
        return self._blended(lambda mapper: mapper.predict(xy, covariates))

    def predict_cells(self, cells: slice) -> Prediction:
        """The blend of the parts' own cell predictions, which may be block means."""
        return self._blended(lambda mapper: mapper.predict_cells(cells))

    @property
    def estimate(self) -> str | None:
        """`mean` if the predictions were back-transformed, and otherwise None."""
        return None if self.chosen.transform.name == "none" else "mean"

    @property
    def keeps_censoring(self) -> bool:
        """Whether a Gaussian process was chosen that treats non-detects as censored."""
        return self.chosen.guide.keeps_censoring

    def errors_at(self, cells: Array) -> JointErrors | None:
        """The Gaussian process's joint errors at these cells; None if there is no process."""
        return self.chosen.guide.errors_at(cells)

    def rival_at(self, threshold: float) -> Mapper[Any] | None:
        """The Gaussian process's rival model at this threshold, if there is one."""
        return self.chosen.guide.rival_at(threshold)

    def importance(self) -> Array:
        """Each covariate's importance in the Gaussian process, or else in the forest."""
        return self.chosen.guide.importance()

    def choice(self, validated_rmse: float | None = None) -> str:
        """The methods and the transform that were chosen, and the figures that decided them."""
        guide = self.chosen.guide
        sentences = [
            self.chosen.reason,
            optimism_in_words(self.chosen.process_rmse, validated_rmse),
        ]
        if isinstance(guide, gaussian_process.Method):
            sentences.append(guide.transform_in_words())
        return paragraph(sentences)

    @property
    def method_in_words(self) -> str:
        """The chosen method, or the two that were blended."""
        titles = " and ".join(part.mapper.title for part in self.chosen.parts)
        return f"a blend of {titles}" if len(self.chosen.parts) > 1 else titles

    def record(self) -> dict[str, Any]:
        """Each part's weight, the transform and the reason; and the guide's own record."""
        transform = self.chosen.transform
        choice = {
            "weights": {part.mapper.options.method: part.weight for part in self.chosen.parts},
            "transform": transform.name,
            "reason": self.choice(),
        }
        return self.chosen.guide.record() | {"choice": choice}

    def blocks(self, layers: dict[str, Layer]) -> Sequence[Block]:
        """The report blocks of each chosen method."""
        return [block for part in self.chosen.parts for block in part.mapper.blocks(layers)]

    def cited(self) -> tuple[str, ...]:
        """The references of the methods that were chosen."""
        return tuple(text for part in self.chosen.parts for text in part.mapper.cited())

    def statements(self) -> list[str]:
        """The account without the reason for the choice, which `validation.json` has."""
        statements = [text for part in self.chosen.parts for text in part.mapper.statements()]
        if len(self.chosen.parts) > 1:
            statements.append("The map was a weighted mean of the two models' predictions.")
        if not self.samples.labels and self.samples.values.min() >= 0:
            statements.append("No result was negative, so predictions were truncated at 0.")
        return statements

    def account(self) -> str:
        """The reason for the choice, followed by each chosen method's own account."""
        opening = "The mapping method was selected automatically from the results."
        return paragraph([opening, self.chosen.reason, *self.statements()])


def forest_weight(values: Array, by_process: Array, by_forest: Array) -> float:
    """The forest's weight in a blend: least squares on held-out predictions, shrunk to a prior.

    It is (d·r + λ w₀) / (d·d + λ), within 0…1. Here r are the process's errors, d is the forest's
    predictions less the process's, and λ = variance(r) / spread² for a normal prior about w₀.
    """
    residuals = values - by_process
    differences = by_forest - by_process
    pull = max(residuals.var(), 1e-300) / _FOREST_WEIGHT_SPREAD**2
    evidence = differences @ residuals + pull * _FOREST_WEIGHT_EXPECTED
    return round(float(np.clip(evidence / (differences @ differences + pull), 0, 0.99)), 2)


def optimism_in_words(process_rmse: float | None, validated_rmse: float | None) -> str:
    """Says that the process's leave-one-out RMSE is optimistic, only if validation shows it so."""
    if process_rmse is None or validated_rmse is None:
        return ""
    if process_rmse >= validated_rmse or figure(process_rmse) == figure(validated_rmse):
        return ""
    return (
        "The process's figure is optimistic: validation of the whole procedure gave "
        f"{figure(validated_rmse)}."
    )
