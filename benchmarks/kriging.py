"""Kriging beside PyKrige and gstat; annealing moves beside solving afresh; a million cells."""

import json
import tempfile
from pathlib import Path

import numpy as np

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
from sampler.core.annealing import Annealer
from sampler.core.arrays import Array
from sampler.core.kriging import Kriging
from sampler.core.kriging_objective import Residuals, VarianceObjective
from sampler.core.parallel import repeatable
from sampler.core.spacing import Placement
from sampler.engines.gstat import Gstat
from sampler.engines.pykrige import PyKrige
from sampler.engines.soil_model import fit_model
from sampler.survey.build import read_survey


def _map() -> None:
    header(
        "183 samples onto Xuancheng",
        "Ours s",
        "PyKrige ÷ ours",
        "gstat ÷ ours",
        "Largest difference",
    )
    for name in ("spherical", "exponential"):
        spec = real_spec("xuancheng-map", "samples.where={}", f"target.variogram={{model: {name}}}")
        survey = read_survey(spec)
        model = fit_model(survey, spec.target)
        problem, cells = model.problem, model.cells(survey, slice(None))
        ours, estimate = timed(lambda p=problem, c=cells: Kriging(p)(c), repeats=7)
        pykrige, other = timed(lambda p=problem, c=cells: PyKrige().predict(p, c), repeats=3)
        theirs, gstat = Gstat().timed(problem, cells)
        row(
            name,
            ours,
            pykrige / ours,
            gstat / ours,
            f"{np.abs(np.array([other, theirs]) - np.array(estimate)).max():.0e}",
        )


def _moves() -> None:
    spec, rng = real_spec("cottonfarm-kriging-variance"), np.random.default_rng(0)
    survey = read_survey(spec)
    model = fit_model(survey, spec.target)
    cells, sites = model.cells(survey, slice(None)), rng.choice(survey.size, 50, replace=False)
    objective, priced = VarianceObjective(Residuals(model.problem, cells, cells, 50, True)), []
    price = objective.values

    def counted(places: Array) -> Array:
        priced.append(len(places) - 1)  # one place is the site's own, and no move
        return price(places)

    objective.values = counted
    annealer = Annealer(objective, Placement(cells.xy, 0), 140, rng)
    with repeatable():
        seconds, _ = timed(lambda: annealer.run(sites.tolist(), 150))
    afresh = np.median(
        [Gstat().timed(model.problem.plus(cells.part(sites)), cells)[1] for _ in range(5)]
    )
    header("Cotton farm, 50 sites", "Ours per second", "gstat per second", "Ratio")
    row("moves priced", round(sum(priced) / seconds), 1 / afresh, sum(priced) / seconds * afresh)
    row(
        "batches of moves", round(len(priced) / seconds), 1 / afresh, len(priced) / seconds * afresh
    )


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
    _moves()
    _million()
