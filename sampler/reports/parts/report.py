"""A long report in parts, each of whole sections."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import typst

from sampler.reports.parts.typesetter import PdfPart, Typesetter, compiled, flowing

_MOST_SECTIONS_WHOLE = 60
_SECTIONS_IN_A_PART = 20


def is_long(data: dict[str, Any]) -> bool:
    """Whether the report with this data has too many sections to be typeset whole."""
    return len(data["sections"]) > _MOST_SECTIONS_WHOLE


def typeset_in_parts(folder: Path, font_folders: Sequence[str], data: dict[str, Any]) -> bytes:
    """The PDF, from a folder that has the templates and the pictures."""
    from sampler.reports.parts.joining import JoinedPdf, page_count

    typesetter = Typesetter(folder, font_folders, data)

    def compiler_of(start: int, sections: Sequence[Any], last_page: int = 0) -> typst.Compiler:
        name = f"sections-{start}" if start else "data"  # which `report.typ` reads
        content = {"sections": sections, "is_first": start == 0, "last_page": last_page}
        return typesetter.compiler("report-part.typ", name, **content)

    first, *others = flowing(data["sections"], _SECTIONS_IN_A_PART, compiler_of)
    first_pages = first.pages or page_count(first) - 1  # without its spare page
    last_page = first_pages + sum(map(page_count, others))
    # The first part prints its own footers, so it is typeset again now that the length is known.
    numbered = compiled(compiler_of(0, data["sections"][:_SECTIONS_IN_A_PART], last_page))
    document = JoinedPdf()
    document.extend([PdfPart(numbered, first_pages), *others])
    later_pages = range(first_pages + 1, last_page + 1)
    document.overlay(later_pages, typesetter.footers(later_pages, last_page))
    return document.content()
