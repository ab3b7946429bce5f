"""Which columns give one column of results its units, qualifiers, limits and methods."""

import re
from typing import NamedTuple

from sampler.files.tables.table import bare
from sampler.ledger.tables import headings
from sampler.ledger.tables.columns import Columns, are_all_marks
from sampler.ledger.tables.headings import ABOUT_A_RESULT, Meaning
from sampler.ledger.tables.qualifiers import qualifier_meaning
from sampler.units import looks_like_a_unit, unit_of

_NEARBY = 2  # columns: a unit may stand between a result and its qualifier
_OF_A_REPORT = re.compile("report(?!ing)")  # EQuIS repeats a result in the report's own unit


class Companions(NamedTuple):
    """The columns that say more about one column of results, under their meanings.

    A `doubtful` column of qualifiers could belong to that result or to another.
    """

    by_meaning: dict[Meaning, list[int]]
    doubtful: list[int]

    def first(self, meaning: Meaning) -> int | None:
        """The column to use for this meaning, if there is one."""
        return next(iter(self.by_meaning.get(meaning, ())), None)


def companions_of(columns: Columns, column: int) -> Companions:
    """Find the columns that give a result column its units, qualifiers, limits and methods.

    Columns that the spec names come first, then columns named after the result, and then general
    columns (such as "Unit") whose position ties them to it.
    """
    return _Search(columns, column).companions()


class _Search:
    def __init__(self, columns: Columns, column: int) -> None:
        self._columns = columns
        self._header = columns.table.header
        self._column = column
        self._doubtful: list[int] = []
        self._properties = sorted({column, *columns.numeric()})
        self._is_called_a_result = headings.meaning_of(self._header[column]) == "result"
        is_alone = not columns.is_long and self._properties == [column]
        is_the_long_tables = columns.meanings.get(column) == "result"
        self._is_the_only_result = self._is_called_a_result or is_alone or is_the_long_tables

    def companions(self) -> Companions:
        found = {
            meaning: sorted(self._with_meaning(meaning), key=self._preference)
            for meaning in ABOUT_A_RESULT
        }
        if not found["unit"] and self._is_the_only_result:
            found["unit"] = list(filter(self._holds_units, self._columns.unexplained))[:1]
        is_stated = self._columns.stated.intersection(found["qualifier"])
        if not found["qualifier"] or (self._is_the_only_result and not is_stated):
            taken = {column for columns in found.values() for column in columns}
            others = [other for other in self._columns.unexplained if other not in taken]
            found["qualifier"] += filter(self._holds_its_marks, others)
        if not (found["qualifier"] or self._is_the_only_result):
            self._doubtful += filter(self._is_of_no_known_property, self._columns.unexplained)
        return Companions(found, self._doubtful)

    def _is_of_no_known_property(self, other: int) -> bool:
        """Whether a column is headed as the qualifier of a property that has no column."""
        heading = self._header[other]
        _, meaning = headings.subject_and_meaning(heading)
        has_an_owner = any(headings.meaning_beside(heading, name) for name in self._header)
        return meaning in ("qualifier", "detected", "censored") and not has_an_owner

    def _with_meaning(self, meaning: Meaning) -> list[int]:
        columns = self._columns
        general = columns.all(meaning)
        if columns.is_long and not self._is_the_only_result:  # general ones serve the main result
            return self._named_after_it(meaning)
        if columns.stated.intersection(general):
            return general
        general = [other for other in general if self._suits(other, meaning)]
        named = [] if self._is_called_a_result else self._named_after_it(meaning)
        if self._is_the_only_result:
            return named or general
        return named or self._own_among(general, meaning)

    def _named_after_it(self, meaning: Meaning) -> list[int]:
        name = self._header[self._column]
        return [
            other
            for other, heading in enumerate(self._header)
            if other not in self._columns.stated
            and headings.meaning_beside(heading, name) == meaning
            and self._suits(other, meaning)
        ]

    def _suits(self, other: int, meaning: Meaning) -> bool:
        """Whether a column's content suits the meaning. A wide table's `unit` may be map units."""
        columns = self._columns
        if meaning == "unit" and not columns.is_long:
            return all(map(looks_like_a_unit, columns.examined(other))) or self._holds_units(other)
        return columns.could_mean(other, meaning)

    def _own_among(self, general: list[int], meaning: Meaning) -> list[int]:
        """The general columns that belong to this result, in a wide table of several properties.

        A lone general column may serve all the properties.
        """
        owned = [other for other in general if self._owner(other, general) == self._column]
        if owned or len(general) != 1:
            return owned
        (only,) = general
        if meaning in ("qualifier", "detected", "censored"):
            self._doubtful.append(only)
            return general if abs(only - self._column) <= _NEARBY else []
        is_for_all = only < self._properties[0] or meaning == "method"
        varies_by_row = meaning == "unit" and len(self._columns.texts(only)) > 1
        return general if is_for_all or varies_by_row else []

    def _owner(self, companion: int, alike: list[int]) -> int | None:
        """The property that a companion follows; or that it precedes, where such columns lead."""
        properties = self._properties
        each_precedes_one = all(other + 1 in properties for other in alike)
        are_leading_signs = headings.is_a_sign(self._header[companion]) and each_precedes_one
        if alike[0] < properties[0] or are_leading_signs:
            return next((column for column in properties if column > companion), None)
        return max(column for column in properties if column < companion)

    def _holds_units(self, other: int) -> bool:
        """Whether a column holds units, whatever its heading. `m` or `in` alone is no evidence."""
        texts = self._columns.examined(other)
        units = [unit for text in texts if (unit := unit_of(text))]
        has_a_concentration = any(unit.quantity not in ("length", "mass", "area") for unit in units)
        return has_a_concentration and len(units) >= len(texts) / 2

    def _holds_its_marks(self, other: int) -> bool:
        """Whether a column qualifies this result, whatever its heading.

        It must hold `<` beside the result, or qualifiers that can belong to no other property.
        """
        texts = self._columns.examined(other)
        is_beside_it = abs(other - self._column) == 1
        if not (is_beside_it or self._is_the_only_result) or not are_all_marks(texts):
            return False
        subject, _ = headings.subject_and_meaning(self._header[other])
        if subject and not self._is_the_only_result:  # its heading names some other property
            return False
        if "<" in texts:
            return other < self._column or other + 1 not in self._properties
        meanings = [qualifier_meaning(text, {}) for text in texts]
        # A column that is full of `ND` is a property that was never detected.
        has_gaps = not all(self._columns.table.texts(other)) or "detected" in meanings
        follows_it = self._is_the_only_result or other > self._column
        changes_a_result = bool({"non_detect", "rejected"}.intersection(meanings))
        return changes_a_result and all(meanings) and has_gaps and follows_it

    def _preference(self, companion: int) -> tuple[bool, bool, int]:
        """A sort key: filled columns, then the result's own report, then the reporting limit."""
        heading = bare(self._header[companion])
        own_heading = bare(self._header[self._column])
        is_of_another = bool(_OF_A_REPORT.match(heading)) != bool(_OF_A_REPORT.match(own_heading))
        ranks = [rank for rank, limit in enumerate(headings.LIMITS) if re.fullmatch(limit, heading)]
        return not self._columns.texts(companion), is_of_another, min(ranks, default=0)
