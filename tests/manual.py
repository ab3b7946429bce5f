"""The parts of the manual that come from running it: printed outputs and pictures.

A block fenced as `output` shows what the command before it printed. A picture is preceded by a
comment that names its PDF pages, each by its number or by words that first occur on it:

    <!-- pages: plan/spec.out/report.pdf 1, plan/spec.out/field-sheets.pdf "Latitude" -->
    ![What the picture shows](pictures/name.png)

A picture is drawn as soon as the page has reached it and its PDFs exist. `make manual` rewrites
the outputs and the pictures. Otherwise the tests only check them.
"""

import io
import re
import shlex
import subprocess
import textwrap
from difflib import SequenceMatcher
from itertools import groupby

from PIL import Image
from pypdf import PdfReader

PARTS = re.compile(
    r"(?ms)^```(?P<kind>\w*)\n(?P<text>.*?)^```"
    r"|^<!-- pages: (?P<pages>[^\n]*) -->\n!\[[^\]]*\]\((?P<picture>[^)]*)\)"
)
_WIDTH = 100
_LONGEST_LIST = 9
_ROWS_OF_A_LONG_LIST = 6
_LEAST_SHARE_OF_WORDS = 0.8
_MOST_WARNINGS = 2
_LEFT_OUT = "[…]"
_RUN_ID = re.compile(r"run-[0-9a-f]{8}")
_FIGURE = re.compile(r"[-+−]?\d+(?:[.,]\d+)*(?:e[-+]?\d+)?")
_PAGE_PIXELS = 560
_GAP = 8
_BACKGROUND = "#c4cdcf"


def as_shown(stderr, stdout, folder):
    """A command's warnings and output, shortened and wrapped, with paths relative to `folder`."""
    warnings = [line for line in stderr.splitlines() if line.startswith("warning: ")]
    lines = warnings[:_MOST_WARNINGS] + [_LEFT_OUT] * (len(warnings) > _MOST_WARNINGS)
    for is_a_list, group in groupby(stdout.strip().splitlines(), key=lambda line: "  " in line):
        rows = list(group)
        is_long = is_a_list and len(rows) > _LONGEST_LIST
        lines += [*rows[:_ROWS_OF_A_LONG_LIST], _LEFT_OUT] if is_long else rows
    prefix = f"{folder.resolve().as_posix()}/"
    lines = [line.replace("\\", "/").replace(prefix, "").rstrip() for line in lines]
    return "".join(f"{_wrapped(line)}\n" for line in lines)


def _wrapped(line):
    is_a_table_row = "  " in line.strip()
    if is_a_table_row:
        return line
    indent = " " * (len(line) - len(line.lstrip()) + 2)
    wrapper = textwrap.TextWrapper(
        _WIDTH, subsequent_indent=indent, break_long_words=False, break_on_hyphens=False
    )
    return wrapper.fill(line.replace(" %", "\xa0%")).replace("\xa0", " ")


def agree(shown, printed):
    """Whether two outputs have the same wording. Their figures and layout need not be the same.

    Another processor's rounding can lead a search to other sites, and so change a ranking or a
    warning as well as the figures. So if the figures differ, most of the words are enough.
    """
    shown, printed = (_RUN_ID.sub("run", text) for text in (shown, printed))
    words = [_FIGURE.sub("0", text).split() for text in (shown, printed)]
    if _FIGURE.findall(shown) == _FIGURE.findall(printed):
        return words[0] == words[1]
    return SequenceMatcher(None, *words, autojunk=False).ratio() >= _LEAST_SHARE_OF_WORDS


def named_pages(names, folder):
    """Each page that a picture's comment names, as its PDF and its number or words."""
    return [(folder / file, which) for file, which in map(shlex.split, names.split(", "))]


def page_number(path, which):
    pages = PdfReader(path).pages
    if which.isdigit():
        assert int(which) <= len(pages), f"{path} has no page {which}"
        return int(which)
    for number, page in enumerate(pages, 1):
        if which in " ".join(page.extract_text().split()):
            return number
    raise AssertionError(f'no page of {path} says "{which}"')


def draw(pages, path):
    """Save the pages side by side as a small PNG. It needs Poppler's pdftoppm."""
    images = [_page_image(pdf, number) for pdf, number in pages]
    width = len(images) * (_PAGE_PIXELS + _GAP) + _GAP
    height = max(image.height for image in images) + 2 * _GAP
    sheet = Image.new("RGB", (width, height), _BACKGROUND)
    for place, image in enumerate(images):
        sheet.paste(image, (_GAP + place * (_PAGE_PIXELS + _GAP), _GAP))
    path.parent.mkdir(exist_ok=True)
    sheet.quantize(256, Image.Quantize.MAXCOVERAGE, kmeans=3).save(path, optimize=True)


def _page_image(pdf, number):
    """The page is drawn at twice its size and then reduced, which keeps small print legible."""
    line = ["pdftoppm", "-f", number, "-l", number, "-scale-to-x", 2 * _PAGE_PIXELS]
    line += ["-scale-to-y", -1, pdf]
    drawn = subprocess.run([str(part) for part in line], capture_output=True, check=True)
    return Image.open(io.BytesIO(drawn.stdout)).reduce(2)
