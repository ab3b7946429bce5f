"""Depths, composites, duplicates and records, from the spec to what the crew and the lab get."""

import itertools
import json
import re
import subprocess

import geopandas
import numpy as np
import pytest
import shapely
import zxingcpp
from PIL import Image
from pypdf import PdfReader
from scipy.spatial.distance import cdist

from sampler.reports.figures.barcodes import code_128
from tests.helpers import box, centre, cli, layer_of, read_csv, xy_of

DESIGN = {"method": "spatial_coverage", "n": 10}
PROTOCOL = {
    "depths": ["6-24 in", "0-6 in"],
    "composite": {"cores": 8, "radius": 5},
    "duplicates": 0.2,
    "record": [
        "Horizon",
        {"name": "Land use", "choices": ["arable", "<b>grass"]},
        {"name": "Pit", "type": "photo"},
    ],
}


def test_a_short_spec_meets_none_of_it(project):
    cli("run", project.write(design=DESIGN))
    cli("status", project.path)
    written = {path.name for path in project.out.rglob("*.*")}
    assert not written & {"bags.csv", "cores.csv", "zones.zip", "lab-order.csv"}
    assert "field" not in read_csv(project.out / "sites.csv")[0]


def test_without_depths_a_bag_is_named_as_its_site(project):
    project.run(design=DESIGN, protocol={"record": "Crop"}).write()
    first = read_csv(project.out / "bags.csv")[0]
    assert first == {
        "bag_id": "S001",
        "site_id": "S001",
        "top": "",
        "bottom": "",
        "duplicate_of": "",
    }


def test_the_lab_cannot_tell_the_duplicates(project):
    cli("run", project.write(design=DESIGN, protocol=PROTOCOL))
    bags = {bag["bag_id"]: bag for bag in read_csv(project.out / "bags.csv")}
    assert list(bags) == [f"S{n:03d}-{layer}" for n in range(1, 13) for layer in "AB"]
    assert [(bag["top"], bag["bottom"]) for bag in bags.values()] == [
        ("0", "15.24"),
        ("15.24", "60.96"),
    ] * 12
    duplicates = [bag for bag in bags.values() if bag["duplicate_of"]]
    assert len({bag["site_id"] for bag in duplicates}) == 2
    for bag in duplicates:
        assert bags[bag["duplicate_of"]] == bag | {
            "bag_id": bag["duplicate_of"],
            "duplicate_of": "",
        }

    assert "every bag that is planned" in cli("status", project.path).stderr
    assert [row["bag_id"] for row in read_csv(project.out / "status/lab-order.csv")] == list(bags)
    repeated = duplicates[0]["site_id"]
    site = next(row for row in read_csv(project.out / "sites.csv") if row["site_id"] == repeated)
    other = next(
        bag["site_id"]
        for bag in bags.values()
        if bag["site_id"] not in {bag["site_id"] for bag in duplicates}
    )
    cli("mark", project.path, repeated, "collected", "--at", f"{site['lon']},{site['lat']}")
    cli("mark", project.path, other, "collected")
    paths = json.loads(cli("status", project.path, "--json").stdout)
    order = read_csv(paths["lab_order"])
    assert list(order[0]) == ["bag_id", "top", "bottom", "depth"]
    assert [row["bag_id"] for row in order] == [
        name for name, bag in bags.items() if bag["site_id"] in (repeated, other)
    ]
    sheet = read_csv(paths["lab_sheet"])
    assert sorted(row["bag_id"] for row in sheet) == [row["bag_id"] for row in order]
    assert {(row["site_id"], row["position"]) for row in sheet} == {
        (repeated, "measured"),
        (other, "planned"),
    }
    assert list(sheet[0])[-4:] == ["Horizon", "Land use", "Pit", "result"]


def test_cores_round_a_site_keep_to_the_ground_that_a_site_may_take(project):
    ground = box(2, 2, 20, 20)
    pond = shapely.Point(centre(10, 12)).buffer(16)
    roads = {
        "path": project.shapes("r.gpkg", [shapely.LineString([centre(17, 0), centre(17, 39)])]),
        "min_distance": 14,
    }
    area = {
        "boundary": project.shapes("b.gpkg", [ground]),
        "exclude": project.shapes("p.gpkg", [pond]),
    }
    design = {"method": "given"} | project.points(
        "given.csv", *centre([2, 10, 15, 6], [2, 10, 5, 6])
    )
    project.run(
        area=area,
        access={"roads": roads},
        design=design,
        protocol={"composite": {"cores": 9, "radius": 12}},
    ).write()
    cores = layer_of(project.out / "sites.gpkg", "cores")
    sites = layer_of(project.out / "sites.gpkg", "sites").set_index("site_id")
    assert cores.within(ground.buffer(0.06) - pond).all()
    assert (abs(cores.y - centre(17, 0)[1]) >= 13.9).all()
    for name, of_site in cores.groupby("site_id"):
        assert of_site.core.tolist() == list(range(1, 10))
        assert of_site.distance(sites.geometry[name]).max() <= 12
        assert np.sort(cdist(of_site[["x", "y"]], of_site[["x", "y"]]))[:, 1].min() > 3


def test_cores_over_a_zone_are_spread_and_in_the_order_of_a_short_walk(project):
    project.run(
        design=DESIGN | {"n": 1}, protocol={"composite": {"cores": 8, "over": "field"}}
    ).write()
    cores = xy_of(read_csv(project.out / "cores.csv"))
    cells = np.column_stack([axis.ravel() for axis in centre(*np.indices((30, 40)))])
    rng = np.random.default_rng(0)
    at_random = [cdist(cells, rng.choice(cells, 8)).min(axis=1).mean() for _ in range(200)]
    assert cdist(cells, cores).min(axis=1).mean() < min(at_random)
    walks = cores[np.array(list(itertools.permutations(range(8))))]
    lengths = np.linalg.norm(np.diff(walks, axis=1), axis=2).sum(axis=1)
    assert lengths[0] <= 1.05 * lengths.min()


def test_a_zone_of_few_cells_still_gets_all_its_cores(project):
    area = {"boundary": project.shapes("b.gpkg", [box(3, 3, 2, 2)])}
    project.run(
        area=area, design=DESIGN | {"n": 1}, protocol={"composite": {"cores": 20, "over": "zone"}}
    ).write()
    cores = layer_of(project.out / "sites.gpkg", "cores")
    assert cores.geometry.nunique() == 20
    assert cores.within(box(3, 3, 2, 2)).all()


def test_the_gps_files_have_the_cores_and_the_bags(project):
    project.run(design=DESIGN, protocol=PROTOCOL).write()
    points = geopandas.read_file(project.out / "sites.gpx", layer="waypoints").set_index("name")
    for core in read_csv(project.out / "cores.csv"):
        point = points.geometry[f"{core['site_id']}.{core['core']}"]
        assert (point.x, point.y) == (float(core["lon"]), float(core["lat"]))
    assert points.desc["S001"].startswith(
        "Priority 1. 8 cores within 5 m. Bags: S001-A 0–6 in; S001-B 6–24 in"
    )
    assert len(geopandas.read_file(project.out / "sites.kml")) == 90


@pytest.mark.slow
@pytest.mark.parametrize(
    ("report", "columns", "left", "top", "pitch"),
    [
        ({}, 3, 7.2, 15.1, (66.0, 38.1)),
        ({"paper": "letter"}, 3, 4.8, 12.7, (69.85, 25.4)),
        ({"labels": "L7163"}, 2, 4.7, 15.1, (101.6, 38.1)),
        ({"labels": 5163}, 2, 4.0, 12.7, (106.4, 50.8)),
    ],
)
def test_every_label_scans_and_lies_on_its_sticker(project, report, columns, left, top, pitch):
    project.run(
        design=DESIGN, protocol=PROTOCOL, report=report | {"formats": ["pdf", "html"]}
    ).write()
    path = project.out / "field-sheets.pdf"
    texts = [page.extract_text() for page in PdfReader(path).pages]
    first_of_labels = next(number for number, text in enumerate(texts, 1) if "Bag labels" in text)
    cards = " ".join(" ".join(texts[: first_of_labels - 1]).split())
    for words in (
        "8 cores within 5 m",
        "S001-B 6–24 in",
        "duplicate of",
        "Horizon",
        "<b>grass",
        "Pit",
    ):
        assert words in cards
    assert "duplicate" not in "".join(texts[first_of_labels - 1 :])
    assert "<b>grass" not in (project.out / "field-sheets.html").read_text(encoding="utf-8")

    subprocess.run(
        [
            "pdftoppm",
            "-r",
            "254",
            "-gray",
            "-f",
            str(first_of_labels),
            path,
            project.folder / "page",
        ],
        check=True,
    )
    scanned = []
    for picture in sorted(project.folder.glob("page*")):
        with Image.open(picture) as opened:
            page = opened.copy()
        for row, column in np.ndindex(int((page.height / 10 - top) // pitch[1]), columns):
            corner = np.array([left + column * pitch[0], top + row * pitch[1]])
            sticker = page.crop(tuple(10 * mm for mm in (*corner, *(corner + pitch - (2.5, 0)))))
            codes = zxingcpp.read_barcodes(sticker)
            assert len({code.format for code in codes}) in (0, 2)
            scanned += {code.text for code in codes}
    assert sorted(scanned) == [bag["bag_id"] for bag in read_csv(project.out / "bags.csv")]


def test_code_128_is_read_back_for_every_character():
    characters = "".join(map(chr, range(32, 127)))
    texts = [characters[start : start + 5] for start in range(0, 95, 5)]
    for text in texts + [f"A{last}" for last in characters] + [f"B{last}" for last in characters]:
        bars = np.full((30, 220), 255, np.uint8)
        for x, width in re.findall(r"M(\d+) 0h(\d)", code_128(text).decode()):
            bars[:, int(x) : int(x) + int(width)] = 0
        assert zxingcpp.read_barcode(np.repeat(bars, 3, axis=1)).text == text
    assert code_128("土1") is None


def test_once_work_has_begun_the_bags_cannot_change(project):
    cli("run", project.write(design=DESIGN, protocol=PROTOCOL))
    cli("mark", project.path, "S001", "collected")
    cli("run", project.path, "--set", "protocol.record=[Crop]")
    for change in (
        "protocol.depths=[0-10, 10-30]",
        "protocol.duplicates=0.5",
        "protocol.composite.cores=4",
    ):
        assert "other bags or cores" in cli("run", project.path, "--set", change, status=2).stderr


@pytest.mark.parametrize(
    ("protocol", "words"),
    [
        ({"depths": ["0-15", "10-30"]}, "0-15 and 10-30 overlap"),
        ({"depths": ["0-6", "6-24 in"]}, "give every depth its unit"),
        ({"depths": [30]}, '"30" is not a range'),
        ({"composite": {"cores": 5, "radius": 3, "over": "zone"}}, "either radius or over"),
        ({"composite": {"cores": 5, "over": "stratum"}}, "spatial_coverage has no stratum"),
        ({"duplicates": 10}, "at most 1"),
        ({"record": ["Crop", "crop"]}, "lists a name twice"),
    ],
)
def test_a_faulty_protocol(project, protocol, words):
    assert words in project.fault(design=DESIGN, protocol=protocol)
