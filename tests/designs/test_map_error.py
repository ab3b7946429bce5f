"""The design for the best map, and the size that follows from its curve."""

from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest

import sampler
from sampler.maps import fit_mapper
from sampler.model import expected_error
from sampler.spec.maps import AutoOptions
from sampler.spec.target import Target
from tests.helpers import centre, cli, fields_of, surface

DESIGN = {"method": "map_error", "n": 15}


def cells_of(survey, result):
    return survey.locate(result.sites[["x", "y"]].to_numpy())


def mean_covariance(model, survey):
    places = model.covariance.embedding(survey.xy(slice(None)), survey.values)
    return np.tensordot(model.weights, model.covariance.among(places).astype(float), 1)


def error_of(covariance, nugget, sites):
    """The RMSE of ordinary kriging, by its textbook system."""
    n = len(sites)
    system = np.block([[covariance[np.ix_(sites, sites)], np.ones((n, 1))], [np.ones(n), 0]])
    sides = np.vstack([covariance[sites], np.ones(len(covariance))])
    sides[range(n), sites] -= nugget
    explained = np.sum(sides * np.linalg.solve(system, sides), axis=0)
    return np.sqrt(np.mean(covariance.diagonal() - explained))


def prior_of(survey):
    model = expected_error.before_results(survey, None)
    return mean_covariance(model, survey), model.weights @ model.covariance.draws.share("nugget")


def test_its_error_is_as_it_says_and_lower_than_other_designs(project):
    survey = project.survey()
    prior = prior_of(survey)
    ours = project.run(design=DESIGN)
    error = error_of(*prior, cells_of(survey, ours))
    assert ours.metrics["expected_error"] == pytest.approx(error, rel=1e-3)
    for method in ("spatial_coverage", "kmeans", "clhs"):
        other = project.run(design=DESIGN | {"method": method})
        assert error < 0.99 * error_of(*prior, cells_of(survey, other))


def test_it_finds_the_best_of_all_designs_on_a_few_places(project):
    cells = np.random.default_rng(0).choice(1200, 16, replace=False)
    area = {"points": project.points("places.csv", *centre(*np.divmod(cells, 40)))}
    prior = prior_of(project.survey(area=area))
    best = min(error_of(*prior, list(sites)) for sites in combinations(range(16), 3))
    found = project.run(area=area, design=DESIGN | {"n": 3}).metrics["expected_error"]
    assert found == pytest.approx(best, rel=1e-3)


def results_of(project, truth, cells):
    return project.points("s.csv", *centre(*np.divmod(cells, 40)), v=truth.ravel()[cells])


def test_it_learns_which_covariate_matters(project):
    """Two patches have an extreme of a covariate each, and no sample."""
    layers = np.random.default_rng(0).normal(size=(2, 30, 40))
    layers[0, :5, :5] += 6
    layers[1, -5:, -5:] += 6
    covariates = {name: project.raster(f"{name}.tif", layers[k]) for k, name in enumerate("ab")}
    first = np.random.default_rng(1).choice(np.arange(200, 1000), 40, replace=False)
    for layer in layers:
        keys = {"covariates": covariates, "samples": results_of(project, np.sin(layer), first)}
        result = project.run(target={"column": "v"}, design=DESIGN | {"n": 4}, **keys)
        assert (layer.ravel()[cells_of(project.survey(**keys), result)] > 3).sum() >= 2


def test_on_a_skewed_soil_it_goes_where_the_errors_are_large(project):
    truth = np.exp(1.2 * surface(7, smooth=5) + 0.5 * surface(8, smooth=1.5))
    samples = results_of(project, truth, np.random.default_rng(0).choice(1200, 50, replace=False))
    survey = project.survey()
    means = []
    for keys in ({}, {"transform": "log"}):
        result = project.run(samples=samples, target={"column": "v"} | keys, design=DESIGN)
        means.append(truth.ravel()[cells_of(survey, result)].mean())
    assert means[0] > 1.2 * means[1]


def test_a_farm_is_learnt_once_for_all_its_fields(project, monkeypatch):
    calls = []
    learn = expected_error.learn_process
    monkeypatch.setattr(
        expected_error, "learn_process", lambda *own: calls.append(1) or learn(*own)
    )
    result = project.run(
        area=fields_of(project), samples=project.lab(), target={"column": "zinc"}, design=DESIGN
    )
    assert (len(calls), len(set(result.sites.field))) == (1, 3)


def test_what_it_cannot_use_is_said(project):
    variogram = {"model": "Sph", "partial_sill": 1, "range": 50}
    target = {"column": "zinc", "variogram": variogram}
    project.run(samples=project.lab(5), target=target, design=DESIGN)
    assert project.warned("needs 8 results that vary")
    assert project.warned("do not move the sites")


@pytest.mark.slow
def test_the_size_is_the_first_on_the_curve_that_meets_the_goal(project):
    keys = {"size": {"for": "map", "rmse": 7, "sd": 10}, "design": DESIGN | {"n": "auto"}}
    answer = sampler.size(project.write(**keys))
    curve = answer.curve.set_index("n").value
    assert curve.is_monotonic_decreasing
    assert curve[answer.n] <= 7 < curve[curve.index < answer.n].min()
    result = project.run(**keys)
    assert len(result.sites) == answer.n
    assert 0.66 < result.metrics["expected_error"] <= 0.7
    as_variance = keys | {"size": {"for": "map", "variance": 49, "sd": 10}}
    assert sampler.size(project.write(**as_variance)).n == answer.n


@pytest.mark.slow
def test_the_error_expected_after_a_first_round_is_about_what_the_map_then_has(project):
    ratios = []
    for seed in range(5):
        rng = np.random.default_rng(seed)
        scores = surface(1) + surface(30 + seed) + 0.4 * rng.normal(size=(30, 40))
        truth = np.exp(0.4 * scores).ravel()
        keys = {
            "samples": results_of(project, truth, rng.choice(1200, 50, replace=False)),
            "target": {"column": "v"},
            "design": DESIGN | {"n": 30},
            "size": {"for": "map"},
        }
        expected = sampler.size(project.write(**keys)).curve.set_index("n").value[30]
        survey = project.survey(**keys)
        cells = np.append(survey.samples.cells, cells_of(survey, project.run(**keys)))
        samples = replace(survey.sample_cells(cells), values=truth[cells])
        mapper = fit_mapper(survey, Target(), AutoOptions(method="auto"), samples)
        ratios.append(expected / np.sqrt(np.mean((mapper.everywhere().value - truth) ** 2)))
    assert np.mean(ratios) == pytest.approx(1, abs=0.15)


@pytest.mark.parametrize(
    ("size", "status", "words"),
    [
        ({"for": "map", "rmse": 3}, 2, "size.sd: is needed until there are results"),
        ({"for": "map"}, 2, "add rmse"),
        ({"for": "map", "rmse": 1, "variance": 1}, 2, "keep one"),
        ({"for": "map", "rmse": 0.05, "sd": 1}, 3, "would still leave an RMSE of"),
    ],
)
def test_a_size_that_cannot_be_given_is_refused(project, size, status, words):
    design = DESIGN | {"n": "auto", "min_distance": 30}
    assert words in " ".join(project.fault("size", status, size=size, design=design).split())


@pytest.mark.slow
def test_a_sizes_rmse_is_in_the_targets_unit_whatever_the_transform(project):
    keys = {"samples": project.lab(), "size": {"for": "map"}, "design": DESIGN}
    errors = [
        sampler.size(
            project.write(target={"column": "zinc", "transform": name}, **keys)
        ).curve.value
        for name in ("none", "log")
    ]
    assert errors[1].mean() == pytest.approx(errors[0].mean(), rel=0.2)


def test_a_second_round_says_what_it_gains_in_the_targets_unit(project):
    target = {"column": "zinc", "unit": "mg/kg"}
    keys = {"samples": project.lab(40), "target": target, "size": {"for": "map"}}
    result = project.run(design=DESIGN | {"n": 10}, **keys)
    before, after = (result.metrics[f"expected_rmse{when}"] for when in ("_before", ""))
    curve = sampler.size(project.path).curve.set_index("n").value
    assert after == pytest.approx(curve[10], rel=0.03)
    assert curve.max() < before < 1.25 * curve.max()
    said = " ".join(cli("run", project.path).stdout.split())
    assert f"error (RMSE) from {before:.1f} to {after:.1f} mg/kg" in said
