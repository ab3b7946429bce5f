"""Turns one Sentinel-2 scene into masked values, and the scenes of many dates into their median."""

from collections import defaultdict
from datetime import date
from typing import NamedTuple

import numpy as np

from sampler.core.arrays import Array, blocks
from sampler.files.frames import Grid
from sampler.open_data.download import Downloader
from sampler.open_data.remote_raster import RemoteRaster
from sampler.open_data.scenes import Scene

# In the scene classification.
_CLEAR_LAND = (4, 5)  # vegetation, and ground without it
_WATER = 6
_LEAST_REFLECTANCE = 1e-4  # noise makes dark ground slightly negative
_ROWS_AT_ONCE = 64  # for the median, which copies its input


class UnusableError(Exception):
    """Raised for a scene that must be left out. The message says why."""


class BareSoil(NamedTuple):
    """The limits of NDVI and NBR2 below both of which the ground counts as bare and dry."""

    max_ndvi: float
    max_nbr2: float


class SceneView(NamedTuple):
    """One scene over one block: a mask of cloudless cells, and any values (bands × rows × cols)."""

    is_cloudless: Array
    values: Array | None


def view_of(
    scene: Scene, block: Grid, downloader: Downloader, bare_soil: BareSoil | None
) -> SceneView:
    """Read a scene's NDVI on clear land or, given `bare_soil`, its reflectance on bare soil."""
    classes = RemoteRaster(scene.classes_url, downloader).onto(block, are_classes=True)
    is_clear = np.isin(classes, _CLEAR_LAND)
    is_cloudless = is_clear | (classes == _WATER)
    if not is_clear.any():
        return SceneView(is_cloudless, None)
    bands = {}
    for name, band in scene.bands.items():
        stored = RemoteRaster(band.url, downloader, nodata=0).onto(block)
        bands[name] = stored * np.float32(band.scale) + np.float32(band.offset or 0)
        is_clear &= np.isfinite(stored)
    if 2 * np.count_nonzero(bands["red"][is_clear] < 0) > np.count_nonzero(is_clear):
        raise UnusableError("a wrong offset makes the red reflectance of clear land negative")
    ndvi = _normalised_difference(bands["nir"], bands["red"])
    if bare_soil is None:
        return SceneView(is_cloudless, np.where(is_clear, ndvi, np.nan)[None])
    nbr2 = _normalised_difference(bands["swir16"], bands["swir22"])
    is_bare = is_clear & (ndvi < bare_soil.max_ndvi) & (nbr2 < bare_soil.max_nbr2)
    values = np.where(is_bare, np.stack(list(bands.values())), np.nan) if is_bare.any() else None
    return SceneView(is_cloudless, values)


def _normalised_difference(first: Array, second: Array) -> Array:
    first = np.maximum(first, _LEAST_REFLECTANCE)
    second = np.maximum(second, _LEAST_REFLECTANCE)
    return np.asarray((first - second) / (first + second))


class SceneStack:
    """The views of one block. Where scenes of one day overlap, that day counts once."""

    def __init__(self, block: Grid, band_count: int) -> None:
        self._shape = (band_count, *block.shape)
        self._values: dict[date, Array] = {}
        self._is_cloudless: dict[date, Array] = defaultdict(lambda: np.zeros(block.shape, bool))

    def add(self, day: date, view: SceneView) -> None:
        """Add a scene's view. It only fills the gaps of any earlier view from the same day."""
        self._is_cloudless[day] |= view.is_cloudless
        if view.values is not None:
            of_the_day = self._values.setdefault(day, view.values)
            np.copyto(of_the_day, view.values, where=np.isnan(of_the_day))

    def cloudless_dates(self, positions: Array) -> Array:
        """The number of days on which each of these positions was seen without cloud."""
        counts = np.zeros(len(positions), int)
        for is_cloudless in self._is_cloudless.values():
            counts += is_cloudless.ravel()[positions]
        return counts

    def median(self) -> tuple[Array, Array]:
        """The median over the dates (bands × rows × columns), and each cell's number of dates."""
        median = np.full(self._shape, np.nan, np.float32)
        dates = np.zeros(self._shape[1:], int)
        if not self._values:
            return median, dates
        for rows in blocks(len(dates), _ROWS_AT_ONCE):
            ordered = np.sort([values[:, rows] for values in self._values.values()], axis=0)
            known = np.isfinite(ordered).sum(axis=0, keepdims=True)  # any NaN is last
            lower = np.take_along_axis(ordered, np.maximum(known - 1, 0) // 2, axis=0)
            upper = np.take_along_axis(ordered, known // 2, axis=0)
            median[:, rows] = (lower[0] + upper[0]) / 2
            dates[rows] = known[0, 0]
        return median, dates
