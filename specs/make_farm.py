"""Writes the farm example's simulated data in `data/`: `python specs/make_farm.py`."""

import csv
import json
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
import rasterio
import shapely
from numpy.typing import NDArray
from pyproj import Transformer
from rasterio.transform import Affine
from scipy import ndimage

import sampler

Array = NDArray[Any]
HERE = Path(__file__).parent
CRS = "EPSG:32631"
SOUTH_WEST = np.array([452_000, 5_332_000])
CELL = 5
SHAPE = (160, 220)
TO_DEGREES = Transformer.from_crs(CRS, "EPSG:4326", always_xy=True)
# Corners in metres from the south-west.
FIELDS = {
    "Home Close": [(40, 420), (430, 450), (450, 760), (200, 770), (60, 700)],
    "Long Meadow": [(30, 60), (560, 30), (580, 200), (440, 420), (40, 390)],
    "Mill Piece": [(480, 450), (640, 230), (900, 300), (860, 600), (490, 750)],
    "Brook Field": [(800, 30), (1070, 50), (1060, 260), (820, 210)],
}
SWATH = 18  # metres between the combine's tracks
LOGGED_EVERY = 12  # metres along them


def in_degrees(xy: Array) -> Array:
    return np.column_stack(TO_DEGREES.transform(*(xy + SOUTH_WEST).T)).round(6)


def pattern(rng: np.random.Generator, cells: float) -> Array:
    values = ndimage.gaussian_filter(rng.normal(size=SHAPE), cells)
    return (values - values.mean()) / values.std()


def at(values: Array, xy: Array) -> Array:
    return values[SHAPE[0] - 1 - (xy[:, 1] // CELL).astype(int), (xy[:, 0] // CELL).astype(int)]


def write_fields(path: Path) -> None:
    features = [
        {
            "type": "Feature",
            "properties": {"Name": name},
            "geometry": shapely.geometry.mapping(shapely.Polygon(in_degrees(np.array(corners)))),
        }
        for name, corners in FIELDS.items()
    ]
    path.write_text(json.dumps({"type": "FeatureCollection", "features": features}) + "\n")


def write_conductivity(path: Path, clay: Array) -> None:
    west, south = SOUTH_WEST
    transform = Affine(CELL, 0, west, 0, -CELL, south + CELL * SHAPE[0])
    profile = {"height": SHAPE[0], "width": SHAPE[1], "count": 1, "dtype": "int16"}
    with rasterio.open(
        path, "w", crs=CRS, transform=transform, compress="deflate", predictor=2, **profile
    ) as out:
        out.write((320 * np.exp(0.3 * clay)).astype("int16"), 1)
        out.scales = [0.1]


def write_yield(path: Path, true_yield: Array, rng: np.random.Generator) -> None:
    """With a real log's faults: spikes, zeros where the header was up, and lost fixes."""
    x, y = np.meshgrid(np.arange(5, 1100, LOGGED_EVERY), np.arange(5, 800, SWATH))
    xy = np.column_stack([x.ravel(), y.ravel()]) + rng.normal(0, 0.7, (x.size, 2))
    farm = shapely.MultiPolygon([shapely.Polygon(corners) for corners in FIELDS.values()])
    xy = xy[shapely.contains_xy(farm, *xy.T)]
    readings = at(true_yield, xy) + rng.normal(0, 0.35, len(xy))
    spikes, zeros, lost = np.split(rng.choice(len(xy), 41, replace=False), [14, 35])
    readings[spikes] *= rng.uniform(2.5, 6, len(spikes))
    readings[zeros] = 0
    lonlat = in_degrees(xy)
    lonlat[lost] = 0
    table = np.column_stack([lonlat, readings])
    np.savetxt(path, table, "%.6f,%.6f,%.2f", header="Longitude,Latitude,Yield", comments="")


def write_lab(path: Path, clay: Array, manure: Array, rng: np.random.Generator) -> None:
    """Results for the bags of the example's design, in a lab's own form and order."""
    with tempfile.TemporaryDirectory() as out:
        sampler.run(sampler.load(HERE / "farm.yaml", ["samples=", "report.formats=[]"])).write(out)
        bags = list(csv.DictReader(Path(out, "bags.csv").read_text().splitlines()))
        cores = list(csv.DictReader(Path(out, "cores.csv").read_text().splitlines()))
    lines = [
        "Soil analysis (simulated)",
        "",
        "Lab No,Sample ID,pH,P,K,OM",
        ",,,mg/kg,mg/kg,%",
    ]
    for number, bag in enumerate(sorted(bags, key=lambda bag: bag["bag_id"]), 26_401):
        xy = np.array(
            [(core["x"], core["y"]) for core in cores if core["site_id"] == bag["site_id"]]
        )
        xy = xy.astype(float) - SOUTH_WEST
        heavy = at(clay, xy).mean()
        rich = at(manure, xy).mean()
        fading = 1 if bag["top"] == "0" else 0.65
        errors = rng.normal(1, 0.04, 3)
        ph = 6.4 + 0.35 * heavy + 0.6 * (1 - fading) + rng.normal(0, 0.05)
        phosphorus = 21 * np.exp(0.4 * rich - 0.15 * heavy) * fading * errors[0]
        potassium = 170 * np.exp(0.25 * heavy + 0.1 * rich) * fading * errors[1]
        organic = (3.3 + 0.5 * heavy + 0.2 * rich) * fading * errors[2]
        lines.append(
            f"{number},{bag['bag_id']},{ph:.1f},{phosphorus:.0f},{potassium:.0f},{organic:.1f}"
        )
    path.write_text("\n".join(lines) + "\n")


def main(folder: Path) -> None:
    rng = np.random.default_rng(12)
    clay = pattern(rng, 14) + 0.1 * pattern(rng, 2)
    manure = pattern(rng, 25)
    write_fields(folder / "farm.geojson")
    write_conductivity(folder / "farm-ec.tif", clay)
    write_yield(folder / "farm-yield.csv", 8 + 0.7 * clay + 0.4 * manure, rng)
    write_lab(folder / "farm-lab.csv", clay, manure, rng)


if __name__ == "__main__":
    main(HERE / "data")
