"""Long PDFs are typeset in parts, and have the pages that they would have whole."""

import shutil

import pytest
import typst
from pypdf import PdfReader

import sampler
from sampler import bundled
from sampler.content import Chart, Panel, Report, Section, Series, Table, Text
from sampler.errors import InputError
from sampler.reports.parts import report as report_parts
from sampler.reports.parts import sheets as sheet_parts
from sampler.reports.parts import typesetter
from sampler.reports.renderer import Renderer
from tests.helpers import fields_of

pytestmark = pytest.mark.slow

REPORT = {"formats": "pdf", "author": "Soil survey team"}


@pytest.fixture
def without_the_report(monkeypatch):
    monkeypatch.setattr("sampler.reports.renderer.Renderer.report", lambda *_: None)


@pytest.fixture
def parts(monkeypatch):
    """The names of the parts that are typeset. They are tiny, so that there are many seams."""
    monkeypatch.setattr(sheet_parts, "_CARDS_IN_A_PART", 8)
    monkeypatch.setattr(sheet_parts, "_FIELDS_IN_A_PART", 2)
    monkeypatch.setattr(sheet_parts, "_LABEL_SHEETS_IN_A_PART", 1)
    monkeypatch.setattr(typesetter, "_FOOTERS_IN_A_PART", 4)
    monkeypatch.setattr(report_parts, "_SECTIONS_IN_A_PART", 5)
    names = []
    compiler_for = typesetter.compiler_for

    def noting_the_name(template, font_folders, inputs):
        names.extend(inputs.values())
        return compiler_for(template, font_folders, inputs)

    monkeypatch.setattr(typesetter, "compiler_for", noting_the_name)
    return names


def count_all_as_long(monkeypatch):
    monkeypatch.setattr(sheet_parts, "_MOST_PAGES_WHOLE", 0)
    monkeypatch.setattr(report_parts, "_MOST_SECTIONS_WHOLE", 0)


def sheets_of(project, **keys):
    folder = project.run(**keys).write()
    return PdfReader(folder / "field-sheets.pdf", strict=True)


def report_of(project, sections):
    spec = sampler.load(project.write(report=REPORT))
    report = Report("Test", "Title", {"Sites": "3"}, sections)
    Renderer(spec, None).report(report, project.folder / "report")
    return PdfReader(project.folder / "report.pdf", strict=True)


def described(pdf):
    return {
        "text": [page.extract_text().split() for page in pdf.pages],
        "sizes": [page.mediabox for page in pdf.pages],
        "bookmarks": [(mark.title, pdf.get_destination_page_number(mark)) for mark in pdf.outline],
        "title": pdf.metadata.title,
        "author": pdf.metadata.author,
        "language": pdf.root_object["/Lang"],
    }


@pytest.mark.usefixtures("without_the_report")
@pytest.mark.parametrize("is_a_farm", [True, False])
def test_sheets_in_parts_have_the_pages_and_text_of_whole_ones(
    project, parts, monkeypatch, is_a_farm
):
    keys = {"design": {"method": "random", "n": 23}, "report": REPORT | {"labels": "5163"}}
    if is_a_farm:
        keys = {
            "area": fields_of(project, names=("North", "South", "Far")),
            "design": {"method": "random", "per_field": 6, "reserves": 1},
            "protocol": {"depths": ["0-15", "15-30"], "duplicates": 0.3},
            "report": REPORT,
        }
    whole = described(sheets_of(project, **keys))
    assert not parts
    count_all_as_long(monkeypatch)
    assert described(sheets_of(project, **keys)) == whole
    for kind in ("cards", "labels", "footers"):
        assert sum(name.startswith(kind) for name in parts) > 1


def test_a_report_in_parts_has_the_pages_and_text_of_a_whole_one(project, parts, monkeypatch):
    monkeypatch.setattr("sampler.reports.renderer.fitting_figure_scale", lambda *_: 1)
    chart = Chart([Panel("x", "y", [Series("line", [0, 1], [0, 1])])], "A chart")
    sections = [
        Section(f"Field {number}", [chart, Table(["Row"], [[row] for row in range(rows)], "Rows")])
        for number, rows in enumerate([2, 25, 60, 3, 28, 1, 1, 30, 9, 27, 70, 2, 26])
    ]
    whole = described(report_of(project, sections))
    assert not parts
    count_all_as_long(monkeypatch)
    assert described(report_of(project, sections)) == whole
    assert sum(name.startswith("sections") for name in parts) > 1


def test_parts_with_no_section_at_the_top_of_a_page_lose_nothing(project, parts, monkeypatch):
    count_all_as_long(monkeypatch)
    sections = [Section(f"Field {number}", [Text("Brief.")]) for number in range(12)]
    texts = [page.extract_text() for page in report_of(project, sections).pages]
    assert [text.count("Brief.") for text in texts] == [5, 5, 2]
    assert all(f"{number} / 3" in text for number, text in enumerate(texts, 1))


@pytest.mark.usefixtures("without_the_report")
@pytest.mark.parametrize("name", ["field-sheets.typ", "blocks.typ", "page.css"])
def test_sheets_from_the_users_own_typst_template_stay_whole(project, parts, monkeypatch, name):
    count_all_as_long(monkeypatch)
    (project.folder / "own").mkdir()
    shutil.copy(bundled.TEMPLATES / name, project.folder / "own")
    project.run(design={"method": "random", "n": 4}, report=REPORT | {"templates": "own"}).write()
    assert bool(parts) == (name == "page.css")


def test_a_fault_in_one_part_is_reported_and_leaves_no_file(project, parts, monkeypatch):
    count_all_as_long(monkeypatch)
    compiler_for = typesetter.compiler_for

    def losing_the_labels_data(template, font_folders, inputs):
        if inputs.get("data", "").startswith("labels"):
            (template.parent / inputs["data"]).unlink()
        return compiler_for(template, font_folders, inputs)

    monkeypatch.setattr(typesetter, "compiler_for", losing_the_labels_data)
    design = {"method": "random", "n": 4}
    with pytest.raises(typst.TypstError, match="file not found"):
        project.run(design=design, report=REPORT).write()
    (project.folder / "own").mkdir()
    with pytest.raises(InputError, match=r"field-sheets\.typ: file not found"):
        project.run(design=design, report=REPORT | {"templates": "own"}).write()
    assert not list(project.folder.rglob("*.pdf"))
