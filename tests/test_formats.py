"""What users stored with an earlier release. The files in `formats/` are never regenerated."""

import json
import shutil

import pytest

from tests.helpers import ROOT, cli, read_csv, xy_of


@pytest.fixture
def campaign(tmp_path):
    shutil.copytree(ROOT / "specs" / "data", tmp_path / "specs" / "data")
    return shutil.copytree(ROOT / "tests" / "formats" / "1", tmp_path / "tests" / "formats" / "1")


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
