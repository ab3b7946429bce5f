"""A site's role says how it was chosen, and so which estimates may use its results."""

from sampler.ledger.records import Role
from sampler.spec.designs import DesignOptions
from sampler.text import fold


def role_by_method(options: DesignOptions, is_drawn: bool) -> Role:
    """The role of the sites that a design method chose."""
    if is_drawn:
        return "drawn"
    return "systematic" if options.is_systematic else "purposive"


def says_judgement(text: str) -> bool:
    """Whether a table's column `role` marks a site as chosen by judgement, in either spelling."""
    return fold(text) in ("judgement", "judgment")
