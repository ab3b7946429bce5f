"""The whole `hierarchical` design step, beside scikit-fuzzy's six clusterings of the same data."""

from functools import partial
from typing import Any

import numpy as np
from skfuzzy.cluster import cmeans

from benchmarks.common import header, real_spec, row, timed
from sampler.campaign.design import make_design
from sampler.core import fuzzy
from sampler.core.arrays import stream
from sampler.designs.hierarchical import Stretch
from sampler.survey.build import read_survey


def main() -> None:
    spec = real_spec("xuancheng-hierarchical")
    survey = read_survey(spec)
    ours, _ = timed(lambda: make_design(spec, survey), repeats=5)
    variables = survey.select(spec.design.covariates)
    points = Stretch(variables, survey.values, 0.5, {"plan_curvature", "profile_curvature"})(
        survey.values
    )
    header("Clusters", "scikit-fuzzy s", "Its iterations", "Our objective ÷ its")
    theirs = 0.0
    for count, rng in zip(range(8, 14), stream(spec.seed, "design").spawn(6), strict=True):
        # The tolerance and the iteration limit of scikit-fuzzy's own tutorial.
        found: Any
        seconds, found = timed(partial(cmeans, points, count, 2, 0.005, 1000, seed=count))
        objective = fuzzy.step(points, np.ascontiguousarray(found[0]), 2).objective
        row(
            count,
            seconds,
            found[5],
            f"{fuzzy.cluster(points, count, 2, rng).objective / objective:.5f}",
        )
        theirs += seconds
    header("Our design step s", "scikit-fuzzy s", "Ratio")
    row(ours, theirs, theirs / ours)
