"""The spec's `size` and `estimate` blocks."""

import math
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from sampler.spec.base import (
    CovariateName,
    CovariateNames,
    Distinct,
    Model,
    NonNegative,
    Numeric,
    Positive,
    PositiveMetres,
    Share,
    one_or_many,
)

Goal = Literal["mean", "limit", "change", "hot_spot", "map", "covariates"]
UpperLimit = Literal["student", "gamma", "bootstrap", "land", "chebyshev"]
_Chance = Annotated[float, Field(ge=0.5, le=0.9999), Numeric]

# For each goal: the keys that it takes besides `price`. All but `map` need their first.
_OF_SPREAD = ("sd", "confidence", "guide", "correlation", "design_effect", "local_share")
_KEYS: dict[str, tuple[str, ...]] = {
    "mean": ("margin", *_OF_SPREAD),
    "limit": ("difference", "power", *_OF_SPREAD),
    "change": ("difference", "power", "revisit", "renew", "site_sd", *_OF_SPREAD),
    "hot_spot": ("radius", "ratio", "probability"),
    "map": ("variance", "rmse", "sd"),
    "covariates": (),
}


class SizeQuestion(Model):
    """How many sites are enough? Amounts are in the target's unit."""

    goal: Goal = Field(alias="for")
    """The purpose that the sample size is worked out for."""
    margin: Positive | None = None
    """For `mean`: the margin of error, which is half the width of the confidence interval."""
    difference: Positive | None = None
    """For `limit` and `change`: the smallest difference from the limit, or change, to detect."""
    sd: Positive | None = None
    """The standard deviation among sites; with `revisit`, of their changes. Default: measured."""
    confidence: _Chance = 0.95
    """The confidence level of the interval or the test. The test for `limit` is one-sided."""
    power: _Chance = 0.8
    """The test's power: the probability of detecting a true `difference`."""
    revisit: bool = False
    """For `change`: the same sites are sampled at both times."""
    renew: Share | None = None
    """With `revisit`: the share of the sites that will be replaced. Default: `design.renew`."""
    site_sd: Positive | None = None
    """With `renew`: the standard deviation among sites within strata. Default: measured."""
    guide: CovariateName | None = None
    """A map of the property or of a correlated one. Without `sd`, its spread is used."""
    correlation: Share | None = None
    """The correlation of the property with `guide`. Default: measured at any samples, else 0.5."""
    design_effect: Annotated[float, Field(ge=0.01, le=100), Numeric] | None = None
    """The design's variance relative to simple random sampling. Default: measured, or else 1."""
    local_share: Share | None = None
    """The share of the variance that lies among a composite's cores. Default: the nugget's."""
    radius: PositiveMetres | None = None
    """For `hot_spot`: its radius in metres, or half its length."""
    ratio: Annotated[float, Field(ge=0.1, le=10), Numeric] = 1
    """For `hot_spot`: an ellipse's width over its length. 2 is taken to mean 0.5."""
    probability: Annotated[float, Field(ge=0.01, le=1), Numeric] = 0.95
    """For `hot_spot`: the required probability that at least one site falls in it."""
    variance: Positive | None = None
    """For `map`: the highest mean kriging variance, on the scale of `target.variogram`."""
    rmse: Positive | None = None
    """For `map`, in place of `variance`: the highest expected RMSE. It needs no variogram."""
    price: NonNegative | None = None
    """What one site costs each time that it is sampled, in `report.currency`."""

    @model_validator(mode="after")
    def _fits_its_goal(self) -> Self:
        keys = _KEYS[self.goal]
        values = dict(self)
        if self.variance and self.rmse:
            raise ValueError("variance and rmse both set the goal; keep one")
        if keys and values[keys[0]] is None and self.goal != "map":
            raise ValueError(f"`for: {self.goal}` needs {keys[0]}; add it")
        if self.goal == "change" and (self.renew or self.site_sd) and not self.revisit:
            raise ValueError("renew and site_sd are for a revisit; add `revisit: true`")
        fields = type(self).model_fields
        for key in sorted(self.model_fields_set - {"goal", "price", *keys}):
            if values[key] != fields[key].default:
                raise ValueError(f"`for: {self.goal}` has no use for {key}; remove it")
        return self

    @property
    def error_goal(self) -> float:
        """For `map`: the highest RMSE, however it was given; 0 if it was not."""
        return self.rmse or math.sqrt(self.variance or 0)

    @property
    def slenderness(self) -> float:
        """The hot spot's width over its length."""
        return min(self.ratio, 1 / self.ratio)


class Estimation(Model):
    """What `sampler estimate` works out, besides the means."""

    assume: Literal["random"] | None = None
    """Treat a non-probability sample as a simple random one; on a farm, within each field."""
    by: str | None = None
    """The column or categorical covariate to give estimates by. Default: fields or strata."""
    ucl: Annotated[list[UpperLimit], one_or_many(UpperLimit), Distinct] = []
    """Upper confidence limits of the mean. The highest decides. Default: chosen from the data."""
    regression: CovariateNames = []
    """Covariates for the regression estimator, which can make the area's mean more precise."""
    deduction: bool = False
    """Give each change's uncertainty deduction."""
