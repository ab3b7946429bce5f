"""A logo for the head of each document."""

import io
import tempfile
import warnings
from pathlib import Path
from typing import Any

from sampler.errors import InputError

_LARGEST = (900, 300)  # pixels


def read_logo(folder: Path, name: str) -> bytes:
    """The logo re-encoded as a PNG, so that no active content in the file reaches a page."""
    from PIL import Image, ImageOps

    path = folder / name
    try:
        content = path.read_bytes()
        if path.suffix.lower() == ".svg":
            content = _drawn(content)
        with warnings.catch_warnings(action="ignore"), Image.open(io.BytesIO(content)) as stored:
            picture = (ImageOps.exif_transpose(stored) or stored).convert("RGBA")
    except Exception:  # each format's reader has errors of its own
        raise InputError(
            f"{name} is not a picture that can be read; save it as PNG, JPEG or SVG", "report.logo"
        ) from None
    picture.thumbnail(_LARGEST)
    buffer = io.BytesIO()
    picture.save(buffer, "png")
    return buffer.getvalue()


def _drawn(svg: bytes) -> bytes:
    """Render an SVG as a PNG with Typst, in a folder where it can read no other file."""
    import typst

    with tempfile.TemporaryDirectory() as scratch:
        Path(scratch, "logo.svg").write_bytes(svg)
        page = Path(scratch, "page.typ")
        page.write_text(
            "#set page(width: auto, height: auto, margin: 0pt, fill: none)\n"
            '#image("logo.svg", height: 1in)',
            encoding="utf-8",
        )
        png: Any = typst.compile(str(page), root=scratch, format="png", ppi=_LARGEST[1])
        return bytes(png)
