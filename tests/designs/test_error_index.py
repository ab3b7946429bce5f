"""Gao et al.'s search minimises the index that is reported, and both follow the formula."""

import numpy as np
import pytest

import sampler
from sampler.core.arrays import stream
from sampler.designs import strategy_for
from sampler.designs.common import annealed
from sampler.model.soil_model import fit_model
from sampler.survey.inputs import read_survey
from tests.helpers import read_band

VARIOGRAM = {"model": "exponential", "nugget": 0.01, "partial_sill": 0.25, "range": 60}
TARGET = {"column": "zinc", "transform": "log", "thresholds": [110, 200], "variogram": VARIOGRAM}
DESIGN = {"method": "error_index", "n": 6, "effort": 0.1}


def searched_and_reported(project, **keys):
    """The search's own last value of its objective, and the index over every cell."""
    spec = sampler.load(project.write(samples=project.lab(25), target=TARGET, **keys))
    design = strategy_for(spec.design, [spec.target]).design(read_survey(spec), stream(1, "design"))
    trace = design.blocks[0].panels[-1].series[0].y
    return min(trace), sampler.run(spec).metrics["mean_error_index"]


@pytest.mark.parametrize("indicator", [False, True])
def test_the_search_aims_at_the_reported_index(project, indicator):
    searched, reported = searched_and_reported(project, design=DESIGN | {"indicator": indicator})
    assert searched == pytest.approx(reported, rel=0.002)


@pytest.mark.slow
def test_a_weighted_subsample_of_the_cells_stands_for_them_all(project, monkeypatch):
    monkeypatch.setattr(annealed, "_MOST_CELLS", 4000)
    searched, reported = searched_and_reported(project, design=DESIGN, area={"resolution": 3})
    assert searched == pytest.approx(reported, rel=0.02)


def test_the_index_is_the_mean_over_thresholds_and_doubt_follows_the_benchmark(project):
    keys = {"samples": project.lab(25), "target": TARGET, "design": DESIGN | {"benchmark": 0.8}}
    survey, result = project.survey(**keys), project.run(**keys)
    model = fit_model(survey, sampler.load(project.path).target)
    prediction = model.krige(survey, model.problem).prediction
    variance = read_band(result.write() / "rasters" / "kriging_variance.tif").ravel().clip(1e-12)
    index = np.exp(-((np.log([[110], [200]]) - prediction) ** 2) / (2 * variance))
    assert result.metrics["mean_error_index"] == pytest.approx(index.mean(), rel=1e-4)
    assert result.metrics["doubtful_share"] == pytest.approx(np.mean(index.max(axis=0) > 0.8))
