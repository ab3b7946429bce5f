"""Joins the parts of a PDF into one document, and lays other pages over its own."""

import io
from collections.abc import Iterable
from typing import Any, cast

from pypdf import PageObject, PdfReader, PdfWriter
from pypdf.generic import (
    ArrayObject,
    DecodedStreamObject,
    DictionaryObject,
    IndirectObject,
    NameObject,
    StreamObject,
)

from sampler.reports.parts.typesetter import PdfPart


class JoinedPdf:
    """A PDF that grows part by part. It has its first part's title, author and language."""

    def __init__(self) -> None:
        self._writer = PdfWriter()
        # These stand round a page's content, to restore the graphics state and draw the overlay.
        self._before = self._stream(b"q\n")
        self._after = self._stream(b"\nQ /Overlay Do\n")

    @property
    def page_count(self) -> int:
        """The number of pages that have been added so far."""
        return len(self._writer.pages)

    def extend(self, parts: Iterable[PdfPart]) -> None:
        """Add the parts' pages, with their bookmarks."""
        for part in parts:
            reader = _read(part)
            if self.page_count == 0:
                self._describe_as(reader)
            self._writer.append(reader, pages=None if part.pages is None else (0, part.pages))

    def overlay(self, numbers: range, parts: Iterable[PdfPart]) -> None:
        """Lay the parts' pages over the document's pages with these numbers, counted from 1."""
        layers = (layer for part in parts for layer in _read(part).pages[: part.pages])
        for number, layer in zip(numbers, layers, strict=True):
            self._lay_over(self._writer.pages[number - 1], layer)

    def content(self) -> bytes:
        """The whole file."""
        buffer = io.BytesIO()
        self._writer.write(buffer)
        return buffer.getvalue()

    def _describe_as(self, part: PdfReader) -> None:
        self._writer.pdf_header = part.pdf_header
        self._writer.add_metadata(part.metadata or {})
        for key in ("/Lang", "/ViewerPreferences"):
            if key in part.root_object:
                value = part.root_object[key].clone(self._writer)
                self._writer.root_object[NameObject(key)] = value

    def _lay_over(self, page: PageObject, layer: PageObject) -> None:
        """Draw the layer as a form XObject, which leaves the page's own content compressed.

        pypdf's `merge_page` would parse the content of every page, and store it uncompressed.
        """
        form = self._stream(_drawing(layer))
        entries: Any = form.get_object()
        entries[NameObject("/Type")] = NameObject("/XObject")
        entries[NameObject("/Subtype")] = NameObject("/Form")
        entries[NameObject("/BBox")] = layer.mediabox
        entries[NameObject("/Resources")] = layer["/Resources"].clone(self._writer)
        # Pages may share their resources, so this one gets copies.
        resources = DictionaryObject(cast(DictionaryObject, page["/Resources"]))
        forms = DictionaryObject(resources.get("/XObject", DictionaryObject()).get_object())
        forms[NameObject("/Overlay")] = form
        resources[NameObject("/XObject")] = forms
        page[NameObject("/Resources")] = resources
        contents = [self._before, page.raw_get("/Contents"), self._after]
        page[NameObject("/Contents")] = ArrayObject(contents)

    def _stream(self, operators: bytes) -> IndirectObject:
        stream = DecodedStreamObject()
        stream.set_data(operators)
        return self._writer._add_object(stream.flate_encode())  # pypdf has no public way


def page_count(part: PdfPart) -> int:
    """How many pages the document takes from a part."""
    return part.pages or len(_read(part).pages)


def _read(part: PdfPart) -> PdfReader:
    return PdfReader(io.BytesIO(part.content))


def _drawing(page: PageObject) -> bytes:
    """The operators of a page that has one content stream, as Typst's do."""
    return cast(StreamObject, page["/Contents"]).get_data()
