"""The probability designs and their estimators, judged by repeated draws from a known soil."""

import numpy as np
import pytest
from scipy import stats

from sampler.designs import strategy_for
from sampler.estimates.variance import stratified_mean
from sampler.spec.rules import design_options
from tests.helpers import centre, surface
from tests.repeated import draw_repeatedly

DESIGNS = {
    "random": {"method": "random"},
    "classes": {"method": "stratified", "by": "geology", "allocation": "equal"},
    "quantiles": {"method": "stratified", "by": "elevation", "strata": 15},
    "balanced": {"method": "balanced"},
    "balanced on a covariate": {"method": "balanced", "covariates": ["elevation"]},
}
SOIL = (surface(1) + surface(9, smooth=1) + surface(8, smooth=0)).ravel()  # trend, patches, noise


def constrained(project, constraint):
    """A survey, the design's min_distance, and the cells that brute force says can be drawn."""
    cells = np.transpose(centre(*np.divmod(np.arange(1200), 40)))
    drawable = np.ones(1200, bool)
    keys = {}
    apart = 25 if "min_distance" in constraint else 0
    if "access" in constraint:  # the highest ground, where the soil is richest
        keys["access"] = {
            "cost": {"covariate": "elevation", "breaks": [105], "costs": [1, "impassable"]}
        }
        drawable &= surface(1).ravel() < 1
    if "samples" in constraint:
        old = np.argsort(-SOIL)[:120:6]
        keys["samples"] = project.points("old.csv", *cells[old].T)
        drawable &= np.hypot(*(cells[:, None] - cells[old]).T).min(axis=0) >= max(apart, 1)
    if "places" in constraint:  # so few that the finite population correction matters
        keys["area"] = {"points": project.points("places.csv", *cells[::13].T)}
        return project.survey(**keys), apart, SOIL[::13], drawable[::13]
    return project.survey(**keys), apart, SOIL, drawable


@pytest.mark.slow
@pytest.mark.parametrize(
    "constraint",
    ["none", "access", "samples", "min_distance", "samples and min_distance", "places"],
)
@pytest.mark.parametrize("name", DESIGNS)
def test_the_mean_of_the_drawable_ground_is_unbiased_and_covered(project, name, constraint):
    survey, apart, soil, drawable = constrained(project, constraint)
    options = DESIGNS[name] | {"n": 30, "min_distance": apart}
    draws = draw_repeatedly(survey, options, soil, 500)
    truth = soil[drawable].mean()
    # min_distance favours the edges a little, and makes a sample more even than its formula knows.
    allowance = 0.1 * draws.means.std() if apart else 0
    assert abs(draws.means.mean() - truth) < 3.5 * stats.sem(draws.means) + allowance
    is_exact = not apart and "partly a guess" not in " ".join(draws.last["caveats"])
    assert 0.92 <= draws.cover(truth) <= (0.98 if is_exact else 0.995)
    assert draws.last["area_share"] == pytest.approx(drawable.mean(), abs=1e-9)
    assert ("of the area" in " ".join(draws.last["caveats"])) == (not drawable.all())
    assert not draws.hits[~drawable].any()


@pytest.mark.slow
@pytest.mark.parametrize("name", DESIGNS)
def test_inclusion_frequencies_match_the_weights(project, name):
    survey, draws = project.survey(), 1000
    strategy = strategy_for(design_options(DESIGNS[name] | {"n": 30}))
    hits, chance = np.zeros(1200), np.zeros(1200)
    for seed in range(draws):
        design = strategy.design(survey, np.random.default_rng(seed))
        hits[design.cells] += 1
        chance[design.cells] = 1 / design.columns["weight"]
    assert chance.sum() == pytest.approx(30)
    spread = np.sum((hits - draws * chance) ** 2 / (draws * chance * (1 - chance)))
    assert 0.001 < stats.chi2.sf(spread, 1199) < 0.999


@pytest.mark.slow
def test_geographic_strata_are_unbiased_and_covered(project):
    draws = draw_repeatedly(
        project.survey(), {"method": "stratified", "n": 24, "strata": 4}, SOIL, 300
    )
    assert abs(draws.means.mean() - SOIL.mean()) < 3.5 * stats.sem(draws.means)
    assert 0.92 <= draws.cover(SOIL.mean()) <= 0.98


@pytest.mark.parametrize("counts", [(1, 10, 10), (1, 1, 10)])
def test_a_varied_stratum_with_one_result_does_not_shrink_the_error(counts):
    """The largest stratum varies ten times as much as the others."""
    rng = np.random.default_rng(0)
    sizes, spreads = np.array([600, 100, 300]), np.array([10, 1, 1])
    strata = np.repeat(range(3), counts)
    found = np.array(
        [stratified_mean(rng.normal(0, spreads[strata]), strata, sizes) for _ in range(3000)]
    )
    mean, error, low, high, _ = found.T
    assert np.mean(error**2) > 0.95 * mean.var()
    assert np.mean((low <= 0) & (high >= 0)) > 0.93


def test_a_balanced_sample_is_better_spread_than_a_random_one(project):
    def clustering(method):
        runs = (project.run(seed=seed, design={"method": method, "n": 30}) for seed in range(5))
        return np.mean([run.metrics["voronoi_cv"] for run in runs])

    assert clustering("balanced") < 0.7 * clustering("random")
