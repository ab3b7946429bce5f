"""The log means the same in any order, and no bag is lost without someone knowingly undoing it."""

import csv
import json
import random
import shutil
from dataclasses import replace

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from pyproj import Geod

import sampler
from sampler.campaign.fieldwork import FieldWork
from sampler.campaign.importing import import_visits
from sampler.errors import InputError
from sampler.ledger.log.entry import Entry
from sampler.results.status import FieldStatus
from tests.helpers import Project, cli, read_csv

DESIGN = {"method": "spatial_coverage", "n": 10, "reserves": 1}


class Laptop:
    """A copy of one campaign, with a log of its own."""

    def __init__(self, original, folder):
        self.folder = shutil.copytree(original, folder)
        self.path = self.folder / "spec.yaml"
        self.log = self.folder / "spec.log.csv"
        self.work = FieldWork(self.path, None)

    def do(self, action, *args, **options):
        return cli(action, self.path, *args, **options)

    def state(self):
        return FieldStatus(self.work.spec, self.work.progress(), []).record()

    def sites(self):
        return {row["site_id"]: row for row in self.state()["sites"]}

    def lab_sheet(self):
        path = json.loads(self.do("status", "--json").stdout)["lab_sheet"]
        return {row["site_id"]: row for row in read_csv(path)}

    def at(self, name, metres=0):
        """So far north of where a site was planned."""
        site = self.work.progress().find(name, with_reserves=True)
        lon, lat, _ = Geod(ellps="WGS84").fwd(*self.work.run.lonlat(site.xy)[0], 0, metres)
        return f"{lon:.7f},{lat:.7f}"

    def shuffle_the_log(self, seed):
        with self.log.open(encoding="utf-8-sig", newline="") as file:
            header, *rows = csv.reader(file)
        random.Random(seed).shuffle(rows)
        with self.log.open("w", encoding="utf-8", newline="") as file:
            csv.writer(file).writerows([header, *rows])


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    project = Project(tmp_path_factory.mktemp("original"))
    project.run(design=DESIGN).write()
    return project.folder


@pytest.fixture
def ann(original, tmp_path):
    return Laptop(original, tmp_path / "ann")


@pytest.fixture
def bob(original, tmp_path):
    return Laptop(original, tmp_path / "bob")


@pytest.mark.parametrize("time", ["2001-01-01T00:00:00", "2099-01-01T00:00:00"])
@pytest.mark.parametrize("had_seen", [None, ()], ids=["an older page", "this page"])
def test_a_late_inaccessible_leaves_the_bag_on_the_sheet(ann, time, had_seen):
    ann.do("mark", "S001", "collected", "--by", "Ann")
    late = Entry(site_id="S001", status="inaccessible", time=time, collector="Bob")
    ann.work.receive(replace(late, had_seen=had_seen))
    assert "by Ann, inaccessible by Bob" in ann.lab_sheet()["S001"]["conflict"]
    (conflict,) = ann.state()["conflicts"]
    assert (conflict["site_id"], len(conflict["visits"])) == ("S001", 2)
    assert "sampler mark SPEC S001 STATUS" in ann.do("status").stderr
    assert "leaves the lab sheet" in ann.do("mark", "S001", "inaccessible").stderr
    assert (ann.lab_sheet(), ann.state()["conflicts"]) == ({}, [])


@pytest.mark.parametrize("laptops", [1, 2])
def test_two_people_who_collect_one_site_both_stay(ann, bob, laptops):
    here, there = ann.at("S001", 2), ann.at("S001", 155)
    ann.do("mark", "S001", "collected", "--by", "Ann", "--at", here)
    (ann, bob)[laptops - 1].do(
        "mark", "1", "collected", "--by", "Bob", "--at", there, "--accuracy", 4
    )
    if laptops == 2:
        ann.do("import", bob.log)
    (conflict,) = ann.state()["conflicts"]
    assert all(words in conflict["problem"] for words in ("153 m apart", here, there))
    assert "choose with --at" in ann.do("mark", "S001", "collected", status=2).stderr
    ann.do("mark", "S001", "collected", "--at", there)
    ann.do("mark", "S001-K9", "collected", "--at", here)
    sheet = ann.lab_sheet()
    assert [f"{row['lon']},{row['lat']}" for row in sheet.values()] == [there, here]
    assert (sheet["S001"]["collector"], sheet["S001"]["accuracy"]) == ("Bob", "4")
    assert not ann.state()["conflicts"]


def test_two_reports_of_one_hole_are_no_conflict(ann, bob):
    ann.do("mark", "S001", "collected", "--at", ann.at("S001", 1), "--note", "wet")
    bob.do(
        "mark", "S001", "collected", "--at", ann.at("S001", 6), "--accuracy", 3, "--note", "clay"
    )
    ann.do("import", bob.log)
    row = ann.sites()["S001"]
    assert (row["accuracy"], row["note"], ann.state()["conflicts"]) == (3, "clay / wet", [])


def test_two_laptops_that_each_make_a_substitute_keep_both(ann, bob):
    places = set()
    for laptop, rank in ((ann, 1), (bob, 5)):
        laptop.do("substitute", "S010", "--accept", rank)
        laptop.do("mark", "S010-1", "collected", "--note", laptop.folder.name)
        row = laptop.sites()["S010-1"]
        places.add((row["note"], row["x"], row["y"]))
    anns_log = shutil.copy(ann.log, ann.folder / "before.csv")
    ann.do("import", bob.log)
    bob.do("import", anns_log)
    assert ann.state() == bob.state()
    sheet = ann.lab_sheet()
    assert {(row["note"], float(row["x"]), float(row["y"])) for row in sheet.values()} == places
    (renamed,) = set(sheet) - {"S010-1"}
    assert f"is now {renamed}" in ann.state()["conflicts"][0]["problem"]
    ann.do("mark", renamed, "collected")
    bob.do("import", ann.log)
    assert (bob.state()["conflicts"], set(bob.lab_sheet())) == ([], set(sheet))


def test_sorting_the_log_changes_nothing(ann):
    for name, status in [(1, "collected"), (1, "pending"), (2, "inaccessible"), (2, "collected")]:
        ann.do("mark", name, status)
    ann.do("substitute", "S003", "--accept", 1)
    ann.do("substitute", "S003-1", "--accept", 1, "--min-substitutive", 0.1)
    ann.do("mark", "S003-2", "S004-R1", "collected")
    ann.log.write_bytes(ann.log.read_bytes() + b",S002,inaccessible\n")
    before = ann.state()
    assert [row["site_id"] for row in before["sites"] if row["status"] == "collected"] == [
        "S003-2",
        "S004-R1",
    ]
    for seed in range(10):
        ann.shuffle_the_log(seed)
        assert ann.state() == before
    ann.do("mark", "S002", "collected")
    ann.shuffle_the_log(0)
    assert (ann.sites()["S002"]["status"], ann.state()["conflicts"]) == ("collected", [])


def test_advice_on_a_position_names_the_argument_as_the_caller_writes_it(ann):
    ann.do("mark", "S001", "collected", "--by", "Ann", "--at", ann.at("S001", 2))
    ann.do("mark", "S001", "collected", "--by", "Bob", "--at", ann.at("S001", 155))
    assert " ".join(ann.do("status").stderr.split()).count("with --at LON,LAT") == 2
    told = " ".join(sampler.status(sampler.load(ann.path)).warnings)
    assert told.count("with `at` LON,LAT") == 2 and "--at" not in told


def test_a_rough_fix_is_kept_but_not_believed(ann):
    far = ann.at("S001", 600)
    assert "±900 m" in ann.do("mark", "S001", "collected", "--at", far, "--accuracy", 900).stderr
    told = ann.do("mark", "S002", "collected", "--at", ann.at("S002", 144), "--accuracy", 4).stderr
    assert "144 m from where S002 was planned" in told
    sheet = ann.lab_sheet()
    assert [(row["position"], f"{row['lon']},{row['lat']}") for row in sheet.values()] == [
        ("planned", ann.at("S001")),
        ("measured", ann.at("S002", 144)),
    ]
    logged = read_csv(ann.log)[0]
    assert (f"{logged['lon']},{logged['lat']}", float(logged["accuracy"])) == (far, 900)


def test_several_sites_are_marked_together_or_not_at_all(ann):
    ann.do("mark", "1", "2", "S099", "collected", status=2)
    ann.do("mark", "1", "2", "collected", "--at", ann.at("S001"), status=2)
    assert not ann.log.exists()
    ann.do("mark", "1", "2", "S003-R1", "collected", "--by", "=Ann")
    assert {row["collector"] for row in ann.lab_sheet().values()} == {"'=Ann"}
    assert ann.state()["collected"] == 3


def test_the_log_of_another_design_is_refused(ann, project):
    project.run(design=DESIGN | {"method": "random"}).write()
    cli("mark", project.path, "S001", "collected")
    assert "other sites" in ann.do("import", project.folder / "spec.log.csv", status=2).stderr
    assert not ann.log.exists()


ACTIONS = st.tuples(
    st.integers(0, 2),
    st.sampled_from(["S001", "S002", "S001-R1", "S001-K1", "import"]),
    st.sampled_from(["collected", "collected", "inaccessible", "pending"]),
    st.sampled_from([None, 3, 90]),
)


@pytest.fixture
def laptops(original, tmp_path):
    return [Laptop(original, tmp_path / str(number)) for number in range(4)]


@settings(max_examples=40, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(st.lists(ACTIONS, min_size=3, max_size=12), st.permutations([0, 1, 2, 0]), st.integers())
def test_any_order_of_imports_gives_one_state_and_loses_no_bag(laptops, actions, order, seed):
    *teams, office = laptops
    for laptop in laptops:
        laptop.log.write_text("")
    bags = {}  # the brute-force account: each collected row, until a writer who held it undoes it
    for number, name, status, metres in actions:
        team = teams[number]
        if name == "import":
            if read_csv(teams[number - 1].log):
                import_visits(team.work, [teams[number - 1].log])
            continue
        place = team.at("S001", metres).split(",") if metres else (None, None)
        lon, lat = (text and float(text) for text in place)
        entry = Entry(site_id=name, status=status, lon=lon, lat=lat)
        held = {row["entry"] for row in read_csv(team.log)}
        try:
            team.work.mark([entry])
        except InputError:
            continue
        bags = {row: site for row, site in bags.items() if row not in held or site != name}
        if status == "collected":
            bags[entry.entry] = name
    logs = [team.log for team in teams if read_csv(team.log)]
    import_visits(office.work, logs)
    expected = office.state()
    merged = office.work.progress()
    assert all(merged.site_with_entry(row).status == "collected" for row in bags)

    office.log.unlink(missing_ok=True)
    for number in order:
        if teams[number].log in logs:
            import_visits(office.work, [teams[number].log])
    assert office.state() == expected
    if logs:
        office.shuffle_the_log(seed)
        assert import_visits(office.work, logs).new == 0
        assert office.state() == expected


def paper(laptop, *rows, header="site_id,status"):
    path = laptop.folder / "paper.csv"
    path.write_text("\n".join([header, *rows]), encoding="utf-8")
    return laptop.do("import", path)


def test_a_paper_visit_of_a_substitute_stays_with_its_own_place(ann, bob):
    for laptop, rank in ((ann, 1), (bob, 2)):
        laptop.do("substitute", "S002", "--min-substitutive", 0.1, "--accept", rank)
        paper(laptop, "S002-1,collected")
    dug = {laptop.lab_sheet()["S002-1"]["lon"] for laptop in (ann, bob)}
    ann.do("import", bob.log)
    assert "Imported 0 visits" in paper(ann, "S002-1,collected").stdout
    assert len(dug) == 2
    assert {row["lon"] for row in ann.lab_sheet().values()} == dug


def test_a_second_bag_that_looks_like_the_first_is_asked_about(ann):
    paper(ann, "S001,collected")
    ann.do("mark", "S001", "pending")
    assert "S001: a visit just like this" in paper(ann, "S001,collected").stderr


def test_a_rough_fix_at_another_site_is_told_until_it_is_mended(ann):
    rows = f"S001,collected,{ann.at('S001', 900)},35", f"S002,collected,{ann.at('S002', 150)},60"
    paper(ann, *rows, header="site_id,status,lon,lat,accuracy")
    assert "Logged far from where planned: S001 (900 m). " in ann.do("status").stderr
    ann.do("mark", "S001", "collected", "--at", ann.at("S001", 3))
    assert "far from" not in ann.do("status").stderr


def test_a_position_that_was_edited_in_one_log_is_told(ann, bob):
    ann.do("mark", "S001", "collected", "--at", ann.at("S001"))
    text = ann.log.read_text(encoding="utf-8")
    latitude = read_csv(ann.log)[0]["lat"]
    bob.log.write_text(text.replace(latitude, ann.at("S001", 44).split(",")[1]), encoding="utf-8")
    assert "edited in one of the logs, by 44 m" in ann.do("import", bob.log).stderr


def test_a_gps_units_own_numbers_and_rounded_plans_are_no_visits(ann):
    rounded = [round(float(degrees), 5) for degrees in ann.at("S005").split(",")]
    places = {
        "001": ann.at("S001", 700).split(","),
        "002": ann.at("S002", 9).split(","),
        "S005": rounded,
    }
    points = (f'<wpt lon="{x}" lat="{y}"><name>{n}</name></wpt>' for n, (x, y) in places.items())
    (ann.folder / "unit.gpx").write_text(f"<gpx>{''.join(points)}</gpx>")
    assert "waypoints 001 are left out" in ann.do("import", ann.folder / "unit.gpx").stderr
    assert set(ann.lab_sheet()) == {"S002"}


def test_photos_of_one_name_from_two_phones_are_both_kept(ann):
    for site in ("S001", "S002"):
        (ann.folder / site).mkdir()
        (ann.folder / site / "a.jpg").write_text(site)
        (ann.folder / site / "visits.csv").write_text(
            f"site_id,status,photo\n{site},collected,a.jpg"
        )
    ann.do("import", ann.folder / "S001", ann.folder / "S002")
    kept = {path.name[:4]: path.read_text() for path in ann.log.with_suffix(".photos").iterdir()}
    assert kept == {"S001": "S001", "S002": "S002"}
