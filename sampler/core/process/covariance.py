"""The Gaussian process's covariance, for several draws of its hyperparameters at once.

For a total variance of 1, it is the sum of five parts, each multiplied by its share:

    nugget   at one and the same sample only
    space    (1 + smoothness × r) exp(−r), with r = √(1 + 2 smoothness) × distance / range
    lines    Σ relevance × the product of the two places' terms
    curves   Σ relevance × the product of their curves
    joint    exp(−Σ relevance × (difference of their terms)² / 2 reach²)

Results are float32, with the draws on the first axis.
"""

import numpy as np

from sampler.core.arrays import Array, blocks
from sampler.core.process.features import Embedding, Features
from sampler.core.process.hyperparameters import Hyperparameters

ENTRIES_AT_ONCE = 300_000  # in an array that is to stay in the processor's cache
_LOWEST_EXPONENT = -60  # as good as 0, and clear of the slow subnormal numbers
_ROWS_AT_ONCE = 256


class Covariance:
    """The covariance function under each of several `draws` of the hyperparameters."""

    def __init__(self, embedding: Embedding, draws: Hyperparameters) -> None:
        self.embedding = embedding
        self.draws = draws
        of_terms = draws.relevance[:, embedding.term_owners]
        of_curves = draws.relevance[:, embedding.curve_owners]
        self.basis_weights = np.hstack(
            [draws.share("lines")[:, None] * of_terms, draws.share("curves")[:, None] * of_curves]
        )
        self.term_weights = of_terms / draws.reach[:, None] ** 2

    def part(self, which: Array | slice) -> "Covariance":
        """The covariance function of the draws picked by a slice or by row numbers."""
        return Covariance(self.embedding, self.draws.part(which))

    def among(self, places: Features) -> Array:
        """The covariance matrices of these places (draws × places × places), with the nugget."""
        covariance = Rows(self, places).by_distance(places)
        covariance += (self.basis_weights[:, None] * places.bases) @ places.bases.T
        diagonal = np.arange(len(places))
        covariance[:, diagonal, diagonal] = self.variances(places)
        return covariance

    def variances(self, places: Features) -> Array:
        """The variance at each place (draws × places), with the nugget."""
        draws = self.draws
        variances = self.basis_weights @ np.square(places.bases).T
        variances += np.outer(draws.share("nugget"), places.noise)
        if places.nodes == 1:
            return np.asarray(variances + (draws.share("space") + draws.share("joint"))[:, None])
        # For each place, every pair of its nodes.
        pairs = (len(places), places.nodes**2)
        steps = places.xy[:, :, None] - places.xy[:, None]
        distances = np.hypot(steps[..., 0], steps[..., 1]).reshape(pairs)
        squared_gaps = np.square(places.terms[:, :, None] - places.terms[:, None])
        exponents = np.einsum("dt,pijt->dpij", -self.term_weights / 2, squared_gaps)
        joint = _exp(exponents, exponents.min(initial=0)).reshape(len(draws), *pairs)
        of_pairs = self.in_space(distances) + draws.share("joint")[:, None, None] * joint
        return np.asarray(variances + of_pairs.mean(axis=2))

    def in_space(self, distances: Array) -> Array:
        """The spatial part of the covariance (draws × m × n) at these distances (m × n)."""
        draws = self.draws
        share = draws.share("space")[:, None, None]
        rates = np.sqrt(1 + 2 * draws.smoothness) / draws.range
        minus_r = -rates[:, None, None] * distances.astype(np.float32, copy=False)
        covariance = _exp(minus_r, lowest=-rates.max() * distances.max(initial=0))
        minus_r *= -share * draws.smoothness[:, None, None]
        minus_r += share
        covariance *= minus_r
        return np.asarray(covariance)

    def by_bases(self, one: Features, other: Features, weights: Array) -> Array:
        """The parts `lines` and `curves` (one × other), as a weighted sum over the draws."""
        return np.asarray(one.bases * (weights @ self.basis_weights) @ other.bases.T)

    def mean_between(self, one: Features, other: Features, weights: Array) -> Array:
        """The covariances (one × other), as a weighted sum over the draws, without the nugget."""
        weights = weights.astype(np.float32)
        mean = self.by_bases(one, other, weights)
        for some in blocks(len(one), _ROWS_AT_ONCE):
            rows = Rows(self, one.part(some))
            for columns in rows.batches(other):
                mean[some, columns] += summed(rows.by_distance(other.part(columns)), weights)
        return mean


class Rows:
    """Some places, with the terms precomputed for their covariances with many other places."""

    def __init__(self, covariance: Covariance, places: Features) -> None:
        self._covariance = covariance
        self._places = places
        # The joint part's logarithm is a·b + (ln share − |a|² / 2) − |b|² / 2, in weighted terms.
        # That is the product of one of these rows and a column of `_joint_columns`.
        terms = _flattened(places.terms)
        weighted = covariance.term_weights[:, None] * terms
        log_share = np.log(covariance.draws.share("joint").clip(1e-30))
        own = log_share[:, None] - np.sum(weighted * terms, axis=2) / 2
        self._joint_rows = np.dstack([weighted, own, np.ones_like(own)])

    def batches(self, others: Features) -> list[slice]:
        """Slices of `others` that are small enough for the work to fit in the processor's cache."""
        draws, nodes, _ = self._joint_rows.shape
        per_place = draws * nodes * others.nodes
        return blocks(len(others), max(32, ENTRIES_AT_ONCE // per_place))

    def by_distance(self, others: Features) -> Array:
        """The spatial and joint parts: draws × these places × the others."""
        places = self._places
        distances = _distances(_flattened(places.xy), _flattened(others.xy))
        covariance = self._covariance.in_space(distances)
        if others.terms.size:
            exponents = self._joint_rows @ self._joint_columns(_flattened(others.terms).T)
            covariance += _exp(exponents, exponents.min(initial=0))
        if places.nodes * others.nodes == 1:
            return covariance
        by_node = (len(covariance), len(places), places.nodes, len(others), others.nodes)
        return np.asarray(covariance.reshape(by_node).mean(axis=2).mean(axis=3))

    def _joint_columns(self, terms: Array) -> Array:
        """A column for each draw and node, which holds its terms b, then 1, then −|b|² / 2."""
        weights = self._covariance.term_weights
        columns = np.ones((len(weights), len(terms) + 2, terms.shape[1]), np.float32)
        columns[:, :-2] = terms
        columns[:, -1] = -(weights @ np.square(terms)) / 2
        return columns


def summed(by_draw: Array, weights: Array) -> Array:
    """The weighted sum of an array over its first axis, which is that of the draws."""
    return np.asarray(weights @ by_draw.reshape(len(weights), -1)).reshape(by_draw.shape[1:])


def _distances(one: Array, other: Array) -> Array:
    """The distances (m × n) between two sets of points, in single precision for speed."""
    one_x, one_y = one.T.astype(np.float32, order="C")
    other_x, other_y = other.T.astype(np.float32, order="C")
    squares = np.square(one_x[:, None] - other_x)
    squares += np.square(one_y[:, None] - other_y)
    return np.asarray(np.sqrt(squares, out=squares))


def _exp(exponents: Array, lowest: float) -> Array:
    """exp(exponents), which are first clipped in place if the `lowest` would underflow."""
    if lowest < _LOWEST_EXPONENT:
        np.maximum(exponents, _LOWEST_EXPONENT, out=exponents)
    return np.asarray(np.exp(exponents))


def _flattened(array: Array) -> Array:
    """A three-dimensional array with its first two axes merged."""
    return array.reshape(array.shape[0] * array.shape[1], array.shape[2])
