"""Turns the ledger's sites into plain samples, and warns of those outside the area."""

from collections.abc import Sequence

import numpy as np

from sampler.core.arrays import Array
from sampler.ledger.ledger import Ledger
from sampler.messages import warn
from sampler.survey.sample_set import Samples
from sampler.text import count, listing

_MOST_NAMES_LISTED = 60


def samples_of(ledger: Ledger) -> Samples:
    """A sample for each site, which has no cell, covariates or value yet."""
    return Samples(
        ids=ledger.names,
        xy=ledger.xy,
        cells=np.full(ledger.site_count, -1),
        covariates=np.empty((0, ledger.site_count)),
        values=np.full(ledger.site_count, np.nan),
        is_composite=ledger.is_zonal,
    )


def warn_of_outsiders(samples: Samples, is_borrowed: Array, noun: str, is_on_grid: bool) -> None:
    """List the samples that lie outside the area, and say what becomes of them.

    `is_borrowed` marks those whose covariates do not come from the position under them.
    """

    def names(is_listed: Array) -> Sequence[str]:
        return [samples.ids[row] for row in np.flatnonzero(is_listed)]

    outside = names((samples.cells < 0) & samples.has_covariates & ~is_borrowed)
    if outside and is_on_grid:
        warn(
            "samples-outside-area",
            f"{count(len(outside), noun)} outside the area will be used as usual: "
            f"{listing(outside, _MOST_NAMES_LISTED)}.",
        )
    if near := names(is_borrowed & samples.has_covariates):
        warn(
            "covariates-from-nearest-cell",
            f"Covariates come from the nearest valid cell for {count(len(near), noun)} on cells "
            f"with no data; kriging uses the true positions: {listing(near, _MOST_NAMES_LISTED)}.",
        )
    if far := names(~samples.has_covariates):
        warn(
            "samples-without-covariates",
            f"No covariates lie within two cells of {count(len(far), noun)}, which kriging uses "
            "but any measure of environmental similarity leaves out: "
            f"{listing(far, _MOST_NAMES_LISTED)}.",
        )
