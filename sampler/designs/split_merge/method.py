"""Split and merge (Zhang et al. 2017), with optional refinement."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from sampler.content import Chart, Panel, Series
from sampler.core.arrays import Array, Rng, subsample
from sampler.core.covariates.similarity import Similarity, reliability
from sampler.core.covariates.variables import Variable
from sampler.designs.common import references
from sampler.designs.common.constraints import Constraints, Pool, representative
from sampler.designs.common.strategy import Design, Strategy, similarity_account
from sampler.designs.split_merge.domains import Domains
from sampler.designs.split_merge.loop import Quality, SplitMergeLoop
from sampler.designs.split_merge.refinement import Refiner
from sampler.errors import UnmetError
from sampler.messages import step, warn
from sampler.spec import limits
from sampler.spec.base import SimilarityKind
from sampler.spec.designs import SplitMergeOptions
from sampler.survey.model import Survey
from sampler.text import count, percent

_CELLS = 40_000  # about the most cells, and the most places, that a search works with
_MOST_SEARCHES = 6
_GOAL_MARGIN = 0.001  # of reliability, added whenever the goal is raised
_MISSED_CELLS_ADDED = 200  # the most unrepresented candidates that join the next search
_STARTING_SITES = 3
_PAPER_ROUNDS = 300  # of merging and splitting at a fixed size, when there is no refinement


class _AreaDomains(NamedTuple):
    """The sites' domains over every cell of the area, not only those that were searched.

    `reliabilities` and `sizes` are of the new sites. `lowest_reliability` takes in existing samples
    too. `owner` is each cell's most similar site, or −1 if it resembles none.
    """

    reliabilities: Array
    sizes: Array
    lowest_reliability: float
    owner: Array


class _Outcome(NamedTuple):
    """The chosen cells, their quality on the searched cells, and the steps that led there."""

    sites: Array
    quality: Quality
    area: _AreaDomains
    trace: list[Quality]


class Method(Strategy[SplitMergeOptions]):
    """Splits unreliable sites and merges similar ones, until the thresholds hold."""

    title = "similarity-based split-and-merge sampling"
    aims = ("min_reliability", "mean_reliability", "redundancy")
    shown_by = ("domains", "uncertainty")
    purpose = (
        "Each site represents the cells that are most similar to it in their covariates. The "
        "sites are chosen to represent those cells reliably, without being too similar to one "
        "another."
    )
    references = (references.ZHANG,)

    @property
    def similarity(self) -> SimilarityKind:
        """The kind of similarity that the search uses."""
        return self.options.similarity

    def place(self, survey: Survey, rules: Constraints, rng: Rng) -> Design:
        """Search for the sites, largest domain first. Raises `UnmetError` if a threshold fails."""
        variables = self.variables(survey)
        sites, quality, area, trace = self._search_area(survey, rules, variables, rng)
        self._require_thresholds(quality._replace(lowest_reliability=area.lowest_reliability))
        unrepresented_share = float(np.mean(area.owner < 0))
        if unrepresented_share > 0:
            warn(
                "area-partly-unrepresented",
                f"No site resembles {percent(unrepresented_share)} of the area, because the "
                "covariate classes that occur there have no site.",
            )
        order = np.argsort(-area.sizes, kind="stable")
        return Design(
            sites[order],
            self._account(variables),
            columns={"reliability": area.reliabilities[order], "domain_cells": area.sizes[order]},
            blocks=[self._chart(trace)],
        )

    def _search_area(
        self, survey: Survey, rules: Constraints, variables: Sequence[Variable], rng: Rng
    ) -> _Outcome:
        """Search until the sites pass on the whole area, or fail even on the searched cells.

        A large area is searched on a subsample. Where sites pass on that alone, the search goes on
        from them, with a higher goal and with some of the cells that they missed.
        """
        options = self.options
        measure = Similarity(variables, options.similarity)
        pool = rules.pool(_CELLS, rng, variables)
        cells = representative(survey, _CELLS, rng, variables)
        min_reliability = options.min_reliability or 0
        goal = min_reliability
        sites = np.empty(0, np.int64)
        trace: list[Quality] = []
        for _ in range(_MOST_SEARCHES):
            domains = _empty_domains(survey, variables, measure, cells=cells, pool=pool)
            domains.reset(np.searchsorted(pool.cells, sites).tolist())
            search = SplitMergeLoop(domains, goal, options.max_redundancy, rng)
            self._run(search)
            sites = pool.cells[domains.chosen]
            trace += search.trace
            area = _area_domains(survey, domains)
            quality = Quality.of(domains)

            missed = rules.cells[area.owner[rules.cells] < 0]
            deficit = min_reliability - area.lowest_reliability
            needs_more_sites = len(missed) > 0 and not options.n
            has_passed = deficit <= 0 and not needs_more_sites
            if has_passed or search.shortfall(quality) > 0:
                break
            if deficit > 0:
                goal = max(goal, quality.lowest_reliability + deficit + _GOAL_MARGIN)
            cells = np.union1d(cells, subsample(missed, _MISSED_CELLS_ADDED, rng))
            pool = rules.pool_of(np.union1d(pool.cells, np.intersect1d(missed, cells)))
        return _Outcome(sites, quality, area, trace)

    def _run(self, search: SplitMergeLoop) -> None:
        """Run one search: from the sites that it has, or else from a few at random."""
        n = self.options.n
        is_resumed = bool(search.domains.chosen)
        step("Splitting and merging")
        if not is_resumed:
            for _ in range(min(n or _STARTING_SITES, _STARTING_SITES)):
                search.domains.add_at_random(search.rng)
        if n:
            self._run_at_size(search, n)
        else:
            self._run_to_thresholds(search, is_resumed)

    def _run_at_size(self, search: SplitMergeLoop, n: int) -> None:
        """Search with `n` sites, refining the mean reliability and then, if need be, the lowest."""
        options = self.options
        search.at_size(n, rounds=0 if options.refine else _PAPER_ROUNDS)
        step("Moving sites")
        if options.refine:
            is_met = Refiner(search, options.effort, until_met=False).improve()
            if not is_met:
                Refiner(search, options.effort, until_met=True).improve()

    def _run_to_thresholds(self, search: SplitMergeLoop, is_resumed: bool) -> None:
        """Seek the fewest sites that meet the thresholds; failing that, end on the nearest miss."""
        options = self.options
        refiner = Refiner(search, options.effort, until_met=True)
        is_met = False
        if is_resumed and options.refine:
            is_met = refiner.improve()
        if not is_met:
            is_met = search.until_thresholds(limits.SPLIT_SITES)
        if options.refine:
            step("Moving and dropping sites")
            if not is_met:
                is_met = refiner.rescue()
            if is_met and not is_resumed:
                refiner.shrink()
        if not is_met:
            search.restore_best()

    def _require_thresholds(self, reached: Quality) -> None:
        options = self.options
        is_reliable = reached.lowest_reliability >= (options.min_reliability or 0)
        limits_redundancy = options.max_redundancy < 1
        is_redundant = limits_redundancy and reached.redundancy >= options.max_redundancy
        if is_reliable and not is_redundant:
            return
        fixes = []
        if not is_reliable:
            fixes.append("lower min_reliability")
        if limits_redundancy:
            fixes.append("raise max_redundancy")
        if options.n:
            fixes.append("change n")
        fixes.append("use fewer covariates")
        # Each is rounded towards the worse, so that a near miss does not read as a pass.
        lowest = np.floor(reached.lowest_reliability * 1000) / 1000
        redundancy = np.ceil(reached.redundancy * 1000) / 1000
        raise UnmetError(
            f"the thresholds could not be met. The best reached was min_reliability {lowest:.3f} "
            f"with redundancy {redundancy:.3f}, by {count(reached.site_count, 'site')}; "
            f"{', or '.join(fixes)}",
            "design.max_redundancy" if is_reliable else "design.min_reliability",
        )

    def _account(self, variables: Sequence[Variable]) -> str:
        options = self.options
        goals = []
        if options.n:
            goals.append(f"the sample size was {options.n:,}")
        if options.min_reliability:
            goals.append(f"every site had a reliability of at least {options.min_reliability:g}")
        if options.max_redundancy < 1:
            goals.append(f"redundancy was below {options.max_redundancy:g}")
        steps = "the least reliable site was repeatedly split in two"
        if not (options.n and options.refine):
            steps += ", and the most similar pair was merged where necessary"
        account = (
            "Sites were selected by the differentiation and fusion (split-and-merge) strategy of "
            f"Zhang et al. (2017). {similarity_account(options.similarity, variables)} The "
            "reliability of a site was its mean similarity to the cells that it represented, and "
            "redundancy was the highest similarity between a new site and any other. Starting "
            f"from a few random sites, {steps}."
        )
        if options.refine:
            dropping = "" if options.n else ", and removed for as long as the thresholds still held"
            account += (
                " As an extension of the published method, sites were then moved by simulated "
                f"annealing to raise their reliability{dropping}."
            )
        return f"{account} In the final design, {' and '.join(goals)}."

    def _chart(self, trace: list[Quality]) -> Chart:
        options = self.options
        site_count, mean, lowest, redundancy, _ = np.array(trace).T
        steps = np.arange(len(trace))
        floor = {"threshold": options.min_reliability} if options.min_reliability else {}
        ceiling = {"threshold": options.max_redundancy} if options.max_redundancy < 1 else {}
        reliabilities = [Series("mean", steps, mean), Series("lowest", steps, lowest)]
        return Chart(
            [
                Panel("Step", "New sites", [Series("", steps, site_count)], from_zero=True),
                Panel("Step", "Reliability", reliabilities, levels=floor),
                Panel("Step", "Redundancy", [Series("", steps, redundancy)], levels=ceiling),
            ],
            "Progress of the search. A step is one split, one merge or a batch of moves. "
            "Reliability is a site's mean similarity to the cells that it represents, and "
            "redundancy is the similarity of the two most similar sites.",
        )


def _empty_domains(
    survey: Survey, variables: Sequence[Variable], measure: Similarity, cells: Array, pool: Pool
) -> Domains:
    """The domains of the existing samples among `cells`, ready for sites from `pool`."""
    at_samples = survey.samples.covariates[:, survey.samples.has_covariates]
    at_places = survey.values[:, pool.cells]
    at_cells = survey.values[:, cells]
    # No design can represent a class that has no candidate, so its cells are no goal.
    is_representable = _has_matching_classes(variables, at_cells, [at_places, at_samples])
    return Domains(
        measure,
        cells=np.ascontiguousarray(measure.project(at_cells)[:, is_representable]),
        places=measure.project(at_places),
        fixed=measure.project(at_samples),
        placement=pool.placement,
    )


def _has_matching_classes(
    variables: Sequence[Variable], values: Array, others: Sequence[Array]
) -> Array:
    """Which columns of `values` have a combination of classes that occurs in `others`.

    All the arrays are covariates × places.
    """
    column_count = values.shape[1]
    class_rows = [variable.row for variable in variables if variable.kind == "categorical"]
    if not class_rows:
        return np.ones(column_count, bool)
    classes = np.hstack([values, *others])[class_rows]
    _, combination = np.unique(classes, axis=1, return_inverse=True)
    return np.isin(combination[:column_count], combination[column_count:])


def _area_domains(survey: Survey, domains: Domains) -> _AreaDomains:
    """Give every cell of the area to its most similar site."""
    sample_count = domains.sample_count
    similarity, owner = domains.measure.best(domains.points(), survey.values)
    reliabilities, sizes = reliability(similarity, owner, sample_count + len(domains.slots))
    lowest = float(np.nanmin(reliabilities)) if sizes.any() else 0
    return _AreaDomains(reliabilities[sample_count:], sizes[sample_count:], lowest, owner)
