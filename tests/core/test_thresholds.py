"""Censored likelihoods, expected misclassification and areas, each against brute force."""

import numpy as np
import pytest
from scipy import integrate, special, stats

from sampler.core.censored_regression import likely_values
from sampler.core.excursion import JointErrors, cells_above
from sampler.core.process.censoring import as_noisy_observations
from sampler.core.process.covariance import Covariance
from sampler.core.process.features import Embedding
from sampler.core.process.hyperparameters import from_the_prior
from sampler.core.process.likelihood import Likelihood, Scales
from sampler.core.search.misclassification import expected_misclassification
from sampler.core.truncated_normal import log_chance_within, truncated_moments


def exponential(size, reach, nugget=0.1):
    steps = np.arange(size)
    return np.exp(-np.abs(steps[:, None] - steps) / reach) + nugget * np.eye(size)


def test_truncated_moments_are_scipys_even_far_in_the_tails():
    low = np.array([-np.inf, -1, 2, 8, -50, 35, -0.01])
    high = np.array([0, 3, np.inf, 9, -40, 60, 0.01])
    expected = stats.truncnorm.stats(low, high)
    assert np.allclose(truncated_moments(low, high), expected, rtol=0.01, atol=1e-9)


@pytest.mark.parametrize("reach", [0.01, 2, 8])
def test_the_chance_of_a_box_is_near_the_exact_one(reach):
    covariance = exponential(8, reach)
    high = np.random.default_rng(0).normal(0, 0.5, 8)
    exact = stats.multivariate_normal(cov=covariance).cdf(high, lower_limit=high - 3)
    assert log_chance_within(covariance, high - 3, high) == pytest.approx(np.log(exact), abs=0.06)


def test_the_censored_likelihood_is_the_plain_one_integrated_over_the_non_detects():
    rng = np.random.default_rng(1)
    embedding = Embedding([], np.empty((0, 1)), np.zeros(2), 100)
    samples = embedding(rng.uniform(0, 100, (10, 2)), np.empty((0, 10)))
    draws = from_the_prior(embedding, 6, rng)
    scores = np.append([-0.5, -0.5], rng.uniform(0, 2, 8))
    bounds = np.array([scores, scores])
    bounds[:, :2] = [[-6], [0]]
    scales = Scales(scores[None], np.zeros((1, 10)), np.ones(1), bounds[:, None])
    ours = Likelihood(embedding, samples, scales)(draws)[:, 0]
    nodes = np.linspace(-6, 0, 121)
    completed = np.tile(scores, (121, 121, 1))
    completed[..., 0], completed[..., 1] = np.meshgrid(nodes, nodes)
    exact = []
    for matrix in Covariance(embedding, draws).among(samples).astype(float):
        inverse = np.linalg.inv(matrix)
        of_ones = inverse.sum(axis=0)
        squares = np.sum(completed @ inverse * completed, axis=2)
        squares -= (completed @ of_ones) ** 2 / of_ones.sum()
        density = squares**-4.5 / np.sqrt(np.linalg.det(matrix) * of_ones.sum())
        exact.append(np.log(integrate.simpson(integrate.simpson(density))))
    assert np.ptp(exact) > 0.5
    assert np.ptp(ours - exact) < 0.06


def test_noisy_observations_give_the_posterior_of_rejection_sampling():
    """Places 0 and 5 are detected, 1 to 4 are non-detects, and 6 is predicted."""
    covariance = exponential(7, 4)[np.ix_(*[[0, 1, 2, 4, 5, 6, 3]] * 2)]
    low = np.array([1, -9, -9, -9, -9, 0.5])
    high = np.array([1, 0, 0, 5, 0, 0.5])
    scores, noise = as_noisy_observations(covariance[:6, :6], low, high)
    vague = covariance + 1e4  # an unknown mean
    weights = np.linalg.solve(vague[:6, :6] + np.diag(noise), vague[:6, 6])
    known, others = [0, 5], [1, 2, 3, 4, 6]
    links = np.linalg.solve(vague[np.ix_(known, known)], vague[np.ix_(known, others)])
    given = vague[np.ix_(others, others)] - vague[np.ix_(others, known)] @ links
    draws = np.random.default_rng(0).multivariate_normal(low[known] @ links, given, 600_000)
    kept = draws[(draws[:, :4] < high[1:5]).all(axis=1), 4]
    assert weights @ scores == pytest.approx(kept.mean(), abs=0.02)
    assert vague[6, 6] - weights @ vague[:6, 6] == pytest.approx(kept.var(), rel=0.05)


def test_censored_values_follow_scipys_log_normal_fit():
    values = np.random.default_rng(0).lognormal(1, 0.8, 60)
    bounds = np.where((values < 3)[:, None], (0, 3), values[:, None])
    data = stats.CensoredData.left_censored(np.log(bounds[:, 1]), values < 3)
    fitted = stats.norm(*stats.norm.fit(data))
    median = np.exp(fitted.ppf(fitted.cdf(np.log(3)) / 2))
    (found,) = likely_values(bounds, np.array([[0.5]]))
    assert np.allclose(found, np.where(values < 3, median, values), rtol=1e-3)


@pytest.mark.parametrize(("margin", "left"), [(0, 0.6), (0.5, 0.9), (1.2, 0.3), (0.8, 1)])
def test_expected_misclassification_is_what_simulation_gives(margin, left):
    """The standard deviation falls from 1 to `left`."""
    rng = np.random.default_rng(0)
    correlation = np.sqrt(1 - left**2)
    prediction = correlation * rng.normal(size=400_000)
    truth = prediction + left * rng.normal(size=400_000)
    simulated = np.mean((prediction > margin) != (truth > margin))
    assert expected_misclassification(margin, correlation) == pytest.approx(simulated, abs=0.003)


@pytest.mark.parametrize("freedom", [np.inf, 6])
def test_the_interval_of_an_area_is_that_of_drawing_every_cell(freedom):
    rng = np.random.default_rng(0)
    covariance = exponential(1500, 150)
    margins = 2 * np.sin(np.arange(1500) / 200) - 1.5
    errors = rng.normal(size=(4000, 1500)) @ np.linalg.cholesky(covariance).T / 1.1**0.5
    chances = special.ndtr(margins)
    if freedom < np.inf:
        errors /= np.sqrt(rng.chisquare(freedom, (4000, 1)) / freedom)
        chances = special.stdtr(freedom, margins)
    exact = np.quantile((errors < margins).sum(axis=1), [0.05, 0.95])
    found = cells_above(
        chances, lambda cells: JointErrors(covariance[np.ix_(cells, cells)], freedom), rng
    )
    assert np.allclose(found, exact, atol=0.07 * np.ptp(exact))
