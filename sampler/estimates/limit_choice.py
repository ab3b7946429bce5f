"""Which upper confidence limits suit a set of results, and the one that is chosen by default."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import scipy

from sampler.core.arrays import Array
from sampler.estimates import goodness_of_fit as fit
from sampler.estimates import upper_limits
from sampler.estimates.variance import Mean
from sampler.spec.inference import UpperLimit

# Results that vary less than this, as a coefficient of variation, cannot hide much of a tail.
NARROW = 0.4
_EQUAL_WEIGHTS = 0.01  # their range, over their mean
_MOST_FITTED = 300  # results; with more, the bootstrap needs no help from a distribution
_FEWEST_RESAMPLED = 5
_FEWEST_POSITIVE = 0.8  # as a share of the results


class Limit(NamedTuple):
    """An upper confidence limit. `why` is a clause on why the default rule chose its method."""

    method: UpperLimit
    value: float
    why: str = ""


@dataclass(frozen=True)
class LimitData:
    """A mean under its design, with the values that it is made from and their weights.

    With `has_non_detects`, the values are not all measurements, and no distribution is fitted.
    """

    mean: Mean
    values: Array
    weights: Array
    has_non_detects: bool = False
    resamples: int = upper_limits.RESAMPLES

    def limit(self, method: UpperLimit) -> float | None:
        """The limit by this method, even if it is unsuitable; None if it cannot be worked out."""
        if method == "student":
            return upper_limits.student(self.mean)
        if method == "chebyshev":
            return upper_limits.chebyshev(self.mean)
        if method == "bootstrap":
            return self._bootstrap if math.isfinite(self._bootstrap) else None
        if self._why_no_fit:
            return None
        return self._land if method == "land" else upper_limits.gamma(self.values)

    def objection(self, method: UpperLimit) -> str:
        """Why this method does not suit the results, in a clause; empty if it does."""
        if method == "student":
            return self._why_not_normal
        if method == "bootstrap" and self.limit(method) is None:
            return "there are too few different results to resample"
        if method in ("chebyshev", "bootstrap"):
            return ""
        if self._why_no_fit:
            return self._why_no_fit
        name = "log-normal" if method == "land" else "gamma"
        p = self._fitted_p[method]
        if p < fit.LEVEL:
            return f"the results do not fit a {name} distribution (Shapiro–Wilk {_p_in_words(p)})"
        is_too_low = method == "land" and self._land < self.mean.mean
        return "it lies below the mean itself" if is_too_low else ""

    def deciding(self, asked: list[UpperLimit]) -> Limit:
        """The limit that decides a verdict: the highest of those that were asked for.

        Asking for more methods therefore never helps. If none suits, the default is added to them.
        """
        by_method = {method: self.limit(method) for method in asked}
        limits = [Limit(method, value) for method, value in by_method.items() if value is not None]
        if all(map(self.objection, asked)):
            limits.append(self.chosen())
        return max(limits, key=lambda limit: limit.value)

    def chosen(self) -> Limit:
        """The default limit: Student's for near-normal results, or else the highest that suits.

        A small sample of a skewed soil often misses its tail, and then looks harmless. So a sample
        that varies widely never gets Student's limit alone. Chebyshev's caps the others, which can
        be erratic, unless only a log-normal distribution fits.
        """
        student = upper_limits.student(self.mean)
        if not self._why_not_normal:
            shape = "vary little" if self.has_non_detects else "are close to normal"
            return Limit("student", student, f"the results {shape}")
        limits = [Limit("student", student, "no method for skewed results gives a higher one")]
        limits.append(Limit("bootstrap", self._bootstrap, self._why_not_normal))
        positive = self._without_blanks()
        fitting = positive._fitting_distributions()
        for method in fitting:
            name = "log-normal" if method == "land" else "gamma"
            why = f"the results vary widely, and fit a {name} distribution"
            limits.append(Limit(method, positive._under_the_design(positive.limit(method)), why))
        highest = max(limits, key=lambda limit: limit.value)
        cap = max(student, upper_limits.chebyshev(self.mean))
        is_surely_log_normal = fitting == ["land"] and highest.method == "land"
        if highest.value <= cap or is_surely_log_normal:
            return highest
        if cap == student:
            return Limit("student", student, "the results are too few for any other")
        return Limit("chebyshev", cap, "the results are too few or too skewed for any other")

    def _without_blanks(self) -> "LimitData":
        """The data to fit to, in which a few results of 0 or less are half the lowest other."""
        is_positive = self.values > 0
        if is_positive.all() or is_positive.mean() < _FEWEST_POSITIVE:
            return self
        floor = self.values[is_positive].min() / 2
        return replace(self, values=np.where(is_positive, self.values, floor))

    def _fitting_distributions(self) -> list[UpperLimit]:
        methods: list[UpperLimit] = ["gamma", "land"] if len(self.values) <= _MOST_FITTED else []
        return [method for method in methods if not self.objection(method)]

    def _under_the_design(self, limit: float | None) -> float:
        """Rescale a simple random sample's limit to as many of the design's standard errors."""
        assert limit is not None
        error = self.values.std(ddof=1) / math.sqrt(len(self.values))
        return self._with_multiplier((limit - self.values.mean()) / error if error else 0)

    def _with_multiplier(self, multiplier: float) -> float:
        """The mean plus so many standard errors, widened like t for fewer degrees of freedom."""
        if not self.mean.standard_error:
            return self.mean.mean
        quantile = 1 - upper_limits.ALPHA
        widening = self.mean.t(quantile) / scipy.special.stdtrit(len(self.values) - 1, quantile)
        return float(self.mean.mean + multiplier * widening * self.mean.standard_error)

    @cached_property
    def _terms(self) -> Array:
        """What each result adds to the error of the mean."""
        return np.asarray(
            self.weights * (self.values - np.average(self.values, None, self.weights))
        )

    @cached_property
    def _bootstrap(self) -> float:
        if len(self.values) < _FEWEST_RESAMPLED:
            return math.inf
        return self._with_multiplier(upper_limits.bootstrap_multiplier(self._terms, self.resamples))

    @cached_property
    def _land(self) -> float:
        return upper_limits.land(self.values)

    @cached_property
    def _fitted_p(self) -> dict[str, float]:
        return {"land": fit.lognormal_p(self.values), "gamma": fit.gamma_p(self.values)}

    @cached_property
    def _why_no_fit(self) -> str:
        if self.has_non_detects:
            return "there are non-detects"
        if np.ptp(self.weights) > _EQUAL_WEIGHTS * self.weights.mean():
            return "the sites have unequal weights"
        if len(self.values) < fit.FEWEST_RESULTS:
            return "there are fewer than three results"
        return "" if self.values.min() > 0 else "some results are 0 or less"

    @cached_property
    def _why_not_normal(self) -> str:
        values = self.values
        average = np.average(values, None, self.weights)
        spread = math.sqrt(np.cov(values, aweights=self.weights))
        if are_amounts(values) and average > 0 and spread > NARROW * average:
            variation = spread / average
            return f"the results vary widely (their coefficient of variation is {variation:.2f})"
        p = fit.normal_p(values)
        if p < fit.LEVEL and fit.skewness(self._terms) > 0:
            return f"the results are skewed (Shapiro–Wilk {_p_in_words(p)})"
        return ""


def are_amounts(values: Array) -> bool:
    """Whether the values look like amounts, which only blank correction makes slightly negative."""
    return bool(values.min() > -values.mean())


def _p_in_words(p: float) -> str:
    return "p < 0.001" if p < 0.001 else f"p = {p:.3f}"
