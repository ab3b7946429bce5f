"""Screens one table's results for missing-value codes, typing errors and doubtful qualifiers."""

from collections import Counter
from typing import NamedTuple

import numpy as np

from sampler.core.arrays import Array
from sampler.errors import Faults, InputError
from sampler.files.rasters.screening import Suspect, ValueInspector, declared_missing
from sampler.files.tables.stated_units import TOP_OF_THE_PH_SCALE, is_ph
from sampler.files.tables.table import TextTable
from sampler.ledger.tables.headings import subject_and_meaning
from sampler.ledger.tables.lab_table import LabTable
from sampler.ledger.tables.qualifiers import codes_after_a_number, qualifier_meaning, yes_or_no
from sampler.ledger.tables.reported import Reported
from sampler.ledger.values.censoring import censored_sides
from sampler.messages import pass_on, warn
from sampler.spec.target import Target
from sampler.text import listing

_STRAY_DISTANCE = 3  # times the range of the other results
_FEWEST_TO_SHOW_A_STRAY = 8
_NO_DATA_CODES = (-999, -9999, -99999)
_HUGE = 1e30  # no result is this large, but codes such as −3.4e38 are
_MOST_NEGATIVE_CODES = 3
_FEWEST_TO_SHOW_A_SCALE = 4  # different results of 0 or more
_MOST_MARKS = 3  # different texts in a column that may mark non-detects
_FEWEST_AT_A_LIMIT = 3  # equal results that one mark singles out


class Screened(NamedTuple):
    """For each row, in the target's unit: the result or its limit, and the number to use."""

    reported: Array
    used: Array


def screen(lab: LabTable, reported: Reported, target: Target, factors: Array) -> Screened:
    """Screen the results: raise `InputError` for unusable ones, and warn of doubtful ones.

    `factors` convert each row to the target's unit. A number that the spec substitutes for a
    censored result is in that unit already.
    """
    table = reported.cells
    column = reported.column
    values = reported.values * factors
    faults = Faults()
    sides = censored_sides(reported, values, target, faults)
    _question_classes(reported)
    with faults.catch():
        _refuse_unreadable(reported)
    faults.raise_any()
    _warn_of_marks(lab, reported)

    is_uncensored = ~(reported.is_below | reported.is_above | reported.is_rejected)
    is_no_data = is_uncensored & declared_missing(reported.values, target.nodata)
    measured = np.where(is_uncensored & ~is_no_data, reported.values, np.nan)
    if target.nodata != "none":
        _check_for_codes(table, column, measured, factors)
    _warn_of_hidden_per_cents(reported, measured, target)
    _warn_if_off_the_ph_scale(reported, measured)
    used = measured * factors
    for censored in sides:
        used[censored.rows] = censored.stand_ins(values)

    if target.transform in ("log", "box_cox"):
        _require_positive(table, column, used, target.transform)
        _warn_of_a_stray(table, column, np.log(used), is_uncensored)
    else:
        _warn_of_a_stray(table, column, used, is_uncensored)
    warn_of_gaps(table, reported.name, np.isnan(used) & is_uncensored)
    return Screened(values, used)


def _question_classes(reported: Reported) -> None:
    """Refuse a column of words alone, and warn of one that R holds as a factor."""
    table = reported.cells
    heading = table.header[reported.column]
    place = f'{table.name}, column "{heading}"'
    fix = "add `target.kind: categorical`"
    words = table.keep(np.flatnonzero(reported.is_unreadable)).distinct(reported.column)
    has_numbers = np.isfinite(reported.values).any()
    if len(words) > 1 and not has_numbers and all(text[0].isalpha() for text in words):
        raise InputError(
            f"{place} has no numbers, but {listing(words, 3)}; if it holds classes, {fix}"
        )
    if heading in table.factors:
        warn(
            "factor-used-as-numbers",
            f"{place} is a factor in R, which marks classes, but is used as numbers.",
            f"If it holds classes, {fix}.",
            "target.kind",
        )


def _refuse_unreadable(reported: Reported) -> None:
    rows = np.flatnonzero(reported.is_unreadable & ~reported.is_rejected)
    if not rows.size:
        return
    fix = "correct it, or leave it empty"
    if codes := codes_after_a_number(reported.cells.rows[rows[0]][reported.column]):
        fix += (
            f". If {codes} is a qualifier, say what it means: `qualifiers: {{{codes}: detected}}`"
        )
    raise InputError(f"{reported.cells.at(rows, reported.column)}: not a number; {fix}")


def _warn_of_marks(lab: LabTable, reported: Reported) -> None:
    """Warn of rejected results, unknown qualifiers, and qualifiers that may be another's."""
    table = reported.cells
    if reported.is_rejected.any():
        rows = np.flatnonzero(reported.is_rejected)
        codes = listing(dict.fromkeys(reported.qualifiers[row] for row in rows))
        warn(
            "rejected-results-left-out",
            f'{table.at(rows)}: "{reported.name}" is left out, as a rejected result ({codes}).',
        )
    is_a_detection = np.isfinite(reported.values) & ~(reported.is_below | reported.is_rejected)
    for column, unknown in reported.unknown.items():
        if rows_used := [row for row in unknown if is_a_detection[row]]:
            code = table.rows[rows_used[0]][column]
            warn(
                "qualifier-not-known",
                f"{table.at(rows_used, column)}: this qualifier is not known, and the result is "
                "used as a detection.",
                f'Say what it means, as in `qualifiers: {{"{code}": non_detect}}`; or detected, '
                "above_range or rejected.",
                "samples.qualifiers",
            )
    _warn_of_doubtful_columns(lab, reported)
    if not reported.is_below.any():
        _warn_of_unread_non_detects(lab, reported)


def _warn_of_doubtful_columns(lab: LabTable, reported: Reported) -> None:
    companions = lab.companions(reported.column)
    for column in companions.doubtful:
        texts = reported.cells.distinct(column)
        if any(qualifier_meaning(text, lab.source.qualifiers) != "detected" for text in texts):
            heading = lab.cells.header[column]
            meaning = lab.columns.meanings.get(column) or subject_and_meaning(heading)[1]
            assert meaning is not None
            applied = "applied" if column in companions.by_meaning[meaning] else "not applied"
            warn(
                "qualifier-column-ambiguous",
                f'{lab.name}: the qualifiers in column "{heading}" may be about another property, '
                f'and are {applied} to "{reported.name}".',
                f'If they are about "{reported.name}", add `columns: {{{meaning}: {heading}}}`; '
                f"if not, `ignore: [{heading}]`.",
                "samples.columns",
            )


def _warn_of_unread_non_detects(lab: LabTable, reported: Reported) -> None:
    """Warn of an unrecognised column that marks equal results, as if they were non-detects."""
    table = reported.cells
    values = reported.values
    for column in lab.columns.unexplained:
        codes = lab.columns.texts(column)
        if column == reported.column or not 0 < len(codes) <= _MOST_MARKS:
            continue
        texts = np.array(table.texts(column), dtype=object)
        for code in codes:
            is_a_mark = yes_or_no(code) is not None or qualifier_meaning(code, {}) == "non_detect"
            marked = values[(texts == code) & np.isfinite(values)]
            others = values[(texts != code) & np.isfinite(values)]
            are_equal = len(marked) >= _FEWEST_AT_A_LIMIT and np.ptp(marked) == 0 < marked[0]
            if is_a_mark and are_equal and len(set(others)) > len(others) / 2 > 1:
                heading = table.header[column]
                warn(
                    "possible-non-detects",
                    f'{lab.name}: "{reported.name}" is {marked[0]:g} wherever column "{heading}" '
                    f"says {code}. These results may be non-detects, but are used as detections.",
                    "If they are non-detects, name that column under `columns`, as `qualifier`, "
                    f"`censored` or `detected`; if not, add `ignore: [{heading}]`.",
                    "samples.columns",
                )


def _warn_of_hidden_per_cents(reported: Reported, values: Array, target: Target) -> None:
    table = reported.cells
    results = values[np.isfinite(values)]
    unit = reported.units[0] or target.unit
    if table.hides_formats and unit in ("", "%") and results.size and results.max() < 1:
        warn(
            "possible-per-cent-format",
            f'{table.name}, column "{table.header[reported.column]}": every value is under 1. If '
            "the cells are formatted as per cent, 3.5 % has been read as 0.035.",
            "In that case, save the file as .xlsx.",
        )


def _warn_if_off_the_ph_scale(reported: Reported, values: Array) -> None:
    """Warn of pH values off the scale, unless most are, as in a column that is kept in tenths."""
    rows = np.flatnonzero(values > TOP_OF_THE_PH_SCALE)
    if is_ph(reported.name) and 0 < len(rows) <= np.isfinite(values).sum() / 2:
        warn(
            "ph-out-of-range",
            f"{reported.cells.at(rows, reported.column)}: a pH cannot pass {TOP_OF_THE_PH_SCALE}, "
            "but the value is used as reported.",
            "Is a decimal mark missing?",
        )


def _require_positive(table: TextTable, column: int, values: Array, transform: str) -> None:
    rows = np.flatnonzero(values <= 0)
    if rows.size:
        raise InputError(
            f"{table.at(rows, column)}: {transform} needs values above 0; write a "
            "non-detect as <limit, or use transform: normal_score"
        )


def _check_for_codes(table: TextTable, column: int, values: Array, factors: Array) -> None:
    """Refuse a certain missing-value code. Warn of a likely one, and of repeated negatives."""
    coded_rows = np.flatnonzero(np.isin(values, _NO_DATA_CODES) | (np.abs(values) > _HUGE))
    if coded_rows.size:
        raise InputError(
            f"{table.at(coded_rows, column)}: looks like a code for no data; leave it empty, or "
            f"add `target.nodata: {values[coded_rows[0]]:.10g}`"
        )
    if np.ptp(factors) > 0:  # results in different units are far apart for a good reason
        values = values * factors
    results = values[np.isfinite(values)]
    suspect = _suspected_codes(table.name, results)
    if suspect and suspect.is_certain:
        raise InputError(_suspect_in_words(table, column, values, suspect))
    if codes := _negative_codes(results):
        rows = np.flatnonzero(np.isin(values, codes))
        commonest = codes[0]
        warn(
            "repeated-negative-results",
            f"{table.at(rows, column)}: repeated negative results are used as numbers, although "
            "they may be codes for non-detects or missing results.",
            f"If {commonest:g} means below a detection limit, write <{-commonest:g}; if it means "
            f"no result, add `target.nodata: {commonest:g}`; if it is real, add `target.nodata: "
            "none`.",
            "target.nodata",
        )
    elif suspect:
        rows = np.flatnonzero(np.isin(values, suspect.codes))
        place = f'{table.at(rows)}: column "{table.header[column]}"'
        pass_on(suspect.notice(place, "target.nodata"))


def _suspected_codes(table_name: str, results: Array) -> Suspect | None:
    """Values that may be missing-value codes. A single far one is left to the outlier check."""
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
    """The negative values, commonest first, if they look like codes: few, repeated and apart.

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


def _warn_of_a_stray(table: TextTable, column: int, values: Array, is_uncensored: Array) -> None:
    """Warn of a single outlier far beyond all other values, as a lost decimal mark would leave.

    A censored result is exempt, since a raised detection limit is not a typing error.
    """
    ordered = np.sort(values[np.isfinite(values)])
    if len(ordered) < _FEWEST_TO_SHOW_A_STRAY:
        return
    for extreme, others in ((ordered[0], ordered[1:]), (ordered[-1], ordered[:-1])):
        gap = np.abs(others - extreme).min()
        rows = np.flatnonzero((values == extreme) & is_uncensored)
        if rows.size and gap > _STRAY_DISTANCE * np.ptp(others) > 0:
            warn(
                "possible-outlier",
                f"{table.at(rows, column)}: far from all other values. This possible outlier is "
                "used as reported.",
                "Is it a typing error? If it is a code for no data, add it to `target.nodata`.",
                "target.nodata",
            )


def warn_of_gaps(table: TextTable, name: str, is_empty: Array) -> None:
    """Warn of the rows that have no result."""
    if is_empty.any():
        warn(
            "results-missing",
            f'{table.at(np.flatnonzero(is_empty))}: no value for "{name}". These samples '
            "are left out of its analysis, and count as sampled places only.",
        )
