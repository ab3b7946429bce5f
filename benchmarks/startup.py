"""How long small commands take, beside starting Python and importing the geodata libraries."""

import os
import tempfile

import numpy as np

from benchmarks.common import header, measured, real_spec, row
from sampler.spec.model import source_of


def main() -> None:
    def seconds(*line: object, repeats: int = 5) -> float:
        return float(np.median([measured(*line).seconds for _ in range(repeats)]))

    small, heshan = (
        source_of(real_spec(name)).path for name in ("raffelson-split-merge", "heshan-hierarchical")
    )
    peer = seconds("-c", "import geopandas, rasterio, matplotlib.figure")
    header("Command", "Seconds", "÷ importing geopandas, rasterio and matplotlib")
    with tempfile.TemporaryDirectory() as out:
        empty = os.environ | {"NUMBA_CACHE_DIR": f"{out}/cache"}
        times = {
            "--help": seconds("-m", "sampler", "--help"),
            "schema": seconds("-m", "sampler", "schema"),
            f"run {small.name}": seconds("-m", "sampler", "run", small, "--out", out, repeats=3),
            "the same, compiling first": measured(
                "-m", "sampler", "run", small, "--out", out, env=empty
            ).seconds,
            f"run {heshan.name}": seconds("-m", "sampler", "run", heshan, "--out", out, repeats=3),
        }
    for name, own in times.items():
        row(name, own, own / peer)
