"""A simulated farm of 20 ha fields at 5 m with three covariates, reports included.

Options: numbers of fields, and case names, as in `farm 20,200 zones`. The fields lie 1.5 km apart,
so they cover a tenth of their bounding box. The peer is a process that only reads each field's
window of the same rasters with rasterio.
"""

import csv
import math
import tempfile
from pathlib import Path
from typing import Any

import geopandas
import numpy as np
import rasterio
import shapely
from rasterio.transform import Affine
from rasterio.windows import Window
from scipy import ndimage

from benchmarks.common import header, measured, row, write_spec

CRS = "EPSG:32631"
WEST = 450_000
NORTH = 5_750_000
CELL = 5
PITCH = 300  # cells from one field to the next
ROWS = 80  # of a field, which is 400 m by 500 m
COLS = 100
LAYERS = ("elevation", "conductivity", "ndvi")
_READ = """
import sys, geopandas, rasterio, rasterio.windows
boxes = geopandas.read_file(sys.argv[1] + "/fields.gpkg").bounds.to_numpy()
for name in sys.argv[2:]:
    with rasterio.open(f"{sys.argv[1]}/{name}.tif") as raster:
        for box in boxes:
            raster.read(1, window=rasterio.windows.from_bounds(*box, raster.transform))
"""
_ZONES = {
    "design": {"method": "zones", "zones": 4},
    "protocol": {"depths": ["0-15", "15-30"], "duplicates": 0.1},
}
_RESULTS = {
    "samples": "lab.csv",
    "targets": [{"column": name, "depth": "0-15"} for name in ("pH", "P", "K")],
    "map": "zones",
}
# `map zones` maps the run of `zones`, so it comes after that.
CASES: dict[str, tuple[str, dict[str, Any]]] = {
    "balanced": ("run", {"design": {"method": "balanced", "per_field": 5}}),
    "kmeans": ("run", {"design": {"method": "kmeans", "per_field": 5, "reserves": 1}}),
    "grid": ("run", {"design": {"method": "grid", "hectares_per_site": 1}}),
    "zones": ("run", _ZONES),
    "map zones": ("map", _ZONES | _RESULTS),
}


def farm(folder: Path, fields: int) -> dict[str, Any]:
    """Writes the boundary and the rasters, and returns the spec's keys for them."""
    across = math.ceil(math.sqrt(fields))
    corners = [(PITCH * (number // across), PITCH * (number % across)) for number in range(fields)]
    transform = Affine(CELL, 0, WEST, 0, -CELL, NORTH)
    windows = [Window(col, top, COLS, ROWS) for top, col in corners]
    boxes = [shapely.box(*rasterio.windows.bounds(window, transform)) for window in windows]
    names = [f"Field {number}" for number in range(1, fields + 1)]
    geopandas.GeoDataFrame({"Name": names}, geometry=boxes, crs=CRS).to_file(folder / "fields.gpkg")
    rng = np.random.default_rng(0)
    profile = {"height": PITCH * across, "width": PITCH * across, "count": 1, "dtype": "float32"}
    profile |= {"crs": CRS, "nodata": -9999, "tiled": True, "sparse_ok": True}
    for name in LAYERS:
        with rasterio.open(folder / f"{name}.tif", "w", transform=transform, **profile) as raster:
            for window in windows:
                smooth = ndimage.gaussian_filter(rng.normal(size=(ROWS, COLS)), 8)
                values = 50 + 5 * smooth / smooth.std() + rng.normal(0, 0.5, smooth.shape)
                raster.write(values.astype("float32"), 1, window=window)
    return {
        "name": "Simulated farm",
        "area": {"boundary": "fields.gpkg", "fields": "Name"},
        "covariates": {name: f"{name}.tif" for name in LAYERS},
    }


def write_results(folder: Path) -> None:
    with (folder / "spec.out" / "bags.csv").open(encoding="utf-8") as file:
        bags = [bag["bag_id"] for bag in csv.DictReader(file)]
    values = np.random.default_rng(0).normal([6.5, 25, 180], [0.2, 2, 15], (len(bags), 3))
    lines = [
        f"{bag},{ph:.2f},{p:.1f},{k:.0f}" for bag, (ph, p, k) in zip(bags, values, strict=True)
    ]
    (folder / "lab.csv").write_text("\n".join(["Sample ID,pH,P,K", *lines]), encoding="utf-8")


def main(sizes: str = "20,200", names: str = "") -> None:
    chosen = [name for name in CASES if not names or name in names.split(",")]
    for fields in map(int, sizes.split(",")):
        with tempfile.TemporaryDirectory() as scratch:
            folder = Path(scratch)
            area = farm(folder, fields)
            peer = np.median([measured("-c", _READ, folder, *LAYERS) for _ in range(3)], axis=0)
            header(f"{fields} fields", "Seconds", "GB", "Time ÷ reading", "Memory ÷ reading")
            row("reading alone", *peer, 1, 1)
            for name in chosen:
                action, keys = CASES[name]
                if action == "map":
                    write_results(folder)
                usage = measured("-m", "sampler", action, write_spec(folder, area | keys))
                row(name, *usage, *np.divide(usage, peer))
