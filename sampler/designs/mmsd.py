"""Sites that minimise the mean distance from a cell to its nearest site."""

from sampler.core.arrays import Rng
from sampler.core.search.annealing import Objective
from sampler.core.search.distance_objective import DistanceObjective
from sampler.designs.common import annealed, references
from sampler.designs.common.constraints import Constraints, Pool
from sampler.designs.common.strategy import Design, Strategy
from sampler.designs.common.substitute_rules import ByDistance
from sampler.measures import shown
from sampler.spec.designs import MmsdOptions
from sampler.survey.model import Survey
from sampler.text import count

_CELLS = 25_000  # on which the mean distance is evaluated, unless there are many sites
_FEWEST_CELLS_PER_SITE = 20


class Method(Strategy[MmsdOptions]):
    """Anneals the sites towards the lowest mean of the shortest distances (MMSD)."""

    title = "minimisation of the mean shortest distance (MMSD)"
    shown_by = ("gaps",)
    purpose = (
        "The sites are spread so that the average distance to the nearest sample is as short as "
        "possible."
    )
    references = (references.VAN_GROENIGEN,)
    substitutes = ByDistance()

    def place(self, survey: Survey, rules: Constraints, rng: Rng) -> Design:
        """Minimise the mean distance from a subsample of cells to the nearest site or sample."""
        n = self.n
        cells = survey.thin(max(_CELLS, _FEWEST_CELLS_PER_SITE * n), rng)
        points = survey.map_points(survey.xy(cells))
        fixed = survey.map_points(survey.samples.xy)

        def build(pool: Pool, most_sites: int) -> Objective:
            places = survey.map_points(pool.placement.xy)
            return DistanceObjective(points, places, fixed, squared=False)

        work_per_move = 12 * len(cells)  # a rough count of operations
        moves = annealed.moves_for(self.options.effort, n, work_per_move)
        search = annealed.anneal(survey, rules, n=n, build=build, moves=moves, rng=rng)
        return search.design(
            f"A sample of {count(n, 'site')} was chosen to minimise the mean of the shortest "
            "distances (MMSD) from each cell to a site or existing sample.",
            f"Mean distance ({shown().length.symbol})",
            factor=shown().length.factor,
        )
