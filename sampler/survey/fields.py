"""Each field of a farm as a survey of its own."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import shapely

from sampler.core.arrays import Array
from sampler.core.covariates.variables import Variable
from sampler.survey.covariates import is_constant
from sampler.survey.model import Survey, cells_at
from sampler.survey.parts import Field, Zone


def field_survey(farm: Survey, field: Field, with_all_samples: bool = False) -> Survey:
    """The field on its own grid, with its own classes and statistics.

    Its cell i is the farm's `field.cells[i]`. It has the samples that lie in it, or all of the
    farm's; the others are its `neighbours`.
    """
    values = farm.values[:, field.cells]
    samples = farm.samples
    own_cells = np.where(samples.cells >= 0, cells_at(field.cells, samples.cells), -1)
    is_kept = (own_cells >= 0) | with_all_samples
    samples = replace(samples, cells=own_cells).keep(is_kept)
    covariates = sorted(farm.variables + farm.constants, key=lambda variable: variable.row)
    variables = [_in_the_field(variable, values, samples.covariates) for variable in covariates]
    return replace(
        farm,
        frame=field.grid,
        positions=field.grid.locate(farm.xy(field.cells)).astype(np.int32),
        values=values,
        variables=[variable for variable in variables if not is_constant(variable)],
        constants=[variable for variable in variables if is_constant(variable)],
        reachable=farm.reachable[field.cells],
        cost=field.cost,
        samples=samples,
        validation=None,
        results=farm.results if with_all_samples else {},
        outline=replace(farm.outline, boundary=np.array([field.shape])),
        fields=(),
        farm=farm,
        neighbours=farm.samples.xy[~is_kept],
    )


def _in_the_field(variable: Variable, values: Array, at_samples: Array) -> Variable:
    """A covariate over the field's `values`. Classes are numbered afresh, in both arrays."""
    row = variable.row
    if variable.kind != "categorical":
        return Variable.of(variable.name, row, variable.kind, values[row], ())
    present, values[row] = np.unique(values[row].astype(int), return_inverse=True)
    is_known = np.isfinite(at_samples[row])
    at_samples[row, is_known] = cells_at(present, at_samples[row, is_known])
    labels = [variable.labels[code] for code in present]
    renumbered = Variable.of(variable.name, row, variable.kind, values[row], labels)
    return replace(renumbered, codes=tuple(variable.codes[code] for code in present))


def with_neighbours(survey: Survey, others_xy: Array, reach: float) -> Survey:
    """A field's survey with more neighbours, but only those within `reach` metres of its bounds."""
    xy = np.vstack([survey.neighbours, others_xy])
    west, south, east, north = survey.bounds
    is_near = (xy >= (west - reach, south - reach)) & (xy <= (east + reach, north + reach))
    return replace(survey, neighbours=xy[is_near.all(axis=1)])


def with_zones_on_cells(survey: Survey, zones: Sequence[Zone]) -> Survey:
    """The survey with these zones, and the number of the zone that holds each cell's centre."""
    return replace(survey, zones=zones, zone_of_cell=_zones_of_cells(survey, zones))


def _zones_of_cells(survey: Survey, zones: Sequence[Zone]) -> Array:
    shapes = np.array([zone.shape for zone in zones], dtype=object)
    if not survey.fields:
        return np.asarray(survey.frame.polygon_at(shapes)[survey.positions])
    tree = shapely.STRtree(shapes)
    numbers = np.empty(survey.size, np.int32)
    for field in survey.fields:
        near = np.sort(tree.query(field.shape))
        on_grid = field.grid.polygon_at(shapes[near])
        positions = field.grid.locate(survey.xy(field.cells))
        numbers[field.cells] = np.append(near, -1)[on_grid[positions]]
    return numbers
