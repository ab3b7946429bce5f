"""The ways to cut strata, and to share sites among them."""

import numpy as np
import pytest

from tests.helpers import read_band, surface


def strata_of(project, design, **keys):
    project.run(design={"method": "stratified"} | design, **keys).write()
    return read_band(project.out / "rasters" / "strata.tif").ravel()


def test_root_frequency_cuts_an_exponential_where_theory_does(project):
    """√f of an exponential is one with twice the mean, here cut short at the greatest value."""
    values = -np.log(1 - (np.arange(12_000) + 0.5) / 12_000 * (1 - np.exp(-5)))
    covariates = {"v": project.raster("v.tif", values.reshape(100, 120))}
    design = {"by": "v", "cut": "root_frequency", "strata": 3, "n": 9}
    strata = strata_of(project, design, covariates=covariates)
    expected = -2 * np.log(1 - np.array([1, 2]) / 3 * (1 - np.exp(-2.5)))
    assert values[np.flatnonzero(np.diff(strata))] == pytest.approx(expected, abs=0.06)


def test_clusters_find_the_groups_that_two_covariates_make(project):
    first, second = (surface(seed) > 0 for seed in (1, 2))
    covariates = {
        "a": project.raster("a.tif", first + 0.02 * surface(3)),
        "b": project.raster("b.tif", second + 0.02 * surface(4)),
    }
    strata = strata_of(project, {"by": ["a", "b"], "strata": 4, "n": 12}, covariates=covariates)
    assert len(set(zip(strata, first.ravel(), second.ravel(), strict=True))) == 4


def test_geographic_strata_can_be_equal_in_area(project):
    strata = strata_of(project, {"equal_area": True, "strata": 7, "n": 14})
    cells = np.unique(strata.compressed(), return_counts=True)[1]
    assert cells.tolist() == pytest.approx([1200 / 7] * 7, rel=0.03)


def test_a_small_stratum_gets_the_least_that_is_asked(project):
    classes = np.ones((30, 40), int)
    classes[0, :10] = 2
    covariates = {"c": {"path": project.raster("c.tif", classes), "kind": "categorical"}}
    design = {"method": "stratified", "by": "c", "n": 20, "min_per_stratum": 3}
    sites = project.run(covariates=covariates, design=design).sites
    assert sites.stratum.value_counts().to_dict() == {"1": 17, "2": 3}


@pytest.mark.slow
def test_neyman_on_voorst(shared, project):
    points = {"path": str(shared / "data/voorst/grid.csv"), "x": "s1", "y": "s2", "crs": 28992}
    sites = project.run(
        area={"points": points, "resolution": 25},
        covariates={"z": {"column": "z"}, "unit": {"column": "stratum", "kind": "categorical"}},
        design={
            "method": "stratified",
            "by": "unit",
            "allocation": "neyman",
            "guide": "z",
            "n": 40,
        },
    ).sites
    assert sites.groupby("stratum").size().tolist() == [14, 3, 9, 4, 10]
