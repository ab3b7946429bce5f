"""Kriging beside PyKrige and gstat; and the kriging designs on a million cells."""

import json
import tempfile
from contextlib import nullcontext
from functools import partial
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks.common import (
    QUIET,
    SAMPLED,
    header,
    measured,
    province,
    real_spec,
    row,
    timed,
    write_spec,
)
from sampler.core.compute.parallel import core_count, repeatable, serial
from sampler.core.geostatistics.kriging import Kriging
from sampler.model.engines.gstat import Gstat
from sampler.model.engines.pykrige import PyKrige
from sampler.model.soil_model import fit_model
from sampler.survey.inputs import read_survey


def _map() -> None:
    """gstat has one thread whatever is allowed, so the like-for-like ratio is that on one."""
    header("Variogram", "Threads", "Ours s", "PyKrige ÷ ours", "gstat ÷ ours", "Largest difference")
    for name in ("spherical", "exponential"):
        spec = real_spec("xuancheng-map", "samples.where={}", f"target.variogram={{model: {name}}}")
        survey = read_survey(spec)
        model = fit_model(survey, spec.target)
        problem = model.problem
        cells = model.cells(survey, slice(None))
        by_gstat, gstat_seconds = Gstat().timed(problem, cells)
        for threads in (1, core_count()):
            with repeatable(), serial() if threads == 1 else nullcontext():
                ours, estimate = timed(lambda p=problem, c=cells: Kriging(p)(c), repeats=7)
            with threadpool_limits(threads):
                seconds, by_pykrige = timed(partial(PyKrige().predict, problem, cells), repeats=3)
            difference = np.abs(np.array([by_pykrige, by_gstat]) - np.array(estimate)).max()
            row(name, threads, ours, seconds / ours, gstat_seconds / ours, f"{difference:.0e}")


def _million() -> None:
    header("500 samples + 100 sites, a million cells", "Design step s", "Whole run s", "Peak GB")
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        area = province(folder, 1e6, samples=500)
        for method in ("error_index", "kriging_variance"):
            path = write_spec(folder, area | SAMPLED | {"design": {"method": method, "n": 100}})
            usage = measured("-m", "sampler", "run", path, "--set", QUIET)
            row(
                method,
                json.loads((folder / "spec.out" / "run.json").read_bytes())["timings"]["design"],
                *usage,
            )


def main() -> None:
    _map()
    _million()
