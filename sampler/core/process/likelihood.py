"""The restricted likelihood of the Gaussian process's hyperparameters, under several transforms."""

from typing import NamedTuple

import numpy as np

from sampler.core.arrays import Array, blocks
from sampler.core.geostatistics.groups import likelihood_groups
from sampler.core.process.censoring import Conditional, Integrated, without_the_variance
from sampler.core.process.covariance import ENTRIES_AT_ONCE, Covariance
from sampler.core.process.features import Embedding, Features
from sampler.core.process.hyperparameters import Hyperparameters

_GROUP_NODES = 160  # the most for which the likelihood is exact; more are split into groups
_LEAST_GROUP = 24  # composites
_MOST_GROUPS = 4
_BORDER = 1e12  # keeps the bordered matrix positive definite


class Scales(NamedTuple):
    """The samples' values under each candidate transform (*scale*), as scales × samples.

    `log_slopes` are the log Jacobians of the transforms, and `priors` their prior probabilities.
    If any sample is censored, `bounds` has the lower and upper bound of each score (2 × scales ×
    samples), and a censored sample's entry in `scores` serves only for standardising.
    """

    scores: Array
    log_slopes: Array
    priors: Array
    bounds: Array | None = None

    @property
    def is_censored(self) -> Array:
        """Which samples are known only to lie between their bounds."""
        if self.bounds is None:
            return np.zeros(self.scores.shape[1], bool)
        return np.asarray((self.bounds[0] < self.bounds[1]).all(axis=0))


class Likelihood:
    """The likelihood with the mean and the log variance integrated out, under flat priors.

    It is |K|^−½ (1'K⁻¹1)^−½ S^−(n−1)/2 times the transform's Jacobian, where K is the covariance
    of the n samples and S their generalised sum of squares about the mean. A large set is split
    into independent groups, each with its own mean. Censored samples multiply the likelihood by
    their probability of lying within their bounds.
    """

    def __init__(self, embedding: Embedding, samples: Features, scales: Scales) -> None:
        self._embedding = embedding
        self._samples = samples
        self._is_censored = scales.is_censored
        self.groups = _groups(samples, self._is_censored)
        used = np.concatenate(self.groups)
        detected = used[~self._is_censored[used]]
        self._has_censoring = len(detected) < len(used)
        self._freedom = len(detected) - len(self.groups)
        self._spreads = scales.scores.std(axis=1, keepdims=True).clip(1e-150)
        means = scales.scores.mean(axis=1, keepdims=True)
        self._scores = (scales.scores - means) / self._spreads
        self._bounds = None if scales.bounds is None else (scales.bounds - means) / self._spreads
        log_slopes = scales.log_slopes[:, detected].mean(axis=1) - np.log(self._spreads[:, 0])
        self._offsets = np.log(scales.priors) + self._freedom * log_slopes

    def __call__(self, draws: Hyperparameters) -> Array:
        """The log likelihood plus each scale's log prior (draws × scales), up to a constant."""
        return np.asarray(self._offsets + self._integrated(draws).log_likelihood)

    def variances(self, draws: Hyperparameters, scale: int) -> tuple[Array, float]:
        """The variance of the scores under each draw, and the median degrees of freedom."""
        integrated = self._integrated(draws)
        variances = integrated.variance[:, scale] * self._spreads[scale] ** 2
        return variances, float(np.median(integrated.freedom[:, scale]))

    def _integrated(self, draws: Hyperparameters) -> Integrated:
        covariance = Covariance(self._embedding, draws)
        log_determinants = np.zeros(len(draws))
        squares = np.zeros((len(draws), len(self._scores)))
        conditionals = []
        for rows in self.groups:
            at_once = max(1, ENTRIES_AT_ONCE // (len(rows) * self._samples.nodes) ** 2)
            censored = rows[self._is_censored[rows]]
            of_the_censored = []
            for some in blocks(len(draws), at_once):
                matrices = covariance.part(some).among(self._samples.part(rows))
                factors = _Factors(matrices, self._scores[:, rows], len(rows) - len(censored))
                log_determinants[some] += factors.log_determinants()
                squares[some] += factors.squares()
                if len(censored):
                    of_the_censored.append(factors.of_the_censored())
            if self._bounds is not None and len(censored):
                means, covariances = map(np.concatenate, zip(*of_the_censored, strict=True))
                low, high = np.ascontiguousarray(self._bounds[:, :, censored])
                conditionals.append(Conditional(means, covariances, low, high))
        squares = squares.clip(1e-12)
        if self._has_censoring:
            fit = without_the_variance(squares, self._freedom, conditionals)
            return fit._replace(log_likelihood=fit.log_likelihood - log_determinants[:, None] / 2)
        misfit = log_determinants[:, None] + self._freedom * np.log(squares)
        freedom = np.full(squares.shape, max(self._freedom, 1))
        return Integrated(-misfit / 2, squares / freedom, freedom)


def _groups(samples: Features, is_censored: Array) -> list[Array]:
    """The rows of each group, detected samples first. A group with no detections is dropped.

    Where detections are rare, the groups that hold most of them are taken.
    """
    size = max(_LEAST_GROUP, _GROUP_NODES // samples.nodes)
    xy = samples.xy.mean(axis=1)
    if not is_censored.any():
        return likelihood_groups(xy, size, _MOST_GROUPS)
    groups = [rows for rows in likelihood_groups(xy, size, len(xy)) if not is_censored[rows].all()]
    if sum(np.count_nonzero(~is_censored[rows]) for rows in groups[:_MOST_GROUPS]) < _LEAST_GROUP:
        groups.sort(key=lambda rows: is_censored[rows].mean())
    return [rows[np.argsort(is_censored[rows], kind="stable")] for rows in groups[:_MOST_GROUPS]]


class _Factors:
    """The Cholesky factors of a stack of matrices K, whose first `detected` samples are known.

    The factor of K with a border B has L⁻¹B in its last rows, which saves solving for it.
    """

    def __init__(self, matrices: Array, scores: Array, detected: int) -> None:
        n = matrices.shape[1]
        size = n + 1 + len(scores)
        bordered = np.zeros((len(matrices), size, size))
        bordered[:, :n, :n] = matrices
        bordered[:, n, :n] = 1
        bordered[:, n + 1 :, :n] = scores
        bordered[:, n:, n:] = _BORDER * np.eye(size - n)
        factors = np.linalg.cholesky(bordered)
        self._pivots = factors.diagonal(axis1=1, axis2=2)[:, :detected]
        self._links = factors[:, detected:n, :detected]
        self._censored_factors = factors[:, detected:n, detected:n]
        self._white_ones = factors[:, n, :detected]
        self._white_scores = factors[:, n + 1 :, :detected]
        self._precision = np.square(self._white_ones).sum(axis=1)
        self._sums = np.einsum("dn,dsn->ds", self._white_ones, self._white_scores)

    def log_determinants(self) -> Array:
        """ln |K| + ln 1'K⁻¹1 for each matrix, over the detected samples."""
        return np.asarray(2 * np.log(self._pivots).sum(axis=1) + np.log(self._precision))

    def squares(self) -> Array:
        """The generalised sum of squares S about the mean, as matrices × scales."""
        of_the_mean = self._sums**2 / self._precision[:, None]
        return np.asarray(np.square(self._white_scores).sum(axis=2) - of_the_mean)

    def of_the_censored(self) -> tuple[Array, Array]:
        """The censored samples' means and covariances, by ordinary kriging from the detected."""
        unexplained = 1 - np.einsum("dcn,dn->dc", self._links, self._white_ones)
        of_the_mean = unexplained / self._precision[:, None]
        means = self._white_scores @ self._links.transpose(0, 2, 1)
        means += self._sums[:, :, None] * of_the_mean[:, None]
        covariances = self._censored_factors @ self._censored_factors.transpose(0, 2, 1)
        return means, covariances + unexplained[:, :, None] * of_the_mean[:, None]
