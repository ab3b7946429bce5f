"""Sites that minimise the expected error of the Gaussian process's map."""

from dataclasses import replace

import numpy as np

from sampler.content import Chart, Layer, Panel, Series
from sampler.core.arrays import Array, Rng
from sampler.core.search.annealing import Objective
from sampler.core.search.kriging_objective import MeanObjective, VarianceObjective
from sampler.designs.common import annealed, references
from sampler.designs.common.constraints import Constraints, Pool, representative
from sampler.designs.common.strategy import Design, Strategy, names_of
from sampler.messages import about, advise
from sampler.model.expected_error import ExpectedError, after_results, before_results
from sampler.spec.designs import MapErrorOptions
from sampler.survey.model import Survey
from sampler.text import count, listing

_FEWEST_CELLS = 1500  # on which the error is evaluated, and among which sites are chosen
_CELLS_PER_SITE = 6
_MOST_MAPPED = 250_000  # cells
_SHARE_OF_THE_MOVES = 0.25  # of those of a kriging design; more gain nothing in the map
_PURPOSE_FROM_RESULTS = (
    "The sites are placed where they are expected to improve the existing map most."
)


def search_size(sites: int) -> int:
    """How many cells a search for so many sites works with."""
    return max(_FEWEST_CELLS, _CELLS_PER_SITE * sites)


class Method(Strategy[MapErrorOptions]):
    """Anneals the sites under the Gaussian process's prior or posterior mean covariance."""

    title = "minimisation of the expected map error"
    aims = ("expected_error", "mmsd", "feature_mssd")
    shown_by = ("expected_error_before", "gaps")
    purpose = (
        "The sites are spread over the area and over the range of any covariates, so as to "
        "minimise the expected error of the soil map."
    )
    references = (references.PROCESS, references.VAN_GROENIGEN)

    def inspect(self, survey: Survey, rules: Constraints) -> None:
        """Refuses more sites than the search can take."""
        annealed.refuse_if_too_many(self.n)
        if any(target.has_fixed_variogram or target.block for target in self.targets):
            advise(
                "target-model-unused",
                "The method `map_error` fits its own model, at point support, so the target's "
                "`variogram` and `block` do not move the sites. The method `kriging_variance` "
                "uses them.",
            )

    def _models(self, survey: Survey) -> tuple[list[ExpectedError], list[str]]:
        """The error models, and the labels of the targets whose results they were fitted to.

        Targets without enough results share one prior model, which comes last.
        """
        covariates = self.options.covariates
        models = []
        names = []
        for target in self.targets:
            with about(target.label if len(self.targets) > 1 else ""):
                if model := after_results(survey, covariates, target):
                    models.append(model)
                    names.append(target.label)
        if len(models) < max(1, len(self.targets)):
            models.append(before_results(survey, covariates))
        return models, names

    def place(self, survey: Survey, rules: Constraints, rng: Rng) -> Design:
        """Minimise each model's mean error variance, as a share of its variance in the area."""
        n = self.n
        variables = survey.select(self.options.covariates)
        models, names = self._models(survey)
        cells = representative(survey, search_size(n), rng, variables)

        def build(pool: Pool, most_sites: int) -> Objective:
            objectives = [
                VarianceObjective(model.residuals(survey, cells, pool.cells, most_sites))
                for model in models
            ]
            return MeanObjective(objectives, [model.area_variance for model in models])

        work_per_move = len(models) * len(cells) * (n + 20)  # a rough count of operations
        moves = annealed.moves_for(_SHARE_OF_THE_MOVES * self.options.effort, n, work_per_move)
        pool = rules.pool(search_size(n), rng, variables)
        search = annealed.anneal(survey, rules, n=n, build=build, moves=moves, rng=rng, pool=pool)
        inputs = f"location and the covariates ({names_of(variables)})" if variables else "location"
        source = "their prior distribution"
        if names:
            source = f"their posterior distribution, given the results for {listing(names)}"
        aim = (
            f"A sample of {count(n, 'site')} was chosen to minimise the mean prediction error "
            f"variance of a Gaussian process model whose inputs were {inputs}. The covariance "
            f"function was averaged over its parameters, using {source}."
        )
        error = float(np.sqrt(min(search.trace)))
        design = search.design(aim, "")
        chart = _error_chart(np.sqrt(search.curve[:, 0]), n, is_learnt=bool(names))
        return replace(
            design,
            blocks=[chart],
            has_learnt=bool(names),
            purpose=_PURPOSE_FROM_RESULTS if names else "",
            metrics=design.metrics | _errors(survey, models, cells, error),
            rasters=self._error_before(survey, models),
        )

    def _error_before(self, survey: Survey, models: list[ExpectedError]) -> dict[str, Layer]:
        """A map of the expected error before the new sites, for one fitted model if it is quick."""
        if len(models) > 1 or not models[0].process or survey.farm or survey.size > _MOST_MAPPED:
            return {}
        title = "Expected error before the new sites"
        errors = models[0].rmse_at(survey, np.arange(survey.size))
        return {"expected_error_before": Layer(title, errors, unit=self.targets[0].score_unit)}


def _errors(
    survey: Survey, models: list[ExpectedError], cells: Array, after: float
) -> dict[str, float]:
    """The metrics of expected error, given its value `after` the new sites.

    If every model was fitted to results, they include the error before the new sites. A single
    model that works in the target's unit also gives both as an RMSE.
    """
    if not all(model.process for model in models):
        return {"expected_error": after}
    shares = [np.mean(model.rmse_at(survey, cells) ** 2) / model.area_variance for model in models]
    before = float(np.sqrt(np.mean(shares)))
    errors = {"expected_error": after, "expected_error_before": before}
    if len(models) == 1 and models[0].in_target_units:
        sd = models[0].area_variance ** 0.5
        errors |= {"expected_rmse": sd * after, "expected_rmse_before": sd * before}
    return errors


def _error_chart(errors: Array, n: int, is_learnt: bool) -> Chart:
    sizes = np.arange(1, len(errors) + 1)
    is_shown = sizes >= min(5, n)  # the first few sites would dwarf the rest
    curve = Series("", sizes[is_shown], errors[is_shown])
    panel = Panel("New sites", "Expected RMSE ÷ SD", [curve], marks={f"this plan: {n}": n})
    caption = (
        "The expected root mean square error (RMSE) of the map, divided by the standard "
        "deviation (SD) of the soil property, against the number of new sites. At 1, the map is "
        "no better than the mean of the area. "
    )
    if is_learnt:
        caption += (
            "The curve is the model's own expectation over the whole area. Cross-validation "
            "tests the map only at the samples, and can give a very different figure if they are "
            "few or skewed."
        )
    else:
        caption += (
            "As there are no results yet, the curve is an average over many possible soils, and "
            "the error in this area will differ from it."
        )
    return Chart([panel], caption, columns=2)
