"""What a client sees: a report's first page, its pages' filling, its stationery, and its map."""

import base64
import io
import json
import shutil
import subprocess
import sys

import numpy as np
import pypdf
import pytest
from PIL import Image
from playwright.sync_api import expect, sync_playwright

import sampler
from sampler.palette import class_colours
from tests.helpers import centre, cli, fields_of, read_csv, read_json, unavailable

pytestmark = pytest.mark.slow

HOSTILE = "</script><img src=x onerror=alert(1)>"


def pages_of(path):
    return [" ".join(page.extract_text().split()) for page in pypdf.PdfReader(path).pages]


def emptiness(path, folder):
    """For each page, the share of its height that is blank above the footer."""
    if not shutil.which("pdftoppm"):
        unavailable("Poppler is not installed")
    subprocess.run(["pdftoppm", "-r", "20", "-gray", path, folder / "page"], check=True)
    shares = []
    for picture in sorted(folder.glob("page-*")):
        pixels = np.asarray(Image.open(picture))
        body = pixels[: int(0.935 * len(pixels))]
        shares.append(1 - np.flatnonzero(body.min(axis=1) < 250).max() / len(body))
    return shares


def test_meuse_leads_with_its_limit_and_where_the_doubt_lies(shared, tmp_path):
    spec = shared / "specs" / "meuse-error-index.yaml"
    quickly = ["--set=crosscheck=[]", "--set=design.effort=0.05"]
    told = cli("run", spec, "--out", tmp_path, *quickly).stdout
    metrics = read_json(tmp_path / "run.json")["metrics"]
    before, after = (100 * metrics[f"doubtful_share{when}"] for when in ("_before", ""))
    result = (
        f"whether zinc is above 500 mg/kg in {before:.1f} % of the area. "
        f"The new sites should reduce that to {after:.1f} %."
    )
    first, *others = pages_of(tmp_path / "report.pdf")
    assert result in told
    assert result in first
    assert "it is more uncertain whether" in first
    assert "Hypercube" not in told + first
    assert "Hypercube" in "".join(others).partition("Appendix 1")[2]
    assert "lhs_o1" in metrics
    assert "most similar to one site" not in "".join(others)  # 175 domains would be noise
    assert max(emptiness(tmp_path / "report.pdf", tmp_path)[:-1]) < 0.45


def test_a_farms_pages_are_filled(project, tmp_path):
    design = {"method": "zones", "zones": 2, "min_hectares": 0.1}
    out = project.run(area=fields_of(project), design=design, report={"formats": "pdf"}).write()
    assert max(emptiness(out / "report.pdf", tmp_path)[:-1]) < 0.45


@pytest.mark.parametrize("logo", ["logo.jpg", "logo.svg"])
def test_a_client_an_author_and_a_logo_head_every_document(project, logo):
    Image.new("RGB", (2000, 500), "#ff0000").save(project.folder / "logo.jpg")
    project.text(
        "logo.svg",
        '<svg xmlns="http://www.w3.org/2000/svg" width="40" height="10">'
        '<script>alert(1)</script><rect width="40" height="10" fill="red"/></svg>',
    )
    report = {"client": "<b>Hill & Sons #1", "author": "Soil team", "logo": logo}
    out = project.run(design={"method": "random", "n": 3}, report=report).write()
    for stem in ("report", "field-sheets"):
        assert "Prepared for <b>Hill & Sons #1 · By Soil team" in pages_of(out / f"{stem}.pdf")[0]
        assert len(pypdf.PdfReader(out / f"{stem}.pdf").pages[0].images) >= 2
        page = (out / f"{stem}.html").read_text(encoding="utf-8")
        assert "&lt;b&gt;Hill &amp; Sons" in page
        encoded = page.partition('class="logo" src="data:image/png;base64,')[2].partition('"')[0]
        picture = Image.open(io.BytesIO(base64.b64decode(encoded)))
        assert picture.getpixel((50, 50))[:3] == pytest.approx((255, 0, 0), abs=3)


def test_a_logo_that_is_no_picture_is_found_by_check(project):
    report = {"logo": project.text("logo.png", "not a picture")}
    assert "report.logo: logo.png is not a picture" in project.fault(report=report)


@pytest.fixture
def browse():
    if not (browser := shutil.which("chromium") or shutil.which("google-chrome")):
        unavailable("Chromium is not installed")
    faults = []
    with sync_playwright() as playwright:
        quietly = ["--disable-gpu", "--disable-background-networking", "--disable-component-update"]
        chromium = playwright.chromium.launch(executable_path=browser, args=quietly)
        page = chromium.new_page(viewport={"width": 1000, "height": 900})
        page.on("pageerror", lambda error: faults.append(error))
        page.on("dialog", lambda dialog: faults.append(dialog.dismiss()))
        page.on("request", lambda own: own.url.startswith(("file:", "data:")) or faults.append(own))

        def browse(path):
            page.goto(path.as_uri())
            page.locator("#explorer svg").scroll_into_view_if_needed()
            return page

        yield browse
    assert not faults


def middle_of(page, name):
    box = page.get_by_role("button", name=name, exact=True).locator("circle").bounding_box()
    return np.array([box["x"] + box["width"] / 2, box["y"] + box["height"] / 2])


def test_the_map_pans_zooms_switches_layers_and_shows_a_site(project, browse):
    samples = project.points("old.csv", *centre([3], [4]), id=[HOSTILE])
    design = {"method": "stratified", "by": "geology", "n": 6}
    out = project.run(samples=samples, design=design, report={"formats": "html"}).write()
    first, second = read_csv(out / "sites.csv")[:2]
    page = browse(out / "report.html")

    def gap():
        return middle_of(page, "S002") - middle_of(page, "S001")

    on_the_ground = np.array([float(second[axis]) - float(first[axis]) for axis in "xy"]) * [1, -1]
    bar = page.locator("#explorer .scale")
    pixels_per_metre = bar.bounding_box()["width"] / float(bar.inner_text().removesuffix(" m"))
    assert gap() == pytest.approx(on_the_ground * pixels_per_metre, abs=2)

    page.get_by_role("button", name="S001", exact=True).locator("circle").click()
    expect(page.locator("#explorer dl")).to_contain_text(f"{float(first['lon']):.6f}")
    page.get_by_role("button", name=HOSTILE).locator("circle").click()
    expect(page.locator("#explorer dl")).to_contain_text(HOSTILE)

    whole = gap()
    page.get_by_role("button", name="Zoom in").click()
    assert gap() == pytest.approx(2 * whole, abs=1)
    start = middle_of(page, "S001")
    box = page.locator("#explorer svg").bounding_box()
    page.mouse.move(box["x"] + 100, box["y"] + 100)
    page.mouse.down()
    page.mouse.move(box["x"] + 160, box["y"] + 130, steps=3)
    page.mouse.up()
    assert middle_of(page, "S001") - start == pytest.approx([60, 30], abs=1)
    page.get_by_role("button", name="Whole area").click()
    assert gap() == pytest.approx(whole, abs=1)

    # The ground beside a site has the colour that the legend gives its stratum.
    page.locator("#explorer select").select_option(label="geology")
    spot = middle_of(page, "S001") + np.array([-6.5, 6.5])
    shot = Image.open(io.BytesIO(page.screenshot())).convert("RGB")
    colour = class_colours(3, are_ordered=False)[int(first["geology"]) - 1]
    assert shot.getpixel(tuple(spot.astype(int))) == tuple(bytes.fromhex(colour[1:]))
    page.locator("#explorer select").select_option(label="ndvi")
    expect(page.locator("#explorer .legend .ramp")).to_be_visible()


def test_a_soil_map_of_places_shows_each_samples_result(project, browse):
    lab = project.lab()
    keys = {"samples": lab, "target": {"column": "zinc", "unit": "mg/kg"}, "map": "kriging"}
    places = project.points("places.csv", *centre(np.arange(30), np.arange(30)))
    path = project.write(area={"points": places}, report={"formats": "html"}, **keys)
    page = browse(sampler.map(path).write() / "report.html")
    page.get_by_role("button", name="L0", exact=True).press("Enter")
    zinc = float(read_csv(project.folder / "lab.csv")[0]["zinc"])
    expect(page.locator("#explorer dl")).to_contain_text(f"zinc (mg/kg){zinc:.3g}")
    expect(page.locator("#explorer .legend")).to_contain_text("mg/kg")


IN_QGIS = """
import json, sys
from qgis import core
application = core.QgsApplication([], False)
application.initQgis()
layer = core.QgsRasterLayer(sys.argv[1])
classes = [(own.value, own.label, own.color.name()) for own in layer.renderer().classes()]
print(json.dumps(classes), flush=True)
import os; os._exit(0)
"""


def test_qgis_shows_a_class_raster_with_its_names_and_colours(project):
    python = "/usr/bin/python3"  # Debian's python3-qgis serves no other
    if sys.platform != "linux" or subprocess.run([python, "-c", "import qgis"]).returncode:
        unavailable("QGIS is not installed")
    soils = ["clay <&>", "sand 沙"] * 5
    samples = project.points("s.csv", *centre(3 * np.arange(10), 4 * np.arange(10)), soil=soils)
    target = {"column": "soil", "kind": "categorical"}
    folder = sampler.map(project.write(samples=samples, target=target, map="solim")).write()
    line = [python, "-c", IN_QGIS, folder / "prediction.tif"]
    env = {"QT_QPA_PLATFORM": "offscreen", "HOME": str(project.folder), "LANG": "C.UTF-8"}
    found = json.loads(subprocess.run(line, capture_output=True, env=env, check=True).stdout)
    legend = read_csv(folder / "prediction.classes.csv")
    assert [own[:2] for own in found] == [[int(row["code"]), row["label"]] for row in legend]
    assert [own[2] for own in found] == class_colours(2, are_ordered=False)
