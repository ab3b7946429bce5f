"""The ground that each site stands for, as cells and as polygons."""

from typing import Any, NamedTuple

import numpy as np
import scipy
import shapely
from rasterio import features

from sampler.core.arrays import Array
from sampler.designs.common.strategy import Design
from sampler.designs.zones.patches import nearest_class
from sampler.survey.model import Survey

_RIM = 2  # cells by which zones reach out, before the boundary cuts them to its own line


class Division(NamedTuple):
    """One field's zones. `of_cell` and `of_site` give each cell and site an index into `labels`."""

    of_cell: Array
    of_site: Array
    labels: list[str]


def divide(survey: Survey, design: Design, is_whole_field: bool) -> Division:
    """Divide a field into zones.

    They are the design's zones or strata, or else the whole field or the sites' Voronoi cells.
    """
    if design.zones is not None:
        of_cell = design.zones
    elif design.strata is not None:
        labels = list((design.rasters["strata"].classes or {}).values())
        return Division(design.strata, design.strata[design.cells], labels)
    elif is_whole_field or not design.designed_count:
        of_cell = np.zeros(survey.size, np.int32)
    else:
        designed = slice(design.designed_count)
        tree = scipy.spatial.cKDTree(design.site_xy(survey)[designed])
        of_cell = np.concatenate([tree.query(survey.xy(part))[1] for part in survey.chunks()])
        of_cell[design.cells[designed]] = np.arange(design.designed_count)
    labels = [str(number + 1) for number in range(of_cell.max() + 1)]
    return Division(of_cell, of_cell[design.cells], labels)


def zone_shapes(survey: Survey, division: Division) -> list[Any]:
    """A multipolygon for each zone. Together they fill the boundary, less any exclusions."""
    grid = survey.grid
    assert grid is not None
    image = survey.to_grid(division.of_cell.astype(np.int32), -1)
    ground = survey.outline.shape
    if ground is not None:
        grid = grid.part(-_RIM, -_RIM, grid.rows + 2 * _RIM, grid.cols + 2 * _RIM)
        nearest, distance = nearest_class(np.pad(image, _RIM, constant_values=-1))
        image = np.where(distance <= _RIM, nearest, -1)
        ground = survey.outline.without_exclusions(ground)
    pieces: list[list[Any]] = [[] for _ in division.labels]
    for polygon, zone in features.shapes(image, mask=image >= 0, transform=grid.transform):
        pieces[int(zone)].append(shapely.geometry.shape(polygon))
    shapes = [shapely.union_all(shapely.make_valid(parts)) for parts in pieces]
    if ground is not None:
        shapes = [shape.intersection(ground) for shape in shapes]
    return [_only_polygons(shape) for shape in shapes]


def _only_polygons(shape: Any) -> Any:
    """The shape without the lines and points that an intersection leaves where edges touch."""
    parts = shapely.get_parts(shapely.get_parts(shape))
    return shapely.MultiPolygon([part for part in parts if part.area > 0])
