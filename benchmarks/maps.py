"""The Gaussian process and the forest beside their peers; and `map_error`, on 100,000 cells.

Each peer fits and predicts the same samples and cells, with its uncertainty, and does not validate.
"""

import tempfile
import warnings
from functools import partial
from pathlib import Path

import numpy as np
from quantile_forest import RandomForestQuantileRegressor
from sklearn.gaussian_process import GaussianProcessRegressor, kernels

import sampler
from benchmarks.common import QUIET, SAMPLED, header, measured, province, row, timed, write_spec
from sampler.campaign.design import make_design
from sampler.core.arrays import Array, blocks
from sampler.core.compute.parallel import core_count, repeatable
from sampler.core.covariates.variables import standardised
from sampler.maps import fit_mapper
from sampler.spec.maps import MAP_METHODS
from sampler.spec.target import Target
from sampler.survey.inputs import read_survey
from sampler.survey.model import Survey

_CELLS = 1e5


def _inputs(survey: Survey, xy: Array, covariates: Array) -> Array:
    position = (xy - survey.bounds[:2]) / 15_000
    return np.hstack([standardised(survey.variables, covariates).T, position])


def _by_scikit_learn(samples: Array, scores: Array, cells: Array) -> None:
    """One optimum, of a kernel like ours but without its curves."""
    kernel = (
        1.0 * kernels.Matern(np.ones(samples.shape[1]), nu=1.5)
        + 0.1 * kernels.DotProduct()
        + kernels.WhiteKernel(0.1)
    )
    with warnings.catch_warnings(action="ignore"):
        process = GaussianProcessRegressor(kernel, normalize_y=True).fit(samples, scores)
    for part in blocks(len(cells), 10_000):
        process.predict(cells[part], return_std=True)


def _by_quantile_forest(samples: Array, scores: Array, cells: Array) -> None:
    """At its default of one sample kept in each leaf, which is its quickest."""
    forest = RandomForestQuantileRegressor(
        200, min_samples_leaf=3, max_features=0.6, n_jobs=core_count()
    )
    forest.fit(samples, scores).predict(cells, [0.05, 0.95])


def _ours(survey: Survey, method: str) -> None:
    with repeatable():
        options = MAP_METHODS[method](method=method)
        fit_mapper(survey, Target(transform="log"), options, survey.samples).everywhere()


def _maps(folder: Path, sample_count: int) -> None:
    keys = province(folder, _CELLS, sample_count) | SAMPLED
    survey = read_survey(sampler.load(write_spec(folder, keys)))
    samples = survey.samples
    data = (
        _inputs(survey, samples.xy, samples.covariates),
        np.log(samples.values),
        _inputs(survey, survey.xy(slice(None)), survey.values),
    )
    peers = {"gaussian_process": _by_scikit_learn, "random_forest": _by_quantile_forest}
    repeats = 3 if sample_count <= 100 else 1
    for method in (*peers, "auto"):
        ours, _ = timed(partial(_ours, survey, method), repeats)
        ratio = timed(partial(peers[method], *data), repeats)[0] / ours if method in peers else ""
        path = write_spec(folder, keys | {"map": method})
        row(
            method,
            sample_count,
            ours,
            ratio,
            measured("-m", "sampler", "map", path, "--set", QUIET)[0],
        )


def _design(folder: Path) -> None:
    header("40 sites", "Design step s", "Whole command s")
    area = province(folder, _CELLS, 100)
    for label, keys in {"Before any results": {}, "From 100 results": SAMPLED}.items():
        path = write_spec(folder, area | keys | {"design": {"method": "map_error", "n": 40}})
        spec = sampler.load(path)
        with repeatable():
            seconds, _ = timed(partial(make_design, spec, read_survey(spec)), repeats=3)
        row(label, seconds, measured("-m", "sampler", "run", path, "--set", QUIET).seconds)


def main(sample_counts: str = "100") -> None:
    with tempfile.TemporaryDirectory() as scratch:
        header("Map", "Samples", "Fit and predict s", "Peer ÷ ours", "Whole command, validated, s")
        for sample_count in sample_counts.split(","):
            _maps(Path(scratch), int(sample_count))
        _design(Path(scratch))
