"""Comparisons against a simulated soil, and resuming them after an edit."""

import json

import numpy as np
import pytest

import sampler
from sampler.comparison.truth import read_truth
from sampler.survey.inputs import read_survey
from tests.helpers import centre, cli, read_csv, surface

DESIGNS = {"even": {"method": "spatial_coverage"}, "random": {"method": "random"}}
COMPARE = {"designs": DESIGNS, "sizes": [10], "replicates": 2, "truth": "simulate"}
VARIOGRAM = {"model": "exponential", "nugget": 0.01, "partial_sill": 0.2, "range": 20}


def fields(path, replicates=12):
    spec = sampler.load(path)
    truth = read_truth(read_survey(spec), spec.compare, spec.target, 1)
    return np.array([truth.at(replicate, np.arange(1200)) for replicate in range(replicates)])


@pytest.mark.parametrize("keys", [{}, {"variogram": VARIOGRAM}])
def test_the_field_has_the_level_of_the_results(project, keys):
    target = {"column": "zinc", "transform": "log", "thresholds": [150]} | keys
    path = project.write(samples=project.lab(), target=target, compare=COMPARE)
    assert np.log(fields(path)).mean() == pytest.approx(5, abs=0.25)
    cli("compare", path, "--workers", 1)
    rows = read_csv(project.out / "compare" / "results.csv")
    assert all(float(row["misclassified"]) > 0.01 for row in rows)
    stated = COMPARE | {"simulation": {"mean": 0}}
    path = project.write(samples=project.lab(), target=target, compare=stated)
    assert np.log(fields(path)).mean() == pytest.approx(0, abs=0.25)


def test_the_field_has_the_trend_that_the_variogram_was_fitted_without(project):
    row, col = np.divmod(np.arange(0, 1200, 17), 40)
    values = 50 + 8 * surface(1)[row, col] + 0.3 * surface(5, smooth=2)[row, col]
    samples = project.points("s.csv", *centre(row, col), v=values)
    target = {"column": "v", "trend": "elevation"}
    mean = fields(project.write(samples=samples, target=target, compare=COMPARE)).mean(axis=0)
    assert np.polyfit(surface(1).ravel(), mean, 1) == pytest.approx([8, 50], abs=0.3)


def test_a_threshold_that_the_field_never_crosses_decides_nothing(project):
    path = project.write(target={"variogram": VARIOGRAM, "thresholds": [500]}, compare=COMPARE)
    done = cli("compare", path, "--workers", 1, "--json")
    assert "Set `compare.simulation.mean`" in done.stderr
    assert json.loads(done.stdout)["metric"] == "rmse"


def test_editing_a_swept_file_starts_its_runs_afresh(project):
    def distances():
        cli("compare", path, "--workers", 1)
        return [float(row["mmsd"]) for row in read_csv(project.out / "compare" / "results.csv")]

    for name in ("a.csv", "b.csv"):
        project.points(name, *centre([14, 15], [10, 30]))
    designs = {"mine": {"method": "given", "path": "a.csv"}}
    path = project.write(
        compare={"designs": designs, "replicates": 1, "sweep": {"path": ["a.csv", "b.csv"]}}
    )
    first, second = distances()
    project.points("b.csv", *centre([0, 0], [0, 1]))
    assert distances()[1] > 2 * second == 2 * first
