"""Sites that minimise the mean kriging variance."""

from sampler.core.arrays import Rng
from sampler.core.search.annealing import Objective
from sampler.core.search.kriging_objective import MeanObjective, VarianceObjective
from sampler.designs.common import annealed, references
from sampler.designs.common.constraints import Constraints, Pool
from sampler.designs.common.strategy import Design, Strategy
from sampler.designs.common.substitute_rules import ByDistance
from sampler.spec.designs import KrigingVarianceOptions
from sampler.survey.model import Survey
from sampler.text import count, listing


class Method(Strategy[KrigingVarianceOptions]):
    """Anneals the sites under the target's variogram. A given variogram needs no results."""

    title = "minimisation of the mean kriging variance"
    aims = ("mean_kriging_variance", "mmsd")
    shown_by = ("kriging_variance_before", "kriging_variance")
    purpose = (
        "The sites are placed so that the kriged map will be, on average, as precise as possible."
    )
    references = (references.VAN_GROENIGEN, references.KRIGING_VARIANCE)
    substitutes = ByDistance()

    def inspect(self, survey: Survey, rules: Constraints) -> None:
        """Refuses more sites than a kriging design can take."""
        annealed.refuse_if_too_many(self.n)

    def place(self, survey: Survey, rules: Constraints, rng: Rng) -> Design:
        """Minimises the mean variance over an even subsample of cells, given any samples.

        With several targets, each variance counts as a share of its own sill.
        """
        n = self.n
        targets = [target for target in self.targets if target.kind == "continuous"]
        models = annealed.fit_models(survey, targets)
        cells = survey.thin(annealed.judging_cells(survey, n, len(models)), rng)

        def build(pool: Pool, most_sites: int) -> Objective:
            objectives = [
                VarianceObjective(
                    annealed.residuals(survey, model, cells, pool=pool, most_sites=most_sites)
                )
                for model in models
            ]
            if len(objectives) == 1:
                return objectives[0]
            return MeanObjective(objectives, [model.problem.variogram.sill for model in models])

        work_per_move = len(models) * len(cells) * (n + 20)  # a rough count of operations
        moves = annealed.moves_for(self.options.effort, n, work_per_move)
        search = annealed.anneal(survey, rules, n=n, build=build, moves=moves, rng=rng)
        aim = (
            f"A sample of {count(n, 'site')} was chosen to minimise the mean kriging variance "
            "over the area (van Groenigen et al. 1999)."
        )
        if len(models) == 1:
            return search.design(aim, "Mean kriging variance", models=models)
        names = listing((target.label for target in targets), most=len(targets))
        aim += f" The kriging variances of {names} were each divided by their sill, and averaged."
        return search.design(aim, "Mean kriging variance ÷ sill", models=models)
