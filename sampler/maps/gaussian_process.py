"""Mapping by a Gaussian process in space and in the covariates."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
import scipy

from sampler.content import Block, Layer, Table
from sampler.core.arrays import Array
from sampler.core.excursion import JointErrors
from sampler.core.geostatistics.kriging import Estimate
from sampler.core.geostatistics.transforms import Transform
from sampler.designs.common import references
from sampler.designs.common.strategy import names_of
from sampler.maps.learner import Learner
from sampler.maps.mapper import UPPER_LEVEL, Mapper, Prediction, in_parallel
from sampler.measures import length
from sampler.messages import muted, warn
from sampler.model import wording
from sampler.model.errors import UnsuitableDataError
from sampler.model.soil_process import (
    BLOCK_NODES,
    COMPOSITE_NODES,
    FEWEST_DETECTIONS,
    block_nodes,
    detections,
    features_of,
    has_non_detects,
    learn_process,
    named_transform,
)
from sampler.spec import limits
from sampler.spec.maps import GaussianProcessOptions
from sampler.survey.sample_set import Samples
from sampler.text import count, percent

_PLACES_AT_ONCE = 8192
_BLOCKS_AT_ONCE = 128


class Method(Learner[GaussianProcessOptions]):
    """A Gaussian process of the transformed values, whose errors follow Student's t."""

    title = "a Gaussian process"
    references = (references.PROCESS, references.MONTE_CARLO, references.APPLICABILITY)

    def transforms(self, samples: Samples) -> Sequence[Transform]:
        """The transforms to choose among. Here there is only the target's own."""
        return [named_transform(self.target, samples)]

    def fit(self, samples: Samples) -> None:
        """Learn the hyperparameters, and solve for the samples under each draw of them."""
        samples = self.take(samples)
        if len(samples) > limits.PROCESS_SAMPLES:
            raise UnsuitableDataError(
                f"a Gaussian process takes up to {limits.PROCESS_SAMPLES:,} samples, not "
                f"{len(samples):,}",
                "use kriging or random_forest",
                "map.method",
            )
        if samples.are_zonal and self.target.transform != "none":
            warn(
                "composites-transformed",
                "A composite sample is the mean of its cores' values, but the model treats it as "
                "the mean of their transformed values. The map is therefore a little too high "
                "where a zone varies much.",
                "Consider `transform: none`.",
                key="target.transform",
            )
        detected = detections(self.target, samples)
        if detected < FEWEST_DETECTIONS and not self.is_trial:
            raise UnsuitableDataError(
                f"a map needs {FEWEST_DETECTIONS} detections, and the {len(samples):,} samples "
                f"have {detected or 'none'}",
                "use `sampler estimate` to list any that are over a threshold",
                "samples",
            )
        is_censored = has_non_detects(self.target, samples) and detected > 1
        transforms = self.transforms(samples)
        self.process = learn_process(self.survey, self.variables, samples, transforms, is_censored)

    @property
    def keeps_censoring(self) -> bool:
        """Whether there are non-detects, and the process treats them as censored."""
        return self.process.is_censored

    def errors_at(self, cells: Array) -> JointErrors:
        """The joint errors at these cells, under the mean covariance of the posterior draws.

        A block's error is assumed to be correlated in the same way as that of its centre.
        """
        predictor = self.process.predictor
        places = self.process.embedding(self.survey.xy(cells), self.survey.values[:, cells])
        return JointErrors(predictor.error_covariance(places), predictor.freedom)

    def rival_at(self, threshold: float) -> Mapper[Any] | None:
        """A process of normal scores, if its leave-one-out Brier score is lower.

        No power transform makes heavy tails normal, and they bias the probabilities of a map.
        """
        is_over = self.samples.detection_bounds[:, 0] > threshold
        is_of_points = not (self.samples.are_zonal or self.target.block)
        if not (is_of_points and 0 < is_over.sum() < len(is_over)):
            return None
        row = self.target.thresholds.index(threshold)
        own, other = (
            np.mean(np.square(mapper._left_out_probabilities[row] - is_over))
            for mapper in (self, self._of_normal_scores)
        )
        return self._of_normal_scores if other < own else None

    @cached_property
    def _of_normal_scores(self) -> "Method":
        target = self.target.model_copy(update={"transform": "normal_score"})
        with muted():
            return Method(self.survey, target, self.options, self.samples, is_trial=True)

    @cached_property
    def _left_out_probabilities(self) -> Array:
        """The leave-one-out exceedance probabilities, as thresholds × samples."""
        probabilities = self.in_target_units(self.process.predictor.leave_one_out()).probabilities
        assert probabilities is not None
        return probabilities

    @property
    def estimate(self) -> str | None:
        """`mean` or `median`, as the options ask; None if there is no transform."""
        return None if self.process.transform.name == "none" else self.options.estimate

    def in_target_units(self, scores: Estimate) -> Prediction:
        """Back-transform an estimate, and add its interval and its exceedance probabilities."""
        transform = self.process.transform
        freedom = self.process.predictor.freedom
        if self.estimate == "mean":
            value = transform.mean(*scores)
        else:
            value = transform.median(scores.prediction)
        sd = np.sqrt(scores.variance)
        margin = scipy.special.stdtrit(freedom, UPPER_LEVEL) * sd
        thresholds = transform.forward(np.array(self.target.thresholds, float))
        above = scipy.special.stdtr(freedom, (scores.prediction - thresholds[:, None]) / sd)
        return self.of_numbers(value, transform.interval(scores.prediction, margin), above)

    def predict(self, xy: Array, covariates: Array) -> Prediction:
        """Predict the value of a single core at each place."""
        process = self.process

        def predict_part(part: slice) -> Prediction:
            places = process.embedding(xy[part], covariates[:, part])
            return self.in_target_units(process.predictor(places))

        return in_parallel(predict_part, len(xy), _PLACES_AT_ONCE)

    def predict_samples(self, samples: Samples) -> Prediction:
        """Predict other samples. A composite is predicted as the mean over its zone."""
        features = features_of(self.survey, self.process.embedding, samples)
        return self.in_target_units(self.process.predictor(features))

    def predict_cells(self, cells: slice) -> Prediction:
        """Predict cells as points, or with `target.block` as the means over squares."""
        side = self.target.block
        if not side:
            return super().predict_cells(cells)
        survey = self.survey
        process = self.process
        numbers = np.arange(cells.start, cells.stop)

        def predict_part(part: slice) -> Prediction:
            nodes = block_nodes(survey, process.embedding, numbers[part], side)
            no_noise = np.zeros(len(nodes) // BLOCK_NODES, np.float32)
            scores = process.predictor(nodes.averaged(BLOCK_NODES, no_noise))
            if self.estimate == "mean":
                at_nodes = process.transform.mean(*process.predictor(nodes))
                means = at_nodes.reshape(-1, BLOCK_NODES).mean(axis=1)
                scores = scores._replace(prediction=process.transform.with_mean(*scores, means))
            return self.in_target_units(scores)

        return in_parallel(predict_part, len(numbers), _BLOCKS_AT_ONCE)

    def importance(self) -> Array:
        """Each covariate's share of the variance."""
        return np.asarray(self.process.covariate_shares().mean(axis=0))

    def record(self) -> dict[str, Any]:
        """The shares of the variance, and the range in metres."""
        shares = {name: float(draws.mean()) for name, draws in self.process.shares().items()}
        names = [variable.name for variable in self.variables]
        return {
            "process": {"shares": shares, "range": self.process.range},
            "importance": dict(zip(names, self.importance().tolist(), strict=True)),
        }

    def blocks(self, layers: dict[str, Layer]) -> Sequence[Block]:
        """A table of each source's share of the variance."""
        shares = self.process.shares()
        by_covariate = self.process.covariate_shares().T
        sources = [
            (self.variables[number].name, by_covariate[number])
            for number in np.argsort(-self.importance(), kind="stable")
        ]
        sources.append(
            (f"Spatial correlation, with a range of {length(self.process.range)}", shares["space"])
        )
        sources.append(("Nugget (measurement error and short-range variation)", shares["nugget"]))
        rows = [
            (name, percent(draws.mean()), " to ".join(map(percent, np.quantile(draws, [0.1, 0.9]))))
            for name, draws in sources
        ]
        caption = (
            "The share of the variance that the Gaussian process attributes to each source. The "
            "shares show what predicts the property, and not what causes it."
        )
        return [Table(["Source", "Share", "80 % credible interval"], rows, caption)]

    def account(self) -> str:
        """The covariance, how it was fitted, and any transform, composites or block."""
        return wording.paragraph(self.statements())

    def statements(self) -> list[str]:
        """The sentences of the `account`. Those that do not apply are empty."""
        statements = [
            self._model_in_words(),
            self._fit_in_words(),
            wording.paragraph(
                [self.transform_in_words(), wording.back_transform_sentence(self.estimate)]
            ),
        ]
        if self.process.is_censored:
            statements.append(
                "Non-detects were treated as censored between 0 and their detection limits, by "
                "expectation propagation (Minka 2001)."
            )
        if self.samples.are_zonal:
            statements.append(
                f"Each composite sample was modelled as the mean of {COMPOSITE_NODES} points "
                "spread over its zone."
            )
        if self.target.block:
            statements.append(
                f"Predictions were of the means of blocks of {length(self.target.block)}."
            )
        return statements

    def _model_in_words(self) -> str:
        text = (
            "Gaussian process regression was used (Rasmussen and Williams 2006), with a covariance "
            "function that was the sum of"
        )
        if not self.variables:
            return f"{text} a nugget and a spatial Matérn term."
        return (
            f"{text} a nugget, a spatial Matérn term, and linear, non-linear and joint "
            f"(squared-exponential) terms in {names_of(self.variables)}."
        )

    def _fit_in_words(self) -> str:
        posterior = self.process.posterior
        text = "The posterior of the hyperparameters was sampled by sequential Monte Carlo"
        if posterior.group_count > 1:
            text += (
                f" on {posterior.sample_count:,} of the samples in {posterior.group_count} groups"
            )
        draws = count(len(posterior.draws), "draw")
        return f"{text} (Del Moral et al. 2006), and predictions were averaged over {draws}."

    def transform_in_words(self) -> str:
        """The sentence on the transform, and on those that it was chosen over; empty if neither."""
        transform = self.process.transform
        if len(self.process.posterior.chances) == 1:
            return wording.transform_sentence(transform)
        if transform.name == "none":
            return (
                "The values were not transformed, since neither a log nor a square root fitted "
                "clearly better."
            )
        other = "a square root" if transform.name == "log" else "a log transform"
        return (
            f"The values were {wording.of_transform(transform)}, which fitted better than {other} "
            "or no transform."
        )
