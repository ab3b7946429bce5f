"""`status` says when the spec no longer describes the stored run."""

import json
import shutil

import pytest
import yaml

import sampler
from tests.helpers import ROOT, cli, read_csv, surface, xy_of

DESIGN = {"method": "random", "n": 8}
UNCHANGED = {"keys": [], "files": [], "overrides": []}


def changes(path):
    return sampler.status(path).spec_changes


def test_changed_keys_and_files_are_named_everywhere(project):
    covariates = project.covariates()
    project.run(covariates=covariates, design=DESIGN).write()
    assert changes(project.path) == UNCHANGED
    project.raster("ndvi.tif", surface(9))
    path = project.write(covariates=covariates, design=DESIGN | {"n": 9}, seed=2)
    expected = UNCHANGED | {"keys": ["seed", "design.n"], "files": ["ndvi.tif"]}
    assert changes(path) == expected
    assert json.loads(cli("status", path, "--json").stdout)["spec_changes"] == expected
    (warning,) = sampler.status(path).warnings
    assert "design.n was 8 and is now 9; the file ndvi.tif has changed" in warning
    assert "goes on with its stored sites" in warning
    assert warning in cli("status", path).stderr


@pytest.mark.parametrize("has_coordinates", [False, True])
def test_ordinary_progress_is_no_change(project, has_coordinates):
    earlier = project.lab(5)
    project.run(design=DESIGN, samples=earlier).write()
    sites = read_csv(project.out / "sites.csv")
    names = [site["site_id"] for site in sites]
    if has_coordinates:
        results = project.points("new.csv", *xy_of(sites).T, id=names, zinc=range(1, 9))
    else:
        results = project.text("new.csv", "id,zinc\n" + "".join(f"{name},7\n" for name in names))
    path = project.write(
        design=DESIGN,
        samples=[results, earlier],
        target={"column": "zinc"},
        map={"method": "kriging"},
        estimate={},
        protocol={"record": ["colour"]},
        report={"formats": ["html"], "units": "us"},
    )
    assert changes(path) == UNCHANGED
    assert not sampler.status(path).warnings


def test_earlier_samples_that_come_or_go_are_a_change(project):
    project.run(design=DESIGN).write()
    assert changes(project.write(design=DESIGN, samples=project.lab(5)))["keys"] == ["samples"]
    sampler.run(project.path).write()
    project.lab(6)
    assert changes(project.path) == UNCHANGED | {"files": ["lab.csv"]}
    assert "samples no longer names lab.csv" in cli("status", project.write(design=DESIGN)).stderr


def test_a_run_made_with_set_is_explained_as_such(project):
    path = project.write(design=DESIGN)
    cli("run", path, "--set", "design.n=5")
    expected = UNCHANGED | {"overrides": ["design.n=5"]}
    assert changes(path) == changes(sampler.load(path)) == expected
    (warning,) = sampler.status(path).warnings
    assert "was made with `--set design.n=5`" in warning
    assert changes(project.write(design=DESIGN | {"n": 5})) == UNCHANGED


def test_an_automatic_size_changes_only_with_its_question(project):
    spec = yaml.safe_load((ROOT / "specs" / "carbon.yaml").read_text(encoding="utf-8"))
    assert spec["design"]["n"] == "auto"
    shutil.copytree(ROOT / "specs" / "data", project.folder / "data")
    spec["report"] = {"formats": []}
    project.run(**spec).write()
    assert changes(project.path) == UNCHANGED
    spec["size"]["confidence"] = 0.8
    assert changes(project.write(**spec))["keys"] == ["size.confidence"]


@pytest.mark.parametrize("name", ["1", "2/points", "2/farm"])
def test_the_defaults_of_later_releases_are_no_change(name):
    folder = ROOT / "tests" / "formats" / name
    assert sampler.status(folder / "spec.yaml", out=folder / "run").spec_changes == UNCHANGED


def test_a_key_of_a_later_release_counts_once_it_is_set():
    folder = ROOT / "tests" / "formats" / "1"
    spec = sampler.load(folder / "spec.yaml", ["design.min_per_stratum=2"])
    assert sampler.status(spec, out=folder / "run").spec_changes["keys"] == [
        "design.min_per_stratum"
    ]
