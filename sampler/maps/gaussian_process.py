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
    """The process is on the scale of the target's transform, where errors follow Student's t."""

    title = "a Gaussian process"
    references = (references.PROCESS, references.MONTE_CARLO, references.APPLICABILITY)

    def transforms(self, samples: Samples) -> Sequence[Transform]:
        """The scales to choose among: here, only the target's own."""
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
        """Unless the target names a stand-in."""
        return self.process.is_censored

    def errors_at(self, cells: Array) -> JointErrors:
        """By the draws' mean covariance. A block's error is taken to vary as its centre's."""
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
        """Thresholds × samples, each by the other samples under the mean covariance."""
        probabilities = self.in_target_units(self.process.predictor.leave_one_out()).probabilities
        assert probabilities is not None
        return probabilities

    @property
    def estimate(self) -> str | None:
        """The options' choice, if there is a transform to undo."""
        return None if self.process.transform.name == "none" else self.options.estimate

    def in_target_units(self, scores: Estimate) -> Prediction:
        """With the interval and the probabilities."""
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
        """Of a single core at each place."""
        process = self.process

        def predict_part(part: slice) -> Prediction:
            places = process.embedding(xy[part], covariates[:, part])
            return self.in_target_units(process.predictor(places))

        return in_parallel(predict_part, len(xy), _PLACES_AT_ONCE)

    def predict_samples(self, samples: Samples) -> Prediction:
        """A composite is predicted as the mean over its zone."""
        features = features_of(self.survey, self.process.embedding, samples)
        return self.in_target_units(self.process.predictor(features))

    def predict_cells(self, cells: slice) -> Prediction:
        """As points; or with `target.block`, as the means over squares."""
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
        """A table of where the variation lies."""
        shares = self.process.shares()
        by_covariate = self.process.covariate_shares().T
        sources = [
            (self.variables[number].name, by_covariate[number])
            for number in np.argsort(-self.importance(), kind="stable")
        ]
        sources.append((f"Position, with a range of {length(self.process.range)}", shares["space"]))
        sources.append(("Noise, and variation too local to map", shares["nugget"]))
        rows = [
            (name, percent(draws.mean()), " to ".join(map(percent, np.quantile(draws, [0.1, 0.9]))))
            for name, draws in sources
        ]
        caption = (
            "Where the Gaussian process finds the variation. The last column holds four fifths of "
            "its draws. The shares show what predicts, and not what causes."
        )
        return [Table(["Source", "Share", "Likely from"], rows, caption)]

    def account(self) -> str:
        """The covariance, how it was learnt, and any transform, composites or block."""
        process = self.process
        posterior = process.posterior
        scale = wording.of_scale(process.transform)
        text = f"A Gaussian process of {scale}" if scale else "A Gaussian process"
        text += " had as its covariance the sum of a nugget and a Matérn term in space"
        if self.variables:
            text += f", with linear, curved and joint terms in {names_of(self.variables)}"
        text += (
            f". Its predictions were averaged over {count(len(posterior.draws), 'draw')} from the "
            "posterior of its hyperparameters, made by sequential Monte Carlo"
        )
        if posterior.group_count > 1:
            text += (
                f" on {posterior.sample_count:,} of the samples in {posterior.group_count} groups"
            )
        text += "."
        if process.is_censored:
            text += (
                " Each non-detect was taken as censored, somewhere between 0 and its detection "
                "limit, by expectation propagation (Minka 2001)."
            )
        if self.estimate:
            text += f" Predictions were transformed back to the {self.estimate}."
        if self.samples.are_zonal:
            text += (
                f" A composite was taken as the mean of {COMPOSITE_NODES} places spread over its "
                "zone."
            )
        if self.target.block:
            text += f" It predicted blocks of {length(self.target.block)}."
        return text
