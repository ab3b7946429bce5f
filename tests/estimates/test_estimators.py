"""The estimators, against R's survey package and against repeated draws."""

import numpy as np
import pytest

from sampler.estimates.sample_layout import SampleLayout, partly_paired_change
from tests.helpers import numbers_from_r, surface
from tests.repeated import draw_repeatedly


def in_r(values):
    return f"c({', '.join(map(repr, np.asarray(values, float).tolist()))})"


def test_means_parts_and_regression_agree_with_the_survey_package():
    rng = np.random.default_rng(2)
    strata = np.repeat([0, 1, 2], [60, 90, 150])
    sizes = np.array([900.0, 400, 2000])
    x = rng.normal(strata, 1)
    y = 3 * x + rng.normal(10, 2, len(x))
    is_in = rng.random(len(x)) < 0.4
    theirs = numbers_from_r(
        f"""d <- data.frame(h = {in_r(strata)}, N = {in_r(sizes[strata])},
        x = {in_r(x)},
        y = {in_r(y)},
        part = {in_r(is_in)})
        design <- svydesign(~1, strata = ~h, fpc = ~N, data = d)
        tell <- function(mean) say(coef(mean), SE(mean))
        tell(svymean(~y, design))
        tell(svymean(~y, subset(design, part == 1)))
        tell(svymean(~y, calibrate(design, ~x, c(3300, 3300 * 1.2))))
        """.replace(", ", ",\n"),
        "survey",
    )
    drawn = SampleLayout(strata, sizes, is_list=True)
    whole = drawn.mean(y)
    part = drawn.mean_of_a_part(y, is_in)
    regression = drawn.regression_mean(y, (x - 1.2)[:, None])
    ours = [figure for mean in (whole, part, regression) for figure in mean[:2]]
    assert ours[:5] == pytest.approx(theirs[:5], rel=1e-9)
    assert 1 < ours[5] / theirs[5] < 1.02  # ours allows for leverage


@pytest.mark.slow
def test_a_change_is_covered_when_only_some_sites_came_twice():
    rng = np.random.default_rng(0)
    drawn = SampleLayout(np.repeat([0, 1], 12), np.array([300.0, 100]))
    pairs = np.repeat(np.r_[0:8, 12:20][:, None], 2, axis=1)
    changes = []
    for _ in range(2000):
        first, fresh = rng.normal(5 * drawn.strata, 4, (2, 24))
        second = np.where(np.isin(np.arange(24), pairs), first, fresh) + rng.normal(2, 1, 24)
        changes.append(partly_paired_change(drawn, drawn, (first, second), pairs))
    estimates, errors = np.array([change[:2] for change in changes]).T
    assert 0.93 < np.mean([change.low <= 2 <= change.high for change in changes]) < 0.97
    assert np.mean(errors**2) == pytest.approx(estimates.var(), rel=0.1)


@pytest.mark.slow
def test_the_cube_gives_every_cell_its_chance_and_balances_the_covariates(project):
    wetness = surface(4, shape=(10, 12), smooth=1)
    survey = project.survey(covariates={"wetness": project.raster("wetness.tif", wetness)})
    draws = draw_repeatedly(survey, {"method": "cube", "n": 20}, wetness.ravel(), 400)
    expected = 400 * 20 / 120
    chi_squared = np.square(draws.hits - expected).sum() / (expected * (1 - 20 / 120))
    assert 80 < chi_squared < 165
    assert draws.means.var() < 0.15 * wetness.var() / 20
