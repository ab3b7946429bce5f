"""The spec's covariates: read onto the frame, then cut down to the area."""

import re
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy as np

from sampler.core.arrays import Array
from sampler.core.covariates import Kind, Variable
from sampler.errors import Faults
from sampler.messages import track, warn
from sampler.spec.inputs import Covariate
from sampler.survey.frames import Frame
from sampler.survey.layers import Terrain, natural_order, pick, read_layer, recode
from sampler.survey.rasters import Values, open_raster
from sampler.survey.vectors import read_vector

Sources = dict[str, Covariate]


class Stack(NamedTuple):
    """A row for each covariate: at the area's cells, and at the samples."""

    values: Array
    at_samples: Array
    variables: list[Variable]
    constants: list[Variable]


def read_covariates(
    folder: Path,
    sources: Sources,
    frame: Frame,
    column: Callable[[str, Kind], Values],
    faults: Faults,
) -> dict[str, Values]:
    """Those that could be read. `column` reads one from the table of `area.points`."""
    layers: dict[str, Values] = {}
    # Terrain comes first, while memory is still free for its working arrays.
    for model in dict.fromkeys(own.from_ for own in sources.values() if own.from_):
        with faults.catch(f"covariates.{model}"):
            layers |= _derived(folder, sources, model, frame)
    for name, source in track(sources.items(), "Reading layers"):
        with faults.catch(f"covariates.{name}"):
            if source.column:
                layers[name] = column(source.column, source.kind)
            elif source.path:
                layers[name] = read_layer(folder, source, frame, source.kind)
        if (
            name in layers
            and layers[name].looks_categorical
            and "kind" not in source.model_fields_set
        ):
            warn(
                f'"{name}" holds only a few whole numbers. If they are class codes, add '
                "`kind: categorical`; if not, add `kind: continuous`."
            )
    return {name: layers[name] for name in sources if name in layers}


def _derived(folder: Path, sources: Sources, model: str, frame: Frame) -> dict[str, Values]:
    wanted = {
        name: own.derive for name, own in sources.items() if own.derive and own.from_ == model
    }
    terrain = Terrain(folder, sources[model], frame, whole="wetness" in wanted.values())
    return {name: terrain.derive(wanted[name]) for name in track(wanted, "Deriving terrain")}


def open_each(folder: Path, sources: Sources, faults: Faults) -> None:
    """Without a frame nothing can be aligned, but each file's own faults can still be found."""
    for name, source in sources.items():
        with faults.catch(f"covariates.{name}"):
            if source.field:
                read_vector(folder, source).table.column(source.field)
            elif source.path:
                with open_raster(folder, source):
                    pass


def stack(layers: dict[str, Values], sources: Sources, positions: Array, sampled: Array) -> Stack:
    """Empties `layers`, so that each full layer is freed as its row fills."""
    values = np.empty((len(layers), len(positions)), np.float32)
    found = Stack(values, np.empty((len(layers), len(sampled)), np.float32), [], [])
    for row, name in enumerate(list(layers)):
        (array, labels, _), kind, present = layers.pop(name), sources[name].kind, []
        values[row], found.at_samples[row] = array[positions], pick(array, sampled)
        if labels is not None:
            codes = np.flatnonzero(np.bincount(values[row].astype(np.int32)))
            present = sorted((labels[code] for code in codes), key=natural_order)
        for own in (values[row], found.at_samples[row]):
            if labels is not None:
                own[:] = recode(own, labels, present)
            elif kind == "circular":
                own %= 360
        variable = Variable.of(name, row, kind, values[row], present)
        # Resampling leaves rounding noise on a constant layer.
        if variable.high - variable.low <= 3e-7 * abs(variable.mean) or variable.sd < 1e-30:
            warn(f'"{name}" has one value over the whole area, so it is left out.')
            found.constants.append(variable)
        else:
            found.variables.append(variable)
    return found


def elevation_among(sources: Sources) -> str | None:
    """The covariate that maps can shade as relief."""
    models = [own.from_ for own in sources.values() if own.from_]
    named = [name for name in sources if re.search(r"(?i)elev|\b(dem|dtm|height)|高程", name)]
    return next(iter(models + named), None)
