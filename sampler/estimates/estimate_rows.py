"""The rows of `estimates.csv`."""

from collections.abc import Iterator
from typing import NamedTuple

from sampler.estimates.domain_sample import DomainSample
from sampler.estimates.variance import Mean
from sampler.units import amount_per_area


class EstimateRow(NamedTuple):
    """One estimate. `low` and `high` bound its 95 % confidence interval, where it has one.

    `df` is the degrees of freedom of its standard error. `method` says how it was worked out, where
    there is more than one way. A share's interval is that of a sample of `effective_n`.
    """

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
    df: float | None = None
    method: str = ""
    effective_n: float | None = None

    @classmethod
    def of(
        cls, part: DomainSample, quantity: str, mean: Mean, unit: str, method: str = ""
    ) -> "EstimateRow":
        """An estimate for a part, at its own time."""
        return cls(
            target=part.evidence.round.target.label,
            domain=part.name,
            time=part.evidence.time,
            since="",
            quantity=quantity,
            n=part.n,
            estimate=mean.mean,
            se=mean.standard_error,
            low=mean.low,
            high=mean.high,
            unit=unit,
            df=mean.freedom,
            method=method,
        )

    def beside(self, quantity: str, estimate: float, method: str = "") -> "EstimateRow":
        """A figure that comes from this estimate, and has no interval of its own."""
        plain = self._replace(se=None, low=None, high=None, method=method)
        return plain._replace(quantity=quantity, estimate=estimate)

    def total(self, quantity: str, hectares: float | None) -> Iterator["EstimateRow"]:
        """Yield the total over the area, if the estimate is an amount per area such as a stock."""
        per_area = amount_per_area(self.unit)
        if per_area and hectares:
            factor = per_area.areas_per_hectare * hectares
            figures = (self.estimate, self.se, self.low, self.high)
            estimate, se, low, high = (factor * (value or 0) for value in figures)
            yield self._replace(
                quantity=quantity,
                estimate=estimate,
                se=se,
                low=low,
                high=high,
                unit=per_area.amount,
            )
