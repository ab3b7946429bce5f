import csv
import io
import json
import subprocess
import sys
import time
from pathlib import Path

import pytest
from scipy.spatial.distance import cdist

from sampler.ledger.log.file import read_log
from tests.helpers import centre, cli, read_csv, surface, xy_of

DESIGN = {"method": "spatial_coverage", "n": 10, "reserves": 1}


@pytest.fixture
def field(project):
    project.run(design=DESIGN).write()
    project.log = project.folder / "spec.log.csv"
    project.mark = lambda *args, **options: cli("mark", project.path, *args, **options)
    project.status = lambda: json.loads(cli("status", project.path, "--json").stdout)
    project.sites = lambda: {row["site_id"]: row for row in project.status()["sites"]}
    return project


def test_a_substitute_can_itself_be_lost(field):
    field.mark("S003", "inaccessible", "--note", "locked gate")
    before = field.log.read_bytes()
    first = json.loads(cli("substitute", field.path, "S003", "--accept", 2, "--json").stdout)[1]
    assert "S003-1 now stands in for S003" in cli("substitute", field.path, "S003", status=2).stderr
    told = cli("substitute", field.path, "S003-1", "--accept", 1, "--min-substitutive", 0.2).stdout
    assert "Logged S003-2" in told
    field.mark("s003-2", "Collected")
    sites = field.sites()
    assert [sites[name]["status"] for name in ("S003", "S003-1", "S003-2")] == [
        "inaccessible",
        "inaccessible",
        "collected",
    ]
    assert xy_of([sites["S003-1"]]) == pytest.approx(xy_of([first]), abs=0.02)
    assert cdist(xy_of([sites["S003-2"]]), xy_of([sites["S003"], sites["S003-1"]])).min() >= 19.98
    assert (sites["S003"]["note"], sites["S003-2"]["replaces"]) == ("locked gate", "S003-1")
    assert {key: field.status()[key] for key in ("collected", "pending", "substituted")} == {
        "collected": 1,
        "pending": 9,
        "substituted": 1,
    }
    assert field.log.read_bytes().startswith(before)


def test_a_reserve_takes_its_sites_place_until_the_site_opens_again(field):
    field.mark("S001-R1", "collected")
    cli("substitute", field.path, "2", "--accept", 1)
    assert "Substitutes come to 20.0 % of the sites" in cli("status", field.path).stderr
    field.mark("S002", "collected")
    sites = field.sites()
    assert [sites[name]["status"] for name in ("S001", "S001-R1", "S002", "S002-1")] == [
        "inaccessible",
        "collected",
        "collected",
        "not needed",
    ]
    assert "S002 is already collected" in field.mark("S002-R1", "collected", status=2).stderr


@pytest.mark.parametrize(
    ("args", "expected"),
    [
        (["S099", "collected"], 'there is no site "S099"'),
        (["S001", "colected"], 'did you mean "collected"?'),
        (["S001", "collected", "--at", "51.45,3.0"], "look swapped"),
        (["S001", "collected", "--at", "nan,nan"], "far from the area"),
        (["S001", "collected", "--at", "3,0,51,4"], "write longitude,latitude"),
    ],
)
def test_a_faulty_mark_logs_nothing(field, args, expected):
    assert expected in field.mark(*args, status=2).stderr
    assert not field.log.exists()


@pytest.mark.parametrize(
    ("encoding", "delimiter"), [("cp1252", ";"), ("utf-16", "\t"), ("utf-8", ",")]
)
def test_the_log_still_works_after_a_spreadsheet_has_saved_it(project, encoding, delimiter):
    rows = read_csv(
        project.run(
            design={"method": "given"}
            | project.points("g.csv", *centre([3, 20], [3, 20]), id=["007", "1E5"])
        ).write()
        / "sites.csv"
    )
    at = f"{float(rows[0]['lon']) + 1e-4},{rows[0]['lat']}"
    cli("mark", project.path, "007", "collected", "--at", at, "--note", '=SUM(A1), "pré"\nnext')
    cli("mark", project.path, "1E5", "inaccessible")
    log, before = (
        project.folder / "spec.log.csv",
        json.loads(cli("status", project.path, "--json").stdout)["sites"],
    )
    table, saved = read_csv(log), io.StringIO()
    assert table[0]["note"] == '\'=SUM(A1), "pré" next'
    for row, number in zip(table, ["7", "1.00E+05"], strict=True):
        row |= {"time": "20.12.2026 10:00", "site_id": number, "mine": "x"}
        row |= {
            key: row[key].replace(".", ",") for key in ("site_id", "lon", "lat") if delimiter != ","
        }
    writer = csv.DictWriter(saved, sorted(table[0]), delimiter=delimiter)
    writer.writeheader()
    writer.writerows(table)
    project.text(log.name, saved.getvalue().rstrip(), encoding)
    cli(
        "mark",
        project.path,
        "1E5",
        "collected",
        "--note",
        "水田",
        "--at",
        f"{rows[1]['lon']},{rows[1]['lat']}",
    )
    after = json.loads(cli("status", project.path, "--json").stdout)["sites"]
    assert after[0] == before[0] | {"time": "20.12.2026 10:00"}
    assert (after[1]["status"], after[1]["note"]) == ("collected", "水田")


def test_a_row_typed_by_hand_counts_and_a_wrong_one_is_named(field):
    field.mark("S001", "collected")
    field.log.write_bytes(field.log.read_bytes() + b",S002,collected")
    assert field.status()["collected"] == 2
    field.log.write_bytes(field.log.read_bytes() + b"\n,S002,done\n")
    assert (
        'spec.log.csv, column "status", row 4 ("done"): no such status'
        in cli("status", field.path, status=2).stderr
    )


@pytest.mark.slow
def test_a_log_cut_off_anywhere_in_its_last_row_stays_usable(field):
    field.mark("S001", "collected")
    start = len(field.log.read_bytes())
    field.mark("S002", "collected", "--at", "3.0021,51.4501", "--note", 'a, "b" 水')
    whole = field.log.read_bytes()
    for cut in range(start + 1, whole.rindex(b",")):
        field.log.write_bytes(whole[:cut])
        field.mark("S003", "collected")
        assert [entry.site_id for entry in read_log(field.log).entries] == ["S001", "S003"]


def test_a_log_held_open_gives_a_plain_message(field, monkeypatch):
    field.mark("S001", "collected")

    def held(*args):
        raise PermissionError(13, "Permission denied")

    with monkeypatch.context() as patch:
        patch.setattr(Path, "replace", held)
        assert "close any spreadsheet" in field.mark("S002", "collected", status=2).stderr
    assert field.status()["collected"] == 1


WRITER = """
import pathlib, sys
from sampler.ledger.log.entry import Entry
from sampler.ledger.log.file import writing
print("ready", flush=True)
sys.stdin.readline()
for number in range(int(sys.argv[3])):
    entry = Entry(site_id="S001", status="collected", note=sys.argv[2] * 500)
    with writing(pathlib.Path(sys.argv[1])) as log:
        log.append([entry])
    print(entry.entry, flush=True)
"""


def writers(log, count, entries):
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    started = [
        subprocess.Popen([sys.executable, "-c", WRITER, log, str(i), str(entries)], **pipes)
        for i in range(count)
    ]
    assert all(own.stdout.readline() == "ready\n" for own in started)
    for own in started:
        own.stdin.write("go\n")
        own.stdin.flush()
    return started


@pytest.mark.slow
def test_twenty_writers_at_once_lose_nothing(tmp_path):
    acknowledged = [
        name
        for own in writers(tmp_path / "log.csv", 20, 5)
        for name in own.communicate()[0].split()
    ]
    assert len(acknowledged) == 100
    assert sorted(entry.entry for entry in read_log(tmp_path / "log.csv").entries) == sorted(
        acknowledged
    )


def test_writers_killed_in_mid_write_lose_nothing_acknowledged(tmp_path):
    acknowledged = set()
    for own in writers(tmp_path / "log.csv", 4, 2000):
        acknowledged.add(own.stdout.readline().strip())
        time.sleep(0.05)
        own.kill()
        acknowledged |= set(own.communicate()[0].split())
        assert own.returncode != 0
    assert acknowledged <= {entry.entry for entry in read_log(tmp_path / "log.csv").entries}


def test_once_work_has_begun_a_run_may_not_move_the_sites(field):
    field.mark("S001", "collected")
    before = (field.out / "sites.csv").read_bytes()
    for out in (field.out, field.folder / "fresh clone"):
        assert (
            "To start a new round"
            in cli("run", field.path, "--set", "seed=2", "--out", out, status=2).stderr
        )
    cli("run", field.path, "--set", "name=Renamed")
    assert (field.out / "sites.csv").read_bytes() == before


def test_verify_names_what_changed(project):
    cli("run", project.write(design={"method": "kmeans", "n": 5}), "--set", "design.n=6")
    assert "gives the stored 6 sites" in cli("verify", project.path).stdout
    project.raster("ndvi.tif", surface(9))
    assert "the file ndvi.tif has changed" in cli("verify", project.path, status=3).stdout
    project.write(design={"method": "kmeans", "n": 5, "min_distance": 120})
    assert "design.min_distance was 0" in cli("verify", project.path, status=3).stdout
    project.write(design={"method": "kmeans", "n": 5})
    sites = project.out / "sites.csv"
    sites.write_text(sites.read_text().replace(",51.4", ",51.3", 1))
    found = json.loads(cli("verify", project.path, "--json", status=3).stdout)
    assert (found["differing_sites"], "edited" in found["changes"][0]) == (["S001"], True)


def test_the_lab_sheet_comes_back_for_the_map_and_the_next_round(field):
    cli("substitute", field.path, "S009", "--accept", 1)
    for name in [*(f"S00{i}" for i in range(1, 9)), "S009-1"]:  # S010 is never collected
        field.mark(name, "collected")
    sheet = Path(field.status()["lab_sheet"])
    lines = sheet.read_text().splitlines()
    filled = "\n".join([lines[0], *(f"{line}{5 + i / 10}" for i, line in enumerate(lines[1:]))])
    sheet.write_text(filled)
    assert Path(field.status()["lab_sheet"]).name == "lab-sheet-2.csv"
    assert sheet.read_text() == filled
    keys = {
        "design": DESIGN,
        "samples": "spec.out/status/lab-sheet.csv",
        "target": {"column": "result"},
        "map": "ipsm",
    }
    assert json.loads(cli("map", field.write(**keys), "--json").stdout)["n"] == 9
    assert "were set aside" in cli("verify", field.path).stdout
    second = field.path.rename(field.folder / "round-2.yaml")
    cli("run", second)
    assert [row["site_id"] for row in read_csv(field.folder / "round-2.out" / "sites.csv")][
        ::9
    ] == ["S011", "S020"]


def test_a_target_named_like_a_column_of_the_lab_sheet_gets_a_column_of_its_own(project):
    samples = project.points("old.csv", *centre([1, 9], [1, 9]), weight=[3, 4])
    path = project.write(
        design={"method": "random", "n": 4}, samples=samples, target={"column": "weight"}
    )
    cli("run", path)
    cli("mark", path, "S001", "collected")
    assert "weight_result" in cli("status", path).stderr
    (row,) = read_csv(project.out / "status" / "lab-sheet.csv")
    assert (row["weight"], row["weight_result"]) == ("299.5", "")
