"""Finds fonts for the characters that DejaVu Sans lacks, and warns if there are none."""

import re
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import matplotlib
from matplotlib import font_manager
from matplotlib.ft2font import FT2Font

from sampler.messages import warn

_BUNDLED = Path(matplotlib.get_data_path()) / "fonts" / "ttf" / "DejaVuSans.ttf"
_MOST_CHARACTERS_NAMED = 20
# What the name of a font's file gives away.
_NOT_REGULAR = re.compile("bold|italic|oblique|light|thin|black|mono|bd$")
_SANS_SERIF = re.compile("sans|msyh|pingfang|gothic|hei")


class Fonts(NamedTuple):
    """Font families in the order to try them, and the folders that hold their files."""

    families: list[str]
    folders: list[str]


def fonts_for(text: str) -> Fonts:
    """DejaVu Sans, and any installed fonts that it takes to show the rest of the text."""
    fonts = Fonts(["DejaVu Sans"], [str(_BUNDLED.parent)])
    characters = {character for character in set(text) if character.isprintable()}
    missing = _lacking(FT2Font(str(_BUNDLED)), characters)
    if not missing:
        return fonts
    for path in sorted(font_manager.findSystemFonts(), key=_preference):
        with suppress(RuntimeError, OSError, NotImplementedError):  # a damaged or bitmap font
            font = FT2Font(path)
            still_missing = _lacking(font, missing)
            # The Last Resort font claims every character, but draws only a placeholder.
            if still_missing != missing and "Last" not in font.family_name:
                font_manager.fontManager.addfont(path)
                fonts.families.append(font.family_name)
                fonts.folders.append(str(Path(path).parent))
                missing = still_missing
        if not missing:
            return fonts
    examples = "".join(sorted(missing)[:_MOST_CHARACTERS_NAMED])
    warn(
        "font-missing",
        f"No installed font has the characters {examples}, so PDFs and figures cannot show them.",
        "Install a font that does, such as Noto Sans, and run again.",
    )
    return fonts


def _lacking(font: FT2Font, characters: set[str]) -> set[str]:
    return {character for character in characters if not font.get_char_index(ord(character))}


def _preference(path: str) -> tuple[bool, bool, str]:
    """A sort key that puts upright sans-serif faces first, to match the rest of the page."""
    name = Path(path).stem.lower()
    is_regular = _NOT_REGULAR.search(name) is None
    is_sans_serif = _SANS_SERIF.search(name) is not None
    return not is_regular, not is_sans_serif, name  # False sorts first
