"""How much the results will vary: as the spec says, or as earlier samples or a guide map show."""

import math

import numpy as np

from sampler.core.arrays import Array, counts_of, stream
from sampler.designs import strategy_for
from sampler.designs.common.strategy import named_variable
from sampler.errors import InputError, rekeyed
from sampler.estimates.sizes.t_tests import Variability, size_by_t
from sampler.ledger.round import Round
from sampler.ledger.same_site import pairs_of_sites
from sampler.messages import muted
from sampler.spec import limits
from sampler.spec.designs import DesignOptions
from sampler.spec.inference import SizeQuestion
from sampler.spec.model import Spec, composite_of, has_an_area, only_target
from sampler.survey.model import Survey
from sampler.text import count, figure

_USUAL_CORRELATION = 0.5
_FEWEST_RESULTS = 3
_FEWEST_TO_COMPARE = 8  # degrees of freedom, to measure a correlation or a gain from strata
_ROUGH_UNDER = 20  # results
_DRAWS = 30
_MOST_SITES_DRAWN = 300


def variability(
    spec: Spec, question: SizeQuestion, survey: Survey | None, rounds: list[Round]
) -> Variability:
    """`rounds` are the target's earlier results. There is no `survey` if none is needed."""
    target = only_target(spec)
    unit = rounds[-1].values.unit if rounds else target.unit if target else ""
    guide = _guide_values(question, survey)
    sd, assumptions = _spread(question, guide, rounds)
    is_of_such_composites = bool(rounds) and not question.sd
    sd *= _composite_factor(spec, question, assumptions, is_of_such_composites)
    found = Variability(sd, question.design_effect or 1, assumptions, unit)
    if question.design_effect:
        assumptions.append(f"The design effect is {question.design_effect:g}, as given.")
        return found
    if spec.design and survey and has_an_area(spec) and not question.revisit:
        n = min(size_by_t(question, found).n or 2, limits.SITES, survey.size)
        latest = rounds[-1] if rounds else None
        with muted():
            found = _Gain(spec.design, question, survey, guide, latest).applied(found, n, spec.seed)
    if found.design_effect == 1:
        assumptions.append("The design is taken to do no better than simple random sampling.")
    return found


def _guide_values(question: SizeQuestion, survey: Survey | None) -> Array | None:
    if question.guide is None or survey is None:
        return None
    with rekeyed("design", "size"):
        row = named_variable(survey, question.guide, "guide", "continuous").row
    return np.asarray(survey.values[row], dtype=float)


def _spread(
    question: SizeQuestion, guide: Array | None, rounds: list[Round]
) -> tuple[float, list[str]]:
    of_what = "of the changes at the sites" if question.revisit else "among the sites"
    if question.sd:
        return question.sd, [f"The standard deviation {of_what} is {question.sd:g}, as given."]
    values = _measured(question, rounds)
    if len(values) >= _FEWEST_RESULTS and values.std():
        sd = float(values.std(ddof=1))
        text = (
            f"The standard deviation {of_what} is {figure(sd)}, as in "
            f"{count(len(values), 'earlier result')}."
        )
        if len(values) < _ROUGH_UNDER:
            text += (
                " So few give only a rough figure: the sites needed may be half or twice as many."
            )
        return sd, [text]
    if guide is not None and guide.std() and not question.revisit:
        text = (
            f"The standard deviation is {figure(float(guide.std()))}, that of the map "
            f"{question.guide}, which must be in the property's unit. Soil varies more than its "
            "maps do, so this is the least that it can be."
        )
        return float(guide.std()), [text]
    sources = (
        "results from two times at the same sites"
        if question.revisit
        else "size.guide, or three or more differing results under `samples`, with target.column"
    )
    raise InputError(f"is needed; give it, or else {sources}", "size.sd")


def _measured(question: SizeQuestion, rounds: list[Round]) -> Array:
    """The latest results; or for a revisit, the changes between the last two times."""
    if not question.revisit:
        return rounds[-1].values.values[rounds[-1].rows] if rounds else np.empty(0)
    if len(rounds) < 2:
        return np.empty(0)
    before, after = rounds[-2:]
    names = np.array(after.ledger.names, dtype=object)
    xy = after.ledger.xy
    earlier, later = pairs_of_sites(
        list(names[before.rows]), xy[before.rows], list(names[after.rows]), xy[after.rows]
    ).T
    return np.asarray(
        after.values.values[after.rows[later]] - before.values.values[before.rows[earlier]]
    )


def _composite_factor(
    spec: Spec, question: SizeQuestion, assumptions: list[str], is_from_samples: bool
) -> float:
    """What mixing k cores does to the sd: √(1 − share + share / k). Adds its assumption."""
    composite = composite_of(spec)
    if composite is None:
        return 1
    share = question.local_share
    target = only_target(spec)
    if share is None and not is_from_samples and target and target.variogram != "auto":
        variogram = target.variogram
        share = (variogram.nugget or 0) / variogram.sill if variogram.is_fixed else None
    if share is None:
        assumptions.append(
            "That spread is taken to be of composites like yours. If it is of single cores, "
            "size.local_share allows for the gain from mixing."
        )
        return 1
    factor = math.sqrt(1 - share + share / composite.cores)
    assumptions.append(
        f"That is of single cores. {figure(100 * share, 2)} % of its variance lies among a "
        f"composite's {composite.cores}, so mixing them multiplies it by {factor:.2f}."
    )
    return factor


class _Gain:
    """Measures a design's effect: on earlier results if they can show it, or else on the guide."""

    def __init__(
        self,
        design: DesignOptions,
        question: SizeQuestion,
        survey: Survey,
        guide: Array | None,
        latest: Round | None,
    ) -> None:
        self._design = design
        self._question = question
        self._survey = survey.without_samples()
        self._guide = guide
        self._cells = np.empty(0, int)
        self._results = np.empty(0)
        if latest is not None:
            rows = latest.rows[survey.samples.cells[latest.rows] >= 0]
            self._cells = survey.samples.cells[rows]
            self._results = latest.values.values[rows]

    def applied(self, found: Variability, n: int, seed: int) -> Variability:
        """For the design at about `n` sites."""
        strategy = strategy_for(self._design.with_count(n))
        if not strategy.options.is_probability_design or self._design.is_revisit:
            return found
        rng = stream(seed, "size")
        layer = strategy.strata(self._survey, rng)
        if layer is not None and self._design.has_fixed_strata:
            found = found._replace(least_sites=2 * len(layer.classes or {}))
        effect = None
        if layer is not None:
            effect = self._of_strata(layer.values, layer.values[self._cells], self._results)
            source = f"as {count(len(self._results), 'earlier result')} show within the strata"
        if effect is None and self._guide is not None and self._guide.std():
            if layer is None:
                on_the_guide = self._by_drawing(min(n, _MOST_SITES_DRAWN), seed)
            else:
                on_the_guide = self._of_strata(layer.values, layer.values, self._guide) or 1
            correlation, how = self._correlation()
            effect = 1 - correlation**2 * (1 - on_the_guide)
            source = (
                f"from what it gains on the map {self._question.guide}, whose correlation with the "
                f"property is {how} {correlation:.2f}"
            )
        if effect is None:
            return found
        found.assumptions.append(
            f"The design needs {effect:.2f} times as many as random sites, {source}."
        )
        return found._replace(design_effect=effect)

    def _of_strata(self, stratum_of_cell: Array, strata: Array, values: Array) -> float | None:
        """The pooled variance within strata over the whole, for the design's allocation."""
        _, stratum = np.unique(strata, return_inverse=True)
        counts = np.bincount(stratum)
        freedom = len(values) - len(counts)
        if freedom < _FEWEST_TO_COMPARE or not values.std():
            return None
        means = np.bincount(stratum, values) / counts
        within = np.square(values - means[stratum]).sum() / freedom
        effect = float(np.clip(within / values.var(ddof=1), 0.01, 1))
        if self._design.allocates_equally:
            shares = counts_of(stratum_of_cell, stratum_of_cell.max() + 1) / len(stratum_of_cell)
            effect *= np.count_nonzero(shares) * float(np.square(shares).sum())
        return effect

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
        if len(at_samples) > _FEWEST_TO_COMPARE and at_samples.std() and self._results.std():
            return abs(float(np.corrcoef(at_samples, self._results)[0, 1])), "measured as"
        return _USUAL_CORRELATION, "assumed to be"
