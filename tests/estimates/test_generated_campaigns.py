"""A seeded minute of `python -m benchmarks campaigns`."""

from collections import Counter

import pytest
from scipy import stats

from benchmarks.campaigns import trial

pytestmark = pytest.mark.slow
# In 246, a renewed site falls on an earlier reserve's cell. In 2484, a stratum has no free cell.
SEEDS = [*range(50), 246, 2484]
CLAIMED_ERRORS = {"false under": 0.05, "false over": 0.025, "false change": 0.05}


def test_random_campaigns_keep_their_invariants_and_their_claims():
    trials = [trial(seed) for seed in SEEDS]
    assert [(found.recipe, found.faults) for found in trials if found.faults] == []
    tally = sum((found.tally for found in trials if found.recipe.shape != "very skewed"), Counter())
    misses = dict.fromkeys(("mean of the area", "share", "change"), (False, 0.05))
    errors = {name: (True, rate) for name, rate in CLAIMED_ERRORS.items()}
    for name, (outcome, rate) in (misses | errors).items():
        total = tally[name, True] + tally[name, False]
        assert total > 10
        assert stats.binom.sf(tally[name, outcome] - 1, total, rate) > 0.01, name
