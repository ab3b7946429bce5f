"""Typesets a PDF with Typst, and fits a report to its pages."""

import json
import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import typst

_SHORT_PAGE = 0.5  # of the page's height
_SMALLER_FIGURES = (0.92, 0.85)  # any smaller, and their labels are hard to read


def typeset(template: Path, font_folders: Sequence[str], figure_scale: float) -> bytes:
    """The PDF of a template, which can read its own folder and no other."""
    content: Any = _compiler(template, font_folders, figure_scale).compile()
    return bytes(content)


def fitting_figure_scale(template: Path, font_folders: Sequence[str]) -> float:
    """The scale for figures: 1, unless slightly smaller ones would save a short last page."""
    length = _length_in_pages(_compiler(template, font_folders, figure_scale=1))
    full_pages = math.floor(length)
    last_page_filled = length - full_pages
    if full_pages == 0 or last_page_filled >= _SHORT_PAGE:
        return 1
    for scale in _SMALLER_FIGURES:
        if _length_in_pages(_compiler(template, font_folders, scale)) < full_pages:
            return scale
    return 1


def _compiler(template: Path, font_folders: Sequence[str], figure_scale: float) -> typst.Compiler:
    return compiler_for(template, font_folders, {"figure-scale": str(figure_scale)})


def compiler_for(
    template: Path, font_folders: Sequence[str], inputs: Mapping[str, str]
) -> typst.Compiler:
    """A compiler whose template finds the `inputs` in `sys.inputs`."""
    return typst.Compiler(
        str(template),
        root=str(template.parent),
        font_paths=[*font_folders],
        ignore_system_fonts=True,
        sys_inputs=dict(inputs),
    )


def _length_in_pages(compiler: typst.Compiler) -> float:
    """The document's length, such as 3.2 pages, or 0 if the template does not report it."""
    try:
        marks = json.loads(compiler.query("<length-in-pages>", field="value"))
    except RuntimeError:  # a fault in the template, which compiling it reports properly
        return 0
    return float(marks[-1]) if marks else 0
