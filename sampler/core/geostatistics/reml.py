"""Fitting a variogram by restricted maximum likelihood (Patterson and Thompson 1971)."""

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import combinations, product

import numpy as np
import scipy

from sampler.core.arrays import Array
from sampler.core.geostatistics.groups import likelihood_groups
from sampler.core.geostatistics.kriging_problem import Problem
from sampler.core.geostatistics.variogram import Variogram

EXACT_UP_TO = 400  # samples; more are taken in groups of this size
_MOST_GROUPS = 5
_RANGES_TRIED = 14
_NESTED_RANGES_TRIED = 7
_NUGGET_SHARES_TRIED = (0.02, 0.25, 0.6)
_STARTS_POLISHED = 3
# Limits of any sill, over the variance of the values.
_LEAST_SILL = 1e-6
_MOST_SILL = 1e3
_UNSOLVABLE = 1e10  # the cost of a variogram whose covariance cannot be factorised


def log_likelihood(problem: Problem, variogram: Variogram) -> float:
    """The restricted log likelihood, −½ [(n − p) ln 2π + ln |C| + ln |F'C⁻¹F| + r'C⁻¹r].

    C is the covariance of the n samples, F their p terms of trend, and r their residuals from its
    generalised least-squares fit. It equals nlme's `logLik`. Above `EXACT_UP_TO` samples, it is a
    sum over groups.
    """
    return _of_groups(_in_groups(problem), variogram)


def longest_range(problem: Problem) -> float:
    """The diagonal of the samples' bounding box. A longer range cannot be told from a trend."""
    return float(np.hypot(*np.ptp(problem.variogram.isotropic(problem.places.xy), axis=0)))


def fit(problem: Problem, shape: Variogram, nugget: float | None = None) -> Variogram:
    """The REML estimates of the sills and ranges of `shape`'s structures. Any `nugget` is kept.

    No range exceeds `longest_range`. The likelihood may have several peaks, so a grid is searched
    first, and its best points are polished by L-BFGS-B on the logarithms of the parameters.
    """
    groups = _in_groups(problem)
    basis = problem.places.basis
    residuals = problem.values - basis @ np.linalg.lstsq(basis, problem.values)[0]
    variance = float(residuals.var())
    structure_count = len(shape.structures)

    def variogram_at(logs: Array) -> Variogram:
        """The variogram whose log ranges, log partial sills and log nugget are `logs`."""
        *numbers, free_nugget = np.exp(logs).tolist()
        structures = [
            replace(structure, range=numbers[k], partial_sill=numbers[structure_count + k])
            for k, structure in enumerate(shape.structures)
        ]
        return Variogram.of(free_nugget if nugget is None else nugget, structures)

    def cost(logs: Array) -> float:
        return min(-_of_groups(groups, variogram_at(logs)), _UNSOLVABLE)

    xy = problem.places.xy
    to_neighbour = scipy.spatial.cKDTree(xy).query(xy, [2])[0]
    range_limits = np.log([np.median(to_neighbour) / 10, longest_range(problem)])
    sill_limits = np.log([_LEAST_SILL * variance, _MOST_SILL * variance])
    bounds = [range_limits] * structure_count + [sill_limits] * (structure_count + 1)
    starts = sorted(_starts(range_limits, structure_count, variance), key=cost)
    optima = [
        scipy.optimize.minimize(
            cost, start, method="L-BFGS-B", bounds=bounds, options={"ftol": 1e-11, "eps": 1e-6}
        )
        for start in starts[:_STARTS_POLISHED]
    ]
    return variogram_at(min(optima, key=lambda optimum: optimum.fun).x)


def _starts(range_limits: Array, structure_count: int, variance: float) -> list[Array]:
    """Starting points for the search: a grid of ascending ranges and of the nugget's share."""
    tried = _RANGES_TRIED if structure_count == 1 else _NESTED_RANGES_TRIED
    grid = np.linspace(range_limits[0] + math.log(5), range_limits[1], tried)
    starts = []
    for log_ranges, share in product(combinations(grid, structure_count), _NUGGET_SHARES_TRIED):
        shares = np.append(np.full(structure_count, (1 - share) / structure_count), share)
        starts.append(np.append(log_ranges, np.log(variance * shares)))
    return starts


def _in_groups(problem: Problem) -> list[Problem]:
    """The problem split into groups of samples. Each drops the trend's classes that it lacks."""
    groups = []
    for rows in likelihood_groups(problem.places.xy, EXACT_UP_TO, _MOST_GROUPS):
        places = problem.places.part(rows)
        if problem.has_classes:
            places = places.with_independent_drift()
        groups.append(replace(problem, places=places, values=problem.values[rows]))
    return groups


def _of_groups(groups: Sequence[Problem], variogram: Variogram) -> float:
    try:
        return sum(_exact(group, variogram) for group in groups)
    except np.linalg.LinAlgError:
        return -math.inf


def _exact(problem: Problem, variogram: Variogram) -> float:
    """The restricted log likelihood of one group.

    With C = LL' and QR = L⁻¹[F z], the diagonal of R gives both |F'C⁻¹F| and r'C⁻¹r.
    """
    xy = problem.places.xy
    factor = scipy.linalg.cholesky(variogram.between(xy, xy), lower=True, check_finite=False)
    columns = np.column_stack([problem.places.basis, problem.values - problem.values.mean()])
    white = scipy.linalg.solve_triangular(factor, columns, lower=True, check_finite=False)
    *of_trend, residual = np.abs(scipy.linalg.qr(white, mode="r", check_finite=False)[0].diagonal())
    log_determinants = np.log(factor.diagonal()).sum() + np.log(np.maximum(of_trend, 1e-300)).sum()
    freedom = len(xy) - len(of_trend)
    return float(-freedom / 2 * math.log(2 * math.pi) - log_determinants - residual**2 / 2)
