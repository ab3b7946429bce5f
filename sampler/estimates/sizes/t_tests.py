"""Sample sizes for a mean, a limit and a change, from Student's t."""

import math
from collections.abc import Callable
from typing import NamedTuple

import scipy

from sampler.estimates.sizes.allocation import Allocation
from sampler.estimates.sizes.answer import Choice, SizeAnswer, fewest, sizes_round
from sampler.spec.inference import SizeQuestion
from sampler.text import count


class Variability(NamedTuple):
    """The `sd` among a design's results, its `design_effect`, and where those come from.

    The design needs `least_sites` whatever the goal. Its effect includes that of any `allocation`.
    """

    sd: float
    design_effect: float
    assumptions: list[str]
    unit: str = ""
    least_sites: int = 2
    allocation: Allocation | None = None

    @property
    def effective_sd(self) -> float:
        """The standard deviation at which a simple random sample would be equally precise."""
        return self.sd * math.sqrt(self.design_effect)

    def freedom(self, n: float) -> float:
        """The degrees of freedom of the mean of n sites."""
        return self.allocation.freedom(n) if self.allocation else n - 1


def margin_of(n: float, sd: float, confidence: float, freedom: float) -> float:
    """The margin of error of the mean of n random sites: t × sd / √n."""
    return float(scipy.special.stdtrit(freedom, (1 + confidence) / 2) * sd / math.sqrt(n))


def power_of(
    n: float, effect: float, alpha: float, samples: int, freedom: float, least_t: float = 0
) -> float:
    """The power of a t test to detect a difference of `effect` standard deviations.

    It has one or two `samples`, each with n sites and these degrees of `freedom`, and `alpha` in
    the tail on the difference's side. Its critical value is at least `least_t`.
    """
    freedom *= samples
    critical = max(least_t, scipy.special.stdtrit(freedom, 1 - alpha))
    shift = effect * math.sqrt(n / samples)
    missed = float(scipy.special.nctdtr(freedom, shift, critical))
    return 1.0 if math.isnan(missed) else 1 - missed  # it fails only far out in the tail


def size_by_t(
    question: SizeQuestion, spread: Variability, power: Callable[[int], float] | None = None
) -> SizeAnswer:
    """The smallest sample that meets the goal. `power` replaces that of the t test, if given."""
    is_mean = question.goal == "mean"
    is_change = question.goal == "change"
    wanted = question.margin or question.difference or 0
    alpha = (1 - question.confidence) / (2 if is_change else 1)
    samples = 2 if is_change and not question.revisit else 1
    sd = spread.effective_sd

    def achieved(n: int) -> float:
        if power:
            return power(n)
        if is_mean:
            return margin_of(n, sd, question.confidence, spread.freedom(n))
        return power_of(n, wanted / sd, alpha, samples, spread.freedom(n))

    if is_mean:
        n = fewest(lambda n: achieved(n) <= wanted, "size.margin")
    else:
        n = fewest(lambda n: achieved(n) >= question.power, "size.difference")
    n = max(spread.least_sites, n)
    amount = f"{wanted:g} {spread.unit}".strip()
    assumptions = [*spread.assumptions, "The sites are assumed to be a probability sample."]
    if n < 30 and question.goal != "limit":
        assumptions.append("If the results turn out very skewed, so few sites will not be enough.")
    measure = f"Margin of error ({spread.unit})".removesuffix(" ()") if is_mean else "Power"
    return SizeAnswer(
        n=n,
        sentence=_sentence(question, count(n, "site"), amount),
        assumptions=assumptions,
        measure=measure,
        curve=[Choice(size, achieved(size)) for size in sizes_round(n)],
        goal=wanted if is_mean else question.power,
        times=2 if is_change else 1,
        figures={
            "sd": spread.sd,
            "design_effect": spread.design_effect,
            "df": spread.freedom(n),
        },
    )


def _sentence(question: SizeQuestion, sites: str, amount: str) -> str:
    if question.goal == "mean":
        return (
            f"{sites} estimate the mean with a margin of error of ±{amount}, at "
            f"{100 * question.confidence:g} % confidence."
        )
    power = f"{100 * question.power:g} % power"
    level = f"{100 * (1 - question.confidence):g} % significance level"
    if question.goal == "limit":
        return (
            f"{sites} give {power} to show that the mean is under the limit, if it is really "
            f"{amount} under it, in a one-sided test at the {level}."
        )
    how = "sampled at both times" if question.revisit else "at each time"
    return (
        f"{sites} {how} give {power} to detect a change of {amount}, in a two-sided test at the "
        f"{level}."
    )
