import re
from html.parser import HTMLParser
from xml.etree import ElementTree

import pytest
from pypdf import PdfReader

from sampler.reports.figures import fonts
from tests.helpers import box, centre, cli, read_csv, read_json, surface, unavailable

BOTH = {"formats": ["html", "pdf"]}
HOSTILE = [
    "<script>alert(1)</script>",
    '#read("x")',
    "=SUM(A1)",
    '"); system("x',
    "$a_{b$ {{7*7}} _u",
]


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.text, self.links = set(), "", []
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.links += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.text += data


def pdf_text(path):
    return re.sub(r"\s+", "", "".join(page.extract_text() for page in PdfReader(path).pages))


@pytest.mark.slow
def test_the_report_and_sheets_hold_what_they_promise_and_need_no_network(project):
    report = BOTH | {"fields": ["Stoniness"], "paper": "letter"}
    out = project.run(
        samples=project.lab(5), design={"method": "hierarchical", "clusters": [3, 4]}, report=report
    ).write()
    page, sheets = Page(out / "report.html"), Page(out / "field-sheets.html")
    for words in (
        "This plan has",
        "Mean uncertainty",
        "random designs",
        "Yang L",
        "SHA-256",
        "Class in each clustering",
    ):
        assert words in page.text
        assert words.replace(" ", "") in pdf_text(out / "report.pdf")
    assert all(link.startswith(("data:", "geo:")) for link in page.links + sheets.links)
    printed = pdf_text(out / "field-sheets.pdf")
    for row in read_csv(out / "sites.csv"):
        lat, lon = (f"{float(row[key]):.6f}" for key in ("lat", "lon"))
        assert f"geo:{lat},{lon}" in sheets.links
        assert f"Latitude{lat}WGS84Longitude{lon}Easting{float(row['x']):.1f}" in printed
        assert printed.count(row["site_id"]) >= 3  # checklist, card and label
    assert "Stoniness" in printed
    assert PdfReader(out / "report.pdf").pages[0].mediabox.width == 612


@pytest.mark.slow
def test_users_text_stays_text_everywhere(project):
    classes = project.shapes("c.gpkg", [box(0, 8 * i, 30, 8) for i in range(5)], unit=HOSTILE)
    layers = {name: project.raster(f"{i}.tif", surface(i)) for i, name in enumerate(HOSTILE)}
    layers["unit"] = {"path": classes, "field": "unit", "kind": "categorical"}
    design = {"method": "given"} | project.points(
        "g.csv", *centre([9] * 5, range(3, 40, 8)), id=HOSTILE
    )
    out = project.run(
        name=" ".join(HOSTILE), covariates=layers, design=design, report=BOTH | {"fields": HOSTILE}
    ).write()
    for stem in ("report", "field-sheets"):
        page, printed = Page(out / f"{stem}.html"), pdf_text(out / f"{stem}.pdf")
        source = (out / f"{stem}.html").read_text(encoding="utf-8")
        assert source.count("<script") == (3 if stem == "report" else 0)  # sampler's own
        assert all(text in page.text and text.replace(" ", "") in printed for text in HOSTILE)
    for kind in ("gpx", "kml"):
        assert set(HOSTILE) <= {
            element.text for element in ElementTree.parse(out / f"sites.{kind}").iter()
        }
    rows = read_csv(out / "sites.csv")
    assert rows[2]["site_id"] == rows[2]["unit"] == "'=SUM(A1)"
    assert "'=SUM(A1)" in rows[0]
    again = project.run(covariates=layers, design={"method": "given", "path": "spec.out/sites.csv"})
    assert again.sites.site_id.tolist() == HOSTILE


@pytest.mark.slow
def test_chinese_and_accented_names_are_shown(project):
    if len(fonts.fonts_for("土壤").families) < 2:
        unavailable("no Chinese font is installed")
    layers = {"高程": project.raster("a.tif", surface())}
    out = project.run(
        name="宣城 Forêt", covariates=layers, design={"method": "random", "n": 3}, report=BOTH
    ).write()
    assert "宣城Forêt" in pdf_text(out / "report.pdf")
    assert "高程" in pdf_text(out / "field-sheets.pdf")
    assert (out / "sites.csv").read_bytes().startswith(b"\xef\xbb\xbf")
    assert not any("font" in warning for warning in read_json(out / "run.json")["warnings"])


@pytest.mark.slow
def test_a_glyph_that_no_font_has_gets_a_warning(project, monkeypatch):
    monkeypatch.setattr(fonts.font_manager, "findSystemFonts", list)
    told = cli(
        "run", project.write(name="土", design={"method": "random", "n": 3}, report=BOTH)
    ).stderr
    assert "No installed font has the characters 土" in told
    assert "No installed font" in Page(project.out / "report.html").text


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "good", "bad"),
    [
        ("report.html", "Mine: {{ title }}", "{{ titel }}"),
        ("report.typ", 'Mine: #json("data.json").title', "#titel"),
    ],
)
def test_users_may_override_a_template(project, name, good, bad):
    (project.folder / "my").mkdir()
    project.text(f"my/{name}", good)
    keys = {
        "name": "Flats",
        "design": {"method": "random", "n": 3},
        "report": BOTH | {"templates": "my/"},
    }
    out = project.run(**keys).write()
    assert (
        pdf_text(out / "report.pdf") if "typ" in name else Page(out / name).text.replace(" ", "")
    ) == "Mine:Flats"
    project.text(f"my/{name}", bad)
    assert f"report.templates: {name}" in project.fault("run", **keys)


@pytest.mark.slow
def test_a_large_plan_gets_close_maps_that_can_name_every_site(project):
    design = {"method": "random", "n": 130}
    folder = project.run(
        design=design, route={"sites_per_day": 13}, report={"formats": "html"}
    ).write()
    page = (folder / "field-sheets.html").read_text(encoding="utf-8")
    for caption in ("All sites.", "Days 1 to 4.", "Days 4 to 7.", "Days 7 to 10."):
        assert f"<figcaption>{caption}" in page
