"""What makes one place a good stand-in for another. Each design method names its rule."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from sampler.core.arrays import Array, Rng, subsample
from sampler.core.covariates.similarity import Similarity
from sampler.core.covariates.variables import Variable
from sampler.survey.model import Survey

# Gives the substitutive degree of each of some cells, from 0 to 1 (Zhao et al. 2019).
DegreeOf = Callable[[Array], Array]
_CELLS_DRAWN = 200


@dataclass(frozen=True)
class Vacancy:
    """A planned site, at `xy` in `cell`, that needs a stand-in.

    `spacing` is the design's, in metres. `xy_of` gives the place that each cell offers, and `peers`
    the cells that a probability design could as well have drawn. A search `is_wide` if it starts
    from many places, and so will reach most cells.
    """

    survey: Survey
    variables: Sequence[Variable]
    xy: Array
    cell: int
    spacing: float
    xy_of: Callable[[Array], Array]
    peers: Callable[[], Array]
    rng: Rng
    is_wide: bool


class SubstituteRule(ABC):
    """Says how well each cell would stand in for a planned site.

    `threshold` is the default of `min_substitutive`. Under a rule that `draws_at_random`, reserves
    are drawn with no regard to access.
    """

    threshold: ClassVar[float] = 0.5
    draws_at_random: ClassVar[bool] = False

    @abstractmethod
    def degrees(self, vacancy: Vacancy) -> DegreeOf:
        """The function that scores cells for this vacancy."""

    def without_covariates(self) -> "SubstituteRule":
        """The rule to use where no covariate varies."""
        return self


class ByDistance(SubstituteRule):
    """The rule for designs that cover the map: 1 at the site, falling to 0 at the spacing."""

    def degrees(self, vacancy: Vacancy) -> DegreeOf:
        """Score each cell as max(0, 1 − distance / spacing), by straight-line distance."""

        def degree_of(cells: Array) -> Array:
            distance = np.hypot(*(vacancy.xy_of(cells) - vacancy.xy).T)
            return np.asarray((1 - distance / vacancy.spacing).clip(0))

        return degree_of


class BySimilarity(SubstituteRule):
    """The rule for designs that cover the covariates: Gaussian similarity to the planned cell."""

    threshold = 0.9

    def degrees(self, vacancy: Vacancy) -> DegreeOf:
        """Score each cell by its lowest exp(−d² / 2), for a covariate's difference d in z-score."""
        values = vacancy.survey.values
        measure = Similarity(vacancy.variables, "gaussian")
        site = measure.project(values[:, [vacancy.cell]])
        if vacancy.is_wide:  # one pass over all cells, in order, is then quicker
            every_degree = measure.best(site, values)[0]
            return lambda cells: every_degree[cells].astype(float)

        def degree_of(cells: Array) -> Array:
            similarity, _ = measure.best(site, np.take(values, cells, axis=1))
            return similarity.astype(float)

        return degree_of

    def without_covariates(self) -> SubstituteRule:
        """Fall back on distance, since no covariate can tell the cells apart."""
        return ByDistance()


class AtRandom(SubstituteRule):
    """The rule for probability designs: 1 for cells drawn at random in the stratum, else 0."""

    draws_at_random = True

    def degrees(self, vacancy: Vacancy) -> DegreeOf:
        """Draws some of the site's peers once, so that a cell's degree never changes."""
        drawn = subsample(vacancy.peers(), _CELLS_DRAWN, vacancy.rng)
        return lambda cells: np.isin(cells, drawn).astype(float)
