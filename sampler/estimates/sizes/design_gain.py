"""How much a design gains on simple random sampling, and how it allocates its sites."""

import numpy as np

from sampler.core.arrays import Array, stream
from sampler.designs import strategy_for
from sampler.designs.common.designing import design_sites
from sampler.estimates.sizes.allocation import Allocation
from sampler.estimates.sizes.pilot import Bulking, Pilot
from sampler.estimates.sizes.t_tests import Variability
from sampler.spec.designs import DesignOptions
from sampler.spec.inference import SizeQuestion
from sampler.survey.model import Survey
from sampler.text import count

_USUAL_CORRELATION = 0.5
_FEWEST_TO_COMPARE = 8  # degrees of freedom, to measure a correlation or a gain from strata
_DRAWS = 30
_MOST_SITES_DRAWN = 300


class DesignGain:
    """Measures a design's effect: on earlier results if they can show it, or else on the guide."""

    def __init__(
        self,
        design: DesignOptions,
        question: SizeQuestion,
        survey: Survey,
        guide: Array | None,
        pilot: Pilot | None,
    ) -> None:
        self._design = design
        self._question = question
        self._survey = survey.without_samples()
        self._guide = guide
        self._cells = np.empty(0, int)
        self._pilot = _unweighted(np.empty(0))
        if pilot is not None and not pilot.bulking.is_zonal:
            is_inside = survey.samples.cells[pilot.rows] >= 0
            rows = pilot.rows[is_inside]
            self._cells = survey.samples.cells[rows]
            self._pilot = Pilot(
                rows, pilot.values[is_inside], pilot.weights[is_inside], pilot.bulking
            )

    def applied(self, found: Variability, n: int, seed: int) -> Variability:
        """The variability with the design's effect at about `n` sites. Revisits gain nothing."""
        strategy = strategy_for(self._design.with_count(n))
        if not strategy.options.is_probability_design or self._design.is_revisit:
            return found
        layer = strategy.strata(self._survey, stream(seed, "size"))
        if layer is not None and self._design.has_fixed_strata:
            found = found._replace(least_sites=2 * len(layer.classes or {}))
        found = found._replace(allocation=self._allocation(layer.values if layer else None, seed))
        if self._question.revisit:
            return found
        effect = None
        if layer is not None:
            effect = _share_within(self._pilot, layer.values[self._cells])
            source = f"as {count(len(self._pilot), 'earlier result')} show within the strata"
        if effect is None and self._guide is not None and self._guide.std():
            if layer is None:
                on_the_guide = self._by_drawing(min(n, _MOST_SITES_DRAWN), seed)
            else:
                on_the_guide = _share_within(_unweighted(self._guide), layer.values) or 1
            correlation, how = self._correlation()
            effect = 1 - correlation**2 * (1 - on_the_guide)
            source = (
                f"from the design's gain on the map {self._question.guide}, whose correlation with "
                f"the property is {how} {correlation:.2f}"
            )
        if effect is None:
            return found
        found.assumptions.append(
            f"The design effect is {effect:.2f}, {source}. So the design needs {effect:.2f} times "
            "as many sites as simple random sampling."
        )
        return found._replace(design_effect=effect)

    def _allocation(self, stratum_of_cell: Array | None, seed: int) -> Allocation | None:
        """The allocation to strata; None if it is proportional or Neyman's, which is no worse."""
        design = self._design
        survey = self._survey
        if design.sets_its_own_counts or (design.per_field and survey.fields):
            placed = design_sites(strategy_for(design), survey, stream(seed, "design"))
            if "weight" not in placed.columns:
                return None
            weights = np.array(placed.columns["weight"][: placed.designed_count], dtype=float)
            return Allocation.of(weights.tolist(), weights)
        if design.allocates_equally and stratum_of_cell is not None:
            cells = np.bincount(stratum_of_cell[survey.reachable])
            cells = cells[cells > 0].astype(float)
            return Allocation.of(range(len(cells)), cells)
        return None

    def _by_drawing(self, n: int, seed: int) -> float:
        assert self._guide is not None
        strategy = strategy_for(self._design.with_count(n))
        draws = (
            strategy.design(self._survey, stream(seed, "size", draw)) for draw in range(_DRAWS)
        )
        means = [self._guide[design.cells].mean() for design in draws]
        return min(1.0, float(np.var(means, ddof=1) * n / self._guide.var()))

    def _correlation(self) -> tuple[float, str]:
        assert self._guide is not None
        if self._question.correlation is not None:
            return self._question.correlation, "given as"
        at_samples = self._guide[self._cells]
        if len(at_samples) > _FEWEST_TO_COMPARE and at_samples.std() and self._pilot.values.std():
            return abs(float(np.corrcoef(at_samples, self._pilot.values)[0, 1])), "measured as"
        return _USUAL_CORRELATION, "assumed to be"


def _unweighted(values: Array) -> Pilot:
    return Pilot(np.arange(len(values)), values, np.ones(len(values)), Bulking())


def _share_within(pilot: Pilot, strata: Array) -> float | None:
    """The pooled variance within strata, as a share of the total variance."""
    within = pilot.variance_within(strata, _FEWEST_TO_COMPARE)
    return None if within is None or not pilot.sd else float(np.clip(within / pilot.sd**2, 0.01, 1))
