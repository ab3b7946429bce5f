"""The design-based mean, from the run through the field and the lab sheet to `map`."""

import csv
import json
import shutil

import numpy as np
import pytest

import sampler
from tests.helpers import ROOT, box, centre, cli, read_csv, surface, xy_of

# A tenth of the area has 100, and the rest 10: the mean is 19.
RICH = np.indices((30, 40))[1] < 4
STRATIFIED = {"method": "stratified", "by": "zone", "allocation": "equal", "n": 20}


class Campaign:
    def __init__(self, project):
        self.project = project
        zone = {"path": project.raster("zone.tif", 2 - RICH), "kind": "categorical"}
        self.layers = {"zone": zone, "height": project.raster("height.tif", surface(1))}

    def run(self, design, **keys):
        self.project.run(covariates=self.layers, design=design, **keys).write()
        return read_csv(self.project.out / "sites.csv")

    def collect(self, names):
        """The lab sheet's rows, with the soil's values filled in."""
        header = "time,site_id,status,lon,lat,replaces,note,run,entry\n"
        self.project.text(
            "spec.log.csv", header + "".join(f",{name},collected\n" for name in names)
        )
        sheet = json.loads(cli("status", self.project.path, "--json").stdout)["lab_sheet"]
        return [
            row | {"result": (100 if float(row["x"]) < 500_040 else 10) + (-1) ** number / 10}
            for number, row in enumerate(read_csv(sheet))
        ]

    def save(self, name, rows, without=()):
        with (self.project.folder / name).open("w", encoding="utf-8", newline="") as file:
            writer = csv.DictWriter(
                file, [key for key in rows[0] if key not in without], extrasaction="ignore"
            )
            writer.writeheader()
            writer.writerows(rows)
        return name

    def mean(self, samples, same_folder=False, **keys):
        """As a second round's spec with another method gives it, unless `same_folder`."""
        keys = {"covariates": self.layers, "design": {"method": "balanced", "n": 5}} | keys
        path = self.project.write(samples=samples, target={"column": "result"}, map="ipsm", **keys)
        out = self.project.out if same_folder else self.project.folder / "round-2.out"
        done = cli("map", path, "--json", "--out", out)
        self.told = done.stderr
        return json.loads(done.stdout).get("design_based")


@pytest.fixture
def campaign(project):
    return Campaign(project)


def names(sites):
    return [site["site_id"] for site in sites]


def test_the_sheet_carries_its_design_into_a_round_with_another(campaign):
    rows = campaign.collect(names(campaign.run(STRATIFIED)))
    found = campaign.mean(campaign.save("lab.csv", rows[::-1]))
    groups = [[row["result"] for row in rows if row["stratum"] == label] for label in "12"]
    assert found["mean"] == pytest.approx(np.dot([0.1, 0.9], np.mean(groups, axis=1)))
    assert found["mean"] == pytest.approx(19, abs=0.1)
    assert (found["method"], found["area_share"]) == ("stratified", 1)


def test_the_standard_error_on_a_grid_has_no_finite_population_correction(campaign):
    rows = campaign.collect(names(campaign.run(STRATIFIED | {"n": 200})))
    rows = [row | {"result": number % 7} for number, row in enumerate(rows)]
    groups = [[row["result"] for row in rows if row["stratum"] == label] for label in "12"]
    variance = np.dot(np.square([0.1, 0.9]), np.var(groups, axis=1, ddof=1) / 100)
    found = campaign.mean(campaign.save("lab.csv", rows))
    assert (found["standard_error"], found["caveats"]) == (pytest.approx(variance**0.5), [])


@pytest.mark.parametrize("form", ["sheet", "two sheets", "sites.csv", "names and places only"])
def test_lost_sites_do_not_shrink_their_stratum(campaign, form):
    sites = campaign.run(STRATIFIED)
    lost = [site for site in sites if site["stratum"] == "1"][:6]
    rows = campaign.collect(names(site for site in sites if site not in lost))
    if form == "two sheets":
        samples = [campaign.save("a.csv", rows[:5]), campaign.save("b.csv", rows[5:])]
    elif form == "sites.csv":
        results = {row["site_id"]: {"result": row["result"]} for row in rows}
        filled = [site | results.get(site["site_id"], {"result": ""}) for site in sites]
        samples = campaign.save("lab.csv", filled)
    elif form == "sheet":
        samples = campaign.save("lab.csv", rows)
    else:
        samples = campaign.save(
            "lab.csv", rows, rows[0].keys() - {"site_id", "lon", "lat", "result"}
        )
    found = campaign.mean(samples, same_folder=form == "names and places only")
    assert (found["n"], found["mean"]) == (14, pytest.approx(19, abs=0.1))
    assert "no result at 6 of 20 planned sites" in campaign.told


def test_a_stratum_with_no_result_is_left_out_of_the_share(campaign):
    sites = campaign.run(STRATIFIED)
    rows = campaign.collect(names(site for site in sites if site["stratum"] == "2"))
    found = campaign.mean(campaign.save("lab.csv", rows))
    assert (found["mean"], found["area_share"]) == pytest.approx((10, 0.9))
    assert "10.0 % lies in strata that have no result" in campaign.told


@pytest.mark.parametrize(
    ("design", "kept", "mean"),
    [
        (STRATIFIED, np.s_[:], 19),
        (STRATIFIED, np.s_[3:], None),
        (STRATIFIED, np.s_[:-3], None),
        ({"method": "random", "n": 20}, np.s_[3:], "plain"),
    ],
)
def test_an_older_sheet_gets_a_caveat_or_no_estimate(campaign, design, kept, mean):
    rows = campaign.collect(names(campaign.run(design)))[kept]
    found = campaign.mean(campaign.save("lab.csv", rows, ["stratum_size", "sampling_design"]))
    assert "`sampler status` on that round's spec" in campaign.told
    if mean is None:
        assert found is None
    else:
        expected = np.mean([row["result"] for row in rows]) if mean == "plain" else mean
        assert found["mean"] == pytest.approx(expected, abs=0.1)


@pytest.mark.parametrize("damage", [{"stratum_size": "7"}, {"order": ""}, {"stratum": "x"}])
def test_a_damaged_sheet_gives_a_map_but_no_mean(campaign, damage):
    rows = campaign.collect(names(campaign.run(STRATIFIED)))
    rows[0] |= damage
    assert campaign.mean(campaign.save("lab.csv", rows)) is None
    assert "There is no design-based mean" in campaign.told


@pytest.mark.slow
@pytest.mark.parametrize(
    "design", [{"method": "random"}, {"method": "balanced"}, {"method": "stratified", "strata": 2}]
)
def test_after_a_jam_the_weights_still_add_up_to_the_area(campaign, design):
    sites = campaign.run(design | {"n": 16, "min_distance": 100})
    assert campaign.project.warned("not a probability sample")
    assert sum(float(site["weight"]) for site in sites) == pytest.approx(1200)
    rows = campaign.collect(names(sites))
    found = campaign.mean(campaign.save("lab.csv", rows))
    assert found["standard_error"] > 0.3 * np.std([row["result"] for row in rows]) / 4
    assert "tightly packed" in campaign.told


def test_reserves_in_use_limit_the_mean_to_reachable_ground(campaign):
    sites = names(campaign.run(STRATIFIED | {"reserves": 1}))
    rows = campaign.collect([*sites[2:], "S001-R1", "S002-R1"])
    assert campaign.mean(campaign.save("lab.csv", rows))["n"] == 20
    assert (
        "reachable ground only, and is biased if the rest differs: S001-R1, S002-R1"
        in campaign.told
    )


def test_a_reserve_does_not_count_beside_its_own_site(campaign):
    sites = names(campaign.run({"method": "random", "n": 4, "reserves": 1}))
    rows = campaign.collect(["S001-R1", *sites])
    rows = [row | {"result": 999 if "R" in row["site_id"] else int(row["order"])} for row in rows]
    assert campaign.mean(campaign.save("lab.csv", rows))["mean"] == 2.5


def test_a_lone_result_is_not_said_to_err_on_the_high_side(campaign):
    sites = campaign.run({"method": "stratified", "by": "zone", "allocation": {1: 5, 2: 1}})
    assert campaign.project.warned("Stratum 2 gets one site")
    campaign.mean(campaign.save("lab.csv", campaign.collect(names(sites))))
    assert "Stratum 2 has one result, for 90.0 % of the weight" in campaign.told
    assert "may be far too low" in campaign.told


@pytest.mark.slow
def test_both_reports_say_what_share_of_the_area_could_be_drawn(campaign):
    old = campaign.project.points("old.csv", *centre([15], [20]))
    cells = np.transpose(centre(*np.divmod(np.arange(1200), 40)))
    share = f"{100 * np.mean(np.hypot(*(cells - centre(15, 20)).T) >= 60):.1f} % of the area"
    pages = {"report": {"formats": "html"}}
    sites = campaign.run({"method": "random", "n": 8, "min_distance": 60}, samples=old, **pages)
    page = (campaign.project.out / "report.html").read_text(encoding="utf-8")
    assert f"approximate estimate of the mean of the {share}" in page
    assert "unbiased" not in page
    campaign.mean(
        campaign.save("lab.csv", campaign.collect(names(sites))), same_folder=True, **pages
    )
    page = (campaign.project.out / "map" / "report.html").read_text(encoding="utf-8")
    assert f"The design-based mean of {share} is" in page


def test_a_balanced_sheet_keeps_its_own_estimator_if_its_covariates_are_there(campaign):
    sites = campaign.run(
        {"method": "balanced", "n": 30, "covariates": "height", "spread": "covariates"}
    )
    heights = {site["site_id"]: float(site["height"]) for site in sites}
    rows = [row | {"result": heights[row["site_id"]]} for row in campaign.collect(heights)]
    plain = np.std(list(heights.values()), ddof=1) / 30**0.5
    sheet, other = campaign.save("lab.csv", rows), {"method": "random", "n": 3}
    assert campaign.mean(sheet, design=other)["standard_error"] < 0.3 * plain
    without = campaign.mean(sheet, design=other, covariates={"zone": campaign.layers["zone"]})
    assert without["standard_error"] == pytest.approx(plain)
    assert "that of a simple random sample" in campaign.told


def test_a_labs_own_weight_column_is_no_design_weight(campaign):
    samples = campaign.project.points(
        "lab.csv", *centre([1, 9, 20], [1, 9, 20]), weight=[5, 6, 7], result=[1, 2, 3]
    )
    assert campaign.mean(samples) is None


def test_another_campaigns_samples_give_no_mean_even_if_two_happen_to_fit(campaign):
    sites = campaign.run({"method": "random", "n": 8})
    xy = np.vstack([xy_of(sites)[:2], xy_of(sites)[:1:-1]])
    samples = campaign.project.points("old.csv", *xy.T, id=names(sites), result=range(8))
    assert campaign.mean(samples, same_folder=True) is None


def test_a_run_in_format_1_gives_a_sheet_that_carries_its_design(tmp_path):
    shutil.copytree(ROOT / "specs" / "data", tmp_path / "specs" / "data")
    old = shutil.copytree(ROOT / "tests" / "formats" / "1", tmp_path / "tests" / "formats" / "1")
    cli("status", old / "spec.yaml", "--out", old / "run")
    rows = read_csv(old / "run" / "status" / "lab-sheet.csv")
    geology = sampler.run(old / "spec.yaml").sites.groupby("stratum").weight.sum()
    assert [int(row["stratum_size"]) for row in rows] == [geology["1"], geology["2"]]
    assert rows[0]["sampling_design"].startswith("stratified run=run-ccba83c9 sites=6 cells=8320")


@pytest.mark.parametrize("order", [20, 21])
def test_a_row_added_to_the_sheet_stays_out_of_the_mean(campaign, order):
    rows = campaign.collect(names(campaign.run(STRATIFIED)))
    rows.insert(0, rows[-1] | {"site_id": "hotspot", "order": order, "result": 900})
    assert campaign.mean(campaign.save("lab.csv", rows))["mean"] == pytest.approx(19, abs=0.1)
    assert "hotspot, added to the sheet" in campaign.told


def test_a_mean_of_another_area_than_the_maps_says_so(campaign):
    sheet = campaign.save("lab.csv", campaign.collect(names(campaign.run(STRATIFIED))))
    campaign.mean(sheet, area={"boundary": campaign.project.shapes("b.gpkg", [box(0, 0, 30, 20)])})
    assert "(1,200 cells), not as it is defined for this analysis (600)" in campaign.told
