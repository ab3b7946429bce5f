"""An area that is a list of places: `area.points`."""

from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

import numpy as np
from pyproj import CRS
from scipy.spatial import cKDTree

from sampler.core.covariates import Kind
from sampler.errors import InputError, blame
from sampler.messages import warn
from sampler.spec.inputs import Points
from sampler.spec.model import Spec
from sampler.survey.crs import label, reproject, unwrapped, working_crs
from sampler.survey.extent import first_raster
from sampler.survey.frames import Scatter
from sampler.survey.layers import column_values, recode
from sampler.survey.points import PointTable, read_points
from sampler.survey.rasters import Values, open_raster


def read_places(spec: Spec, folder: Path, source: Points) -> tuple[PointTable, CRS]:
    """The distinct places in the working CRS, and the CRS that they came in."""
    places = read_points(folder, source)
    own = places.crs
    if own is None and (name := first_raster(spec)):
        with blame(f"covariates.{name}"), open_raster(folder, spec.covariates[name]) as raster:
            own = raster.crs
        warn(f"{source.path} has no `crs`, and is taken to be in {label(own)}.")
    if own is None:
        raise InputError(f"{source.path} states no CRS; add one, such as `crs: EPSG:32650`")
    xy = unwrapped(places.xy) if own.is_geographic else places.xy
    bounds = (*xy.min(axis=0), *xy.max(axis=0))
    crs = working_crs(source.path, own, bounds, spec.area.crs)
    places = replace(places, xy=reproject(places.xy, own, crs), crs=crs)
    if (bad := np.flatnonzero(~np.isfinite(places.xy).all(axis=1))).size:
        raise InputError(
            f"{places.table.at(bad)}: far from the other points; check the coordinates"
        )
    first = np.sort(np.unique(places.xy, axis=0, return_index=True)[1])
    twins = cKDTree(places.xy[first]).query_pairs(Scatter.spacing, output_type="ndarray")
    kept = np.delete(first, twins[:, 1])
    if (repeats := np.setdiff1d(np.arange(len(places.xy)), kept)).size:
        warn(
            f"{places.table.at(repeats)}: at the same place as an earlier row, which stands for "
            "both."
        )
    return places.keep(kept), own


def column_layer(
    places: PointTable, others: Iterable[PointTable], frame: Scatter, name: str, kind: Kind
) -> Values:
    """A column over the places, then over the samples that follow them in the frame.

    A sample takes the value of the place that it stands on, else that of its own table's column.
    """
    own = column_values(places.table, name, kind)
    fallback = [np.empty(0, np.float32)]
    for points in others:
        values = np.full(len(points.ids), np.nan, np.float32)
        if points.table.find(name) is not None:
            values, labels, _ = column_values(points.table, name, kind)
            values = values if labels is None else recode(values, labels, own.labels or [])
        fallback.append(values)
    standing = Scatter(frame.crs, places.xy).locate(frame.points[len(places.ids) :])
    extra = np.where(standing >= 0, own.array[standing], np.concatenate(fallback))
    return own._replace(array=np.append(own.array, extra))
