"""The published figures, on the real study areas."""

import numpy as np
import pytest
from scipy.spatial.distance import pdist

import sampler
from tests.helpers import QUIET

# Zhang et al. 2017, Table 1: their mean and lowest reliability; the mean of grid and stratified.
ZHANG = {
    15: (0.864, 0.834, 0.847, 0.832),
    20: (0.873, 0.845, 0.856, 0.853),
    25: (0.882, 0.861, 0.866, 0.864),
}


@pytest.fixture
def run(shared):
    return lambda name, *changes: sampler.run(
        sampler.load(shared / "specs" / f"{name}.yaml", [QUIET, *changes])
    )


@pytest.mark.parametrize(("refine", "sizes"), [("true", range(21)), ("false", range(20, 31))])
def test_raffelson_thresholds(run, refine, sizes):
    result = run("raffelson-split-merge", f"design.refine={refine}")
    assert result.metrics["min_reliability"] >= 0.86
    assert result.metrics["redundancy"] < 0.80
    assert len(result.sites) in sizes


@pytest.mark.parametrize("n", ZHANG)
def test_raffelson_fixed_size_beats_the_paper(run, n):
    metrics = run("raffelson-fixed-size", f"design.n={n}", f"seed={n}").metrics
    assert metrics["mean_reliability"] >= ZHANG[n][0] + 0.005
    assert metrics["min_reliability"] >= ZHANG[n][1] + 0.005
    assert metrics["redundancy"] <= 0.79


@pytest.mark.parametrize("n", ZHANG)
@pytest.mark.parametrize(("method", "column"), [("grid", 2), ("stratified, by: geology", 3)])
def test_raffelson_baselines_match_the_paper(run, n, method, column):
    runs = [
        run("raffelson-fixed-size", f"design={{n: {n}, method: {method}}}", f"seed={seed}")
        for seed in range(10)
    ]
    assert np.mean([own.metrics["mean_reliability"] for own in runs]) == pytest.approx(
        ZHANG[n][column], abs=0.02
    )


def test_xuancheng_hierarchical(run):
    result = run("xuancheng-hierarchical")
    assert 250 < result.metrics["chains_found"] < 400  # the paper found 322 on its own area
    assert result.sites.grade.iloc[0] == 6
    assert pdist(result.sites[["x", "y"]]).min() >= 1000


def test_xuancheng_coverage_beats_spcosa(run):
    assert run("xuancheng-clhs", "design.method=spatial_coverage").metrics["mssd"] < 15.68e6
