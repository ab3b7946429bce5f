"""The extent above each threshold: two tables, and outlines for a GIS."""

from pathlib import Path
from typing import Any

import numpy as np

from sampler.export.tables import as_columns, write_csv
from sampler.maps.extent import OUTLINE_CHANCES
from sampler.results.extents import EXTENT_COLUMNS, Extents
from sampler.survey.model import Survey

EXTENT_FILES = ("extent.csv", "extent-totals.csv", "extent.gpkg")
_OUTLINE_COLUMNS = ("target", "top", "bottom", "threshold", "probability", "area")


def write_extent(extent: Extents, survey: Survey, folder: Path) -> None:
    """Write the extent's tables and outlines, if any map has an exceedance probability."""
    if not extent.each:
        return
    each, totals, outlines = (folder / name for name in EXTENT_FILES)
    write_csv(each, as_columns(extent.rows(), EXTENT_COLUMNS))
    if rows := extent.total_rows():
        write_csv(totals, as_columns(rows, (*EXTENT_COLUMNS, "thickness")))
    _write_outlines(extent, survey, outlines)


def _write_outlines(extent: Extents, survey: Survey, path: Path) -> None:
    """Write a layer of each map's outlines, and one of their unions. Empty ones are left out."""
    from sampler.export.gis import outline_of_cells, shape_frame, write_geopackage

    layers = {}
    for name, extents in {"extent": extent.each, "any_property": extent.unions}.items():
        rows: list[dict[str, Any]] = []
        shapes = []
        for own in extents:
            for probability in OUTLINE_CHANCES:
                if (is_inside := own.chances > probability).any():
                    shapes.append(outline_of_cells(survey, is_inside))
                    ends = own.layer or (np.nan, np.nan)
                    threshold = np.nan if own.threshold is None else own.threshold
                    row = (own.target, *ends, threshold, probability, shapes[-1].area)
                    rows.append(dict(zip(_OUTLINE_COLUMNS, row, strict=True)))
        layers[name] = shape_frame(as_columns(rows, _OUTLINE_COLUMNS), shapes, survey.crs)
    write_geopackage(path, layers, even_if_empty="extent")
