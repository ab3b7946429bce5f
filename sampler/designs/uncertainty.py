"""Adds, one by one, the site that lowers the mean uncertainty most."""

import numpy as np

from sampler.content import Chart, Panel, Series
from sampler.core.arrays import Array, Rng, blocks
from sampler.core.compute.parallel import parallel_map
from sampler.core.covariates.similarity import Similarity
from sampler.core.search.spacing import Jammed
from sampler.designs.common.constraints import Constraints, Pool, representative
from sampler.designs.common.strategy import Design, Strategy, similarity_account
from sampler.messages import track
from sampler.spec.base import SimilarityKind
from sampler.spec.designs import UncertaintyOptions
from sampler.survey.model import Survey
from sampler.text import count

_CELLS = 20_000  # on which the mean uncertainty is evaluated
_PLACES = 10_000  # among which the sites are chosen, unless there are many sites
_FEWEST_PLACES_PER_SITE = 4
_BATCH = 16  # places whose gains one thread works out at once


class Method(Strategy[UncertaintyOptions]):
    """A greedy design, where a cell's uncertainty is 1 minus its best similarity to any site."""

    title = "stepwise minimisation of similarity-based uncertainty"
    aims = ("mean_uncertainty", "unrepresented_share")
    shown_by = ("uncertainty",)
    purpose = (
        "Each site in turn is the one that best represents ground unlike the earlier sites, so "
        "the fieldwork can stop after any site."
    )

    @property
    def similarity(self) -> SimilarityKind:
        """The kind of similarity that the search uses."""
        return self.options.similarity

    def place(self, survey: Survey, rules: Constraints, rng: Rng) -> Design:
        """The sites in the order added, cut into stages of about equal size."""
        options = self.options
        n = self.n
        variables = self.variables(survey)
        measure = Similarity(variables, options.similarity)
        cells = representative(survey, _CELLS, rng, variables)
        pool = rules.pool(max(_PLACES, _FEWEST_PLACES_PER_SITE * n), rng, variables)
        search = _GreedySearch(survey, measure, cells, pool)
        chosen: list[int] = []
        uncertainty_after = []
        for _ in track(range(n), "Adding sites"):
            place = search.best_place()
            if place is None:
                raise Jammed(len(chosen), n)
            search.add(place)
            chosen.append(place)
            uncertainty_after.append(search.mean_uncertainty())
        stages = np.arange(n) * min(options.stages, n) // n + 1
        curve = Series("", np.arange(1, n + 1), uncertainty_after)
        panel = Panel("New sites", "Mean uncertainty", [curve], from_zero=True)
        caption = (
            "The mean uncertainty over the area as each site is added. The uncertainty of a cell "
            "is 1 minus its similarity to the most similar site."
        )
        return Design(
            pool.cells[chosen],
            f"A sample of {count(n, 'site')} was built up by greedy selection: each step added "
            "the candidate location that most lowered the mean prediction uncertainty. The "
            "uncertainty of a cell was 1 minus its highest similarity to any site. "
            f"{similarity_account(options.similarity, variables)}",
            columns={"stage": stages, "uncertainty_after": np.round(uncertainty_after, 5)},
            blocks=[Chart([panel], caption, columns=2)],
            stages=stages,
        )


class _GreedySearch:
    """Each cell's best similarity to the samples and the sites so far, and where to add a site.

    A place's *gain* is how much a site on it would raise the cells' mean similarity. It can only
    shrink as sites are added, so an old gain bounds the new one, and few need working out again.
    """

    def __init__(self, survey: Survey, measure: Similarity, cells: Array, pool: Pool) -> None:
        self._measure = measure
        self._placement = pool.placement
        values = survey.values[:, cells]
        self._cell_points = measure.project(values)
        self._place_points = measure.project(survey.values[:, pool.cells])
        samples = survey.samples
        sample_points = measure.project(samples.covariates[:, samples.has_covariates])
        self._best_similarity = measure.best(sample_points, values)[0]
        self._gain_bounds = np.full(len(pool.cells), np.inf)

    def best_place(self) -> int | None:
        """The free place with the highest gain, or None if no place is free."""
        # `blocking` gives a blocked place an infinite cost, and a cost is a negative gain.
        self._gain_bounds = -self._placement.blocking(-self._gain_bounds)
        bounds = self._gain_bounds
        if bounds.max() == -np.inf:
            return None
        is_exact = np.zeros(len(bounds), bool)
        mean_now = self._best_similarity.mean()
        most_rivals = _BATCH
        while not is_exact[bounds.argmax()]:
            best_exact_gain = bounds[is_exact].max(initial=-1)
            rivals = np.flatnonzero(~is_exact & (bounds >= best_exact_gain))
            highest_first = np.argsort(-bounds[rivals], kind="stable")
            rivals = rivals[highest_first[:most_rivals]]
            batches = [rivals[part] for part in blocks(len(rivals), _BATCH)]
            means = np.concatenate(parallel_map(self._mean_similarity_with, batches))
            bounds[rivals] = means - mean_now
            is_exact[rivals] = True
            most_rivals *= 2
        return int(bounds.argmax())

    def add(self, place: int) -> None:
        """Put a site on this place."""
        self._placement.add(place)
        similarity = self._measure.between(self._place_points[:, [place]], self._cell_points)[0]
        np.maximum(self._best_similarity, similarity, out=self._best_similarity)

    def mean_uncertainty(self) -> float:
        """1 minus the mean of the cells' best similarities."""
        return 1 - float(self._best_similarity.mean(dtype=float))

    def _mean_similarity_with(self, places: Array) -> Array:
        """For each of these places, the cells' mean similarity if it had a site."""
        similarity = self._measure.between(self._place_points[:, places], self._cell_points)
        return np.maximum(similarity, self._best_similarity, out=similarity).mean(axis=1)
