"""What users stored with an earlier release. The files in `formats/` are never regenerated."""

import json
import shutil

import pytest

from tests.helpers import ROOT, cli, read_csv, xy_of


@pytest.fixture
def campaign(tmp_path):
    shutil.copytree(ROOT / "specs" / "data", tmp_path / "specs" / "data")
    return shutil.copytree(ROOT / "tests" / "formats", tmp_path / "tests" / "formats") / "1"


def test_a_campaign_in_format_1_goes_on(campaign):
    where = [campaign / "spec.yaml", "--out", campaign / "run"]
    cli("substitute", *where, "S002-1", "--accept", 1)
    sites = {
        row["site_id"]: row for row in json.loads(cli("status", *where, "--json").stdout)["sites"]
    }
    assert [name for name, row in sites.items() if row["status"] == "collected"] == [
        "S001",
        "S003-R1",
    ]
    assert (sites["S001"]["note"], sites["S002-2"]["replaces"]) == ('wet, "peaty"', "S002-1")
    stored = read_csv(campaign / "run" / "sites.csv")
    assert xy_of([sites[row["site_id"]] for row in stored]).tolist() == xy_of(stored).tolist()


@pytest.mark.parametrize(
    ("old", "new", "expected"),
    [('"format": 1', '"format": 2', "newer sampler"), ("{", "", "is damaged")],
)
def test_a_newer_or_damaged_run_is_named(campaign, old, new, expected):
    record = campaign / "run" / "run.json"
    record.write_text(record.read_text(encoding="utf-8").replace(old, new, 1), encoding="utf-8")
    assert (
        expected
        in cli("status", campaign / "spec.yaml", "--out", campaign / "run", status=2).stderr
    )


@pytest.mark.parametrize("name", ["1", "2/points"])
def test_a_stored_log_means_the_same_once_written_to_and_sorted(campaign, name):
    folder = campaign.parent / name
    where = [folder / "spec.yaml", "--out", folder / "run"]
    log = folder / "spec.log.csv"
    before = json.loads(cli("status", *where, "--json").stdout)
    rows = read_csv(log)
    cli("mark", *where, "S006", "pending")
    assert all(old.items() <= new.items() for old, new in zip(rows, read_csv(log), strict=False))
    header, *lines = log.read_text(encoding="utf-8").splitlines()
    log.write_text("\n".join([header, *reversed(lines[:-1])]), encoding="utf-8")
    assert json.loads(cli("status", *where, "--json").stdout) == before


def test_a_campaign_with_a_log_of_format_2_goes_on(campaign):
    folder = campaign.parent / "2/points"
    where = [folder / "spec.yaml", "--out", folder / "run"]
    returned = [folder / "visits.gpkg", folder / "marks.json"]
    assert (
        "Imported 0 visits and 0 photos. Already in the log: 2."
        in cli("import", *where, *returned).stdout
    )
    found = json.loads(cli("status", *where, "--json").stdout)
    assert [conflict["site_id"] for conflict in found["conflicts"]] == ["S001", "S002-1"]
    sheet = {row["bag_id"]: row for row in read_csv(found["lab_sheet"])}
    row = sheet["S003-K1-B"]
    assert (row["top"], row["position"], row["accuracy"], row["Land use"]) == (
        "10",
        "measured",
        "4",
        "grass",
    )
    assert (sheet["S001-A"]["collector"], sheet["S004-R1-A"]["position"]) == ("Ann", "planned")
    cli("kit", *where, "--for", "odk")


def test_a_stored_farm_is_still_mapped(campaign):
    folder = campaign.parent / "2/farm"
    cli("map", folder / "spec.yaml", "--out", folder / "run")
    zones = read_csv(folder / "run/map/zones.csv")
    assert len(zones) == 8
    # The lab's file has the site's number in the topsoil, and three times that below.
    assert [float(zone["P"]) for zone in zones] == [2 * int(zone["site_id"][1:]) for zone in zones]
