"""How the tables of an estimate report show an estimate, its interval and its verdict."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple, Self

from sampler.estimates.decisions import Decision
from sampler.estimates.estimate_rows import EstimateRow
from sampler.estimates.target_estimates import TargetEstimates
from sampler.results.verdict_sentences import (
    NEGATIVE_LOWER_END,
    has_a_negative_lower_end,
    is_a_lower_bound,
    threshold_in_words,
)
from sampler.text import figure

_OF_A_CHANGE = {"over": "Increase", "under": "Decrease", "undecided": "Not significant"}


class Footnotes(NamedTuple):
    """The estimates that are only `lower_bounds`, and those whose intervals go `below_zero`."""

    lower_bounds: frozenset[EstimateRow] = frozenset()
    below_zero: frozenset[EstimateRow] = frozenset()

    @classmethod
    def of(cls, findings: Iterable[TargetEstimates]) -> Self:
        """The footnotes for all the estimates of these targets."""
        rows = [(row, own) for own in findings for row in own.rows]
        return cls(
            frozenset(row for row, own in rows if is_a_lower_bound(row, own)),
            frozenset(row for row, own in rows if has_a_negative_lower_end(row, own)),
        )

    def estimate(self, row: EstimateRow) -> str:
        """The estimate, after "≥" if it is only a lower bound."""
        mark = "≥" if row in self.lower_bounds else ""
        return f"{mark}{in_the_tables_unit(row, row.estimate)}"

    def interval(self, row: EstimateRow) -> str:
        """The confidence interval, with an asterisk if it goes below 0 and the results do not."""
        if row.low is None:
            return ""
        mark = "*" if row in self.below_zero else ""
        return f"{in_the_tables_unit(row, row.low)}{mark} to {in_the_tables_unit(row, row.high)}"

    def explained(self, rows: Sequence[EstimateRow]) -> list[str]:
        """For a caption: a sentence on each kind of mark that these rows have."""
        sentences = []
        if self.lower_bounds.intersection(rows):
            sentences.append(
                "≥ A result has no upper bound, so the estimate and its interval may be too low "
                "by any amount."
            )
        if self.below_zero.intersection(rows):
            sentences.append(f"* {NEGATIVE_LOWER_END}")
        return sentences


def is_a_share(row: EstimateRow) -> bool:
    """Whether an estimate is a share of the area, which tables give in per cent."""
    return row.quantity.startswith("share_")


def tables_unit(row: EstimateRow) -> str:
    """The unit in which tables give an estimate."""
    return "%" if is_a_share(row) else row.unit


def in_the_tables_unit(row: EstimateRow, value: float | None) -> str:
    """One of an estimate's figures, in its `tables_unit`; empty if it has no such figure."""
    if value is None:
        return ""
    return figure(100 * value if is_a_share(row) else value)


def verdict_in_brief(decision: Decision) -> str:
    """A verdict in a few words, such as "Under 200"."""
    if not decision.assumptions_hold:
        return "No verdict"
    if decision.since:
        return _OF_A_CHANGE[decision.verdict]
    word = "Not shown under" if decision.verdict == "undecided" else decision.verdict.capitalize()
    return f"{word} {threshold_in_words(decision.threshold)}"
