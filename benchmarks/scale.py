"""Every method and map, reports included, at 0.25, 2.5 and 25 million cells.

Options: sizes in millions, and method names, as in `scale 0.25,2.5 clhs,kmeans`. The peer is a
process that only reads the same rasters with rasterio. A method's first run after a change to the
code includes compiling.
"""

import tempfile
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.common import SAMPLED, header, measured, province, row, write_spec
from sampler.spec.designs import METHODS

_READ = (
    "import sys, glob, rasterio; [rasterio.open(f).read() for f in glob.glob(sys.argv[1] + "
    "'/*.tif')]"
)
_OPTIONS: dict[str, dict[str, Any]] = {
    "hierarchical": {"n": None, "fuzziness": 1.4},
    "stratified": {"by": "geology"},
    "super_grid": {"guide": "layer1"},
    "zones": {"n": None, "zones": 5},
    "given": {"path": "lab.csv", "crs": "EPSG:32631"},
}


def cases() -> dict[str, tuple[str, dict[str, Any]]]:
    found = {}
    for method, options in METHODS.items():
        if options.is_revisit:  # it chooses no sites, and needs an earlier campaign
            continue
        kriged = {"variogram", "results"} & set(options.needs)
        design = {"method": method, "n": 100} | _OPTIONS.get(method, {})
        found[method] = "run", {"design": design} | (SAMPLED if kriged else {})
    for method in ("kriging", "ipsm", "regression", "gaussian_process", "random_forest", "auto"):
        found[f"map {method}"] = "map", SAMPLED | {"map": method}
    found["map solim"] = (
        "map",
        SAMPLED | {"map": "solim", "target": {"column": "soil", "kind": "categorical"}},
    )
    found["1000 sites with reserves"] = (
        "run",
        {"design": {"method": "kmeans", "n": 1000, "reserves": 1}},
    )
    return found


def main(millions: str = "0.25,2.5,25", names: str = "") -> None:
    chosen = {name: own for name, own in cases().items() if not names or name in names.split(",")}
    for size in map(float, millions.split(",")):
        with tempfile.TemporaryDirectory() as scratch:
            folder = Path(scratch)
            area = province(folder, size * 1e6)
            peer = np.median([measured("-c", _READ, folder) for _ in range(3)], axis=0)
            header(f"{size:g} million cells", "Seconds", "GB", "Time ÷ reading", "Memory ÷ reading")
            row("reading alone", *peer, 1, 1)
            for name, (action, keys) in chosen.items():
                usage = measured("-m", "sampler", action, write_spec(folder, area | keys))
                row(name, *usage, *np.divide(usage, peer))
