"""Even coverage of the map: k-means on the cells' coordinates."""

from sampler.core.arrays import Array, Rng
from sampler.designs.common import coverage, references
from sampler.designs.common.constraints import Constraints
from sampler.designs.common.strategy import Design, Strategy
from sampler.designs.common.substitute_rules import ByDistance
from sampler.spec.designs import SpatialCoverageOptions
from sampler.survey.model import Survey
from sampler.text import count


class Method(Strategy[SpatialCoverageOptions]):
    """Puts a site in each of `n` compact clusters of cells."""

    title = "spatial coverage sampling"
    aims = ("mmsd", "mssd", "voronoi_cv")
    shown_by = ("gaps",)
    purpose = "The sites are spread evenly, so that no part of the area is far from a sample."
    references = (references.BRUS,)
    substitutes = ByDistance()

    def place(self, survey: Survey, rules: Constraints, rng: Rng) -> Design:
        """Cluster the cells, with existing samples as fixed centres so that sites fill the gaps."""

        def embed(cells: Array) -> Array:
            return survey.map_points(survey.xy(cells))

        options = self.options
        fixed = survey.map_points(survey.samples.xy).T
        centres, points = coverage.find_centres(
            survey, embed, fixed=fixed, k=self.n, effort=options.effort, rng=rng
        )
        pool = rules.pool(coverage.POOL, rng)
        places = embed(pool.cells)
        return Design(
            coverage.settle(centres, points, fixed_count=len(fixed), pool=pool, places=places),
            f"A sample of {count(self.n, 'site')} was selected by spatial coverage sampling (Brus "
            "2022). The mean squared shortest distance (MSSD) from a cell to a site was "
            "minimised by k-means clustering of the cell coordinates. "
            f"{coverage.account(len(fixed))}",
        )
