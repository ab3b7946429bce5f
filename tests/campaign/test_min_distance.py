"""`check` foresees what `run` does when `design.min_distance` leaves too little room."""

import re

import numpy as np
import pytest

import sampler
from sampler.campaign import min_distance
from sampler.designs.common.constraints import Constraints
from sampler.errors import UnmetError
from tests.helpers import box, cli, fields_of, read_csv

DISTANCES = (30, 90, 110, 250)  # for 16 sites in 400 m by 300 m


def refusal(command, path, distance):
    """The error of a command at this distance, or None if it succeeds."""
    try:
        command(sampler.load(path, [f"design.min_distance={distance}"]))
    except UnmetError as error:
        return error
    return None


def suggested(text):
    return float(re.search(r"([\d.]+) m would leave enough room", str(text))[1])


def write_case(project, case):
    design = {"method": "random", "n": 16}
    if case == "farm":
        return project.write(design=design | {"n": 9}, area=fields_of(project))
    if case == "samples":
        area = {"exclude": [project.shapes("pond.gpkg", [box(5, 5, 10, 10)])]}
        return project.write(design=design | {"reserves": 1}, samples=project.lab(5), area=area)
    options = {"stratified": {"by": "geology"}, "mmsd": {"effort": 0.1}}.get(case, {})
    return project.write(design=design | {"method": case} | options)


@pytest.mark.parametrize("case", ["stratified", "mmsd", "farm", "samples"])
def test_check_and_run_agree_at_every_distance(project, case):
    path = write_case(project, case)
    errors = [refusal(sampler.check, path, distance) for distance in DISTANCES]
    is_met = [refusal(sampler.run, path, distance) is None for distance in DISTANCES]
    assert [error is None for error in errors] == is_met
    assert is_met[0]
    assert not is_met[-1]
    assert refusal(sampler.run, path, suggested(errors[-1])) is None


def test_a_refusal_names_the_key_and_how_many_fit(project):
    design = {"method": "random", "n": 16, "min_distance": 250}
    told = project.fault(status=3, design=design)
    assert project.fault("run", status=3, design=design).strip() in told
    assert "design.min_distance: the tightest packing found holds 4 sites" in told
    assert 50 < suggested(told) < 100


def test_tight_room_brings_a_warning_and_ample_room_none(project):
    path = write_case(project, "random")
    assert not sampler.check(sampler.load(path, ["design.min_distance=30"])).warnings
    (warning,) = sampler.check(sampler.load(path, ["design.min_distance=95"])).warnings
    assert "leaves little room" in warning
    assert suggested(warning) < 95


def test_a_large_grid_is_refused_only_on_proof_and_is_never_designed(project, monkeypatch):
    path = write_case(project, "random")
    monkeypatch.setattr(min_distance, "_MOST_CELLS_FOR_A_TRIAL", 0)
    monkeypatch.setattr(min_distance, "design_sites", None)
    assert "holds 4 sites 250 m apart, not 16" in str(refusal(sampler.check, path, 250))
    (warning,) = sampler.check(sampler.load(path, ["design.min_distance=105"])).warnings
    assert "probably cannot be met" in warning
    assert refusal(sampler.run, path, suggested(warning)) is None


@pytest.mark.parametrize("shape", [(1, 40), (30, 40)])
def test_the_upper_bound_is_never_below_a_real_packing(project, shape):
    values = np.arange(np.prod(shape), dtype=float).reshape(shape)
    survey = project.survey(covariates={"height": project.raster("height.tif", values)})
    for distance in (10, 25, 50, 130, 390, 600):
        rules = Constraints.of(survey, distance)
        packed = len(rules.packed(2000).cells)
        assert packed <= min_distance.most_sites(rules) <= 2 * packed


def test_the_campaigns_own_results_do_not_crowd_out_its_sites(project):
    design = {"method": "spatial_coverage", "n": 16, "min_distance": 80}
    cli("run", project.write(design=design))
    rows = [f"{row['site_id']},{row['order']}" for row in read_csv(project.out / "sites.csv")]
    lab = project.text("results.csv", "\n".join(["site_id,zinc", *rows]))
    checked = sampler.check(project.write(design=design, samples=lab))
    assert checked.samples == 16
    assert "min_distance" not in " ".join(checked.warnings)
