"""Sentinel-2 scenes as a catalogue lists them, and the choice of those to read."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date
from itertools import zip_longest
from typing import Any, NamedTuple
from urllib.parse import urljoin

import numpy as np
import shapely

from sampler.core.arrays import Array
from sampler.open_data.extent import are_in
from sampler.open_data.stac import Item


class Band(NamedTuple):
    """A file whose stored numbers, times `scale` plus `offset`, are reflectances.

    The offset is None if the catalogue states none.
    """

    url: str
    scale: float
    offset: float | None


@dataclass(frozen=True)
class Scene:
    """One Sentinel-2 scene. `cloud` is a percentage, and `footprint` is in degrees.

    `classes_url` is the address of the scene classification layer (`scl`).
    """

    name: str
    day: date
    cloud: float
    footprint: Any
    classes_url: str
    bands: dict[str, Band]

    @classmethod
    def of(cls, item: Item, band_names: Iterable[str], root: str) -> "Scene | None":
        """The scene of a STAC item, or None if it is incomplete. A scale is never guessed."""
        try:
            assets = item["assets"]
            return cls(
                name=str(item["id"]),
                day=date.fromisoformat(item["properties"]["datetime"][:10]),
                cloud=float(item["properties"]["eo:cloud_cover"]),
                footprint=shapely.make_valid(shapely.geometry.shape(item["geometry"])),
                classes_url=urljoin(f"{root}/", assets["scl"]["href"]),
                bands={name: _band(assets[name], root) for name in band_names},
            )
        except (LookupError, TypeError, ValueError, AttributeError, shapely.errors.ShapelyError):
            return None


def _band(asset: dict[str, Any], root: str) -> Band:
    """The band of a STAC asset, with its scale and offset.

    STAC 1.0 has those under `raster:bands`, and STAC 1.1 in the asset or its band.
    """
    stated = asset | (asset.get("raster:bands") or asset.get("bands") or [{}])[0]
    stated = {key.removeprefix("raster:"): value for key, value in stated.items()}
    url = urljoin(f"{root}/", asset["href"])
    offset = float(stated["offset"]) if "offset" in stated else None
    return Band(url, float(stated["scale"]), offset)


def in_turns(scenes: Iterable[Scene]) -> list[Scene]:
    """The scenes in order of preference: each calendar month in turn gives its least cloudy.

    A composite is therefore not all from the driest season.
    """
    by_month = defaultdict(list)
    for scene in sorted(scenes, key=lambda scene: (scene.cloud, scene.day, scene.name)):
        by_month[scene.day.month].append(scene)
    return [scene for turn in zip_longest(*by_month.values()) for scene in turn if scene]


def choose(scenes: Sequence[Scene], places: Array, dates: Array) -> list[Scene]:
    """The first scenes that show each place (n × 2, in degrees) on its number of `dates`.

    A scene is passed over if others of its day show the same places.
    """
    dates_left = dates.copy()
    seen_on: dict[date, Array] = defaultdict(lambda: np.zeros(len(places), bool))
    chosen = []
    for scene in scenes:
        is_new = are_in(places, scene.footprint) & ~seen_on[scene.day]
        if (is_new & (dates_left > 0)).any():
            chosen.append(scene)
            dates_left -= is_new
            seen_on[scene.day] |= is_new
    return chosen
