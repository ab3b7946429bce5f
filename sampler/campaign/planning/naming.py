"""The names of a design's sites."""

from sampler.campaign.planning.strategy import design_block
from sampler.designs.common.strategy import Design
from sampler.errors import InputError
from sampler.ledger.names import name_key, new_site_names, next_names
from sampler.spec.model import Spec
from sampler.survey.model import Survey
from sampler.text import listing


def site_ids(spec: Spec, survey: Survey, design: Design) -> list[str]:
    """The names that the design gives its sites, or else new ones."""
    options = design_block(spec)
    own_names = [name for name in design.judgement_names if name]
    in_use = [*survey.names_in_use, *own_names]
    designed = design.ids or new_site_names(options.prefix, design.designed_count, in_use)
    if not design.judgement_names:
        return designed
    _refuse_namesakes(own_names, designed if options.is_revisit else designed + survey.samples.ids)
    spare = iter(next_names(designed, in_use, len(design.judgement_names)))
    return [*designed, *(name or next(spare) for name in design.judgement_names)]


def _refuse_namesakes(names: list[str], others: list[str]) -> None:
    taken = set(map(name_key, others))
    repeated = []
    for name in names:
        if name_key(name) in taken:
            repeated.append(name)
        taken.add(name_key(name))
    if repeated:
        raise InputError(
            f"another site or an earlier sample is called {listing(repeated)} too; rename these "
            "sites, or remove `include` if they have been sampled already",
            "design.include",
        )
