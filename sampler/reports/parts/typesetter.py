"""Typesets the parts of one document, each from a file of its own data."""

import json
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import typst

from sampler import bundled
from sampler.reports.pdf import compiler_for

_FOOTERS_IN_A_PART = 250
_EMPTY_COMPILATIONS = 10


class PdfPart(NamedTuple):
    """A PDF, of which the document takes so many of the first `pages`, or else all."""

    content: bytes
    pages: int | None = None


@dataclass(frozen=True)
class Typesetter:
    """Typesets parts from the templates and pictures in `folder`, each with the `shared` data."""

    folder: Path
    font_folders: Sequence[str]
    shared: dict[str, Any]

    def compiler(self, template: str, name: str, **content: Any) -> typst.Compiler:
        """A compiler for a part with this content, which is written to `<name>.json`."""
        path = self.folder / f"{name}.json"
        path.write_text(json.dumps(self.shared | content), encoding="utf-8")
        return compiler_for(self.folder / template, self.font_folders, {"data": path.name})

    def footers(self, pages: range, last_page: int) -> Iterator[PdfPart]:
        """Parts that are empty but for the footers of the pages with these numbers."""
        for start in range(0, len(pages), _FOOTERS_IN_A_PART):
            own = pages[start : start + _FOOTERS_IN_A_PART]
            numbers = {"first_page": own[0], "pages": len(own), "last_page": last_page}
            compiler = self.compiler("footers.typ", f"footers-{start}", **numbers)
            yield PdfPart(compiled(compiler), len(own))


def compiled(compiler: typst.Compiler) -> bytes:
    """The PDF. Typst releases the interpreter's lock while it works."""
    _age_the_cache()
    content: Any = compiler.compile()
    return bytes(content)


def _age_the_cache() -> None:
    """Make Typst let go of earlier parts, by compiling an empty document several times.

    Its cache is shared by the whole process, has no switch, and keeps ten compilations' results.
    """
    compiler = compiler_for(bundled.TEMPLATES / "empty.typ", font_folders=[], inputs={})
    for _ in range(_EMPTY_COMPILATIONS):
        compiler.compile()


def flowing(
    items: Sequence[Any], size: int, compiler_of: Callable[[int, Sequence[Any]], typst.Compiler]
) -> Iterator[PdfPart]:
    """The parts for items that share pages. `compiler_of` takes a part's start and its items.

    Only Typst knows where a page ends, so the template lists its `<seams>`: the items that start a
    page. A part is cut at its last seam, and the items beyond that begin the next part. A part with
    no seam is kept whole, and may end in a short page.
    """
    start = 0
    while start < len(items):
        compiler = compiler_of(start, items[start : start + size])
        content = compiled(compiler)
        seams = json.loads(compiler.query("<seams>", field="value", one=True))
        if seams and start + size < len(items):
            yield PdfPart(content, seams[-1]["pages_before"])
            start += seams[-1]["items_before"]
        else:
            yield PdfPart(content)
            start += size
