"""Each file on its own, for when other faults keep the files from being read together."""

from pathlib import Path

import numpy as np

from sampler.errors import Faults
from sampler.files.coordinates.crs import WGS84
from sampler.files.layers import read_shapes
from sampler.files.point_layers import Readings
from sampler.files.rasters.raster_files import open_raster
from sampler.files.tables.columns import column_values
from sampler.files.tables.points import PointTable, has_coordinates, read_points, with_coordinates
from sampler.files.vectors.vector_files import is_vector_file, read_vector
from sampler.messages import muted
from sampler.spec.base import Model
from sampler.spec.compare import Truth
from sampler.spec.inputs import (
    CostLayer,
    Covariate,
    Exclusion,
    LayerSource,
    Points,
    SampleTable,
    Vector,
)
from sampler.spec.target import Target
from sampler.survey.area.boundary import read_boundary
from sampler.survey.area.membership import read_exclusion
from sampler.survey.lab.bags import BagTable
from sampler.survey.lab.results import read_results
from sampler.survey.lab.sites import SiteRows
from sampler.survey.lab.tables import read_lab_rows


def inspect_files(
    folder: Path, sources: dict[str, Model], target: Target | None, faults: Faults
) -> None:
    """Add each file's own faults to `faults`. `sources` are under their keys in the spec."""
    for key, source in sources.items():
        with faults.catch(key):
            if isinstance(source, LayerSource):
                _inspect_layer(folder, source)
            elif isinstance(source, Points):
                _inspect_points(folder, key, source, target, faults)
            elif isinstance(source, Exclusion):
                read_exclusion(folder, source)
            elif isinstance(source, Vector) and key == "area.boundary":
                read_boundary(folder, source)
            elif isinstance(source, Vector):
                read_vector(folder, source)


def _inspect_points(
    folder: Path, key: str, source: Points, target: Target | None, faults: Faults
) -> None:
    """A fault in the coordinates hides none in the results."""
    if not key.startswith(("samples", "map.")):
        read_points(folder, source)
        return
    if is_vector_file(source.path):
        points = read_points(folder, source)
    else:
        table = read_lab_rows(folder, source, [target] if target else [])
        if not (source.x or source.y or has_coordinates(table.header, source)):
            if target and target.column:  # which rows are results is known only once it is joined
                with faults.catch("target.column" if key == "samples" else key):
                    table.column(target.column)
            return
        # The line numbers stand in for names and coordinates, so that no two rows share a place.
        xy = np.column_stack([table.lines, table.lines]).astype(float)
        points = PointTable(table, [str(line) for line in table.lines], xy, crs=None)
        with faults.catch(key):
            points = with_coordinates(table, source)
    bags = BagTable.of(points, SampleTable.model_validate(source.model_dump()))
    read_results(SiteRows.of({key: bags}, are_grouped=False), target)


def _inspect_layer(folder: Path, source: LayerSource) -> None:
    """Read a vector file's field, or the middle of a raster, for the faults in its values."""
    kind = source.kind if isinstance(source, Covariate | Truth) else "continuous"
    if isinstance(source, CostLayer) and source.classes:
        kind = "categorical"
    if source.field:
        with muted():  # no CRS is known yet to assume
            shapes = read_shapes(folder, source, assumed_crs=WGS84)
        if isinstance(shapes, Readings):
            shapes.points.table.column(source.field)
        else:
            column_values(shapes.table, source.field, kind, source.nodata).report_doubt(None)
    elif source.path:
        with open_raster(folder, source) as raster:
            raster.inspect_middle(kind).report_doubt(None)
