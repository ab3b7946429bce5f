"""Maps as files: GeoTIFF for a grid, CSV for a list of places."""

import math
import re
from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np
import rasterio
from rasterio.io import MemoryFile
from rasterio.windows import Window

from sampler.content import Layer
from sampler.core.arrays import Array, blocks, groups
from sampler.export.styles import write_class_style
from sampler.export.tables import write_csv
from sampler.files.frames import Grid
from sampler.files.paths import file_names
from sampler.files.tables.lattices import lattice_of
from sampler.survey.model import Survey
from sampler.text import free_name

_NODATA = -9999
_TILE_SIDE = 256
_GDAL_CACHE_BYTES = 32 * 2**20
_WHOLE_NUMBER = re.compile(r"0|[1-9][0-9]{0,8}")  # nine digits always fit in an int32


def write_layers(folder: Path, survey: Survey, layers: Mapping[str, Layer]) -> None:
    """Write `<name>.tif` for each layer, with `<name>.classes.csv` if codes are not labels.

    Classes also get a style for QGIS. For a list of places, the layers are the columns of
    `places.csv`, and rasters too only if the places form a lattice.
    """
    if not layers:
        return
    folder.mkdir(parents=True, exist_ok=True)
    if survey.places is not None:
        x, y = survey.xy(slice(None)).T
        columns = {"id": survey.places.ids, "x": x, "y": y}
        taken = set(columns)
        for name, layer in layers.items():
            columns[free_name(name, taken, "_")] = _labelled(layer)
        write_csv(folder / "places.csv", columns)
        if lattice := lattice_of(survey.xy(slice(None)), survey.crs):
            write_layers(folder, *_on_its_lattice(survey, lattice, layers))
        return
    for stem, layer in zip(file_names(layers), layers.values(), strict=True):
        _write_tiff(folder / f"{stem}.tif", survey, layer)


def _on_its_lattice(
    survey: Survey, lattice: Grid, layers: Mapping[str, Layer]
) -> tuple[Survey, dict[str, Layer]]:
    """A list of places as the cells of a grid, with its layers in their order."""
    positions = lattice.locate(survey.xy(slice(None)))
    order = np.argsort(positions)
    gridded = replace(survey, frame=lattice, positions=positions[order], places=None)
    return gridded, {
        name: replace(layer, values=layer.values[order]) for name, layer in layers.items()
    }


def _labelled(layer: Layer) -> list[object]:
    """The layer's values, with each class's label in place of its code."""
    if layer.classes is None:
        return list(layer.values)
    return [layer.classes.get(code) for code in layer.values]


def _write_tiff(path: Path, survey: Survey, layer: Layer) -> None:
    grid = survey.grid
    assert grid is not None
    stored_codes = None if layer.classes is None else _stored_codes(path, layer.classes)
    if layer.classes:
        write_class_style(path, stored_classes(layer.classes), layer.ordered)
    # Built in memory, because GDAL does not always report a failed write to a full disk.
    with rasterio.Env(GDAL_CACHEMAX=_GDAL_CACHE_BYTES), MemoryFile() as memory:
        with memory.open(
            driver="GTiff",
            height=grid.rows,
            width=grid.cols,
            count=1,
            dtype=np.float32 if stored_codes is None else np.int32,
            crs=grid.crs.to_wkt(),
            transform=grid.transform,
            nodata=_NODATA,
            compress="deflate",
            zlevel=1,
            tiled=True,
            sparse_ok=bool(survey.fields),
        ) as raster:
            raster.set_band_description(1, layer.title)
            if survey.credit:
                raster.update_tags(TIFFTAG_COPYRIGHT=survey.credit)
            if layer.unit:
                raster.set_band_unit(1, layer.unit)
            for rows in blocks(grid.rows, _TILE_SIDE):
                for window, image in _images(survey, rows, layer.values, stored_codes):
                    raster.write(image, 1, window=window)
        path.write_bytes(memory.getbuffer())


def stored_classes(classes: dict[int, str]) -> dict[int, str]:
    """A layer's classes, in their order, under the codes that its file holds.

    Whole-number labels are stored as they are, so that the map has the user's own codes. Other
    classes are numbered from 1.
    """
    if all(_WHOLE_NUMBER.fullmatch(label) for label in classes.values()):
        return {int(label): label for label in classes.values()}
    return dict(enumerate(classes.values(), 1))


def _stored_codes(path: Path, classes: dict[int, str]) -> Array:
    """What the file holds for each of a layer's codes, with no data last, for −1.

    Codes that are not their own labels get a legend beside the file.
    """
    stored = stored_classes(classes)
    if any(str(code) != label for code, label in stored.items()):
        legend = {"code": list(stored), "label": list(stored.values())}
        write_csv(path.with_suffix(".classes.csv"), legend)
    table = np.full(max(classes, default=0) + 2, _NODATA, np.int32)
    table[list(classes)] = list(stored)
    return table


def _images(
    survey: Survey, rows: slice, values: Array, stored_codes: Array | None
) -> Iterator[tuple[Window, Array]]:
    """The windows and pixels to write for some grid rows. A farm's empty tiles are skipped."""
    assert survey.grid is not None
    cols = survey.grid.cols
    # In the positions' own type, or the search would convert them all.
    ends = np.array([rows.start * cols, rows.stop * cols], survey.positions.dtype)
    start, stop = ends
    first_cell, end_cell = np.searchsorted(survey.positions, ends)
    cells = slice(first_cell, end_cell)
    if stored_codes is None:
        stored = np.nan_to_num(values[cells].astype(np.float32), nan=_NODATA, copy=False)
    else:
        stored = stored_codes[values[cells]]
    height = rows.stop - rows.start
    offsets = survey.positions[cells] - start
    if not survey.fields:
        strip = np.full(stop - start, _NODATA, stored.dtype)
        strip[offsets] = stored
        yield Window(0, rows.start, cols, height), strip.reshape(height, cols)
        return
    row, col = np.divmod(offsets, cols)
    tile_count = math.ceil(cols / _TILE_SIDE)
    for tile, in_tile in enumerate(groups(col // _TILE_SIDE, tile_count) if len(col) else ()):
        if len(in_tile):
            left = tile * _TILE_SIDE
            image = np.full((height, min(_TILE_SIDE, cols - left)), _NODATA, stored.dtype)
            image[row[in_tile], col[in_tile] - left] = stored[in_tile]
            yield Window(left, rows.start, image.shape[1], height), image
