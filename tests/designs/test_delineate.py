"""Sites that leave the least misclassification to expect."""

import numpy as np
import pytest
from scipy import special

from sampler.core.arrays import stream
from sampler.messages import muted
from sampler.model.expected_error import after_results
from sampler.spec.target import Target
from tests.helpers import CELL, NORTH, WEST, read_band
from tests.maps.test_site_maps import COLUMNS, GRID, PLUME, ROWS, lab

OTHER_PLUME = 50 + 900 * np.exp(-((ROWS - 22) ** 2 + (COLUMNS - 32) ** 2) / 30)
DESIGN = {"method": "delineate", "n": 8, "covariates": ["ndvi"], "effort": 0.3}
NOISE = np.exp(stream(0, "noise").normal(0, 0.05, 48))


def cells_of(sites):
    return ((NORTH - sites.y) // CELL).astype(int), ((sites.x - WEST) // CELL).astype(int)


def test_the_sites_lie_on_the_edge_of_the_plume(project):
    samples = lab(project, v=PLUME[GRID] * NOISE)
    result = project.run(
        design=DESIGN, samples=samples, target={"column": "v", "thresholds": [400]}
    )
    at_sites = PLUME[cells_of(result.sites)]
    assert ((at_sites > 280) & (at_sites < 550)).all()
    before = read_band(result.write() / "rasters" / "misclassification_before.tif")
    assert result.metrics["expected_misclassified_share_before"] == pytest.approx(
        before.mean(), rel=1e-4
    )


def test_the_promised_misclassification_is_what_simulated_results_give(project):
    keys = {
        "samples": lab(project, v=PLUME[GRID] * NOISE),
        "target": {"column": "v", "thresholds": [400]},
    }
    result = project.run(design=DESIGN, **keys)
    survey = project.survey(**keys)
    with muted():
        process = after_results(survey, ["ndvi"], Target(column="v")).process
    sites = survey.locate(result.sites[["x", "y"]].to_numpy())
    cells = np.append(np.arange(survey.size), sites)
    places = process.embedding(survey.xy(cells), survey.values[:, cells])
    mean, variance = process.predictor(places)
    covariance = process.predictor.error_covariance(places)
    covariance *= variance.mean() / covariance.diagonal().mean()
    errors = np.random.default_rng(0).multivariate_normal(0 * mean, covariance, 1500, method="eigh")
    weights = np.linalg.solve(covariance[-8:, -8:], covariance[-8:, :-8])
    margin = process.transform.forward(np.array(400.0)) - mean[:-8]
    simulated = np.mean((errors[:, -8:] @ weights > margin) != (errors[:, :-8] > margin))
    assert result.metrics["expected_misclassified_share"] == pytest.approx(simulated, rel=0.04)
    assert simulated < 0.9 * special.ndtr(-np.abs(margin) / np.sqrt(variance[:-8])).mean()


def test_it_serves_several_properties_and_passes_over_one_that_was_never_detected(project):
    zinc = [value if value > 55 else "<55" for value in OTHER_PLUME[GRID] * NOISE]
    samples = lab(project, lead=PLUME[GRID] * NOISE, zinc=zinc, mercury=["<1"] * 48)
    project.text("limits.csv", "column,threshold\nlead,400\nzinc,400\nmercury,5\n")
    keys = {"targets": {"from": "limits.csv"}, "report": {"formats": ["html"]}}
    result = project.run(design=DESIGN | {"n": 12}, samples=samples, **keys)
    for plume in (PLUME, OTHER_PLUME):
        assert np.count_nonzero(np.abs(plume[cells_of(result.sites)] - 400) < 200) >= 2
    assert project.warned("do not shape the design: mercury")
    assert "Relative reduction" in (result.write() / "report.html").read_text(encoding="utf-8")


def test_it_needs_results_and_warns_if_nothing_is_in_doubt(project):
    few = lab(project, (GRID[0][:5], GRID[1][:5]), v=[1, 2, 3, 4, 5])
    target = {"column": "v", "thresholds": [1e9]}
    assert "delineate needs 8 results" in project.fault(design=DESIGN, samples=few, target=target)
    assert "needs samples, target.column and target.thresholds" in project.fault(design=DESIGN)
    sites = project.run(design=DESIGN, samples=lab(project, v=PLUME[GRID]), target=target).sites
    assert len(sites) == 8 and project.warned("hardly any ground is near a threshold")
