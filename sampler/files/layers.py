"""Reads a layer of the spec onto the frame, whether it is a raster, polygons or points."""

from pathlib import Path

import numpy as np
import shapely
from pyproj import CRS

from sampler.core.covariates.variables import Kind
from sampler.errors import InputError
from sampler.files.frames import Frame, values_at
from sampler.files.point_layers import Readings
from sampler.files.rasters.raster_files import open_raster
from sampler.files.rasters.values import LayerValues
from sampler.files.tables.columns import column_values
from sampler.files.tables.points import has_coordinates, points_of, read_rows, with_coordinates
from sampler.files.tables.seasons import warn_of_seasons
from sampler.files.vectors.vector_files import (
    VectorFeatures,
    features_in,
    is_vector_file,
    read_vector,
)
from sampler.files.vectors.wkt_tables import long_cells, wkt_columns
from sampler.messages import warn
from sampler.spec.inputs import LayerSource


def read_layer(folder: Path, source: LayerSource, frame: Frame, kind: Kind) -> LayerValues:
    """A raster's band, or a field of polygons or points, at each position of the frame.

    The caller, who knows which positions matter, must call `report_doubt` on the result.
    """
    if source.field is None:
        with open_raster(folder, source) as raster:
            return raster.read(frame, kind)
    shapes = read_shapes(folder, source, assumed_crs=frame.crs)
    if isinstance(shapes, Readings):
        layer = shapes.onto(frame, source, source.field, kind)
        if kind == "continuous":
            points = shapes.points
            numbers = shapes.numbers(source, source.field)
            warn_of_seasons(points.table, points.xy, numbers, source.field, source.where)
        return layer
    features = shapes.to(frame.crs)
    values = column_values(features.table, source.field, kind, source.nodata)
    polygon_at = frame.polygon_at(features.shapes)
    empty_rows = np.flatnonzero(np.isnan(values.array))
    empty_on_frame = np.intersect1d(empty_rows, polygon_at)
    if empty_on_frame.size:
        place = features.table.at(empty_on_frame)
        warn(
            "polygon-without-value",
            f'{place}: no value for "{source.field}", so the layer has no data there.',
        )
    return values._replace(array=values_at(values.array, polygon_at))


def read_shapes(
    folder: Path, source: LayerSource, assumed_crs: CRS | None
) -> VectorFeatures | Readings:
    """The polygons or the points of a layer that has a `field`."""
    as_points = source.as_points()
    if is_vector_file(as_points.path):
        features = read_vector(folder, source)
    else:
        with long_cells():
            table = read_rows(folder, as_points)
        if has_coordinates(table.header, as_points) or not wkt_columns(table):
            return Readings.of(with_coordinates(table, as_points, allows_gaps=True), assumed_crs)
        features = features_in(table, source, folder)
    dimensions = shapely.get_dimensions(features.shapes)
    if (dimensions == 2).any():
        return features.where(source.where)
    if (dimensions == 1).any():
        raise InputError(f"{source.path} holds lines; a layer needs polygons, points or a raster")
    return Readings.of(points_of(features, as_points), assumed_crs)
