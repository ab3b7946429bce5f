"""The lab's results: a table's target column as numbers or classes."""

import re

import numpy as np

from sampler.core.arrays import Array
from sampler.errors import InputError
from sampler.messages import warn
from sampler.spec.target import Target
from sampler.survey.numbers import MISSING, Exact
from sampler.survey.table import Table

_BELOW = re.compile(r"(?i)(?:<=?|≤|＜)\s*(.*)|bdl|b\.d\.l\.|lod|loq")
_NO_DATA = (-999, -9999, -99999)
_SHARES = {"half": 0.5, "limit": 1.0, "zero": 0.0, "missing": np.nan}


def numeric_results(table: Table, name: str, target: Target) -> Array:
    """The values of one column, NaN where there is none."""
    column = table.column(name)
    texts = table.texts(column)
    below = {
        row: found[1] or ""
        for row, text in enumerate(texts)
        if text.casefold() not in MISSING and (found := _BELOW.fullmatch(text))
    }
    rule = target.below_limit
    if below and rule is None:
        raise InputError(
            f"{table.at(below, column)}: below the detection limit; say what to use with "
            "target.below_limit: half, limit, zero, missing or a number"
        )
    for row, limit in below.items():
        if rule in ("half", "limit") and not re.match(r"[0-9.,]", limit):
            raise InputError(f"{table.at([row], column)}: write the limit itself, such as <0.5")
        texts[row] = limit if rule in ("half", "limit") else Exact(1)
    values = table.numbers(column, texts)
    if below and rule is not None:
        values[list(below)] *= _SHARES[rule] if isinstance(rule, str) else rule
        warn(f"{table.at(below, column)}: below the detection limit; below_limit is {rule}.")
    if (codes := np.flatnonzero(np.isin(values, _NO_DATA) | (np.abs(values) > 1e30))).size:
        raise InputError(
            f"{table.at(codes, column)}: looks like a code for no data; leave it empty"
        )
    if target.transform in ("log", "box_cox") and (bad := np.flatnonzero(values <= 0)).size:
        raise InputError(
            f"{table.at(bad, column)}: {target.transform} needs values above 0; write a "
            "non-detect as <limit and set target.below_limit, or use transform: normal_score"
        )
    _warn_of_a_stray(
        table, column, np.log(values) if target.transform in ("log", "box_cox") else values
    )
    return values


def _warn_of_a_stray(table: Table, column: int, values: Array) -> None:
    """A lost decimal mark leaves one value far beyond all the others."""
    known = np.sort(values[np.isfinite(values)])
    for end, rest in ((known[:1], known[1:]), (known[-1:], known[:-1])) if len(known) >= 8 else ():
        if np.abs(rest - end).min() > 3 * np.ptp(rest) > 0:
            warn(
                f"{table.at(np.flatnonzero(values == end), column)}: far from all other values; "
                "is it a typing error?"
            )


def warn_of_gaps(table: Table, name: str, values: Array) -> None:
    if (gaps := np.flatnonzero(np.isnan(values))).size:
        warn(f'{table.at(gaps)}: no value for "{name}". These count as sampled places only.')
