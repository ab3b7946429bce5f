"""Checks each file on its own, when other faults keep the files from being read together."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from sampler.errors import Faults
from sampler.files.coordinates.crs import WGS84
from sampler.files.layers import read_shapes
from sampler.files.point_layers import Readings
from sampler.files.rasters.raster_files import open_raster
from sampler.files.tables.columns import column_values
from sampler.files.tables.points import read_points
from sampler.files.vectors.vector_files import read_vector
from sampler.ledger.bag_table import BagTable
from sampler.ledger.ledger import Ledger
from sampler.ledger.loading import as_samples, wanted_properties
from sampler.ledger.round import Round
from sampler.ledger.tables.lab_table import Geometry, LabTable
from sampler.ledger.tables.non_samples import samples_only
from sampler.ledger.values.results import blamed_key
from sampler.messages import muted
from sampler.spec.base import Model
from sampler.spec.compare import Truth
from sampler.spec.inputs import (
    CostLayer,
    Covariate,
    Exclusion,
    LayerSource,
    Points,
    Vector,
)
from sampler.spec.target import Target
from sampler.survey.area.boundary import read_boundary
from sampler.survey.area.membership import read_exclusion

_METRES_APART = 1000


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
    """Check a table's coordinates and its results separately, so that both kinds of fault show."""
    if not key.startswith(("samples", "map.")):
        read_points(folder, source)
        return
    targets = [target] if target else []
    lab = LabTable.read(folder, as_samples(source), wanted_properties(targets))
    if not lab.has_positions:
        if target and target.column:  # which rows are results is known only once it is joined
            with faults.catch(blamed_key(key)):
                lab.locate(target.column)
        return
    lab = samples_only(lab, is_known=lambda name: False)
    with faults.catch(key):
        BagTable.standing_alone(lab, wanted_depths=[])
    if target:
        # The line numbers stand in for the coordinates, so that no two rows share a place.
        apart = {line: np.array([line, 0.0]) * _METRES_APART for line in lab.cells.lines}
        table = BagTable.standing_alone(replace(lab, geometry=Geometry(apart, None)), [])
        ledger = Ledger.of({key: table}, are_grouped=False)
        each_result = target.model_copy(update={"depth": None, "stock": None})
        for time in sorted(table.times):
            Round.read(ledger, each_result, time)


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
