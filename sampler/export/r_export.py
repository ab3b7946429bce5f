"""The `r/` folder: the data and a plain script that repeats our kriging in gstat."""

import shutil
from pathlib import Path

import numpy as np

from sampler import bundled
from sampler.core.arrays import Array
from sampler.core.geostatistics.kriging import Locations
from sampler.core.geostatistics.variogram import Variogram
from sampler.export.tables import as_columns, write_csv
from sampler.model.crosscheck import Trial
from sampler.model.engines.engine import tolerance_for
from sampler.model.engines.gstat import MODEL_NAMES


def write_r_folder(folder: Path, trial: Trial) -> None:
    """Write `crosscheck.R` and the tables that it reads, which its opening comment describes."""
    folder.mkdir(parents=True)
    kriged = trial.model.problem
    settings = _gstat_settings(kriged.variogram)
    settings |= {"tolerance": repr(tolerance_for(kriged)), "block": repr(float(kriged.block))}
    if nested := [_gstat_settings(structure) for structure in kriged.variogram.nested]:
        write_csv(folder / "nested.csv", as_columns(nested, list(nested[0])))
    model_rows = []
    expected: dict[str, Array] = {}
    for problem, ours in trial.cases:
        name = "samples" if problem is trial.model.problem else "design"
        _write_places(folder / f"{name}.csv", problem.places, {"z": problem.values})
        expected[f"{name}_prediction"] = ours.prediction
        expected[f"{name}_variance"] = ours.variance
        nmax = str(problem.neighbours) if problem.neighbours else "Inf"
        model_rows.append({"data": name, "nmax": nmax} | settings)
    _write_places(folder / "cells.csv", trial.places, expected)
    write_csv(folder / "model.csv", as_columns(model_rows, ["data", "nmax", *settings]))
    shutil.copyfile(bundled.TEMPLATES / "crosscheck.R", folder / "crosscheck.R")


def _gstat_settings(variogram: Variogram) -> dict[str, str]:
    """The arguments of `vgm()` for the first structure: as text, so that no digit is lost."""
    numbers = {
        "psill": variogram.partial_sill,
        "range": variogram.range,
        "nugget": variogram.nugget,
        "kappa": variogram.smoothness,
        "angle": variogram.angle,
        "ratio": variogram.ratio,
    }
    texts = {name: repr(float(number)) for name, number in numbers.items()}
    return {"model": MODEL_NAMES[variogram.model]} | texts


def _write_places(path: Path, places: Locations, columns: dict[str, Array]) -> None:
    """Write a table of numbers only, to full precision, so that no user's text ever reaches R."""
    drift_names = [f"d{number}" for number in range(1, places.drift.shape[1] + 1)]
    header = ",".join(["x", "y", *drift_names, *columns])
    table = np.column_stack([places.xy, places.drift, *columns.values()])
    np.savetxt(path, table, fmt="%.17g", delimiter=",", header=header, comments="")
