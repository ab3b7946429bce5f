"""Individual predictive soil mapping (Zhu et al. 2015)."""

import numpy as np

from sampler.core.arrays import Array
from sampler.designs.common import references
from sampler.maps.similarity import SimilarityMapper
from sampler.spec.maps import IpsmOptions

_NEGLIGIBLE_SIMILARITY = 1e-30


class Method(SimilarityMapper[IpsmOptions]):
    """The mean of the samples' values, each weighted by its similarity to the place."""

    title = "individual predictive soil mapping (iPSM)"
    references = (references.IPSM,)

    def combine(self, similarities: Array) -> Array:
        """Σ sᵢ vᵢ / Σ sᵢ over the samples with sᵢ above `min_similarity`; NaN if there is none."""
        threshold = max(self.options.min_similarity, _NEGLIGIBLE_SIMILARITY)
        similarities *= similarities > threshold  # in place: the others become 0
        values = self.samples.values
        mean = values.mean()  # taken out first, so that float32 keeps the differences
        # One product gives both sums.
        deviations_and_ones = np.array([values - mean, np.ones(len(values))], np.float32)
        weighted_sum, total_weight = deviations_and_ones @ similarities
        deviation = np.full(len(total_weight), np.nan)
        np.divide(weighted_sum, total_weight, out=deviation, where=total_weight > 0)
        return mean + deviation

    def account(self) -> str:
        """The method with its citation, its similarity threshold and its measure of similarity."""
        return (
            "Each cell was predicted by individual predictive soil mapping (iPSM; Zhu et al. "
            "2015), as the similarity-weighted mean of the samples whose similarity to it was "
            f"above {self.options.min_similarity:g}. {self.similarity_in_words()}"
        )
