"""Predicting with a Gaussian process, averaged over draws of its hyperparameters."""

from typing import NamedTuple

import numpy as np
import scipy

from sampler.core.arrays import Array, blocks
from sampler.core.geostatistics.kriging_problem import Estimate
from sampler.core.geostatistics.kriging_solvers import whitener
from sampler.core.process.censoring import as_noisy_observations
from sampler.core.process.covariance import Covariance, Rows, summed
from sampler.core.process.features import Features

_PLACES_WHITENED_AT_ONCE = 1024
_LEAST_VARIANCE = 1e-30


class Censoring(NamedTuple):
    """The bounds of each sample's score, each draw's variance, and their degrees of freedom."""

    low: Array
    high: Array
    variances: Array
    freedom: float


class Predictor:
    """The prediction is the mean of the draws' ordinary kriging predictions.

    Its variance is the kriging variance under the mean of the draws' covariances, each scaled by
    its own estimated process variance; `weights` are the coefficients of that mean. This is at
    least the mean of the draws' kriging variances, and so allows for their disagreement. The
    standardised error follows Student's t with `freedom` degrees of freedom. A censored sample
    counts as an observation with an added error variance, `noise`.
    """

    def __init__(
        self,
        covariance: Covariance,
        samples: Features,
        scores: Array,
        censoring: Censoring | None = None,
    ) -> None:
        self._covariance = covariance
        self._rows = Rows(covariance, samples)
        self._samples = samples
        self.freedom = censoring.freedom if censoring else len(scores) - 1
        draws = len(covariance.draws)
        # Worked in standard scores, which single precision can hold whatever their unit.
        self._spread = float(scores.std()) or 1
        centre = scores.mean()
        self.noise = np.zeros(len(scores))
        if censoring:
            mean_matrix = _among(covariance, samples, censoring.variances / draws)
            scores, self.noise = as_noisy_observations(mean_matrix, censoring.low, censoring.high)
        self._scores = scores
        standard = (scores - centre) / self._spread
        means = np.empty(draws)
        variances = np.empty(draws)
        residual_weights = np.empty((draws, len(scores)))
        pooled = np.zeros((len(scores), len(scores)))
        for draw in range(draws):
            matrix = _among(covariance.part(slice(draw, draw + 1)), samples, np.ones(1))
            if censoring:
                matrix[np.diag_indices(len(scores))] += self.noise / censoring.variances[draw]
            factor = scipy.linalg.cho_factor(matrix, check_finite=False)
            right_sides = np.column_stack([np.ones(len(scores)), standard])
            of_ones, of_scores = scipy.linalg.cho_solve(factor, right_sides, check_finite=False).T
            means[draw] = of_scores.sum() / of_ones.sum()
            residual_weights[draw] = of_scores - means[draw] * of_ones
            if censoring:
                variances[draw] = censoring.variances[draw] / self._spread**2
            else:
                variances[draw] = max(residual_weights[draw] @ standard / self.freedom, 1e-12)
            pooled += variances[draw] / draws * matrix
        self._mean = centre + self._spread * means.mean()
        self._residual_weights = (residual_weights.ravel() / draws).astype(np.float32)
        self._slopes = np.mean(
            covariance.basis_weights * (residual_weights @ samples.bases), axis=0
        )
        self._standard_weights = (variances / draws).astype(np.float32)
        self.weights = variances / draws * self._spread**2
        self._whiten = whitener(pooled).astype(np.float32)
        self._white_ones = self._whiten.sum(axis=1, dtype=float)

    def __call__(self, places: Features) -> Estimate:
        """The prediction and its variance at each place, on the transformed scale."""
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

    def error_covariance(self, places: Features) -> Array:
        """The covariance of the prediction errors (places × places), over the scores' variance."""
        weights = self._standard_weights
        white = self._whiten @ self._covariance.mean_between(self._samples, places, weights)
        white = white.astype(float)
        mean_weight = 1 - self._white_ones @ white
        of_the_mean = np.outer(mean_weight, mean_weight) / (self._white_ones @ self._white_ones)
        return np.asarray(_among(self._covariance, places, weights) - white.T @ white + of_the_mean)

    def leave_one_out(self) -> Estimate:
        """Leave-one-out predictions in closed form. The hyperparameters are not refitted."""
        whiten = self._whiten.astype(float)
        of_ones = self._white_ones @ whiten
        precision = np.square(whiten).sum(axis=0) - np.square(of_ones) / of_ones.sum()
        residuals = self._scores - of_ones @ self._scores / of_ones.sum()
        errors = (whiten @ residuals) @ whiten / precision
        variance = np.maximum(self._spread**2 / precision - self.noise, _LEAST_VARIANCE)
        return Estimate(self._scores - errors, variance)


def _among(covariance: Covariance, samples: Features, weights: Array) -> Array:
    """The weighted sum of the draws' covariance matrices (samples × samples), in float64."""
    matrix = covariance.mean_between(samples, samples, weights).astype(float)
    np.fill_diagonal(matrix, weights @ covariance.variances(samples))
    return matrix
