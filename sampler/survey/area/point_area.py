"""An area that is a list of places: `area.points`."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import scipy
from pyproj import CRS

from sampler.core.arrays import Array
from sampler.errors import InputError, blame
from sampler.files.coordinates.crs import reproject, unwrapped, warn_of_assumed_crs, working_crs
from sampler.files.coordinates.datums import warn_of_datum
from sampler.files.coordinates.fixes import null_fixes, stray_points
from sampler.files.frames import Scatter
from sampler.files.point_layers import STRAY_RATIO
from sampler.files.rasters.raster_files import open_raster
from sampler.files.rasters.values import LayerValues
from sampler.files.tables.columns import column_values
from sampler.files.tables.labels import recode
from sampler.files.tables.placing import in_one_zone
from sampler.files.tables.points import PointTable, read_points
from sampler.files.tables.table import TextTable
from sampler.ledger.ledger import Ledger
from sampler.ledger.tables.differences import distinguishing_columns
from sampler.messages import warn
from sampler.spec.inputs import Covariate, Points
from sampler.spec.model import Spec
from sampler.survey.area.grid_choice import first_raster


def read_places(spec: Spec, folder: Path, source: Points) -> tuple[PointTable, CRS]:
    """The distinct places in the working CRS, and the CRS that they came in."""
    places = read_points(folder, source)
    native_crs = places.crs
    if native_crs is None:
        native_crs = assumed_crs(spec, folder, source)
    is_at_zero = null_fixes(places.xy)
    places = _without(places, is_at_zero, "lost-fix-places", "at 0, 0, which is a lost GPS fix")
    if native_crs.utm_zone:
        is_south = native_crs.utm_zone.endswith("S")
        places = in_one_zone(places, native_crs, is_south, _width)
    if spec.area.boundary is None:
        is_stray = stray_points(_unbroken(places.xy, native_crs), STRAY_RATIO)
        reason = "alone and far from the other places, like a lost GPS fix"
        advice = "To keep such a place, give an `area.boundary` that holds it."
        places = _without(places, is_stray, "stray-places-dropped", reason, advice)
    xy = _unbroken(places.xy, native_crs)
    bounds = (*xy.min(axis=0), *xy.max(axis=0))
    crs = working_crs(source.path, native_crs, bounds, spec.area.crs)
    warn_of_datum(source.path, native_crs, xy)
    places = replace(places, xy=reproject(places.xy, native_crs, crs), crs=crs)
    unprojected_rows = np.flatnonzero(~np.isfinite(places.xy).all(axis=1))
    if unprojected_rows.size:
        raise InputError(
            f"{places.table.at(unprojected_rows)}: far from the other points; check the coordinates"
        )
    return _distinct(places), native_crs


def assumed_crs(spec: Spec, folder: Path, source: Points) -> CRS:
    """The CRS to assume, with a warning, for places that state none: that of the first raster."""
    name = first_raster(spec)
    if not name:
        raise InputError(f"{source.path} states no CRS; add one, such as `crs: EPSG:32650`")
    with blame(f"covariates.{name}"), open_raster(folder, spec.covariates[name]) as raster:
        crs = raster.crs
    warn_of_assumed_crs(source.path, crs)
    return crs


def _unbroken(xy: Array, crs: CRS) -> Array:
    """The coordinates, with any longitudes running on across the antimeridian."""
    return unwrapped(xy) if crs.is_geographic else xy


def _width(xy: Array) -> float:
    """The points' span from west to east; infinite if any has no easting."""
    return float(np.nan_to_num(np.ptp(xy[:, 0]), nan=np.inf))


def _without(
    places: PointTable, is_faulty: Array, code: str, reason: str, advice: str = ""
) -> PointTable:
    """The places that are not faulty. A warning lists the others."""
    if not is_faulty.any():
        return places
    rows = places.table.at(np.flatnonzero(is_faulty))
    warn(code, f"{rows}: left out, for being {reason}.", advice)
    return places.keep(np.flatnonzero(~is_faulty))


def _distinct(places: PointTable) -> PointTable:
    """The places without repeats: of several rows at one place, only the first is kept."""
    # First the rows with equal coordinates, then those that are merely very close.
    _, first_rows, xy_number = np.unique(places.xy, axis=0, return_index=True, return_inverse=True)
    first_rows = np.sort(first_rows)
    tree = scipy.spatial.cKDTree(places.xy[first_rows])
    close_pairs = tree.query_pairs(Scatter.spacing, output_type="ndarray")
    later_of_each_pair = close_pairs[:, 1]
    kept_rows = np.delete(first_rows, later_of_each_pair)
    repeated_rows = np.setdiff1d(np.arange(len(places.xy)), kept_rows)
    if repeated_rows.size:
        xy_number = xy_number.ravel()
        groups = np.where(np.bincount(xy_number)[xy_number] > 1, xy_number, -1)
        _warn_of_repeats(places.table, repeated_rows, groups)
    return places.keep(kept_rows)


def _warn_of_repeats(table: TextTable, rows: Array, groups: Array) -> None:
    """Name the rows that repeat a place, and any columns in which the rows of one place differ."""
    text = f"{table.at(rows)}: at the same place as an earlier row, which stands for both"
    advice = ""
    if columns := distinguishing_columns(table, groups, skipped=[]):
        headings = " and ".join(f'"{table.header[column]}"' for column in columns)
        text += f", although they differ in column {headings}"
        example = f'{table.header[columns[0]]}: "{table.distinct(columns[0])[0]}"'
        advice = f"Choose which to use, as in `where: {{{example}}}`."
    warn("repeated-places-merged", f"{text}.", advice)


def column_layer(
    places: PointTable, ledger: Ledger, frame: Scatter, source: Covariate
) -> LayerValues:
    """A covariate column's values at the places, and then at the samples, as in the frame.

    A sample takes the value of the place that it stands on, else that of its own table's column.
    """
    name = str(source.column)
    layer = column_values(places.table, name, source.kind, source.nodata)
    empty_rows = np.flatnonzero(np.isnan(layer.array))
    if empty_rows.size:
        warn(
            "places-without-value",
            f'{places.table.at(empty_rows)}: no value for "{name}", so left out of the area.',
        )
    from_tables = np.full(ledger.site_count, np.nan, np.float32)
    for key, table in ledger.tables.items():
        values = _values_in_table(table.points, source, layer.labels or [])
        is_known = ~np.isnan(values)
        from_tables[ledger.site_of_bag[key][is_known]] = values[is_known]
    sample_xy = frame.points[len(places.ids) :]
    place_under = Scatter(frame.crs, places.xy).locate(sample_xy)
    at_samples = np.where(place_under >= 0, layer.array[place_under], from_tables)
    return layer._replace(array=np.append(layer.array, at_samples))


def _values_in_table(points: PointTable, source: Covariate, labels: list[str]) -> Array:
    """A table's own column of the covariate, or NaN. Classes become positions in `labels`."""
    name = str(source.column)
    if points.table.find(name) is None:
        return np.full(len(points.ids), np.nan, np.float32)
    column = column_values(points.table, name, source.kind, source.nodata)
    column.report_doubt(None)
    if column.labels is None:
        return column.array
    return recode(column.array, column.labels, labels)
