"""Tiles on one lattice, read as one raster. Only the tiles under a window are opened."""

from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import shapely
from pyproj import CRS
from rasterio.transform import Affine
from rasterio.windows import Window

from sampler.core.arrays import Array
from sampler.errors import InputError
from sampler.files.coordinates.crs import crs_label, same_crs
from sampler.files.rasters.band import Raster, apply_affine
from sampler.files.rasters.class_names import told_apart
from sampler.files.rasters.screening import ValueInspector
from sampler.messages import warn
from sampler.spec.inputs import LayerSource
from sampler.text import fold
from sampler.units import length_symbol

_SLACK = 0.01  # of a cell, for corners that were rounded
_SAME_VALUE = 1e-5  # relative, for values that were stored in another type
_WARP_FIRST = "merge the tiles in a GIS or with `gdalwarp`, and name the result"

# Opens the tile of this name.
TileOpener = Callable[[str], AbstractContextManager[Raster]]


@dataclass(frozen=True)
class Tile:
    """The header of one raster tile. `scaling` is its scale and offset."""

    name: str
    crs: CRS
    transform: Affine
    shape: tuple[int, int]
    dtype: str
    scaling: tuple[float, float]
    unit: str

    @classmethod
    def of(cls, raster: Raster) -> "Tile":
        """The header of an open tile."""
        dataset = raster.dataset
        index = raster.band - 1
        return cls(
            name=raster.source.name,
            crs=raster.crs,
            transform=dataset.transform,
            shape=dataset.shape,
            dtype=dataset.dtypes[index],
            scaling=(dataset.scales[index], dataset.offsets[index]),
            unit=(dataset.units[index] or "").strip(),
        )

    def box_in(self, first: "Tile") -> Array:
        """The tile's left, top, right and bottom edges, in cells of the tile `first`.

        Raises `InputError` if the two tiles are not on one lattice.
        """
        if self.crs is not first.crs and not same_crs(self.crs, first.crs):
            raise InputError(
                f"the tile {self.name} is in {crs_label(self.crs)}, but {first.name} is in "
                f"{crs_label(first.crs)}; {_WARP_FIRST}"
            )
        rows, cols = self.shape
        own_corners = np.array([(0, 0), (cols, 0), (0, rows), (cols, rows)])
        corners = apply_affine(~first.transform, apply_affine(self.transform, own_corners))
        if np.abs(corners - corners[0] - own_corners).max() > _SLACK:
            raise InputError(
                f"the tile {self.name} has cells of {self._cell}, unlike those of {first.name} "
                f"({first._cell}); {_WARP_FIRST}"
            )
        shift = np.abs(corners[0] - corners[0].round()).max()
        if shift > _SLACK:
            raise InputError(
                f"the cells of the tile {self.name} lie {shift:.2f} of a cell off those of "
                f"{first.name}; {_WARP_FIRST}"
            )
        return np.asarray(corners[[0, 3]].round().astype(np.int64).ravel())

    @property
    def _cell(self) -> str:
        turned = ", rotated" if self.transform.b or self.transform.d else ""
        return f"{self.transform.a:.8g} × {-self.transform.e:.8g}{turned}"


class TileSet:
    """The tiles' joint header, under the names that a rasterio dataset of one band has.

    `boxes` has each tile's left, top, right and bottom, in the cells of the whole. Tiles that
    `share_scaling` give their stored values, and others their true values.
    """

    def __init__(self, tiles: Sequence[Tile]) -> None:
        first = tiles[0]
        self.tiles = tiles
        boxes = np.array([tile.box_in(first) for tile in tiles])
        corner = boxes[:, :2].min(axis=0)
        self.boxes = boxes - np.tile(corner, 2)
        self.shape = (int(self.boxes[:, 3].max()), int(self.boxes[:, 2].max()))
        west, north = apply_affine(first.transform, [corner])[0].tolist()
        dx, skew, _, shear, dy, _ = first.transform[:6]
        self.transform = Affine(dx, skew, west, shear, dy, north)
        self.share_scaling = all(tile.scaling == first.scaling for tile in tiles)
        scale, offset = first.scaling if self.share_scaling else (1, 0)
        self.scales = (scale,)
        self.offsets = (offset,)
        self.units = (_common_unit(tiles),)
        stored_type = np.result_type(*{tile.dtype for tile in tiles})
        self.dtype = stored_type if self.share_scaling else np.dtype(float)

    @property
    def has_gaps(self) -> bool:
        """Whether the tiles fall into separate groups, or surround ground that none covers."""
        whole = shapely.union_all(shapely.box(*self.boxes.T))
        return bool(whole.geom_type != "Polygon" or whole.interiors)

    def under(self, window: Window) -> dict[int, Array]:
        """The part of the window that each tile covers, as a box, by the tile's number."""
        start = np.array([window.col_off, window.row_off], np.int64)
        stop = start + np.array([window.width, window.height], np.int64)
        low = np.maximum(self.boxes[:, :2], start)
        high = np.minimum(self.boxes[:, 2:], stop)
        numbers = np.flatnonzero((low < high).all(axis=1)).tolist()
        return {number: np.append(low[number], high[number]) for number in numbers}


def _common_unit(tiles: Sequence[Tile]) -> str:
    """The unit that the tiles state. A tile that states none is taken to share it."""
    by_unit = {length_symbol(fold(tile.unit)) or fold(tile.unit): tile for tile in tiles}
    silent = by_unit.pop("", None)
    if not by_unit:
        return ""
    one, *others = by_unit.values()
    if others:
        raise InputError(
            f'the tile {others[0].name} has values in "{others[0].unit}", but {one.name} has them '
            f'in "{one.unit}"; convert one'
        )
    if silent and "m" not in by_unit:
        warn(
            "tile-unit-assumed",
            f'{silent.name} states no unit, and is taken to be in "{one.unit}" like {one.name}.',
        )
    return one.unit


@dataclass(kw_only=True)
class Mosaic(Raster):
    """A raster whose `dataset` is a `TileSet`. In an overlap, the first tile with a value wins."""

    open_tile: TileOpener
    _has_warned: bool = False

    @classmethod
    def of(
        cls, folder: Path, source: LayerSource, names: list[str], opener: TileOpener
    ) -> "Mosaic":
        """Build the mosaic from the tiles' headers. Raises `InputError` if a tile does not fit."""
        tiles = []
        for name in names:
            with opener(name) as raster:
                tiles.append(Tile.of(raster))
        dataset = TileSet(tiles)
        if dataset.has_gaps:
            warn(
                "gaps-between-tiles",
                f"{source.name}: there are gaps between the tiles, where the layer has no data.",
            )
        return cls(dataset, source, band=1, crs=tiles[0].crs, path=folder, open_tile=opener)

    def stored(self, window: Window) -> tuple[Array, Array]:
        """A window's stored values and validity, by each tile's own no-data, mask and alpha."""
        shape = (int(window.height), int(window.width))
        values = np.zeros(shape, self.dataset.dtype)
        is_valid = np.zeros(shape, bool)
        parts = self.dataset.under(window)
        owner = np.zeros(shape, np.min_scalar_type(len(self.dataset.tiles)))
        for number, box in parts.items():
            left, top, right, bottom = box - np.tile([window.col_off, window.row_off], 2).astype(
                int
            )
            part = np.s_[top:bottom, left:right]
            own, has_value = self._from_tile(number, box)
            is_shared = has_value & is_valid[part]
            if is_shared.any():
                earlier = values[part][is_shared]
                self._check_overlap(number, own[is_shared], earlier, owner[part][is_shared])
            is_new = has_value & ~is_shared
            np.copyto(values[part], own, where=is_new)
            owner[part][is_new] = number
            is_valid[part] |= has_value
        return values, is_valid

    def _from_tile(self, number: int, box: Array) -> tuple[Array, Array]:
        tile = self.dataset.tiles[number]
        start = box[:2] - self.dataset.boxes[number, :2]
        with self.open_tile(tile.name) as raster:
            values, has_value = raster.stored(Window(*start, *(box[2:] - box[:2])))
        if self.dataset.share_scaling:
            return values, has_value
        # Scaling would disguise a code such as −9999, so it is sought first.
        inspector = ValueInspector(tile.name, "continuous", self.source.nodata)
        inspector.see(values[has_value])
        inspector.raise_on_known_code()
        scale, offset = tile.scaling
        return np.where(has_value, values, 0) * np.float64(scale) + offset, has_value

    def _check_overlap(self, number: int, own: Array, earlier: Array, owners: Array) -> None:
        """Warn if a tile's `own` values differ from the `earlier` ones where tiles overlap.

        `owners` are the numbers of the tiles that the earlier values came from. Tiles that differ
        and have the same extent are an error.
        """
        tiles = self.dataset.tiles
        rounding = max((abs(tile.scaling[0]) for tile in tiles if tile.scaling[0] != 1), default=0)
        slack = 0 if self.dataset.share_scaling else rounding
        differs = ~np.isclose(own, earlier, rtol=_SAME_VALUE, atol=slack)
        if not differs.any():
            return
        other = int(owners[differs][0])
        pair = f"{tiles[other].name} and {tiles[number].name}"
        if (self.dataset.boxes[other] == self.dataset.boxes[number]).all():
            raise InputError(
                f"{pair} cover the same ground with different values, so they are not tiles of "
                "one layer; make each a layer of its own"
            )
        if not self._has_warned:
            self._has_warned = True
            warn(
                "overlapping-tiles-differ",
                f"The tiles {pair} differ where they overlap, which may leave a step in the "
                "layer. The values of the first are used.",
                "List the tiles in `path` to choose their order.",
            )

    def legend(self) -> dict[float, str]:
        """The names that any tile gives. Tiles that give one code two names are refused."""
        names: dict[float, str] = {}
        named_by: dict[float, str] = {}
        for tile in self.dataset.tiles:
            with self.open_tile(tile.name) as raster:
                own_names = raster.legend()
            for code, name in own_names.items():
                named_by.setdefault(code, tile.name)
                if _plain(names.setdefault(code, name), code) != _plain(name, code):
                    raise InputError(
                        f'the tile {tile.name} calls class {code:g} "{name}", but {named_by[code]} '
                        f'calls it "{names[code]}"; recode the tiles to one legend'
                    )
        return told_apart(names)


def _plain(name: str, code: float) -> str:
    """A class's name without its case, or the code that tells it from a namesake."""
    return fold(name.removesuffix(f" ({code:g})"))
