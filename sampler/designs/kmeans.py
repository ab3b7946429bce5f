"""Even coverage of covariate space: k-means on the standardised covariates."""

from sampler.core.arrays import Array, Rng
from sampler.core.covariates.variables import standardised
from sampler.designs.common import coverage, references
from sampler.designs.common.constraints import Constraints
from sampler.designs.common.strategy import Design, Strategy, names_of
from sampler.spec.designs import KmeansOptions
from sampler.survey.model import Survey


class Method(Strategy[KmeansOptions]):
    """Puts a site in each of `n` clusters of cells that are alike in their covariates."""

    title = "covariate space coverage (k-means)"
    aims = ("feature_mssd", "mean_uncertainty")
    shown_by = ("domains",)
    purpose = "Every combination of covariates in the area has a site that resembles it."
    references = (references.BRUS,)

    def place(self, survey: Survey, rules: Constraints, rng: Rng) -> Design:
        """Existing samples that have covariates are centres too, but never move."""
        options = self.options
        variables = self.variables(survey)

        def embed(cells: Array) -> Array:
            return standardised(variables, survey.values[:, cells])

        samples = survey.samples
        fixed = standardised(variables, samples.covariates[:, samples.has_covariates]).T
        centres, points = coverage.find_centres(
            survey, embed, fixed=fixed, k=self.n, effort=options.effort, rng=rng
        )
        pool = rules.pool(coverage.POOL, rng, variables)
        places = embed(pool.cells)
        return Design(
            coverage.settle(centres, points, fixed_count=len(fixed), pool=pool, places=places),
            f"The cells were clustered by k-means on standardised {names_of(variables)}, and the "
            "candidate nearest to each cluster's centre became a site (Brus 2022).",
        )
