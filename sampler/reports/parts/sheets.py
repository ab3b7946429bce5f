"""Long field sheets in parts, on two threads."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import typst

from sampler.core.compute.parallel import parallel_map
from sampler.reports.parts.typesetter import PdfPart, Typesetter, compiled, flowing

_TEMPLATE = "field-sheets.typ"
_MOST_PAGES_WHOLE = 100
_CARDS_ON_A_PAGE = 3  # usually
_CARDS_IN_A_PART = 61
_FIELDS_IN_A_PART = 25
_LABEL_SHEETS_IN_A_PART = 8
_NO_CONTENT: dict[str, Any] = {"checklist": None, "field_pages": [], "cards": [], "labels": []}


def is_long(data: dict[str, Any]) -> bool:
    """Whether the field sheets with this data have too many pages to be typeset whole."""
    card_pages = len(data["cards"]) / _CARDS_ON_A_PAGE
    label_pages = len(data["labels"]) / _labels_on_a_sheet(data)
    return len(data["field_pages"]) + card_pages + label_pages > _MOST_PAGES_WHOLE


def typeset_in_parts(folder: Path, font_folders: Sequence[str], data: dict[str, Any]) -> bytes:
    """The PDF, from a folder that has the templates and the pictures."""
    from sampler.reports.parts.joining import JoinedPdf

    typesetter = Typesetter(folder, font_folders, data | _NO_CONTENT)
    # Each part of the cards starts where the last one ended, so the cards share one thread.
    cards, labels, opening = parallel_map(
        lambda parts_of: parts_of(typesetter, data), [_cards, _labels, _opening]
    )
    document = JoinedPdf()
    document.extend([*opening, *cards])
    numbered_pages = range(1, document.page_count + 1)
    document.extend(labels)
    document.overlay(numbered_pages, typesetter.footers(numbered_pages, document.page_count))
    return document.content()


def _opening(typesetter: Typesetter, data: dict[str, Any]) -> list[PdfPart]:
    """All that comes before the cards: the overview, the checklist and the fields' pages."""
    first = PdfPart(
        compiled(typesetter.compiler(_TEMPLATE, "opening", checklist=data["checklist"]))
    )
    return [first, *_in_equal_parts(typesetter, data, "field_pages", _FIELDS_IN_A_PART)]


def _cards(typesetter: Typesetter, data: dict[str, Any]) -> list[PdfPart]:
    def compiler_of(start: int, cards: Sequence[Any]) -> typst.Compiler:
        return typesetter.compiler(_TEMPLATE, f"cards-{start}", cards=cards)

    return list(flowing(data["cards"], _CARDS_IN_A_PART, compiler_of))


def _labels(typesetter: Typesetter, data: dict[str, Any]) -> list[PdfPart]:
    size = _LABEL_SHEETS_IN_A_PART * _labels_on_a_sheet(data)
    return _in_equal_parts(typesetter, data, "labels", size)


def _in_equal_parts(
    typesetter: Typesetter, data: dict[str, Any], key: str, size: int
) -> list[PdfPart]:
    """The items under a key of the data. Any `size` of them must end at the end of a page."""
    parts = []
    for start in range(0, len(data[key]), size):
        content = {key: data[key][start : start + size]}
        parts.append(PdfPart(compiled(typesetter.compiler(_TEMPLATE, f"{key}-{start}", **content))))
    return parts


def _labels_on_a_sheet(data: dict[str, Any]) -> int:
    sheet = data["label_sheet"]
    return int(sheet["columns"] * sheet["rows"])
