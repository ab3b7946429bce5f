"""The user's own table of how much of a product to apply."""

import math
from itertools import pairwise
from typing import Annotated, Literal, Self

from pydantic import Field, field_validator, model_validator

from sampler.spec.base import Hectares, Model, NonNegative, Number, Positive
from sampler.units import AmountPerArea, amount_per_area

_Point = Annotated[list[Number], Field(min_length=2, max_length=2)]


class Rate(Model):
    """A product and its application rate for each value of a target, by classes or interpolated."""

    name: Annotated[str, Field(min_length=1, max_length=60)]
    """The product."""
    target: str | None = None
    """The name of the target that sets its rate. Default: the only one."""
    unit: str
    """An amount for each unit of area, such as `t/ha`, `lbs/A` or `lb/1000 sq ft`."""
    breaks: list[Number] = []
    """Class limits in increasing order, in the target's unit. A limit is in the class above it."""
    rates: list[NonNegative] = []
    """A rate for each interval: one more than `breaks`."""
    points: list[_Point] = []
    """In place of `breaks`: [value, rate] pairs. Rates are linear between them, constant beyond."""
    step: Positive | None = None
    """Round rates to multiples of this. Default: for `points`, about a tenth of their range."""
    min_area: Hectares | None = None
    """Smaller patches are merged into a neighbour. Default: 0.1 ha, or more in a large field."""
    use: Literal["auto", "map", "field_mean"] = "auto"
    """`auto` follows the map, but takes each field's mean if the map has no clear skill."""

    @property
    def total_unit(self) -> str:
        """The unit of a total amount of the product, such as `t`."""
        as_written = self.unit.rpartition("/")[0].strip()  # which keeps m³ and P₂O₅
        return as_written or self._unit_parts.amount

    @property
    def areas_in_a_hectare(self) -> float:
        """How many of the rate's own units of area make a hectare."""
        return self._unit_parts.areas_per_hectare

    @property
    def _unit_parts(self) -> AmountPerArea:
        parts = amount_per_area(self.unit)
        assert parts is not None
        return parts

    @field_validator("unit")
    @classmethod
    def _is_for_an_area(cls, unit: str) -> str:
        if amount_per_area(unit) is None:
            raise ValueError(f'"{unit}" is not an amount for an area; write it as t/ha or lb/ac')
        return unit

    @model_validator(mode="after")
    def _has_one_table(self) -> Self:
        if bool(self.points) == bool(self.breaks or self.rates):
            raise ValueError("give either breaks with rates, or points")
        if not self.points and len(self.rates) != len(self.breaks) + 1:
            breaks = len(self.breaks)
            raise ValueError(f"{breaks} breaks need {breaks + 1} rates, not {len(self.rates)}")
        values = self.breaks or [value for value, _ in self.points]
        if any(low >= high for low, high in pairwise(values)):
            raise ValueError("the target's values must rise; sort them, with their rates")
        if any(rate < 0 for _, rate in self.points):
            raise ValueError("a rate cannot be negative; write each point as [value, rate]")
        return self

    @model_validator(mode="after")
    def _step_keeps_the_table(self) -> Self:
        if self.step is None:
            return self
        for rate in self.rates:
            if not math.isclose(rate, self.step * round(rate / self.step)):
                raise ValueError(f"a step of {self.step:g} would change {rate:g}; remove step")
        line = [rate for _, rate in self.points]
        if line and 0 < max(line) - min(line) < self.step:
            raise ValueError("step is more than the range of the rates; make it smaller")
        return self
