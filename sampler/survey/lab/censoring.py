"""Censored results, such as `<0.5`, `ND` and `>105`, and the numbers that stand in for them."""

import re
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from sampler.core.arrays import Array
from sampler.errors import Faults, InputError
from sampler.files.tables.numbers import MISSING, NumericText
from sampler.files.tables.table import TextTable
from sampler.messages import warn
from sampler.spec.target import Target

_NOT_DETECTED = r"n\.?\s?d\.?|n\.\s?n\.?|no[nt][ -]?detect(?:ed)?|未检出"
_LIMIT_WORDS = r"b\.?d\.?l\.?|bl[dq]|bql|lo[dqr]|below (?:the )?detection(?: limit)?"
# Each pattern's groups catch the limit, if the text gives one.
_NON_DETECT = re.compile(rf"(?i)(?:{_NOT_DETECTED})\s*[(\[]?\s*(?:<=?|≤|＜)?\s*([0-9.,]*)[)\]]?")
_BELOW_LIMIT = re.compile(rf"(?i)(?:<=?|≤|＜)\s*(.*)|([0-9.,]+)\s*U|{_LIMIT_WORDS}")
_ABOVE_LIMIT = re.compile(r"(?:>=?|≥|＞)\s*(.*)")
_SHARE_OF_THE_LIMIT = {"half": 0.5, "limit": 1.0}

# For each censored row, the text of its limit, or "" if the cell does not give one.
_Limits = dict[int, str]
# What the spec says to use: `half`, `limit`, `zero`, `missing` or a number; None if it is silent.
_Rule = str | float | None


class _Side(NamedTuple):
    """The wording for one end of a method's range. `key` is the target's key for its rule."""

    key: str
    sign: str
    description: str
    advice: str
    extreme: str
    bias: str


_BELOW = _Side(
    key="below_limit",
    sign="<",
    description="below the detection limit",
    advice="say what to use with target.below_limit: half, limit, zero, missing or a number",
    extreme="lowest",
    bias="upwards",
)
_ABOVE = _Side(
    key="above_limit",
    sign=">",
    description="above the method's range",
    advice=(
        "use the limit itself with `target.above_limit: limit`, or give a number. Do not empty "
        "these cells: they are the highest results"
    ),
    extreme="highest",
    bias="downwards",
)


@dataclass
class Censored:
    """The rows of one column that lie beyond the limit on one side, and the rule for them."""

    table: TextTable
    column: int
    side: _Side
    rule: _Rule
    limits: _Limits

    @property
    def rows(self) -> list[int]:
        """Their positions in the table, in rising order."""
        return list(self.limits)

    @property
    def needs_limits(self) -> bool:
        """Whether the rule works from each row's own limit."""
        return self.rule in _SHARE_OF_THE_LIMIT

    def require_rule(self) -> None:
        """Raise `InputError` if there are such rows, and the spec does not say what to use."""
        if self.limits and self.rule is None:
            where = self.table.at(self.rows, self.column)
            raise InputError(f"{where}: {self.side.description}; {self.side.advice}")

    def fill_in_limits(self) -> None:
        """A bare `ND` takes the other rows' limit. Raises `InputError` unless they agree on one."""
        bare_rows = [row for row, limit in self.limits.items() if not limit]
        if not bare_rows:
            return
        where = self.table.at(bare_rows, self.column)
        stated_limits = set(self.limits.values()) - {""}
        if len(stated_limits) != 1:
            raise InputError(
                f"{where}: the limit is not given; write the limit itself, such "
                f"as {self.side.sign}0.5, or set target.{self.side.key} to a number"
            )
        (limit,) = stated_limits
        warn(f"{where}: taken to have the other rows' limit, {limit}.")
        self.limits |= dict.fromkeys(bare_rows, limit)

    def put_limits_in(self, texts: list[str]) -> None:
        """Make these rows of `texts` read as numbers: as their limits, if the rule needs those."""
        placeholder = NumericText(1)  # any number would do, since `settle` overwrites it
        for row, limit in self.limits.items():
            texts[row] = limit if limit and self.needs_limits else placeholder

    def settle(self, values: Array) -> None:
        """Overwrite these rows of `values`, which hold their limits, as the rule says; and warn."""
        if self.limits:
            values[self.rows] = self._stand_ins(values[self.rows])
            self._warn()

    def _stand_ins(self, limits: Array) -> Array | float:
        if self.rule is None or self.rule == "missing":
            return np.nan
        if self.rule == "zero":
            return 0.0
        if isinstance(self.rule, str):
            return limits * _SHARE_OF_THE_LIMIT[self.rule]
        return self.rule

    def _warn(self) -> None:
        table = self.table
        side = self.side
        if self.rule not in (None, "missing"):
            where = table.at(self.rows, self.column)
            warn(f"{where}: {side.description}; {side.key} is {self.rule}.")
            return
        heading = table.header[self.column]
        example = table.rows[self.rows[0]][self.column]
        warn(
            f'{table.at(self.rows)}: no value for "{heading}", being {side.description} '
            f"({example}). Dropping the {side.extreme} results biases the map "
            f"and the mean {side.bias}; set target.{side.key} to a number to keep them."
        )


def find_censored(
    table: TextTable, column: int, texts: list[str], *, target: Target, faults: Faults
) -> tuple[Censored, Censored]:
    """The rows of a column's `texts` that are below the limit, and those above.

    A rule or a limit that is needed but not given adds a fault to `faults`.
    """
    below = Censored(
        table, column, side=_BELOW, rule=target.below_limit, limits=_limits(texts, _BELOW_LIMIT)
    )
    above = Censored(
        table, column, side=_ABOVE, rule=target.above_limit, limits=_limits(texts, _ABOVE_LIMIT)
    )
    for censored in (below, above):
        with faults.catch():
            censored.require_rule()
    # Non-detects join only now, since they need no rule: without one they count as missing.
    with_non_detects = below.limits | _limits(texts, _NON_DETECT)
    below.limits = dict(sorted(with_non_detects.items()))
    for censored in (below, above):
        if censored.needs_limits:
            with faults.catch():
                censored.fill_in_limits()
    return below, above


def _limits(texts: list[str], pattern: re.Pattern[str]) -> _Limits:
    """The rows whose text matches the pattern, with their limits."""
    limits = {}
    for row, text in enumerate(texts):
        is_blank = text.casefold() in MISSING and text.startswith("<")  # such as <NA>
        if not is_blank and (match := pattern.fullmatch(text)):
            limit = next((group for group in match.groups() if group), "")
            is_number = re.match(r"[0-9.,]", limit) is not None
            limits[row] = limit if is_number else ""
    return limits
