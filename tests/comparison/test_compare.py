import json
import os
import signal
import subprocess
import sys
import time
from contextlib import ExitStack
from dataclasses import asdict, replace

import numpy as np
import psutil
import pytest
import yaml
from scipy import stats

from sampler import load
from sampler.campaign.comparison import make_comparison
from sampler.comparison.random_fields import unit_field
from sampler.comparison.runner import Runner, failure
from sampler.comparison.truth import SimulatedTruth
from sampler.core.geostatistics.variogram import Variogram
from sampler.model.soil_model import fit_model
from sampler.reports.compare_report import compare_report
from sampler.spec.compare import Simulation
from sampler.spec.target import Target
from tests.client_text import keys_in
from tests.helpers import cli, read_band, read_csv, surface

VARIOGRAM = {"model": "exponential", "nugget": 0.05, "partial_sill": 1, "range": 80}
DESIGNS = {"cover": {"method": "spatial_coverage", "effort": 0.1}, "chance": {"method": "random"}}


def write(project, report=(), **compare):
    compare = {
        "designs": DESIGNS,
        "sizes": [8, 24],
        "replicates": 4,
        "truth": project.raster("truth.tif", surface(7, smooth=5)),
    } | compare
    return project.write(
        target={"variogram": VARIOGRAM}, compare=compare, report={"formats": list(report)}
    )


def compared(project, *flags, **compare):
    record = json.loads(
        cli("compare", write(project, **compare), "--json", "--workers", 1, *flags).stdout
    )
    return record, read_csv(project.out / "compare" / "results.csv")


def test_a_row_can_be_reproduced_by_run_and_map(project):
    row = compared(project, replicates=1)[1][1]
    keys = {
        "target": {"variogram": VARIOGRAM},
        "seed": int(row["seed"]),
        "design": DESIGNS[row["design"]] | {"n": int(row["n"])},
    }
    result = project.run(**keys)
    for name in ("mssd", "mean_uncertainty", "mean_kriging_variance"):
        assert float(row[name]) == pytest.approx(result.metrics[name])
    truth = surface(7, smooth=5)
    at = tuple(
        ((np.array([5_700_000 - result.sites.y, result.sites.x - 500_000])) // 10).astype(int)
    )
    samples = project.points("s.csv", result.sites.x, result.sites.y, v=truth[at])
    cli(
        "map",
        project.write(
            samples=samples, target={"column": "v", "variogram": VARIOGRAM}, map="kriging"
        ),
    )
    error = read_band(project.out / "map" / "prediction.tif") - truth
    error[at] = np.ma.masked  # a sampled place is no validation point
    assert float(row["rmse"]) == pytest.approx(np.sqrt(np.mean(error**2)), rel=1e-4)


@pytest.mark.slow
def test_ranking_goal_price_and_a_block_that_runs(project):
    designs = DESIGNS | {"twin": DESIGNS["cover"]}
    record, rows = compared(
        project,
        designs=designs,
        replicates=10,
        goal={"metric": "mssd", "value": 1000},
        rank_by="mssd",
        cost_per_site=50,
        report=["html"],
    )
    assert [own["verdict"] for own in record["ranking"]] == [
        "best",
        "within the noise of the best",
        "clearly worse",
    ]
    by_replicate = {
        name: np.mean(
            [
                [float(r["mssd"]) for r in rows if (r["design"], r["n"]) == (name, n)]
                for n in ("8", "24")
            ],
            axis=0,
        )
        for name in designs
    }
    interval = stats.ttest_rel(
        by_replicate["chance"], by_replicate[record["ranking"][0]["design"]]
    ).confidence_interval(0.975)
    last = record["ranking"][2]
    assert (last["gap"] - last["margin"], last["gap"] + last["margin"]) == pytest.approx(interval)
    assert [(own["n"], own["price"]) for own in record["goal"]] == [(24, 1200)] * 2
    block = (
        (project.out / "compare" / "report.html")
        .read_text(encoding="utf-8")
        .split("<pre>")[1]
        .split("</pre>")[0]
    )
    assert project.run(**yaml.safe_load(block)).metrics["mssd"] <= 1000


def test_prices_are_in_the_reports_currency_and_a_missing_one_is_pointed_out(project):
    path = write(
        project,
        designs={"chance": DESIGNS["chance"]},
        sizes=[24],
        replicates=1,
        truth=None,
        goal={"metric": "mmsd", "value": 1000},
        cost_per_site=50,
    )
    bare = cli("compare", path, "--workers", 1)
    assert "at a price of 1,200." in bare.stdout
    assert "report.currency" in bare.stderr

    in_euros = cli("compare", path, "--workers", 1, "--set", "report.currency=EUR")
    assert "at a price of 1,200 EUR." in in_euros.stdout
    assert "report.currency" not in in_euros.stderr

    findings = make_comparison(load(path, ["report.currency=£"]), 1, None, None)
    sections = {section.title: section for section in compare_report(findings).sections}
    [table] = sections["How many sites?"].blocks
    assert table.rows[0][-1] == "£1,200"
    assert "Each site costs £50." in table.caption


def test_a_report_gives_swept_keys_in_words_and_the_winning_block_as_provenance(project):
    designs = {"chance": DESIGNS["chance"]}
    path = write(project, designs=designs, sizes=[8], replicates=1, sweep={"min_distance": [0, 20]})
    findings = make_comparison(load(path), 1, None, None)
    report = asdict(compare_report(findings))
    assert keys_in(report) == []
    assert "chance (minimum distance 20 m)" in str(report)
    assert "min_distance: " in report["sections"][-1]["blocks"][-1]["text"]


def test_a_run_whose_worker_died_is_a_failed_row(project, monkeypatch):
    monkeypatch.setattr(Runner, "__call__", lambda self, job: failure("the worker process died"))
    findings = make_comparison(load(write(project, replicates=1)), 1, None, None)
    assert {row["error"] for row in findings.rows} == {"the worker process died"}
    assert {notice.code for notice in findings.notices} == {"comparison-runs-failed"}


@pytest.mark.slow
def test_sweeps_multiply_and_failures_are_rows(project):
    record, rows = compared(
        project,
        truth=None,
        replicates=2,
        sweep={"cover.min_distance": [0, 150], "reserves": [0, 1]},
        report=["html"],
    )
    assert (record["runs"], record["failed"], record["metric"]) == (24, 4, "mean_kriging_variance")
    assert list(rows[0])[:5] == ["design", "n", "replicate", "cover.min_distance", "reserves"]
    assert "rmse" not in rows[0]
    assert {
        (row["n"], row["cover.min_distance"]) for row in rows if "tightest packing" in row["error"]
    } == {("24", "150")}


def test_designs_without_a_size_are_compared_by_their_thresholds(project):
    designs = {"paper": {"method": "split_merge", "refine": False}}
    _, rows = compared(
        project,
        designs=designs,
        sizes=[],
        replicates=1,
        truth=None,
        sweep={"min_reliability": [0.7, 0.88]},
        report=["html", "pdf"],
    )
    assert int(rows[0]["n"]) < int(rows[1]["n"])


def test_faults_in_a_design_are_found_before_any_run(project):
    told = cli(
        "check",
        write(project, designs={"a": {"method": "hierarchical", "within": "ndvi"}}),
        status=2,
    ).stderr
    assert 'compare.designs.a.within: "ndvi" is continuous' in told


def test_designs_share_each_replicates_simulated_truth(project):
    places = {"method": "given"} | project.lab(8)
    _, rows = compared(
        project,
        designs={"a": places, "b": places},
        sizes=[],
        replicates=2,
        truth="simulate",
        validation_points=300,
    )
    first, second, first_again, second_again = (row["rmse"] for row in rows)
    assert first == first_again != second == second_again


@pytest.mark.parametrize("model", ["spherical", "exponential", "gaussian", "matern"])
def test_simulated_fields_have_the_variogram_and_trend_asked_for(project, model):
    survey, variogram = (
        project.survey(),
        Variogram(model, 0.2, 1, 60 if model == "spherical" else 25, 1.5, 90, 0.5),
    )
    model = fit_model(survey, Target(variogram={"model": model, "partial_sill": 1, "range": 1}))
    model = replace(model, problem=replace(model.problem, variogram=variogram))
    truth = SimulatedTruth(survey, model, Simulation(mean=7, trend={"ndvi": 3}), 1)
    fields = np.array(
        [truth.at(own, np.arange(1200)).reshape(30, 40) - 7 - 3 * surface(2) for own in range(5)]
    )
    east, north = (
        [np.mean((np.roll(own, lag, 2) - own)[..., lag:] ** 2) / 2 for lag in (1, 2, 4)]
        for own in (fields, fields.transpose(0, 2, 1))
    )
    np.testing.assert_allclose(
        [east, north], variogram.semivariance(np.outer([10, 20], [1, 2, 4])), rtol=0.13
    )
    assert abs(fields.mean()) < 0.3


@pytest.mark.parametrize(
    "variogram", [Variogram("spherical", 0, 1, 100), Variogram("matern", 0, 1, 100, 0.2)]
)
def test_simulated_fields_are_rough_enough_at_short_range(variogram):
    xy = np.random.default_rng(0).uniform(0, 5000, (1500, 2))
    fields = [unit_field(variogram, seed) for seed in range(8)]
    found = np.mean([np.square(field(xy) - field(xy + np.array([3, 4]))) / 2 for field in fields])
    assert found == pytest.approx(variogram.semivariance(np.array([5.0]))[0], rel=0.1)


@pytest.mark.slow
def test_substituting_lost_sites_beats_dropping_them(project):
    compared(project, designs={"cover": DESIGNS["cover"]}, losses={"up_to": 4}, report=["html"])
    rows = read_csv(project.out / "compare" / "losses.csv")
    assert len(rows) == 4 * 5 * 2

    def mean(name, lost, remedy):
        return np.mean(
            [float(row[name]) for row in rows if (row["lost"], row["remedy"]) == (lost, remedy)]
        )

    assert (mean("n", "4", "drop"), mean("n", "4", "substitute")) == (20, 24)
    assert mean("mssd", "0", "drop") < mean("mssd", "4", "substitute") < mean("mssd", "4", "drop")


def test_an_interrupted_comparison_resumes_where_it_stopped(project, monkeypatch):
    expected = compared(project, "--out", project.out)[1]
    (project.out / "compare").rename(project.out / "first")
    real, calls = Runner.__call__, []

    def interrupted(self, job):
        calls.append(job)
        if len(calls) == 7:
            raise KeyboardInterrupt
        return real(self, job)

    monkeypatch.setattr(Runner, "__call__", interrupted)
    cli("compare", project.path, "--workers", 1, status=130)
    with (project.out / "compare" / ".finished-runs.jsonl").open("a") as file:
        file.write('\n["cut sh')
    assert compared(project)[1] == expected
    assert len(calls) == 17
    project.raster("other.tif", surface(8))
    compared(project, truth="other.tif")
    assert len(calls) == 33


def start(*line):
    return subprocess.Popen(
        [sys.executable, "-m", *map(str, line)],
        stdout=subprocess.DEVNULL,
        stderr=subprocess.PIPE,
        text=True,
    )


def wait_for(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def begun(folder):
    saved = folder / "compare" / ".finished-runs.jsonl"
    wait_for(lambda: saved.exists() and saved.read_text().count("\n") >= 6)
    assert not (folder / "compare" / "results.csv").exists()


@pytest.fixture
def long_one(project):
    compared(project, replicates=40)
    return (project.out / "compare" / "results.csv").read_bytes()


@pytest.mark.slow
def test_local_workers_give_the_same_results_even_if_one_is_killed(project, long_one):
    out = project.folder / "parallel"
    with start("sampler", "compare", project.path, "--workers", 2, "--out", out) as main:
        begun(out)
        next(
            own
            for own in psutil.Process(main.pid).children()
            if "popen_loky" in " ".join(own.cmdline())
        ).kill()
        assert (main.communicate()[1].count("Traceback"), main.returncode) == (0, 0)
    assert (out / "compare" / "results.csv").read_bytes() == long_one


@pytest.mark.slow
@pytest.mark.skipif(os.name != "posix", reason="sends a signal to a process group")
def test_ctrl_c_stops_the_workers_with_a_plain_message(project):
    line = [
        sys.executable,
        "-m",
        "sampler",
        "compare",
        write(project, replicates=500),
        "--workers",
        "2",
    ]
    default = {"preexec_fn": lambda: signal.signal(signal.SIGINT, signal.default_int_handler)}
    with subprocess.Popen(
        line, stderr=subprocess.PIPE, text=True, start_new_session=True, **default
    ) as main:
        begun(project.out)
        os.killpg(main.pid, signal.SIGINT)
        told = main.communicate(timeout=60)[1]
    assert (main.returncode, "Interrupted" in told, "Traceback" in told) == (130, True, False), told


@pytest.mark.slow
def test_a_dask_cluster_gives_the_same_results_even_if_a_worker_is_killed(
    project, long_one, tmp_path
):
    from distributed import Client

    note, local = (
        tmp_path / "scheduler.json",
        ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"],
    )
    with ExitStack() as running:

        def launch(*line):
            process = running.enter_context(
                subprocess.Popen(
                    [sys.executable, "-m", "dask", *map(str, line)],
                    cwd=tmp_path,
                    stderr=subprocess.DEVNULL,
                )
            )
            running.callback(process.kill)
            return process

        launch("scheduler", *local, "--port", 0, "--scheduler-file", note)
        wait_for(lambda: note.exists() and note.read_text().endswith("}"))
        address = json.loads(note.read_text())["address"]
        workers = [
            launch("worker", address, *local, "--nthreads", 1, "--no-nanny") for _ in range(2)
        ]
        with Client(address, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=120)
        cli("compare", project.path, "--scheduler", address, "--out", tmp_path / "whole")
        with start(
            "sampler",
            "compare",
            project.path,
            "--scheduler",
            address,
            "--out",
            tmp_path / "wounded",
        ) as main:
            begun(tmp_path / "wounded")
            workers[0].kill()
            told = main.communicate(timeout=200)[1]
        assert main.returncode == 0, told
    for name in ("whole", "wounded"):
        assert (tmp_path / name / "compare" / "results.csv").read_bytes() == long_one
