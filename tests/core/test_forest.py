"""The forest's weights against scikit-learn's own predictions, and its quantiles against a peer."""

import numpy as np
import pytest
from quantile_forest import RandomForestQuantileRegressor
from scipy.spatial.distance import cdist

from sampler.core.covariates.applicability import Applicability
from sampler.core.covariates.variables import Variable
from sampler.core.forest import Forest, quantiles

RNG = np.random.default_rng(0)
INPUTS = RNG.normal(size=(500, 3)).astype(np.float32)
VALUES = 3 * INPUTS[:, 0] + INPUTS[:, 1] + RNG.normal(size=500)
FOREST = Forest(INPUTS[:100], VALUES[:100, None], trees=400, leaf=3, rng=np.random.default_rng(1))


def by_tree(inputs):
    standard = np.array([tree.predict(inputs).ravel() for tree in FOREST.trees])
    return VALUES[:100].mean() + VALUES[:100].std() * standard


def test_the_weights_give_the_trees_mean_prediction():
    ours = FOREST.weights(INPUTS[100:]) @ VALUES[:100]
    np.testing.assert_allclose(ours, by_tree(INPUTS[100:]).mean(axis=0), atol=1e-4)


def test_out_of_bag_uses_only_the_trees_without_the_sample():
    expected = np.ma.array(by_tree(INPUTS[:100]), mask=FOREST.times_drawn > 0).mean(axis=0)
    np.testing.assert_allclose(FOREST.out_of_bag(VALUES[:100, None])[:, 0], expected, atol=1e-4)


def test_quantiles_are_numpys_weighted_ones_and_close_to_a_peers():
    weights = FOREST.weights(INPUTS[100:])
    levels = np.array([0.05, 0.95])
    ours = quantiles(weights, VALUES[:100], levels)
    for place in range(20):
        own = weights[place].astype(float)
        expected = np.quantile(VALUES[:100], levels, weights=own, method="inverted_cdf")
        assert ours[:, place] == pytest.approx(expected)
    peer = RandomForestQuantileRegressor(
        400, min_samples_leaf=3, max_features=0.6, max_samples_leaf=None, random_state=0
    ).fit(INPUTS[:100], VALUES[:100])
    theirs = peer.predict(INPUTS[100:], list(levels), weighted_leaves=True).T
    assert np.diff(ours, axis=0).mean() == pytest.approx(np.diff(theirs, axis=0).mean(), rel=0.1)
    assert np.corrcoef(ours.ravel(), theirs.ravel())[0, 1] > 0.98


def test_the_area_of_applicability_equals_brute_force():
    covariates = INPUTS.T * [[1], [50], [0.1]]
    variables = [Variable.of("", row, "continuous", covariates[row], ()) for row in range(3)]
    points = (INPUTS - INPUTS.mean(axis=0)) / INPUTS.std(axis=0) * [3, 1, 0]
    among_samples = np.sort(cdist(points[:40], points[:40]), axis=1)[:, 1]
    low, high = np.percentile(among_samples, [25, 75])
    expected = cdist(points, points[:40]).min(axis=1) <= high + 1.5 * (high - low)
    ours = Applicability(variables, np.array([3, 1, -1]), covariates[:, :40]).holds(covariates)
    assert ours.tolist() == expected.tolist()
    assert 0.5 < ours.mean() < 0.99
