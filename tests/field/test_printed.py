"""Once work has begun, whatever is on a card is frozen."""

import shutil

import numpy as np
import pytest
import rasterio

from sampler.campaign.substitution import SubstituteSearch
from tests.helpers import ROOT, box, cli, read_band, read_csv, read_json, surface, xy_of

DESIGN = {"method": "spatial_coverage", "n": 10, "reserves": 2}
PRINTED = ("sites.csv", "reserves.csv", "route.csv", "sites.gpx", "sites.kml")
CHANGES = [
    "substitute.buffer=45",
    "substitute.avoid_radius=35",
    "access.cost={covariate: elevation, breaks: [100], costs: [1, 9]}",
    "route.sites_per_day=3",
    "design.reserves=0",
    "design.reserves=3",
]


def printed(folder):
    return {name: (folder / name).read_bytes() for name in PRINTED}


@pytest.mark.slow
@pytest.mark.parametrize("change", CHANGES)
def test_a_changed_key_moves_nothing_once_the_log_has_entries(project, change):
    cli("run", project.write(design=DESIGN), "--set", change)
    unfrozen = printed(project.out)
    cli("run", project.path)
    before = printed(project.out)
    assert before != unfrozen
    cli("mark", project.path, "S001", "collected")
    for out in (project.out, project.folder / "copy"):
        told = cli("run", project.path, "--set", change, "--out", out).stderr
        assert "stay as they are" in told
        assert printed(out) == before
        cli("status", project.path, "--out", out)
    cli("mark", project.path, "S004-R2", "collected")
    cli("status", project.path)
    sheet = read_csv(project.out / "status" / "lab-sheet.csv")
    card = [row for row in read_csv(project.out / "reserves.csv") if row["reserve_id"] == "S004-R2"]
    assert xy_of(sheet[1:]) == pytest.approx(xy_of(card), abs=0.02)


@pytest.mark.slow
def test_the_cards_keep_the_printed_reserves(project):
    cli("run", project.write(design=DESIGN, report={"formats": "html"}))
    before = (project.out / "field-sheets.html").read_bytes()
    cli("mark", project.path, "S001", "collected")
    cli("run", project.path, "--set", CHANGES[0], "--set", CHANGES[1], "--set", CHANGES[3])
    assert (project.out / "field-sheets.html").read_bytes() == before


def test_without_the_stored_run_only_the_same_cards_are_printed(project):
    cli("run", project.write(design=DESIGN))
    before = printed(project.out)
    cli("mark", project.path, "S001", "collected")
    shutil.rmtree(project.out)
    assert "other reserves" in cli("run", project.path, "--set", CHANGES[1], status=2).stderr
    assert cli("run", project.path).stderr == ""
    assert printed(project.out) == before


def test_another_datum_under_the_same_eastings_is_refused(project):
    cli("run", project.write(covariates={"a": project.raster("a.tif", surface())}, design=DESIGN))
    cli("mark", project.path, "S001", "collected")
    told = cli("run", project.path, "--set", "covariates.a.crs=23031", status=2).stderr
    assert "other longitudes and latitudes" in told


def test_a_campaign_in_format_1_keeps_its_reserves_and_its_log(tmp_path):
    shutil.copytree(ROOT / "specs" / "data", tmp_path / "specs" / "data")
    old = shutil.copytree(ROOT / "tests" / "formats" / "1", tmp_path / "tests" / "formats" / "1")
    spec, change = old / "spec.yaml", ["--set", "substitute.weight=0.9"]
    assert "cannot be compared" in cli("run", spec, "--out", old / "fresh").stderr
    shutil.copytree(old / "run", old / "spec.out")
    cli("run", spec, *change, "--set", "route.sites_per_day=2", "--out", old / "again")
    for name in ("reserves.csv", "route.csv"):
        assert read_csv(old / "again" / name) == read_csv(old / "run" / name)
    assert read_json(old / "again" / "run.json")["fingerprint"] == "run-ccba83c9"
    cli("status", spec, "--out", old / "again")


def stratum_at(project, rows):
    with rasterio.open(project.out / "rasters" / "strata.tif") as strata:
        return [str(value[0]) for value in strata.sample(xy_of(rows))]


@pytest.mark.parametrize("apart", [0, 58], ids=["free", "jammed"])
def test_substitutes_come_from_the_strata_of_the_design(project, apart):
    design = {"method": "stratified", "n": 35, "strata": 7, "min_distance": apart, "reserves": 1}
    project.run(design=design).write()
    assert project.warned("tightly packed") == bool(apart)
    sites = {row["site_id"]: row["stratum"] for row in read_csv(project.out / "sites.csv")}
    reserves = read_csv(project.out / "reserves.csv")
    assert stratum_at(project, reserves) == [sites[row["site_id"]] for row in reserves]
    # Ground found closed is cut out, which would shift strata that were worked out again.
    project.write(design=design, area={"exclude": project.shapes("x.gpkg", [box(0, 0, 12, 12)])})
    search = SubstituteSearch(project.path, None)
    finder = search.finder_for(search.progress().find("S001"))
    strata = read_band(project.out / "rasters" / "strata.tif").ravel()[finder.survey.positions]
    for site in read_csv(project.out / "sites.csv"):
        if finder.survey.locate(xy_of([site]))[0] >= 0:
            peers = finder.peers(xy_of([site])[0])
            np.testing.assert_array_equal(peers, np.flatnonzero(strata == int(site["stratum"])))
