"""Simple random sampling."""

import numpy as np

from sampler.core.arrays import Rng
from sampler.designs.common import references, weights
from sampler.designs.common.constraints import Constraints
from sampler.designs.common.strategy import Design, Strategy
from sampler.designs.common.substitute_rules import AtRandom
from sampler.spec.designs import RandomOptions
from sampler.survey.model import Survey
from sampler.text import count


class Method(Strategy[RandomOptions]):
    """Draws without replacement, with equal inclusion probabilities unless min_distance is set."""

    title = "simple random sampling"
    purpose = "Every candidate location had the same chance of being selected"
    references = (references.BRUS,)
    substitutes = AtRandom()

    def place(self, survey: Survey, rules: Constraints, rng: Rng) -> Design:
        """Draw the sites, and give each an equal weight. They come in the order drawn."""
        n = self.n
        cells = rules.draw_exactly(n, rng)
        eligible_count = len(rules.eligible)
        return Design(
            cells,
            f"A simple random sample of {count(n, 'site')} was drawn without replacement from "
            f"{count(len(rules.cells), 'candidate location')} (Brus 2022). "
            f"{weights.account(rules.min_distance)}",
            columns={"weight": np.full(n, eligible_count / n)},
            purpose=weights.promise(rules, eligible_count, self.purpose),
        )
