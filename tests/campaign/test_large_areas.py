"""The shortcuts for large areas, against the plain ways, with "large" made small."""

from unittest.mock import Mock

import numpy as np
import pytest
from scipy.spatial.distance import cdist

from sampler.core.arrays import counts_of, distinct, groups
from sampler.core.compute import spilling
from sampler.core.covariates import ranks
from sampler.core.covariates.cover import feature_gaps, map_cover
from sampler.core.covariates.similarity import Similarity
from sampler.core.covariates.variables import Variable
from sampler.model import lattice
from tests.helpers import centre, read_band, read_json, surface

RNG = np.random.default_rng(0)
SHAPE = (290, 310)


@pytest.mark.parametrize(
    "values",
    [
        RNG.normal(size=30_000),
        RNG.integers(0, 5, 30_000),
        np.append(RNG.random(30_000), [-3e38, 3e38]),
        np.full(30_000, 7),
    ],
    ids=["normal", "ties", "outliers", "constant"],
)
def test_values_at_ranks_are_those_of_a_full_sort(monkeypatch, values):
    monkeypatch.setattr(ranks, "_SORTED_UP_TO", 0)
    values = values.astype(np.float32)
    wanted = np.array([[0, 1, 7_000], [7_001, 15_000, len(values) - 1]])
    assert (ranks.at_ranks(values, wanted) == np.sort(values)[wanted]).all()


@pytest.mark.slow
def test_the_compiled_map_cover_is_that_of_brute_force():
    sites = RNG.uniform(0, 500, (40, 2))
    xy = np.indices((101, 103)).reshape(2, -1).T * 5.0
    distances = cdist(xy, sites)
    least = distances.min(axis=1)
    expected = [least.sum(), np.square(least).sum(), *np.bincount(distances.argmin(axis=1))]
    assert map_cover(sites, xy.copy(), compiled=True) == pytest.approx(expected)


@pytest.mark.parametrize("kind", ["range", "gaussian"])
def test_small_problems_get_the_same_scores_without_numba(kind):
    values = np.array(
        [RNG.normal(size=3000), RNG.integers(0, 4, 3000), RNG.uniform(0, 360, 3000)], "f4"
    )
    kinds = ["continuous", "categorical", "circular"]
    variables = [Variable.of("", row, kinds[row], values[row], "abcd") for row in range(3)]
    compiled, plain = (Similarity(variables, kind, compiled) for compiled in (True, False))
    sites = compiled.project(values[:, :9])
    assert np.array_equal(compiled.best(sites, values), plain.best(sites, values))
    assert compiled.highest_among(sites) == plain.highest_among(sites)
    gaps = [feature_gaps(variables, values[:, :9], values, compiled) for compiled in (True, False)]
    assert gaps[0] == pytest.approx(gaps[1], abs=1e-5)


def test_labels_are_grouped_and_counted_across_blocks():
    labels = RNG.integers(-1, 3, 1_100_000)
    for label, positions in enumerate(groups(labels, 4)):
        assert np.array_equal(positions, np.flatnonzero(labels == label))
    assert np.array_equal(counts_of(labels + 1, 5), np.bincount(labels + 1, minlength=5))
    assert distinct((7 * labels + 7).astype(np.uint8)).tolist() == [0, 7, 14, 21]


def large_keys(project, variogram, **target):
    heights = 100 + 5 * surface(1, SHAPE, smooth=20)
    heights[:40, :90] = np.nan
    row, col = np.random.default_rng(1).uniform((45, 0), SHAPE, (25, 2)).T
    zinc = 100 + 30 * surface(2, SHAPE, smooth=60)[row.astype(int), col.astype(int)]
    return {
        "covariates": {"elevation": project.raster("elevation.tif", heights)},
        "samples": project.points("lab.csv", *centre(row - 0.5, col - 0.5), zinc=zinc),
        "target": {"column": "zinc", "thresholds": [110], "variogram": variogram} | target,
        "design": {"method": "random", "n": 10},
    }


@pytest.fixture
def count_as_large(monkeypatch):
    def patch():
        monkeypatch.setattr("sampler.model.precision.LARGE_AREA", 1000)
        monkeypatch.setattr("sampler.comparison.scoring.LARGE_AREA", 1000)
        monkeypatch.setattr("sampler.model.precision._CELLS_CHECKED", 5000)
        monkeypatch.setattr(lattice, "_NODES", 6000)

    return patch


SILLS = {"nugget": 50, "partial_sill": 900}


@pytest.mark.parametrize(
    "variogram",
    [
        {"model": "spherical", "range": 1500},
        {"model": "spherical", "range": 15},
        {"model": "exponential", "range": 900, "anisotropy": {"angle": 30, "ratio": 0.3}},
    ],
    ids=["long", "shorter than the lattice", "anisotropic"],
)
def test_interpolated_kriging_maps_keep_within_their_stated_error(
    project, count_as_large, variogram, tmp_path
):
    keys = large_keys(project, variogram | SILLS)
    exact = project.run(**keys)
    count_as_large()
    quick = project.run(**keys)
    stated = quick.to_dict()["approximations"]
    assert "approximations" not in exact.to_dict()
    assert {"mean_kriging_variance", "mean_error_index_before"} < stated.keys()
    for name, value in exact.metrics.items():
        allowed = 1.5 * stated[name]["relative_error"] + 1e-6 if name in stated else 1e-6
        if "doubtful" in name:
            allowed = 0.005
        if name == "voronoi_cv":  # a cell midway between two sites may go to either
            allowed = 0.001
        assert quick.metrics[name] == pytest.approx(value, rel=allowed), name
        assert allowed <= 0.005
    folders = [result.write(tmp_path / name) for name, result in (("a", exact), ("b", quick))]
    for name, tolerance in (
        ("kriging_variance", {"rtol": 0.005}),
        ("error_index", {"atol": 0.005}),
    ):
        for raster in (name, f"{name}_before"):
            first, second = (read_band(folder / "rasters" / f"{raster}.tif") for folder in folders)
            assert np.allclose(first.filled(-1), second.filled(-1), **tolerance)


def test_an_interpolation_that_fails_its_check_is_done_again_exactly(
    project, count_as_large, monkeypatch
):
    keys = large_keys(project, {"model": "spherical", "range": 1500} | SILLS)
    exact = project.run(**keys).metrics
    count_as_large()
    between_nodes = lattice._between_nodes
    monkeypatch.setattr(lattice, "_between_nodes", lambda *given: 1.05 * between_nodes(*given))
    redone = project.run(**keys)
    assert redone.metrics == pytest.approx(exact, rel=1e-4)
    assert "mean_kriging_variance" not in redone.to_dict().get("approximations", {})


def test_a_trend_is_never_interpolated(project, count_as_large):
    count_as_large()
    keys = large_keys(project, {"model": "spherical", "range": 1500} | SILLS, trend="elevation")
    assert "mean_kriging_variance" not in project.run(**keys).to_dict().get("approximations", {})


@pytest.mark.slow
@pytest.mark.parametrize("most_error", [0.05, 0.005])
def test_a_subsample_serves_only_if_precise_enough_and_is_stated(
    project, count_as_large, monkeypatch, most_error
):
    layers = {
        name: project.raster(f"{name}.tif", surface(seed, SHAPE)) for seed, name in enumerate("abc")
    }
    keys = {"covariates": layers, "design": {"method": "random", "n": 10}}
    exact = project.run(**keys).metrics["feature_mssd"]
    count_as_large()
    monkeypatch.setattr("sampler.comparison.scoring._SUBSAMPLE", 20_000)
    monkeypatch.setattr("sampler.comparison.scoring.MOST_ERROR", most_error)
    result = project.run(**keys, report={"formats": ["html"]})
    stated = result.to_dict().get("approximations", {})
    page = (result.write() / "report.html").read_text(encoding="utf-8")
    if most_error == 0.005:
        assert (result.metrics["feature_mssd"], stated) == (exact, {})
    else:
        error = abs(result.metrics["feature_mssd"] / exact - 1)
        assert 0 < error < stated["feature_mssd"]["relative_error"]
    assert ("Covariate distance was approximated from an even subsample" in page) == bool(stated)


@pytest.mark.slow
@pytest.mark.parametrize("disk_is_full", [False, True])
def test_maps_that_wait_on_disk_give_the_same_files(project, monkeypatch, tmp_path, disk_is_full):
    keys = large_keys(project, {"model": "spherical", "range": 1500} | SILLS)
    keys["report"] = {"formats": [] if disk_is_full else ["html"]}
    in_memory = read_json(project.run(**keys).write(tmp_path / "a") / ".sampler-files.json")
    monkeypatch.setattr(spilling, "_SPILLED_ABOVE", 1000)
    monkeypatch.setattr(spilling, "_CELLS_AT_ONCE", 30_000)
    if disk_is_full:
        monkeypatch.setattr(
            spilling.tempfile, "TemporaryFile", Mock(side_effect=OSError(28, "full"))
        )
    result = project.run(**keys)
    values = result._plan.layers["error_index_before"].values
    assert isinstance(values, spilling.SpilledValues) != disk_is_full
    on_disk = read_json(result.write(tmp_path / "b") / ".sampler-files.json")
    differing = {name for name, digest in in_memory.items() if on_disk[name] != digest}
    assert differing <= {"run.json", "sites.gpkg"}  # these hold times
