"""Incremental updates against solving afresh."""

import numpy as np
import pytest
from scipy import stats
from scipy.spatial.distance import cdist

from sampler.core.geostatistics.kriging import Estimate, Kriging, Locations, Problem, error_index
from sampler.core.geostatistics.transforms import Transform
from sampler.core.geostatistics.variogram import Variogram
from sampler.core.search.conditioning import kriged
from sampler.core.search.distance_objective import DistanceObjective
from sampler.core.search.kriging_objective import IndexObjective, Residuals, VarianceObjective

RNG = np.random.default_rng(0)
CELLS = Locations(RNG.uniform(0, 1000, (300, 2)), RNG.normal(size=(300, 1)))
OLD = Locations(RNG.uniform(0, 1000, (15, 2)), RNG.normal(size=(15, 1)))


def wander(objective, exact):
    """Move sites at random many times, checking the price of each move."""
    rng, sites = np.random.default_rng(1), [0, 1, 2, 3, 4, 5]
    objective.reset(sites)
    for _ in range(60):
        objective.remove(sites.pop(rng.integers(len(sites))))
        offered = rng.choice(np.setdiff1d(range(300), sites), 3, replace=False)
        assert objective.values(offered) == pytest.approx(
            [exact([*sites, own]) for own in offered], rel=2e-4
        )
        sites.append(int(offered[1]))
        objective.add(sites[-1])
        assert objective.summary()[0] == pytest.approx(exact(sites), rel=2e-4)


@pytest.mark.parametrize("existing", [0, 15])
def test_kriging_variance(existing):
    problem = Problem(
        OLD.part(slice(existing)),
        np.zeros(existing),
        Variogram("exponential", 0.1, 0.6, 200, angle=20, ratio=0.5),
    )
    objective = VarianceObjective(Residuals(kriged(problem, CELLS, CELLS, whole=True), 6))
    wander(objective, lambda sites: Kriging(problem.plus(CELLS.part(sites)))(CELLS).variance.mean())


def test_error_index_with_two_thresholds():
    problem = Problem(OLD, RNG.normal(size=15), Variogram("spherical", 0.05, 0.6, 500))
    prediction, thresholds = Kriging(problem)(CELLS).prediction, np.array([[-0.5], [0.7]])

    def exact(sites):
        variance = Kriging(problem.plus(CELLS.part(sites)))(CELLS).variance
        return error_index(thresholds, Estimate(prediction, variance)).mean()

    variables = [
        (
            Residuals(kriged(problem, CELLS, CELLS, whole=True), 6),
            (thresholds - prediction) ** 2 / 2,
        )
    ]
    wander(IndexObjective(variables, np.full(300, 1 / 300), 0.5), exact)


@pytest.mark.parametrize("power", [1, 2])
def test_distance(power):
    cells, old = (np.ascontiguousarray(own.xy.T, np.float32) for own in (CELLS, OLD))
    objective = DistanceObjective(cells, cells, old, squared=power == 2)
    wander(
        objective,
        lambda sites: (
            cdist(CELLS.xy, np.vstack([OLD.xy, CELLS.xy[sites]])).min(axis=1) ** power
        ).mean(),
    )


@pytest.mark.parametrize("name", ["none", "log", "box_cox", "normal_score"])
def test_transforms_normalise_and_come_back(name):
    values = np.exp(RNG.normal(3, 0.8, 400))
    transform = Transform.fitted(name, values)
    np.testing.assert_allclose(transform.median(transform.forward(values)), values)
    assert (abs(stats.skew(transform.forward(values))) < 0.3) == (name != "none")
    if name == "box_cox":
        assert transform.power == pytest.approx(stats.boxcox(values)[1], abs=0.006)
    if name == "log":
        assert transform.mean(np.array([1.0]), np.array([0.8])) == pytest.approx(np.exp(1.4))
