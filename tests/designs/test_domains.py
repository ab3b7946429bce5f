import numpy as np
import pytest

from sampler.core.covariates.similarity import Similarity, reliability
from sampler.core.covariates.variables import Variable
from sampler.core.search.spacing import FreePlaces
from sampler.designs.split_merge.domains import Domains


@pytest.mark.parametrize("kind", ["range", "gaussian"])
def test_incremental_domains_equal_a_fresh_computation(kind):
    rng = np.random.default_rng(0)
    values = np.array(
        [rng.normal(size=3000), rng.uniform(0, 360, 3000), rng.integers(3, size=3000)], np.float32
    )
    kinds = ["continuous", "circular", "categorical"]
    measure = Similarity(
        [Variable.of("v", row, own, values[row], "") for row, own in enumerate(kinds)], kind
    )
    points = measure.project(values)
    domains = Domains(measure, points, points, points[:, :2], FreePlaces(rng.random((3000, 2)), 0))
    for _ in range(80):
        if len(domains.slots) and rng.random() < 0.4:
            domains.remove(rng.choice(domains.slots))
        else:
            domains.add_at_random(rng)
        score, owner = measure.best(domains.points(), values)
        expected, sizes = reliability(score, owner, 2 + len(domains.slots))
        live = [0, 1, *domains.slots]
        np.testing.assert_array_equal(domains.state.size[[*live, -1]], [*sizes, (owner < 0).sum()])
        np.testing.assert_allclose(domains.reliabilities()[live], expected, atol=1e-4)
