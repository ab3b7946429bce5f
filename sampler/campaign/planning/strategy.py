"""The design method that a spec names."""

from typing import Any

from sampler.campaign.context import missing_block
from sampler.campaign.planning.revisiting import with_earlier_sites
from sampler.designs import strategy_for
from sampler.designs.common.strategy import Strategy
from sampler.spec.designs import DesignOptions
from sampler.spec.model import Spec, is_zonal, targets_of
from sampler.survey.model import Survey


def design_block(spec: Spec) -> DesignOptions:
    """The spec's `design`. Raises `InputError` if it has none."""
    if spec.design is None:
        raise missing_block("design", "{method: spatial_coverage, n: 40}")
    return spec.design


def strategy_of(spec: Spec) -> Strategy[Any]:
    """The spec's design method, set up for its protocol and targets."""
    options = design_block(spec)
    if is_zonal(spec):
        options = options.for_composites()
    return strategy_for(options, targets_of(spec))


def survey_to_design_on(spec: Spec, survey: Survey) -> Survey:
    """The survey as the design method sees it, with the earlier sites of any revisit."""
    if not design_block(spec).uses_results:  # such a method handles zonal samples itself
        survey = survey.without_zonal_samples()
    return with_earlier_sites(spec, survey)
