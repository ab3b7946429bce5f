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
from sampler.text import count

# The first phase draws the larger of these, if there are so many candidates.
_FIRST_PHASE_CELLS = 10_000
_FIRST_PHASE_CELLS_PER_SITE = 15


def first_phase_size(n: int) -> int:
    """The size of the simple random first-phase sample for `n` sites.

    That phase keeps the search small, and leaves the inclusion probabilities equal.
    """
    return max(_FIRST_PHASE_CELLS, _FIRST_PHASE_CELLS_PER_SITE * n)


class Method(Strategy[BalancedOptions]):
    """Draws sites with equal probabilities, spread over the map, the covariates or both."""

    title = "spatially balanced sampling (the local pivotal method)"
    aims = ("voronoi_cv", "mmsd", "feature_mssd")
    purpose = (
        "The sites are well spread, and every candidate location had the same chance of being "
        "selected"
    )
    references = (references.GRAFSTROM,)
    substitutes = AtRandom()
    algorithm = "the local pivotal method (Grafström et al. 2012)"

    def inspect(self, survey: Survey, rules: Constraints) -> None:
        """Require covariates only if the sites are to be spread over them."""
        if self.options.spreads_over_covariates:
            self.variables(survey)

    def draw(self, points: Array, spread: Spread, rng: Rng) -> Array:
        """Draw `n` columns of `points` by the local pivotal method, and return their indices."""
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
            self._account(survey, spread, len(cells), len(rules.cells)),
            columns={"weight": np.full(n, eligible_count / n)},
            purpose=weights.promise(rules, eligible_count, self.purpose),
        )

    def balancing_account(self, spread: Spread) -> str:
        """The sentence on what the sample was balanced on; empty if it was only spread."""
        return ""

    def _account(self, survey: Survey, spread: Spread, first_phase: int, candidates: int) -> str:
        spaces = []
        if spread.over_map:
            spaces.append("in geographic space")
        if spread.covariates:
            names = names_of(self.variables(survey))
            spaces.append(f"in the space of the standardised covariates ({names})")
        frame = count(candidates, "candidate location")
        if first_phase < candidates:
            frame = f"a simple random first-phase sample of {first_phase:,} of the {frame}"
        sentences = [
            f"A sample of {count(self.n, 'site')} was drawn with equal inclusion probabilities by "
            f"{self.algorithm}, from {frame}.",
            f"The sites were spread {' and '.join(spaces)}.",
            self.balancing_account(spread),
            weights.account(self.options.min_distance),
        ]
        return " ".join(filter(None, sentences))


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
