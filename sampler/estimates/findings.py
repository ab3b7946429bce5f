"""All that one target's results show: means, totals, shares, upper limits and changes."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations, pairwise
from typing import NamedTuple

import numpy as np

from sampler.core.arrays import Array
from sampler.errors import InputError
from sampler.estimates import upper_limits
from sampler.estimates.domains import AREA
from sampler.estimates.drawn import Drawn, partly_paired_change
from sampler.estimates.estimation import Component, Mean, combined
from sampler.estimates.evidence import Evidence
from sampler.estimates.means import NO_ERROR
from sampler.ledger.values.pooling import SUSPECT_RATIO
from sampler.messages import warn
from sampler.spec.inference import Estimation
from sampler.spec.target import Target
from sampler.survey.sample_set import pairs_between
from sampler.text import count, figure, listing
from sampler.units import amount_per_area

_MOST_TIMES_ALL_COMPARED = 5
_DEDUCTION_CHANCE = 2 / 3  # VM0042: the one-sided chance that the credited change is exceeded
_SKEWED_ABOVE = 1.0  # a coefficient of variation, at which Student's limit is too low


class Row(NamedTuple):
    """One estimate. `low` and `high` bound its 95 % confidence interval, where it has one."""

    target: str
    domain: str
    time: str
    since: str
    quantity: str
    n: int
    estimate: float
    se: float | None
    low: float | None
    high: float | None
    unit: str


class _Part(NamedTuple):
    """A domain's sites at one time: their rows among the evidence's, and their design.

    A part that cuts across strata has all the sites, and marks those that `are_in` it.
    """

    evidence: Evidence
    rows: Array
    drawn: Drawn
    are_in: Array | None
    is_whole: bool
    has_known_area: bool = True

    @property
    def values(self) -> Array:
        return np.asarray(self.evidence.values[self.rows])

    @property
    def own_values(self) -> Array:
        return self.values if self.are_in is None else np.asarray(self.values[self.are_in])

    @property
    def hectares(self) -> float | None:
        """Where the design knows them."""
        per_cell = self.evidence.hectares_in_a_cell
        if per_cell is None or not self.has_known_area:
            return None
        return per_cell * float(self.drawn.sizes.sum())

    def mean(self, values: Array) -> Mean:
        if self.are_in is not None:
            return self.drawn.mean_of_a_part(values, self.are_in)
        if self.is_whole and self.evidence.departures is not None:
            return self.drawn.regression_mean(values, self.evidence.departures)
        return self.drawn.mean(values)


def _parts(evidence: Evidence) -> dict[str, _Part]:
    """The area, unless some of it has no result; and each domain that has two sites or more."""
    drawn = evidence.drawn
    every_site = np.arange(len(drawn))
    parts = {}
    if evidence.covers_the_area:
        parts[AREA] = _Part(evidence, every_site, drawn, None, is_whole=True)
    for name, is_in in evidence.domains.items():
        rows = np.flatnonzero(is_in)
        if len(rows) < 2:
            continue
        if not set(drawn.strata[is_in]) & set(drawn.strata[~is_in]):
            parts[name] = _Part(evidence, rows, drawn.of_strata(is_in), None, is_whole=False)
        elif len(drawn.sizes) == 1 and drawn.points is None:
            # Those of a random sample that fall in it are a random sample of it, of unknown area.
            alone = Drawn(np.zeros(len(rows), int), drawn.sizes)
            parts[name] = _Part(evidence, rows, alone, None, is_whole=False, has_known_area=False)
        else:
            parts[name] = _Part(
                evidence, every_site, drawn, is_in, is_whole=False, has_known_area=False
            )
    return parts


@dataclass(frozen=True)
class Findings:
    """For one target, from its `evidence` at each time, the earliest first."""

    target: Target
    options: Estimation
    evidence: Sequence[Evidence]

    @property
    def unit(self) -> str:
        """That of the means."""
        measured_in = self.evidence[0].samples.unit
        return measured_in if self.target.stock else self.target.unit or measured_in

    @cached_property
    def rows(self) -> list[Row]:
        """Time by time, and then the changes."""
        parts = [_parts(evidence) for evidence in self.evidence]
        rows = [row for by_name in parts for item in by_name.items() for row in self._of(*item)]
        if self.target.kind == "categorical":
            return rows
        spans = list(combinations(parts, 2))
        if len(parts) > _MOST_TIMES_ALL_COMPARED:
            spans = [*pairwise(parts), (parts[0], parts[-1])]
        for before, after in spans:
            for domain in (name for name in after if name in before):
                rows += self._of_a_change(domain, before[domain], after[domain])
        if not self.evidence[0].drawn.is_list:
            _warn_of_parts_without_error(rows)
        return rows

    def _row(self, domain: str, part: _Part, quantity: str, mean: Mean) -> Row:
        return Row(
            target=self.target.label,
            domain=domain,
            time=part.evidence.time,
            since="",
            quantity=quantity,
            n=len(part.own_values),
            estimate=mean.mean,
            se=mean.standard_error,
            low=mean.low,
            high=mean.high,
            unit=self.unit,
        )

    def _of(self, domain: str, part: _Part) -> Iterator[Row]:
        def share(quantity: str, is_counted: Array) -> Row:
            mean = part._replace(is_whole=False).mean(is_counted.astype(float)).as_a_share()
            if not mean.standard_error and not part.drawn.is_list:
                mean = _as_none_or_all(mean, len(part.own_values))
            return self._row(domain, part, quantity, mean)._replace(unit="")

        if self.target.kind == "categorical":
            for code, label in enumerate(part.evidence.samples.labels):
                yield share(f"share_{label}", part.values == code)
            return
        mean = part.mean(part.values)
        row = self._row(domain, part, "mean", mean)
        if part.is_whole and not mean.standard_error and not part.drawn.is_list:
            warn(NO_ERROR)
        yield row
        yield from _total(row, "total", part.hectares)
        for threshold in self.target.thresholds:
            yield share(f"share_above_{threshold:g}", part.values > threshold)
        for name in self.options.ucl or (["student"] if self.target.thresholds else []):
            limit = self._upper_limit(name, part, mean)
            yield row._replace(quantity=f"ucl_{name}", estimate=limit, se=None, low=None, high=None)

    def _upper_limit(self, name: str, part: _Part, mean: Mean) -> float:
        values = part.own_values
        if name == "chebyshev":
            return upper_limits.chebyshev(mean)
        if name == "student":
            is_skewed = values.min() >= 0 and values.std(ddof=1) > _SKEWED_ABOVE * values.mean()
            if part.is_whole and is_skewed and len(self.options.ucl) < 2:
                warn(
                    "The results are very skewed, so Student's upper limit may be too low. Add "
                    "`chebyshev` to estimate.ucl."
                )
            return upper_limits.student(mean)
        if np.ptp(part.drawn.weights) > 1e-3 * part.drawn.weights.mean():
            raise InputError("`land` needs sites of equal weight; remove it", "estimate.ucl")
        if len(values) < 3 or values.min() <= 0:
            raise InputError(
                "`land` needs three results or more in the area and in each part of it, all above "
                "0; remove it",
                "estimate.ucl",
            )
        return upper_limits.land(values)

    def _of_a_change(self, domain: str, before: _Part, after: _Part) -> Iterator[Row]:
        samples = [part.evidence.samples.keep(part.rows) for part in (before, after)]
        pairs = pairs_between(*samples)
        change = _change(before, after, pairs)
        row = self._row(domain, after, "change", change)._replace(since=before.evidence.time)
        if after.is_whole:
            _say_how_it_is_paired(before, after, len(pairs))
            _warn_if_not_comparable(before, after)
            _warn_if_identical(before, after, pairs)
        yield row
        yield from _total(row, "total_change", after.hectares)
        if self.options.deduction and change.mean:
            percentage = (
                100 * change.t(_DEDUCTION_CHANCE) * change.standard_error / abs(change.mean)
            )
            without_interval = row._replace(se=None, low=None, high=None)
            yield without_interval._replace(quantity="deduction", estimate=percentage, unit="%")


def _as_none_or_all(share: Mean, n: int) -> Mean:
    """A share of 0 or 1 has no standard error, and gets the exact binomial interval."""
    unseen = 1 - 0.025 ** (1 / n)
    return share._replace(low=max(0, share.mean - unseen), high=min(1, share.mean + unseen))


def _total(row: Row, quantity: str, hectares: float | None) -> Iterator[Row]:
    """Only an amount per area, such as a stock, adds up over the ground."""
    per_area = amount_per_area(row.unit)
    if per_area and hectares:
        factor = per_area.areas_per_hectare * hectares
        figures = (row.estimate, row.se, row.low, row.high)
        estimate, se, low, high = (factor * (value or 0) for value in figures)
        yield row._replace(
            quantity=quantity, estimate=estimate, se=se, low=low, high=high, unit=per_area.amount
        )


def _change(before: _Part, after: _Part, pairs: Array) -> Mean:
    """From the sites' own changes if all the later ones came twice, and else from the two means."""
    earlier, later = pairs.T
    if len(pairs) == len(after.rows):
        changes = np.empty(len(pairs))
        changes[later] = after.values[later] - before.values[earlier]
        return after.mean(changes)
    has_same_strata = np.array_equal(before.drawn.sizes, after.drawn.sizes) and np.array_equal(
        before.drawn.strata[earlier], after.drawn.strata[later]
    )
    has_no_lone_site = all(np.bincount(part.drawn.strata).min() > 1 for part in (before, after))
    is_plain = after.are_in is None and not (
        after.is_whole and after.evidence.departures is not None
    )
    if has_same_strata and has_no_lone_site and is_plain and len(pairs) > 1:
        return partly_paired_change(before.drawn, after.drawn, (before.values, after.values), pairs)
    if len(pairs) > 1 and after.is_whole:
        warn(
            "The revisited sites cannot be paired in this design, so the change's error "
            "is too high."
        )
    first, second = (part.mean(part.values) for part in (before, after))
    components = [Component(mean.standard_error**2, mean.freedom) for mean in (first, second)]
    return combined(second.mean - first.mean, components)


def _say_how_it_is_paired(before: _Part, after: _Part, paired: int) -> None:
    how = (
        f"{count(paired, 'site')} came twice, of {len(before.rows):,} and then {len(after.rows):,}"
    )
    if paired < len(after.rows):
        how += ". The change is the difference of the two means"
    elif paired < len(before.rows):
        how += ". The change is that at those sites, and so not the difference of the two means"
    else:
        how = f"all {paired:,} sites are paired"
    after.evidence.remarks.append(f"From {before.evidence.time} to {after.evidence.time}, {how}.")


def _warn_if_identical(before: _Part, after: _Part, pairs: Array) -> None:
    earlier, later = pairs.T
    if len(pairs) > 1 and np.array_equal(before.values[earlier], after.values[later]):
        warn(
            f"Every revisited site has the very same result in {before.evidence.time} and "
            f"{after.evidence.time}. Is one file named for both times?"
        )


def _warn_of_parts_without_error(rows: list[Row]) -> None:
    """Unless the whole area has none either, which has been said."""
    domains = [row.domain for row in rows if row.quantity in ("mean", "change") and row.se == 0]
    if domains and AREA not in domains:
        warn(f"{NO_ERROR} Do not rely on the intervals of {listing(dict.fromkeys(domains))}.")


def _warn_if_not_comparable(before: _Part, after: _Part) -> None:
    span = f"{before.evidence.time} to {after.evidence.time}"
    first_cells, second_cells = (part.drawn.sizes.sum() for part in (before, after))
    if abs(first_cells / second_cells - 1) > 0.01:
        warn(
            f"From {span}, the means stand for {first_cells:,.0f} and then {second_cells:,.0f} "
            "cells. If that is different ground, the change may be wrong by any amount."
        )
    lower, higher = sorted(float(np.median(part.values)) for part in (before, after))
    if higher > SUSPECT_RATIO * lower > 0:
        warn(
            f"From {span}, the results are typically {figure(lower)} at one time and "
            f"{figure(higher)} at the other. If their units differ, put each in its heading."
        )
