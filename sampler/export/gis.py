"""Sites for GIS programs: GeoPackage and GeoJSON."""

import errno
import shutil
import tempfile
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import geopandas
import numpy as np
import pyogrio
import shapely
from pyproj import CRS
from rasterio import features
from rasterio.transform import Affine

from sampler.core.arrays import Array, json_ready
from sampler.export.tables import Columns, write_json
from sampler.files.frames import Grid
from sampler.survey.model import Survey

_MOST_CORNERS = 400_000
_DATE_OF_CHANGE = "2000-01-01T00:00:00.000Z"  # so that the same content gives the same file


def point_frame(columns: Columns, crs: CRS) -> Any:
    """A GeoDataFrame from columns that include `x` and `y`."""
    points = shapely.points(np.array([columns["x"], columns["y"]], dtype=float).T)
    return geopandas.GeoDataFrame(dict(columns), geometry=points, crs=crs)


def shape_frame(columns: Columns, shapes: Sequence[Any], crs: CRS) -> Any:
    """A GeoDataFrame with a row for each shape."""
    return geopandas.GeoDataFrame(dict(columns), geometry=list(shapes), crs=crs)


def area_frame(survey: Survey) -> Any:
    """The area's outline, or its places. A very ragged outline is drawn on coarser cells."""
    if survey.grid is None:
        shape = shapely.multipoints(survey.xy(slice(None)))
    elif survey.fields:
        shape = shapely.union_all([field.shape for field in survey.fields])
    else:
        shape = _outline(survey.grid, survey.to_grid(np.ones(survey.size, np.uint8), 0))
    return geopandas.GeoDataFrame({"cells": [survey.size]}, geometry=[shape], crs=survey.crs)


def outline_of_cells(survey: Survey, is_inside: Array) -> Any:
    """A multipolygon round the cells of a grid that a mask picks; on a farm, field by field."""
    if not survey.fields:
        assert survey.grid is not None
        return _outline(survey.grid, survey.to_grid(is_inside.astype(np.uint8), 0))
    parts = []
    for field in survey.fields:
        on_grid = np.zeros(field.grid.size, np.uint8)
        on_grid[field.grid.locate(survey.xy(field.cells))] = is_inside[field.cells]
        parts.append(_outline(field.grid, on_grid.reshape(field.grid.shape)))
    return shapely.MultiPolygon(shapely.get_parts(shapely.union_all(parts)).tolist())


def _outline(grid: Grid, inside: Array) -> Any:
    """Polygons round the cells that are 1 in `inside` (rows × columns)."""
    stride = 1
    while _edge_crossings(inside[::stride, ::stride]) > _MOST_CORNERS:
        stride *= 2
    coarse = np.ascontiguousarray(inside[::stride, ::stride])
    transform = Affine(grid.dx * stride, 0, grid.west, 0, -grid.dy * stride, grid.north)
    polygons = features.shapes(coarse, mask=coarse > 0, transform=transform)
    return shapely.MultiPolygon([shapely.geometry.shape(polygon) for polygon, _ in polygons])


def _edge_crossings(inside: Array) -> int:
    """How often the rows pass into or out of the area: a guide to the outline's corners."""
    return int(np.count_nonzero(inside[:, 1:] != inside[:, :-1]))


def write_geopackage(path: Path, layers: Mapping[str, Any], even_if_empty: str = "") -> None:
    """Write the layers as a GeoPackage.

    It is built in a temporary folder and copied, since SQLite fails on some shared drives, and
    pyogrio on some file names.
    """
    with tempfile.TemporaryDirectory() as scratch:
        built = Path(scratch) / path.name
        pyogrio.set_gdal_config_options({"OGR_CURRENT_DATE": _DATE_OF_CHANGE})
        try:
            for name, frame in layers.items():
                if len(frame) or name == even_if_empty:
                    # Version 1.2 opens without a warning in older GIS programs.
                    frame.to_file(built, layer=name, dataset_options={"VERSION": "1.2"})
        except RuntimeError as error:  # all that pyogrio says when the file system fails
            raise OSError(errno.EIO, "the GeoPackage could not be built", str(built)) from error
        finally:
            pyogrio.set_gdal_config_options({"OGR_CURRENT_DATE": None})
        shutil.copyfile(built, path)


def write_geojson(path: Path, columns: Columns) -> None:
    """Write points as GeoJSON (RFC 7946), in longitude and latitude on WGS 84."""
    rows = [
        dict(zip(columns, values, strict=True)) for values in zip(*columns.values(), strict=True)
    ]
    points = [
        {
            "type": "Feature",
            "geometry": {"type": "Point", "coordinates": [row["lon"], row["lat"]]},
            "properties": json_ready(row),
        }
        for row in rows
    ]
    write_json(path, {"type": "FeatureCollection", "features": points})
