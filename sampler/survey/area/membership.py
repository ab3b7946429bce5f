"""Which positions of the frame make up the area, and which layer is to blame for any loss."""

from collections.abc import Collection
from pathlib import Path

import numpy as np
import shapely

from sampler.core.arrays import Array
from sampler.errors import Faults, InputError
from sampler.files.frames import Frame, within
from sampler.files.rasters.values import LayerValues
from sampler.files.vectors.vector_files import VectorFeatures, read_vector
from sampler.messages import warn
from sampler.spec.inputs import Area, Exclusion
from sampler.survey.area.outline import DistanceBand, Outline
from sampler.text import count, listing, percent


def read_outline(
    folder: Path, area: Area, boundary: VectorFeatures | None, frame: Frame, is_inside: Array
) -> tuple[Array, Outline]:
    """Which of `is_inside` lie in the boundary and outside every exclusion, and those shapes."""
    faults = Faults()
    polygons = None
    exclusions = []
    if boundary is not None:
        with faults.catch("area.boundary"):
            polygons = boundary.to(frame.crs).shapes
            is_inside &= frame.polygon_at(polygons) >= 0
            if not is_inside.any():
                raise InputError(
                    f"{boundary.table.name} holds no cell of the covariates; check that both have "
                    "the right `crs`, or set a finer area.resolution"
                )
    for number, source in enumerate(area.exclude):
        with faults.catch(f"area.exclude.{number}"):
            shapes = read_exclusion(folder, source).to(frame.crs).shapes
            is_cut = within(frame, shapes, source.buffer) & is_inside
            if is_inside.any() and not (is_inside & ~is_cut).any():
                raise InputError(f"{source.path} covers the whole area; check it and its buffer")
            if not is_cut.any():
                warn(
                    "exclusion-without-effect",
                    f"The exclusion {source.path} removes no cell from the area.",
                )
            is_inside &= ~is_cut
            exclusions.append(DistanceBand(source.path, shapes, nearest=0, farthest=source.buffer))
    faults.raise_any()
    return is_inside, Outline(polygons, exclusions)


def read_exclusion(folder: Path, source: Exclusion) -> VectorFeatures:
    """The features to cut out. Lines and points cover no ground, so they need a `buffer`."""
    features = read_vector(folder, source)
    if not source.buffer and (shapely.get_dimensions(features.shapes) < 2).any():
        raise InputError(f"{source.path} holds lines or points; add a `buffer` in metres")
    return features


def valid_in_all(
    layers: dict[str, LayerValues], is_inside: Array, explained: Collection[str]
) -> Array:
    """Where every layer has a value, over the whole frame.

    Warns of the cells inside that each layer lacks although another has them, unless the layer is
    among those whose gaps have been `explained`. Raises `InputError` if no cell inside is left.
    """
    layer_count = np.zeros(len(is_inside), np.uint8)
    for layer in layers.values():
        layer_count += ~np.isnan(layer.array)
    is_valid = layer_count == len(layers)
    is_wanted = (layer_count > 0) & is_inside
    wanted_cells = int(is_wanted.sum())
    lost_by = {
        name: int((np.isnan(layer.array) & is_wanted).sum()) for name, layer in layers.items()
    }
    if not (is_valid & is_inside).any():
        raise _empty_area_error(lost_by, wanted_cells)
    lost_by = {name: cells for name, cells in lost_by.items() if name not in explained}
    # Layers that lack equally many cells share a warning.
    for loss in sorted(set(lost_by.values()) - {0}, reverse=True):
        names = listing(f'"{name}"' for name, cells in lost_by.items() if cells == loss)
        warn(
            "cells-without-data",
            f"The area loses {count(loss, 'cell')} ({percent(loss / wanted_cells)}) that other "
            f"layers cover, for lack of data in {names}.",
        )
    return is_valid


def _empty_area_error(lost_by: dict[str, int], wanted_cells: int) -> InputError:
    """The error for an area with no valid cell, which names the layer that lacks the most cells."""
    worst = max(lost_by, key=lambda name: lost_by[name])
    losses = "; ".join(f'"{name}" lacks {cells:,}' for name, cells in lost_by.items() if cells)
    detail = f" (of {wanted_cells:,} cells, {losses})" if wanted_cells else ""
    return InputError(
        f'the area is empty, because "{worst}" has no data where it is needed{detail}; '
        "check its `crs`, extent and `nodata`, or leave it out",
        f"covariates.{worst}",
    )
