"""One property's results in one table, as the lab reported them. Nothing is judged here."""

from collections import defaultdict
from dataclasses import dataclass
from typing import Any

import numpy as np

from sampler.core.arrays import Array
from sampler.files.tables.numbers import MISSING, parse_number, without_per_cent
from sampler.files.tables.stated_units import brackets_of, unit_in_heading, unit_of_column
from sampler.files.tables.table import TextTable
from sampler.ledger.tables.companions import Companions
from sampler.ledger.tables.headings import Meaning
from sampler.ledger.tables.lab_table import LabTable, Located
from sampler.ledger.tables.qualifiers import Cell, qualifier_meaning, read_cell, yes_or_no
from sampler.spec.depths import parse_depth
from sampler.spec.inputs import QualifierMeaning
from sampler.units import conversion_factor, looks_like_a_unit

_NO_UNIT = MISSING | {"unitless", "no unit", "no units"}
_LONGEST_CODE = 4  # a longer text under a heading such as "Remark" is a remark


@dataclass(frozen=True)
class Reported:
    """The results of the property `name` in a `column` of these `cells`, row by row.

    `values` are in `units`. The value of a censored result is its limit, or NaN if that is not
    known. `limits` are the detection limits. `is_unreadable` marks texts that are not numbers, and
    `says_nd` those that are empty or a word for "not detected". `unknown` maps each column of
    qualifiers to the rows in which they are not understood.
    """

    name: str
    cells: TextTable
    column: int
    values: Array
    units: list[str]
    is_below: Array
    is_above: Array
    is_rejected: Array
    is_unreadable: Array
    says_nd: Array
    limits: Array
    qualifiers: list[str]
    methods: list[str]
    unknown: dict[int, list[int]]

    @property
    def censoring(self) -> list[Any]:
        """The censoring sign of each row: `<`, `>` or empty."""
        return list(np.where(self.is_below, "<", np.where(self.is_above, ">", "")).tolist())


def read_reported(lab: LabTable, located: Located, cells: TextTable) -> Reported:
    """A property's results in some of the table's rows.

    Raises `InputError` only if the decimal mark cannot be told.
    """
    column = located.column
    companions = lab.companions(column)
    declared = lab.source.qualifiers
    parts = [read_cell(text, declared) for text in cells.texts(column)]
    numbers = _numbers(cells, column, [part.number for part in parts])
    units = _units(cells, located, companions, parts)
    marks = _Marks(lab, cells, companions, parts)
    is_below = marks.rows_that_are("non_detect")
    limits = _limits(lab, cells, column, companions, units)
    # A lab may leave a non-detect's own cell empty, or put 0 there.
    values = np.where(is_below & ~(numbers > 0), limits, numbers)
    return Reported(
        name=located.name,
        cells=cells,
        column=column,
        values=values,
        units=units,
        is_below=is_below,
        is_above=marks.rows_that_are("above_range") & ~is_below,
        is_rejected=marks.rows_that_are("rejected"),
        is_unreadable=np.isnan(numbers) & np.array([bool(part.number) for part in parts], bool),
        says_nd=np.array([part.says_nd or part == Cell("") for part in parts], bool),
        limits=np.where(is_below, values, limits),
        qualifiers=marks.as_written(),
        methods=methods_of(lab, located, cells),
        unknown=dict(marks.unknown),
    )


def _numbers(cells: TextTable, column: int, texts: list[str]) -> Array:
    """The texts as numbers, with NaN where a text is empty or is not a number."""
    texts = [without_per_cent(text) for text in texts]
    parse = cells.number_parser(column, texts)
    return np.array([parse(text) if text else None for text in texts], dtype=float)


def _texts(cells: TextTable, companions: Companions, meaning: Meaning) -> list[str]:
    column = companions.first(meaning)
    return [""] * len(cells.rows) if column is None else cells.texts(column)


def _units(
    cells: TextTable, located: Located, companions: Companions, parts: list[Cell]
) -> list[str]:
    """Each result's unit: from its cell, else a column of units, else the analyte or heading."""
    for_all = unit_in_heading(located.analyte or "") or unit_of_column(cells, located.column)
    beside = _texts(cells, companions, "unit")
    unit_of = {text: "" if text.casefold() in _NO_UNIT else text for text in set(beside)}
    pairs = zip(parts, beside, strict=True)
    return [part.unit or unit_of[text] or for_all for part, text in pairs]


def methods_of(lab: LabTable, located: Located, cells: TextTable) -> list[str]:
    """Each result's lab method: from the spec, a column, a row, or brackets as in `P (Olsen)`."""
    if lab.source.lab_method:
        return [lab.source.lab_method] * len(cells.rows)
    in_brackets = [
        text
        for text in brackets_of(located.name)
        if not looks_like_a_unit(text) and any(map(str.isalpha, text)) and not parse_depth(text)
    ]
    in_the_row = cells.methods[located.column] if cells.methods else ""
    for_all = in_the_row or ", ".join(in_brackets)
    return [text or for_all for text in _texts(cells, lab.companions(located.column), "method")]


def _limits(
    lab: LabTable, cells: TextTable, column: int, companions: Companions, units: list[str]
) -> Array:
    """Each row's detection limit in its result's unit: from the columns of limits, or their row."""
    limits = np.full(len(cells.rows), np.nan)
    limit_units = _texts(cells, companions, "limit unit")
    for limit_column in companions.by_meaning["limit"]:
        texts = cells.texts(limit_column)
        part_of = {text: read_cell(text, {}) for text in set(texts)}
        numbers = _numbers(cells, limit_column, [part_of[text].number for text in texts])
        for_all = unit_of_column(cells, limit_column)
        own_units = [
            part_of[text].unit or unit or for_all
            for text, unit in zip(texts, limit_units, strict=True)
        ]
        pairs = list(zip(own_units, units, strict=True))
        factor_of = {pair: conversion_factor(*pair) if all(pair) else 1 for pair in set(pairs)}
        factors = np.array([factor_of[pair] for pair in pairs], dtype=float)
        limits = np.where(limits > 0, limits, numbers * factors)
    if lab.limits:
        text = read_cell(lab.limits[column], {}).number
        in_the_row = parse_number(text.replace(",", "."), ".") or np.nan
        limits = np.where(limits > 0, limits, in_the_row)
    return np.where(limits > 0, limits, np.nan)


class _Marks:
    """The qualifiers of each result, from its own cell and from the columns beside it."""

    def __init__(
        self, lab: LabTable, cells: TextTable, companions: Companions, parts: list[Cell]
    ) -> None:
        self._declared = lab.source.qualifiers
        self._cells = cells
        self._written = [[part.codes for part in parts]]
        self._meanings = [np.array([part.meaning for part in parts], dtype=object)]
        self.unknown: dict[int, list[int]] = defaultdict(list)
        for kind in ("qualifier", "detected", "censored"):
            for column in companions.by_meaning[kind]:
                self._add(column, kind)

    def _add(self, column: int, kind: Meaning) -> None:
        texts = self._cells.texts(column)
        meaning_of = {text: self._meaning_of(text, column, kind) for text in set(texts)}
        meanings = [meaning_of[text] for text in texts]
        self._meanings.append(np.array(meanings, dtype=object))
        if None in meaning_of.values():
            self.unknown[column] = [row for row, meaning in enumerate(meanings) if meaning is None]
        if kind == "qualifier":
            self._written.append(texts)

    def _meaning_of(self, text: str, column: int, kind: Meaning) -> QualifierMeaning | None:
        answer = yes_or_no(text)
        if kind != "qualifier" and answer is not None:
            return "detected" if answer == (kind == "detected") else "non_detect"
        meaning = qualifier_meaning(text, self._declared)
        is_a_remark = "remark" in self._cells.header[column].casefold()
        if meaning is None and is_a_remark and len(text) > _LONGEST_CODE:
            return "detected"
        return meaning

    def rows_that_are(self, meaning: QualifierMeaning) -> Array:
        """A mask of the results to which any column gives this meaning."""
        return np.asarray(np.any([meanings == meaning for meanings in self._meanings], axis=0))

    def as_written(self) -> list[str]:
        """Each result's qualifiers, from all the columns that hold any."""
        by_row = list(zip(*self._written, strict=True))
        joined = {codes: " ".join(dict.fromkeys(filter(None, codes))) for codes in set(by_row)}
        return [joined[codes] for codes in by_row]
