"""The lab's results: one table's target column as numbers, checked for codes and slips."""

from collections import Counter

import numpy as np

from sampler.core.arrays import Array
from sampler.errors import Faults, InputError
from sampler.files.rasters.screening import Suspect, ValueInspector, declared_missing
from sampler.files.tables.numbers import MISSING
from sampler.files.tables.stated_units import TOP_OF_THE_PH_SCALE, is_ph, split_unit, units_of_rows
from sampler.files.tables.table import TextTable
from sampler.messages import warn
from sampler.spec.target import Target
from sampler.survey.lab.censoring import find_censored
from sampler.survey.lab.qualifiers import with_qualifiers
from sampler.text import listing

_STRAY_DISTANCE = 3  # times the range of the other results
_FEWEST_TO_SHOW_A_STRAY = 8
_NO_DATA_CODES = (-999, -9999, -99999)
_HUGE = 1e30  # no result is this large, but codes such as −3.4e38 are
_MOST_NEGATIVE_CODES = 3
_FEWEST_TO_SHOW_A_SCALE = 4  # different results of 0 or more


def numeric_results(table: TextTable, column: int, target: Target, factors: Array) -> Array:
    """The values of one column, NaN where there is none, with censored results settled.

    `factors` bring each row to the target's unit, in which a number for a limit is already given.
    """
    table = with_qualifiers(table, column)
    texts = [split_unit(text)[0] for text in table.texts(column)]
    faults = Faults()
    below, above = find_censored(table, column, texts, target=target, faults=faults)
    below.put_limits_in(texts)
    above.put_limits_in(texts)
    _question_classes(table, column, texts)
    with faults.catch():
        values = table.numbers(column, texts)
    faults.raise_any()

    is_uncensored = ~np.isin(np.arange(len(values)), below.rows + above.rows)
    values[is_uncensored & declared_missing(values, target.nodata)] = np.nan
    if target.nodata != "none":
        _check_for_codes(table, column, np.where(is_uncensored, values, np.nan))
    _warn_of_hidden_per_cents(table, column, values, target)
    _warn_if_off_the_ph_scale(table, column, values)
    values *= factors
    below.settle(values)
    above.settle(values)

    if target.transform in ("log", "box_cox"):
        _require_positive(table, column, values, target.transform)
        _warn_of_a_stray(table, column, np.log(values))
    else:
        _warn_of_a_stray(table, column, values)
    warn_of_gaps(table, column, np.isnan(values) & is_uncensored)
    return values


def _question_classes(table: TextTable, column: int, texts: list[str]) -> None:
    """Refuse a column of words alone, and warn of one that R holds as a factor."""
    place = f'{table.name}, column "{table.header[column]}"'
    fix = "if it holds classes, add `target.kind: categorical`"
    words = [text for text in dict.fromkeys(texts) if text.casefold() not in MISSING]
    if len(words) > 1 and all(text[0].isalpha() for text in words):
        raise InputError(f"{place} has no numbers, but {listing(words, 3)}; {fix}")
    if table.header[column] in table.factors:
        warn(f"{place} is a factor in R, but is used as numbers; {fix}.")


def _warn_of_hidden_per_cents(table: TextTable, column: int, values: Array, target: Target) -> None:
    results = values[np.isfinite(values)]
    unit = units_of_rows(table, column)[0] or target.unit
    if table.hides_formats and unit in ("", "%") and results.size and results.max() < 1:
        warn(
            f'{table.name}, column "{table.header[column]}": every value is under 1. If the cells '
            "are formatted as per cent, 3.5 % has been read as 0.035; then save it as .xlsx."
        )


def _warn_if_off_the_ph_scale(table: TextTable, column: int, values: Array) -> None:
    """Unless most are, as in a column that is kept in tenths."""
    rows = np.flatnonzero(values > TOP_OF_THE_PH_SCALE)
    if is_ph(table.header[column]) and 0 < len(rows) <= np.isfinite(values).sum() / 2:
        warn(
            f"{table.at(rows, column)}: a pH cannot pass {TOP_OF_THE_PH_SCALE}, but this is used "
            "as it stands. Is a decimal mark missing?"
        )


def _require_positive(table: TextTable, column: int, values: Array, transform: str) -> None:
    rows = np.flatnonzero(values <= 0)
    if rows.size:
        raise InputError(
            f"{table.at(rows, column)}: {transform} needs values above 0; write a "
            "non-detect as <limit and set target.below_limit, or use transform: normal_score"
        )


def _check_for_codes(table: TextTable, column: int, values: Array) -> None:
    """Refuse a sure code for no data; warn of a likely one, and of negatives that mark limits."""
    coded_rows = np.flatnonzero(np.isin(values, _NO_DATA_CODES) | (np.abs(values) > _HUGE))
    if coded_rows.size:
        raise InputError(
            f"{table.at(coded_rows, column)}: looks like a code for no data; leave it empty, or "
            f"add `target.nodata: {values[coded_rows[0]]:.10g}`"
        )
    results = values[np.isfinite(values)]
    suspect = _suspected_codes(table.name, results)
    if suspect and suspect.is_certain:
        raise InputError(_suspect_in_words(table, column, values, suspect))
    if codes := _negative_codes(results):
        rows = np.flatnonzero(np.isin(values, codes))
        commonest = codes[0]
        warn(
            f"{table.at(rows, column)}: repeated negative "
            f"results are used as numbers. If {commonest:g} means below a detection limit, write "
            f"<{-commonest:g} and set target.below_limit; if it means no result, add "
            f"`target.nodata: {commonest:g}`; if it is real, add `target.nodata: none`."
        )
    elif suspect:
        warn(f"{_suspect_in_words(table, column, values, suspect)}.")


def _suspected_codes(table_name: str, results: Array) -> Suspect | None:
    """Values that may stand for no data. A single far one is left to be warned of as a stray."""
    inspector = ValueInspector(table_name, "continuous")
    inspector.see(results)
    suspect = inspector.suspect()
    if suspect and suspect.occurrences == 1 and suspect.distance > _STRAY_DISTANCE:
        return None
    return suspect


def _suspect_in_words(table: TextTable, column: int, values: Array, suspect: Suspect) -> str:
    rows = np.flatnonzero(np.isin(values, suspect.codes))
    return suspect.wording(f'{table.at(rows)}: column "{table.header[column]}"', "target.nodata")


def _negative_codes(results: Array) -> list[float]:
    """The negative values, commonest first, if they are a few that repeat and break the scale.

    Real negative results, such as isotope ratios, take many values and run on through zero.
    """
    negatives = Counter(results[results < 0].tolist())
    others = np.unique(results[results >= 0])
    if negatives.total() < 2 or len(negatives) > _MOST_NEGATIVE_CODES:
        return []
    if len(others) < _FEWEST_TO_SHOW_A_SCALE:
        return []
    commonest, occurrences = negatives.most_common(1)[0]
    lowest_other = others[0]
    gap = lowest_other - max(negatives)
    usual_step = np.median(np.diff(others[:10]))  # between the lowest of the other results
    is_far = gap > 0.5 * np.ptp(others)
    stands_apart = occurrences > 1 and gap > 5 * usual_step
    # Some labs write −0.5 for <0.5, and then report nothing under 0.5.
    marks_a_limit = occurrences >= 3 and lowest_other >= -commonest > 0
    if is_far or stands_apart or marks_a_limit:
        return [value for value, _ in negatives.most_common()]
    return []


def _warn_of_a_stray(table: TextTable, column: int, values: Array) -> None:
    """A lost decimal mark leaves one value far beyond all the others."""
    ordered = np.sort(values[np.isfinite(values)])
    if len(ordered) < _FEWEST_TO_SHOW_A_STRAY:
        return
    for extreme, others in ((ordered[0], ordered[1:]), (ordered[-1], ordered[:-1])):
        gap = np.abs(others - extreme).min()
        if gap > _STRAY_DISTANCE * np.ptp(others) > 0:
            rows = np.flatnonzero(values == extreme)
            warn(
                f"{table.at(rows, column)}: far from all other values; "
                "is it a typing error? If it is a code for no data, add it to target.nodata."
            )


def warn_of_gaps(table: TextTable, column: int, is_empty: Array) -> None:
    """List the rows that have no result, and say what they still count for."""
    if is_empty.any():
        warn(
            f'{table.at(np.flatnonzero(is_empty))}: no value for "{table.header[column]}". These '
            "count as sampled places only."
        )
