"""Fuzzy c-means beside scikit-fuzzy: to the same objective, on one thread each."""

from functools import partial

import numpy as np
from scipy.spatial.distance import cdist
from skfuzzy.cluster import cmeans
from threadpoolctl import threadpool_limits

from benchmarks.common import header, real_spec, row, timed
from sampler.core.arrays import Array, stream
from sampler.core.clustering import fuzzy
from sampler.core.clustering.kmeans import plus_plus
from sampler.designs.hierarchical.method import Stretch
from sampler.survey.inputs import read_survey

_FUZZINESS = 2
_CLOSE_ENOUGH = 1.0001


def _race(points: Array, start: Array) -> tuple[float, float, int]:
    """Our seconds, scikit-fuzzy's, and its iterations, from the same centres.

    The goal is 0.01 % above the poorer of the two final objectives. scikit-fuzzy is stopped at the
    first iteration that reaches it; ours runs on to its own, stricter, end.
    """
    ours, clustering = timed(partial(fuzzy.converge, points, start, _FUZZINESS), repeats=3)
    nearness = 1 / (cdist(start, points.T, "sqeuclidean") + 1e-30)
    peer = partial(cmeans, points, len(start), _FUZZINESS, init=nearness / nearness.sum(axis=0))
    objectives = peer(0.005, 1000)[4] / points.shape[1]
    goal = _CLOSE_ENOUGH * max(clustering.objective, objectives[-1])
    iterations = int(np.argmax(objectives <= goal)) + 1
    theirs, _ = timed(partial(peer, 0, iterations + 1))  # it makes one iteration fewer than asked
    return ours, theirs, iterations


def main() -> None:
    spec = real_spec("xuancheng-hierarchical")
    survey = read_survey(spec)
    variables = survey.select(spec.design.covariates)
    stretch = Stretch(variables, survey.values, 0.5, {"plan_curvature", "profile_curvature"})
    points = stretch(survey.values)
    header("Clusters", "Our s", "scikit-fuzzy s", "Its iterations", "Ratio")
    total = np.zeros(2)
    with threadpool_limits(1):
        for count in range(8, 14):
            start = plus_plus(points, count, stream(spec.seed, count))
            ours, theirs, iterations = _race(points, start)
            row(count, ours, theirs, iterations, theirs / ours)
            total += [ours, theirs]
    row("all", *total, "", total[1] / total[0])
