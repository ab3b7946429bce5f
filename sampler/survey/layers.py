"""Any layer of the spec as values on the frame: rasters, polygons, columns and terrain."""

import math
import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import shapely

from sampler.core.arrays import Array
from sampler.core.covariates import Kind
from sampler.core.flow import wetness
from sampler.core.terrain import local_attribute
from sampler.errors import InputError
from sampler.messages import warn
from sampler.spec import limits
from sampler.spec.inputs import Covariate, LayerSource
from sampler.survey.crs import reproject_bounds
from sampler.survey.extent import lattice_for, refuse_if_huge
from sampler.survey.frames import Frame, Grid
from sampler.survey.numbers import MISSING
from sampler.survey.rasters import Raster, Values, open_raster
from sampler.survey.screening import Screen
from sampler.survey.table import Table, same_label
from sampler.survey.vectors import read_vector

_FOOT = 0.3048


def read_layer(folder: Path, source: LayerSource, frame: Frame, kind: Kind) -> Values:
    if source.field is None:
        with open_raster(folder, source) as raster:
            return raster.read(frame, kind)
    features = read_vector(folder, source).to(frame.crs)
    if (shapely.get_dimensions(features.shapes) < 2).all():
        raise InputError(f"{source.path} holds no polygons; a layer needs polygons or a raster")
    own = column_values(features.table, source.field, kind)
    return own._replace(array=pick(own.array, frame.burn(features.shapes)))


def pick(values: Array, positions: Array) -> Array:
    """The values at these positions; NaN at −1."""
    return np.where(positions >= 0, values[positions], np.float32(np.nan))


def class_codes(texts: list[str]) -> tuple[Array, list[str]]:
    """Positions in a list of labels. Labels that differ only in case or spacing are one class."""
    first: dict[str, str] = {}
    for text in texts:
        if text.casefold() not in MISSING - {"none"}:
            first.setdefault(same_label(text), re.sub(r"^(-?[0-9]+)\.0+$", r"\1", text))
    order = {key: position for position, key in enumerate(first)}
    return np.array([order.get(same_label(text), np.nan) for text in texts]), list(first.values())


def column_values(table: Table, name: str, kind: Kind) -> Values:
    column = table.column(name)
    if kind == "categorical":
        codes, labels = class_codes(table.texts(column))
        if len(labels) > limits.CLASSES:
            raise InputError(
                f'{table.name}: "{name}" has over the limit of {limits.CLASSES:,} classes'
            )
        return Values(codes.astype(np.float32), labels)
    try:
        numbers = table.numbers(column)
    except InputError as error:
        raise InputError(f"{error}. For classes, add `kind: categorical`") from None
    screen = Screen(f'{table.name}, column "{name}",', kind)
    screen.see(numbers[np.isfinite(numbers)])
    screen.raise_on_sentinel(fix="empty those cells")
    return Values(numbers.astype(np.float32), None, screen.looks_categorical)


def recode(codes: Array, labels: Sequence[str], into: Sequence[str]) -> Array:
    """Positions in `labels` as positions in `into`: −1 for a class that it lacks, NaN for NaN."""
    places = {same_label(label): position for position, label in enumerate(into)}
    table = np.array([*(places.get(same_label(label), -1) for label in labels), np.nan], np.float32)
    return table[np.nan_to_num(codes, nan=len(labels)).clip(0).astype(np.int32)]


def natural_order(label: str) -> tuple[float, str]:
    """Sorts numbers by value, ahead of words."""
    return (float(label), label) if re.fullmatch(r"-?\d+(\.\d+)?", label) else (math.inf, label)


class Terrain:
    """An elevation model in metres, on the frame's lattice but not cut to the boundary."""

    def __init__(self, folder: Path, source: Covariate, frame: Frame, whole: bool) -> None:
        """With `whole`, all of the model is read, since water comes from anywhere uphill."""
        self._frame = frame
        with open_raster(folder, source) as raster:
            bounds = reproject_bounds(raster.bounds, raster.crs, frame.crs)
            if not isinstance(frame, Grid):
                self._grid = lattice_for(raster, frame.crs, None)
            else:
                self._grid = frame.part(-1, -1, frame.rows + 2, frame.cols + 2)
                if whole and np.isfinite(bounds).all():
                    self._grid = frame.covering(bounds)
            refuse_if_huge(self._grid, 1, f"cut {source.path} down to the catchment")
            heights = raster.read(self._grid, "continuous").array
            heights *= np.float32(_metres_per_unit(raster, source))
        self._heights = heights.reshape(self._grid.shape)

    def derive(self, name: str) -> Values:
        grid, frame = self._grid, self._frame
        if name == "wetness":
            derived = wetness(self._heights, grid.dx, grid.dy)
        else:
            derived = local_attribute(name, self._heights, grid.dx, grid.dy)
        if not isinstance(frame, Grid):
            return Values(pick(derived.ravel(), grid.locate(frame.points)))
        (row,), (col,) = grid.row_col(frame.xy(np.array([0])))
        out = np.full(frame.shape, np.nan, np.float32)
        shared = derived[
            max(row, 0) : max(row + frame.rows, 0), max(col, 0) : max(col + frame.cols, 0)
        ]
        top, left = max(-row, 0), max(-col, 0)
        out[top : top + shared.shape[0], left : left + shared.shape[1]] = shared
        return Values(out.ravel())


def _metres_per_unit(raster: Raster, source: Covariate) -> float:
    unit = (source.height_unit or raster.dataset.units[raster.band - 1] or "").lower()
    if not unit and "foot" in raster.crs.axis_info[0].unit_name.lower():
        warn(
            f"{source.path} has a CRS in feet and no height unit; its heights are taken as metres. "
            "If they are feet, add `height_unit: ft`, or slopes will be far too steep."
        )
    return _FOOT if re.search("ft|foot|feet", unit) else 1.0
