"""Sites that minimise the misclassification to be expected once their results are known."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import scipy

from sampler.content import Block, Chart, Layer, Panel, Series, Table
from sampler.core.arrays import Array, Rng, in_proportion
from sampler.core.geostatistics.kriging_problem import Estimate
from sampler.core.search.annealing import Objective
from sampler.core.search.misclassification import Doubt, MisclassificationObjective, margins_of
from sampler.designs.common import annealed, references
from sampler.designs.common.constraints import Constraints, Pool
from sampler.designs.common.strategy import Design, Strategy
from sampler.designs.common.substitute_rules import ByDistance
from sampler.errors import InputError
from sampler.messages import about, advise, track, warn
from sampler.model.expected_error import ExpectedError, after_results
from sampler.model.soil_process import FEWEST_DETECTIONS, FEWEST_RESULTS
from sampler.spec.designs import DelineateOptions
from sampler.spec.target import Target
from sampler.survey.model import Survey
from sampler.text import count, listing, percent

_SCREENED_CELLS = 40_000  # shared among the targets
_FEWEST_SCREENED = 10_000
_MOST_MAPPED = 250_000  # cells × targets
_JUDGING_CELLS = 4000  # shared among the targets, by their doubt
_CELLS_OF_ONE_TARGET = (200, 1500)  # the fewest and the most
_PLACES_IN_DOUBT = 1000
_EVEN_PLACES = 300
_PLACES_PER_SITE = 3
_NEGLIGIBLE = 0.002  # of all the doubt: a target with less is not searched for
_NO_DOUBT = 1e-4  # of the area
_SHARE_OF_THE_MOVES = 0.25  # of those of a kriging design


class _Variable(NamedTuple):
    """A target's model, with its `thresholds` and its `scores` at the screened cells.

    `doubt` is each such cell's chance of being misclassified today, summed over the thresholds.
    """

    target: Target
    model: ExpectedError
    thresholds: Array
    scores: Estimate
    doubt: Array


class Method(Strategy[DelineateOptions]):
    """Anneals the sites under the Gaussian process that `auto` fits to each target's results."""

    title = "minimisation of the expected misclassification"
    aims = ("expected_misclassified_share",)
    shown_by = ("misclassification_before",)
    purpose = (
        "The sites are placed where their results are expected to show best which ground exceeds "
        "a threshold."
    )
    references = (references.PROCESS, references.EXCURSION, references.VAN_GROENIGEN)
    substitutes = ByDistance()

    def inspect(self, survey: Survey, rules: Constraints) -> None:
        """Refuses too many sites, and results to which no model can be fitted."""
        annealed.refuse_if_too_many(self.n)
        if ungraded := [target.label for target in self.targets if not target.thresholds]:
            warn(
                "target-without-threshold",
                "These properties have no thresholds, and so do not shape the design: "
                f"{listing(ungraded)}.",
            )
        if any(target.has_fixed_variogram or target.block for target in self.targets):
            advise(
                "target-model-unused",
                "The method `delineate` fits its own model, at point support, so the target's "
                "`variogram` and `block` do not move the sites.",
            )
        self._models = self._learnt_models(survey)

    def _learnt_models(self, survey: Survey) -> list[tuple[Target, ExpectedError]]:
        graded = [target for target in self.targets if target.thresholds]
        models = []
        for target in track(graded, "Learning from the results"):
            with about(target.label if len(self.targets) > 1 else ""):
                model = after_results(survey, self.options.covariates, target)
            if model:
                models.append((target, model))
        if not models:
            raise InputError(
                f"delineate needs {FEWEST_RESULTS} results that vary, of which {FEWEST_DETECTIONS} "
                "must be detections. Join an earlier round's with `campaign`, or begin with a grid",
                "samples",
            )
        learnt = [target.label for target, _ in models]
        if others := [target.label for target in graded if target.label not in learnt]:
            warn(
                "target-results-insufficient",
                "These properties have too few results or detections for a map, and so do not "
                f"shape the design: {listing(others, 30)}.",
                "To step out from any of their exceedances, add sites with `design.include`.",
                key="design.include",
            )
        return models

    def place(self, survey: Survey, rules: Constraints, rng: Rng) -> Design:
        """Anneal the sites, weighting all thresholds equally and scoring mostly doubtful cells."""
        n = self.n
        most_screened = max(_FEWEST_SCREENED, _SCREENED_CELLS // len(self._models))
        screened = survey.thin(most_screened, rng)
        variables = [_variable(survey, target, model, screened) for target, model in self._models]
        doubt = np.sum([variable.doubt for variable in variables], axis=0)
        cell_weight = 1 / (len(screened) * sum(len(own.thresholds) for own in variables))
        before = float(cell_weight * doubt.sum())
        if before < _NO_DOUBT:
            warn(
                "little-misclassification-expected",
                "According to the results so far, hardly any ground is near a threshold, so the "
                "new sites will change the classification little. They are not placed to find a "
                "hot spot that the samples missed.",
                "To search for one, use a grid.",
            )
        shares = [variable.doubt.sum() / doubt.sum() for variable in variables]
        searched = [
            (variable, *in_proportion(variable.doubt, _judging_cells(share), rng))
            for variable, share in zip(variables, shares, strict=True)
            if share >= min(_NEGLIGIBLE, max(shares))
        ]
        fixed = before - cell_weight * sum(variable.doubt.sum() for variable, _, _ in searched)

        def build(pool: Pool, most_sites: int) -> Objective:
            doubts = []
            for variable, kept, chances in searched:
                # Scaled so that, with no new site, the sample gives the sum over all the cells.
                scale = cell_weight * variable.doubt.sum() / np.sum(variable.doubt[kept] / chances)
                residuals = variable.model.residuals(survey, screened[kept], pool.cells, most_sites)
                scores = Estimate(*(values[kept] for values in variable.scores))
                doubts.append(Doubt(residuals, variable.thresholds, scores, scale / chances))
            return MisclassificationObjective(doubts, fixed)

        work_per_move = sum(len(kept) for _, kept, _ in searched) * (n + 100)  # a rough count
        moves = annealed.moves_for(_SHARE_OF_THE_MOVES * self.options.effort, n, work_per_move)
        pool = _pool(rules, screened, doubt, n, rng)
        search = annealed.anneal(survey, rules, n=n, build=build, moves=moves, rng=rng, pool=pool)
        design = search.design(_aim([variable.target for variable in variables], n), "")
        expected = {
            "expected_misclassified_share": min(search.trace),
            "expected_misclassified_share_before": before,
        }
        curve = np.append(before, search.curve[:, 0])
        return replace(
            design,
            blocks=[_chart(curve, n), _sizes_table(curve, n), *_targets_table(variables)],
            has_learnt=True,
            metrics=design.metrics | expected,
            rasters=_doubt_before(survey, variables),
        )


def _variable(survey: Survey, target: Target, model: ExpectedError, cells: Array) -> _Variable:
    """A target's predictions at `cells`, and their probabilities of misclassification.

    Those are kept above 0, so that every cell has some chance of being drawn for the search.
    """
    assert model.process is not None
    thresholds = model.process.transform.forward(np.array(target.thresholds, float))
    scores = model.scores_at(survey, cells)
    doubt = scipy.special.ndtr(-margins_of(thresholds, scores)).sum(axis=0).clip(1e-12)
    return _Variable(target, replace(model, in_target_units=False), thresholds, scores, doubt)


def _judging_cells(share_of_the_doubt: float) -> int:
    return int(np.clip(share_of_the_doubt * _JUDGING_CELLS, *_CELLS_OF_ONE_TARGET))


def _pool(rules: Constraints, screened: Array, doubt: Array, n: int, rng: Rng) -> Pool:
    """Candidates that are in doubt, and some from all over the area."""
    is_candidate = rules.allows(screened)
    wanted = max(_PLACES_IN_DOUBT, _PLACES_PER_SITE * n)
    kept, _ = in_proportion(doubt[is_candidate], wanted, rng)
    even = rules.pool(max(_EVEN_PLACES, _PLACES_PER_SITE * n), rng).cells
    return rules.pool_of(np.union1d(screened[is_candidate][kept], even))


def _doubt_before(survey: Survey, variables: list[_Variable]) -> dict[str, Layer]:
    """A map of each cell's highest probability of misclassification, if it is quick to make."""
    if survey.size * len(variables) > _MOST_MAPPED and len(variables[0].doubt) < survey.size:
        return {}
    chances = np.zeros(survey.size, np.float32)
    for variable in variables:
        scores = variable.scores
        if len(variable.doubt) < survey.size:
            scores = variable.model.scores_at(survey, np.arange(survey.size))
        own = scipy.special.ndtr(-margins_of(variable.thresholds, scores).min(axis=0))
        np.maximum(chances, own, out=chances)
    title = "Probability of misclassification before the new sites"
    return {"misclassification_before": Layer(title, chances, limits=(0, 0.5), unit="probability")}


def _aim(targets: list[Target], n: int) -> str:
    """The opening sentences of the design's account."""
    limits = []
    for target in targets:
        thresholds = listing(f"{threshold:g}" for threshold in target.thresholds)
        limits.append(f"{target.plain_name} at {thresholds} {target.unit}".strip())
    depths = ", in each depth layer" if len(set(limits)) < len(limits) else ""
    return (
        f"A sample of {count(n, 'new site')} was chosen to minimise the expected proportion of "
        "the area that would be misclassified once the new results were known (Chevalier et al. "
        "2014). The expectation was taken under a Gaussian process model fitted to the existing "
        f"results, for {'; '.join(dict.fromkeys(limits))}{depths}."
    )


def _chart(curve: Array, n: int) -> Chart:
    series = Series("", np.arange(len(curve)), 100 * curve)
    marks: dict[str, float] = {f"this plan: {n}": n}
    panel = Panel(
        "New sites", "Expected misclassified area (%)", [series], marks=marks, from_zero=True
    )
    caption = (
        "The share of the area that the model expects to be misclassified, against the number of "
        "new sites. The curve adds sites one at a time, and the optimised plan usually does a "
        "little better. It does not allow for a hot spot of which the existing results give no "
        "sign."
    )
    return Chart([panel], caption, columns=2)


def _sizes_table(curve: Array, n: int) -> Table:
    sizes = sorted({min(round(share * n), len(curve) - 1) for share in (0, 0.5, 1, 1.5, 2)})
    rows = [(size, percent(curve[size]), percent(1 - curve[size] / curve[0])) for size in sizes]
    caption = "Values from the curve above. The reduction is relative to having no new sites."
    return Table(["New sites", "Expected misclassified area", "Relative reduction"], rows, caption)


def _targets_table(variables: list[_Variable]) -> list[Block]:
    """A table of the targets, the most often misclassified first; nothing for a single target."""
    if len(variables) == 1:
        return []
    in_order = sorted(variables, key=lambda variable: -variable.doubt.mean())
    rows = [
        (variable.target.title, percent(variable.doubt.mean() / len(variable.thresholds)))
        for variable in in_order
    ]
    caption = (
        "The expected misclassification of each map before the new sites. Maps with more of it "
        "have more influence on the design."
    )
    return [Table(["Map", "Expected misclassified area"], rows, caption)]
