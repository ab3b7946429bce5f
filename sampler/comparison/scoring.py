"""Works out the design metrics, over existing and new sites together."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from sampler.comparison.metrics import METRICS, REPRESENTED
from sampler.content import Layer
from sampler.core.arrays import Array, blocks, stream
from sampler.core.compute.parallel import parallel_map
from sampler.core.covariates.cover import feature_gaps, map_cover
from sampler.core.covariates.hypercube import Hypercube
from sampler.core.covariates.similarity import Similarity, reliability
from sampler.core.covariates.variables import Variable
from sampler.model.approximation import LARGE_AREA, MOST_ERROR, Z_95, Approximation
from sampler.spec.base import SimilarityKind
from sampler.survey.model import Survey
from sampler.survey.sample_set import Samples

_WORTH_COMPILING = 3e6  # cells × sites × covariates
_CELLS_AT_ONCE = 1 << 16
_SUBSAMPLE = 1_500_000  # cells


@dataclass(frozen=True)
class Scores:
    """The metrics of a set of sites.

    `best` is each cell's highest similarity to a site, and `owner` the index of that site, or −1.

    A metric in `approximations` did not come from every cell.
    """

    metrics: dict[str, float]
    best: Array | None = None
    owner: Array | None = None
    approximations: dict[str, Approximation] = field(default_factory=dict)

    def into_layers(self, existing: int, new: int) -> dict[str, Layer]:
        """The maps of uncertainty and domains. To spare memory, they overwrite `best` and `owner`.

        A domain has its new site's order; existing samples are numbered on from there.
        """
        if self.best is None or self.owner is None:
            return {}
        numbers = np.arange(1, new + existing + 1)
        _renumber(self.owner, np.roll(numbers, existing))  # `owner` counts existing samples first
        fits_in_int16 = len(numbers) < 2**15
        domains = self.owner.astype(np.int16) if fits_in_int16 else self.owner
        uncertainty = np.subtract(1, self.best, out=self.best)
        return {
            "uncertainty": Layer("Uncertainty", uncertainty, unit="1 − similarity"),
            "domains": Layer("Domains", domains, {int(code): str(code) for code in numbers}),
        }


@dataclass
class Scorer:
    """Scores sets of sites against one area, or against `cells` of it."""

    survey: Survey
    variables: Sequence[Variable]
    similarity: SimilarityKind = "range"
    cells: Array | None = None
    _hypercubes: dict[int, Hypercube] = field(default_factory=dict, init=False)

    def __post_init__(self) -> None:
        values = self.survey.values
        self._values = values if self.cells is None else values[:, self.cells]
        self._size = self._values.shape[1]

    def score(self, sites: Samples) -> Scores:
        """Score the sites. Any without covariates count only in the metrics of spatial coverage."""
        metrics = self._on_the_map(sites.xy)
        described = np.flatnonzero(sites.has_covariates)
        if not self.variables or not len(described):
            return Scores(metrics)
        at_sites = sites.covariates[:, described]
        is_compiled = self._size * len(described) * len(self.variables) > _WORTH_COMPILING
        similarity = Similarity(self.variables, self.similarity, is_compiled)
        points = similarity.project(at_sites)
        best, owner = similarity.best(points, self._values)
        reliabilities, _ = reliability(best, owner, len(described))
        has_a_domain = np.isfinite(reliabilities)
        reliabilities = reliabilities[has_a_domain] if has_a_domain.any() else np.zeros(1)
        covariate_gap, approximation = self._mean_feature_gap(at_sites, is_compiled)
        metrics |= {
            "mean_uncertainty": 1 - float(best.mean(dtype=float)),
            "mean_reliability": float(reliabilities.mean()),
            "min_reliability": float(reliabilities.min()),
            "unrepresented_share": int(np.count_nonzero(owner < 0)) / self._size,
            "redundancy": similarity.highest_among(points),
            "feature_mssd": covariate_gap,
        }
        metrics |= self._in_the_hypercube(at_sites)
        _renumber(owner, described)
        return Scores(
            metrics={name: metrics[name] for name in METRICS if name in metrics},
            best=best,
            owner=owner,
            approximations={"feature_mssd": approximation} if approximation else {},
        )

    def _on_the_map(self, sites_xy: Array) -> dict[str, float]:
        """The metrics of spatial coverage, from each cell's distance d to its nearest site (m).

        `mmsd` is the mean of d, and `mssd` of d². `voronoi_cv` is the standard deviation of the
        areas that the sites serve, over their mean.
        """
        is_large_grid = self.survey.grid is not None and self._size > LARGE_AREA

        def sums_over(part: slice) -> Array:
            cells = part if self.cells is None else self.cells[part]
            return map_cover(sites_xy, self.survey.xy(cells), compiled=is_large_grid)

        sums = np.sum(parallel_map(sums_over, blocks(self._size, _CELLS_AT_ONCE)), axis=0)
        means = sums / self._size
        shares_served = means[2:]
        return {
            "mmsd": float(means[0]),
            "mssd": float(means[1]),
            "voronoi_cv": float(shares_served.std() / shares_served.mean()),
        }

    def _mean_feature_gap(
        self, at_sites: Array, is_compiled: bool
    ) -> tuple[float, Approximation | None]:
        """The mean squared distance in covariate space from a cell to its nearest site.

        `at_sites` is covariates × sites. On a large area the mean comes from an even subsample,
        if that is precise enough.
        """
        if self.cells is None and self._size > LARGE_AREA:
            cells = self.survey.thin(_SUBSAMPLE, stream(0, "metrics"))
            values = self._values.take(cells, axis=1)
            mean, mean_square = self._feature_gap_moments(at_sites, values, is_compiled)
            # As if the cells were a random sample, which overstates the error of an even one.
            margin = Z_95 * np.sqrt(max(mean_square - mean**2, 0) / len(cells))
            if margin < MOST_ERROR * mean:
                source = f"an even subsample of {len(cells):,} cells"
                return mean, Approximation(source, float(margin / mean))
        mean, _ = self._feature_gap_moments(at_sites, self._values, is_compiled)
        return mean, None

    def _feature_gap_moments(
        self, at_sites: Array, values: Array, is_compiled: bool
    ) -> tuple[float, float]:
        """The mean of the squared gaps in covariate space, and the mean of their squares."""

        def sums_over(part: slice) -> tuple[float, float]:
            gaps = feature_gaps(self.variables, at_sites, values[:, part], is_compiled)
            return gaps.sum(dtype=float), np.square(gaps, dtype=float).sum()

        size = values.shape[1]
        total, squares = np.sum(parallel_map(sums_over, blocks(size, _CELLS_AT_ONCE)), axis=0)
        return float(total / size), float(squares / size)

    def _in_the_hypercube(self, at_sites: Array) -> dict[str, float]:
        """O1 and O3 of cLHS, where there are numeric covariates and sites enough for them."""
        site_count = at_sites.shape[1]
        if site_count not in self._hypercubes:
            self._hypercubes[site_count] = Hypercube(self.variables, self._values, site_count)
        hypercube = self._hypercubes[site_count]
        metrics: dict[str, float] = {}
        if hypercube.variables:
            metrics["lhs_o1"] = hypercube.o1(at_sites)
            if len(hypercube.correlation) > 1 and site_count > 2:
                metrics["lhs_o3"] = hypercube.o3(at_sites)
        return metrics


def _renumber(owner: Array, numbers: Array) -> None:
    """Replace each index in `owner` by its entry in `numbers`. −1 stays −1."""
    lookup = np.append(numbers, -1)  # an index of −1 finds the last entry
    for part in blocks(len(owner), _CELLS_AT_ONCE):
        owner[part] = lookup[owner[part]]


def access_metrics(survey: Survey, scores: Scores) -> dict[str, float]:
    """How much cannot be reached, and how much of that still has a site that resembles it."""
    if survey.reachable.all():
        return {}
    metrics = {"unreachable_share": 1 - float(survey.reachable.mean())}
    if scores.best is not None:
        beyond_reach = scores.best[~survey.reachable]
        metrics["unreachable_represented_share"] = float(np.mean(beyond_reach >= REPRESENTED))
        metrics["unreachable_mean_uncertainty"] = 1 - float(beyond_reach.mean(dtype=float))
    return metrics
