"""Sizes for a mean, a limit and a change, from Student's t."""

import math
from collections.abc import Callable
from typing import NamedTuple

import scipy

from sampler.estimates.sizes.allocation import Allocation
from sampler.estimates.sizes.answer import Choice, SizeAnswer, fewest, sizes_round
from sampler.spec.inference import SizeQuestion
from sampler.text import count, figure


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
        """That of a soil which as many random sites would know equally well."""
        return self.sd * math.sqrt(self.design_effect)

    def freedom(self, n: float) -> float:
        """The degrees of freedom of the mean of n sites."""
        return self.allocation.freedom(n) if self.allocation else n - 1


def margin_of(n: float, sd: float, confidence: float, freedom: float) -> float:
    """Half the width of the interval round the mean of n random sites: t × sd / √n."""
    return float(scipy.special.stdtrit(freedom, (1 + confidence) / 2) * sd / math.sqrt(n))


def power_of(
    n: float, effect: float, alpha: float, samples: int, freedom: float, least_t: float = 0
) -> float:
    """The chance that a t test finds a difference of `effect` standard deviations.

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
    """The least n that is enough. `power` is that of any other test than Student's."""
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
    assumptions = [*spread.assumptions, "The sites are drawn by a probability design."]
    if n < 30 and question.goal != "limit":
        assumptions.append("If the results turn out very skewed, so few sites will fall short.")
    return SizeAnswer(
        n=n,
        sentence=_sentence(question, count(n, "site"), amount),
        assumptions=assumptions,
        measure=f"Margin ({spread.unit})".removesuffix(" ()") if is_mean else "Power",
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
    confidence = f"{100 * question.confidence:g} % confidence"
    chance = f"a chance of {figure(100 * question.power, 2)} %"
    if question.goal == "mean":
        return f"{sites} give the mean to within ±{amount}, with {confidence}."
    if question.goal == "limit":
        return (
            f"{sites} have {chance} of showing, with {confidence}, that the mean is under the "
            f"limit, if it is really {amount} under it."
        )
    how = "sampled at both times" if question.revisit else "at each time"
    return f"{sites} {how} have {chance} of showing a change of {amount}, with {confidence}."
