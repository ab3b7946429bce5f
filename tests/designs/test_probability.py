import json

import numpy as np
import pytest
from scipy import stats

from sampler.core.estimation import spread_mean, stratified_mean
from sampler.designs import strategy_for
from sampler.spec.rules import design_options
from tests.helpers import centre, cli, read_csv, surface

DESIGNS = [
    {"method": "random"},
    {"method": "stratified", "by": "geology", "allocation": "equal"},
    {"method": "stratified", "by": "elevation", "strata": 15},
    {"method": "balanced"},
    {"method": "balanced", "covariates": ["elevation"]},
]


@pytest.mark.parametrize("options", DESIGNS, ids=lambda own: "-".join(map(str, own.values())))
def test_inclusion_frequencies_match_the_weights_and_intervals_cover(project, options):
    survey, draws = project.survey(), 1000
    strategy = strategy_for(design_options(options | {"n": 30}))
    truth = (
        surface(1) + surface(9, smooth=1) + surface(8, smooth=0)
    ).ravel()  # trend, patches, noise
    hits, chance, covered, means = np.zeros(1200), np.zeros(1200), 0, []
    for seed in range(draws):
        design = strategy.design(survey, np.random.default_rng(seed))
        cells, weights = design.cells, design.columns["weight"]
        hits[cells] += 1
        chance[cells] = 1 / weights
        strata = np.unique(design.columns.get("stratum", [0] * 30), return_inverse=True)[1]
        points = strategy.spread_over(survey, survey.xy(cells), survey.values[:, cells])
        found = (
            stratified_mean(truth[cells], strata, np.bincount(strata, weights))
            if points is None
            else spread_mean(truth[cells], points.T, 1200)
        )
        covered += found.low <= truth.mean() <= found.high
        means.append(found.mean)
    assert chance.sum() == pytest.approx(30)
    spread = np.sum((hits - draws * chance) ** 2 / (draws * chance * (1 - chance)))
    assert 0.001 < stats.chi2.sf(spread, 1199) < 0.999
    assert abs(np.mean(means) - truth.mean()) < 3.5 * stats.sem(means)
    assert covered / draws == pytest.approx(0.95, abs=0.03)


def test_a_balanced_sample_is_better_spread_than_a_random_one(project):
    cv = {
        own: np.mean(
            [
                project.run(seed=s, design={"method": own, "n": 30}).metrics["voronoi_cv"]
                for s in range(5)
            ]
        )
        for own in ("balanced", "random")
    }
    assert cv["balanced"] < 0.7 * cv["random"]


@pytest.mark.parametrize("from_the_table", [False, True])
def test_the_map_reports_the_design_based_mean(project, from_the_table):
    design = {
        "method": "stratified",
        "by": "geology",
        "allocation": "equal",
        "n": 18,
        "min_distance": 15,
    }
    rows = read_csv(project.run(design=design).write() / "sites.csv")
    assert project.warned("weights", "approximate")
    columns = {
        key: [row[key] for row in rows]
        for key in (["site_id", "order", "weight", "stratum"] if from_the_table else ["site_id"])
    }
    values, weights = (
        np.array([float(row[key]) for row in rows]) for key in ("elevation", "weight")
    )
    samples = project.points(
        "lab.csv", [row["x"] for row in rows], [row["y"] for row in rows], **columns, ph=values
    )
    path = project.write(
        design=design,
        samples=samples,
        target={"column": "ph"},
        map="ipsm",
        report={"formats": "html"},
    )
    out = project.folder / "other" if from_the_table else project.out
    found = json.loads(cli("map", path, "--json", "--out", out).stdout)["design_based"]
    groups = [np.array([row["stratum"] == label for row in rows]) for label in "123"]
    variance = sum(
        (weights[g].sum() / 1200) ** 2 * (1 - 1 / weights[g][0]) * values[g].var(ddof=1) / 6
        for g in groups
    )
    assert (found["mean"], found["standard_error"]) == pytest.approx(
        (np.average(values, weights=weights), variance**0.5)
    )
    page = (out / "map" / "report.html").read_text(encoding="utf-8")
    assert "confidence interval" in page
    assert "weights are approximate" in page


def test_a_labs_own_weight_column_is_no_design_weight(project):
    samples = project.points(
        "lab.csv", *centre([1, 9, 20], [1, 9, 20]), weight=[5, 6, 7], ph=[1, 2, 3]
    )
    path = project.write(samples=samples, target={"column": "ph"}, map="ipsm")
    assert "design_based" not in json.loads(cli("map", path, "--json").stdout)


def test_another_campaigns_samples_with_the_same_names_give_no_mean(project):
    design = {"method": "random", "n": 4}
    project.run(design=design).write()
    samples = project.points(
        "old.csv",
        *centre([1, 9, 20, 28], [1, 9, 20, 3]),
        id=["S001", "S002", "S003", "S004"],
        ph=[1, 2, 3, 4],
    )
    path = project.write(design=design, samples=samples, target={"column": "ph"}, map="ipsm")
    assert "design_based" not in json.loads(cli("map", path, "--json").stdout)
