"""The round that each row of a table belongs to, and the order of the rounds."""

import re
from collections import defaultdict
from collections.abc import Sequence

from sampler.errors import InputError
from sampler.files.tables.table import TextTable, without_zero_decimals
from sampler.messages import warn
from sampler.spec.inputs import SampleTable

_YEAR = re.compile(r"(?<![0-9])(?:19|20)[0-9]{2}(?![0-9])")
_NUMBER = re.compile(r"[0-9]+")
_DATE = re.compile(r"[0-9]{1,4}[-./][0-9]{1,2}[-./][0-9]{1,4}([ T].*)?")


def read_times(table: TextTable, source: SampleTable) -> list[str]:
    """Each row's round, or "" if the spec does not tell rounds apart. A date gives its year."""
    if source.time is None:
        return [""] * len(table.rows)
    if table.find(source.time) is None and _YEAR.search(source.time):
        return [source.time] * len(table.rows)
    try:
        column = table.column(source.time)
    except InputError as error:
        raise InputError(f"{error}. A whole table's time needs its year, as in 2024-03") from None
    texts = table.texts(column)
    if empty_rows := [row for row, text in enumerate(texts) if not text]:
        raise InputError(f"{table.at(empty_rows, column)}: no time; fill it in, or delete the row")
    round_of = {text: _round_of(text) for text in set(texts)}
    return [round_of[text] for text in texts]


def _round_of(text: str) -> str:
    year = _YEAR.search(text)
    return year[0] if year and _DATE.fullmatch(text) else without_zero_decimals(text)


def in_order_of_time(times: Sequence[str]) -> list[str]:
    """Sort times by year, and then by their other numbers. Unclear ones keep their order.

    >>> in_order_of_time(["2024-11", "2024-3", "1998"])
    ['1998', '2024-3', '2024-11']
    """
    years = [_YEAR.search(time) for time in times]
    by_year = defaultdict(list)
    for time, year in zip(times, years, strict=True):
        by_year[year[0] if year and all(years) else ""].append(time)
    return [time for year in sorted(by_year) for time in _within_a_year(by_year[year])]


def _within_a_year(times: list[str]) -> list[str]:
    """Sort one year's times, or keep their order and warn if that is ambiguous.

    03/04/2024 may be in March or in April, and words have no order.
    """
    have_one_form = len({_NUMBER.sub("0", time) for time in times}) == 1
    is_day_or_month_first = any(_DATE.fullmatch(time) and not _YEAR.match(time) for time in times)
    if len(times) == 1 or (have_one_form and not is_day_or_month_first):
        return sorted(times, key=lambda time: [int(digits) for digits in _NUMBER.findall(time)])
    warn(
        "order-of-times-assumed",
        "The order of the sampling times is not clear from their labels, so they are taken in the "
        f"order in which they come: {', then '.join(times)}.",
        "If that is wrong, write them as 2024-03.",
    )
    return times
