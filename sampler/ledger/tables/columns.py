"""What each column of a lab's table means: as the spec says, or by its heading and content."""

import re
from collections.abc import Sequence

from sampler.errors import InputError
from sampler.files.tables.numbers import MISSING
from sampler.files.tables.points import coordinate_names, id_column, is_coordinate_heading
from sampler.files.tables.table import TextTable, bare, matching_headings
from sampler.ledger.tables import headings
from sampler.ledger.tables.headings import Meaning
from sampler.ledger.tables.qualifiers import is_a_result, qualifier_meaning, yes_or_no
from sampler.ledger.tables.sample_kinds import kind_of_name, kind_of_type
from sampler.spec.inputs import SampleTable

_STATED: dict[str, Meaning] = {
    "analyte": "analyte",
    "result": "result",
    "unit": "unit",
    "qualifier": "qualifier",
    "detected": "detected",
    "censored": "censored",
    "limit": "limit",
    "method": "method",
    "sample_type": "sample type",
    "duplicate_of": "duplicate of",
    "site": "site",
}
_SITE_OR_PROJECT = ("site", "siteid", "sitename", "plot", "plotid")
_MOST_EXAMINED = 200  # distinct texts of a column
_MOST_CODES = 30  # in a column of qualifiers or of sample types


def are_all_marks(texts: list[str]) -> bool:
    """Whether the texts are all signs, letters, 0 or 1, and so are not measurements."""
    return all(text in ("0", "1") or not re.search("[0-9]", text) for text in texts)


class Columns:
    """The `meanings` of a table's columns. A column with none is a property, or is not used."""

    def __init__(self, table: TextTable, source: SampleTable, wanted: Sequence[str]) -> None:
        """Work out the meanings. `wanted` are the properties that the spec asks for."""
        self.table = table
        self._source = source
        self._wanted = wanted
        self._texts: dict[int, list[str]] = {}
        self.meanings: dict[int, Meaning] = {}
        self._take_the_specs_word()
        self.stated = set(self.meanings)
        self._find_names_and_coordinates()
        for column, heading in enumerate(table.header):
            if column not in self.meanings and (meaning := self._guess(column, heading)):
                self.meanings[column] = meaning
        self.is_long = source.layout != "wide" and self._find_analytes_and_results()
        if not self.is_long:
            self._forget("analyte")
            self._forget("result")

    def all(self, meaning: Meaning) -> list[int]:
        """The columns with this meaning; only the one that the spec names, if it names one."""
        columns = [column for column, its in self.meanings.items() if its == meaning]
        return [column for column in columns if column in self.stated] or columns

    def first(self, meaning: Meaning) -> int | None:
        """The column to use for this meaning, if there is one."""
        return next(iter(self.all(meaning)), None)

    def texts(self, column: int) -> list[str]:
        """A column's distinct texts."""
        if column not in self._texts:
            self._texts[column] = self.table.distinct(column)
        return self._texts[column]

    def holds_numbers(self, column: int) -> bool:
        """Whether most of a column's distinct texts are results, censored or not."""
        texts = self.examined(column)
        return sum(map(is_a_result, texts)) > len(texts) / 2

    def examined(self, column: int) -> list[str]:
        """Enough of a column's distinct texts to judge it by, without missing-value codes."""
        texts = self.texts(column)[:_MOST_EXAMINED]
        return [text for text in texts if text.casefold() not in MISSING or text in ("ND", "nd")]

    @property
    def unexplained(self) -> list[int]:
        """The columns that have no meaning."""
        return [column for column in range(len(self.table.header)) if column not in self.meanings]

    def numeric(self) -> list[int]:
        """The columns of numbers that have no meaning, and no heading of depth or time."""
        return [
            column
            for column in self.unexplained
            if self.holds_numbers(column)
            and not headings.DEPTH.search(bare(self.table.header[column]))
            and not headings.TIME.search(bare(self.table.header[column]))
        ]

    def find_the_site(self, of_depth: Sequence[int]) -> None:
        """Mark a column such as "Site" as naming profiles, if no two bags then share a layer.

        Otherwise such a column may name a project.
        """
        header = self.table.header
        name = self.first("name")
        called_so = [column for column, text in enumerate(header) if bare(text) in _SITE_OR_PROJECT]
        for column in called_so:
            if name in (None, column) or self.all("site") or column in self.stated:
                continue
            layers = zip(*map(self.table.texts, (column, *of_depth)), strict=True)
            bags = set(zip(layers, self.table.texts(name or 0), strict=True))
            if len(self.texts(column)) > 1 and len(bags) == len({layer for layer, _ in bags}):
                self.meanings[column] = "site"

    def _forget(self, meaning: Meaning) -> None:
        self.meanings = {column: its for column, its in self.meanings.items() if its != meaning}

    def _take_the_specs_word(self) -> None:
        source = self._source
        for name in source.ignore:
            self.meanings[self.table.column(name)] = "ignored"
        for key, name in source.columns:
            if name is not None:
                self.meanings[self.table.column(name)] = _STATED[key]

    def _find_names_and_coordinates(self) -> None:
        table = self.table
        source = self._source
        of_samples = [
            column for column, heading in enumerate(table.header) if headings.names_samples(heading)
        ]
        for column in (id_column(table, source), *of_samples):
            if column is not None:
                self.meanings.setdefault(column, "name")
        named = coordinate_names(table.header, source) or ()
        for column, heading in enumerate(table.header):
            is_wanted = any(matching_headings(name, [heading]) for name in self._wanted)
            if heading in named or (named and is_coordinate_heading(heading) and not is_wanted):
                self.meanings.setdefault(column, "coordinate")

    def _guess(self, column: int, heading: str) -> Meaning | None:
        meaning = headings.meaning_of(heading)
        is_wanted = any(matching_headings(name, [heading]) for name in self._wanted)
        if is_wanted:
            return meaning if meaning == "result" else None
        if meaning == "limit" and self._are_words_for_yes_or_no(column):  # as under "<LOD"
            return "censored"
        if meaning and self.could_mean(column, meaning):
            return meaning
        if self._holds_sample_types(column):
            return "sample type"
        return "identifier" if headings.is_an_identifier(heading) else None

    def could_mean(self, column: int, meaning: Meaning) -> bool:
        """Whether a column's content suits a meaning that its heading suggests."""
        texts = self.examined(column)
        if meaning in ("detected", "censored", "reportable"):
            understood = [
                text for text in texts if yes_or_no(text) is not None or qualifier_meaning(text, {})
            ]
            return len(texts) <= _MOST_CODES and len(understood) >= len(texts) / 2
        if meaning in ("limit", "result"):
            return self.holds_numbers(column) or not texts
        if meaning == "qualifier":
            return not self.holds_numbers(column) or are_all_marks(texts)
        if meaning in ("analyte", "matrix", "basis", "unit"):
            return not self.holds_numbers(column)
        return True

    def _are_words_for_yes_or_no(self, column: int) -> bool:
        texts = self.examined(column)
        return bool(texts) and all(text.isalpha() and yes_or_no(text) is not None for text in texts)

    def _holds_sample_types(self, column: int) -> bool:
        """Whether a column has a few codes, including one for a control and one for a sample."""
        texts = self.texts(column)
        if not 1 < len(texts) <= min(_MOST_CODES, len(self.table.rows) / 2):
            return False
        has_controls = any(kind_of_name(text) == "control" for text in texts)
        return has_controls and any(kind_of_type(text) == "sample" for text in texts)

    def _find_analytes_and_results(self) -> bool:
        """Whether the table is long. If so, one column is left with each of the two meanings."""
        source = self._source
        analyte = self._analyte_column()
        is_required = source.layout is not None or source.columns.analyte is not None
        if analyte is None:
            if is_required:
                raise self._missing("analytes' names", "analyte")
            return False
        results = [column for column in self.all("result") if self.texts(column)]
        results = sorted(results, key=self._preference_as_result) or self.all("result")
        if not results and (is_required or self._names_what_is_wanted(analyte)):
            results = [column for column in self.numeric() if column != analyte]
            if len(results) != 1:
                raise self._missing("results", "result")
        if not results:
            return False
        for other in set(self.all("analyte") + self.all("result")) - {analyte, results[0]}:
            self.meanings[other] = "identifier"
        self.meanings |= {analyte: "analyte", results[0]: "result"}
        return True

    def _analyte_column(self) -> int | None:
        """The column of analytes: one that names a wanted property, else the first headed so."""
        candidates = self.all("analyte")
        if self._source.columns.analyte:
            return candidates[0]
        is_a_heading = any(matching_headings(name, self.table.header) for name in self._wanted)
        others = [] if is_a_heading else self.unexplained
        naming = filter(self._names_what_is_wanted, candidates + others)
        return next(naming, candidates[0] if candidates else None)

    def _names_what_is_wanted(self, column: int) -> bool:
        if self.holds_numbers(column):
            return False
        return any(matching_headings(name, self.texts(column)) for name in self._wanted)

    def _preference_as_result(self, column: int) -> tuple[bool, bool]:
        """A sort key: the column that the spec wants, then the lab's result before a report's."""
        heading = self.table.header[column]
        is_wanted = any(matching_headings(name, [heading]) for name in self._wanted)
        return not is_wanted, bare(heading).startswith("report")

    def _missing(self, content: str, key: str) -> InputError:
        return InputError(
            f"{self.table.name} has a row for each result, but the column of the {content} is "
            f"not found among {self.table.headings}; name it, as in `columns: {{{key}: …}}`"
        )
