"""A property is found although its heading ends in a unit that has no brackets."""

import numpy as np
import pytest

import sampler
from tests.helpers import box, centre

ROWS = np.array([3, 9, 15, 21])


def screened(project, **columns):
    samples = project.points("lab.csv", *centre(ROWS, ROWS), id=list("ABCD"), **columns)
    limits = project.text("limits.csv", "column,threshold,unit\nLead,0.4,g/kg\nZinc,900,mg/kg\n")
    return sampler.estimate(project.write(samples=samples, targets={"from": limits}))


@pytest.mark.parametrize("heading", ["Pb ppm", "Lead mg/kg", "Pb_mg_kg", "lead.ppm", "Pb (ppm)"])
def test_a_limit_finds_its_results_and_converts_them(project, heading):
    result = screened(project, **{heading: [10, 2380, 399, 30], "Zinc (mg/kg)": [1, 2, 3, 4]})
    assert result.exceedances[["site_id", "value"]].values.tolist() == [["B", pytest.approx(2.38)]]
    assert not any("have no results" in warning for warning in result.warnings)


def test_two_such_headings_are_not_guessed_between(project):
    with pytest.raises(sampler.InputError, match='several properties match "Lead"'):
        screened(project, **{"Pb ppm": [1, 2, 3, 4], "Pb mg/l": [1, 2, 3, 4]})


def test_the_crs_that_is_suggested_is_one_in_which_the_points_fit(project):
    boundary = project.shapes("field.geojson", [box(0, 0, 30, 40)], to=4326)
    samples = project.points("lab.csv", *centre(ROWS, ROWS))["path"]
    told = project.fault(covariates={}, area={"boundary": boundary}, samples=samples)
    assert "not degrees; set `crs` to theirs, perhaps EPSG:326" in told
