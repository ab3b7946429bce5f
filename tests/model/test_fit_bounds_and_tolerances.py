"""A least-squares range at its bound, and the tolerances in the cross-check's table."""

import numpy as np
import pytest

from sampler.campaign.map_making import make_maps
from sampler.notices import as_warnings
from sampler.reports.kriging_sections import kriging_sections
from tests.helpers import centre, surface

ROWS, COLUMNS = np.divmod(np.random.default_rng(0).choice(1200, 80, replace=False), 40)
SLOPE = 100 * (COLUMNS + np.random.default_rng(1).normal(0, 1, 80))
PATCHES = 100 * surface(7, smooth=2)[ROWS, COLUMNS]


def mapped(project, values, **keys):
    samples = project.points("s.csv", *centre(ROWS, COLUMNS), v=values)
    target = {"column": "v", "variogram": {"model": "Sph"}}
    return make_maps(project.write(samples=samples, target=target, map="kriging", **keys), None)


@pytest.mark.parametrize(("values", "is_held"), [(SLOPE, True), (PATCHES, False)])
def test_a_range_at_its_bound_is_a_warning(project, values, is_held):
    warnings = as_warnings(mapped(project, values).notices)
    assert any("range was held at" in warning for warning in warnings) == is_held


def test_each_figure_that_passed_is_within_the_tolerance_beside_it(project, gstat):
    review = mapped(project, SLOPE, crosscheck=["gstat"]).first.kriging_review
    table = kriging_sections(review)[1].blocks[0]
    assert review.verdicts["gstat"].max_variogram_diff > 1
    assert [row[4] for row in table.rows] == ["passed"] * 4
    assert all(float(row[2]) <= float(row[3]) for row in table.rows)
    sill = review.trial.model.problem.variogram.sill
    tolerances = [float(row[3]) for row in table.rows[:2]]
    assert tolerances == pytest.approx([1e-6 * sill**0.5, 1e-6 * sill], rel=0.01)
