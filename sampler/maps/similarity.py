"""What the methods that map by environmental similarity share."""

from abc import abstractmethod
from collections.abc import Sequence
from typing import TypeVar

import numpy as np
import scipy

from sampler.content import Block, Layer, Table
from sampler.core.arrays import Array, blocks
from sampler.core.compute.parallel import parallel_map
from sampler.core.covariates.similarity import Similarity
from sampler.core.search.coincidence import SAME_PLACE
from sampler.designs.common.strategy import names_of
from sampler.maps.mapper import Mapper, Prediction
from sampler.spec.maps import SimilarityOptions
from sampler.survey.sample_set import Samples
from sampler.text import percent

Options = TypeVar("Options", bound=SimilarityOptions)
_PAIRS_AT_ONCE = 400_000  # of a sample and a place
_FEWEST_PLACES_AT_ONCE = 16
_UNCERTAINTY_LEVELS = (0.05, 0.1, 0.2, 0.3, 0.4, 0.5, 0.7)


class SimilarityMapper(Mapper[Options]):
    """A method that predicts from environmental similarity to the samples.

    A place's uncertainty is 1 minus its similarity to the most similar sample.
    """

    def fit(self, samples: Samples) -> None:
        """Keep the samples that have covariates. Numbers at one place are averaged; classes not."""
        samples = samples.keep(samples.has_covariates)
        if not samples.labels:
            samples = samples.averaged()
        self.samples = self.require(samples, least=2)
        self._variables = self.survey.require(self.options.covariates)
        self._measure = Similarity(self._variables, self.options.similarity)
        self._projected_samples = self._measure.project(self.samples.covariates)

    @abstractmethod
    def combine(self, similarities: Array) -> Array:
        """A value for each place, from similarities (samples × places) that it may overwrite."""

    def predict(self, xy: Array, covariates: Array) -> Prediction:
        """Predict from the covariates alone: where a place lies makes no difference."""
        return self._predict(xy, covariates, skips_same_place=False)

    def leave_one_out(self) -> Prediction:
        """Leave-one-out predictions, by giving samples at the place itself a similarity of 0."""
        return self._predict(self.samples.xy, self.samples.covariates, skips_same_place=True)

    def _predict(self, xy: Array, covariates: Array, skips_same_place: bool) -> Prediction:
        def predict_block(part: slice) -> Array:
            projected_places = self._measure.project(covariates[:, part])
            similarities = self._measure.between(self._projected_samples, projected_places)
            if skips_same_place:
                distances = scipy.spatial.distance.cdist(self.samples.xy, xy[part])
                similarities[distances <= SAME_PLACE] = 0
            uncertainty = 1 - similarities.max(axis=0)  # before `combine` may overwrite them
            return np.array([self.combine(similarities), uncertainty])

        places_at_once = _FEWEST_PLACES_AT_ONCE + _PAIRS_AT_ONCE // len(self.samples)
        value, uncertainty = np.hstack(parallel_map(predict_block, blocks(len(xy), places_at_once)))
        return Prediction(value, uncertainty)

    def blocks(self, layers: dict[str, Layer]) -> Sequence[Block]:
        """A table of how much of the area lies under each level of uncertainty."""
        uncertainty = layers["uncertainty"].values
        shares = [percent(np.mean(uncertainty < level)) for level in _UNCERTAINTY_LEVELS]
        return [
            Table(
                ["Uncertainty under", *(f"{level:g}" for level in _UNCERTAINTY_LEVELS)],
                [["Share of the area", *shares]],
                "Uncertainty is 1 minus a cell's similarity to its most similar sample.",
            )
        ]

    def similarity_in_words(self) -> str:
        """The sentence that ends each such method's account."""
        kind = "Gaussian" if self.options.similarity == "gaussian" else "range-scaled"
        return (
            f"The environmental similarity of two places was the minimum of their {kind} "
            f"similarities in {names_of(self._variables)}, and a cell's uncertainty was 1 minus "
            "its highest similarity to a sample."
        )
