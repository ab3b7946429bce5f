"""What probability designs share: the caveats on their weights."""

from sampler.designs.common.constraints import Constraints
from sampler.messages import warn
from sampler.text import percent

MEANING = "Each site's weight is the number of cells that it stands for."


def warn_if_approximate(rules: Constraints) -> None:
    survey = rules.survey
    if rules.min_distance:
        warn(
            "min_distance changes each cell's chance of being drawn, so the weights, and any mean "
            "or confidence interval made from them, are approximate."
        )
    if not survey.reachable.all():
        warn(
            f"The weights stand for the {percent(survey.reachable.mean())} of the area that can "
            "be reached. For the whole area they are only approximate."
        )
