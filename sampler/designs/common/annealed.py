"""What annealed designs share: the greedy start, the annealing and the sample-size curve."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
import scipy

from sampler.content import Chart, Panel, Series
from sampler.core.arrays import Array, Rng, subsample
from sampler.core.geostatistics.kriging import Problem
from sampler.core.search.annealing import TRIES, Annealer, Objective, greedy
from sampler.core.search.conditioning import kriged
from sampler.core.search.kriging_objective import Residuals
from sampler.core.search.spacing import Jammed
from sampler.designs.common.constraints import Constraints, Pool
from sampler.designs.common.strategy import Design
from sampler.errors import InputError, concerning
from sampler.messages import about, step, warn
from sampler.model.soil_model import SoilModel, fit_model
from sampler.model.soil_process import has_non_detects
from sampler.spec import limits
from sampler.spec.target import Target
from sampler.survey.model import Survey

# Makes the objective for a pool, and for the largest number of sites that it will have to hold.
Builder = Callable[[Pool, int], Objective]

_POOL = 4000  # places that a search chooses among
_MOST_CELLS = 12_000  # on which an objective is evaluated
_FEWEST_CELLS = 3000
_CELLS_PER_SITE = 100
_SWEEPS = 250  # a sweep moves every site once
_FEWEST_SWEEPS = 4
_MOST_MOVES = 8000
_MOST_WORK = 6e9  # arithmetic operations, over all moves
_GREEDY_TRIES = 10_000  # places priced for the greedy start, over all its sites
_MOST_TRIES_PER_SITE = 300
_RANKING_TRIES = 5000  # places priced to put the finished sites in order, over all of them
_REFINING_HEAT = 0.2  # of the first search's temperature and reach
_MOST_EXISTING_SAMPLES = 3000
_ACCOUNT = (
    "The optimisation used spatial simulated annealing (van Groenigen and Stein 1998), starting "
    "from a greedy design in which sites were added one at a time."
)


@dataclass(frozen=True)
class Annealed:
    """The sites' `cells`, most important first, and how the search went.

    `trace` is the objective after each sweep. `curve` has a row for each site of a greedy design,
    and two columns: the objective, and the share of the area that is in doubt.
    """

    cells: Array
    trace: list[float]
    curve: Array

    @property
    def suggested_n(self) -> int:
        """The elbow of the curve: the size that lies farthest below the line through its ends."""
        objective = self.curve[:, 0]
        straight_line = np.linspace(objective[0], objective[-1], len(objective))
        return int(np.argmax(straight_line - objective)) + 1

    def design(
        self,
        aim: str,
        label: str,
        *,
        models: Sequence[SoilModel] = (),
        benchmark: float | None = None,
        factor: float = 1,
    ) -> Design:
        """The sites as a design, with the search's charts.

        `aim` is the account's first sentence; `label` names the objective on the charts, and
        `factor` turns it into the label's unit. With a `benchmark`, the share of the area whose
        error index is above it is charted too.
        """
        return Design(
            self.cells,
            f"{aim} {_ACCOUNT}",
            blocks=[self._chart(label, benchmark, factor)],
            metrics={"suggested_n": self.suggested_n},
            soil_models={model.target.label: model for model in models},
        )

    def _chart(self, label: str, benchmark: float | None, factor: float) -> Chart:
        sizes = np.arange(1, len(self.curve) + 1)
        n = len(self.cells)
        bend = self.suggested_n
        marks: dict[str, float] = {f"this plan: {n}": n, f"elbow: {bend}": bend}
        objective = Series("", sizes, factor * self.curve[:, 0])
        panels = [Panel("New sites", label, [objective], marks=marks)]
        if benchmark is not None:
            doubtful = Series("", sizes, 100 * self.curve[:, 1])
            doubtful_label = f"Area with index > {benchmark:g} (%)"
            panels.append(Panel("New sites", doubtful_label, [doubtful], marks=marks))
        trace = Series("", np.arange(len(self.trace)), factor * np.array(self.trace))
        panels.append(Panel("Annealing sweep", label, [trace]))
        caption = (
            "The effect of sample size, when sites are added one at a time. Over the "
            f"{len(sizes)} sites shown, returns diminish most sharply at about {bend}. The last "
            "panel shows the simulated annealing of this plan, which usually does a little "
            "better. In each sweep, a move is tried for every site."
        )
        return Chart(panels, caption)


def judging_cells(survey: Survey, n: int, models: int = 1) -> int:
    """How many cells an objective is evaluated on. Several kriging `models` share the budget."""
    wanted = _CELLS_PER_SITE * (n + len(survey.samples))
    return max(int(np.clip(wanted, _MOST_CELLS / 2, _MOST_CELLS)) // models, _FEWEST_CELLS)


def anneal(
    survey: Survey,
    rules: Constraints,
    *,
    n: int,
    build: Builder,
    moves: float,
    rng: Rng,
    pool: Pool | None = None,
) -> Annealed:
    """Place `n` sites one by one, improve them in about `moves` moves, and rank them.

    The sites keep to a given `pool`. Otherwise one is drawn; and if that holds only some of the
    candidates, a third of the moves go to a cooler search among the cells round the sites.
    """
    spacing = survey.mean_spacing(n)
    needs_refining = False
    if pool is None:
        pool = rules.pool(max(_POOL, 3 * n), rng)
        needs_refining = len(pool.cells) < len(rules.cells)
    curve_length = n + min(max(n, 10), 150)  # beyond n, to show what more sites would gain
    objective = build(pool, curve_length)

    step("Placing sites one by one")
    tries = int(np.clip(_GREEDY_TRIES / curve_length, TRIES, _MOST_TRIES_PER_SITE))
    start, curve = greedy(objective, pool.placement, curve_length, tries, rng)
    if len(start) < n:
        raise Jammed(len(start), n)

    step("Annealing")
    sweeps = int(moves / n)
    refining_sweeps = sweeps // 3 if needs_refining else 0
    annealer = Annealer(objective, pool.placement, spacing, rng)
    places, trace = annealer.run(start[:n], sweeps - refining_sweeps)
    if needs_refining:
        del annealer, objective  # free the objective's large matrices before making new ones
        sites = pool.cells[places]
        pool = rules.pool_of(_surroundings(survey, rules, sites, spacing=spacing, rng=rng))
        objective = build(pool, n)
        start = np.searchsorted(pool.cells, sites).tolist()
        annealer = Annealer(objective, pool.placement, spacing, rng)
        places, refining_trace = annealer.run(start, refining_sweeps, _REFINING_HEAT)
        trace += refining_trace

    ranking_tries = max(TRIES, _RANKING_TRIES // n)
    ranked, _ = greedy(
        objective, pool.placement, count=n, tries=ranking_tries, rng=rng, among=np.array(places)
    )
    return Annealed(pool.cells[ranked], trace, curve)


def _surroundings(
    survey: Survey, rules: Constraints, sites: Array, *, spacing: float, rng: Rng
) -> Array:
    """The sites' cells, and candidates scattered closely round each, in rising order."""
    per_site = max(2, _POOL // len(sites))
    offsets = rng.normal(0, spacing / 6, (len(sites), per_site, 2))
    scattered_xy = (survey.xy(sites)[:, None] + offsets).reshape(-1, 2)
    if survey.grid:
        nearby = survey.locate(scattered_xy)
    else:
        _, nearest = scipy.spatial.cKDTree(survey.xy(rules.cells)).query(scattered_xy)
        nearby = rules.cells[nearest]
    return np.union1d(sites, nearby[rules.allows(nearby)])


def moves_for(effort: float, n: int, work: float) -> float:
    """The number of annealing moves: as many as are useful, within a budget of arithmetic.

    `work` is the number of operations that one move takes.
    """
    affordable = max(_MOST_WORK / work, _FEWEST_SWEEPS * n)
    return effort * min(_SWEEPS * n, _MOST_MOVES, affordable)


def refuse_if_too_many(n: int) -> None:
    """Raise `InputError` if `n` is over the limit for a design that rests on kriging."""
    if n > limits.KRIGED_SITES:
        raise InputError(
            f"this method has a limit of {limits.KRIGED_SITES:,} sites; lower it", "design.n"
        )


def fit_models(survey: Survey, targets: Sequence[Target]) -> list[SoilModel]:
    """Fit each target's kriging model. With several, notices and faults name their target."""
    if len(targets) == 1:
        return [_fitted(survey, targets[0])]
    models = []
    for target in targets:
        with about(target.label), concerning(target.label):
            models.append(_fitted(survey, target))
    return models


def _fitted(survey: Survey, target: Target) -> SoilModel:
    model = fit_model(survey.for_target(target), target)
    if has_non_detects(target, model.samples):
        warn(
            "design-non-detects-substituted",
            "In choosing the sites, half of the detection limit stands in for each non-detect.",
            "The methods `delineate` and `map_error` treat non-detects as censored.",
            key="design.method",
        )
    return model


def residuals(
    survey: Survey, model: SoilModel, cells: Array, *, pool: Pool, most_sites: int
) -> Residuals:
    """The model's kriging variance at `cells`, ready for sites to come and go on the pool."""
    problem = _with_few_enough_samples(model.problem)
    if survey.planned:
        problem = replace(model, problem=problem).problem_with(survey.planned)
    at_cells = model.cells(survey, cells)
    at_places = model.centres(survey, pool.cells)
    is_whole_area = len(cells) == survey.size
    return Residuals(kriged(problem, at_cells, at_places, is_whole_area), most_sites)


def _with_few_enough_samples(problem: Problem) -> Problem:
    """The kriging problem, with a random subset of its samples if they are too many to search."""
    if len(problem.values) <= _MOST_EXISTING_SAMPLES:
        return problem
    warn(
        "search-samples-subsampled",
        f"The search for sites allowed for a random subset of {_MOST_EXISTING_SAMPLES:,} of the "
        "existing samples. The design metrics use all of them.",
    )
    samples = np.arange(len(problem.values))
    kept = subsample(samples, _MOST_EXISTING_SAMPLES, np.random.default_rng(0))
    return replace(problem, places=problem.places.part(kept), values=problem.values[kept])
