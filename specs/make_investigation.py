"""Makes the simulated site investigation: `python specs/make_investigation.py`.

It runs the example and the manual's second round, and simulates a lab's reply for their bags.
"""

import csv
import json
import re
import shutil
import tempfile
from pathlib import Path

import numpy as np
from pyproj import Transformer

import sampler

HERE = Path(__file__).parent
ORIGIN = np.array([600_000, 5_760_000])  # in UTM zone 31
OUTLINE = [(0, 0), (170, 0), (185, 70), (160, 120), (0, 120), (0, 0)]
TANKS = {"TANK1": (58, 77), "TANK2": (66, 70), "SUMP": (133, 34)}
# Each plume's centre, its half-lengths along and across its axis, and that axis in degrees.
PLUMES = [((62, 73), (24, 13), -30), ((133, 34), (13, 10), 20)]
# In mg/kg: the background, the peak of each plume, the detection limit and the invented threshold.
METALS = {
    "Arsenic": (11, (0, 0), 1, 40),
    "Cadmium": (0.35, (25, 0), 0.5, 6),
    "Chromium": (32, (900, 0), 1, 250),
    "Copper": (28, (0, 1100), 1, 300),
    "Lead": (55, (1900, 1300), 2, 400),
    "Mercury": (0.12, (0, 0), 0.1, 1.5),
    "Nickel": (22, (70, 0), 1, 180),
    "Zinc": (95, (0, 2300), 5, 900),
}
LEFT_AT_DEPTH = {0: 1, 50: 0.6, 100: 0.12}  # the share of a plume, by its layer's top in cm
DILUTED = ("TANK1", 20)  # a site whose mercury has a detection limit so many times the usual


def write_site(folder: Path) -> None:
    to_degrees = Transformer.from_crs(32631, 4326, always_xy=True)

    def lonlat(xy: tuple[float, float]) -> list[float]:
        return np.round(to_degrees.transform(*(ORIGIN + xy)), 7).tolist()

    polygon = {"type": "Polygon", "coordinates": [list(map(lonlat, OUTLINE))]}
    feature = {"type": "Feature", "properties": {}, "geometry": polygon}
    boundary = {"type": "FeatureCollection", "features": [feature]}
    (folder / "works.geojson").write_text(json.dumps(boundary) + "\n")
    tanks = ["{},{},{}".format(name, *lonlat(xy)) for name, xy in TANKS.items()]
    (folder / "works-tanks.csv").write_text("\n".join(["id,lon,lat", *tanks, ""]))
    limits = [f"{name},{metal[-1]},mg/kg" for name, metal in METALS.items()]
    (folder / "works-limits.csv").write_text("\n".join(["column,threshold,unit", *limits, ""]))


def concentration(metal: str, xy: np.ndarray, top: float) -> float:
    """Before the scatter from one bag to the next."""
    background, peaks, _, _ = METALS[metal]
    phase = len(metal) + top
    value = background * np.exp(0.3 * np.sin(xy[0] / 30 + phase) * np.cos(xy[1] / 25 - phase))
    for (centre, half_lengths, degrees), peak in zip(PLUMES, peaks, strict=True):
        turned = complex(*(xy - centre)) * np.exp(-1j * np.radians(degrees))
        distance = np.hypot(turned.real / half_lengths[0], turned.imag / half_lengths[1])
        value += peak * LEFT_AT_DEPTH[int(top)] * np.exp(-(distance**2) / 2)
    return float(value)


def reply(run: Path, rng: np.random.Generator) -> str:
    def rows_of(name: str) -> list[dict[str, str]]:
        return list(csv.DictReader((run / name).read_text().splitlines()))

    places = {
        site["site_id"]: (float(site["x"]), float(site["y"])) for site in rows_of("sites.csv")
    }
    lines = [",".join(["Sample ID", *(f"{metal} (mg/kg)" for metal in METALS)])]
    for bag in rows_of("bags.csv"):
        cells = [bag["bag_id"]]
        for metal, (_, _, limit, _) in METALS.items():
            value = concentration(metal, places[bag["site_id"]] - ORIGIN, float(bag["top"]))
            value *= np.exp(rng.normal(0, 0.12))
            if metal == "Mercury" and bag["site_id"] == DILUTED[0]:
                limit *= DILUTED[1]
            cells.append(f"<{limit:g}" if value < limit else f"{float(f'{value:.3g}'):g}")
        lines.append(",".join(cells))
    return "\n".join([*lines, ""])


def main(folder: Path) -> None:
    write_site(folder)
    page = (HERE.parent / "docs" / "investigation.md").read_text(encoding="utf-8")
    second = next(
        text for text in re.findall(r"(?s)```yaml\n(.*?)```", page) if "delineate" in text
    )
    rng = np.random.default_rng(5)
    with tempfile.TemporaryDirectory() as scratch:
        shutil.copytree(folder, Path(scratch, "data"))
        shutil.copyfile(HERE / "investigation.yaml", Path(scratch, "spec.yaml"))
        Path(scratch, "round-2.yaml").write_text(second, encoding="utf-8")
        rounds = {
            "spec.yaml": ("works-lab.csv", ["samples="]),
            "round-2.yaml": ("works-lab-2.csv", []),
        }
        for name, (table, changes) in rounds.items():
            spec = sampler.load(Path(scratch, name), ["report.formats=[]", *changes])
            text = reply(sampler.run(spec).write(), rng)
            (folder / table).write_text(text)
            Path(scratch, "data", table).write_text(text)


if __name__ == "__main__":
    main(HERE / "data")
