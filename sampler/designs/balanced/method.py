"""A spatially balanced probability sample, by the local pivotal method."""

import numpy as np

from sampler.core.arrays import Array, Rng
from sampler.core.search.spacing import Jammed
from sampler.designs.balanced.pivotal import local_pivotal
from sampler.designs.common import references, weights
from sampler.designs.common.constraints import Constraints
from sampler.designs.common.strategy import Design, Strategy, names_of
from sampler.designs.common.substitute_rules import AtRandom
from sampler.designs.common.weights import spread_points
from sampler.spec.designs import BalancedOptions
from sampler.spec.spread import Spread
from sampler.survey.model import Survey

# The first phase draws the larger of these, if there are so many candidates.
_FIRST_PHASE_CELLS = 10_000
_FIRST_PHASE_CELLS_PER_SITE = 15


def first_phase_size(n: int) -> int:
    """A simple random first phase keeps every candidate's chance equal, and the search small."""
    return max(_FIRST_PHASE_CELLS, _FIRST_PHASE_CELLS_PER_SITE * n)


class Method(Strategy[BalancedOptions]):
    """Draws sites with equal probabilities, spread over the map, the covariates or both."""

    title = "spatially balanced sampling (the local pivotal method)"
    aims = ("voronoi_cv", "mmsd", "feature_mssd")
    purpose = "Every candidate had the same chance while the sites were kept well spread"
    references = (references.GRAFSTROM,)
    substitutes = AtRandom()
    algorithm = "the local pivotal method (Grafström et al. 2012)"

    def inspect(self, survey: Survey, rules: Constraints) -> None:
        """Require covariates only if the sites are to be spread over them."""
        if self.options.spreads_over_covariates:
            self.variables(survey)

    def draw(self, points: Array, spread: Spread, rng: Rng) -> Array:
        """Some columns of `points`."""
        return local_pivotal(points, self.n, rng)

    def place(self, survey: Survey, rules: Constraints, rng: Rng) -> Design:
        """Draw the sites, in random order, and give them all the same weight."""
        n = self.n
        cells = rng.choice(rules.cells, min(len(rules.cells), first_phase_size(n)), replace=False)
        xy = survey.xy(cells)
        spread = self.options.spread_over([variable.name for variable in survey.variables])
        points = spread_points(spread, survey, xy, survey.values[:, cells])
        drawn = rng.permutation(self.draw(points, spread, rng))
        sites = _keep_apart(rules, cells, xy, drawn)
        if len(sites) < n:
            raise Jammed(len(sites), n)
        eligible_count = len(rules.eligible)
        return Design(
            sites,
            self._account(survey, spread),
            columns={"weight": np.full(n, eligible_count / n)},
            purpose=weights.promise(rules, eligible_count, self.purpose),
        )

    def _account(self, survey: Survey, spread: Spread) -> str:
        spaces = []
        if spread.over_map:
            spaces.append("the map")
        if spread.covariates:
            spaces.append(names_of(self.variables(survey)))
        return (
            f"Sites were drawn with equal probabilities by {self.algorithm}, spread over "
            f"{' and over '.join(spaces)}. {weights.MEANING}"
        )


def _keep_apart(rules: Constraints, cells: Array, xy: Array, drawn: Array) -> Array:
    """The drawn cells, with each that breaks min_distance moved to the nearest that has room.

    `drawn` indexes `cells`, whose coordinates are `xy`. Moved sites come last, and one that finds
    no room is left out.
    """
    sites = rules.take(cells[drawn], len(drawn))
    is_crowded = ~np.isin(cells[drawn], sites)
    for crowded in drawn[is_crowded]:
        distances = np.hypot(*(xy - xy[crowded]).T)
        nearest_first = cells[np.argsort(distances, kind="stable")]
        sites = np.append(sites, rules.take(nearest_first, 1, sites))
    return sites
