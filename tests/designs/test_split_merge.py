"""The single steps of Zhang et al. 2017, against brute force."""

import numpy as np
import pytest
from scipy.spatial.distance import cdist

from sampler.core.covariates.similarity import Similarity
from sampler.core.covariates.variables import Variable
from sampler.core.search.spacing import FreePlaces
from sampler.designs.split_merge.domains import Domains
from sampler.designs.split_merge.loop import SplitMergeLoop
from tests.helpers import surface


def search_on(values, sites):
    """Cells in a row, with one covariate. They are so few that every draw takes them all."""
    values = np.array([values], np.float32)
    measure = Similarity([Variable.of("v", 0, "continuous", values[0], ())], "range")
    points, xy = measure.project(values), np.column_stack([np.arange(values.size)] * 2)
    domains = Domains(measure, points, points, points[:, :0], FreePlaces(xy, 0))
    domains.reset(sites)
    return SplitMergeLoop(domains, 0.9, 0.9, np.random.default_rng(0))


def test_a_merge_takes_the_best_site_of_both_domains():
    values = [0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 99, 100]
    search = search_on(values, [1, 2, 12])
    search.merge()
    assert sorted(search.domains.chosen) == [5, 12]  # the median of 0 to 10


def test_a_split_takes_the_best_pair_of_the_least_reliable_domain():
    values = [0, 1, 2, 20, 21, 22, 99, 100]
    search = search_on(values, [2, 7])
    search.split()
    assert sorted(search.domains.chosen) == [1, 4, 7]


@pytest.mark.parametrize("similarity", ["range", "gaussian"])
def test_sites_come_by_domain_with_their_own_kind_of_reliability(project, similarity):
    design = {"method": "split_merge", "n": 6, "covariates": ["elevation", "ndvi"], "effort": 0.2}
    sites = project.run(design=design | {"similarity": similarity}).sites
    cells = np.column_stack([100 + 5 * surface(1).ravel(), 0.5 + 0.1 * surface(2).ravel()])
    scale = np.ptp(cells, axis=0) if similarity == "range" else cells.std(axis=0)
    gaps = cdist(sites[["elevation", "ndvi"]] / scale, cells / scale, "chebyshev")
    scores = 1 - gaps if similarity == "range" else np.exp(-(gaps**2) / 2)
    owner = scores.argmax(axis=0)
    expected = [scores[site, owner == site].mean() for site in range(6)]
    np.testing.assert_allclose(sites.reliability, expected, atol=1e-3)
    assert sites.domain_cells.tolist() == sorted(np.bincount(owner), reverse=True)
