"""A small simulated farm: its maps, its fields, and the true carbon of every cell."""

import json
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

import numpy as np
import rasterio
import shapely
from rasterio.transform import Affine
from scipy import ndimage

from sampler.core.arrays import Array

Shape = Literal["symmetric", "skewed", "very skewed"]

ROWS = 30
COLUMNS = 40
CELL = 10
WEST = 500_000
NORTH = 5_700_000
LAYERS = ((0, 10), (10, 30), (30, 50))
DENSITIES = (1.1, 1.3, 1.5)  # g/cm³
FIELDS = {"North": (0, 8), "Middle": (8, 20), "South": (20, 30)}  # the rows of each
_USUAL_CARBON = (30, 15, 6)  # g/kg, in each layer
_LOG_SD: dict[Shape, float] = {"symmetric": 0.15, "skewed": 0.5, "very skewed": 1.2}


def _surface(rng: np.random.Generator, smoothing: float) -> Array:
    surface = ndimage.gaussian_filter(rng.normal(size=(ROWS, COLUMNS)), smoothing)
    return np.asarray((surface - surface.mean()) / surface.std())


@dataclass(frozen=True)
class Farm:
    """`carbon` is in g/kg, by round, layer, row and column.

    Each cell's carbon differs between the rounds, but no layer's mean over a class in a field does.
    """

    conductivity: Array
    classes: Array
    carbon: Array

    @classmethod
    def simulated(cls, rng: np.random.Generator, shape: Shape) -> "Farm":
        conductivity = _surface(rng, 4)
        wetness = _surface(rng, 6)
        classes = np.digitize(wetness, np.quantile(wetness, [0.6, 0.85])) + 1
        score = 0.5 * conductivity + 0.5 * wetness + 0.5 * _surface(rng, 2)
        score = score + 0.5 * rng.normal(size=(len(LAYERS), ROWS, COLUMNS))
        first = np.reshape(_USUAL_CARBON, (-1, 1, 1)) * np.exp(_LOG_SD[shape] * score)
        first = first.clip(max=550)
        second = first * rng.lognormal(0, 0.1, first.shape)
        for name in FIELDS:
            for code in (1, 2, 3):
                is_in = cells_of(name) & (classes == code)
                if is_in.any():
                    ratios = first[:, is_in].mean(axis=1) / second[:, is_in].mean(axis=1)
                    second[:, is_in] *= ratios[:, None]
        return cls(conductivity, classes, np.array([first, second]))

    def made_constant(self) -> "Farm":
        carbon = np.broadcast_to(np.reshape(_USUAL_CARBON, (-1, 1, 1)), self.carbon.shape)
        return Farm(self.conductivity, self.classes, carbon.astype(float))

    def carbon_at(self, round: int, xy: Array) -> Array:
        """Each layer's, in a mixture of the cores at these places."""
        rows = ((NORTH - xy[:, 1]) // CELL).astype(int).clip(0, ROWS - 1)
        columns = ((xy[:, 0] - WEST) // CELL).astype(int).clip(0, COLUMNS - 1)
        return np.asarray(self.carbon[round][:, rows, columns].mean(axis=1))

    def write(self, folder: Path) -> None:
        transform = Affine(CELL, 0, WEST, 0, -CELL, NORTH)
        grid = {"height": ROWS, "width": COLUMNS, "count": 1, "crs": 32631, "transform": transform}
        maps = {"ec": self.conductivity.astype("float32"), "soil": self.classes.astype("uint8")}
        for name, values in maps.items():
            with rasterio.open(folder / f"{name}.tif", "w", dtype=values.dtype, **grid) as out:
                out.write(values, 1)
        features = []
        for name, (top, bottom) in FIELDS.items():
            box = shapely.box(
                WEST, NORTH - CELL * bottom, WEST + CELL * COLUMNS, NORTH - CELL * top
            )
            geometry = shapely.geometry.mapping(box)
            features.append({"type": "Feature", "properties": {"Name": name}, "geometry": geometry})
        crs = {"type": "name", "properties": {"name": "EPSG:32631"}}
        fields = {"type": "FeatureCollection", "crs": crs, "features": features}
        (folder / "fields.geojson").write_text(json.dumps(fields), encoding="utf-8")


def cells_of(field: str) -> Array:
    top, bottom = FIELDS[field]
    is_in = np.zeros((ROWS, COLUMNS), bool)
    is_in[top:bottom] = True
    return is_in


def cumulative_stocks(carbon: Array) -> Array:
    """In Mg/ha down to the bottom of each layer, from g/kg with the layers on the first axis."""
    masses = np.diff([0, *cumulative_masses()]).reshape(-1, *[1] * (carbon.ndim - 1))
    return np.asarray(np.cumsum(carbon / 1000 * masses, axis=0))


def cumulative_masses() -> Array:
    """Of soil in Mg/ha, down to the bottom of each layer."""
    return np.cumsum(100 * np.array(DENSITIES) * np.diff(LAYERS).ravel())
