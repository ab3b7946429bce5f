"""Censored results, such as `<0.5`, `ND` and `>105`, and the values substituted for them."""

from typing import NamedTuple

import numpy as np

from sampler.core.arrays import Array
from sampler.errors import Faults, InputError
from sampler.ledger.tables.reported import Reported
from sampler.messages import warn
from sampler.spec.target import Target

_SHARE_OF_THE_LIMIT = {"censored": 0.5, "half": 0.5, "limit": 1.0}
# What the spec says to use: `censored`, `half`, `limit`, `zero`, `missing`, a number or nothing.
_Rule = str | float | None


class _Side(NamedTuple):
    """The wording and the notices' codes for one end of a method's range.

    `key` is the target's key for its rule. `results` and `limit` name the censored results and
    their limit in a caveat.
    """

    key: str
    sign: str
    description: str
    extreme: str
    bias: str
    results: str
    limit: str
    replaced_code: str
    dropped_code: str


_BELOW = _Side(
    key="below_limit",
    sign="<",
    description="below the detection limit",
    extreme="lowest",
    bias="upwards",
    results="non-detects",
    limit="the detection limit",
    replaced_code="non-detects-substituted",
    dropped_code="non-detects-dropped",
)
_ABOVE = _Side(
    key="above_limit",
    sign=">",
    description="above the method's range",
    extreme="highest",
    bias="downwards",
    results="results above the method's range",
    limit="the upper limit of that range",
    replaced_code="over-range-results-substituted",
    dropped_code="over-range-results-dropped",
)


class Censored:
    """The results of one column that lie beyond the limit on one side, and the rule for them."""

    def __init__(self, reported: Reported, rows: Array, side: _Side, rule: _Rule) -> None:
        self._reported = reported
        self.rows = rows
        self._side = side
        self._rule = rule

    def _at(self, rows: Array) -> str:
        return self._reported.cells.at(rows, self._reported.column)

    def require_rule(self) -> None:
        """Raise `InputError` if the spec does not say what to use for a result above the range."""
        if self.rows.size and self._rule is None:
            raise InputError(
                f"{self._at(self.rows)}: {self._side.description}; use the limit itself with "
                "`target.above_limit: limit`, or give a number. Do not empty these cells: they are "
                "the highest results"
            )

    def fill_in_limits(self, values: Array) -> None:
        """Give a bare `ND` the other rows' limit, if the rule needs one and they agree on it."""
        is_bare = np.isnan(values[self.rows])
        if self._rule not in _SHARE_OF_THE_LIMIT or not is_bare.any():
            return
        where = self._at(self.rows[is_bare])
        stated_limits = np.unique(values[self.rows[~is_bare]])
        are_all_nd = self._reported.says_nd[self.rows[is_bare]].all()
        if len(stated_limits) != 1 and self._rule == "censored" and are_all_nd:
            self._warn_of_dropping(self.rows[is_bare])
            self.rows = self.rows[~is_bare]
            return
        if len(stated_limits) != 1:
            raise InputError(
                f"{where}: the limit is not given; write the limit itself, such "
                f"as {self._side.sign}0.5, or set target.{self._side.key} to a number"
            )
        warn(
            "censoring-limit-assumed",
            f"{where}: no limit is stated, so these results are taken to have the other rows' "
            f"limit, {stated_limits[0]:g}.",
        )
        values[self.rows[is_bare]] = stated_limits[0]

    def stand_ins(self, limits: Array) -> Array | float:
        """The value that the rule substitutes in each of these rows. Warns of what was done."""
        if self.rows.size:
            self._warn()
        if self._rule is None or self._rule == "missing":
            return np.nan
        if self._rule == "zero":
            return 0.0
        if isinstance(self._rule, str):
            return np.asarray(limits[self.rows] * _SHARE_OF_THE_LIMIT[self._rule])
        return self._rule

    def _warn(self) -> None:
        side = self._side
        if self._rule in (None, "missing"):
            self._warn_of_dropping(self.rows)
        elif self._rule != "censored":  # that rule neither drops nor replaces a result
            warn(
                side.replaced_code,
                f"{self._at(self.rows)}: {side.results} are replaced by "
                f"{self._replacement_in_words()}.",
                key=f"target.{side.key}",
            )

    def _replacement_in_words(self) -> str:
        if isinstance(self._rule, str):
            limit = self._side.limit
            return {"half": f"half {limit}", "limit": limit, "zero": "zero"}[self._rule]
        return f"the value {self._rule:g}"

    def _warn_of_dropping(self, rows: Array) -> None:
        cells = self._reported.cells
        side = self._side
        example = cells.rows[rows[0]][self._reported.column]
        warn(
            side.dropped_code,
            f'{cells.at(rows)}: no value for "{self._reported.name}" is used, because the result '
            f"is {side.description} ({example or side.sign}). Dropping the {side.extreme} results "
            f"biases the map and the mean {side.bias}.",
            f"Set `target.{side.key}` to a number to keep them.",
            f"target.{side.key}",
        )


def censored_sides(
    reported: Reported, values: Array, target: Target, faults: Faults
) -> list[Censored]:
    """The left-censored and the right-censored results. Missing limits are filled into `values`.

    A rule or a limit that is needed but not given adds a fault to `faults`.
    """
    below = np.flatnonzero(reported.is_below & ~reported.is_rejected)
    above = np.flatnonzero(reported.is_above & ~reported.is_rejected)
    below_rule = "censored" if target.keeps_censoring else target.below_limit
    sides = [
        Censored(reported, below, _BELOW, below_rule),
        Censored(reported, above, _ABOVE, target.above_limit),
    ]
    for censored in sides:
        with faults.catch():
            censored.require_rule()
            censored.fill_in_limits(values)
    return sides
