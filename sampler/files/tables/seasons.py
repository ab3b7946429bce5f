"""Detects a sensor log that holds several years or crops, which should not be pooled unawares."""

import re
from collections import Counter
from collections.abc import Collection
from contextlib import suppress
from datetime import date

import numpy as np

from sampler.core.arrays import Array
from sampler.files.tables.numbers import MISSING
from sampler.files.tables.table import TextTable, label_key, matching_headings
from sampler.messages import warn
from sampler.text import fold, listing

MOST_SEASONS = 30
_ROWS_READ = 5000
_LEAST_SHARE = 0.02  # of the rows: fewer are a glitch, such as a clock that was not yet set
_DAYS_BETWEEN_SEASONS = 90
_SQUARES_ACROSS = 8
_SAME_GROUND = 0.7  # the share of their squares that two groups have in common
_OTHER_LEVEL = 1.25  # the ratio of two groups' medians

_YEAR = re.compile(r"(?<![\d.])(19[89]\d|20[0-6]\d)(?![\d.])")
_YEAR_FIRST = re.compile(r"(\d{4})[-/.年](\d\d?)[-/.月](\d\d?)|(\d{4})(\d\d)(\d\d)(?:$|T|\d{6}$)")
_YEAR_LAST = re.compile(r"(\d\d?)[-/.](\d\d?)[-/.](\d{4}|\d\d)(?!\d)")
_MONTH_NAMES = "jan feb mar apr may jun jul aug sep oct nov dec"
_NAMED_MONTH = re.compile(rf"({_MONTH_NAMES.replace(' ', '|')})[a-z]*")
_UNIX_TIME = re.compile(r"([12]\d{9})(\d{3}|\.\d+)?")
_SECONDS_IN_A_DAY = 86_400
_UNIX_EPOCH = date(1970, 1, 1).toordinal()

_TIME_HEADING = re.compile("time|date|utc|epoch|zeit|datum")
_SEASON_HEADING = re.compile(
    r"(crop|harvest|ernte|grain)?(year|yr|season|jahr|ann[ée]e|a[ñn]o|anno|jaar|safra|campa[ñg]n?a"
    r"|crop|commodity|frucht(art)?|kultur|culture?a?|cultivo|gewas|年份?|作物)(name|type|id|code)?"
)
# Things that change within one harvest, whatever their values look like.
_WITHIN_A_HARVEST = re.compile(
    r"pass(?!e)|load|swath|track|rpm|speed|elev|alt|height|header|status|count|serial|^(obj)?id$"
)
_CROPS = (
    "corn|maize|mais|maïs|ma[ií]z|milho|玉米",
    "soy|soya|soy ?beans?|soja|大豆",
    "wheat|(winter|sommer)?weizen|blé|trigo|小麦",
    "barley|(winter|sommer)?gerste|orge|cebada",
    "canola|rape(seed)?|osr|(winter)?raps|colza",
    "oats?|hafer|avoine",
    "rye|roggen",
    "rice|arroz|水稻",
    "sorghum|milo|sorgo",
    "sunflowers?|girasol|tournesol",
    "cotton",
    "peas?",
    "lentils?",
    "lupins?",
    "potato(es)?",
)
_CROP_PATTERNS = [re.compile(rf"(?<![^\W\d_])({names})(?![^\W\d_])") for names in _CROPS]


def may_hold_dates(text: str) -> bool:
    """Whether a column that has this cell could be one of dates."""
    return _is_a_date(text) or _UNIX_TIME.fullmatch(text) is not None


def _is_a_date(text: str) -> bool:
    return any(_days(text, is_day_first) for is_day_first in (True, False))


def warn_of_seasons(
    table: TextTable, xy: Array, values: Array, field: str, chosen: Collection[str]
) -> None:
    """Warn if any column shows several seasons or crops among the rows that have `values`.

    If one of them is among the columns `chosen` by `where`, the pooling is meant.
    """
    rows = np.flatnonzero(np.isfinite(values))
    if len(rows) > _ROWS_READ:  # at random, since the seasons' rows may alternate
        rows = np.sort(np.random.default_rng(0).choice(rows, _ROWS_READ, replace=False))
    some = table.keep(rows)
    labelled = {}
    dated = {}
    for column, heading in enumerate(table.header):
        if not rows.size or column in matching_headings(field, table.header):
            continue
        texts = some.texts(column)
        if gap := _gap_in_dates(heading, texts):
            dated[heading] = gap
        elif labels := _seasons(heading, texts, xy[rows], values[rows]):
            labelled[heading] = labels
    found = {heading: listing(labels, 5) for heading, labels in labelled.items()} | dated
    if not found or any(matching_headings(name, list(found)) for name in chosen):
        return
    if labelled:
        heading, labels = next(iter(labelled.items()))
        fix = f'Choose one, as in `where: {{"{heading}": "{labels[-1]}"}}`'
    else:
        fix = "Add a column of seasons, and choose one with `where`"
    signs = " and ".join(f'"{heading}" ({sign})' for heading, sign in found.items())
    warn(
        "seasons-pooled",
        f"{table.name} seems to hold several seasons or crops, judging by {signs}, and their "
        f'"{field}" is pooled.',
        f"{fix}; or list them all there, if pooling is meant.",
    )


def _seasons(heading: str, texts: list[str], xy: Array, values: Array) -> list[str]:
    """The column's labels, if they stand for different years or crops."""
    distinct = set(texts)
    if not 1 < len(distinct) <= 2 * MOST_SEASONS:
        return []
    key_of = {text: label_key(text) for text in distinct}
    keys = np.array([key_of[text] for text in texts])
    counts = Counter(keys.tolist())
    least = max(2, _LEAST_SHARE * len(texts))
    common = sorted(key for key, rows in counts.items() if rows >= least and key not in MISSING)
    if len(common) < 2 or all(map(_is_a_date, common)):
        return []
    words = re.sub(r"[\W_]", "", fold(heading))
    years = {year[0] if (year := _YEAR.search(key)) else "" for key in common}
    are_years = "" not in years and len(years) > 1
    are_bare = all(key.isdecimal() for key in common)
    is_named = bool(_SEASON_HEADING.fullmatch(words)) or _count_crops(common) > 1
    if not is_named:
        if are_bare and _WITHIN_A_HARVEST.search(words):
            return []
        groups = [np.flatnonzero(keys == key) for key in common]
        is_suspect = are_years or _are_runs_at_other_levels(groups, values)
        if not (is_suspect and _share_ground(groups, xy)):
            return []
    text_of = {key: text for text, key in sorted(key_of.items())}
    return [text_of[key] for key in common]


def _count_crops(labels: list[str]) -> int:
    """How many crops the labels name, if they do not all name the same ones."""
    named = {tuple(bool(crop.search(label)) for crop in _CROP_PATTERNS) for label in labels}
    return sum(map(any, named))


def _are_runs_at_other_levels(groups: list[Array], values: Array) -> bool:
    """Whether the groups were logged one after another, and their usual values differ widely."""
    are_runs = all(rows[-1] - rows[0] < 1.1 * len(rows) for rows in groups)
    medians = [np.median(values[rows]) for rows in groups]
    return bool(are_runs and max(medians) > _OTHER_LEVEL * min(medians) > 0)


def _share_ground(groups: list[Array], xy: Array) -> bool:
    """Whether the two largest groups each cover the field, as passes and loads do not."""
    extent = np.ptp(xy, axis=0).clip(1e-12) * (1 + 1e-9)
    squares = np.floor((xy - xy.min(axis=0)) / extent * _SQUARES_ACROSS) @ [_SQUARES_ACROSS, 1]
    one, other = (set(squares[rows]) for rows in sorted(groups, key=len)[-2:])
    return len(one & other) >= _SAME_GROUND * len(set(squares))


def _gap_in_dates(heading: str, texts: list[str]) -> str:
    """The dates on either side of a gap between seasons, in words; empty if there is none.

    If day and month could come in either order, there must be a gap in both readings.
    """
    filled = [text for text in texts if text.casefold() not in MISSING]
    if not any(map(may_hold_dates, filled[:: 1 + len(filled) // 20])):
        return ""
    is_of_times = _TIME_HEADING.search(fold(heading)) is not None
    readings = []
    for is_day_first in (True, False):
        day_of = {text: _days(text, is_day_first, is_of_times) for text in set(filled)}
        readings.append(sorted((day_of[text], text) for text in filled if day_of[text]))
    most = max(map(len, readings))
    if most < max(2, 0.9 * len(filled)):
        return ""
    gaps = [_widest_gap(dates) for dates in readings if len(dates) == most]
    return gaps[0] if all(gaps) else ""


def _widest_gap(dates: list[tuple[int, str]]) -> str:
    """The widest gap in sorted (day, text) pairs, in words; empty if it is too short for a season.

    The few dates at either end are ignored.
    """
    rim = int(_LEAST_SHARE * len(dates))
    inner = dates[rim : len(dates) - rim]
    gaps = np.diff([day for day, _ in inner])
    widest = int(gaps.argmax())
    if gaps[widest] < _DAYS_BETWEEN_SEASONS:
        return ""
    return f"nothing between {inner[widest][1]} and {inner[widest + 1][1]}"


def _days(text: str, is_day_first: bool, is_of_times: bool = False) -> int:
    """The number of the day that a text begins with, or 0 if it is no date."""
    if is_of_times and (unix := _UNIX_TIME.fullmatch(text)):
        return _UNIX_EPOCH + int(unix[1]) // _SECONDS_IN_A_DAY
    if found := _YEAR_FIRST.match(text):
        year, month, day = map(int, filter(None, found.groups()))
    elif found := _YEAR_LAST.match(text):
        first, second, year = map(int, found.groups())
        day, month = (first, second) if is_day_first else (second, first)
    elif (name := _NAMED_MONTH.search(text.lower())) and (
        found := re.match(r"\D*(\d\d?)\D+(\d{4}|\d\d)(?!\d)", text)
    ):
        day, year = map(int, found.groups())
        month = _MONTH_NAMES.split().index(name[1]) + 1
    else:
        return 0
    year += 2000 if year < 100 else 0
    with suppress(ValueError):
        return date(year, month, day).toordinal() if _YEAR.match(str(year)) else 0
    return 0
