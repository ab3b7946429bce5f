"""Kits, tried with QGIS and pyxform, and the visits that come back. No real phone is involved."""

import csv
import json
import os
import shutil
import subprocess
import zipfile
from pathlib import Path
from xml.etree import ElementTree

import geopandas
import numpy as np
import openpyxl
import pytest
import shapely
from PIL import Image
from pyxform.xls2xform import convert
from scipy.spatial.distance import cdist

from sampler.field.codes import marked_code
from tests.helpers import CRS, Project, box, cli, layer_of, read_csv, unavailable, xy_of

RECORD = [
    "Horizon <b>${x}",
    {"name": "Land use", "choices": ["arable", "rough grass", "=林地"]},
    {"name": "Stones", "type": "number"},
    {"name": "Pit", "type": "photo"},
]
RESERVE = {"site_id": "S001-R1"}
QGIS_PYTHON = "/usr/bin/python3"  # Debian's python3-qgis serves no other


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    project = Project(tmp_path_factory.mktemp("kits"))
    project.run(
        name='Ann & "Bob" <farm>',
        design={"method": "spatial_coverage", "n": 6, "reserves": 1},
        protocol={"depths": ["0-10", "10-30"], "composite": {"cores": 4}, "record": RECORD},
        basemap={"overlays": project.shapes("fences.kml", [box(2, 2, 9, 9)], to=4326)},
    ).write()
    cli("mark", project.path, "S002", "inaccessible")
    cli("mark", project.path, "S006", "collected")
    for app in ("qfield", "odk"):
        cli("kit", project.path, "--for", app)
    return project.folder


@pytest.fixture
def field(original, tmp_path):
    project = Project(shutil.copytree(original, tmp_path / "campaign"))
    project.phone = tmp_path / "phone"
    shutil.unpack_archive(project.out / "kit/qfield.zip", project.phone)
    project.places = layer_of(project.phone / "plan.gpkg", "places").set_index("site_id")
    project.status = lambda: json.loads(cli("status", project.path, "--json").stdout)
    project.sheet = lambda: {row["site_id"]: row for row in read_csv(project.status()["lab_sheet"])}
    project.load = lambda *files, **options: cli("import", project.path, *files, **options)
    return project


def photo(path, colour="brown"):
    path.parent.mkdir(parents=True, exist_ok=True)
    Image.new("RGB", (8, 8), colour).save(path)
    return path.read_bytes()


def near(field, name, east=3):
    point = field.places.geometry[name]
    return [point.x + east, point.y]


def in_degrees(xy):
    point = geopandas.GeoSeries([shapely.Point(xy)], crs=CRS).to_crs(4326)[0]
    return round(point.x, 7), round(point.y, 7)


def test_a_kits_substitutes_are_the_best_that_the_laptop_would_offer(field):
    offered = xy_of(json.loads(cli("substitute", field.path, "S001", "--json").stdout))
    in_the_kit = [near(field, name, 0) for name in ("S001-R1", "S001-K1", "S001-K2", "S001-K3")]
    assert np.array(in_the_kit) == pytest.approx(offered[:4])
    assert not field.places.index.str.startswith("S006-K").any()
    stand_ins = field.places[field.places.kind != "site"].get_coordinates()
    assert cdist(stand_ins, xy_of(read_csv(field.out / "sites.csv"))).min() >= 20


@pytest.mark.slow
def test_qgis_opens_the_kit_and_its_visits_come_back(field, tmp_path):
    if subprocess.run([QGIS_PYTHON, "-c", "import qgis"], capture_output=True).returncode:
        unavailable("QGIS is not installed")
    picture = photo(field.phone / "DCIM/pit 1.jpg")
    forest = marked_code("=林地")
    answers = {"Land use": forest, "Stones": 2.5, "Pit": "DCIM/pit 1.jpg", "bag": "S001-B"}
    visits = [
        {"xy": near(field, "S001"), "accuracy": 3.5, "typed": answers | {"collector": "Ann"}},
        {"xy": near(field, "S002"), "accuracy": 900, "typed": {}},
        {"xy": near(field, "S003-K2"), "accuracy": 4, "typed": {"site_id": "S003-K2"}},
        {"xy": near(field, "S004", 144), "accuracy": 4, "typed": {"site_id": "S004"}},
        {"xy": near(field, "S006"), "accuracy": 4, "typed": {"status": "inaccessible"}},
        {"xy": near(field, "S003"), "accuracy": None, "typed": {}},
        {"xy": near(field, "S001-R1"), "accuracy": 4, "from_gps": False, "typed": RESERVE},
    ]
    script = Path(__file__).with_name("in_qgis.py")
    done = subprocess.run(
        [QGIS_PYTHON, script, field.phone / "project.qgs", json.dumps(visits), tmp_path],
        capture_output=True,
        text=True,
        env={"QT_QPA_PLATFORM": "offscreen", "HOME": str(tmp_path), "PATH": os.defpath},
    )
    assert done.returncode == 0, done.stderr
    found = json.loads(done.stdout)
    assert (found["invalid"], found["errors"], found["crs"]) == ([], [], CRS)
    assert found["title"] == 'Ann & "Bob" <farm>'
    counts = {"Sites": 6, "Reserves": 6, "Substitutes": 15, "Cores": 24, "Route": 1, "fences": 1}
    assert counts.items() <= found["counts"].items()
    widgets = {"site_id": "ValueRelation", "Land_use": "ValueMap", "Pit": "ExternalResource"}
    assert widgets.items() <= found["widgets"].items()
    assert found["form"][:4] == ["site_id", "status", "bag", "Horizon_b_x"]
    assert found["aliases"]["Horizon_b_x"] == "Horizon <b>${x}"
    options = found["options"]
    assert options["note"]["IsMultiline"] is True
    assert options["site_id"]["AllowNull"] is False
    assert options["Pit"]["DocumentViewer"] == 1
    assert {"=林地": forest} in options["Land_use"]["map"]
    assert [number for number, texts in enumerate(found["complaints"]) if texts] == [1, 3, 5, 6]
    assert [found["shown_as"][name] for name in ("S001", "S005")] == ["collected", "pending"]
    with Image.open(tmp_path / "whole.png") as drawn:
        colours = {colour for _, colour in drawn.convert("RGB").getcolors(1 << 20)}
    assert {(194, 65, 12), (21, 112, 58)} <= colours

    told = field.load(field.phone)
    assert "Imported 7 visits and 1 photo" in told.stdout
    assert "144 m from where S004 was planned" in told.stderr
    sheet = field.sheet()
    assert {name: row["position"] for name, row in sheet.items()} == {
        "S001": "measured",
        "S001-R1": "planned",
        "S002": "planned",
        "S003": "planned",
        "S003-K2": "measured",
        "S004": "measured",
        "S006": "planned",
    }
    first = sheet["S001"]
    assert xy_of([first])[0] == pytest.approx(near(field, "S001"), abs=0.02)
    assert (first["accuracy"], first["collector"], first["Stones"]) == ("3.5", "Ann", "2.5")
    assert (first["Land use"], first["time"][:2]) == ("'=林地", "20")
    assert (field.folder / "spec.log.photos" / first["Pit"]).read_bytes() == picture
    # The kit had seen S002 inaccessible; but no app can undo the bag of S006.
    assert [conflict["site_id"] for conflict in field.status()["conflicts"]] == ["S006"]
    assert "Imported 0 visits" in field.load(field.phone / "visits.gpkg").stdout
    assert planned_place(field, "S003-K2") == pytest.approx(near(field, "S003-K2", 0), abs=0.02)


def planned_place(field, name):
    cli("mark", field.path, name, "pending")
    return xy_of([row for row in field.status()["sites"] if row["site_id"] == name])[0].tolist()


def add_visits(field, rows, points):
    frame = geopandas.GeoDataFrame(rows, geometry=points, crs=CRS).to_crs(4326)
    frame.to_file(field.phone / "mine.gpkg", layer="visits")
    return field.phone / "mine.gpkg"


def test_a_layer_needs_only_names_and_statuses_and_its_faults_are_listed(field):
    rows = {
        "site_id": ["s1", "S099", "S003", "S004", "S005"],
        "status": ["Collected", "collected", "done", "collected", "collected"],
        "bag": ["", "", "", "S005-A", "s5 b"],
    }
    points = [None, *(shapely.Point(near(field, f"S00{number}")) for number in (2, 3, 4, 5))]
    told = field.load(add_visits(field, rows, points))
    assert "Imported 3 visits and 0 photos. Left out: 2." in told.stdout
    assert 'mine.gpkg, feature 2: left out, because there is no site "S099"' in told.stderr
    assert 'feature 3: left out, because there is no status "done"' in told.stderr
    assert 'S004: The label scanned there by someone is "S005-A"' in told.stdout
    assert len(field.status()["conflicts"]) == 1
    assert field.sheet()["S001"]["position"] == "planned"


def test_a_visit_that_is_edited_later_is_noticed(field):
    for name in ("S001", "S003"):
        rows = {"site_id": [name], "status": ["collected"], "uuid": ["{abc}"]}
        told = field.load(add_visits(field, rows, [None])).stderr
    assert "edited after it had been imported" in told
    assert "S001, S003" in told


def test_a_new_kit_keeps_visits_that_were_never_imported(field):
    rows = geopandas.GeoDataFrame(
        {"site_id": ["S001"], "status": ["collected"]}, geometry=[None], crs=CRS
    )
    rows.to_file(field.out / "kit/qfield/visits.gpkg", layer="visits", mode="a")
    assert "kept as visits.edited-1.gpkg" in cli("kit", field.path).stderr
    assert "Imported 1 visit" in field.load(field.out / "kit/qfield").stdout


def compiled(field):
    """The XForm, with each choice's details by its name."""
    result = convert(field.out / "kit/odk/form.xlsx", validate=bool(shutil.which("java")))
    root = ElementTree.fromstring(result.xform)
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
    items = [{child.tag: child.text for child in item} for item in root.iterfind(".//root/item")]
    return root, {item["name"]: item for item in items}


@pytest.mark.slow
@pytest.mark.parametrize("source", ["collect", "central", "kobo names", "kobo labels"])
def test_the_form_compiles_and_each_kind_of_export_comes_back(field, tmp_path, source):
    form, choices = compiled(field)
    blank = form.find(".//instance/data")
    lon, lat = in_degrees(near(field, "S003-K1"))
    answers = {element.tag: "" for element in blank if element.tag != "meta"}
    filled = {
        "time": "2026-05-04T10:11:12.000+02:00",
        "collector": "Zoë",
        "site_id": "S003-K1",
        "kit_ref": choices["S003-K1"]["ticket"],
        "status": "collected",
        "location": f"{lat} {lon} 41.5 4.2",
        "bag": "S003-A",
        "Horizon_b_x": "Ap",
        "Land_use": "rough_grass",
        "Pit": "17 (1).jpg",
        "note": "wet; soft",
    }
    assert filled.keys() <= answers.keys()
    answers |= filled
    uuid = "5d1c0a52-7c0e-4a51-9a5b-0d6a1f6b9c11"
    export = tmp_path / "export"
    if source == "collect":
        picture = photo(export / "instances/a_2026-05-04/17 (1).jpg")
        for name, text in answers.items():
            blank.find(name).text = text
        blank.find("meta/instanceID").text = f"uuid:{uuid}"
        ElementTree.ElementTree(blank).write(export / "instances/a_2026-05-04/a.xml", "utf-8")
        files = [export]
    elif source == "central":
        picture = photo(export / "media/17 (1).jpg")
        parts = zip(
            ("Latitude", "Longitude", "Altitude", "Accuracy"),
            answers.pop("location").split(),
            strict=True,
        )
        row = {"SubmissionDate": "2026-05-05T08:00:00.000Z"} | answers
        row |= {f"location-{name}": text for name, text in parts}
        row |= {"meta-instanceID": f"uuid:{uuid}", "KEY": f"uuid:{uuid}", "SubmitterName": "Team"}
        row |= {"Status": "", "ReviewState": ""}
        with (export / "a.csv").open("w", encoding="utf-8", newline="") as file:
            rejected = row | {"site_id": "S004", "KEY": "uuid:2", "ReviewState": "rejected"}
            csv.writer(file).writerows([row, row.values(), rejected.values()])
        files = [shutil.make_archive(export, "zip", export)]
    else:
        picture = photo(export / f"ann/attachments/0f3/{uuid}/17_1.jpg")
        photo(export / "ann/attachments/0f3/another-uuid/17_1.jpg", "blue")
        labels = {name: name for name in answers}
        if source == "kobo labels":
            book = openpyxl.load_workbook(field.out / "kit/odk/form.xlsx")
            headings, *questions = book["survey"].values
            labels = {row[1]: row[headings.index("label")] or row[1] for row in questions}
            answers |= {
                name: choices[answers[name]]["label"] for name in ("site_id", "status", "Land_use")
            }
        row = {labels[name]: text for name, text in answers.items()}
        parts = zip(
            ("latitude", "longitude", "altitude", "precision"),
            answers["location"].split(),
            strict=True,
        )
        row |= {f"_{labels['location']}_{name}": text for name, text in parts}
        row |= {"_id": "7", "_uuid": uuid, "_validation_status": "", "_status": "submitted_via_web"}
        with (tmp_path / "a.csv").open("w", encoding="utf-8", newline="") as file:
            csv.writer(file, delimiter=";", quoting=csv.QUOTE_ALL).writerows([row, row.values()])
        assert "photos were not found: 17 (1).jpg" in field.load(tmp_path / "a.csv").stderr
        files = [tmp_path / "a.csv", shutil.make_archive(export, "zip", export)]
    assert "1 photo." in field.load(*files).stdout
    sheet = field.sheet()
    assert (set(sheet), field.status()["conflicts"]) == ({"S003-K1", "S006"}, [])
    row = sheet["S003-K1"]
    assert (float(row["lon"]), float(row["lat"])) == pytest.approx((lon, lat), abs=2e-7)
    expected = {"accuracy": "4.2", "collector": "Zoë", "note": "wet; soft", "time": filled["time"]}
    expected |= {"Land use": "rough grass", "Horizon <b>${x}": "Ap", "bag_id": "S003-K1-B"}
    assert expected.items() <= row.items()
    assert (field.folder / "spec.log.photos" / row["Pit"]).read_bytes() == picture


def test_waypoints_that_were_only_loaded_into_a_gps_are_no_visits(field):
    saved = ""
    for name, place, remark in [
        ("1", "S001", ""),
        ("S003 inaccessible", "S003", "bull"),
        ("Car", "S004", ""),
    ]:
        lon, lat = in_degrees(near(field, place, 8))
        saved += f'<wpt lat="{lat}" lon="{lon}"><name>{name}</name><cmt>{remark}</cmt></wpt>'
    loaded = (field.out / "sites.gpx").read_text(encoding="utf-8")
    field.text("unit.gpx", loaded.replace("</gpx>", f"{saved}</gpx>"))
    told = field.load(field.folder / "unit.gpx")
    assert "Imported 2 visits and 0 photos. Left out: 1." in told.stdout
    assert "not counted as visits: 36" in told.stderr
    sites = {row["site_id"]: row for row in field.status()["sites"]}
    assert (sites["S003"]["status"], sites["S003"]["note"]) == ("inaccessible", "bull")
    assert set(field.sheet()) == {"S001", "S006"}


@pytest.mark.parametrize(
    ("name", "content", "words"),
    [
        ("visits.gpkg", "torn", "copy it from the phone again"),
        ("export.zip", "torn", "is damaged"),
        ("a.xml", "<data><site_id>", "not whole XML"),
        ("marks.json", '{"marks": [', "save it from the page again"),
        ("lab.csv", "Sample,pH\nS001,7\n", "holds no visits"),
        ("spec.out/status/sites.csv", None, "holds no visits"),
        ("absent.csv", None, "there is no file"),
        (
            "a.csv",
            'site_id,status,kit_ref\nS001,collected,"[""run-1"",""S001"",[],"""",null,""""]"',
            "other sites",
        ),
    ],
)
def test_a_bad_file_is_named_and_nothing_is_logged(field, name, content, words):
    field.status()
    before = (field.folder / "spec.log.csv").read_bytes()
    if content:
        field.text(name, content)
    good = field.text("good.csv", "site_id,status\nS001,collected\n")
    told = field.load(field.folder / good, field.folder / name, status=2).stderr
    assert Path(name).name in told
    assert words in told
    assert (field.folder / "spec.log.csv").read_bytes() == before


def test_a_photo_comes_only_from_the_delivery(field, tmp_path):
    photo(tmp_path / "private/secret.jpg")
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
        archive.writestr(
            "a.csv", f"site_id,status,Pit\nS001,collected,{tmp_path}/private/secret.jpg"
        )
    assert "were not found" in field.load(tmp_path / "a.zip").stderr
