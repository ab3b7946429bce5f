"""The variance of earlier results, allowing for how they were weighted and composited."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from sampler.core.arrays import Array
from sampler.ledger.probability_sample import probability_sample
from sampler.ledger.round import Round
from sampler.ledger.same_site import pairs_of_sites
from sampler.messages import muted

_FEWEST_REPLICATES = 3  # degrees of freedom among the bags of one zone


class Bulking(NamedTuple):
    """How many `cores` a bag holds, and whether they come from all over a zone."""

    cores: int = 1
    is_zonal: bool = False

    def variance_left(self, local_share: float) -> float:
        """The share of single cores' variance that mixing leaves."""
        return 1 - local_share + local_share / self.cores


@dataclass(frozen=True)
class Pilot:
    """Sites' `values`, with their `rows` in the ledger and `weights` that add up to 1.

    `strata` numbers each site's stratum, if they were drawn at random within any.
    """

    rows: Array
    values: Array
    weights: Array
    bulking: Bulking
    strata: Array | None = None

    @classmethod
    def of(cls, round: Round) -> "Pilot":
        """The sites of the round's probability design, if it has one; else all of them."""
        with muted():
            sample = probability_sample(round)
        rows = round.rows
        strata = None
        weights = np.ones(len(rows))
        if sample:
            rows = np.array([result.sample for result in sample.results])
            keys = list(dict.fromkeys(result.stratum for result in sample.results))
            strata = np.array([keys.index(result.stratum) for result in sample.results])
            cells = np.array([stratum.cells for stratum in keys], dtype=float)
            weights = (cells / np.bincount(strata))[strata]
            strata = None if sample.design.spread else strata
        sites = [round.sites[row] for row in rows.tolist()]
        cores = min((site.cores or 1 for site in sites), default=1)
        bulking = Bulking(cores, any(site.support == "zone" for site in sites))
        return cls(rows, round.values.values[rows], weights / (weights.sum() or 1), bulking, strata)

    def changes_since(self, before: Round, after: Round) -> "Pilot":
        """A pilot of the changes at the revisited sites. This pilot must be that of `after`."""
        names = np.array(after.ledger.names, dtype=object)
        xy = after.ledger.xy
        earlier, later = pairs_of_sites(
            list(names[before.rows]), xy[before.rows], list(names[self.rows]), xy[self.rows]
        ).T
        changes = self.values[later] - before.values.values[before.rows[earlier]]
        weights = self.weights[later]
        return Pilot(self.rows[later], changes, weights / (weights.sum() or 1), self.bulking)

    def __len__(self) -> int:
        return len(self.values)

    @property
    def is_weighted(self) -> bool:
        """Whether its sites stand for unequal areas."""
        return bool(np.ptp(self.weights) > 0.05 * self.weights.mean())

    @cached_property
    def sd(self) -> float:
        """The weighted standard deviation, which estimates that over the whole area."""
        return math.sqrt(np.cov(self.values, aweights=self.weights))

    def variance_within(self, strata: Array, least_freedom: int) -> float | None:
        """The variance within these strata, pooled by area; None if too few sites share them."""
        _, stratum = np.unique(strata, return_inverse=True)
        counts = np.bincount(stratum)
        if len(self) - len(counts) < least_freedom:
            return None
        means = np.bincount(stratum, self.values) / counts
        squares = np.bincount(stratum, np.square(self.values - means[stratum]))
        has_two = counts > 1
        variances = squares[has_two] / (counts[has_two] - 1)
        return float(np.average(variances, weights=np.bincount(stratum, self.weights)[has_two]))

    def local_share(self) -> float | None:
        """The share of single cores' variance that lies within a zone, if bags show it.

        Bags from one zone differ by its cores' variance over their number.
        """
        if self.strata is None or not self.bulking.is_zonal:
            return None
        among_bags = self.variance_within(self.strata, _FEWEST_REPLICATES)
        if not among_bags:
            return None
        within = self.bulking.cores * among_bags
        return within / (within + max(0, self.sd**2 - among_bags))
