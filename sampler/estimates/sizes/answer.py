"""The answer to a question of sample size, and the search for the smallest size that is enough."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from sampler.errors import UnmetError
from sampler.text import count, money

MOST_SITES = 1_000_000
_MULTIPLES = (0.25, 0.5, 0.75, 1, 1.5, 2, 3)  # of the answer, at which the curve is given


class Choice(NamedTuple):
    """What `n` sites, or a grid of this `spacing` in metres, would achieve."""

    n: int | None
    value: float
    spacing: float | None = None


@dataclass(frozen=True)
class SizeAnswer:
    """A sample size, with its assumptions and a `curve` of what other sizes would achieve.

    A grid without an area has no `n`. `measure` names the curve's values, and `goal` is the value
    that was asked for, if any. Each site is sampled a number of `times`, each at the `price`.
    """

    n: int | None
    sentence: str
    assumptions: list[str]
    measure: str
    curve: list[Choice]
    goal: float | None = None
    spacing: float | None = None
    times: int = 1
    price: float | None = None
    currency: str = ""
    figures: dict[str, Any] = field(default_factory=dict)

    def cost_of(self, n: int | None) -> float | None:
        """The cost of `n` sites; None if there is no price."""
        return None if n is None or self.price is None else n * self.times * self.price

    def in_words(self) -> str:
        """The answer, with what it costs."""
        cost = self.cost_of(self.n)
        if cost is None or self.n is None or self.price is None:
            return self.sentence
        rounds = f" × {count(self.times, 'round')}" if self.times > 1 else ""
        return (
            f"{self.sentence} That costs {money(cost, self.currency)} "
            f"({count(self.n, 'site')}{rounds} × {money(self.price, self.currency)})."
        )

    def rows(self) -> list[dict[str, Any]]:
        """The rows of `curve.csv`, without the columns that do not apply."""
        rows = [
            {"n": n, "spacing": spacing, "value": value, "price": self.cost_of(n)}
            for n, value, spacing in self.curve
        ]
        return [{key: value for key, value in row.items() if value is not None} for row in rows]

    def record(self) -> dict[str, Any]:
        """The answer as JSON data."""
        record: dict[str, Any] = {"n": self.n}
        if self.spacing:
            record["spacing"] = self.spacing
        if self.price is not None:
            record["price"] = self.cost_of(self.n)
        record |= {"answer": self.in_words(), "assumptions": self.assumptions} | self.figures
        return record | {"measure": self.measure, "curve": self.rows()}


def sizes_round(n: int, least: int = 2) -> list[int]:
    """Some smaller and some larger sizes, and `n` itself."""
    return sorted({n, *(max(least, round(n * multiple)) for multiple in _MULTIPLES)})


def spacings_round(spacing: float) -> list[float]:
    """The spacings of grids with fewer and with more sites, and `spacing` itself."""
    return [spacing / multiple**0.5 for multiple in _MULTIPLES]


def fewest(is_enough: Callable[[int], bool], key: str) -> int:
    """The least n from 2 up that is enough. Raises `UnmetError`, blaming `key`, if none is."""
    if not is_enough(MOST_SITES):
        raise UnmetError(
            f"would take over {MOST_SITES:,} sites; check its unit against the spread's, or ask "
            "for less",
            key,
        )
    too_few = 1
    enough = MOST_SITES
    while enough - too_few > 1:
        middle = (too_few + enough) // 2
        if is_enough(middle):
            enough = middle
        else:
            too_few = middle
    return enough
