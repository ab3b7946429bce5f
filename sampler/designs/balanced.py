"""A spatially balanced probability sample, by the local pivotal method."""

import numpy as np

from sampler.core.arrays import Array, Rng
from sampler.core.covariates import standardised
from sampler.core.pivotal import local_pivotal
from sampler.core.spacing import Jammed
from sampler.designs.common import references, weights
from sampler.designs.common.constraints import Constraints
from sampler.designs.common.strategy import Design, Strategy, names_of
from sampler.spec.designs import BalancedOptions
from sampler.survey.model import Survey


class Method(Strategy[BalancedOptions]):
    title = "spatially balanced sampling (the local pivotal method)"
    purpose = (
        "Every place had the same chance, yet the sites are well spread: a precise, unbiased mean."
    )
    references = (references.GRAFSTROM,)
    substitutes = "random"

    @property
    def _spread(self) -> str:
        return self.options.spread or ("both" if self.options.covariates else "space")

    def inspect(self, survey: Survey, rules: Constraints) -> None:
        if self._spread != "space":
            self.variables(survey)

    def spread_over(self, survey: Survey, xy: Array, covariates: Array) -> Array:
        # Scaled so that each coordinate varies about as much as a standardised covariate.
        space = (xy - survey.bounds[:2]).T / np.sqrt(survey.extent / 12)
        if self._spread == "space":
            return space
        features = standardised(self.variables(survey), covariates)
        return features if self._spread == "covariates" else np.vstack([space, features])

    def place(self, survey: Survey, rules: Constraints, rng: Rng) -> Design:
        n = self.options.n
        # A simple random first phase keeps every candidate's chance equal, and the search small.
        cells = rng.choice(rules.cells, min(len(rules.cells), max(10_000, 15 * n)), replace=False)
        xy = survey.xy(cells)
        drawn = rng.permutation(
            local_pivotal(self.spread_over(survey, xy, survey.values[:, cells]), n, rng)
        )
        sites = rules.take(cells[drawn], n)
        for crowded in drawn[~np.isin(cells[drawn], sites)]:  # moved to the nearest place with room
            nearby = cells[np.argsort(np.hypot(*(xy - xy[crowded]).T), kind="stable")]
            sites = np.append(sites, rules.take(nearby, 1, sites))
        if len(sites) < n:
            raise Jammed(len(sites), n)
        weights.warn_if_approximate(rules)
        over = ["the map"] * (self._spread != "covariates")
        over += [names_of(self.variables(survey))] if self._spread != "space" else []
        return Design(
            sites,
            "Sites were drawn with equal probabilities by the local pivotal method (Grafström et "
            f"al. 2012), spread over {' and over '.join(over)}. {weights.MEANING}",
            {"weight": np.full(n, len(rules.cells) / n)},
        )
