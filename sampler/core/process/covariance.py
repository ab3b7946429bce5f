"""The Gaussian process's covariance, for several draws of its hyperparameters at once.

Over a variance of 1, it is the sum of five parts, each times its share:

    nugget   at one and the same sample only
    space    (1 + smoothness × r) exp(−r), with r = √(1 + 2 smoothness) × distance / range
    lines    Σ relevance × the product of the two places' terms
    curves   Σ relevance × the product of their curves
    joint    exp(−Σ relevance × (difference of their terms)² / 2 reach²)

Results are float32, with the draws on the first axis.
"""

import numpy as np
import scipy

from sampler.core.arrays import Array, blocks
from sampler.core.process.features import Embedding, Features
from sampler.core.process.hyperparameters import Hyperparameters

ENTRIES_AT_ONCE = 300_000  # in an array that is to stay in the processor's cache
_LOWEST_EXPONENT = np.float32(-30)  # as good as 0, and far from the slow subnormal numbers


class Covariance:
    """That of each of the `draws`."""

    def __init__(self, embedding: Embedding, draws: Hyperparameters) -> None:
        self.embedding = embedding
        self.draws = draws
        of_terms = draws.relevance[:, embedding.term_owners]
        of_curves = draws.relevance[:, embedding.curve_owners]
        self._basis_weights = np.hstack(
            [draws.share("lines")[:, None] * of_terms, draws.share("curves")[:, None] * of_curves]
        )
        self._term_weights = of_terms / draws.reach[:, None] ** 2

    def part(self, which: Array | slice) -> "Covariance":
        """That of some of the draws."""
        return Covariance(self.embedding, self.draws.part(which))

    def between(self, one: Features, other: Features) -> Array:
        """Draws × places of `one` × places of `other`, without the nugget."""
        return Rows(self, one).against(other)

    def among(self, places: Features) -> Array:
        """Draws × places × places, with the nugget."""
        covariance = self.between(places, places)
        diagonal = np.arange(len(places))
        covariance[:, diagonal, diagonal] = self.variances(places)
        return covariance

    def variances(self, places: Features) -> Array:
        """Draws × places, with the nugget."""
        draws = self.draws
        variances = self._basis_weights @ np.square(places.bases).T
        variances += np.outer(draws.share("nugget"), places.noise)
        if places.nodes == 1:
            return np.asarray(variances + (draws.share("space") + draws.share("joint"))[:, None])
        # For each place, every pair of its nodes.
        pairs = (len(places), places.nodes**2)
        steps = places.xy[:, :, None] - places.xy[:, None]
        distances = np.hypot(steps[..., 0], steps[..., 1]).reshape(pairs)
        squared_gaps = np.square(places.terms[:, :, None] - places.terms[:, None])
        exponents = np.einsum("dt,pijt->dpij", -self._term_weights / 2, squared_gaps)
        joint = np.exp(exponents.clip(_LOWEST_EXPONENT)).reshape(len(draws), *pairs)
        of_pairs = self.in_space(distances) + draws.share("joint")[:, None, None] * joint
        return np.asarray(variances + of_pairs.mean(axis=2))

    def in_space(self, distances: Array) -> Array:
        """The spatial part at a table of distances."""
        draws = self.draws
        share = draws.share("space")[:, None, None]
        rates = np.sqrt(1 + 2 * draws.smoothness) / draws.range
        minus_r = -rates[:, None, None] * distances.astype(np.float32)
        np.maximum(minus_r, _LOWEST_EXPONENT, out=minus_r)
        covariance = np.exp(minus_r)
        minus_r *= -share * draws.smoothness[:, None, None]
        minus_r += share
        covariance *= minus_r
        return np.asarray(covariance)

    def mean_between(self, one: Features, other: Features, weights: Array) -> Array:
        """The sum of the draws' `between`, each times its weight, in little memory."""
        mean = np.empty((len(one), len(other)), np.float32)
        for some in blocks(len(one), 256):
            rows = Rows(self, one.part(some))
            for columns in rows.batches(other):
                by_draw = rows.against(other.part(columns))
                mean[some, columns] = np.tensordot(weights.astype(np.float32), by_draw, 1)
        return mean

    def weighted_bases(self, places: Features) -> Array:
        """Draws × places × bases. Times other places' bases, it gives the lines and the curves."""
        return np.asarray(self._basis_weights[:, None] * places.bases)

    def weighted_terms(self, places: Features) -> Array:
        """Draws × nodes × columns. Times other nodes' [t, t², 1], it gives the joint part's log."""
        terms = _flattened(places.terms)
        weights = self._term_weights[:, None]
        weighted = weights * terms
        log_share = np.log(self.draws.share("joint"))[:, None]
        constant = log_share - np.sum(weighted * terms, axis=2) / 2
        of_squares = np.broadcast_to(-weights / 2, weighted.shape)
        return np.concatenate([weighted, of_squares, constant[..., None]], axis=2)


class Rows:
    """Some places, made ready for their covariances with many others."""

    def __init__(self, covariance: Covariance, places: Features) -> None:
        self._covariance = covariance
        self._places = places
        self._has_covariates = places.bases.shape[1] > 0
        if self._has_covariates:
            self._bases = _flattened(covariance.weighted_bases(places))
            self._terms = _flattened(covariance.weighted_terms(places))

    def batches(self, others: Features) -> list[slice]:
        """Slices of the others that are each worked out quickly."""
        per_place = len(self._covariance.draws) * self._places.xy[..., 0].size * others.nodes
        return blocks(len(others), max(32, ENTRIES_AT_ONCE // per_place))

    def against(self, others: Features) -> Array:
        """Draws × these places × the others, without the nugget."""
        places = self._places
        distances = scipy.spatial.distance.cdist(_flattened(places.xy), _flattened(others.xy))
        covariance = self._covariance.in_space(distances)
        if self._has_covariates:
            terms = _flattened(others.terms).T
            ones = np.ones((1, terms.shape[1]), np.float32)
            exponents = self._terms @ np.vstack([terms, np.square(terms), ones])
            np.maximum(exponents, _LOWEST_EXPONENT, out=exponents)
            covariance += np.exp(exponents, out=exponents).reshape(covariance.shape)
        if places.nodes * others.nodes > 1:
            by_node = (len(covariance), len(places), places.nodes, len(others), others.nodes)
            covariance = covariance.reshape(by_node).mean(axis=2).mean(axis=3)
        if self._has_covariates:
            covariance += (self._bases @ others.bases.T).reshape(covariance.shape)
        return covariance


def _flattened(array: Array) -> Array:
    """With its first two axes made one."""
    return array.reshape(array.shape[0] * array.shape[1], array.shape[2])
