"""`check` gives the faults of a spec and those of its files in one pass."""

import numpy as np
import pytest

from tests.helpers import centre, surface


def keys_at_fault(told):
    return [line.split(": ")[1] for line in told.splitlines() if "spec.yaml:" in line]


@pytest.fixture
def files(project):
    good = project.raster("good.tif", surface())
    coded = project.raster("coded.tif", np.where(surface() > 1, -9999, surface()))
    lab = project.points("lab.csv", *centre([1, 2, 3], [1, 2, 3]), zinc=[1, "high", 3])
    return {"covariates": {"good": good, "coded": coded}, "samples": lab}


def test_a_fault_in_the_spec_hides_none_in_its_files(project, files):
    told = project.fault(**files, target={"column": "zinc"}, design={"method": "random", "n": -1})
    assert keys_at_fault(told) == ["covariates.coded", "target.column", "design.n"]


def test_a_faulty_entry_hides_none_of_its_neighbours(project, files):
    files["covariates"] |= {"gone": "gone.tif", "odd": {"path": "good.tif", "kind": "classes"}}
    files["samples"] = ["absent.csv", files["samples"]]
    told = project.fault(**files, target={"column": "zinc", "transform": "logg"}, reprot={})
    assert keys_at_fault(told) == [
        "covariates.coded",
        "covariates.gone.path",
        "covariates.odd.kind",
        "samples.0.path",
        "samples.1",
        "target.transform",
        "reprot",
    ]


def test_what_follows_from_a_fault_is_not_reported_as_another(project):
    layers = {"z": "gone.tif", "slope": {"derive": "slope", "from": "z"}}
    lab = project.points("lab.csv", *centre([1, 2], [1, 2]), zinc=[1, "<2"])
    target = {"column": "zinc", "below_limt": "half"}
    told = project.fault(covariates=layers, samples=lab, target=target)
    assert keys_at_fault(told) == ["covariates.z.path", "target.below_limt"]


def test_a_fault_in_one_file_hides_none_in_the_files_of_later_blocks(project, files):
    project.text("spec.log.csv", "site_id,status\n")
    told = project.fault(
        covariates=files["covariates"],
        design={"method": "given", "path": project.text("given.csv", "a,b\n1,2\n")},
        access={"cost": project.text("cost.tif", "")},
    )
    assert keys_at_fault(told) == ["covariates.coded", "access.cost.0", "design", "field_log"]


def test_a_design_that_cannot_be_met_is_reported_beside_an_unrelated_fault(project):
    told = project.fault(design={"method": "random", "n": 2000}, route={"sites_per_day": 0})
    assert keys_at_fault(told) == ["design.n", "route.sites_per_day"]


def test_each_kind_of_fault_in_one_table_is_named(project):
    lab = project.points(
        "lab.csv", ["", *centre(1, [2, 3])[0]], [5_699_905] * 3, v=["<1", ">9", "lost"]
    )
    told = project.fault(samples=lab, target={"column": "v"}, map={"method": "auto"})
    for words in ("no coordinate", "above_limit", "not a number"):
        assert words in told
