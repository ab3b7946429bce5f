"""Nested variograms and blocks against gstat, and REML against nlme."""

import subprocess
from dataclasses import replace
from itertools import product

import numpy as np
import pytest
import yaml

import sampler
from sampler.core.geostatistics import reml, variogram_fit
from sampler.core.geostatistics.groups import likelihood_groups
from sampler.core.geostatistics.kriging import Kriging, Locations, Problem
from sampler.core.geostatistics.variogram import Variogram
from sampler.core.search.conditioning import kriged
from sampler.core.search.kriging_objective import Residuals
from sampler.model.engines.gstat import Gstat
from sampler.model.soil_model import fit_model
from sampler.spec.target import Target
from tests.helpers import centre, numbers_from_r

RNG = np.random.default_rng(1)
XY = RNG.uniform(0, 1000, (70, 2))
DRIFT = RNG.normal(size=(70, 1))
TARGETS = Locations(XY[:20] + RNG.normal(0, 40, (20, 2)), RNG.normal(size=(20, 1)))
SHORT = Variogram("spherical", 0, 0.4, 120, angle=30, ratio=0.5)
LONG = Variogram("exponential", 0, 0.6, 400, angle=100, ratio=0.7)
NESTED = Variogram.of(0.1, [SHORT, LONG])
NESTED_IN_R = (
    "vgm(0.6, 'Exp', 400, anis = c(100, 0.7), "
    "add.to = vgm(0.4, 'Sph', 120, 0.1, anis = c(30, 0.5)))"
)
NESTED_KEYS = {
    "nugget": 0.02,
    "structures": [
        {
            "model": "Sph",
            "partial_sill": 0.1,
            "range": 60,
            "anisotropy": {"angle": 30, "ratio": 0.5},
        },
        {"model": "Exp", "partial_sill": 0.15, "range": 150},
    ],
}


def simulated(variogram, xy, seed=0):
    factor = np.linalg.cholesky(variogram.between(xy, xy))
    return factor @ np.random.default_rng(seed).normal(size=len(xy))


VALUES = 10 + DRIFT[:, 0] / 2 + simulated(Variogram("exponential", 0.2, 1, 150), XY)


def problem_of(variogram, drift=0, **options):
    return Problem(Locations(XY, DRIFT[:, :drift]), VALUES, variogram, **options)


def in_r(name, places, values=()):
    columns = zip("xyaz", [*places.xy.T, *places.drift.T, values], strict=True)
    vectors = [
        f"{key} = c({', '.join(map(str, column))})" for key, column in columns if len(column)
    ]
    return f"{name} <- data.frame({', '.join(vectors)})\n".replace(", ", ",\n")


SAMPLES_IN_R = in_r("s", Locations(XY, DRIFT), VALUES)


def test_nested_models_and_blocks_match_gstat():
    cases = list(product([0, 1], [None, 15], [0, 80]))
    code = SAMPLES_IN_R + in_r("t", TARGETS)
    for drift, neighbours, block in cases:
        code += (
            f"k <- krige(z ~ {'a' if drift else 1}, ~ x + y, s, t, {NESTED_IN_R}, debug.level = 0, "
            f"nmax = {neighbours or 'Inf'}, block = {'c(80, 80)' if block else 'numeric(0)'})\n"
            "say(k$var1.pred, k$var1.var)\n"
        )
    answers = np.reshape(numbers_from_r(code, "gstat"), (len(cases), 2, -1))
    for (drift, neighbours, block), theirs in zip(cases, answers, strict=True):
        problem = problem_of(NESTED, drift, neighbours=neighbours, block=block)
        ours = Kriging(problem)(Locations(TARGETS.xy, TARGETS.drift[:, :drift]))
        np.testing.assert_allclose(ours, theirs, rtol=1e-6 if block else 1e-9)


@pytest.mark.parametrize("neighbours", [None, 15])
def test_a_sample_left_out_is_a_point_whatever_the_block(neighbours):
    points = problem_of(NESTED, neighbours=neighbours)
    of_blocks = Kriging(replace(points, block=80))
    np.testing.assert_allclose(of_blocks.leave_one_out(), Kriging(points).leave_one_out())


def test_the_search_lowers_a_blocks_variance_as_kriging_does():
    problem = problem_of(NESTED, drift=1, block=80)
    residuals = Residuals(kriged(problem, TARGETS, TARGETS, whole=True), 3)
    for place in (2, 7):
        residuals.add(place)
    expected = Kriging(problem.plus(TARGETS.part(np.array([2, 7]))))(TARGETS).variance
    assert residuals.variance == pytest.approx(expected, abs=1e-4)


def test_least_squares_recovers_a_nested_variogram():
    truth = Variogram.of(0.1, [Variogram("spherical", 0, 0.4, 130), replace(LONG, ratio=1)])
    distance = np.linspace(20, 900, 30)
    lags = variogram_fit.Lags(np.full(30, 50), distance, truth.semivariance(distance))
    shape = Variogram.of(0, [replace(part, range=1, partial_sill=1) for part in truth.structures])
    found = variogram_fit.fit(lags, shape)
    numbers = [found.nugget, found.partial_sill, found.range, found.nested[0].range]
    assert numbers == pytest.approx([0.1, 0.4, 130, 400], rel=1e-3)


@pytest.mark.parametrize(
    ("model", "in_nlme", "drift"),
    [("exponential", "corExp", 0), ("exponential", "corExp", 1), ("gaussian", "corGaus", 1)],
)
def test_reml_equals_nlme(model, in_nlme, drift):
    code = (
        f"{SAMPLES_IN_R}g <- gls(z ~ {'a' if drift else 1}, s, "
        f"{in_nlme}(c(150, 0.2), ~ x + y, nugget = TRUE))\n"
        "say(g$logLik, g$sigma^2, coef(g$modelStruct$corStruct, unconstrained = FALSE))"
    )
    likelihood, sill, range_, nugget_share = numbers_from_r(code, "nlme")
    theirs = Variogram(model, sill * nugget_share, sill * (1 - nugget_share), range_)
    problem = problem_of(Variogram(model, 0, 1, 1), drift)
    assert reml.log_likelihood(problem, theirs) == pytest.approx(likelihood, abs=1e-7)
    ours = reml.fit(problem, problem.variogram)
    assert (ours.range, ours.sill, ours.nugget) == pytest.approx(
        (range_, sill, theirs.nugget), rel=0.005
    )


def test_nested_reml_is_no_less_likely_than_the_truth_or_one_structure():
    truth = Variogram.of(0.05, [replace(SHORT, ratio=1), replace(LONG, ratio=1)])
    problem = replace(problem_of(truth), values=simulated(truth, XY))
    found = reml.log_likelihood(problem, reml.fit(problem, truth))
    single = reml.fit(problem, truth.nested[0])
    assert found >= max(reml.log_likelihood(problem, other) for other in (truth, single)) - 1e-4


def test_reml_keeps_a_given_nugget():
    assert reml.fit(problem_of(SHORT), SHORT, nugget=0.33).nugget == 0.33


@pytest.mark.slow
def test_reml_in_groups_is_about_as_likely_as_the_truth_for_all_the_samples(monkeypatch):
    xy = np.random.default_rng(2).uniform(0, 1000, (1000, 2))
    groups = likelihood_groups(xy, 400, 5)
    assert sorted(np.concatenate(groups)) == list(range(1000))
    assert max(map(len, groups)) <= 400
    truth = Variogram("exponential", 0.3, 1, 50)
    problem = Problem(Locations(xy, np.empty((1000, 0))), simulated(truth, xy), truth)
    found = reml.fit(problem, truth)
    monkeypatch.setattr(reml, "EXACT_UP_TO", 1000)
    assert reml.log_likelihood(problem, found) > reml.log_likelihood(problem, truth) - 4


@pytest.mark.slow
def test_the_cross_check_objects_to_a_variogram_that_is_not_the_likeliest(gstat):
    from sampler.model.variogram_choice import empirical_lags

    problem = problem_of(Variogram("exponential", 0, 1, 1))
    best = reml.fit(problem, problem.variogram)
    objections = [
        Gstat()
        .check_variogram(
            replace(problem, variogram=variogram),
            empirical_lags(problem),
            fitted_by="reml",
            nugget_was_given=False,
        )
        .objection
        for variogram in (best, replace(best, range=best.range / 3), best.scaled(2))
    ]
    assert [bool(objection) for objection in objections] == [False, True, True]


def test_a_range_that_runs_away_is_held_and_said(project):
    rows, cols = np.divmod(np.random.default_rng(0).choice(1200, 40, replace=False), 40)
    slope = cols + np.random.default_rng(1).normal(0, 1, 40)
    target = {"column": "v", "fit": "reml", "variogram": {"model": "Exp"}}
    samples = project.points("s.csv", *centre(rows, cols), v=slope)
    result = sampler.map(project.write(samples=samples, target=target, map="kriging"))
    extent = 10 * np.hypot(np.ptp(rows), np.ptp(cols))
    assert result.to_dict()["variogram"]["range"] == pytest.approx(extent)
    assert any("range was held at" in warning for warning in result.warnings)


@pytest.mark.slow
@pytest.mark.parametrize(
    "keys",
    [
        {"variogram": NESTED_KEYS, "block": 35, "trend": ["ndvi"]},
        {"variogram": {"structures": [{"model": "Sph"}, {"model": "Exp"}]}},
        {"fit": "reml"},
    ],
)
def test_a_design_with_them_passes_the_cross_check_and_its_r_script(gstat, project, keys):
    result = project.run(
        samples=project.lab(),
        target={"column": "zinc", "transform": "log", "thresholds": [150]} | keys,
        design={"method": "error_index", "n": 3, "effort": 0.05},
        crosscheck=["gstat"],
        report={"formats": "html"},
    )
    assert result.crosscheck["gstat"]["status"] == "passed"
    assert ("nlme agrees" in result.crosscheck["gstat"]["message"]) == ("fit" in keys)
    script = result.write() / "r" / "crosscheck.R"
    assert "agree" in subprocess.run(["Rscript", script], capture_output=True, text=True).stdout


def test_a_nested_variogram_is_recorded_as_it_can_be_pasted_back(project):
    keys = {"samples": project.lab(), "map": "kriging", "crosscheck": ["pykrige"]}
    target = {"column": "zinc", "variogram": NESTED_KEYS}
    first = sampler.map(project.write(target=target, **keys))
    assert first.crosscheck["pykrige"]["message"] == "PyKrige has no nested variograms"
    target["variogram"] = first.to_dict()["variogram"]
    again = sampler.map(project.write(target=target, **keys))
    np.testing.assert_array_equal(again.layers["variance"], first.layers["variance"])


def test_a_blocks_drift_is_the_mean_of_its_cells(project):
    rough = np.random.default_rng(0).normal(size=(30, 40))
    survey = project.survey(
        covariates={"rough": project.raster("rough.tif", rough)},
        samples=project.lab(),
        target={"column": "zinc"},
    )
    model = fit_model(survey, Target(column="zinc", trend=["rough"], block=28))
    weights = np.array([0.1739274, 2 * 0.3260726, 0.1739274])  # of the nodes in each cell
    expected = (weights @ rough[9:12, 19:22] @ weights - rough.mean()) / rough.std()
    assert model.cells(survey, np.array([420])).drift[0, 0] == pytest.approx(expected, abs=1e-5)


def test_blocks_need_a_wider_grid_than_points(project):
    target = {"variogram": NESTED_KEYS}
    size = {"for": "map", "variance": 0.12}
    spacings = [
        sampler.size(project.write(target=target | keys, size=size)).spacing
        for keys in ({}, {"block": 40})
    ]
    assert spacings[1] > 1.5 * spacings[0]


@pytest.mark.parametrize(
    ("variogram", "words"),
    [
        ("{nugget: 1}", "needs a model"),
        ("{model: Sph, structures: [{model: Exp}]}", "model belongs inside each"),
        (
            "{structures: [{model: Exp}, {model: Sph, partial_sill: 1, range: 9}]}",
            "or none of them",
        ),
        ("{structures: [{model: Exp}, {model: Sph, anisotropy: {angle: 9, ratio: 0.5}}]}", "same"),
    ],
)
def test_a_muddled_variogram_is_refused(project, variogram, words):
    assert words in project.fault(target={"variogram": yaml.safe_load(variogram)})


def test_a_fit_of_a_given_variogram_is_said_to_do_nothing(project):
    target = {"fit": "reml", "variogram": NESTED_KEYS}
    project.run(target=target, design={"method": "random", "n": 5})
    assert project.warned("target.fit has no effect")
