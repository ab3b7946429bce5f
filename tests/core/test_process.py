"""The Gaussian process against scikit-learn, formulas written out, and brute-force weighting."""

import numpy as np
import pytest
from scipy import special
from scipy.spatial.distance import cdist
from sklearn.gaussian_process import GaussianProcessRegressor, kernels

from sampler.core.covariates.variables import Variable
from sampler.core.geostatistics import reml
from sampler.core.geostatistics.kriging import Locations, Problem
from sampler.core.geostatistics.transforms import Transform
from sampler.core.geostatistics.variogram import Variogram
from sampler.core.process.covariance import Covariance
from sampler.core.process.features import Embedding
from sampler.core.process.hyperparameters import (
    Hyperparameters,
    from_latent,
    from_the_prior,
    latent_count,
)
from sampler.core.process.likelihood import Likelihood, Scales
from sampler.core.process.posterior import learn
from sampler.core.process.predictor import Predictor

RNG = np.random.default_rng(0)
XY = RNG.uniform(0, 1000, (400, 2))
COVARIATES = np.array(
    [np.exp(RNG.normal(size=400)), RNG.integers(3, size=400), RNG.uniform(0, 360, 400)]
)
VARIABLES = [
    Variable.of("skewed", 0, "continuous", COVARIATES[0], ()),
    Variable.of("rock", 1, "categorical", COVARIATES[1], "abc"),
    Variable.of("aspect", 2, "circular", COVARIATES[2], ()),
]
EMBEDDING = Embedding(VARIABLES, COVARIATES, np.zeros(2), 1000)
IN_SPACE = Embedding([], COVARIATES, np.zeros(2), 1000)
PLACES = EMBEDDING(XY, COVARIATES)
VALUES = np.sin(XY[:, 0] / 200) + np.log(COVARIATES[0]) + RNG.normal(0, 0.3, 400)
DRAWS = from_latent(RNG.normal(size=(3, latent_count(EMBEDDING))))


def one_scale(values):
    return Scales(values[None], np.zeros((1, len(values))), np.ones(1))


def spatial(nugget, range_, smoothness):
    numbers = [[[nugget, 1 - nugget, 0, 0, 0]], [range_], [smoothness], [1], [[]]]
    return Hyperparameters(*(np.array(own, np.float32) for own in numbers))


def test_each_covariate_has_a_variance_of_one():
    term_count = len(EMBEDDING.term_owners)
    variances = PLACES.bases.var(axis=0)
    assert np.bincount(EMBEDDING.term_owners, variances[:term_count]) == pytest.approx(1, abs=1e-4)
    assert np.bincount(EMBEDDING.curve_owners, variances[term_count:]) == pytest.approx(1, abs=0.02)


def test_the_covariance_is_the_sum_of_its_five_parts():
    terms = PLACES.terms[:50, 0].astype(float)
    curves = PLACES.bases[:50, terms.shape[1] :]
    for draw, ours in enumerate(Covariance(EMBEDDING, DRAWS).among(PLACES.part(slice(50)))):
        smoothness = DRAWS.smoothness[draw]
        r = np.sqrt(1 + 2 * smoothness) * cdist(XY[:50], XY[:50]) / 1000 / DRAWS.range[draw]
        of_terms = DRAWS.relevance[draw, EMBEDDING.term_owners]
        parts = [
            np.eye(50),
            (1 + smoothness * r) * np.exp(-r),
            terms * of_terms @ terms.T,
            curves * DRAWS.relevance[draw, EMBEDDING.curve_owners] @ curves.T,
            np.exp(-cdist(terms, terms, "sqeuclidean", w=of_terms) / 2 / DRAWS.reach[draw] ** 2),
        ]
        np.testing.assert_allclose(ours, np.tensordot(DRAWS.shares[draw], parts, 1), atol=1e-5)


def test_a_composites_covariances_are_the_means_of_its_nodes():
    covariance = Covariance(EMBEDDING, DRAWS)
    nodes = PLACES.part(slice(40))
    composites = nodes.averaged(8, noise=np.full(5, 1 / 8, np.float32))
    expected = covariance.among(nodes).reshape(3, 5, 8, 5, 8).mean(axis=(2, 4))
    np.testing.assert_allclose(covariance.among(composites), expected, atol=1e-5)


@pytest.mark.parametrize(("smoothness", "nu"), [(0, 0.5), (1, 1.5)])
def test_one_draw_predicts_as_scikit_learn_does(smoothness, nu):
    places = IN_SPACE(XY, COVARIATES)
    covariance = Covariance(IN_SPACE, spatial(0.2, 0.3, smoothness))
    predictor = Predictor(covariance, places.part(slice(150)), VALUES[:150])
    ours = predictor(places.part(slice(150, None)))
    # A vast constant stands for the unknown mean.
    kernel = 1e6 + 0.8 * kernels.Matern(300, nu=nu) + kernels.WhiteKernel(0.2)
    peer = GaussianProcessRegressor(kernel, optimizer=None).fit(XY[:150], VALUES[:150])
    mean, sd = peer.predict(XY[150:], return_std=True)
    variance = VALUES[:150] @ peer.alpha_ / 149
    np.testing.assert_allclose(ours.prediction, mean, atol=1e-4)
    np.testing.assert_allclose(ours.variance, variance * sd**2, rtol=1e-4)


def test_several_draws_give_the_mean_of_their_predictions_and_no_less_than_their_variance():
    covariance = Covariance(EMBEDDING, DRAWS)
    samples = PLACES.part(slice(40))
    others = PLACES.part(slice(40, None))
    each = [Predictor(covariance.part([k]), samples, VALUES[:40])(others) for k in range(3)]
    prediction, variance = np.mean(each, axis=0)
    together = Predictor(covariance, samples, VALUES[:40])(others)
    np.testing.assert_allclose(together.prediction, prediction, atol=1e-4)
    assert (together.variance > variance * 0.9999).all()


def test_leaving_one_out_equals_predicting_without_it():
    covariance = Covariance(EMBEDDING, DRAWS.part([0]))
    samples = PLACES.part(slice(20))
    slow = [
        Predictor(covariance, samples.part(~out), VALUES[:20][~out])(samples.part(out)).prediction
        for out in np.eye(20, dtype=bool)
    ]
    quick = Predictor(covariance, samples, VALUES[:20]).leave_one_out().prediction
    np.testing.assert_allclose(quick, np.ravel(slow), atol=1e-4)


def test_the_likelihood_differs_between_draws_as_reml_at_its_best_sill_does():
    problem = Problem(Locations(XY[:60], np.empty((60, 0))), VALUES[:60], None)
    likelihood = Likelihood(IN_SPACE, IN_SPACE(XY[:60], COVARIATES[:, :60]), one_scale(VALUES[:60]))
    ours = []
    theirs = []
    for nugget, range_ in [(0.2, 0.1), (0.7, 0.4)]:
        ours.append(likelihood(spatial(nugget, range_, 0))[0, 0])
        shape = Variogram("exponential", nugget, 1 - nugget, 1000 * range_)
        sills = np.geomspace(0.5, 5, 300)
        theirs.append(max(reml.log_likelihood(problem, shape.scaled(sill)) for sill in sills))
    assert np.diff(ours) == pytest.approx(np.diff(theirs), abs=1e-3)


def test_the_posterior_is_that_of_weighting_very_many_draws_from_the_prior():
    samples = PLACES.part(slice(25))
    scales = one_scale(VALUES[:25])
    many = from_latent(np.random.default_rng(1).normal(size=(30_000, latent_count(EMBEDDING))))
    weights = special.softmax(Likelihood(EMBEDDING, samples, scales)(many)[:, 0])

    def summary(draws):
        return np.column_stack([draws.shares, draws.relevance])

    learnt = [learn(EMBEDDING, samples, scales, 48, np.random.default_rng(k)) for k in range(10)]
    ours = np.mean([summary(posterior.draws).mean(axis=0) for posterior in learnt], axis=0)
    assert ours == pytest.approx(weights @ summary(many), abs=0.03)
    assert np.abs(ours - summary(many).mean(axis=0)).max() > 0.3  # so it is not just the prior


def test_the_draws_do_not_collapse_with_many_samples():
    posterior = learn(EMBEDDING, PLACES, one_scale(VALUES), 24, np.random.default_rng(0))
    assert (posterior.sample_count, posterior.group_count) == (400, 3)
    assert len(np.unique(posterior.draws.range)) > 18
    assert posterior.draws.relevance[:, 0].min() > 0.7


@pytest.mark.parametrize(("values", "scale"), [(VALUES + 4, 0), (1e-6 * np.exp(VALUES), 1)])
def test_the_scale_on_which_values_are_normal_is_the_likeliest(values, scale):
    transforms = [Transform("none"), Transform("log")]
    scales = Scales(
        np.array([transform.forward(values[:80]) for transform in transforms]),
        np.array([transform.log_slopes(values[:80]) for transform in transforms]),
        np.ones(2),
    )
    assert learn(EMBEDDING, PLACES.part(slice(80)), scales, 8, RNG).scale == scale


def test_the_prior_favours_no_covariate():
    draws = from_the_prior(EMBEDDING, 24, np.random.default_rng(0))
    by_covariate = draws.shares[:, 2:].sum(axis=1) @ draws.relevance
    assert by_covariate == pytest.approx(by_covariate.mean(), rel=1e-3)
