"""The soil-land inference model (Zhu et al. 2001)."""

import numpy as np

from sampler.core.arrays import Array
from sampler.designs.common import references
from sampler.maps.similarity import SimilarityMapper
from sampler.spec.maps import SolimOptions


class Method(SimilarityMapper[SolimOptions]):
    """The class of the sample that is most similar to the place."""

    title = "the soil-land inference model (SoLIM)"
    references = (references.SOLIM,)

    def combine(self, similarities: Array) -> Array:
        """The class code of each place's most similar sample; NaN if none is at all similar."""
        best_class = self.samples.values[similarities.argmax(axis=0)]
        return np.where(similarities.max(axis=0) > 0, best_class, np.nan)

    def account(self) -> str:
        """The method with its citation, and its measure of similarity."""
        return (
            "Classes were mapped by the soil-land inference model (SoLIM; Zhu et al. 2001). A "
            "cell's membership of a class was its highest similarity to a sample of that class, "
            "and the cell was assigned the class of highest membership. "
            f"{self.similarity_in_words()}"
        )
