"""The spec's covariates: read onto the frame, then cut down to the area."""

import re
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from sampler.core.arrays import Array, blocks
from sampler.core.covariates.variables import Variable
from sampler.errors import Faults
from sampler.files.frames import Frame, values_at
from sampler.files.layers import read_layer
from sampler.files.rasters.values import LayerValues
from sampler.files.tables.labels import natural_order, recode
from sampler.messages import track, warn
from sampler.spec.inputs import Covariate, Points
from sampler.survey.terrain import derive_terrain

_CELLS_AT_ONCE = 1 << 18
# Resampling leaves rounding noise on a constant layer: at most this share of its value.
_ROUNDING_NOISE = 3e-7
_LEAST_SD = 1e-30
_ELEVATION_NAME = r"(?i)elev|\b(dem|dtm|height)|高程"

# The spec's covariates, under their names.
Sources = dict[str, Covariate]


class Stack(NamedTuple):
    """The covariates' values, a row for each, at the area's cells and at the samples."""

    values: Array
    at_samples: Array
    variables: list[Variable]
    constants: list[Variable]


def read_covariates(
    folder: Path,
    sources: Sources,
    frame: Frame,
    *,
    points: Points | None,
    read_column: Callable[[Covariate], LayerValues],
    guarded: Array | None,
    faults: Faults,
) -> dict[str, LayerValues]:
    """The layers that could be read, in the spec's order. The others' faults go to `faults`.

    `read_column` reads one from the area's table of `points`. A layer is refused if it surely has
    undeclared no data at any of the `guarded` positions.
    """
    layers: dict[str, LayerValues] = {}
    elevation_models = _elevation_models(sources)
    # Terrain comes first, while memory is still free for its working arrays.
    for model_name in elevation_models:
        attributes = {
            name: source.derive
            for name, source in sources.items()
            if source.derive and source.from_ == model_name
        }
        model = sources[model_name]
        if model.column and points:
            model = model.in_table(points, model.column)
        with faults.catch(f"covariates.{model_name}"):
            layers |= derive_terrain(folder, model, frame, attributes)
    for name, source in track(sources.items(), "Reading layers"):
        if source.derive:
            continue
        with faults.catch(f"covariates.{name}"):
            if source.column:
                layer = read_column(source)
            else:
                layer = read_layer(folder, source, frame, source.kind)
            is_elevation = name in elevation_models
            layer.report_doubt(guarded, is_elevation=is_elevation)
            layers[name] = layer
            if "kind" not in source.model_fields_set and not is_elevation:
                _warn_of_doubtful_kind(name, layer)
    return {name: layers[name] for name in sources if name in layers}


def _elevation_models(sources: Sources) -> list[str]:
    """The names of the covariates that terrain is derived from, each once."""
    return list(dict.fromkeys(source.from_ for source in sources.values() if source.from_))


def _warn_of_doubtful_kind(name: str, layer: LayerValues) -> None:
    """Warn if a layer with no stated `kind` seems to hold class codes or directions."""
    if layer.looks_categorical:
        warn(
            "covariate-possibly-categorical",
            f'"{name}" holds only a few whole numbers, which may be class codes, but is treated '
            "as a continuous variable.",
            "If they are class codes, add `kind: categorical`; if not, add `kind: continuous`.",
            key=f"covariates.{name}.kind",
        )
    elif "aspect" in name.lower() and 270 < np.nanmax(layer.array, initial=0) <= 360:
        warn(
            "covariate-possibly-circular",
            f'"{name}" may hold directions, but is read as plain numbers, in which 359 is far '
            "from 1.",
            "If it holds directions, add `kind: circular`; if not, add `kind: continuous`.",
            key=f"covariates.{name}.kind",
        )


def stack(
    layers: dict[str, LayerValues], sources: Sources, positions: Array, sample_positions: Array
) -> Stack:
    """The layers as float32 rows, at the area's `positions` and at the samples'.

    Classes are numbered afresh among those in the area, and directions are brought into 0–360°.
    Empties `layers`, so that each full layer is freed as its row fills.
    """
    values = np.empty((len(layers), len(positions)), np.float32)
    at_samples = np.empty((len(layers), len(sample_positions)), np.float32)
    variables = []
    constants = []
    for row, name in enumerate(track(list(layers), "Cutting the layers to the area")):
        layer = layers.pop(name)
        kind = sources[name].kind
        _copy_at(layer.array, positions, out=values[row])
        at_samples[row] = values_at(layer.array, sample_positions)
        labels, codes = _classes_present(layer, values[row])
        views = [values[row, part] for part in blocks(len(positions), _CELLS_AT_ONCE)]
        for view in (*views, at_samples[row]):
            if layer.labels is not None:
                view[:] = recode(view, layer.codes or layer.labels, codes)
            elif kind == "circular":
                view %= 360
        variable = Variable.of(name, row, kind, values[row], labels)
        variable = replace(variable, codes=tuple(codes))
        if is_constant(variable):
            warn(
                "constant-covariate-dropped",
                f'"{name}" has one value over the whole area, so it is left out.',
            )
            constants.append(variable)
        else:
            variables.append(variable)
    return Stack(values, at_samples, variables, constants)


def is_constant(variable: Variable) -> bool:
    """Whether the covariate has one value over the whole area, apart from rounding error."""
    value_range = variable.high - variable.low
    return value_range <= _ROUNDING_NOISE * abs(variable.mean) or variable.sd < _LEAST_SD


def _copy_at(array: Array, positions: Array, out: Array) -> None:
    """Set `out[:] = array[positions]`, in blocks to spare memory."""
    is_whole_frame = len(positions) == len(array)
    for part in blocks(len(positions), _CELLS_AT_ONCE):
        out[part] = array[part] if is_whole_frame else array.take(positions[part])


def _classes_present(layer: LayerValues, in_area: Array) -> tuple[list[str], list[str]]:
    """The labels and the codes of the classes in the area, in the order of their codes."""
    if layer.labels is None:
        return [], []
    codes = layer.codes or layer.labels
    is_present = np.zeros(len(codes), bool)
    for part in blocks(len(in_area), _CELLS_AT_ONCE):
        is_present[in_area[part].astype(np.intp)] = True
    present = np.flatnonzero(is_present).tolist()
    present.sort(key=lambda index: natural_order(codes[index]))
    return [layer.labels[index] for index in present], [codes[index] for index in present]


def terrain_attributes(sources: Sources) -> dict[str, str]:
    """Which attribute each derived covariate is, under the covariate's name."""
    return {name: source.derive for name, source in sources.items() if source.derive}


def elevation_among(sources: Sources) -> str | None:
    """The covariate that maps can shade as relief: a source of terrain, or one named like it."""
    named_like_elevation = [name for name in sources if re.search(_ELEVATION_NAME, name)]
    candidates = _elevation_models(sources) + named_like_elevation
    return candidates[0] if candidates else None
