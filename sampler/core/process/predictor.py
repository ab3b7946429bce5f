"""Predicting with a Gaussian process, averaged over draws of its hyperparameters."""

import numpy as np
import scipy

from sampler.core.arrays import Array, blocks
from sampler.core.geostatistics.kriging_problem import Estimate
from sampler.core.geostatistics.kriging_solvers import whitener
from sampler.core.process.covariance import Covariance, Rows, summed
from sampler.core.process.features import Features

_PLACES_WHITENED_AT_ONCE = 1024
_LEAST_VARIANCE = 1e-30


class Predictor:
    """The prediction is the mean of the draws' ordinary kriging predictions.

    Its variance is that of kriging with the draws' mean covariance, each at its own best variance.
    That is no less than the mean of their variances, and so allows for how they disagree. The error
    over its root follows Student's t with `freedom` degrees. `weights` sum the draws' covariances.
    """

    def __init__(self, covariance: Covariance, samples: Features, scores: Array) -> None:
        self._covariance = covariance
        self._rows = Rows(covariance, samples)
        self._samples = samples
        self._scores = scores
        self.freedom = len(scores) - 1
        draws = len(covariance.draws)
        # Worked in standard scores, which single precision can hold whatever their unit.
        self._spread = float(scores.std()) or 1
        standard = (scores - scores.mean()) / self._spread
        means = np.empty(draws)
        variances = np.empty(draws)
        residual_weights = np.empty((draws, len(scores)))
        pooled = np.zeros((len(scores), len(scores)))
        for draw in range(draws):
            matrix = _among(covariance.part(slice(draw, draw + 1)), samples)
            factor = scipy.linalg.cho_factor(matrix, check_finite=False)
            right_sides = np.column_stack([np.ones(len(scores)), standard])
            of_ones, of_scores = scipy.linalg.cho_solve(factor, right_sides, check_finite=False).T
            means[draw] = of_scores.sum() / of_ones.sum()
            residual_weights[draw] = of_scores - means[draw] * of_ones
            variances[draw] = max(residual_weights[draw] @ standard / self.freedom, 1e-12)
            pooled += variances[draw] / draws * matrix
        self._mean = scores.mean() + self._spread * means.mean()
        self._residual_weights = (residual_weights.ravel() / draws).astype(np.float32)
        self._slopes = np.mean(
            covariance.basis_weights * (residual_weights @ samples.bases), axis=0
        )
        self._standard_weights = (variances / draws).astype(np.float32)
        self.weights = variances / draws * self._spread**2
        self._whiten = whitener(pooled).astype(np.float32)
        self._white_ones = self._whiten.sum(axis=1, dtype=float)

    def __call__(self, places: Features) -> Estimate:
        """On the scale of the scores."""
        results = np.empty((2, len(places)))
        for part in blocks(len(places), _PLACES_WHITENED_AT_ONCE):
            results[:, part] = self._predict(places.part(part))
        prediction, variance = results
        return Estimate(prediction, variance)

    def _predict(self, places: Features) -> Estimate:
        sample_count = len(self._scores)
        residuals = places.bases @ self._slopes
        pooled = self._covariance.by_bases(self._samples, places, self._standard_weights)
        for batch in self._rows.batches(places):
            by_draw = self._rows.by_distance(places.part(batch))
            residuals[batch] += self._residual_weights @ by_draw.reshape(-1, by_draw.shape[2])
            pooled[:, batch] += summed(by_draw, self._standard_weights)
        variance = (self._standard_weights @ self._covariance.variances(places)).astype(float)
        mean_weight = np.ones(len(places))
        # A panel of rows at a time, to skip the triangle of zeros.
        for rows in blocks(sample_count, max(64, sample_count // 8)):
            white = self._whiten[rows, : rows.stop] @ pooled[: rows.stop]
            variance -= np.einsum("ij,ij->j", white, white)
            mean_weight -= self._white_ones[rows].astype(np.float32) @ white
        variance += np.square(mean_weight) / (self._white_ones @ self._white_ones)
        variance = np.maximum(variance * self._spread**2, _LEAST_VARIANCE)
        return Estimate(self._mean + self._spread * residuals, variance)

    def leave_one_out(self) -> Estimate:
        """Each sample from the others, by the mean covariance, which has learnt from them all."""
        whiten = self._whiten.astype(float)
        of_ones = self._white_ones @ whiten
        precision = np.square(whiten).sum(axis=0) - np.square(of_ones) / of_ones.sum()
        residuals = self._scores - of_ones @ self._scores / of_ones.sum()
        errors = (whiten @ residuals) @ whiten / precision
        return Estimate(self._scores - errors, self._spread**2 / precision)


def _among(covariance: Covariance, samples: Features) -> Array:
    """The matrix of a single draw, in double precision."""
    matrix = covariance.mean_between(samples, samples, np.ones(1)).astype(float)
    np.fill_diagonal(matrix, covariance.variances(samples)[0])
    return matrix
