"""A lab's own reply, joined to the campaign's bags by name."""

import json
import shutil

import numpy as np
import openpyxl
import pandas
import pytest
import shapely
import xlwt

import sampler
from tests.helpers import CRS, centre, cli, read_csv, read_json, xy_of

DESIGN = {"method": "spatial_coverage", "n": 12}
VARIOGRAM = {"model": "exponential", "nugget": 0.01, "partial_sill": 1, "range": 80}


def planned(project, **keys):
    """Run a design, and return what maps its results."""
    keys = {"design": DESIGN} | keys
    cli("run", project.write(**keys))

    def mapped(samples="lab.csv", status=0, **target):
        target = {"column": "pH", "variogram": VARIOGRAM} | target
        done = cli(
            "map",
            project.write(**keys | {"target": target}, samples=samples, map="kriging"),
            status=status,
        )
        project.warnings = done.stderr.splitlines()
        return (
            {}
            if status
            else {row["site_id"]: row for row in read_csv(project.out / "map/results.csv")}
        )

    return mapped


def reply(project, rows, header="Lab No,Sample ID,pH"):
    project.text("lab.csv", "\n".join([header, *rows]))


def numbered(names, first=1):
    """Each with a pH that tells its number, and with the lab's own numbering in another order."""
    return [
        f"{serial},{name},{5 + number / 10}"
        for serial, (number, name) in enumerate(list(enumerate(names, first))[::-1], 1)
    ]


def assert_at_their_sites(project, results):
    sites = read_csv(project.out / "sites.csv")
    for site in sites:
        if site["site_id"] in results:
            result = results[site["site_id"]]
            assert float(result["pH"]) == pytest.approx(5 + int(site["order"]) / 10)
            assert (result["x"], result["y"]) == (site["x"], site["y"])


def test_names_match_despite_case_spaces_and_lost_zeros(project):
    mapped = planned(project)
    reply(
        project,
        numbered(
            ["S001", "s002", " S 003", "S4", "s-5", "S06", *(f"S{n:03d}" for n in range(7, 13))]
        ),
    )
    results = mapped()
    assert len(results) == 12
    assert_at_their_sites(project, results)
    assert project.warned("No site of this campaign is marked collected", "where planned")


def test_strays_gaps_and_repeats_are_each_listed(project):
    mapped = planned(project)
    rows = numbered([f"S{n:03d}" for n in range(1, 11)])
    reply(project, [*rows, "50,S099,7", "51,S003,8.8", rows[0], ",LOD,0.1", "52,S011-1,7"])
    results = mapped()
    assert sorted(results) == [f"S{n:03d}" for n in range(1, 11) if n != 3]
    assert project.warned('"S099"', '"S011-1"', "no bag of that name")
    assert project.warned("LOD is left out", "detection limits")
    assert project.warned('9 ("S003"), 13 ("S003")', "repeated")
    assert project.warned('"S010"', "used once")
    assert project.warned("no result for 2 bags", "S011, S012")


def test_nothing_is_matched_by_order_or_by_the_labs_numbers(project):
    mapped = planned(project)
    reply(project, [f"{n},{n},{5 + n / 10}" for n in range(1, 13)])
    mapped(status=2)
    assert project.warned("none of its names is that of a bag", "such as S001")
    assert_at_their_sites(project, mapped({"path": "lab.csv", "id": "Sample ID"}))
    assert project.warned("read as the numbers of the sites")


def test_numeric_names_are_told_from_the_labs_or_the_user_is_asked(project):
    given = project.points(
        "given.csv",
        *centre(np.arange(12) * 2, np.arange(12) * 3),
        id=[f"{n:03d}" for n in range(1, 13)],
    )
    mapped = planned(project, design={"method": "given"} | given)
    reply(project, numbered(map(str, range(1, 13))))
    assert_at_their_sites(project, mapped())
    reply(project, numbered(map(str, range(1, 13))), header="Sample No,Client ID,pH")
    mapped(status=2)
    assert project.warned('"Sample No", "Client ID" could each hold the names')


def test_a_name_that_could_be_two_is_left_out(project):
    given = project.points(
        "given.csv", *centre([2, 9, 15, 22], [3, 30, 12, 25]), id=["A7", "A07", "B1", "B2"]
    )
    mapped = planned(project, design={"method": "given"} | given)
    reply(project, ["1,A007,6", "2,A07,7", "3,b1,5", "4,B02,6"])
    assert sorted(mapped()) == ["A07", "B1", "B2"]
    assert project.warned('"A007"', "could be any of A7, A07")


@pytest.mark.parametrize("suffix", ["csv", "xlsx", "xls", "ods"])
def test_every_format_with_titles_comments_and_units(project, suffix):
    mapped = planned(project)
    rows = [
        ["Report 77", "", ""],
        ["Sample date:", "3 May", ""],
        ["", "", ""],
        ["Lab No", "Sample ID", "Zn"],
    ]
    rows += [["COMMENT", "air dried", ""], ["UNITS", "", "g/kg"]]
    rows += [[100 - n, f"S{n}", n / 1000] for n in range(1, 13)]
    path = project.folder / f"lab.{suffix}"
    if suffix == "xls":
        book = xlwt.Workbook()
        sheet = book.add_sheet("Results")
        for row, col in np.ndindex(len(rows), 3):
            sheet.write(row, col, rows[row][col])
        book.save(path)
    elif suffix == "csv":
        pandas.DataFrame(rows).to_csv(path, header=False, index=False)
    else:
        pandas.DataFrame(rows).to_excel(path, header=False, index=False)
    results = mapped(path.name, column="Zn", unit="mg/kg")
    assert [float(results[f"S{n:03d}"]["Zn"]) for n in range(1, 13)] == pytest.approx(range(1, 13))


def test_positions_come_from_the_log_and_a_reserve_keeps_its_sites_label(project):
    mapped = planned(
        project, design=DESIGN | {"reserves": 1}, protocol={"depths": ["0-10", "10-30"]}
    )
    sites = read_csv(project.out / "sites.csv")
    dug_at = f"{float(sites[0]['lon']) + 0.0002},{sites[0]['lat']}"
    cli("mark", project.path, "S001", "collected", "--at", dug_at)
    for name in ("S002-R1", "S003-R1", "S004"):
        cli("mark", project.path, name, "collected")
    reply(project, ["1,S001-A,5", "2,S002-A,6", "3,S003-R1-A,7", "4,S004 a,8"])
    results = mapped(depth="0-10")
    assert float(results["S001"]["x"]) - float(sites[0]["x"]) == pytest.approx(13.9, abs=0.2)
    reserves = {row["reserve_id"]: row for row in read_csv(project.out / "reserves.csv")}
    for name in ("S002-R1", "S003-R1"):
        assert xy_of([results[name]]) == pytest.approx(xy_of([reserves[name]]), abs=0.02)
    assert project.warned("lost site's label", "S002-A")
    assert project.warned("no result for 4 bags", "S001-B, S002-R1-B, S003-R1-B, S004-B")


def test_a_site_and_a_depth_find_the_bag(project):
    mapped = planned(project, protocol={"depths": ["0-6 in", "6-24 in"]})
    rows = [
        f"S{n},{depth},{value + n / 10}"
        for n in range(1, 13)
        for depth, value in (("6-24", 7), ("0-6", 5))
    ]
    reply(project, rows, header="Sample,Depth,pH")
    assert_at_their_sites(project, mapped(depth="0-6 in"))
    assert float(mapped(depth="0-24 in")["S001"]["pH"]) == pytest.approx(0.25 * 5.1 + 0.75 * 7.1)
    mapped(status=2)
    assert project.warned("several layers", "`depth: 0-6 in`")


def test_a_depth_that_is_not_its_bags_is_queried(project):
    mapped = planned(project, protocol={"depths": ["0-10", "10-30"]})
    reply(project, ["S001-A,10-30,5", "S002-A,0-10,6", "S003-A,0-10,7"], header="Bag,Depth,pH")
    mapped(depth="0-10")
    assert project.warned('row 2 ("10-30")', "swapped label")


def test_duplicates_are_compared_and_do_not_count_twice(project):
    mapped = planned(project, protocol={"duplicates": 0.25})
    bags = read_csv(project.out / "bags.csv")
    duplicates = [bag for bag in bags if bag["duplicate_of"]]
    extra = [
        f"9,{bag['bag_id']},{value}" for bag, value in zip(duplicates, (4, 6, 12), strict=True)
    ]
    reply(project, [*(f"1,{bag['bag_id']},6" for bag in bags[:12]), *extra])
    results = mapped()
    assert [row["pH"] for row in results.values()] == ["6"] * 12
    record = read_json(project.out / "map/validation.json")["duplicates"]
    by_name = {pair["duplicate"]: (pair["bag"], pair["rpd"]) for pair in record["pairs"]}
    for bag, difference in zip(duplicates, (40, 0, 200 / 3), strict=True):
        assert by_name[bag["bag_id"]] == (bag["duplicate_of"], pytest.approx(difference))
    assert project.warned("median of 40.0 %", "swapped label")


def test_the_lab_order_and_our_own_sheet_give_the_same_map_and_mean(project):
    protocol = {"depths": ["0-10", "10-30"], "duplicates": 0.2}
    design = {"method": "stratified", "by": "geology", "n": 12}
    mapped = planned(project, design=design, protocol=protocol, target={"column": "pH"})
    for number in range(1, 13):
        cli("mark", project.path, number, "collected")
    paths = json.loads(cli("status", project.path, "--json").stdout)
    sheet = pandas.read_csv(paths["lab_sheet"])
    sheet["pH"] = 5 + sheet.order / 10 + sheet.top / 10
    sheet.to_csv(project.folder / "sheet.csv", index=False)
    order = pandas.read_csv(paths["lab_order"])
    order["pH"] = order.bag_id.map(sheet.set_index("bag_id").pH)
    order.to_csv(project.folder / "lab.csv", index=False)
    sites = pandas.read_csv(project.out / "sites.csv")
    expected = np.average(5 + sites.order / 10 + 2 / 3, weights=sites.weight)
    for name in ("sheet.csv", "lab.csv"):
        assert len(mapped(name, depth="0-30")) == 12
        record = read_json(project.out / "map/validation.json")
        assert record["design_based"]["mean"] == pytest.approx(expected)
        assert (record["design_based"]["caveats"], len(record["duplicates"]["pairs"])) == ([], 4)


def test_a_rerun_keeps_the_sites_that_results_are_joined_to(project):
    mapped = planned(project)
    before = (project.out / "sites.csv").read_bytes()
    reply(project, numbered([f"S{n:03d}" for n in range(1, 13)]))
    mapped()
    assert "does not shape the design" in cli("run", project.path).stderr
    cli("verify", project.path)
    cli("substitute", project.path, "S001")
    for change in ("design.n=13", "protocol.duplicates=0.5"):
        assert "joined by name" in cli("run", project.path, "--set", change, status=2).stderr
    assert (project.out / "sites.csv").read_bytes() == before


def test_the_next_round_joins_to_the_last_and_takes_no_name_of_its_bags(project):
    planned(project, protocol={"duplicates": 0.2})
    first = read_csv(project.out / "sites.csv")
    project.path.rename(project.folder / "2024.yaml")
    shutil.move(project.out, project.folder / "2024.out")
    reply(project, numbered([f"S{n:03d}" for n in range(1, 12)]))
    samples = {"path": "lab.csv", "campaign": "2024.yaml"}
    sites = project.run(samples=samples, design=DESIGN | {"n": 3, "min_distance": 40}).sites
    assert sites.site_id.tolist() == ["S015", "S016", "S017"]
    assert (
        np.linalg.norm(sites[["x", "y"]].to_numpy()[:, None] - xy_of(first[:11]), axis=2).min()
        >= 40
    )


def test_old_samples_whose_coordinates_are_not_found_are_not_set_aside(project):
    project.text("old.csv", "id,s1,s2,pH\nA1,500100,5699900,6")
    assert "`x` and `y`" in project.fault("run", samples="old.csv", design=DESIGN)


def test_results_without_their_run_are_refused(project):
    reply(project, numbered(["S001", "S002"]))
    keys = {"samples": "lab.csv", "design": DESIGN, "target": {"column": "pH"}, "map": "kriging"}
    assert "there is no run" in project.fault("map", **keys)
    assert "once there is a run" in cli("check", project.path).stderr


def test_positions_in_another_sheet(project):
    book = openpyxl.Workbook()
    book.active.title = "Points"
    results = book.create_sheet("2018")
    book.active.append(["Point ID", "x", "y"])
    results.append(["Point ID", "pH"])
    for number in (1, 2, 3):
        book.active.append([f"P{number}", *map(float, centre(number, 5 * number))])
        results.append([f"p0{5 - number}", 10 - number])
    book.save(project.folder / "ranch.xlsx")
    positions = {"path": "ranch.xlsx", "sheet": "Points", "crs": CRS}
    samples = {"path": "ranch.xlsx", "sheet": 2018, "positions": positions}
    found = project.survey(samples=samples, target={"column": "pH"}).samples
    assert (found.ids, found.values.tolist()) == (["P3", "P2"], [8, 7])
    assert found.xy[0].tolist() == list(centre(3, 15))
    assert project.warned('"p04"', "no point of that name")
    assert project.warned("no result for 1 point", "P1")


@pytest.fixture
def ranch(shared, project):
    path = str(shared / "data/labs/ranch_workbook.xlsx")
    boundary = project.shapes(
        "ranch.gpkg", [shapely.box(-122.39, 37.25, -122.335, 37.28)], crs=4326
    )

    def read(sheets, **target):
        samples = [{"path": path, "sheet": sheet, "positions": path} for sheet in sheets]
        return project.survey(
            covariates={}, area={"boundary": boundary}, samples=samples, target=target
        ).samples

    return read


@pytest.mark.slow
def test_the_ranch_workbook_as_it_is(ranch, project):
    samples = ranch(["2018_RMN 0-10cm"], column="pH")
    assert (len(samples), np.isfinite(samples.values).sum()) == (41, 30)
    assert np.nanmean(samples.values) == pytest.approx(5.98, abs=0.005)
    deep = ranch(["2018_RMN 0-10cm", "2018_RMN 10-40cm"], column="Total Org Carbon", depth="0-40")
    assert (deep.unit, deep.values[deep.ids.index("TOKA-169")]) == ("%", pytest.approx(2.15))


def test_modus_as_it_is(shared, project):
    positions = project.points(
        "points.csv", *centre([1, 9, 17, 25], [2, 20, 9, 30]), id=[7, 5, 3, 1]
    )
    samples = {"path": str(shared / "data/labs/modus_result.xml"), "positions": positions}
    found = project.survey(samples=samples, target={"column": "pH", "depth": "0-7 in"}).samples
    assert (found.ids, found.values.tolist()) == (["1", "3", "5", "7"], [7.0, 6.1, 6.9, 6.9])
    assert not project.warned("taken to be of")
    fault = project.fault(samples=samples, target={"column": "P"})
    assert all(f'"P (S-P-{method}' in fault for method in ("B1", "B2", "BIC"))
    found = project.survey(samples=samples, target={"column": "P (S-P-BIC.01.03)"}).samples
    assert (found.values[0], found.unit) == (45, "ppm")


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("<ModusResult><Event>", "not whole XML"),
        ("<gpx/>", "no soil samples"),
        ('<!DOCTYPE a [<!ENTITY b "c">]><a>&b;</a>', "entities"),
    ],
)
def test_other_xml_is_refused(project, text, words):
    with pytest.raises(sampler.InputError, match=words):
        project.survey(samples=project.text("lab.xml", text))


def test_a_second_round_is_warned_of_ground_that_the_first_could_not_reach(project):
    first = project.write(design={"method": "random", "n": 4})
    cli("run", first)
    cli("mark", first, "S002", "inaccessible")
    cli("mark", first, "S001", "collected")
    closed = read_csv(project.out / "sites.csv")[1]
    x, y = float(closed["x"]), float(closed["y"])
    design = {"method": "given"} | project.points("g.csv", [x], [y], id=["back"])
    samples = {"path": project.text("lab.csv", "sample,v\nS001,1\n"), "campaign": "spec.yaml"}
    project.path = project.folder / "second.yaml"
    project.run(samples=samples, design=design)
    assert project.warned("spec.yaml found inaccessible: back")


def test_a_map_says_that_the_designs_older_samples_are_no_longer_named(project):
    keys = {"design": {"method": "random", "n": 10}, "target": {"column": "zinc"}, "map": "ipsm"}
    project.run(samples=project.lab(), **keys).write()
    reply = "sample,zinc\n" + "".join(f"S{k:03},{k}\n" for k in range(1, 11))
    told = project.fault("map", 0, samples=project.text("reply.csv", reply), **keys)
    assert "`samples` named lab.csv, and now it does not" in told


def test_advice_for_one_of_several_targets_can_be_followed(project):
    samples = project.points("s.csv", [500_015, 500_215, 500_115], [5_699_905] * 3, v=[">4", 2, 3])
    path = project.write(samples=samples, targets=["v"], map="ipsm")
    assert "targets.0.above_limit: limit" in cli("map", path, status=2).stderr
    cli("map", path, "--set", "targets.0.above_limit=limit")


def test_one_file_for_two_times_is_warned_of(project):
    lab = project.lab(12)
    samples = [lab | {"time": 2020}, lab | {"time": 2025}]
    path = project.write(samples=samples, target={"column": "zinc"}, estimate={"assume": "random"})
    assert "Is one file named for both times?" in cli("estimate", path).stderr


@pytest.mark.parametrize(("last", "is_warned"), [(68, True), (6.8, False)])
def test_a_ph_off_the_scale_is_pointed_out_among_few_results(project, last, is_warned):
    x = [500_015, 500_215, 500_115]
    samples = project.points("s.csv", x, [5_699_905] * 3, pH=[6.1, 7.2, last])
    project.survey(samples=samples, target={"column": "pH"})
    assert project.warned("row 4", "a pH cannot pass 14") == is_warned


def test_status_says_how_to_replace_a_lost_site(project):
    path = project.write(design={"method": "random", "n": 4})
    cli("run", path)
    assert "sampler substitute" not in cli("status", path).stdout
    cli("mark", path, "S002", "inaccessible")
    assert "sampler substitute" in cli("status", path).stdout
