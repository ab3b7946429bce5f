"""Chooses what the layers are read onto: a grid, a farm's patches of one, or a list of places."""

from dataclasses import dataclass
from pathlib import Path

from pyproj import CRS

from sampler.errors import blame
from sampler.files.coordinates.crs import stated_crs
from sampler.files.frames import Frame, Scatter
from sampler.files.layers import read_shapes
from sampler.files.point_layers import Readings
from sampler.files.tables.points import PointTable, read_points
from sampler.files.vectors.vector_files import VectorFeatures
from sampler.spec.model import Spec, has_zones
from sampler.survey.area.farm import FarmLayout
from sampler.survey.area.grid_choice import (
    choose_grid,
    first_file_covariate,
    first_raster,
    refuse_if_huge,
)
from sampler.survey.area.point_area import assumed_crs, read_places


@dataclass(frozen=True)
class AreaLayout:
    """The frame that layers are read onto. `native_crs` is the CRS of the file that sets it.

    `places` are `area.points` as a list, and `gridded` the same made into a grid. With no raster
    and no boundary, the area ends where the points of its `footprint` do.
    """

    frame: Frame
    native_crs: CRS
    places: PointTable | None = None
    gridded: Readings | None = None
    footprint: Readings | None = None
    farm: FarmLayout | None = None


def choose_layout(spec: Spec, folder: Path, boundary: VectorFeatures | None) -> AreaLayout:
    """Choose the frame for a spec. Raises `InputError` if the grid would be too large to hold."""
    area = spec.area
    if area.crs:
        stated_crs(area.crs)  # only to raise on one that is unknown
    gridded = None
    if area.points:
        with blame("area.points"):
            if not _needs_a_grid(spec):
                places, native_crs = read_places(spec, folder, area.points)
                assert places.crs is not None
                return AreaLayout(Scatter(places.crs, places.xy), native_crs, places=places)
            points = read_points(folder, area.points)
            gridded = Readings.of(points, points.crs or assumed_crs(spec, folder, area.points))
    first_points = gridded or _points_of_the_first_covariate(spec, folder)
    grid, native_crs = choose_grid(spec, folder, boundary, first_points)
    footprint = first_points if boundary is None else gridded
    layer_count = len(spec.covariates)
    if area.fields and boundary is not None:
        with blame("area.fields"):
            farm = FarmLayout.of(boundary, area.fields, grid)
        fix = "give a name of its own to each part of a field that lies far from the rest"
        refuse_if_huge(farm.frame, layer_count, fix, "area.resolution")
        return AreaLayout(farm.frame, native_crs, gridded=gridded, footprint=footprint, farm=farm)
    fix = "give a smaller boundary"
    if boundary is not None and len(boundary.shapes) > 1:
        fix = "name the attribute of each field in area.fields, so that only the fields are gridded"
    refuse_if_huge(grid, layer_count, fix, "area.resolution")
    return AreaLayout(grid, native_crs, gridded=gridded, footprint=footprint)


def _needs_a_grid(spec: Spec) -> bool:
    maps_zones = spec.map is not None and spec.map.maps_zones
    return bool(spec.area.resolution or spec.area.fields or has_zones(spec) or maps_zones)


def _points_of_the_first_covariate(spec: Spec, folder: Path) -> Readings | None:
    """The readings of the first covariate file, if it holds points and no raster sets the grid."""
    name = first_file_covariate(spec)
    if name is None or first_raster(spec):
        return None
    with blame(f"covariates.{name}"):
        shapes = read_shapes(folder, spec.covariates[name], assumed_crs=None)
    return shapes if isinstance(shapes, Readings) else None
