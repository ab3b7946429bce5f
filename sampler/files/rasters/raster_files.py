"""Opens a raster file, and finds the dataset, the band and the CRS that the spec means."""

import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import rasterio
from pyproj import CRS
from rasterio.enums import ColorInterp
from rasterio.errors import RasterioError

from sampler.errors import InputError
from sampler.files.coordinates.crs import file_crs
from sampler.files.coordinates.datums import warn_of_datum
from sampler.files.rasters.band import Raster
from sampler.files.rasters.mosaic import Mosaic
from sampler.files.tables.table_files import TABLE_SUFFIXES
from sampler.files.vectors.vector_files import is_vector_file
from sampler.messages import advise
from sampler.spec.inputs import LayerSource
from sampler.spec.tiles import tile_names
from sampler.text import fold, listing

_GDAL_CACHE_BYTES = 128 * 2**20


@contextmanager
def open_raster(folder: Path, source: LayerSource) -> Iterator[Raster]:
    """The band that `source` names, in one file or in tiles.

    Any failure to read it, even later, is an `InputError`.
    """
    names = tile_names(folder, source.path or [])
    if not names:
        raise InputError(f'no raster matches "{source.name}" any more; put the tiles back')
    opener = partial(_open_file, folder, source, {})
    with ExitStack() as stack:
        stack.enter_context(rasterio.Env(GDAL_CACHEMAX=_GDAL_CACHE_BYTES))
        if len(names) == 1:
            raster = stack.enter_context(opener(names[0]))
        else:
            raster = Mosaic.of(folder, source, names, opener)
        warn_of_datum(raster.source.name, raster.crs, np.reshape(raster.bounds, (2, 2)))
        yield raster


@contextmanager
def _open_file(
    folder: Path, layer: LayerSource, known_crs: dict[str | None, CRS], name: str
) -> Iterator[Raster]:
    """Open one of a layer's files. `known_crs` caches the parsed CRS for its other tiles."""
    source = layer.model_copy(update={"path": name})
    path = folder / name
    try:
        with _dataset(path, source) as dataset:
            if dataset.transform.is_identity or dataset.transform.is_degenerate:
                raise InputError(f"{name} is not georeferenced; export it from a GIS as a GeoTIFF")
            wkt = dataset.crs.to_wkt() if dataset.crs else None
            if wkt not in known_crs:
                known_crs[wkt] = file_crs(name, wkt, source.crs)
            band = _band(dataset, source)
            yield Raster(dataset=dataset, source=source, band=band, crs=known_crs[wkt], path=path)
    except RasterioError:
        if is_vector_file(name) or Path(name).suffix.lower() in TABLE_SUFFIXES:
            advice = "for polygons or points, name the `field` that holds the values"
        else:
            advice = "export it again as a GeoTIFF"
        raise InputError(f"{name} cannot be read as a raster; {advice}") from None


def variables_in(path: Path) -> dict[str, str]:
    """The address of each raster in a NetCDF, HDF or GeoPackage file that holds several.

    An address is what GDAL opens, such as `NETCDF:"soil.nc":clay`. The key is its last part.
    """
    try:
        with _open(path) as dataset:
            tags = {} if dataset.count else dataset.tags(ns="SUBDATASETS")
    except RasterioError:
        return {}
    addresses = (address for key, address in tags.items() if key.endswith("_NAME"))
    return {address.rpartition(":")[2].strip('"/'): address for address in addresses}


def _open(address: Path | str) -> Any:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", rasterio.errors.NotGeoreferencedWarning)
        return rasterio.open(address)


def _dataset(path: Path, source: LayerSource) -> Any:
    """The open file or, if it holds several rasters, the one that `layer` names."""
    dataset = _open(path)
    if dataset.count:
        return dataset
    dataset.close()
    variables = variables_in(path)
    if not variables:
        raise InputError(f"{source.path} holds no raster; export it again as a GeoTIFF")
    wanted = fold(source.layer or "")
    matches = [name for name in variables if name == source.layer]
    if not matches:
        matches = [name for name in variables if wanted in (fold(name), fold(_without_group(name)))]
    if len(matches) != 1:
        problem = f'has no variable "{source.layer}"' if wanted else "holds several variables"
        raise InputError(
            f"{source.path} {problem}; choose one with `layer`: {listing(variables, 40)}"
        )
    return _open(variables[matches[0]])


def _without_group(variable: str) -> str:
    """A variable's name without its group: `clay` for `topsoil/clay`."""
    return variable.rpartition("/")[2]


def _band(dataset: Any, source: LayerSource) -> int:
    """The band's number: by `band`, else by a `layer` that describes it, else the only one."""
    descriptions = [fold(description or "") for description in dataset.descriptions]
    variable = dataset.tags(1).get("NETCDF_VARNAME")
    if source.layer and not _was_opened_as(dataset, source.layer):
        wanted = fold(source.layer)
        if descriptions.count(wanted) == 1:
            return source.band or descriptions.index(wanted) + 1
        if variable is None:
            advise(
                "layer-key-ignored",
                f'{source.path} has no layer "{source.layer}", so the key `layer` is ignored.',
            )
        elif fold(variable) != fold(_without_group(source.layer)):
            raise InputError(f'{source.path} has no variable "{source.layer}", only {variable}')
    band = source.band or 1
    data_bands = [role for role in dataset.colorinterp if role != ColorInterp.alpha]
    is_ambiguous = source.band is None and len(data_bands) > 1
    if band > dataset.count or is_ambiguous:
        raise InputError(f"{source.path} has bands 1 to {dataset.count}; choose one with `band`")
    return band


def _was_opened_as(dataset: Any, layer: str) -> bool:
    """Whether `layer` has already served to choose this dataset among a file's variables."""
    is_variable = ":" in dataset.name[2:]  # past the colon of any Windows drive
    return is_variable and dataset.name.strip('"').endswith(layer)
