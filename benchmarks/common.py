"""Timing, tables and simulated provinces."""

import subprocess
import sys
import time
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

import numpy as np
import psutil
import rasterio
import yaml
from PIL import Image
from rasterio.transform import Affine
from scipy import ndimage

import sampler
from sampler.spec.model import Spec

T = TypeVar("T")
ROOT = Path(__file__).resolve().parent.parent
SHARED = ROOT.parent / "shared"
QUIET = "report.formats=[]"


def real_spec(name: str, *changes: str) -> Spec:
    if not SHARED.is_dir():
        sys.exit("skipped: the real study areas are not in ../shared")
    return sampler.load(SHARED / "specs" / f"{name}.yaml", [QUIET, *changes])


def timed(action: Callable[[], T], repeats: int = 1) -> tuple[float, T]:
    """The median seconds, and the last result."""
    seconds = []
    for _ in range(repeats):
        started = time.perf_counter()
        result = action()
        seconds.append(time.perf_counter() - started)
    return float(np.median(seconds)), result


def row(*cells: object) -> None:
    print(
        "| " + " | ".join(f"{c:.4g}" if isinstance(c, float) else str(c) for c in cells) + " |",
        flush=True,
    )


def header(*names: str) -> None:
    print()
    row(*names)
    row(*["---"] * len(names))


class Usage(NamedTuple):
    seconds: float
    gigabytes: float


def measured(*line: object, env: Mapping[str, str] | None = None, is_quiet: bool = False) -> Usage:
    """The wall time of a Python command, and its peak resident memory, polled every 10 ms."""
    started = time.perf_counter()
    peak = 0
    errors = subprocess.DEVNULL if is_quiet else None
    with psutil.Popen(
        [sys.executable, *map(str, line)], stdout=subprocess.DEVNULL, stderr=errors, env=env
    ) as process:
        while process.poll() is None:
            peak = max(peak, process.memory_info().rss)
            time.sleep(0.01)
    if process.returncode:
        raise RuntimeError(f"{line} ended with status {process.returncode}")
    return Usage(time.perf_counter() - started, peak / 1e9)


def province(folder: Path, cells: float, samples: int = 200) -> dict[str, Any]:
    """A simulated 50 km square with seven numeric covariates, one of classes, and samples.

    The landscape is the same at every number of cells. Returns the spec's keys for it.
    """
    side = round(cells**0.5)
    rng = np.random.default_rng(0)
    coarse = [
        sum(
            scale * ndimage.gaussian_filter(rng.normal(size=(250, 250)), scale) * scale**0.5
            for scale in (1, 5, 20)
        )
        for _ in range(9)
    ]
    coarse = [(own / own.std()).astype("float32") for own in coarse]
    xy = rng.uniform(0, 50_000, (samples, 2))
    at = tuple((xy[:, ::-1] // 200).astype(int).T)
    zinc = np.exp(5 + 0.3 * coarse[1][at] + 0.4 * coarse[8][at])
    table = np.column_stack(
        [450_000 + xy[:, 0], 5_750_000 - xy[:, 1], zinc, np.digitize(zinc, [100, 200])]
    )
    np.savetxt(folder / "lab.csv", table, "%.2f", ",", header="x,y,zinc,soil", comments="")
    names = ["elevation", *(f"layer{number}" for number in range(1, 7)), "geology"]
    grid = {"height": side, "width": side, "count": 1, "crs": "EPSG:32631", "tiled": True}
    transform = Affine(50_000 / side, 0, 450_000, 0, -50_000 / side, 5_750_000)
    for name, own in zip(names, coarse, strict=False):
        values = np.asarray(Image.fromarray(own).resize((side, side), Image.Resampling.BICUBIC))
        values = values + 0.03 * rng.standard_normal(values.shape, "float32")
        values = (
            np.digitize(values, [-1, -0.3, 0.3, 1]).astype("uint8")
            if name == "geology"
            else 500 + 100 * values
        )
        with rasterio.open(
            folder / f"{name}.tif", "w", dtype=values.dtype, transform=transform, **grid
        ) as out:
            out.write(values, 1)
    covariates: dict[str, Any] = {name: f"{name}.tif" for name in names}
    covariates["geology"] = {"path": "geology.tif", "kind": "categorical"}
    return {"name": "Simulated province", "covariates": covariates}


SAMPLED = {
    "samples": {"path": "lab.csv", "crs": "EPSG:32631"},
    "target": {"column": "zinc", "transform": "log", "thresholds": [200]},
}


def write_spec(folder: Path, keys: dict[str, Any]) -> Path:
    (folder / "spec.yaml").write_text(yaml.safe_dump(keys, sort_keys=False), encoding="utf-8")
    return folder / "spec.yaml"
