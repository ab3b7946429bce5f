"""The loss of precision when sites are not allocated to strata in proportion to their areas."""

from collections.abc import Hashable, Sequence
from typing import NamedTuple

import numpy as np

from sampler.core.arrays import Array

_NOTICEABLE = 1.05


class Allocation(NamedTuple):
    """Each stratum's share of the `area`, and of the `sites`."""

    area: Array
    sites: Array

    @classmethod
    def of(cls, strata: Sequence[Hashable], weights: Array) -> "Allocation | None":
        """The allocation of sites with these strata and weights; None if nearly proportional."""
        numbers = {stratum: number for number, stratum in enumerate(dict.fromkeys(strata))}
        of_sites = np.array([numbers[stratum] for stratum in strata])
        area = np.bincount(of_sites, weights) / weights.sum()
        allocation = cls(area, np.bincount(of_sites) / len(of_sites))
        return allocation if allocation.factor > _NOTICEABLE else None

    @property
    def factor(self) -> float:
        """The mean's variance over that under proportional allocation, if the strata vary alike."""
        return float((self.area**2 / self.sites).sum())

    def freedom(self, n: float) -> float:
        """Satterthwaite's degrees of freedom with n sites, which the largest strata set."""
        variances = self.area**2 / self.sites
        of_each = np.maximum(1, n * self.sites - 1)
        return float(min(n - 1, variances.sum() ** 2 / (variances**2 / of_each).sum()))
