"""`sampler size`, against published answers, R and brute force."""

import json
import math

import numpy as np
import pytest
from scipy.spatial import cKDTree

import sampler
from sampler.core.search.lattice import PATTERNS
from sampler.estimates.sizes.grids import chance_of_a_hit
from tests.helpers import centre, cli, numbers_from_r, read_json, surface

VARIOGRAM = {"model": "spherical", "nugget": 0.56, "partial_sill": 0.68, "range": 36_900}
MEAN = {"for": "mean", "sd": 0.5, "margin": 0.1}


@pytest.mark.parametrize(
    ("question", "n"),
    [
        (MEAN, 99),
        ({"for": "limit", "sd": 4, "difference": 1, "power": 0.8}, 101),
        ({"for": "change", "sd": 8.45, "difference": 5, "power": 0.9, "revisit": True}, 32),
        ({"for": "change", "sd": 12, "difference": 5, "power": 0.9}, 123),
        (MEAN | {"sd": 1, "design_effect": 0.25}, 99),
    ],
)
def test_known_sizes(question, n):
    assert sampler.size({"size": question}).n == n


def test_sizes_agree_with_power_t_test():
    rng = np.random.default_rng(0)
    kinds = [
        ({"for": "limit"}, "'one.sample', 'one.sided'"),
        ({"for": "change"}, "'two.sample', 'two.sided'"),
        ({"for": "change", "revisit": True}, "'paired', 'two.sided'"),
    ]
    ours = []
    script = ""
    for keys, arguments in kinds * 8:
        sd, power, confidence = rng.uniform([0.5, 0.6, 0.8], [15, 0.99, 0.995]).round(3).tolist()
        question = keys | {"sd": sd, "difference": 1, "power": power, "confidence": confidence}
        ours.append(sampler.size({"size": question}).n)
        script += f"say(power.t.test(NULL, 1, {sd}, {1 - confidence}, {power}, {arguments})$n)\n"
    assert ours == [math.ceil(n) for n in numbers_from_r(script)]


@pytest.mark.parametrize(
    ("shape", "for_95", "at_half"), [("square", 0.5991, 0.7854), ("triangular", 0.5176, 0.9069)]
)
def test_hot_spots_on_grids(shape, for_95, at_half):
    design = {"method": "grid", "shape": shape, "n": "auto"}
    answer = sampler.size({"size": {"for": "hot_spot", "radius": 20}, "design": design})
    assert 20 / answer.spacing == pytest.approx(for_95, abs=1e-4)
    assert chance_of_a_hit(PATTERNS[shape], 1)(0.5) == pytest.approx(at_half, abs=1e-4)


def test_an_ellipse_at_any_angle():
    assert chance_of_a_hit(PATTERNS["square"], 0.5)(0.8) == pytest.approx(0.854, abs=1e-3)


def test_a_grid_for_a_map():
    keys = {"size": {"for": "map", "variance": 0.8}, "target": {"variogram": VARIOGRAM}}
    assert sampler.size(keys).spacing == pytest.approx(9790, rel=0.005)


def test_real_sites_are_judged_as_placed_and_as_dug(project):
    keys = {"size": {"for": "hot_spot", "radius": 40}, "design": {"method": "random", "n": 12}}
    result = project.run(**keys)
    result.write()
    cli("mark", project.path, "S001", "S002", "S003", "collected")
    found = json.loads(cli("size", project.path, "--json").stdout)
    spots = np.column_stack(centre(*np.mgrid[-0.5:29.5:200j, -0.5:39.5:200j].reshape(2, -1)))
    sites = result.sites[["x", "y"]].to_numpy()
    for how, xy in (("as_placed", sites), ("as_dug", sites[:3])):
        gaps = cKDTree(xy).query(spots)[0]
        _, chance, gap, *_ = found[how].values()
        assert chance == pytest.approx((gaps <= 40).mean(), abs=0.01)
        assert gap == pytest.approx(gaps.max(), abs=4)


def test_the_spread_comes_from_earlier_samples(project):
    values = np.random.default_rng(1).normal(10, 2, 30).round(2)
    samples = project.points("old.csv", *centre(np.arange(30), np.arange(30)), v=values)
    question = {"for": "mean", "margin": 0.5}
    measured = sampler.size(project.write(samples=samples, target={"column": "v"}, size=question))
    assert measured.n == sampler.size({"size": question | {"sd": float(values.std(ddof=1))}}).n


def test_strata_on_a_guide_lower_the_size_by_their_variance_ratio(project):
    guide = surface(1)
    question = {"for": "mean", "margin": 0.1, "guide": "g", "correlation": 1}
    design = {"method": "stratified", "by": "g", "strata": 2, "n": "auto"}
    path = project.write(
        covariates={"g": project.raster("g.tif", guide)}, size=question, design=design
    )
    halves = np.sort(guide.ravel()).reshape(2, -1)
    assert sampler.size(path).n == pytest.approx(384 * halves.var(axis=1).mean() + 2.4, abs=1)


def test_composites_lower_only_the_local_variance():
    protocol = {"composite": {"cores": 4, "radius": 3}}
    mixed = sampler.size({"size": MEAN | {"local_share": 0.4}, "protocol": protocol})
    assert mixed.n == sampler.size({"size": MEAN | {"sd": 0.5 * 0.7**0.5}}).n


@pytest.mark.slow
def test_covariates_are_matched_better_by_more_sites(project):
    answer = sampler.size(project.write(size={"for": "covariates"}))
    divergence = answer.curve.set_index("n").value
    assert divergence.iloc[0] > 3 * divergence.iloc[-1]
    assert divergence.index[0] < answer.n < divergence.index[-1]


def test_a_price_is_given_in_its_currency_or_the_author_is_told_of_the_key(project):
    question = {"for": "change", "sd": 12, "difference": 5, "power": 0.9, "price": 12.5}
    path = project.write(size=question, covariates={}, report={"currency": "EUR"})
    printed = cli("size", path)
    text = " ".join(printed.stdout.split())
    assert "90 % power to detect a change of 5, in a two-sided test at the 5 % significance" in text
    assert "That costs 3,075 EUR (123 sites × 2 rounds × 12.50 EUR)." in text
    assert "Cost (EUR)" in text and "currency" not in printed.stderr
    (notice,) = sampler.size({"size": question}).to_dict()["notices"]
    assert (notice["audience"], notice["key"]) == ("author", "report.currency")


@pytest.mark.slow
def test_n_auto_takes_the_answer_and_the_report_says_why(project):
    keys = {"size": MEAN | {"price": 10}, "design": {"method": "random", "n": "auto"}}
    project.run(report={"formats": ["html"]}, **keys).write()
    assert read_json(project.out / "run.json")["sites"] == 99
    report = (project.out / "report.html").read_text(encoding="utf-8")
    assert "99 sites estimate the mean with a margin of error of ±0.1" in report
    assert "That costs 990" in report
    cli("verify", project.path)


@pytest.mark.parametrize(
    ("keys", "status", "words"),
    [
        ({"size": MEAN | {"margin": 1e-5}}, 3, "would take over 1,000,000 sites"),
        ({"size": {"for": "mean", "margin": 1}}, 2, "size.sd"),
        ({"size": MEAN | {"radius": 5}}, 2, "has no use for radius"),
        (
            {"size": {"for": "map", "variance": 0.5}, "target": {"variogram": VARIOGRAM}},
            3,
            "below the nugget",
        ),
        ({}, 2, "size"),
    ],
)
def test_a_bad_question_gets_no_number(project, keys, status, words):
    assert words in project.fault("size", status, **keys)
