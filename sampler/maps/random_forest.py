"""Mapping by a random forest, with intervals from its quantiles."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from sampler.content import Block, Layer, Table
from sampler.core.arrays import Array, stream
from sampler.core.covariates.variables import standardised
from sampler.core.forest import Forest, quantiles
from sampler.core.geostatistics.transforms import Transform
from sampler.designs.common import references
from sampler.designs.common.strategy import names_of
from sampler.maps.learner import Learner
from sampler.maps.mapper import UPPER_LEVEL, Prediction, in_parallel
from sampler.model import wording
from sampler.spec.maps import RandomForestOptions
from sampler.survey.sample_set import Samples
from sampler.text import percent

# Position is given along the axes and the diagonals, so that the map is less of a chequerboard.
_DIRECTIONS = np.array([[1, 0], [0, 1], [1, 1], [1, -1]])
_LEAF_FOR_NUMBERS = 3  # samples, at least
_SHUFFLES = 3
_WEIGHTS_AT_ONCE = 1_000_000
_MOST_PLACES_AT_ONCE = 4096


class Method(Learner[RandomForestOptions]):
    """A quantile regression forest for numbers, or a classification forest for classes."""

    title = "a random forest"
    references = (references.FOREST, references.QUANTILE_FOREST, references.APPLICABILITY)

    def fit(self, samples: Samples) -> None:
        """Grow the forest. A transform affects only the splits, and not the values averaged."""
        if not self.options.coordinates:
            self.survey.require(self.options.covariates)
        samples = self.take(samples)
        self._transform = Transform.fitted(self.target.transform, samples.values)
        if samples.labels:
            self._outputs = np.eye(len(samples.labels))[samples.values.astype(int)]
        else:
            self._outputs = self._transform.forward(samples.values)[:, None]
        self.forest = Forest(
            self._inputs(samples.xy, samples.covariates),
            self._outputs,
            trees=self.options.trees,
            leaf=1 if samples.labels else _LEAF_FOR_NUMBERS,
            rng=stream(0, "forest"),
        )

    def _inputs(self, xy: Array, covariates: Array) -> Array:
        """Places × inputs: the covariates' rows of `standardised`, then any of position."""
        columns = [standardised(self.variables, covariates).T]
        if self.options.coordinates:
            columns.append((xy - self.survey.bounds[:2]) @ _DIRECTIONS.T)
        return np.hstack(columns, dtype=np.float32)

    def predict(self, xy: Array, covariates: Array) -> Prediction:
        """Predict at places. A class's uncertainty is 1 minus its share of the votes."""
        values = self.samples.values

        def predict_part(part: slice) -> Prediction:
            weights = self.forest.weights(self._inputs(xy[part], covariates[:, part]))
            if self.samples.labels:
                votes = (weights @ self._outputs).T.clip(0, 1)
                return Prediction(votes.argmax(axis=0), 1 - votes.max(axis=0), None, votes)
            is_above = values > np.array(self.target.thresholds)[:, None]
            mean = values.mean() + weights @ (values - values.mean())
            return self.of_numbers(
                value=mean.clip(values.min(), values.max()),  # only rounding can take it beyond
                interval=quantiles(weights, values, np.array([1 - UPPER_LEVEL, UPPER_LEVEL])),
                probabilities=(is_above @ weights.T).clip(0, 1),
            )

        at_once = min(_MOST_PLACES_AT_ONCE, 1 + _WEIGHTS_AT_ONCE // len(values))
        return in_parallel(predict_part, len(xy), at_once)

    def out_of_bag(self) -> Array:
        """Each sample's out-of-bag prediction, by the trees that were grown without it."""
        if self.samples.labels:
            return np.asarray(self.forest.out_of_bag(self._outputs).argmax(axis=1))
        return self.forest.out_of_bag(self.samples.values[:, None])[:, 0]

    @cached_property
    def _losses(self) -> Array:
        """The permutation importance of each covariate, and last of the coordinates, if used.

        That is the squared error out of bag, over the variance; for classes, of their 0/1 values.
        """
        outputs = self._outputs
        widths = [variable.width for variable in self.variables]
        if self.options.coordinates:
            widths.append(len(_DIRECTIONS))
        rng = stream(0, "importance")
        error = np.square(self.forest.out_of_bag(outputs) - outputs).mean()
        losses = []
        for columns in np.split(np.arange(sum(widths)), np.cumsum(widths)[:-1]):
            shuffled = [
                self.forest.out_of_bag_shuffled(outputs, columns, rng) for _ in range(_SHUFFLES)
            ]
            losses.append(np.square(np.array(shuffled) - outputs).mean() - error)
        return np.asarray(np.array(losses) / outputs.var(axis=0).mean())

    def importance(self) -> Array:
        """The permutation importance of each covariate."""
        return self._losses[: len(self.variables)]

    def record(self) -> dict[str, Any]:
        """Each covariate's importance, and that of position."""
        names = [variable.name for variable in self.variables]
        importance = dict(zip(names, self.importance().tolist(), strict=True))
        record: dict[str, Any] = {"importance": importance}
        if self.options.coordinates:
            record["importance_of_position"] = float(self._losses[-1])
        return record

    def blocks(self, layers: dict[str, Layer]) -> Sequence[Block]:
        """A table of importance."""
        names = [*(variable.name for variable in self.variables), "Position"]
        rows = [
            (names[number], percent(max(0, self._losses[number])))
            for number in np.argsort(-self._losses, kind="stable")
        ]
        caption = (
            "Permutation importance: the rise in the out-of-bag mean squared error when an input "
            "is shuffled, as a share of the variance. Correlated inputs mask one another."
        )
        return [Table(["Input", "Importance"], rows, caption)]

    def account(self) -> str:
        """The trees, their inputs, and the source of the intervals."""
        inputs = [names_of(self.variables)] if self.variables else []
        if self.options.coordinates:
            inputs.append("the spatial coordinates")
        text = (
            f"A random forest of {self.options.trees} trees (Breiman 2001) was grown with "
            f"scikit-learn on {', and on '.join(inputs)}"
        )
        if transformed := wording.of_transform(self._transform):
            text += f". For choosing the splits, the values were {transformed}"
        if self.samples.labels:
            return f"{text}. Each cell was assigned the class with the most votes."
        return (
            f"{text}. The forest predicted the mean. Prediction intervals and exceedance "
            "probabilities were obtained as in a quantile regression forest (Meinshausen 2006), "
            "so they are limited to the range of the results."
        )
