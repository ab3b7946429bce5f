"""How well a sample mirrors an area's distributions and correlations: O1 and O3 of cLHS.

The criteria are those of Minasny and McBratney (2006).
"""

from collections.abc import Sequence

import numpy as np

from sampler.core.arrays import Array, blocks
from sampler.core.compute.parallel import parallel_map
from sampler.core.covariates.ranks import at_ranks
from sampler.core.covariates.variables import Variable, standardised

_CELLS_PER_BLOCK = 1 << 16
_LEAST_VARIANCE = 1e-18  # so that a row that does not vary is not divided by 0


def quantile_edges(values: Array, strata: int) -> Array:
    """The `strata - 1` inner limits of equally likely strata, in the units of `values`.

    They are quantiles, interpolated linearly. A value on a limit belongs to the upper stratum.
    """
    rank = np.arange(1, strata) / strata * (len(values) - 1)
    below = np.floor(rank).astype(np.int64)
    above = np.ceil(rank).astype(np.int64)
    low, high = at_ranks(values, np.array([below, above])).astype(float)
    return np.asarray(low + (rank - below) * (high - low))


def correlation(rows: Array) -> Array:
    """Pearson's correlation between each two `rows` (variables × a few points).

    A row that does not vary correlates with nothing.
    """
    centred = rows - rows.mean(axis=1, keepdims=True, dtype=float)
    return _as_correlation(centred @ centred.T)


def _as_correlation(covariance: Array) -> Array:
    """The correlations Cᵢⱼ / √(Cᵢᵢ Cⱼⱼ), from a covariance matrix or a positive multiple of one."""
    spread = np.sqrt(np.maximum(np.diag(covariance), _LEAST_VARIANCE))
    matrix = covariance / np.outer(spread, spread)
    np.fill_diagonal(matrix, 1)
    return matrix


def _area_correlation(variables: Sequence[Variable], values: Array) -> Array:
    """`correlation` of the `standardised` covariates, from sums over blocks, to spare memory."""

    def sums_over(part: slice) -> tuple[Array, Array]:
        rows = standardised(variables, values[:, part]).astype(float)
        return rows.sum(axis=1), rows @ rows.T

    cell_count = values.shape[1]
    # These two take their shapes from the first block.
    sums = np.zeros(1)
    products = np.zeros(1)
    for block_sums, block_products in parallel_map(sums_over, blocks(cell_count, _CELLS_PER_BLOCK)):
        sums = sums + block_sums
        products = products + block_products
    return _as_correlation(products - np.outer(sums, sums) / cell_count)


class Hypercube:
    """The strata and correlations of an area's numeric covariates, for samples of one size.

    Each covariate is cut into `size` equally likely strata. `values` is always covariates × places:
    here the area's cells, and in the methods the sites to be judged.
    """

    def __init__(self, variables: Sequence[Variable], values: Array, size: int) -> None:
        self.variables = [variable for variable in variables if variable.kind != "categorical"]
        self.size = size

        def edges_of(variable: Variable) -> Array:
            return quantile_edges(values[variable.row], size)

        self.edges = parallel_map(edges_of, self.variables)
        self.correlation = _area_correlation(self.variables, values)

    def strata(self, values: Array) -> Array:
        """The stratum, from 0, of each place (columns) in each numeric covariate (rows)."""
        rows = [
            np.searchsorted(edges, values[variable.row], side="right")
            for variable, edges in zip(self.variables, self.edges, strict=True)
        ]
        return np.array(rows, np.int32).reshape(len(rows), values.shape[1])

    def o1(self, values: Array) -> int:
        """Σ |sites in a stratum − 1|, over every covariate's strata: 0 for a Latin hypercube."""
        counts_by_covariate = (np.bincount(row, minlength=self.size) for row in self.strata(values))
        return int(sum(np.abs(counts - 1).sum() for counts in counts_by_covariate))

    def o3(self, values: Array) -> float:
        """Σ |the sites' correlation − the area's|, over the full matrix: each pair counts twice."""
        at_sites = correlation(standardised(self.variables, values))
        return float(np.abs(at_sites - self.correlation).sum())
