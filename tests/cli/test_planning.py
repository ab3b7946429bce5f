import json
import os
import subprocess
import sys

import numpy as np
import pytest
import shapely

import sampler
from sampler.bundled import examples
from sampler.spec.designs import METHODS
from tests.helpers import QUIET, ROOT, box, centre, cli, command, read_csv, read_json

# tests/test_docs.py runs these examples in full, with their reports, as it follows the guides.
RUN_BY_A_GUIDE = {
    "compare": "compare.md",
    "farm": "farm.md",
    "investigation": "investigation.md",
    "map-error": "maps.md",
}


@pytest.mark.parametrize(("name", "page"), RUN_BY_A_GUIDE.items())
def test_the_examples_that_are_left_to_a_guide_are_in_it(name, page):
    text = (ROOT / "docs" / page).read_text(encoding="utf-8")
    assert f"--example {name}\n" in text


@pytest.mark.slow
@pytest.mark.parametrize("name", [name for name in examples() if name not in RUN_BY_A_GUIDE])
def test_every_example_runs_from_a_folder_of_its_own(tmp_path, name):
    cli("init", tmp_path / "new", "--example", name)
    path = tmp_path / "new" / "spec.yaml"
    spec, out = sampler.load(path), path.with_suffix(".out")
    cli("check", path)
    blocks = {"run": spec.design, "map": spec.map and spec.samples, "compare": spec.compare}
    assert any(blocks.values())
    for action in (action for action, block in blocks.items() if block):
        cli(action, path)
        assert (out / ("" if action == "run" else action) / "report.pdf").stat().st_size > 20_000


def test_every_method_has_an_example():
    designs = (sampler.load(ROOT / "specs" / f"{name}.yaml").design for name in examples())
    assert {design.method for design in designs if design} == set(METHODS)


def test_init_from_the_users_files_gives_a_spec_that_runs(project):
    project.covariates(), project.lab(8)
    project.shapes("my field.geojson", [box(0, 0, 20, 30)], to=4326)
    project.shapes("tracks.gpkg", [shapely.LineString(np.transpose(centre([0, 9], [0, 9])))])
    files = sorted(project.folder.iterdir())
    cli("init", project.folder / "plan", "--from", *files)
    path = project.folder / "plan" / "spec.yaml"
    record = json.loads(cli("run", path, "--json", "--set", QUIET).stdout)
    assert (record["area"]["cells"], record["sites"]) == (600, 40)
    assert record["spec"]["covariates"]["geology"]["kind"] == "categorical"
    assert [table["path"] for table in record["spec"]["samples"]] == ["../lab.csv"]
    assert "already exists" in cli("init", project.folder / "plan", status=2).stderr


def test_init_takes_no_sensor_log_for_samples_and_points_to_the_fields(project):
    rows, cols = np.indices((30, 40)).reshape(2, -1)
    project.points("harvest.csv", *centre(rows, cols), Yld=rows + cols)
    project.shapes("farm.gpkg", [box(0, 0, 9, 9), box(12, 0, 9, 9)], Field_Name=["a", "b"])
    cli("init", project.folder / "plan", "--from", *sorted(project.folder.iterdir()))
    path = project.folder / "plan" / "spec.yaml"
    assert not sampler.load(path).samples
    assert "harvest.csv has 1,200 points" in path.read_text(encoding="utf-8")
    assert "# fields: Field_Name" in path.read_text(encoding="utf-8")


def test_json_is_alone_on_standard_output_and_set_applies(project):
    path = project.write(
        samples={"path": project.lab(3)["path"]}, design={"method": "random", "n": 5}
    )
    done = cli("run", path, "--json", "--set", "design.n=7", "--out", project.folder / "elsewhere")
    assert (
        json.loads(done.stdout)["metrics"]
        == read_json(project.folder / "elsewhere" / "run.json")["metrics"]
    )
    assert done.stderr.count("warning: lab.csv states no coordinate system") == 1
    assert len(read_csv(project.folder / "elsewhere" / "sites.csv")) == 7


def test_check_reports_faults_in_several_files_and_writes_nothing(project):
    layers = project.covariates() | {"bad": project.text("bad.tif", "")}
    told = project.fault(covariates=layers, samples=project.text("s.csv", "x,y\n1,b\n"))
    assert len([line for line in told.splitlines() if "spec.yaml:" in line]) == 2
    assert not project.out.exists()


def test_a_missing_spec_or_block(project):
    assert "no such spec" in cli("run", project.folder / "none.yaml", status=2).stderr
    assert "design: is missing; add a block" in project.fault("run")


@pytest.mark.parametrize("action", ["--help", "schema"])
def test_light_commands_import_nothing_heavy(action):
    done = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "sampler", action],
        capture_output=True,
        text=True,
        check=True,
    )
    imported = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "typer" in imported
    assert not imported & {"numpy", "sampler.spec.model", "rasterio", "matplotlib"}


THREADS = """
import sys, sampler
for name in sys.argv[1:]:
    changes = ["report.formats=[]", "area.resolution=24", "crosscheck=[]"]
    if "effort" in dict(sampler.load(name).design):
        changes.append("design.effort=0.05")
    print(name, sampler.run(sampler.load(name, changes)).sites.to_csv())
"""


@pytest.mark.slow
def test_sites_do_not_depend_on_the_number_of_threads():
    specs = [
        p
        for p in sorted((ROOT / "specs").glob("*.yaml"))
        if sampler.load(p).design and p.stem != "given"
    ]
    outputs = []
    for threads in "12":
        env = os.environ | dict.fromkeys(
            ["NUMBA_NUM_THREADS", "OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"], threads
        )
        outputs.append(
            subprocess.run(
                [sys.executable, "-c", THREADS, *specs],
                env=env,
                capture_output=True,
                text=True,
                check=True,
            ).stdout
        )
    assert outputs[0] == outputs[1]
    assert outputs[0].count("site_id") == len(specs)


def test_a_legacy_console_does_not_stop_a_run(project):
    done = command("check", project.write(), env={"PYTHONIOENCODING": "ascii"})
    assert (done.returncode, "has no faults" in done.stdout) == (0, True)
