"""A model's covariances at the places and cells of a search, given the existing samples."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from sampler.core.arrays import Array, blocks
from sampler.core.compute.parallel import parallel_map
from sampler.core.geostatistics.kriging_problem import Locations, Problem
from sampler.core.geostatistics.kriging_solvers import whitener
from sampler.core.geostatistics.support import covariance_with, variance_of

_VAGUE = 1e-4  # a prior precision on the trend, over the sill, so that one site alone is solvable
_PLACES_PER_BLOCK = 128


class Conditioned(NamedTuple):
    """A model's covariances at a search's places and cells, conditional on the existing samples.

    The covariances are float32. The drifts are the parts of the trend's terms that the samples do
    not explain, as terms × cells and terms × places.
    """

    sill: float
    place_to_cell: Array
    among_places: Array
    cell_variance: Array
    cell_drift: Array
    place_drift: Array
    trend_precision: Array


# The covariances of some of the places, picked by a slice, with all the cells or all the places.
CovarianceRows = Callable[[slice], Array]


class Covariances(NamedTuple):
    """A model's covariances, before any sample is known. `sill` is a typical variance."""

    sill: float
    among_samples: Array
    sample_to_cell: Array
    sample_to_place: Array
    place_to_cell: CovarianceRows
    among_places: CovarianceRows
    cell_variance: Array | float


def conditioned(
    model: Covariances, *, sample_basis: Array, cell_basis: Array, place_basis: Array
) -> Conditioned:
    """Condition each covariance on the samples: C₁₂ − c₁'C⁻¹c₂, where C is that among the samples.

    Each basis is the trend's design matrix, as points × terms.
    """
    whiten = whitener(model.among_samples)
    white_cells = whiten @ model.sample_to_cell
    white_places = whiten @ model.sample_to_place
    white_basis = whiten @ sample_basis

    def given_samples(rows_of: CovarianceRows, white_columns: Array) -> Array:
        covariance = np.empty((len(place_basis), white_columns.shape[1]), np.float32)

        def fill(part: slice) -> None:
            covariance[part] = rows_of(part) - white_places[:, part].T @ white_columns

        parallel_map(fill, blocks(len(covariance), _PLACES_PER_BLOCK))
        return covariance

    prior_precision = np.eye(white_basis.shape[1]) * _VAGUE / model.sill
    return Conditioned(
        sill=model.sill,
        place_to_cell=given_samples(model.place_to_cell, white_cells),
        among_places=given_samples(model.among_places, white_places),
        cell_variance=model.cell_variance - np.square(white_cells).sum(axis=0),
        cell_drift=cell_basis.T - white_basis.T @ white_cells,
        place_drift=place_basis.T - white_basis.T @ white_places,
        trend_precision=white_basis.T @ white_basis + prior_precision,
    )


def kriged(problem: Problem, cells: Locations, places: Locations, whole: bool) -> Conditioned:
    """A kriging problem, conditioned on its samples.

    `whole` says that the cells are the whole area. Otherwise a site gets no credit for removing
    the nugget of the one cell that it may happen to stand on.
    """
    variogram = problem.variogram
    samples = problem.places
    block = problem.block
    model = Covariances(
        sill=variogram.sill,
        among_samples=variogram.between(samples.xy, samples.xy),
        sample_to_cell=covariance_with(variogram, samples.xy, cells.xy, block),
        sample_to_place=variogram.between(samples.xy, places.xy),
        place_to_cell=lambda part: covariance_with(
            variogram, places.xy[part], cells.xy, block, nugget=whole
        ),
        among_places=lambda part: variogram.between(places.xy[part], places.xy),
        cell_variance=variance_of(variogram, block),
    )
    return conditioned(
        model, sample_basis=samples.basis, cell_basis=cells.basis, place_basis=places.basis
    )
