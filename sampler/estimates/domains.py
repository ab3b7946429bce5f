"""The parts of the area that get estimates of their own: fields, strata, or the classes of `by`."""

from collections.abc import Hashable, Sequence
from typing import NamedTuple

import numpy as np

from sampler.core.arrays import Array
from sampler.estimates.reasons import NoEstimateError
from sampler.estimates.weighted_round import WeightedRound
from sampler.files.tables.labels import natural_order
from sampler.files.tables.table import bare
from sampler.ledger.round import Round
from sampler.ledger.site_classes import classes_in_the_tables
from sampler.messages import warn
from sampler.survey.model import Survey
from sampler.text import listing

AREA = "area"  # the name of the domain that is the whole area


class Domain(NamedTuple):
    """Which sites lie in a domain, and whether its ground is made up of whole strata."""

    is_in: Array
    is_whole_strata: bool


def domains_of(evidence: WeightedRound, by: str | None) -> dict[str, Domain]:
    """The domains by name: each class of `by`, or without that each field and each stratum."""
    strata = evidence.strata
    namings: list[Sequence[tuple[str, Hashable]]]
    if by:
        classes = _classes(evidence.round, evidence.survey, evidence.site_numbers, by)
        namings = [[(name, name) for name in classes]]
    else:
        namings = [
            [(stratum.field, stratum.field) for stratum in strata],
            [(stratum.name if stratum.label else "", stratum.key) for stratum in strata],
        ]
    domains: dict[str, Domain] = {}
    for parts in namings:
        number_of = {part: number for number, part in enumerate(dict.fromkeys(parts))}
        part_of_site = np.array([number_of[part] for part in parts])
        for part in sorted(number_of, key=lambda part: natural_order(part[0])):
            name = part[0]
            is_in = part_of_site == number_of[part]
            is_whole_strata = not by or _is_whole_strata(evidence, by, name, is_in)
            while name == AREA or name in domains:
                name += " (part)"
            if name:
                domains[name] = Domain(is_in, is_whole_strata)
    if lone := [name for name, domain in domains.items() if domain.is_in.sum() < 2]:
        warn(
            "single-result-domains",
            f"A standard error needs at least two results, so there is no estimate for "
            f"{listing(lone)}.",
        )
    return domains


def _is_whole_strata(evidence: WeightedRound, by: str, name: str, is_in: Array) -> bool:
    """Whether a class's ground is made up of whole strata.

    Its sites alone cannot tell, since they may fill a stratum by chance. So a covariate's class
    must have as many cells as those strata, and a class from a column must have their name.
    """
    drawn = evidence.drawn
    survey = evidence.survey
    if set(drawn.strata[is_in]) & set(drawn.strata[~is_in]):
        return False
    strata = {evidence.strata[row] for row in np.flatnonzero(is_in).tolist()}
    for variable in survey.select([by]):
        if name in variable.labels:
            is_of_the_class = survey.values[variable.row] == variable.labels.index(name)
            cells = np.count_nonzero(is_of_the_class & survey.reachable)
            represented = sum(stratum.cells for stratum in strata)
            return bool(abs(cells - represented) <= len(strata))  # each size was rounded
    is_named_so = all(name in (stratum.field, stratum.label, stratum.name) for stratum in strata)
    return is_named_so and (bare(by) == "stratum" or not name.isdigit())


def _classes(round: Round, survey: Survey, sites: Array, by: str) -> list[str]:
    """Each site's class, from a column of its table or else from a covariate."""
    class_of = classes_in_the_tables(round, by)
    for variable in survey.select([by]):
        if variable.kind == "categorical" and not class_of:
            codes = enumerate(survey.samples.covariates[variable.row])
            class_of = {site: variable.labels[int(code)] for site, code in codes if code >= 0}
    if not class_of:
        raise NoEstimateError(
            f'"{by}" is neither a column of the samples nor a covariate of classes',
            "check the name in `estimate.by`",
            "estimate.by",
        )
    classes = [class_of.get(site, "") for site in sites.tolist()]
    if "" in classes:
        nameless = survey.samples.keep(sites[np.array(classes) == ""]).ids
        warn(
            "sites-without-class",
            f'These sites have no "{by}", and count only for the whole area: {listing(nameless)}.',
        )
    return classes
