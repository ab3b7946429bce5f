"""A probability sample that is balanced on the covariates, and well spread."""

from sampler.core.arrays import Array, Rng
from sampler.designs import balanced
from sampler.designs.balanced.cube import local_cube
from sampler.designs.common import references
from sampler.spec.spread import Spread


class Method(balanced.Method):
    """Draws a well-spread sample whose mean of each covariate is close to the area's."""

    title = "doubly balanced sampling (the local cube method)"
    purpose = (
        "The sites are well spread and balanced on the covariates, and every candidate location "
        "had the same chance of being selected"
    )
    references = (references.GRAFSTROM_TILLE,)
    algorithm = "the local cube method (Grafström and Tillé 2013)"

    def balancing_account(self, spread: Spread) -> str:
        """The sentence that says that the sample was balanced on the covariates, if it has any."""
        if not spread.covariates:
            return ""
        return (
            "The sample was also balanced on those covariates, so that their sample means "
            "approximately equalled their population means."
        )

    def draw(self, points: Array, spread: Spread, rng: Rng) -> Array:
        """Draw `n` columns of `points` by the local cube method, and return their indices."""
        return local_cube(points, points[spread.first_covariate :], self.n, rng)
