"""`init` by purpose, `examples`, and what other programs rely on."""

import json
import os
import subprocess
import sys

import numpy as np
import pytest

import sampler
from sampler import bundled
from sampler.purposes import Purpose
from tests.helpers import QUIET, box, cli, command, fields_of, read_csv, read_json

METHODS = {
    "map": ("map_error", "map_error"),
    "mean": ("cube", "balanced"),
    "change": ("stratified", "stratified"),
    "limit": ("cube", "balanced"),
    "zones": ("zones", "grid"),
}


@pytest.mark.slow
@pytest.mark.parametrize("has_rasters", [True, False])
@pytest.mark.parametrize("purpose", Purpose)
def test_each_starter_runs_as_written_and_then_as_its_comments_say(project, purpose, has_rasters):
    project.covariates()
    files = [project.shapes("field.gpkg", [box(0, 0, 30, 40)])]
    files += ["elevation.tif", "ndvi.tif"] if has_rasters else []
    cli("init", project.folder, "--for", purpose, "--from", *(project.folder / f for f in files))
    cli("run", project.path, "--set", QUIET)
    method = read_json(project.out / "run.json")["spec"]["design"]["method"]
    assert method == METHODS[purpose][0 if has_rasters else 1]

    bags = project.out / "bags.csv"
    rows = read_csv(bags if bags.exists() else project.out / "sites.csv")
    values = np.random.default_rng(0).uniform(1, 1.5, len(rows)).round(2)
    lines = ["sample,zinc,carbon,SOC,Density,lead,pH,P,K"]
    for row, value in zip(rows, values, strict=True):
        lines.append(",".join([row.get("bag_id", row["site_id"]), *[str(value)] * 8]))
    project.text("lab.csv", "\n".join(lines))
    text = project.path.read_text(encoding="utf-8").replace("# target", "target", 1)
    project.path.write_text(
        text.replace("# samples: lab.csv", "samples: lab.csv"), encoding="utf-8"
    )
    action = "map" if purpose in ("map", "zones") else "estimate"
    assert f"sampler {action} spec.yaml" in text
    assert cli(action, project.path, "--set", QUIET).stdout


def test_zones_are_drawn_field_by_field(project):
    farm = project.folder / fields_of(project)["boundary"]
    cli("init", project.folder, "--for", "zones", "--from", farm)
    assert sampler.load(project.path).area.fields == "Name"


def test_a_script_is_not_asked_but_is_told(tmp_path):
    assert "For another purpose, add --for" in cli("init", tmp_path).stdout


@pytest.mark.slow
@pytest.mark.skipif(os.name == "nt", reason="it needs a pseudo-terminal")
def test_a_person_is_asked_until_the_answer_is_one(tmp_path):
    ours, theirs = os.openpty()
    os.write(ours, b"9\n3\n")
    done = command("init", tmp_path, stdin=theirs, timeout=60)
    assert "What are the samples for?" in done.stdout
    assert "Choose from 1 to 5" in done.stdout
    assert "revisit" in (tmp_path / "spec.yaml").read_text(encoding="utf-8")
    os.close(ours)
    os.close(theirs)


def test_every_example_is_listed_with_a_sentence_and_a_command_that_it_has():
    listed = json.loads(cli("examples", "--json").stdout)
    assert list(listed) == bundled.examples()
    assert all(20 < len(about) < 130 and about.endswith(".") for about in listed.values())
    assert {name: bundled.first_command(name) for name in ("grid", "compare", "soil-classes")} == {
        "grid": "run",
        "compare": "compare",
        "soil-classes": "map",
    }


@pytest.mark.slow
def test_a_piped_spec_starts_from_the_working_folder_and_leaves_its_messages(project):
    spec = {"covariates": project.covariates(), "design": {"method": "random", "n": 4000}}
    done = subprocess.run(
        [sys.executable, "-m", "sampler", "check", "-"],
        input=json.dumps(spec).encode(),
        cwd=project.folder,
        env=os.environ | {"SAMPLER_MESSAGES": "said.json"},
        capture_output=True,
    )
    (fault,) = read_json(project.folder / "said.json")["faults"]
    assert (done.returncode, fault["key"]) == (3, "design.n")
    assert fault["message"].startswith("only 1,200 places")
