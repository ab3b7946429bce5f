"""Leaves out the rows of a lab's table that are not field samples, and says which and why."""

import re
from collections import Counter, defaultdict
from collections.abc import Callable

from sampler.errors import InputError
from sampler.files.tables.numbers import MISSING
from sampler.files.tables.table import label_key
from sampler.ledger.names import name_key, original_of
from sampler.ledger.tables.headings import Meaning
from sampler.ledger.tables.lab_table import LabTable
from sampler.ledger.tables.qualifiers import yes_or_no
from sampler.ledger.tables.sample_kinds import Kind, is_a_place_name, kind_of_name, kind_of_type
from sampler.messages import advise, warn
from sampler.text import fold, listing

_REASONS: dict[Kind, str] = {
    "control": "a blank or a lab control sample",
    "detection limit": "the lab's detection limits",
    "criterion": "an assessment criterion",
    "statistic": "a summary statistic",
}
_COLUMN_REASONS = {
    "sample type": "a blank or a lab control sample",
    "result type": "a surrogate, spike or internal standard",
    "reportable": "not reportable",
    "matrix": "a matrix other than soil",
}
# What a lab adds to a sample to check its own recovery.
_ADDED_BY_THE_LAB = re.compile(r"sur+(ogate)?|is|internal.*|sc|spike.*|leached spike")
_NOT_SOIL = re.compile(r".*(water|aqueous|liquid|leachate|vapou?r).*|w[a-z]?|gw|sw|aq|air|gas")
_FEWEST_TO_SHOW_A_PATTERN = 3


def samples_only(lab: LabTable, is_known: Callable[[str], bool]) -> LabTable:
    """The table without blanks, controls, limits and summaries.

    A name that `is_known`, such as that of one of the campaign's bags, is always a sample's.
    """
    lab = _without_skipped(lab)
    lab = _by_column(lab, "sample type", lambda text: kind_of_type(text) == "control")
    lab = _by_column(lab, "result type", lambda text: bool(_ADDED_BY_THE_LAB.fullmatch(fold(text))))
    lab = _by_column(lab, "reportable", lambda text: yes_or_no(text) is False)
    lab = _without_other_matrices(lab)
    lab = _by_name(lab, is_known)
    if not lab.cells.rows:
        raise InputError(
            f"{lab.name}: every row is left out, as no field sample. If some are, name them in "
            "`keep`, or their column of sample types in `ignore`"
        )
    return lab


def labels_of(lab: LabTable) -> list[str]:
    """The label of each row: its name, or else its first text."""
    columns = lab.columns.all("name")[:1]
    names = lab.cells.texts(columns[0]) if columns else [""] * len(lab.cells.rows)
    pairs = zip(names, lab.cells.rows, strict=True)
    return [name or next(filter(None, cells), "") for name, cells in pairs]


def _without_skipped(lab: LabTable) -> LabTable:
    if not lab.source.skip:
        return lab
    skipped = {label_key(name) for name in lab.source.skip}
    columns = {0, *lab.columns.all("name"), *lab.columns.all("site"), *lab.columns.all("analyte")}
    rows = set()
    for texts in (labels_of(lab), *map(lab.cells.texts, columns)):
        named = {text for text in set(texts) if label_key(text) in skipped}
        rows |= {row for row, text in enumerate(texts) if text in named}
    lab = lab.without(sorted(rows), "excluded by name")
    texts_left_out = {
        text for entry in lab.cells.left_out for row in entry.table.rows for text in row
    }
    present = set(map(label_key, texts_left_out))
    if absent := [name for name in lab.source.skip if label_key(name) not in present]:
        advise(
            "skipped-names-not-found",
            f"{lab.name}: `skip` names no row of it: {listing(absent)}.",
            "samples.skip",
        )
    return lab


def _by_column(lab: LabTable, meaning: Meaning, is_left_out: Callable[[str], bool]) -> LabTable:
    """Leave out rows by their codes in a column, unless the spec's `where` uses that column."""
    for column in lab.columns.all(meaning):
        if column in map(lab.cells.find, lab.source.where):
            continue
        codes = [text for text in lab.cells.distinct(column) if is_left_out(text)]
        kept = {label_key(name) for name in lab.source.keep}
        codes = [code for code in codes if label_key(code) not in kept]
        if not codes:
            continue
        rows = [row for row, text in enumerate(lab.cells.texts(column)) if text in codes]
        heading = lab.cells.header[column]
        reason = _COLUMN_REASONS[meaning]
        warn(
            "rows-excluded-by-type",
            f'{lab.cells.at(rows)}: left out as {reason}, since column "{heading}" says '
            f"{listing(codes)}.",
            "To choose the rows by that column yourself, use `where`.",
            "samples.where",
        )
        lab = lab.without(rows, f"{reason} ({heading})")
    return lab


def _without_other_matrices(lab: LabTable) -> LabTable:
    """Leave out samples of water or air, unless the whole table is of those."""

    def is_not_soil(text: str) -> bool:
        return _NOT_SOIL.fullmatch(fold(text)) is not None

    column = lab.columns.first("matrix")
    if column is None or all(map(is_not_soil, lab.cells.distinct(column))):
        return lab
    return _by_column(lab, "matrix", is_not_soil)


def _by_name(lab: LabTable, is_known: Callable[[str], bool]) -> LabTable:
    labels = labels_of(lab)
    kept = {label_key(name) for name in lab.source.keep}
    coordinates = lab.columns.all("coordinate")
    types = lab.columns.all("sample type")
    kind_of: dict[str, Kind] = {}
    for label, cells in dict(zip(labels, lab.cells.rows, strict=True)).items():
        is_placed = any(cells[column].casefold() not in MISSING for column in coordinates)
        has_a_type = any(cells[column] and kind_of_type(cells[column]) for column in types)
        kind = kind_of_name(label, is_placed or has_a_type or lab.geometry is not None)
        if kind != "sample" and label_key(label) not in kept and not is_known(label):
            kind_of[label] = kind
    if kind_of:
        for label in _of_the_usual_series(set(labels)) + _places_among(kind_of, set(labels)):
            kind_of.pop(label, None)
    for kind in dict.fromkeys(kind_of.values()):
        names = [label for label, its in kind_of.items() if its == kind]
        rows = [row for row, label in enumerate(labels_of(lab)) if kind_of.get(label) == kind]
        place = lab.name if lab.layout == "across" else lab.cells.at(rows)
        verb = "is" if len(names) == 1 else "are each"
        warn(
            "rows-excluded-by-name",
            f"{place}: {listing(names)} {verb} left out, as {_REASONS[kind]}.",
            "Name any that is a sample in `keep`.",
            "samples.keep",
        )
        lab = lab.without(rows, _REASONS[kind])
    return lab


def _series_of(label: str) -> tuple[str, ...] | None:
    """The words before a name's first number; None if it has no number."""
    parts = name_key(label)
    first_number = next((index for index, part in enumerate(parts) if part.isdigit()), None)
    return None if first_number is None else parts[:first_number]


def _of_the_usual_series(labels: set[str]) -> list[str]:
    """The labels of the series that most rows are in. If that is MB1, MB2…, they are not blanks."""
    by_series = defaultdict(list)
    for label in labels:
        by_series[_series_of(label), len(name_key(label))].append(label)
    (series, _), members = max(by_series.items(), key=lambda item: len(item[1]))
    return members if series is not None and len(members) > len(labels) / 2 else []


def _places_among(kind_of: dict[str, Kind], labels: set[str]) -> list[str]:
    """The apparent controls that are place names, in a table whose samples are named in words."""
    if sum(_series_of(label) is None for label in labels - set(kind_of)) <= len(labels) / 2:
        return []
    unnumbered = (label for label in kind_of if _series_of(label) is None)
    return [label for label in unnumbered if kind_of[label] == "control" and is_a_place_name(label)]


def warn_of_doubtful_rows(lab: LabTable) -> None:
    """Warn of rows that may not be samples, in a table with no coordinates to show which are."""
    kept = {label_key(name) for name in lab.source.keep}
    labels = list(dict.fromkeys(labels_of(lab)))
    settled = {label for label in labels if label_key(label) in kept or original_of(label)}
    if unlike := [label for label in _named_unlike_the_rest(labels) if label not in settled]:
        warn(
            "unusual-sample-names",
            f"{lab.name}: these rows are used as samples, although they are named unlike the "
            f"others: {listing(unlike)}.",
            "Name any limit or summary in `skip`, and any sample in `keep`.",
            "samples.skip",
        )
    if repeats := [label for label in _named_after_others(labels) if label not in settled]:
        warn(
            "possible-duplicates-counted",
            f"{lab.name}: these samples count as sites of their own, although each is named after "
            f"another sample and may be a duplicate: {listing(repeats)}.",
            "Give a duplicate or a rerun its original's name, or name it in `skip`; and name any "
            "other in `keep`.",
            "samples.skip",
        )


def _pattern_of(label: str) -> tuple[str, ...] | None:
    """The short words before a name's number; None if the name is not a code of that kind."""
    series = _series_of(label)
    words = [part for part in name_key(label) if not part.isdigit()]
    return series if sum(len(word) > 3 for word in words) < 2 else None


def _named_unlike_the_rest(labels: list[str]) -> list[str]:
    """Odd labels before or after the numbered samples, where limits and summaries usually stand."""
    patterns = list(map(_pattern_of, labels))
    members = Counter(patterns)
    in_a_series = [row for row, own in enumerate(patterns) if own is not None and members[own] > 1]
    if len(in_a_series) < max(_FEWEST_TO_SHOW_A_PATTERN, len(labels) / 2):
        return []
    # A lone sample of another series, such as HA1, ends in its number.
    ends = [*range(in_a_series[0]), *range(in_a_series[-1] + 1, len(labels))]
    are_codes = [patterns[row] is not None and labels[row][-1].isdigit() for row in ends]
    return [labels[row] for row, is_code in zip(ends, are_codes, strict=True) if not is_code]


def _named_after_others(labels: list[str]) -> list[str]:
    """The labels that are another sample's with a suffix of letters, such as SB-2D beside SB-2."""
    keys = {label: name_key(label) for label in labels}
    known = set(keys.values())
    return [
        label
        for label, key in keys.items()
        if _series_of(label) is not None and key[-1].isalpha() and key[:-1] in known
    ]


def warn_of_unknown_types(lab: LabTable) -> None:
    """Warn of rows that are pooled, although they differ in sample type or matrix."""
    for column in lab.columns.all("sample type") + lab.columns.all("matrix"):
        is_a_type = lab.columns.meanings[column] == "sample type"
        texts = lab.cells.distinct(column)
        is_understood = is_a_type and all(map(kind_of_type, texts))
        is_chosen = column in map(lab.cells.find, lab.source.where)
        if len(set(map(fold, texts))) > 1 and not (is_understood or is_chosen):
            heading = lab.cells.header[column]
            unknown = [text for text in texts if not kind_of_type(text)]
            which = f"those of {listing(unknown, 6)} are" if is_a_type else "all are"
            warn(
                "sample-types-pooled",
                f'{lab.name}: the rows differ in column "{heading}" ({listing(texts, 6)}), and '
                f"{which} used as field samples.",
                f'Choose among them with `where: {{{heading}: "{texts[0]}"}}`, or add `ignore: '
                f"[{heading}]`.",
                "samples.where",
            )
