"""Where a PDF's pages break."""

import numpy as np
import pytest
from pypdf import PdfReader

import sampler
from sampler.content import Chart, Panel, Report, Section, Series, Table, Text
from sampler.reports.renderer import Renderer
from tests.helpers import centre, fields_of

pytestmark = pytest.mark.slow

# As a user may have copied it. It asks for `starts_a_page`, and does not say where its text ends.
OWN_TEMPLATE = """
#import "blocks.typ": draw, masthead, paged
#let data = json("data.json")
#show: paged.with(data)
#for section in data.sections {
  if section.starts_a_page { pagebreak(weak: true) }
  heading(section.title)
  for b in section.blocks { draw(b) }
}
"""


def pages_with(project, lines, **options):
    """Of a report with two charts, and then so many lines of text."""
    panel = Panel("x", "y", [Series("line", [0, 1], [0, 1])])
    blocks = [Chart([panel], "A chart")] * 2 + [Text(f"Line {line}.") for line in range(lines)]
    spec = sampler.load(project.write(report={"formats": "pdf"} | options))
    report = Report("Test", "Title", {"Sites": "3"}, [Section("Summary", blocks)])
    Renderer(spec, None).report(report, project.folder / "report")
    pages = PdfReader(project.folder / "report.pdf").pages
    assert sum(page.extract_text().count("Line ") for page in pages) == lines
    return pages


def picture_widths(page):
    """In points, from the matrix by which each picture is drawn."""
    widths = []

    def note_a_picture(operator, operands, matrix, text_matrix):
        if operator == b"Do":
            widths.append(matrix[0])

    page.extract_text(visitor_operand_before=note_a_picture)
    return widths


def test_figures_shrink_only_to_save_a_short_last_page(project):
    (roomy,) = pages_with(project, 1)
    (tight,) = pages_with(project, 11)
    first, _ = pages_with(project, 25)
    full_width = 170 / 25.4 * 72  # A4 less its margins
    assert picture_widths(roomy) == pytest.approx([full_width] * 2, abs=0.1)
    assert 0.84 * full_width < picture_widths(tight)[0] < 0.95 * full_width
    assert picture_widths(first) == picture_widths(roomy)


@pytest.mark.parametrize(("charts", "pages"), [(4, 1), (8, 3)])
def test_a_fields_page_shrinks_its_figures_if_they_then_fit(project, charts, pages):
    chart = Chart([Panel("x", "y", [Series("line", [0, 1], [0, 1])])], "")
    sections = [Section(name, [Text(name), *[chart] * charts], True) for name in ("A", "B")]
    spec = sampler.load(project.write(report={"formats": "pdf"}))
    opening = Section("Summary", [Text("What to order.")])
    report = Report("Test", "Title", {"Sites": "3"}, [opening, *sections])
    Renderer(spec, None).report(report, project.folder / "report")
    assert len(PdfReader(project.folder / "report.pdf").pages) == 1 + 2 * pages


def test_a_users_copy_of_the_template_still_prints(project):
    (project.folder / "my").mkdir()
    project.text("my/report.typ", OWN_TEMPLATE)
    assert len(pages_with(project, 25, templates="my")) == 2


def test_a_fields_maps_follow_its_heading_on_the_same_page(project):
    row, col = np.divmod(np.random.default_rng(0).choice(1200, 90, replace=False), 40)
    results = {name: row + step * col for step, name in enumerate(["zinc", "lead", "tin", "iron"])}
    path = project.write(
        area=fields_of(project, names=["North", "South", "Far"]),
        samples=project.points("lab.csv", *centre(row, col), **results),
        targets=list(results),
        map="regression",
        report={"formats": "pdf"},
    )
    pages = PdfReader(sampler.map(path).write() / "report.pdf").pages
    for name in ("North", "South", "Far"):
        (page,) = [page for page in pages if name in page.extract_text().splitlines()]
        lines = page.extract_text().splitlines()
        below_the_heading = lines[lines.index(name) + 1 :]
        assert any(line.startswith(f"{name}.") for line in below_the_heading)  # a map's caption


def test_a_line_never_breaks_between_a_number_and_its_unit(project):
    texts = [Text(f"{'i' * shift} " + "about 1,250 mg/kg " * 12) for shift in range(1, 30, 3)]
    spec = sampler.load(project.write(report={"formats": "pdf"}))
    report = Report("Test", "Title", {"Sites": "3"}, [Section("Summary", texts)])
    Renderer(spec, None).report(report, project.folder / "report")
    text = PdfReader(project.folder / "report.pdf").pages[0].extract_text()
    assert text.count("1,250 mg/kg") == 120


def test_a_long_heading_in_a_crowded_table_keeps_its_words_whole(project):
    header = [
        "Site",
        "Total petroleum hydrocarbons (mg/kg)",
        *(f"Element {n} (mg/kg)" for n in "ABCDEFG"),
    ]
    table = Table(header, [["S001", "1,250", *["12.5"] * 7]])
    spec = sampler.load(project.write(report={"formats": "pdf"}))
    report = Report("Test", "Title", {"Sites": "3"}, [Section("Results", [table])])
    Renderer(spec, None).report(report, project.folder / "report")
    lefts = {}

    def note_the_left(text, matrix, text_matrix, *_):
        lefts.setdefault(text.strip(), matrix[4] + text_matrix[4])

    PdfReader(project.folder / "report.pdf").pages[0].extract_text(visitor_text=note_the_left)
    (word,) = [text for text in lefts if text.startswith("hydrocarbons")]
    assert lefts[word] > lefts["Site"] + 20  # it does not overprint the first column
