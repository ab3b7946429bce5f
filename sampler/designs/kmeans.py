"""Even coverage of covariate space: k-means on the standardised covariates."""

from sampler.core.arrays import Array, Rng
from sampler.core.covariates.variables import standardised
from sampler.designs.common import coverage, references
from sampler.designs.common.constraints import Constraints
from sampler.designs.common.strategy import Design, Strategy, names_of
from sampler.spec.designs import KmeansOptions
from sampler.survey.model import Survey
from sampler.text import count


class Method(Strategy[KmeansOptions]):
    """Puts a site in each of `n` clusters of cells that are alike in their covariates."""

    title = "covariate space coverage sampling (k-means)"
    aims = ("feature_mssd", "mean_uncertainty")
    shown_by = ("domains",)
    purpose = (
        "The sites are spread over the combinations of covariate values in the area, so that "
        "each location is as similar as possible to one of them."
    )
    references = (references.BRUS,)

    def place(self, survey: Survey, rules: Constraints, rng: Rng) -> Design:
        """Cluster the cells in covariate space, with existing samples as fixed centres."""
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
            f"A sample of {count(self.n, 'site')} was selected by covariate space coverage "
            "sampling (Brus 2022). The cells were clustered by k-means on the standardised "
            f"covariates ({names_of(variables)}). {coverage.account(len(fixed))}",
        )
