"""The look that all figures share, and their way out as PNG."""

import io
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import matplotlib
from matplotlib import patheffects
from matplotlib.figure import Figure

WIDTH = 6.7  # inches: the text width of a page
DPI = 160
POINTS_IN_AN_INCH = 72
INK = "#22303a"
ACCENT = "#b5401f"
MUTED = "#c5ced4"
# Okabe and Ito's palette, which stays distinct for colour-blind readers.
COLOURS = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000", "#999999"]
# A white edge that keeps text legible over a map.
HALO = [patheffects.withStroke(linewidth=1.8, foreground="white")]
# With more names than this, a map shows none.
MOST_LABELS = 90

_SETTINGS: dict[Any, Any] = {
    "font.size": 7.5,
    "text.parse_math": False,  # a $ in a user's text is a dollar sign
    "text.usetex": False,
    "text.color": INK,
    "axes.edgecolor": "#7b8890",
    "axes.labelcolor": INK,
    "axes.linewidth": 0.6,
    "axes.titlesize": 8.5,
    "axes.formatter.useoffset": False,
    "axes.formatter.limits": (-5, 9),
    "xtick.color": "#56636b",
    "ytick.color": "#56636b",
    "xtick.labelsize": 6.5,
    "ytick.labelsize": 6.5,
    "legend.frameon": False,
    "legend.fontsize": 7,
}


@contextmanager
def styled(families: list[str]) -> Iterator[None]:
    """Our settings over matplotlib's defaults, whatever the user's own configuration says."""
    with matplotlib.rc_context(), warnings.catch_warnings():
        matplotlib.rcdefaults()
        matplotlib.rcParams.update(_SETTINGS | {"font.family": families})
        warnings.filterwarnings("ignore", "Glyph .* missing")  # `fonts_for` has said so
        yield


def png(figure: Figure) -> bytes:
    """The figure as a PNG at `DPI`, lightly compressed, for speed."""
    buffer = io.BytesIO()
    figure.savefig(buffer, format="png", dpi=DPI, pil_kwargs={"compress_level": 3})
    return buffer.getvalue()


def short(text: str, most: int = 28) -> str:
    """A label that fits, cut between words unless its first word is most of it.

    A leading underscore would hide it from matplotlib's legends, so a space goes before that.

    >>> short("S001 S002 S003", 12), short("Benzo(a)pyrene", 8)
    ('S001 S002…', 'Benzo(a…')
    """
    if len(text) > most:
        whole_words = text[:most].rpartition(" ")[0].rstrip(",;:")
        text = (whole_words if len(whole_words) >= most / 3 else text[: most - 1]) + "…"
    return f" {text}" if text.startswith("_") else text
