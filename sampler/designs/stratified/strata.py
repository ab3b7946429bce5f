"""The ways to divide an area into strata."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
import scipy

from sampler.core.arrays import Array, Rng, blocks, groups, stream
from sampler.core.clustering import kmeans
from sampler.core.covariates.ranks import at_ranks
from sampler.core.covariates.variables import Variable, standardised
from sampler.designs.common import coverage
from sampler.designs.common.constraints import Constraints
from sampler.designs.common.strategy import names_of
from sampler.messages import warn
from sampler.survey.model import Survey
from sampler.text import count, listing

_CLUSTERING_EFFORT = 0.1  # strata need only be compact, not the best possible
_BINS = 500  # of the histogram for cumulative √f
_CELLS_IN_A_STRATUM = 400  # on which equal areas are worked out
_DISTANCES_AT_ONCE = 4_000_000
_ROUNDS_OF_EVENING = 150


class Strata(NamedTuple):
    """A division of the area into strata.

    `codes` has each cell's stratum, as an index into `labels`. `wording` describes the strata in
    the methods paragraph.

    `aliases` are the codes that a raster stores for named classes.
    """

    codes: Array
    labels: list[str]
    wording: str
    aliases: tuple[str, ...] = ()

    def candidates(self, rules: Constraints) -> list[Array]:
        """For each stratum, the indices of its candidates in `rules.cells`."""
        return groups(self.codes[rules.cells], len(self.labels))

    def labels_where(self, is_wanted: Array) -> list[str]:
        """The labels of the strata that a mask picks."""
        return [self.labels[code] for code in np.flatnonzero(is_wanted)]


def geographic_strata(survey: Survey, k: int, has_equal_areas: bool, rng: Rng) -> Strata:
    """`k` k-means clusters of the cells' coordinates, numbered from north to south."""

    def embed(cells: Array | slice) -> Array:
        return survey.map_points(survey.xy(cells))

    centres = _centres(survey, embed, k, rng)
    northings = centres[:, 1]
    centres = centres[np.argsort(-northings)]
    wording = count(k, "compact geographic stratum", "compact geographic strata")
    if not has_equal_areas:
        return Strata(_nearest(survey, embed, centres), _numbered_labels(k), wording)
    points = embed(
        survey.thin(max(10_000, min(_CELLS_IN_A_STRATUM * k, _DISTANCES_AT_ONCE // k)), rng)
    ).T
    centres, handicaps = _evened(points, centres, survey.area_m2 / k)
    parts = blocks(survey.size, max(1, _DISTANCES_AT_ONCE // k))
    codes = np.concatenate([_claimed(embed(part).T, centres, handicaps) for part in parts])
    return Strata(codes, _numbered_labels(k), f"{wording} of equal area")


def _centres(survey: Survey, embed: Callable[[Array | slice], Array], k: int, rng: Rng) -> Array:
    none_fixed = np.empty((0, len(embed(slice(1)))))
    return coverage.find_centres(
        survey, embed, fixed=none_fixed, k=k, effort=_CLUSTERING_EFFORT, rng=rng
    )[0]


def _nearest(survey: Survey, embed: Callable[[Array | slice], Array], centres: Array) -> Array:
    return np.concatenate([kmeans.assign(embed(part), centres)[1] for part in survey.chunks()])


def _claimed(xy: Array, centres: Array, handicaps: Array) -> Array:
    """For each point, the centre with the least squared distance plus handicap."""
    squared = scipy.spatial.distance.cdist(xy, centres, "sqeuclidean")
    return np.asarray((squared + handicaps).argmin(axis=1), dtype=np.int32)


def _evened(xy: Array, centres: Array, area_of_each: float) -> tuple[Array, Array]:
    """Adjust the centres and their handicaps until each claims about as many points.

    A handicap is added to the squared distance, and rises while its centre has too many points.
    """
    centres = centres.astype(float)
    handicaps = np.zeros(len(centres))
    for round_number in range(_ROUNDS_OF_EVENING):
        owner = _claimed(xy, centres, handicaps)
        counts = np.bincount(owner, minlength=len(centres))
        handicaps += 0.3 * area_of_each * (counts / counts.mean() - 1)
        if round_number < _ROUNDS_OF_EVENING // 2:  # then the centres rest, and the areas settle
            sums = np.column_stack([np.bincount(owner, axis, len(centres)) for axis in xy.T])
            centres[counts > 0] = sums[counts > 0] / counts[counts > 0, None]
    return centres, handicaps


def cluster_strata(survey: Survey, variables: Sequence[Variable], wanted: int) -> Strata:
    """k-means clusters of the standardised covariates, numbered by the first one's mean.

    They do not depend on the spec's seed, so that a check and a run see the same ones.
    """
    if not variables:
        return Strata(np.zeros(survey.size, np.int32), ["1"], "one stratum, as no covariate varies")

    def embed(cells: Array | slice) -> Array:
        return standardised(variables, survey.values[:, cells])

    rng = stream(0, "strata")
    different = np.unique(embed(survey.thin(20_000, rng)), axis=1).shape[1]
    centres = _centres(survey, embed, min(wanted, different), rng)
    nearest = _nearest(survey, embed, centres[np.argsort(centres[:, 0])])
    _, codes = np.unique(nearest, return_inverse=True)
    k = int(codes.max()) + 1
    if k < wanted:
        warn(
            "fewer-strata-formed",
            f"There are so few different values of {names_of(variables)} that they give "
            f"{count(k, 'stratum', 'strata')}, not {wanted}.",
        )
    wording = f"{count(k, 'stratum', 'strata')} by k-means clustering of {names_of(variables)}"
    return Strata(codes.astype(np.int32), _numbered_labels(k), wording)


def range_strata(name: str, values: Array, wanted: int, cut: str) -> Strata:
    """Cut a covariate into strata from low to high. Tied values may give fewer than `wanted`."""
    if cut == "quantiles":
        first_ranks = np.arange(wanted) * len(values) // wanted
        how = f"at quantiles of {name}"
    else:
        first_ranks = _ranks_by_root_frequency(values, wanted)
        how = f"by the cumulative √f (Dalenius–Hodges) rule applied to {name}"
    edges = np.unique(at_ranks(values, first_ranks))[1:]
    k = len(edges) + 1
    strata = count(k, "stratum", "strata")
    if k < wanted:
        warn(
            "fewer-strata-formed",
            f'"{name}" has so many equal values that it gives {strata}, not {wanted}.',
        )
    codes = np.searchsorted(edges, values, "right").astype(np.int32)
    wording = f"{strata} {how}"
    if len(edges):
        limits = listing(f"{edge:.4g}" for edge in edges)
        wording += f", with {'a boundary' if len(edges) == 1 else 'boundaries'} at {limits}"
    return Strata(codes, _numbered_labels(k), wording)


def _ranks_by_root_frequency(values: Array, wanted: int) -> Array:
    """Where each stratum begins, for equal sums of √frequency (Dalenius and Hodges 1959)."""
    counts, _ = np.histogram(values, min(_BINS, max(wanted, len(values) // 20)))
    roots = np.append(0, np.sqrt(counts).cumsum())
    ranks = np.interp(np.arange(wanted) / wanted * roots[-1], roots, np.append(0, counts.cumsum()))
    return np.asarray(ranks.astype(int).clip(max=len(values) - 1))


def _numbered_labels(k: int) -> list[str]:
    return [str(code + 1) for code in range(k)]
