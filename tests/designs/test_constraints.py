"""Every registered method against the same rules, on random small areas."""

import numpy as np
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial.distance import cdist, pdist

from sampler import UnmetError
from sampler.spec.designs import METHODS
from tests.helpers import CELL, NORTH, WEST, Project, centre, surface

OPTIONS = {
    "super_grid": {"guide": "a"},
    "hierarchical": {"clusters": [2, 3], "min_cells": 2, "per_chain": 8},
    "stratified": {"by": "c"},
}
VARIOGRAM = {"model": "exponential", "nugget": 0.1, "partial_sill": 1, "range": 50}


def spaced_at_random(places, apart, rng):
    """Brute force: in a random order, each place that keeps its distance from those before it."""
    kept = []
    for place in rng.permutation(places):
        if all(np.hypot(*(place - other)) >= apart for other in kept):
            kept.append(place)
    return np.reshape(kept, (-1, 2))


def attempt(project, method, seed, n, apart, as_points):
    """Design on a random area, and assert the rules. It may give up only where brute force does."""
    n = max(n, 2) if method == "stratified" else n  # a site for each of its two strata
    rng = np.random.default_rng(seed)
    shape = tuple(rng.integers(9, 20, 2))
    cells = np.column_stack([own.ravel() for own in centre(*np.indices(shape))])
    a, cost = (
        np.where(surface(seed, shape, 1) > 1.1, np.nan, surface(seed + 1, shape, 2)),
        surface(seed + 2, shape, 1),
    )
    results = 14 if method == "delineate" else 3  # it needs eight inside the area
    pond, old = (
        cells[rng.integers(len(cells))] + 1.7,
        cells[rng.choice(len(cells), results, replace=False)] + rng.uniform(-4, 4, (results, 2)),
    )
    in_area = np.isfinite(a.ravel()) & (np.hypot(*(cells - pond).T) > 22)
    sampled = (np.abs(cells[:, None] - old) < 5).all(axis=2).any(axis=1) & (not as_points)
    allowed = in_area & (cost.ravel() < 1) & ~sampled & (cdist(cells, old).min(axis=1) >= apart)
    spots = spaced_at_random(cells[allowed], apart, rng)
    design = {"method": method, "n": n, "min_distance": apart, "reserves": 1} | OPTIONS.get(
        method, {}
    )
    if "effort" in METHODS[method].model_fields:
        design["effort"] = 0.05
    if method == "given":
        design |= project.points("given.csv", *(spots if len(spots) else cells)[:n].T)
    area = {"exclude": {"path": project.shapes("pond.gpkg", [shapely.Point(pond)]), "buffer": 22}}
    classes = {
        "path": project.raster("c.tif", (surface(seed + 3, shape) > 0) * 7),
        "kind": "categorical",
    }
    try:
        result = project.run(
            seed=seed,
            covariates={
                "a": project.raster("a.tif", a),
                "b": project.raster("b.tif", cost),
                "c": classes,
            },
            area=area | ({"points": project.points("places.csv", *cells.T)} if as_points else {}),
            access={"cost": {"covariate": "b", "breaks": [1], "costs": [2, "impassable"]}},
            samples=project.points("old.csv", *old.T, v=np.linspace(1, 3, results)),
            target={"column": "v", "thresholds": [2], "variogram": VARIOGRAM},
            design=design,
        )
    except UnmetError as error:
        assert any(char.isdigit() for char in str(error).split(": ", 2)[2]), (
            "it must say what is possible"
        )
        assert len(spots) < n, f"{len(spots)} sites fit: {error}"
        return False
    sites = result.sites[["x", "y"]].to_numpy()
    col, row = ((sites - [WEST, NORTH]) / [CELL, -CELL] - 0.5).T
    flat = (row * shape[1] + col).astype(int)
    np.testing.assert_array_equal(cells[flat], sites)
    assert len(set(flat)) == len(flat) == n
    assert allowed[flat].all()
    assert pdist(sites).min(initial=np.inf) >= apart
    return True


@pytest.mark.slow
@pytest.mark.parametrize("method", sorted(METHODS.keys() - {"zones", "revisit"}))  # tested apart
def test_the_constraints_hold_or_the_error_says_why(tmp_path, method):
    outcomes = []

    @settings(max_examples=14)
    @given(
        st.integers(0, 10_000),
        st.integers(1, 14),
        st.sampled_from([0, 0, 10, 15, 25, 45]),
        st.booleans(),
    )
    def check(seed, n, apart, as_points):
        outcomes.append(attempt(Project(tmp_path), method, seed, n, apart, as_points))

    check()
    assert sum(outcomes) >= 10, "most of the cases must have room, or they test nothing"
