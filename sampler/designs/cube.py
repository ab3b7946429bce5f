"""A probability sample that is balanced on the covariates, and well spread."""

from sampler.core.arrays import Array, Rng
from sampler.designs import balanced
from sampler.designs.balanced.cube import local_cube
from sampler.designs.common import references
from sampler.spec.spread import Spread


class Method(balanced.Method):
    """As `balanced`, but the sites' mean of each covariate is also held to the area's."""

    title = "doubly balanced sampling (the cube method with spreading)"
    purpose = "Every candidate had the same chance while the sites were spread and balanced"
    references = (references.GRAFSTROM_TILLE,)
    algorithm = "the cube method with spreading (Grafström and Tillé 2013)"

    def draw(self, points: Array, spread: Spread, rng: Rng) -> Array:
        """Some columns of `points`."""
        return local_cube(points, points[spread.first_covariate :], self.n, rng)
