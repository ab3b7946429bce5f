import numpy as np
import pytest
from scipy.spatial.distance import cdist

from tests.helpers import box, centre, surface


def test_cost_is_the_mean_of_its_layers_and_impassable_wins(project):
    slope = np.tile([4.9, 5, 10, 35.0], (30, 10))
    use = np.repeat([1, 2, 3, 9, 0], 6)[:, None] * np.ones(40, int)
    cost = [
        {"covariate": "slope", "breaks": [5, 35], "costs": [1, 3, "impassable"]},
        {
            "path": project.raster("use.tif", use, nodata=0),
            "classes": {1: 1, 2: 5, 3: "impassable"},
        },
    ]
    survey = project.survey(
        covariates={"slope": project.raster("s.tif", slope)}, access={"cost": cost}
    )
    inf = np.inf
    expected = [[1, 2, 2, inf], [3, 4, 4, inf], [inf] * 4, [1, 3, 3, inf], [1, 3, 3, inf]]
    np.testing.assert_array_equal(survey.cost.reshape(30, 40)[::6, :4], expected)
    np.testing.assert_array_equal(survey.reachable, np.isfinite(survey.cost))
    assert project.warned("class 9 has no cost")


def test_the_report_says_how_much_is_out_of_reach_and_still_represented(project):
    values = np.tile(np.r_[np.linspace(0, 1, 20), np.linspace(0, 1, 10), np.full(10, 9)], (30, 1))
    wall = {
        "path": project.shapes("w.gpkg", [box(0, 20, 30, 20)], use=["x"]),
        "field": "use",
        "classes": {"x": "impassable"},
    }
    result = project.run(
        covariates={"v": project.raster("v.tif", values)},
        access={"cost": wall},
        design={"method": "kmeans", "n": 4},
        report={"formats": "html"},
    )
    assert (
        result.metrics["unreachable_share"],
        result.metrics["unreachable_represented_share"],
    ) == (0.5, 0.5)
    page = (result.write() / "report.html").read_text(encoding="utf-8")
    assert "close 50.0 % of the area to sampling. The sites still represent 50.0 %" in page


def test_clhs_finds_a_perfect_hypercube_with_classes_in_proportion(project):
    result = project.run(design={"method": "clhs", "n": 12})
    shares = np.bincount(np.digitize(surface(3, smooth=6), [-0.5, 0.6]).ravel()) / 100
    assert result.metrics["lhs_o1"] == 0
    assert np.abs(result.sites.geology.value_counts().sort_index() - shares).max() < 1


def test_clhs_completes_the_hypercube_that_samples_began(project):
    ramp = project.raster("r.tif", np.arange(1200.0).reshape(30, 40))
    samples = project.points("s.csv", *centre([1, 4, 7, 10], [5] * 4))
    result = project.run(covariates={"r": ramp}, samples=samples, design={"method": "clhs", "n": 6})
    assert sorted(result.sites.r // 120) == [4, 5, 6, 7, 8, 9]


def test_clhs_prefers_cheap_cells(project):
    access = {"cost": project.raster("cost.tif", np.tile([1.0, 9.0], (30, 20)))}
    dear = [
        (
            (
                project.run(
                    access=access, design={"method": "clhs", "n": 20, "cost_weight": w}
                ).sites.x
                // 10
            )
            % 2
        ).sum()
        for w in (0.5, 0)
    ]
    assert dear[0] <= 1 < 5 <= dear[1]


def test_uncertainty_takes_the_best_site_at_every_step(project):
    result = project.run(
        samples=project.points("s.csv", *centre([4], [4])),
        design={"method": "uncertainty", "n": 8, "covariates": ["elevation", "ndvi"]},
    )
    points = np.column_stack([(own / np.ptp(own)).ravel() for own in (surface(1), surface(2))])
    distance = cdist(points, points, "chebyshev")
    doubt, curve = distance[4 * 40 + 4], []
    for _ in range(8):
        doubt = min(np.minimum(doubt, distance), key=np.mean)
        curve.append(doubt.mean())
    assert result.sites.uncertainty_after.tolist() == pytest.approx(curve, abs=2e-5)
    assert result.metrics["mean_uncertainty"] == pytest.approx(curve[-1], abs=1e-5)
