"""The Gaussian process's hyperparameters, and their prior.

Each is a function of *latent* variables that are standard normal under the prior. The prior's
constants were tuned on the simulated soils of `benchmarks/simulated.py`.
"""

from dataclasses import dataclass

import numpy as np
import scipy

from sampler.core.arrays import Array, Rng
from sampler.core.process.features import Embedding

# The parts of the variance, and the mean of the logarithm of each one's size.
PARTS = ("nugget", "space", "lines", "curves", "joint")
_PART_MEANS = np.array([-0.7, 0, 0, -0.7, -0.7])
_PART_SPREAD = 1.2
_LEAST_NUGGET = 1e-3  # keeps the covariance solvable in single precision
_MEDIAN_RANGE = 0.15  # of the area's extent
_RANGE_SPREAD = 1.0  # the standard deviation of its logarithm, as are the next two
_REACH_SPREAD = 0.5
_RELEVANCE_SPREAD = 1.5
_FARTHEST_LATENT = 5
_BALANCING_ROUNDS = 20
# The column of each latent variable.
_RANGE, _SMOOTHNESS, _REACH, _FIRST_RELEVANCE = range(len(PARTS), len(PARTS) + 4)


@dataclass(frozen=True)
class Hyperparameters:
    """Several draws of the hyperparameters. Each array is float32, with a row for each draw.

    `shares` (draws × `PARTS`) divides the variance. `range` is in units of the area's extent.
    `smoothness` runs from 0, for Matérn's κ = ½, to 1, for κ = 3/2. `relevance` (draws ×
    covariates) has each covariate's share, and `reach` is the length scale of the joint part.
    """

    shares: Array
    range: Array
    smoothness: Array
    reach: Array
    relevance: Array

    def __len__(self) -> int:
        return len(self.shares)

    def part(self, which: Array | slice) -> "Hyperparameters":
        """The draws picked by a slice or by row numbers."""
        return Hyperparameters(
            shares=self.shares[which],
            range=self.range[which],
            smoothness=self.smoothness[which],
            reach=self.reach[which],
            relevance=self.relevance[which],
        )

    def share(self, part: str) -> Array:
        """Each draw's share of the variance in one of `PARTS`."""
        return self.shares[:, PARTS.index(part)]


def latent_count(embedding: Embedding) -> int:
    """The number of latent variables in one draw."""
    return _FIRST_RELEVANCE + len(embedding.variables)


def from_latent(latent: Array) -> Hyperparameters:
    """The hyperparameters for each row of `latent`. Without covariates, three parts are 0."""
    latent = latent.clip(-_FARTHEST_LATENT, _FARTHEST_LATENT).astype(np.float32)
    relevance = np.exp(_RELEVANCE_SPREAD * latent[:, _FIRST_RELEVANCE:])
    sizes = np.exp(_PART_MEANS + _PART_SPREAD * latent[:, : len(PARTS)], dtype=np.float32)
    if not relevance.size:
        sizes[:, PARTS.index("lines") :] = 0
    shares = sizes / sizes.sum(axis=1, keepdims=True)
    shares[:, PARTS.index("nugget")] += _LEAST_NUGGET
    return Hyperparameters(
        shares=shares,
        range=_MEDIAN_RANGE * np.exp(_RANGE_SPREAD * latent[:, _RANGE]),
        smoothness=scipy.special.ndtr(2 * latent[:, _SMOOTHNESS]),
        reach=np.exp(_REACH_SPREAD * latent[:, _REACH]),
        relevance=relevance / relevance.sum(axis=1, keepdims=True),
    )


def from_the_prior(embedding: Embedding, draws: int, rng: Rng) -> Hyperparameters:
    """A Latin hypercube of draws, over which every covariate is equally relevant on average."""
    quantiles = scipy.special.ndtri((np.arange(draws) + 0.5) / draws)
    latent = rng.permuted(np.tile(quantiles[:, None], latent_count(embedding)), axis=0)
    drawn = from_latent(latent)
    relevance = drawn.relevance
    of_covariates = drawn.shares[:, PARTS.index("lines") :].sum(axis=1)
    for _ in range(_BALANCING_ROUNDS):
        relevance /= of_covariates @ relevance
        relevance /= relevance.sum(axis=1, keepdims=True)
    return drawn
