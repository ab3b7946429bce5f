"""Small cases whose answers are worked out by hand."""

import numpy as np
import pandas
import pytest

import sampler
from sampler.estimates.sample_layout import SampleLayout, partly_paired_change
from tests.helpers import centre


def estimate_of(result, quantity):
    rows = result.estimates.query("domain == 'area' and quantity == @quantity")
    return rows.iloc[0]


@pytest.mark.parametrize(
    ("unit", "units_of_area", "total_unit"),
    [("kg/m2", 120_000, "kg"), ("lb/ac", 120_000 / 4046.8564224, "lb"), ("t/ha", 12, "t")],
)
def test_a_total_is_the_mean_times_the_area_in_its_own_unit(
    project, unit, units_of_area, total_unit
):
    """The area is 400 m by 300 m. The results have a mean of 4 and a standard error of 2 / √3."""
    samples = project.points("lab.csv", *centre([1, 9, 20], [1, 9, 20]), v=[2, 4, 6])
    target = {"column": "v", "unit": unit}
    path = project.write(samples=samples, target=target, estimate={"assume": "random"})
    total = estimate_of(sampler.estimate(path), "total")
    assert total.estimate == pytest.approx(4 * units_of_area)
    assert total.se == pytest.approx(2 / 3**0.5 * units_of_area)
    assert total.unit == total_unit


def test_the_variance_of_a_partly_paired_change():
    """Two strata with W = 3/4 and 1/4 have three sites each, of which the first two are paired.

    In the first, the pairs change by 1 and 3, and s² is 4 and then 9. It adds
    W² (2 × 2/9 + 4/9 + 9/9) = 17/16. In the second, they change by 0 and 6, and s² is 1 and then
    13. It adds W² (2 × 18/9 + 1/9 + 13/9) = 25/72.
    """
    drawn = SampleLayout(np.repeat([0, 1], 3), np.array([300.0, 100.0]))
    before = np.array([2.0, 6, 4, 10, 11, 12])
    after = np.array([3.0, 9, 6, 10, 17, 12])
    pairs = np.array([[0, 0], [1, 1], [3, 3], [4, 4]])
    change = partly_paired_change(drawn, drawn, (before, after), pairs)
    assert change.mean == pytest.approx(0.75 * 2 + 0.25 * 2)
    assert change.standard_error**2 == pytest.approx(17 / 16 + 25 / 72)


def test_the_regression_estimator_is_of_the_ground_that_could_be_drawn(project):
    """The covariate is the column's number, and only the columns 0 to 9 can be reached."""
    columns = np.indices((30, 40))[1].astype(float)
    keys = {
        "covariates": {"column": project.raster("column.tif", columns)},
        "access": {"cost": [{"covariate": "column", "breaks": [9.5], "costs": [1, "impassable"]}]},
        "design": {"method": "random", "n": 12},
    }
    result = project.run(**keys)
    result.write()
    lab = pandas.DataFrame({"Sample": result.sites.site_id, "v": 10 + 2 * result.sites["column"]})
    lab.to_csv(project.folder / "lab.csv", index=False)
    path = project.write(
        **keys, samples="lab.csv", target={"column": "v"}, estimate={"regression": ["column"]}
    )
    assert estimate_of(sampler.estimate(path), "mean").estimate == pytest.approx(10 + 2 * 4.5)
