"""The loss experiment of Zhao et al. 2019: lose sites at random, then drop or substitute them."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from sampler.core.arrays import Rng
from sampler.field.lost_site import LostSite
from sampler.field.substitutes import SubstituteFinder
from sampler.spec.fieldwork import Substitution
from sampler.survey.sample_set import Samples


def after_losses(
    finder: SubstituteFinder, sites: Samples, up_to: int, settings: Substitution, rng: Rng
) -> Iterator[tuple[int, str, Samples]]:
    """Yield the number of sites lost, `drop` or `substitute`, and the sites that are left.

    Each lost site gets its best `instant` substitute, or none if no place passes. At least one site
    always stays.
    """
    most_lost = min(up_to, len(sites) - 1)
    order_of_loss = rng.permutation(len(sites))[:most_lost]
    no_rows = order_of_loss[:0]
    no_points = sites.xy[:0]
    substitutes = sites.keep(no_rows)
    for number_lost, row in enumerate(order_of_loss, 1):
        lost_rows = order_of_loss[:number_lost]
        kept = sites.keep(~np.isin(np.arange(len(sites)), lost_rows))
        here = sites.xy[[row]]
        lost_site = LostSite(
            name=sites.ids[row],
            planned=here[0],
            sources=here,
            others=kept.plus(substitutes).xy,
            inaccessible=sites.xy[lost_rows],
            reserves=no_points,
        )
        best = finder.rank(lost_site, settings, top=1)
        substitute = replace(finder.survey.sample_cells(best.cells), xy=best.xy)
        substitutes = substitutes.plus(substitute)
        yield number_lost, "drop", kept
        yield number_lost, "substitute", kept.plus(substitutes)
