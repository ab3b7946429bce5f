"""Infill where a cell is most likely to be graded wrongly (Gao et al. 2017)."""

import numpy as np

from sampler.core.arrays import Array, Rng, in_proportion
from sampler.core.geostatistics.kriging import Estimate, error_index
from sampler.core.search.annealing import Objective
from sampler.core.search.kriging_objective import IndexObjective
from sampler.designs.common import annealed, references
from sampler.designs.common.constraints import Constraints, Pool
from sampler.designs.common.strategy import Design, Strategy
from sampler.designs.common.substitute_rules import ByDistance
from sampler.errors import InputError
from sampler.messages import warn
from sampler.model.precision import Grading
from sampler.model.soil_model import SoilModel
from sampler.spec.designs import ErrorIndexOptions
from sampler.spec.target import Target
from sampler.survey.model import Survey
from sampler.text import count, listing

_SCREENED_CELLS = 150_000  # are kriged once, to find where the grade is in doubt
_LEAST_INDEX = 1e-9  # so that every cell has some chance of being drawn


class Method(Strategy[ErrorIndexOptions]):
    """Anneals the sites towards the lowest mean error index over the target's thresholds."""

    title = "infill sampling by minimisation of the error index"
    aims = ("doubtful_share", "mean_error_index")
    shown_by = ("error_index_before",)
    purpose = (
        "The sites are placed where they most reduce the uncertainty about whether the soil is "
        "above or below a threshold."
    )
    references = (references.GAO, references.VAN_GROENIGEN)
    substitutes = ByDistance()

    @property
    def grading(self) -> Grading:
        """The kind of kriging and the benchmark that the options ask for."""
        return Grading(self.options.indicator, self.options.benchmark)

    @property
    def _graded(self) -> list[Target]:
        return [target for target in self.targets if target.thresholds]

    def inspect(self, survey: Survey, rules: Constraints) -> None:
        """Refuses too many sites, and samples that have no values."""
        annealed.refuse_if_too_many(self.n)
        for target in self._graded:
            if not np.isfinite(survey.for_target(target).samples.values).any():
                raise InputError(
                    f"error_index needs samples with values of {target.label}; fill them in, or "
                    "join an earlier round's results with `campaign`",
                    "target.column",
                )
        if ungraded := [target.label for target in self.targets if not target.thresholds]:
            warn(
                "target-without-threshold",
                f"A property without thresholds does not shape the design: {listing(ungraded)}.",
            )

    def place(self, survey: Survey, rules: Constraints, rng: Rng) -> Design:
        """Searches on a weighted sample of the cells, drawn mostly from where there is doubt.

        A new site has no value yet, so it lowers the variances and leaves the predictions alone.
        """
        options = self.options
        n = self.n
        models = annealed.fit_models(survey, self._graded)
        graders = [grader for model in models for grader in model.graders(options.indicator)]
        screened = survey.thin(_SCREENED_CELLS, rng)
        estimates = [grader.krige(survey, grader.problem, screened) for grader in graders]
        most_cells = annealed.judging_cells(survey, n, len(graders))
        kept, weights = _where_in_doubt(graders, estimates, most_cells, rng)
        cells = screened[kept]
        # For each grader, (threshold − prediction)² / 2 as thresholds × cells.
        margins = [
            np.square(grader.thresholds[:, None] - estimate.prediction[kept]) / 2
            for grader, estimate in zip(graders, estimates, strict=True)
        ]

        def build(pool: Pool, most_sites: int) -> Objective:
            residuals = [
                annealed.residuals(survey, grader, cells, pool=pool, most_sites=most_sites)
                for grader in graders
            ]
            variables = list(zip(residuals, margins, strict=True))
            return IndexObjective(variables, weights, options.benchmark)

        # Rough counts of the operations that one move takes at one cell.
        variance_work = len(graders) * (n + 20)
        index_work = 60 * sum(len(target.thresholds) for target in self._graded)
        moves = annealed.moves_for(options.effort, n, len(cells) * (variance_work + index_work))
        search = annealed.anneal(survey, rules, n=n, build=build, moves=moves, rng=rng)
        return search.design(
            _aim(self._graded, n, options.indicator),
            "Mean error index",
            models=models,
            benchmark=options.benchmark,
        )


def _aim(targets: list[Target], n: int, uses_indicator: bool) -> str:
    """The opening sentences of the design's account."""
    limits = []
    for target in targets:
        thresholds = listing(f"{threshold:g}" for threshold in target.thresholds)
        with_unit = f"{thresholds} {target.unit}".rstrip()  # the unit may be empty
        limits.append(f"{with_unit} of {target.label}" if len(targets) > 1 else with_unit)
    aim = (
        f"A sample of {count(n, 'new site')} was chosen to minimise the mean error index of Gao "
        "et al. (2017), exp(−(threshold − prediction)² / (2 × kriging variance)), which is "
        "highest where a location could lie on either side of a threshold. The index was "
        f"evaluated at {'; '.join(limits)}."
    )
    if uses_indicator:
        aim += (
            " Indicator kriging was used, and the kriged indicator of each threshold was "
            "compared with 0.5."
        )
    return aim


def _where_in_doubt(
    graders: list[SoilModel], estimates: list[Estimate], most: int, rng: Rng
) -> tuple[Array, Array]:
    """About `most` of the estimates' cells, drawn in proportion to their mean error index.

    Returns their indices in the estimates, and the share of the area that each stands for.
    """
    size = len(estimates[0].prediction)
    if size <= most:
        return np.arange(size), np.full(size, 1 / size)
    index_by_threshold = [
        error_index(threshold, estimate)
        for grader, estimate in zip(graders, estimates, strict=True)
        for threshold in grader.thresholds
    ]
    mean_index = np.mean(index_by_threshold, axis=0) + _LEAST_INDEX
    kept, chances = in_proportion(mean_index, most, rng)
    return kept, 1 / (chances * size)
