"""Means after a logarithm, probabilities from indicators, and maps that cannot be true."""

import numpy as np
import pytest
from scipy.spatial.distance import cdist

from sampler.core.geostatistics.kriging import Kriging, Locations, Problem
from sampler.core.geostatistics.transforms import Transform
from sampler.core.geostatistics.variogram import Variogram
from sampler.maps import fit_mapper
from sampler.model.soil_model import fit_model
from sampler.spec.maps import KrigingOptions, RegressionOptions
from sampler.spec.target import Target
from tests.helpers import centre, cli, read_band, surface

VARIOGRAM = {"model": "exponential", "nugget": 0.1, "partial_sill": 0.6, "range": 60}


def covariance(first, second):
    gaps = cdist(first, second)
    return 0.6 * np.exp(-gaps / 60) + 0.1 * (gaps == 0)


def unbiased_mean(xy, drift, logs, at, drift_at):
    """exp(λ'y + (sill − λ'Cλ) / 2), with the weights from the textbook's equations."""
    basis = np.column_stack([np.ones(len(xy)), drift])
    system = np.block([[covariance(xy, xy), basis], [basis.T, np.zeros([basis.shape[1]] * 2)]])
    sides = np.vstack([covariance(xy, at), np.ones(len(at)), drift_at.T])
    weights = np.linalg.solve(system, sides)[: len(xy)]
    kept = np.sum(weights * (covariance(xy, xy) @ weights), axis=0)
    return np.exp(logs @ weights + (0.7 - kept) / 2)


@pytest.mark.parametrize("trend", [[], ["elevation"]])
@pytest.mark.parametrize("neighbours", [None, 8])
def test_the_lognormal_mean_has_the_lagrange_term(project, trend, neighbours):
    keys = {"column": "zinc", "transform": "log", "variogram": VARIOGRAM, "trend": trend}
    survey = project.survey(samples=project.lab(30), target=keys)
    target, samples = Target(**keys, neighbours=neighbours), survey.samples
    mapper = fit_mapper(survey, target, KrigingOptions(estimate="mean"), samples)
    drift, logs = samples.covariates[: len(trend)].T.astype(float), np.log(samples.values)

    def expected(at, drift_at, usable):
        near = usable[np.argsort(cdist([at], samples.xy[usable])[0])[:neighbours]]
        return unbiased_mean(samples.xy[near], drift[near], logs[near], [at], drift_at[None])[0]

    cells, everyone = np.arange(0, 1200, 13), np.arange(30)
    drifts = survey.values[: len(trend), cells].T.astype(float)
    mapped = [expected(*cell, everyone) for cell in zip(survey.xy(cells), drifts, strict=True)]
    np.testing.assert_allclose(mapper.layers()["prediction"].values[cells], mapped, rtol=1e-4)
    left_out = [expected(samples.xy[i], drift[i], np.delete(everyone, i)) for i in everyone]
    np.testing.assert_allclose(mapper.leave_one_out().value, left_out, rtol=1e-4)


def test_over_many_soils_the_lognormal_mean_is_unbiased():
    rng = np.random.default_rng(0)
    xy = rng.uniform(0, 100, (5, 2))
    far = Locations(np.array([[400.0, 400]]), np.empty((1, 0)))
    variogram = Variogram("exponential", 0.1, 0.6, 60)
    kriged = [
        Kriging(Problem(Locations(xy, np.empty((5, 0))), unit, variogram)) for unit in np.eye(5)
    ]
    weights = np.array([kriging(far).prediction[0] for kriging in kriged])
    scores = rng.multivariate_normal(np.zeros(5), covariance(xy, xy), 100_000) @ weights
    means = Transform("log").mean(scores, kriged[0].smoothing(far))
    assert means.mean() == pytest.approx(np.exp(0.7 / 2), rel=0.01)


@pytest.mark.parametrize("smoothing", [0.5, -0.5])
def test_other_transforms_take_the_same_correction(smoothing):
    nearly_log = Transform("box_cox", power=1e-6)
    assert nearly_log.mean(np.ones(1), np.array([smoothing])) == pytest.approx(
        np.exp(1 + smoothing / 2), rel=1e-4
    )


def test_the_regression_mean_adds_back_only_what_the_fit_lacks(project):
    survey = project.survey(samples=project.lab(12), target={"column": "zinc"})
    options = RegressionOptions(
        method="regression", estimate="mean", covariates=["elevation", "ndvi"]
    )
    mapper = fit_mapper(survey, Target(transform="log"), options, survey.samples)
    known, cells = (
        np.vstack([np.ones(v.shape[1]), v[:2]]).T
        for v in (survey.samples.covariates, survey.values)
    )
    slopes, (squares,), *_ = np.linalg.lstsq(known, np.log(survey.samples.values))
    leverage = np.sum(cells @ np.linalg.inv(known.T @ known) * cells, axis=1)
    expected = np.exp(cells @ slopes + squares / 9 * (1 - leverage) / 2)
    np.testing.assert_allclose(mapper.layers()["prediction"].values, expected, rtol=1e-4)


def test_indicator_probabilities_are_ordered_without_favouring_low_risk(project):
    keys = {"column": "zinc", "thresholds": [130, 140, 150, 160]}
    survey = project.survey(samples=project.lab(), target=keys)
    graders = fit_model(survey, Target(**keys)).graders(indicator=True)
    raw = np.clip([model.krige(survey, model.problem).prediction for model in graders], 0, 1)
    assert (np.diff(raw, axis=0) > 0.01).any()
    cli("map", project.write(samples="lab.csv", target=keys, map={"indicator": True}))
    for level, threshold in enumerate(keys["thresholds"]):
        found = read_band(project.out / "map" / f"probability_{threshold}.tif").ravel()
        expected = (raw[: level + 1].min(axis=0) + raw[level:].max(axis=0)) / 2
        np.testing.assert_allclose(found, expected, atol=1e-6)


@pytest.mark.parametrize(
    ("results", "target", "words"),
    [
        (lambda z: 0.5 + 40 * np.maximum(z, 0), {}, "`target.transform: log`"),
        (lambda z: 40 * np.maximum(z, 0), {}, "`target.transform: normal_score`"),
        (lambda z: np.minimum(99, 90 + 15 * z), {"unit": "%"}, "cannot pass 100"),
        (lambda z: 0.5 + 40 * np.maximum(z, 0), {"transform": "normal_score"}, None),
        (lambda z: 3 * z, {}, None),
    ],
)
def test_a_map_outside_the_possible_range_gets_its_remedy(project, results, target, words):
    row, col = np.divmod(np.arange(0, 1200, 23), 40)
    samples = project.points("s.csv", *centre(row, col), v=results(surface(1)[row, col]))
    path = project.write(samples=samples, target={"column": "v"} | target, map="regression")
    told = cli("map", path).stderr
    assert words in told if words else "transform" not in told
