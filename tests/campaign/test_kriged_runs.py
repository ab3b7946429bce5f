import json
import os
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import sampler
from sampler.core.geostatistics.diagnostics import geodetector
from sampler.model import crosscheck
from sampler.model.engines import r_routes
from sampler.model.engines import registry as kriging
from sampler.model.engines.engine import EngineFailed
from tests.helpers import centre, cli, read_band, read_csv, read_json

VARIOGRAM = {"model": "spherical", "nugget": 0.02, "partial_sill": 0.25, "range": 150}
TARGET = {"column": "zinc", "transform": "log", "thresholds": [150], "variogram": VARIOGRAM}
INFILL = {"method": "error_index", "n": 6, "effort": 0.1}


def keys(project, count=50, **changes):
    return {"samples": project.lab(count), "target": TARGET, "design": INFILL} | changes


@pytest.mark.slow
@pytest.mark.parametrize("indicator", [False, True])
@pytest.mark.parametrize("variogram", [VARIOGRAM, "auto"])
def test_infill_lowers_the_index_more_than_random_sites(project, indicator, variogram):
    target = TARGET | {"thresholds": [120, 200], "variogram": variogram}
    result = project.run(
        **keys(
            project,
            target=target,
            design=INFILL | {"indicator": indicator},
            report={"formats": "html"},
        )
    )
    metrics = result.metrics
    assert (
        metrics["mean_error_index"]
        < result._plan.assessment.baseline.metrics["mean_error_index"].min()
        < metrics["mean_error_index_before"]
    )
    index = read_band(result.write() / "rasters" / "error_index.tif")
    assert index.mean() == pytest.approx(metrics["mean_error_index"], rel=1e-5)
    assert (index == 0).sum() >= 6


@pytest.mark.slow
def test_a_large_area_is_searched_in_two_stages_and_scored_whole(project):
    design = {"method": "kriging_variance", "n": 12, "effort": 0.3}
    spec = {"target": {"variogram": VARIOGRAM}, "area": {"resolution": 2}}
    ours = project.run(design=design, **spec).metrics["mean_kriging_variance"]
    assert (
        ours
        < 1.005
        * project.run(design={"method": "spatial_coverage", "n": 12}, **spec).metrics[
            "mean_kriging_variance"
        ]
    )


@pytest.mark.slow
@pytest.mark.parametrize("engine", ["pykrige", "gstat"])
def test_a_selected_engine_gives_the_native_map(project, gstat, engine):
    maps = []
    for own in ("native", engine):
        cli(
            "map",
            project.write(
                **keys(project, target=TARGET | {"engine": own, "trend": "ndvi"}, map="kriging")
            ),
        )
        maps.append(
            [read_band(project.out / "map" / f"{name}.tif") for name in ("prediction", "variance")]
        )
    np.testing.assert_allclose(*maps, rtol=1e-6)


@pytest.mark.slow
def test_the_users_own_r_workspace_does_not_disturb_gstat(project, gstat, monkeypatch):
    monkeypatch.chdir(project.folder)
    subprocess.run(["Rscript", "-e", "matrix <- 1; save.image()"], check=True)
    assert (
        project.run(**keys(project, crosscheck="gstat")).crosscheck["gstat"]["status"] == "passed"
    )


def test_an_engine_says_what_it_cannot_do(project):
    target = TARGET | {"variogram": VARIOGRAM | {"model": "matern"}}
    assert "target.engine: PyKrige has no Matérn model" in project.fault(
        "run", **keys(project, target=target | {"engine": "pykrige"})
    )
    assert (
        project.run(**keys(project, target=target, crosscheck=["pykrige"])).crosscheck["pykrige"][
            "status"
        ]
        == "skipped"
    )


@pytest.mark.slow
@pytest.mark.parametrize("engine", ["pykrige", "gstat"])
def test_the_crosscheck_fails_on_a_wrong_range(project, gstat, monkeypatch, engine):
    real = kriging.REFERENCE_ENGINES[engine]

    class Misled(type(real)):
        def predict(self, problem, places):
            return real.predict(
                replace(problem, variogram=replace(problem.variogram, range=151)), places
            )

    monkeypatch.setitem(kriging.REFERENCE_ENGINES, engine, Misled())
    told = project.fault("run", 3, **keys(project, crosscheck=[engine]))
    verdict = read_json(project.out / "run.json")["crosscheck"][engine]
    assert f"The cross-check with {engine} failed: predictions differ" in told
    assert verdict["status"] == "failed"
    assert verdict["max_variance_diff"] > 1e-4


@pytest.mark.slow
def test_na_from_gstat_fails_the_crosscheck(project, gstat):
    """Real gstat gives NA for two samples at one place, which sampler would have averaged."""
    from sampler.model.soil_model import fit_model
    from sampler.spec.target import Target

    survey = project.survey(**keys(project))
    trial = crosscheck.prepare_trial(
        survey, fit_model(survey, Target(**TARGET)), None, np.random.default_rng(0)
    )
    problem, ours = trial.cases[0]
    trial.cases[0] = crosscheck.Case(problem.plus(problem.places), ours)
    verdict = crosscheck.crosscheck(trial, ["gstat"])["gstat"]
    assert (verdict.status, "gstat returned NA" in verdict.message) == ("failed", True)


@pytest.mark.slow
def test_gstat_confirms_a_fit_with_trend_and_anisotropy(project, gstat):
    variogram = {"model": "exponential", "anisotropy": {"angle": 60, "ratio": 0.7}}
    target = TARGET | {"variogram": variogram, "trend": ["ndvi"], "neighbours": 20}
    verdict = project.run(**keys(project, 150, target=target, crosscheck="gstat")).crosscheck[
        "gstat"
    ]
    assert (verdict["status"], verdict["variogram"]["model"]) == ("passed", "exponential")


def spoil_rpy2(monkeypatch, sabotage="sys.modules['rpy2'] = None"):
    script = (
        f"import os, runpy, sys; {sabotage}; runpy.run_path({r_routes.WORKER[-1]!r}, "
        "run_name='__main__')"
    )
    monkeypatch.setattr(r_routes, "WORKER", [sys.executable, "-c", script])


@pytest.mark.slow
@pytest.mark.parametrize(
    ("sabotage", "route"),
    [
        ("pass", "rpy2"),
        ("sys.modules['rpy2'] = None", "Rscript"),
        (
            "sys.addaudithook(lambda e, a: e == 'import' and 'robjects' in a[0] and os.abort())",
            "Rscript",
        ),
    ],
    ids=["rpy2 works", "no rpy2", "rpy2 crashes"],
)
def test_gstat_is_reached_by_either_route(project, gstat, monkeypatch, sabotage, route):
    spoil_rpy2(monkeypatch, sabotage)
    target = {"column": "zinc", "trend": ["ndvi"], "variogram": {"model": "Exp"}}
    path = project.write(samples=project.lab(), target=target, map="kriging", crosscheck="gstat")
    verdict = sampler.map(path).crosscheck["gstat"]
    assert (verdict["status"], verdict["route"]) == ("passed", route)
    assert verdict["max_prediction_diff"] < 1e-8
    assert verdict["variogram"]["range"] > 0


@pytest.mark.slow
@pytest.mark.parametrize("has_rpy2", [True, False])
def test_an_error_in_r_comes_back_in_its_own_words(gstat, monkeypatch, has_rpy2):
    if not has_rpy2:
        spoil_rpy2(monkeypatch)
    with pytest.raises(EngineFailed, match=r"R said.*oops"):
        r_routes.call_r("stop", {"message": np.array(["oops"])})


def test_r_is_found_where_windows_installs_it(tmp_path, monkeypatch):
    program = tmp_path / "R" / "R-4.6.0" / "bin" / ("Rscript.exe" if os.name == "nt" else "Rscript")
    program.parent.mkdir(parents=True)
    program.touch(0o755)
    monkeypatch.setenv("PATH", "")
    monkeypatch.delenv("R_HOME", raising=False)
    monkeypatch.setenv("ProgramFiles", str(tmp_path))
    assert Path(r_routes.find_rscript()) == program


@pytest.mark.slow
@pytest.mark.parametrize(
    ("variables", "advice"),
    [
        ({"PATH": "", "R_HOME": "nowhere"}, "R was not found; install it"),
        (
            dict.fromkeys(["R_LIBS_SITE", "R_ENVIRON", "R_ENVIRON_USER"], "none"),
            "gstat is not installed in R",
        ),
    ],
    ids=["no R", "no gstat"],
)
def test_without_a_working_r_the_design_is_still_written(
    project, gstat, monkeypatch, variables, advice
):
    for name, value in variables.items():
        monkeypatch.setenv(name, value)
    told = project.fault(
        "run", 0, **keys(project, crosscheck=["gstat"], report={"formats": "html"})
    )
    assert advice in told
    assert read_json(project.out / "run.json")["crosscheck"]["gstat"]["status"] == "skipped"
    assert "was skipped" in (project.out / "report.html").read_text(encoding="utf-8")


@pytest.mark.slow
@pytest.mark.parametrize(
    "how", [["{}"], ["-e", "source(commandArgs(TRUE))", "{}"]], ids=["Rscript", "source"]
)
def test_the_exported_script_runs_from_anywhere_and_can_fail(project, gstat, tmp_path, how):
    hostile = '"); system("x'
    layers = project.covariates() | {hostile: "ndvi.tif"}
    folder = (
        project.run(
            **keys(project, name=hostile, covariates=layers, target=TARGET | {"trend": [hostile]})
        ).write()
        / "r"
    )
    assert not any("system" in path.read_text() for path in folder.iterdir())
    line = ["Rscript", *(part.format(folder / "crosscheck.R") for part in how)]
    good = subprocess.run(line, cwd=tmp_path, capture_output=True, text=True)
    assert (good.returncode, good.stdout.count("differ by at most")) == (0, 2), good.stderr
    (folder / "model.csv").write_text((folder / "model.csv").read_text().replace("150.0", "151.0"))
    bad = subprocess.run(line, cwd=tmp_path, capture_output=True, text=True)
    assert (bad.returncode, "disagree" in bad.stderr) == (1, True)


def test_two_samples_at_one_place_are_averaged(project):
    maps = []
    for rows, zinc in (([3, 20, 20, 11], [100, 150, 250, 90]), ([3, 20, 11], [100, 200, 90])):
        samples = project.points("s.csv", *centre(rows, rows), zinc=zinc)
        told = project.fault("map", 0, samples=samples, target=TARGET, map="kriging")
        assert ("same place are averaged: row 3, row 4" in told) == (len(rows) == 4)
        maps.append(read_band(project.out / "map" / "prediction.tif"))
    np.testing.assert_array_equal(*maps)
    assert maps[0][20, 20] == pytest.approx(200)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("changes", "count", "warning"),
    [
        ({"variogram": VARIOGRAM | {"partial_sill": 0}}, 50, "pure nugget"),
        ({"thresholds": [90_000]}, 50, "The threshold 90000 is far outside the data"),
        ({"variogram": "auto"}, 20, "fitted to only 20 samples"),
    ],
)
def test_weak_models_get_a_warning_in_the_terminal_and_the_report(project, changes, count, warning):
    assert warning in project.fault(
        "run", 0, **keys(project, count, target=TARGET | changes, report={"formats": "html"})
    )
    assert warning in (project.out / "report.html").read_text(encoding="utf-8")


def test_too_few_samples_stop_kriging_but_not_other_designs(project):
    target = {"column": "zinc", "thresholds": [150]}
    assert "4 samples with values give too few pairs" in project.fault(
        **keys(project, 4, target=target)
    )
    assert (
        len(
            project.run(
                **keys(project, 4, target=target, design={"method": "random", "n": 3})
            ).sites
        )
        == 3
    )
    assert project.warned("kriging metrics are left out")


def test_the_kriged_maps_agree_with_one_another(project):
    def made(**options):
        spec = keys(
            project, target=TARGET | {"thresholds": [200, 120]}, map={"method": "kriging"} | options
        )
        record = json.loads(cli("map", project.write(**spec), "--json").stdout)
        return record, {path.stem: read_band(path) for path in (project.out / "map").glob("*.tif")}

    (record, median), (_, mean), (_, indicator) = (
        made(),
        made(estimate="mean"),
        made(indicator=True),
    )
    value, variance = median["prediction"], median["variance"]
    # Only roughly, for the Lagrange term: test_back_transforms.py has the exact mean.
    np.testing.assert_allclose(mean["prediction"], value * np.exp(variance / 2), rtol=0.03)
    assert (mean["prediction"] > value).all()
    np.testing.assert_allclose(
        median["probability_200"],
        stats.norm.sf(np.log(200), np.log(value), variance**0.5),
        atol=1e-5,
    )
    np.testing.assert_array_equal(median["grade"], 1 + (value > 120) + (value > 200))
    assert (indicator["probability_200"] <= indicator["probability_120"]).all()
    assert (
        np.corrcoef(indicator["probability_120"].ravel(), median["probability_120"].ravel())[0, 1]
        > 0.85
    )
    assert (record["n"], record["skill"], record["estimate"]) == (50, "clear", "median")
    assert [row["label"] for row in read_csv(project.out / "map" / "grade.classes.csv")] == [
        "≤ 120",
        "120 to 200",
        "> 200",
    ]


def test_geodetector_is_the_analysis_of_variance():
    rng = np.random.default_rng(0)
    strata = rng.integers(3, size=40)
    values = rng.normal(size=40) + 0.4 * strata
    assert geodetector(values, strata)[1] == pytest.approx(
        stats.f_oneway(*(values[strata == h] for h in range(3))).pvalue
    )
