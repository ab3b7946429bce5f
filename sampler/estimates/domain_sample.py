"""The sites of the whole area or of one domain at one time, and the estimates that they give."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from sampler.core.arrays import Array
from sampler.estimates.censoring import Measured
from sampler.estimates.domains import AREA, Domain
from sampler.estimates.limit_choice import LimitData
from sampler.estimates.sample_layout import SampleLayout
from sampler.estimates.shares import Share, korn_graubard
from sampler.estimates.variance import Mean
from sampler.estimates.weighted_round import WeightedRound
from sampler.ledger.records import LabResult
from sampler.survey.sample_set import Samples

_NEGLIGIBLE_BIAS = 0.5  # standard errors; so much lowers an interval's coverage from 95 % to 92 %


@dataclass(frozen=True)
class DomainSample:
    """A domain's sites: their `rows` among the evidence's, and their design.

    A part that cuts across strata has all the sites, and marks those that `are_in` it. The whole
    area may have `departures`, for the regression estimator.
    """

    name: str
    evidence: WeightedRound
    rows: Array
    drawn: SampleLayout
    are_in: Array | None = None
    is_whole_strata: bool = True
    departures: Array | None = None

    @property
    def is_whole(self) -> bool:
        """Whether the part is the whole area."""
        return self.name == AREA

    @property
    def is_own(self) -> Array:
        """Which of the `rows` lie in the domain."""
        return np.ones(len(self.rows), bool) if self.are_in is None else self.are_in

    @property
    def n(self) -> int:
        """The number of sites in the domain."""
        return int(self.is_own.sum())

    @cached_property
    def samples(self) -> Samples:
        """The sample of each of the `rows`."""
        return self.evidence.samples.keep(self.rows)

    @cached_property
    def measured(self) -> Measured:
        """The value of each of the `rows`, with 0 for any that lies outside the domain."""
        measured = Measured.of(self.evidence.samples).keep(self.rows)
        return Measured(*(np.where(self.is_own, values, 0) for values in measured))

    @property
    def own(self) -> Measured:
        """The values of the sites in the domain."""
        return self.measured.keep(self.is_own)

    @cached_property
    def results(self) -> list[LabResult]:
        """The lab results from which the values of the domain's sites are made."""
        sites = self.evidence.site_numbers[self.rows[self.is_own]].tolist()
        return [result for site in sites for result in self.evidence.round.results_at(site)]

    @property
    def hectares(self) -> float | None:
        """The domain's area, if the design knows it."""
        per_cell = self.evidence.hectares_in_a_cell
        if per_cell is None or not self.is_whole_strata:
            return None
        return per_cell * float(self.drawn.sizes.sum())

    def linear_stocks(self) -> Array | None:
        """Each row's stock by linear interpolation; None unless the target uses a spline."""
        stocks = self.evidence.round.linear_stocks
        return None if stocks is None else np.asarray(stocks[self.evidence.site_numbers[self.rows]])

    def mean_of(self, values: Array) -> Mean:
        """The design-based mean of these values, of which there is one for each of the `rows`."""
        if self.are_in is not None:
            return self.drawn.mean_of_a_part(values, self.are_in)
        if self.departures is not None:
            return self.drawn.regression_mean(values, self.departures)
        return self.drawn.mean(values)

    def terms(self, measured: Measured) -> Array:
        """The numbers whose mean is the estimate: the values, or Kaplan–Meier's pseudo-values."""
        if not self.evidence.round.target.keeps_censoring:
            return measured.values
        return self.pseudo_values(measured)

    def pseudo_values(self, measured: Measured) -> Array:
        """The Kaplan–Meier pseudo-values of the domain's sites, whatever `below_limit` says."""
        terms = np.zeros(len(self.rows))
        is_own = self.is_own
        terms[is_own] = measured.keep(is_own).pseudo_values(self.drawn.weights[is_own])
        return terms

    @property
    def is_by_kaplan_meier(self) -> bool:
        """Whether non-detects are treated as censored, with enough detections for Kaplan–Meier."""
        return self.evidence.round.target.keeps_censoring and self.own.suits_kaplan_meier

    @property
    def has_only_bounds(self) -> bool:
        """Whether non-detects are treated as censored, but detections are too few to model them."""
        own = self.own
        is_unsuited = bool(own.is_non_detect.any()) and not own.suits_kaplan_meier
        return is_unsuited and self.evidence.round.target.keeps_censoring

    @cached_property
    def mean(self) -> Mean:
        """The domain's mean, with a confidence interval that allows for any non-detects.

        Kaplan–Meier puts the lowest results at their limit, which raises the mean. If that could
        matter beside its standard error, the interval begins where it would with them at 0.
        """
        measured = self.measured
        mean = self.mean_of(self.terms(measured))
        if not (self.has_only_bounds or self.is_by_kaplan_meier):
            return mean
        at_zero = self.mean_of(np.where(measured.is_non_detect, 0, measured.values))
        if self.is_by_kaplan_meier:
            matters = mean.mean - at_zero.mean > _NEGLIGIBLE_BIAS * mean.standard_error
            return mean._replace(low=min(mean.low, at_zero.low)) if matters else mean
        at_the_limits = self.mean_of(
            np.where(measured.is_non_detect, measured.high, measured.values)
        )
        return mean._replace(
            low=min(at_zero.low, at_the_limits.low), high=max(at_zero.high, at_the_limits.high)
        )

    def limit_data(self, terms: Array) -> LimitData:
        """What the upper limits of the mean of these numbers are worked out from."""
        is_own = self.is_own
        has_non_detects = bool(self.own.is_censored.any())
        weights = self.drawn.weights[is_own]
        return LimitData(self.mean_of(terms), terms[is_own], weights, has_non_detects)

    def share(self, is_counted: Array) -> Share:
        """The share of the domain's area that the counted sites represent."""
        share = replace(self, departures=None).mean_of(is_counted.astype(float))
        is_own = self.is_own
        if self.drawn.is_census:
            return Share(share, np.inf)
        weights = self.drawn.weights[is_own]
        return korn_graubard(share, is_counted[is_own], weights, self.drawn.strata[is_own])


def parts_of(
    evidence: WeightedRound, domains: dict[str, Domain], departures: Array | None
) -> dict[str, DomainSample]:
    """The parts: the area, if all its strata have results, and domains with two or more sites."""
    drawn = evidence.drawn
    every_site = np.arange(len(drawn))
    parts = {}
    if evidence.covers_the_area:
        parts[AREA] = DomainSample(AREA, evidence, every_site, drawn, departures=departures)
    for name, (is_in, is_whole_strata) in domains.items():
        rows = np.flatnonzero(is_in)
        if len(rows) < 2:
            continue
        if is_whole_strata:
            parts[name] = DomainSample(name, evidence, rows, drawn.of_strata(is_in))
        elif len(drawn.sizes) == 1 and drawn.points is None:
            # The random sites that fall in a domain are a random sample of it. Its area is unknown.
            alone = SampleLayout(np.zeros(len(rows), int), drawn.sizes)
            parts[name] = DomainSample(name, evidence, rows, alone, is_whole_strata=False)
        else:
            parts[name] = DomainSample(
                name, evidence, every_site, drawn, is_in, is_whole_strata=False
            )
    return parts
