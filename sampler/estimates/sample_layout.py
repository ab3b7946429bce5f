"""The sites of a probability sample as arrays, and the estimators that work on them."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from sampler.core.arrays import Array
from sampler.estimates.variance import (
    Component,
    Mean,
    combined,
    spread_mean,
    stratified_mean,
)

_FREEDOM_TO_REGRESS = 5  # residual degrees of freedom, under which a fit says too little


@dataclass(frozen=True)
class SampleLayout:
    """The layout of a probability sample, from which its weights and variances follow.

    `strata` has each site's stratum, numbered from 0. `sizes` has the number of cells in each
    stratum, or the number of places if the area `is_list`.
    A well-spread sample has its sites' `points` (sites × dimensions) in the space that it covers.
    If that has covariates, `imbalance` is the covariance of the points' mean over repeated draws.
    """

    strata: Array
    sizes: Array
    is_list: bool = False
    points: Array | None = None
    imbalance: Array | None = None

    def __len__(self) -> int:
        return len(self.strata)

    @cached_property
    def weights(self) -> Array:
        """Each site's share of the area."""
        return np.asarray((self.sizes / np.bincount(self.strata))[self.strata] / self.sizes.sum())

    @property
    def is_census(self) -> bool:
        """Whether every place of a list was sampled, so that there is no sampling error."""
        return self.is_list and len(self) >= self.sizes.sum()

    def of_strata(self, is_kept: Array) -> "SampleLayout":
        """The sample of only the kept sites, which must make up whole strata."""
        if is_kept.all():
            return self
        kept, strata = np.unique(self.strata[is_kept], return_inverse=True)
        points = None if self.points is None else self.points[is_kept]
        return SampleLayout(strata, self.sizes[kept], self.is_list, points)

    def mean(self, values: Array) -> Mean:
        """The area's mean, from a value for each site."""
        if self.points is None or len(self.sizes) > 1:
            return stratified_mean(values, self.strata, self.sizes, self.is_list, self.points)
        places = self.sizes.sum() if self.is_list else math.inf
        terms = np.column_stack([np.ones(len(self)), self.points])
        coefficients, _, rank, _ = np.linalg.lstsq(terms, values, rcond=1e-6)
        freedom = len(self) - rank
        if self.imbalance is None or freedom < _FREEDOM_TO_REGRESS:
            return spread_mean(values, self.points, places)
        # Neighbours show little of a covariate's tail, if no site fell there. But the design's
        # error in the covariates themselves is known, so only the rest is left to the neighbours.
        of_the_rest = spread_mean(values - terms @ coefficients, self.points, places)
        slopes = coefficients[1:]
        of_the_covariates = max(0, slopes @ self.imbalance @ slopes)  # rounding can make it less
        variance = of_the_rest.standard_error**2 + of_the_covariates
        return Mean.of(float(values.mean()), float(variance), freedom)

    def mean_of_a_part(self, values: Array, is_in: Array) -> Mean:
        """The mean of a domain that cuts across strata: a ratio, with a linearised variance."""
        share = self.weights[is_in].sum()
        ratio = float(self.weights[is_in] @ values[is_in] / share)
        error = self.mean(np.where(is_in, values - ratio, 0) / share)
        return Mean.of(ratio, error.standard_error**2, min(error.freedom, is_in.sum() - 1))

    def regression_mean(self, values: Array, departures: Array) -> Mean:
        """The regression estimator (Särndal et al. 1992).

        `departures` (sites × covariates) are from the area's own means, so the fit's intercept is
        the estimate. Its error is that of the mean of g × residual / √(1 − leverage), where g is
        the factor by which the fit changes a site's weight.
        """
        terms = np.column_stack([np.ones(len(self)), departures])
        weighted = terms * self.weights[:, None]
        solver = np.linalg.pinv(weighted.T @ terms, rcond=1e-9) @ weighted.T
        coefficients = solver @ values
        leverage = np.einsum("ij,ji->i", terms, solver).clip(max=0.99)
        residuals = (values - terms @ coefficients) / np.sqrt(1 - leverage)
        error = replace(self, imbalance=None).mean(solver[0] / self.weights * residuals)
        freedom = min(error.freedom, len(self) - np.linalg.matrix_rank(terms))
        return Mean.of(float(coefficients[0]), error.standard_error**2, freedom)


def partly_paired_change(
    before: SampleLayout, after: SampleLayout, values: tuple[Array, Array], pairs: Array
) -> Mean:
    """The difference between two means that have the same strata and share some of their sites.

    In a stratum with n₁ and n₂ sites, m of them paired, the variance is W² times
    m × var(y₂/n₂ − y₁/n₁) + (n₁ − m) s₁²/n₁² + (n₂ − m) s₂²/n₂².
    Each stratum needs two sites at each time.
    """
    components = []
    for stratum, share in enumerate(before.sizes / before.sizes.sum()):
        first = values[0][before.strata == stratum]
        second = values[1][after.strata == stratum]
        earlier, later = pairs[before.strata[pairs[:, 0]] == stratum].T
        paired = len(earlier) if len(earlier) > 1 else 0
        if paired:
            changes = values[1][later] / len(second) - values[0][earlier] / len(first)
            components.append(Component(share**2 * paired * changes.var(ddof=1), paired - 1))
        for results in (first, second):
            if lone := len(results) - paired:
                variance = lone * results.var(ddof=1) / len(results) ** 2
                components.append(Component(share**2 * variance, len(results) - 1))
    change = after.weights @ values[1] - before.weights @ values[0]
    return combined(float(change), components)
