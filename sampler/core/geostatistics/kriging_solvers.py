"""The two ways to solve a kriging problem: from all the samples, or from the nearest ones.

C = LL' is the samples' covariance, z their values, and F their basis (a column of ones, then any
covariates). A place has the covariances c with the samples, and the basis f. Each solver says in
`batch` how many places it should be given at a time, so as to fit the processor's cache.
For a block, c is the mean over it, and the block's variance takes the place of the sill.
"""

from typing import NamedTuple

import numpy as np
import scipy

from sampler.core.arrays import Array, blocks
from sampler.core.compute.jit import simd_kernel
from sampler.core.compute.parallel import parallel_map
from sampler.core.geostatistics.kriging_problem import Estimate, Locations, Problem
from sampler.core.geostatistics.support import block_nodes, covariance_with, variance_of
from sampler.errors import DegenerateTrendError, IllConditionedError

# With the sill scaled to 1, larger entries than these in L⁻¹ and in a local inverse mean that
# rounding has swamped the solution.
_LARGEST_IN_WHITENER = 3e5
_LARGEST_IN_INVERSE = 1e11
# With the sill scaled to 1, a sample whose precision is lower cannot be predicted from the others.
_LEAST_PRECISION = 1e-9
# About how many numbers a batch's largest array holds.
_GLOBAL_BATCH_ENTRIES = 100_000
_LOCAL_BATCH_ENTRIES = 1_500_000


def whitener(covariance: Array) -> Array:
    """The inverse Cholesky factor L⁻¹ of a covariance matrix LL' (n × n, where n may be 0).

    Raises `IllConditionedError` if the matrix is singular, or nearly so.
    """
    try:
        factor = scipy.linalg.cholesky(covariance, lower=True, check_finite=False)
    except scipy.linalg.LinAlgError:
        raise IllConditionedError() from None
    if not len(factor):
        return np.ascontiguousarray(factor)
    inverse = scipy.linalg.lapack.dtrtri(factor, lower=1)[0]
    root_of_sill = factor[0, 0]
    if np.abs(inverse).max() * root_of_sill > _LARGEST_IN_WHITENER:
        raise IllConditionedError()
    return np.ascontiguousarray(inverse)


class GlobalSolver:
    """Kriging from all the samples, whose covariance is factorised once.

    The `trend` is β = (F'C⁻¹F)⁻¹F'C⁻¹z, by generalised least squares.
    """

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self._place_variance = variance_of(problem.variogram, problem.block)
        xy = problem.places.xy
        self._whiten = whitener(problem.variogram.between(xy, xy))
        white_basis = self._whiten @ problem.places.basis
        white_values = self._whiten @ problem.values
        if np.linalg.matrix_rank(white_basis, rtol=1e-6) < white_basis.shape[1]:
            if problem.has_classes:
                raise DegenerateTrendError(
                    "the sites lack a class of the trend, or cannot tell its covariates apart; put "
                    "sites in every class, or use fewer covariates"
                )
            raise DegenerateTrendError()
        self._trend_covariance = np.linalg.inv(white_basis.T @ white_basis)
        self.trend = self._trend_covariance @ white_basis.T @ white_values
        white_residuals = white_values - white_basis @ self.trend
        # The first row is (z − Fβ)'C⁻¹ and the rest are F'C⁻¹, so that one product applies both.
        self._weights = np.column_stack([white_residuals, white_basis]).T @ self._whiten
        self._residual_weights = self._weights[0]
        self._basis_weights = self._weights[1:]
        self.batch = max(256, _GLOBAL_BATCH_ENTRIES // len(xy))

    def predict(self, places: Locations) -> Estimate:
        """The prediction f'β + (z − Fβ)'C⁻¹c, and its variance, sill − v'v + u'(F'C⁻¹F)⁻¹u.

        Here v = L⁻¹c, and u = f − F'C⁻¹c is the part of the basis that the samples do not explain.
        """
        sample_count = len(self._whiten)
        covariance = self._covariance_with(places)
        basis = places.basis.T
        weighted = self._weights @ covariance
        kriged_residual = weighted[0]
        unexplained = basis - weighted[1:]
        variance = self._place_variance + self._trend_variance(unexplained)
        # v is worked out a panel of rows at a time, to skip the triangle of zeros in L⁻¹.
        for rows in blocks(sample_count, max(48, sample_count // 8)):
            white = self._whiten[rows, : rows.stop] @ covariance[: rows.stop]
            variance -= np.einsum("ij,ij->j", white, white)
        return Estimate(self.trend @ basis + kriged_residual, variance)

    def smoothing(self, places: Locations) -> Array:
        """Each place's kriging variance less 2μ'f, where μ = (F'C⁻¹F)⁻¹u are its multipliers."""
        basis = places.basis.T
        covariance = self._covariance_with(places)
        multipliers = self._trend_covariance @ (basis - self._basis_weights @ covariance)
        lagrange_term = np.sum(multipliers * basis, axis=0)
        return np.asarray(self.predict(places).variance - 2 * lagrange_term)

    def smoothing_left_out(self) -> Array:
        """`smoothing` at each sample: (1 − 2h) × its leave-one-out kriging variance.

        The leverage h is the diagonal of F(F'C⁻¹F)⁻¹F'C⁻¹.
        """
        trend_weights = self._trend_covariance @ self._basis_weights
        leverage = np.sum(self.problem.places.basis.T * trend_weights, axis=0)
        return np.asarray((1 - 2 * leverage) * self.leave_one_out().variance)

    def leave_one_out(self) -> Estimate:
        """Leave-one-out cross-validation in closed form (Dubrule 1983).

        With p the diagonal of C⁻¹ − C⁻¹F(F'C⁻¹F)⁻¹F'C⁻¹, the errors are C⁻¹(z − Fβ) / p and the
        variances are 1 / p. Both are NaN for a sample that is alone in its class.
        """
        precision = np.square(self._whiten).sum(axis=0) - self._trend_variance(self._basis_weights)
        is_alone = self.problem.is_alone_in_class
        precision[is_alone] = np.nan
        if is_alone.all() or (precision * self.problem.variogram.sill < _LEAST_PRECISION).any():
            raise DegenerateTrendError()
        errors = self._residual_weights / precision
        return Estimate(self.problem.values - errors, 1 / precision)

    def _covariance_with(self, places: Locations) -> Array:
        """The covariances c between the samples and the places, as samples × places."""
        problem = self.problem
        return covariance_with(problem.variogram, problem.places.xy, places.xy, problem.block)

    def _trend_variance(self, columns: Array) -> Array:
        """u'(F'C⁻¹F)⁻¹u for each column u of `columns` (terms × any number)."""
        return np.sum(columns * (self._trend_covariance @ columns), axis=0)


class _LocalSolution(NamedTuple):
    """The solved systems of some places, a row for each.

    `neighbours` numbers the k nearest samples. `right_sides` holds c / sill and then f. `weights`
    holds the k kriging weights, and then a Lagrange multiplier for each of the trend's terms.
    """

    neighbours: Array
    right_sides: Array
    weights: Array


@simd_kernel
def _apply(inverses: Array, inverse_of_place: Array, right_sides: Array, out: Array) -> None:
    """Fill each place's row of `out` with its inverse times its right-hand side."""
    for place in range(len(right_sides)):
        inverse = inverses[inverse_of_place[place]]
        side = right_sides[place]
        for i in range(len(side)):
            total = 0.0
            for j in range(len(side)):
                total += inverse[i, j] * side[j]
            out[place, i] = total


class LocalSolver:
    """Kriging from each place's k nearest samples.

    The weights λ and multipliers μ solve [[C / sill, F], [F', 0]] [λ, μ] = [c / sill, f].
    Neighbours are nearest on the ground, whatever the anisotropy, as in gstat. `skip_nearest`
    passes over the very nearest, which leaves a sample out of its own prediction as a point.
    """

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self._neighbour_count = problem.neighbours or 0
        self._tree = scipy.spatial.cKDTree(problem.places.xy)
        # Each structure, with the samples' coordinates in which it is isotropic.
        self._structures = [
            (structure, structure.isotropic(problem.places.xy))
            for structure in problem.variogram.structures
        ]
        self._basis = problem.places.basis
        self.batch = max(8, _LOCAL_BATCH_ENTRIES // self._neighbour_count**2)

    def predict(self, places: Locations, skip_nearest: bool = False) -> Estimate:
        """The prediction λ'z, and its variance, sill × (1 − λ'c / sill − μ'f)."""
        k = self._neighbour_count
        neighbours, right_sides, weights = self._solve(places, skip_nearest)
        prediction = np.sum(weights[:, :k] * self.problem.values[neighbours], axis=1)
        explained = np.sum(weights * right_sides, axis=1)
        variogram = self.problem.variogram
        share = variance_of(variogram, 0 if skip_nearest else self.problem.block) / variogram.sill
        return Estimate(prediction, variogram.sill * (share - explained))

    def smoothing(self, places: Locations, skip_nearest: bool = False) -> Array:
        """The variance smoothed away at each place: sill − λ'Cλ = sill × (1 − λ'c / sill + μ'f)."""
        k = self._neighbour_count
        solution = self._solve(places, skip_nearest)
        products = solution.weights * solution.right_sides
        share_kept = products[:, :k].sum(axis=1) - products[:, k:].sum(axis=1)
        return np.asarray(self.problem.variogram.sill * (1 - share_kept))

    def smoothing_left_out(self) -> Array:
        """`smoothing` at each sample, from its k nearest others."""
        samples = self.problem.places
        parts = blocks(len(samples.xy), self.batch)
        pieces = [self.smoothing(samples.part(part), skip_nearest=True) for part in parts]
        return np.concatenate(pieces)

    def leave_one_out(self) -> Estimate:
        """Each sample, predicted from its k nearest others."""
        samples = self.problem.places

        def predict_part(part: slice) -> Estimate:
            return self.predict(samples.part(part), skip_nearest=True)

        estimates = parallel_map(predict_part, blocks(len(samples.xy), self.batch))
        prediction, variance = np.hstack(estimates)
        return Estimate(prediction, variance)

    def _solve(self, places: Locations, skip_nearest: bool) -> _LocalSolution:
        variogram = self.problem.variogram
        k = self._neighbour_count
        skipped = 1 if skip_nearest else 0
        neighbours = self._tree.query(places.xy, k + skipped)[1][:, skipped:]
        neighbours.sort(axis=1)
        # Neighbouring places mostly share their samples, and then share one inverse. To find them,
        # each row of neighbours is viewed as one string of bytes.
        keys = np.ascontiguousarray(neighbours).view(f"V{neighbours.itemsize * k}").ravel()
        _, first_places, inverse_of_place = np.unique(keys, return_index=True, return_inverse=True)
        block = 0 if skip_nearest else self.problem.block
        if block:
            covariance = sum(
                weight * self._covariance(neighbours, places.xy + offset, nugget=False)
                for offset, weight in zip(*block_nodes(block), strict=True)
            )
        else:
            covariance = self._covariance(neighbours, places.xy, nugget=True)
        right_sides = np.hstack([covariance / variogram.sill, places.basis])
        weights = np.empty_like(right_sides)
        _apply(self._inverses(neighbours[first_places]), inverse_of_place, right_sides, weights)
        return _LocalSolution(neighbours, right_sides, weights)

    def _covariance(self, neighbours: Array, xy: Array, nugget: bool) -> Array:
        """The covariance of each point with each of its k neighbours, as points × k."""
        covariance = np.zeros(neighbours.shape)
        for structure, sample_xy in self._structures:
            offsets = sample_xy[neighbours] - structure.isotropic(xy)[:, None]
            covariance += structure.covariance(np.hypot(offsets[..., 0], offsets[..., 1]), nugget)
        return covariance

    def _inverses(self, neighbourhoods: Array) -> Array:
        """The inverse of the kriging matrix for each row of k samples: a stack of square arrays."""
        variogram = self.problem.variogram
        k = self._neighbour_count
        basis = self._basis[neighbourhoods]
        terms = basis.shape[2]
        if terms > 1 and (np.linalg.matrix_rank(basis, rtol=1e-7) < terms).any():
            if self.problem.has_classes:
                raise DegenerateTrendError(
                    f"in places, the {k} nearest samples lack a class of the trend, or cannot tell "
                    f"its covariates apart; set `neighbours: {len(self._basis)}` to use all the "
                    "samples, or take the classes out of the trend"
                )
            raise DegenerateTrendError()
        systems = np.zeros((len(neighbourhoods), k + terms, k + terms))
        for structure, sample_xy in self._structures:
            x = sample_xy[neighbourhoods, 0]
            y = sample_xy[neighbourhoods, 1]
            squared = np.square(x[:, :, None] - x[:, None]) + np.square(y[:, :, None] - y[:, None])
            systems[:, :k, :k] += structure.covariance(np.sqrt(squared)) / variogram.sill
        systems[:, :k, k:] = basis
        systems[:, k:, :k] = basis.transpose(0, 2, 1)
        try:
            inverses = np.linalg.inv(systems)
        except np.linalg.LinAlgError:
            raise IllConditionedError() from None
        if np.abs(inverses[:, :k, :k]).max() > _LARGEST_IN_INVERSE:
            raise IllConditionedError()
        return inverses
