"""The small inputs of `../shared/cases`, each with its right result; and the real areas."""

import json

import pytest

import sampler
from sampler.survey.inputs import read_survey
from tests.helpers import QUIET, cli, hearing, read_band

pytestmark = pytest.mark.slow


@pytest.fixture
def case(shared, tmp_path):
    def case(name, action, *changes, status=0):
        options = [word for change in (QUIET, *changes) for word in ("--set", change)]
        spec = shared / "cases" / name / "spec.yaml"
        return cli(action, spec, "--out", tmp_path, "--json", *options, status=status)

    return case


@pytest.mark.parametrize(
    ("name", "change", "cells"),
    [
        ("alpha-band", "seed=1", 1124),
        ("class-named-nd", "seed=1", 1600),
        ("drone-minus-10000", "covariates.dsm.nodata=-10000", 1245),
        ("earth-engine-zeros", "covariates.dem.nodata=0", 1245),
        ("ec-log-zero-fix", "seed=1", 299),
        ("global-360-boundary", "seed=1", 3644),
        ("netcdf-two-variables", "seed=1", 2500),
        ("raster-attribute-table", "seed=1", 2500),
        ("yield-points", "seed=1", pytest.approx(2500, rel=0.01)),
        ("walked-track", "seed=1", pytest.approx(40_000, rel=0.005)),
    ],
)
def test_the_area(case, name, change, cells):
    assert json.loads(case(name, "run", change).stdout)["area"]["cells"] == cells


@pytest.mark.parametrize(
    ("name", "action", "status", "words"),
    [
        ("above-limit", "map", 2, "above_limit: limit"),
        ("aspect-flat", "run", 0, "likely means flat"),
        ("datum-without-name", "run", 0, "`crs`"),
        ("depth-intervals", "map", 0, 'column "depth"'),
        ("drone-minus-10000", "run", 2, "nodata: -10000"),
        ("earth-engine-zeros", "run", 2, "nodata: 0"),
        ("ec-log-zero-fix", "run", 0, "row 9"),
        ("negative-non-detects", "map", 0, "repeated negative"),
        ("negative-predictions", "map", 0, "transform: log"),
        ("several-fields", "run", 0, '"D" (0.80 ha)'),
        ("units-row", "map", 0, "units (mg/kg)"),
        ("utm-two-zones", "map", 0, 'zone 16, as column "Zone"'),
    ],
)
def test_what_is_said(case, name, action, status, words):
    assert words in case(name, action, status=status).stderr


def test_nd_maps_like_a_stated_limit(case):
    found, expected = (
        json.loads(case("nd-below-limit", "map", f"samples={name}").stdout)
        for name in ("lab.csv", "lab_lt.csv")
    )
    assert (found["n"], found["extent"]) == (expected["n"], expected["extent"])
    # Only the validation differs, because it makes use of a limit where one is stated.
    assert found["rmse"] == pytest.approx(expected["rmse"], rel=0.01)


def test_curvature_from_a_coarse_model_stays_within_that_of_the_fine_one(case, tmp_path):
    largest = {}
    for name in ("dem.tif", "dem_fine.tif"):
        case("curvature-coarse-dem", "run", f"covariates.dem={name}")
        largest[name] = abs(read_band(tmp_path / "rasters" / "prof.tif")).max()
    assert 0.8 < largest["dem.tif"] / largest["dem_fine.tif"] < 1.05


def test_the_real_areas_draw_no_false_alarm(shared):
    alarms = ("nodata", "datum", "lost", "pooled", "unit", "no site", "negative", "class code")
    for path in sorted((shared / "specs").glob("*.yaml")):
        with hearing() as warnings:
            read_survey(sampler.load(path), validation=True)
        assert [text for text in warnings if any(word in text for word in alarms)] == []
