"""Design-based means on known populations: Voorst, and a kriged Meuse."""

import numpy as np
import pytest
from scipy import stats

import sampler
from sampler.model.soil_model import fit_model
from sampler.survey.inputs import read_survey
from tests.repeated import draw_repeatedly

pytestmark = pytest.mark.slow


@pytest.mark.parametrize(
    "options", [{"method": "random"}, {"method": "stratified", "by": "stratum"}], ids=str
)
def test_voorst(project, shared, options):
    points = {"path": str(shared / "data/voorst/grid.csv"), "x": "s1", "y": "s2", "crs": 28992}
    layers = {"stratum": {"column": "stratum", "kind": "categorical"}, "z": {"column": "z"}}
    survey = project.survey(covariates=layers, area={"points": points})
    assert project.warnings == []
    draws = draw_repeatedly(survey, options | {"n": 40}, survey.values[1].astype(float), 2000)
    assert abs(draws.means.mean() - 81.129) < 3.5 * stats.sem(draws.means)
    assert 0.93 <= draws.cover(81.129) <= 0.97


@pytest.fixture
def meuse(shared):
    def meuse(*changes):
        path = shared / "specs" / "meuse-error-index.yaml"
        whole = sampler.load(path)
        survey = read_survey(whole)
        model = fit_model(survey, whole.target)
        zinc = np.exp(model.krige(survey, model.problem).prediction)
        return read_survey(sampler.load(path, changes)), zinc

    return meuse


def test_meuse_with_its_samples_gives_the_mean_of_the_third_that_can_be_drawn(meuse):
    survey, zinc = meuse()
    draws = draw_repeatedly(survey, {"method": "random", "n": 20, "min_distance": 100}, zinc, 1000)
    assert np.count_nonzero(draws.hits) == 1120
    assert "36.1 % of the area (1,120 of 3,103 cells)" in draws.last["caveats"][0]
    assert draws.means.mean() == pytest.approx(zinc[draws.hits > 0].mean(), rel=0.03)
    assert draws.means.mean() < 0.95 * zinc.mean()


def test_meuse_with_one_site_in_its_largest_soil_class(meuse):
    soil = "covariates.soil={path: ../data/meuse/soil_class.tif, kind: categorical}"
    survey, zinc = meuse(soil, "samples=", "target=", "design=", "crosscheck=", "map=")
    options = {"method": "stratified", "by": "soil", "allocation": {1: 1, 2: 10, 3: 10}}
    draws = draw_repeatedly(survey, options, zinc, 1000)
    assert np.sqrt(np.mean(draws.errors**2)) > draws.means.std()
    assert draws.cover(zinc.mean()) >= 0.93
