"""Results whose `<` or `>` stands in a column of its own."""

import re
from dataclasses import replace
from typing import NamedTuple

from sampler.files.tables.table import TextTable, bare

# The headings of a column of qualifiers, and of one that says yes or no to "detected?".
_QUALIFIER = r"(lab|result)?(qual(ifier)?s?|q|flag|remark|sign|prefix|operator|relation|vorzeichen)"
_DETECTED = r"(is)?detect(ed|ion)?(flag|yn)?"
# The sign that a text stands for, in each kind of column.
_QUALIFIER_SIGNS = {"<": "<", "<=": "<", "u": "<", "uj": "<", "nd": "<", ">": ">", ">=": ">"}
_DETECTED_SIGNS = dict.fromkeys(("n", "no", "false", "0"), "<")
_NEARBY = 2  # columns: a unit may stand between a result and its qualifier


class _Qualifier(NamedTuple):
    """A column that qualifies a result. One that `is_yes_or_no` says whether it was detected."""

    column: int
    is_yes_or_no: bool


def with_qualifiers(table: TextTable, column: int) -> TextTable:
    """With `<` or `>` put before each result that its qualifier column marks so."""
    qualifier = _find_qualifier(table, column)
    if qualifier is None:
        return table
    if qualifier.is_yes_or_no and len(set(table.texts(qualifier.column)) - {""}) > 2:
        return table  # no yes or no, but a measurement such as dC
    signs = _DETECTED_SIGNS if qualifier.is_yes_or_no else _QUALIFIER_SIGNS
    rows = [list(row) for row in table.rows]
    for row in rows:
        starts_with_digit = row[column][:1].isdigit()
        if starts_with_digit and (sign := signs.get(row[qualifier.column].casefold())):
            row[column] = sign + row[column]
    return replace(table, rows=rows)


def _find_qualifier(table: TextTable, result_column: int) -> _Qualifier | None:
    """The first column that is named after the result, else one with a general name beside it."""
    result_name = bare(table.header[result_column])
    nearby = []
    for column, heading in enumerate(map(bare, table.header)):
        if heading.startswith(result_name):
            rest_of_heading = heading.removeprefix(result_name)
        else:
            rest_of_heading = heading.removesuffix(result_name)
        if re.fullmatch(_DETECTED, rest_of_heading) or heading == f"d{result_name}":
            qualifier = _Qualifier(column, is_yes_or_no=True)
        elif re.fullmatch(_QUALIFIER, rest_of_heading):
            qualifier = _Qualifier(column, is_yes_or_no=False)
        else:
            continue
        is_named_after_result = rest_of_heading != heading
        if is_named_after_result:
            return qualifier
        if 0 < abs(column - result_column) <= _NEARBY:
            nearby.append(qualifier)
    # Where each of several results has a general `flag`, a result's own one follows it.
    following = [qualifier for qualifier in nearby if qualifier.column > result_column]
    if following:
        return following[0]
    return nearby[-1] if nearby else None
