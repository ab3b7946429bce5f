"""Censored samples in a Gaussian process: each score is known only to lie between two bounds.

Given the detected samples, the censored ones are jointly normal. The probability that all lie
within their bounds is approximated by matching moments one sample at a time. For prediction,
expectation propagation (Minka 2001) turns each censored sample into a noisy observation.
"""

import math
from typing import NamedTuple

import numpy as np
import scipy

from sampler.core.arrays import Array
from sampler.core.truncated_normal import log_chances_within, truncated_moments

# The values of ln(σ / a first guess at σ) at which the probability is evaluated.
_SPREAD_NODES = np.array([0, 0.6, 1.2])
_SPREAD_RANGE = (-1.5, 3)  # over which that logarithm is integrated out
_LEAST_PRECISION = 1e-5  # of a noisy observation, as a share of its cavity precision
_MOST_PASSES = 40
_DAMPING = 0.6
_SETTLED = 0.01  # standard deviations, by which no mean may still move


class Conditional(NamedTuple):
    """Censored scores given the detected ones, for a variance of 1, under each of several draws.

    `means` is draws × scales × samples, and `covariances` draws × samples × samples. `low` and
    `high` are the bounds, as scales × samples.
    """

    means: Array
    covariances: Array
    low: Array
    high: Array


class Integrated(NamedTuple):
    """The result of integrating out the process variance. Each array is draws × scales.

    `variance` is the inverse of the posterior mean precision, and `freedom` its degrees of freedom.
    """

    log_likelihood: Array
    variance: Array
    freedom: Array


def without_the_variance(squares: Array, freedom: int, groups: list[Conditional]) -> Integrated:
    """The integral over ln σ of σ^−ν exp(−S / 2σ²) times the censored samples' probability.

    `squares` (S, draws × scales) and `freedom` (ν) are the detected samples', in standard scores.
    The log probability is interpolated as a + b ln σ + c / σ², the form of the other log terms.
    """
    guess = np.sqrt((squares + 1) / (freedom + 1))[..., None]
    at_nodes = sum(log_chances_within(*group, guess * np.exp(_SPREAD_NODES)) for group in groups)
    sample_count = freedom + sum(group.low.shape[1] for group in groups)
    grid = np.arange(*_SPREAD_RANGE, 0.7 / math.sqrt(sample_count))
    interpolation = np.linalg.solve(_terms(_SPREAD_NODES), _terms(grid))
    log_chance = np.minimum(at_nodes @ interpolation, 0)
    precision = np.exp(-2 * grid) / guess**2
    log_density = (freedom * np.log(precision) - squares[..., None] * precision) / 2 + log_chance
    peak = log_density.max(axis=2)
    weights = np.exp(log_density - peak[..., None])
    total = weights.sum(axis=2)
    mean = np.sum(weights * precision, axis=2) / total
    mean_square = np.sum(weights * precision**2, axis=2) / total
    own_freedom = 2 * mean**2 / np.maximum(mean_square - mean**2, 1e-300)
    return Integrated(peak + np.log(total), 1 / mean, np.minimum(own_freedom, sample_count))


def _terms(log_sds: Array) -> Array:
    return np.array([np.ones(len(log_sds)), log_sds, np.exp(-2 * log_sds)])


def as_noisy_observations(covariance: Array, low: Array, high: Array) -> tuple[Array, Array]:
    """A pseudo-observation and its error variance for each sample, by expectation propagation.

    `covariance` is samples × samples, and the process has an unknown mean. For a detected sample,
    `low` and `high` both equal its score, which it keeps, with no error variance.
    """
    is_censored = low < high
    prior_mean, prior = _given_the_detected(covariance, low, is_censored)
    below = low[is_censored] - prior_mean
    above = high[is_censored] - prior_mean
    precisions = np.zeros(len(below))
    pulls = np.zeros(len(below))  # each observation times its precision
    means = np.zeros(len(below))
    variances = prior.diagonal().copy()
    for _ in range(_MOST_PASSES):
        # Each sample's cavity distribution: its posterior without its own observation.
        cavity_precision = np.maximum(1 / variances - precisions, 1 / prior.diagonal())
        cavity_mean = (means / variances - pulls) / cavity_precision
        sd = cavity_precision**-0.5
        shift, shrinkage = truncated_moments((below - cavity_mean) / sd, (above - cavity_mean) / sd)
        wanted = cavity_precision * np.maximum(1 / shrinkage - 1, _LEAST_PRECISION)
        wanted_pulls = wanted * cavity_mean + (wanted + cavity_precision) * shift * sd
        precisions += _DAMPING * (wanted - precisions)
        pulls += _DAMPING * (wanted_pulls - pulls)
        earlier_means = means
        means, variances = _given_the_observations(prior, precisions, pulls)
        if (np.abs(means - earlier_means) < _SETTLED * np.sqrt(variances)).all():
            break
    scores = low.copy()
    scores[is_censored] = prior_mean + pulls / precisions
    noise = np.zeros(len(low))
    noise[is_censored] = 1 / precisions
    return scores, noise


def _given_the_detected(
    covariance: Array, scores: Array, is_censored: Array
) -> tuple[Array, Array]:
    """The censored samples' means and covariance, by ordinary kriging from the others."""
    detected = ~is_censored
    factor = scipy.linalg.cholesky(covariance[np.ix_(detected, detected)], lower=True)
    sides = [np.ones(detected.sum()), scores[detected], covariance[np.ix_(detected, is_censored)]]
    white = scipy.linalg.solve_triangular(factor, np.column_stack(sides), lower=True)
    white_ones, white_scores, links = white[:, 0], white[:, 1], white[:, 2:]
    precision = white_ones @ white_ones
    unexplained = 1 - white_ones @ links
    means = white_scores @ links + unexplained * (white_ones @ white_scores) / precision
    own = covariance[np.ix_(is_censored, is_censored)]
    return means, own - links.T @ links + np.outer(unexplained, unexplained) / precision


def _given_the_observations(prior: Array, precisions: Array, pulls: Array) -> tuple[Array, Array]:
    """The posterior means and variances of N(0, `prior`), given a noisy observation of each."""
    roots = np.sqrt(precisions)
    scaled = roots[:, None] * prior
    factor = scipy.linalg.cholesky(np.eye(len(roots)) + scaled * roots, lower=True)
    white = scipy.linalg.solve_triangular(factor, scaled, lower=True)
    variances = prior.diagonal() - np.square(white).sum(axis=0)
    return prior @ pulls - white.T @ (white @ pulls), np.maximum(
        variances, 1e-12 * prior.diagonal()
    )
