"""A result keeps its qualifier, unit, depth and sample, whatever form the lab gave it."""

import geopandas
import numpy as np
import pandas
import pytest

import sampler
from sampler.ledger.same_site import namesake_rows
from tests.helpers import box, centre, cli, fields_of, read_csv
from tests.ledger.tables import LEAD, MEAN, NAMES, as_read, mean_of, refusal, wide

HALF = {"column": "Lead", "below_limit": "half"}
FIRST_HALVED = (8, MEAN - LEAD[0] / 16)


def first(text, others=""):
    return [text, *[others] * 7]


@pytest.mark.parametrize(
    "columns",
    [
        *({"Qualifier": first(code)} for code in ("U", "U*", "UJ", "u,j", "JU", "BDL", "<", "ND")),
        {"Lead_flag": first("<LOQ")},
        {"Censored": first("TRUE", "FALSE")},
        {"Lead.cens": first(1, 0)},
        {"D_Lead": first(0, 1)},
        {"Detected?": first("Not detected", "Detected")},
        {"<LOD": first("yes", "no")},
        {"Lab qualifier": first("B"), "Validator qualifier": first("U")},
        {"Merkintä": first("<")},
        *({"Lead": [text, *LEAD[1:]]} for text in ("46 U", "46UJ", "46 (U)", "<46 J")),
        {"Lead": ["ND", *LEAD[1:]], "RL": [46] * 8},
        {"Lead": ["", *LEAD[1:]], "detect_flag": first("N", "Y"), "MDL": [9] * 8, "RL": [46] * 8},
        {"Lead": ["U", *LEAD[1:]], "Lead LOD": [46] * 8},
    ],
    ids=str,
)
def test_a_non_detect_however_it_is_marked(project, columns):
    assert mean_of(project, wide(**columns), HALF) == FIRST_HALVED
    assert as_read(project).loc[0, ["qualifier", "value"]].tolist() == ["<", 46]


@pytest.mark.parametrize(
    "columns",
    [
        {"Qualifier": ["J", "J+", "B", "D", "=", "*", "NA", "ok"]},
        {"Lead": [f"{lead} J" for lead in LEAD]},
        {"Remark": first("stony, with roots")},
        {"Land use": list("URURURUR")},
        {"Irrigated": ["TRUE", "FALSE"] * 4},
        {"Nd": [21.5, 30, 28, 19, 22, 25, 31, 27]},
        {"Q": [0.3, 1.2, 4, 2.2, 5, 0.9, 3.3, 1.8]},
        {"Treatment": ["Control", "Lime"] * 4},
        {"Zinc": [50] * 8, "Zinc flag": first("U")},
        {"Cadmium": ["ND"] * 8},
        {"Sample ID": [f"MB{number}" for number in range(8)]},
        {"Sample ID": ["SD1", "N1", "TB1", "RL2", "MS3", "Max 4", "BH7", "BH8"]},
        {"Sample type": ["Composite", "Grab"] * 4},
    ],
    ids=str,
)
def test_a_clean_table_draws_no_alarm(project, columns):
    assert mean_of(project, wide(**columns), HALF) == (8, MEAN)
    assert project.warnings == []


def test_an_unknown_qualifier_is_named_and_can_be_declared(project):
    rows = wide(Qualifier=first("K"))
    assert mean_of(project, rows, HALF) == (8, MEAN)
    assert project.warned('row 2 ("K")', "used as a detection", "`qualifiers:")
    assert mean_of(project, rows, HALF, qualifiers={"K": "non_detect"}) == FIRST_HALVED
    in_the_cell = wide(Lead=["46 K", *LEAD[1:]])
    assert "`qualifiers: {K: detected}`" in refusal(project, in_the_cell)
    assert mean_of(project, in_the_cell, qualifiers={"K": "rejected"})[0] == 7


def test_marks_that_may_be_of_another_result_are_queried(project):
    mean_of(project, wide(a=[1] * 8, b=[2] * 8, flag=first("U")), HALF)
    assert project.warned('"flag"', 'not applied to "Lead"', "`columns: {qualifier: flag}`")
    rows = wide(Lead=[5, 5, 5, *LEAD[3:]], Alle=["yes"] * 3 + ["no"] * 5)
    mean_of(project, rows, HALF)
    assert project.warned('is 5 wherever column "Alle" says yes')
    found = mean_of(project, rows, HALF, columns={"censored": "Alle"})
    assert found == (8, (7.5 + sum(LEAD[3:])) / 8)


@pytest.mark.parametrize("heading", ["result_unit", "Units", "UOM", "Yksikkö"])
def test_a_column_of_units_is_read_wherever_it_stands(project, heading):
    rows = wide(Date=["2026-01-05"] * 8, **{heading: ["µg/kg dry wt"] * 8})
    assert mean_of(project, rows, {"column": "Lead", "unit": "mg/kg"}) == (8, MEAN / 1000)


def test_a_first_non_detect_beside_its_unit_is_no_row_of_units(project):
    assert mean_of(project, wide(Lead=["<46", *LEAD[1:]], Unit=["mg/kg"] * 8), HALF) == FIRST_HALVED


@pytest.mark.parametrize(
    "name",
    [
        "LOR",
        "Detection limit",
        "Tier 1 screening level",
        "Std. dev.",
        "95% UCL",
        "Maximum",
        "Method Blank 2",
        "LCS-1",
        "QC3",
        "BH2-MS",
        "Lab control sample",
    ],
)
def test_a_row_that_is_no_sample_is_left_out_unless_it_is_kept(project, name):
    rows = wide()
    rows.insert(3, [name, 80])
    assert mean_of(project, rows) == (8, MEAN)
    assert project.warned("row 4", name, "`keep`")
    assert as_read(project).query("not used").bag_id.tolist() == [name]
    assert mean_of(project, rows, keep=name)[0] == 9


def test_an_unknown_row_at_the_top_is_queried_and_can_be_skipped(project):
    header, *rows = wide()
    rows = [header, ["Ohjearvo", 80], *rows]
    mean_of(project, rows)
    assert project.warned("unlike the others: Ohjearvo", "`skip`")
    assert mean_of(project, rows, skip=["Ohjearvo"]) == (8, MEAN)
    assert project.warnings == []


def test_a_row_of_limits_gives_a_bare_non_detect_its_limit(project):
    header, *rows = wide(Lead=["<LOR", *LEAD[1:]])
    rows = [header, ["Method", "ICP-MS"], ["Units", "mg/kg"], ["LOR", 46], *rows]
    assert mean_of(project, rows, HALF) == FIRST_HALVED
    assert as_read(project).query("used").iloc[0][["method", "unit"]].tolist() == [
        "ICP-MS",
        "mg/kg",
    ]


@pytest.mark.parametrize("heading", ["Sample_Type", "Laji"])
def test_controls_are_known_by_their_type(project, heading):
    rows = wide(["X1", 0.1, "Blank"], ["X2", 99, "LCS"], **{heading: ["Normal"] * 8})
    assert mean_of(project, rows) == (8, MEAN)
    assert project.warned("rows 10, 11", heading)
    assert mean_of(project, rows, where={heading: ["Normal", "LCS"]})[0] == 9


def test_a_sample_type_that_is_not_known_is_named(project):
    mean_of(project, wide(["X1", 9, "ZZ"], Sample_Type=["N"] * 8))
    assert project.warned('"Sample_Type" (N, ZZ)', "where")


@pytest.mark.parametrize(
    ("heading", "pair"), [("Vrstva", ("ornice", "podorničí")), ("Method", ("XRF", "ICP"))]
)
def test_results_that_differ_in_something_unknown_are_never_averaged(project, heading, pair):
    rows = wide(["BH1", 10, pair[1]], **{heading: [pair[0]] * 8})
    told = refusal(project, rows)
    assert "rows 2, 10: these results of one site would be averaged" in told
    assert f'differ in column "{heading}"' in told
    assert mean_of(project, rows, where={heading: pair[0]}) == (8, MEAN)
    assert mean_of(project, rows, ignore=heading) == (8, MEAN - 18 / 8)


def test_nor_are_they_in_a_map(project):
    places = centre(np.repeat(range(0, 25, 5), 2), [3] * 10)
    samples = project.points("lab.csv", *places, Vrstva=["a", "b"] * 5, v=range(10))
    assert 'differ in column "Vrstva"' in project.fault(samples=samples, target={"column": "v"})


def test_replicates_are_averaged(project):
    rows = wide(["BH1", 10, "L-99", 6.9], LabID=[f"L-{n}" for n in range(8)], pH=[6.1] * 8)
    assert mean_of(project, rows) == (8, MEAN - 18 / 8)
    assert project.warned("averaged", "BH1")


def test_wet_and_dry_results_are_not_pooled(project):
    rows = wide(Analyte=["Lead"] * 8, Basis=["Dry"] * 7 + ["Wet"])
    rows[0][1] = "Result"
    assert 'differ in column "Basis" (Dry, Wet)' in refusal(project, rows)


@pytest.mark.parametrize("name", ["BH1-DUP", "BH1 dup", "BH1_FD"])
def test_a_duplicate_is_known_by_its_name(project, name):
    assert mean_of(project, wide([name, 23])) == (8, MEAN)
    assert project.warned("66.7 %", "swapped label")


def test_a_duplicate_of_nothing_known_is_left_out(project):
    assert mean_of(project, wide(["DUP-1", 23])) == (8, MEAN)
    assert project.warned("DUP-1", "original is not found")


@pytest.mark.parametrize(
    ("texts", "difference"), [(("<2", "<5"), 0), (("<2", 1), 0), (("<2", 6), 100)]
)
def test_a_censored_duplicate_differs_by_no_more_than_is_known(project, texts, difference):
    mean_of(project, wide(["BH9", texts[0]], ["BH9-DUP", texts[1]]), HALF)
    assert project.result.to_dict()["duplicates"]["Lead"]["median_rpd"] == difference


def profiles(heading, upper, lower, names=("{}", "{}")):
    """Two sites, whose upper layers have 4 and 6 and whose lower ones have 1."""
    rows = [["id", *heading, "Lead"]]
    for site, value in (("P1", 4), ("P2", 6)):
        rows += [[names[0].format(site), *upper, value], [names[1].format(site), *lower, 1]]
    return rows


@pytest.mark.parametrize(
    "rows",
    [
        profiles(("B Depth", "E Depth"), (0, 10), (10, 30), names=("{}-A", "{}-B")),
        profiles(("Depth",), ("0-10",), ("10-30",), names=("{}_0-10", "{}_10-30")),
        profiles(("Upper_cm", "Lower_cm"), (0, -10), (-10, -30)),
        profiles(("From (m bgl)", "To (m bgl)"), (0, 0.1), (0.1, 0.3)),
        profiles(("top", "bottom", "depth_unit"), (0, 100, "mm"), (0.1, 0.3, "m")),
    ],
)
def test_layers_however_they_are_written(project, rows):
    assert mean_of(project, rows, {"column": "Lead", "depth": "0-30"}) == (2, round(7 / 3, 6))
    assert "say which to use" in refusal(project, rows)


def test_a_depths_unit_is_never_assumed_in_silence(project):
    rows = profiles(("top", "bottom"), (0, 6), (6, 24))
    assert mean_of(project, rows, {"column": "Lead", "depth": "0-6 in"}) == (2, 5)
    assert project.warned("taken to be in inches", "`depth_unit`")
    mean_of(project, rows, {"column": "Lead", "depth": "0-6"})
    assert project.warned("taken to be in cm", "`depth_unit`")
    assert mean_of(project, rows, {"column": "Lead", "depth": "0-15.24"}, depth_unit="in") == (2, 5)
    assert project.warnings == []
    assert as_read(project).reason.tolist() == ["", "outside the target's depth"] * 2


def test_samples_that_share_a_place_stay_apart_unless_they_make_a_profile(project):
    rows = wide(lon=[3.0, 3.0, *np.linspace(3.001, 3.002, 6)], lat=[51.4] * 8)
    assert mean_of(project, rows) == (8, MEAN)
    assert project.warned("BH1 and BH2", "share their coordinates")
    rows = [
        ["id", "lon", "lat", "Depth (cm)", "Lead"],
        [101, 3, 51, "0-10", 4],
        [102, 3, 51, "10-30", 1],
    ]
    rows.append([103, 3.001, 51, "0-30", 6])
    assert mean_of(project, rows, {"column": "Lead", "depth": "0-30"}) == (2, 4)


def test_a_record_is_of_its_namesake_unless_another_site_is_much_nearer():
    known = np.array([[0.0, 0], [60, 0], [500, 0]])
    records = np.array([[35.0, 0], [45, 0], [500, 99], [500, 101], [60, 0]])
    found = namesake_rows(["a", "A", "c", "c", "d"], records, ["A", "B", "C"], known)
    assert found.tolist() == [0, -1, 2, -1, -1]


def test_a_colon_in_a_fields_name_makes_no_domain(project):
    area = fields_of(project, names=("Home: north", "Home: south", "Far"))
    design = {"method": "random", "per_field": 3}
    result = project.run(area=area, design=design)
    result.write()
    lab = pandas.DataFrame({"Sample": result.sites.site_id, "v": range(9)})
    lab.to_csv(project.folder / "lab.csv", index=False)
    path = project.write(area=area, design=design, samples="lab.csv", target={"column": "v"})
    assert set(sampler.estimate(path).estimates.domain) == {
        "area",
        "Home: north",
        "Home: south",
        "Far",
    }


@pytest.mark.slow
def test_a_non_detect_stays_one_in_every_table_and_popup(project):
    results = ["<2.25", 5, 7, 9, 6, 8]
    samples = project.points(
        "lab.csv", *centre([2, 9, 20, 4, 12, 25], [3, 8, 5, 30, 25, 35]), Cd=results
    )
    zones = project.shapes("zones.gpkg", [box(0, 0, 5, 20), box(5, 0, 25, 20), box(0, 20, 30, 20)])
    path = project.write(
        samples=samples,
        targets=[{"column": "Cd", "below_limit": "half"}],
        map={"method": "zones", "zones": zones},
        estimate={"assume": "random"},
        report={"formats": ["html"]},
    )
    cli("map", path)
    cli("estimate", path)
    for name in ("results.csv", "zones.csv"):
        row = read_csv(project.out / "map" / name)[0]
        assert (row["Cd"], row["Cd_used"]) == ("<2.25", "1.125")
    assert geopandas.read_file(project.out / "map/results.zip").Cd[0] == "<2.25"
    page = (project.out / "map/report.html").read_text(encoding="utf-8")
    assert "&lt;2.25" in page  # in a table
    assert "\\u003c2.25" in page  # in a popup
    assert read_csv(project.out / "estimate/sites.csv")[0]["reported"] == "<2.25"
    layers = pandas.read_excel(project.out / "estimate/audit.xlsx", "Layers", engine="openpyxl")
    assert layers.reported[0] == "<2.25"


def test_check_says_how_a_table_was_read(project):
    mean_of(project, [["Report 7"], *wide(["LOD", 1], Flag=first("J"), Colour=first("red"))])
    told = cli("check", project.path).stdout
    for words in (
        "lab.csv is wide, with a row for each sample: 8 samples in 8 rows.",
        '"Flag": qualifier',
        "Columns not used: Colour.",
        "Left out (above the header): row 1.",
        "Left out (the lab's detection limits): row 11.",
    ):
        assert words in told


@pytest.mark.parametrize(
    "columns",
    [
        {"Zinc": LEAD, "Zn_Q": [*[""] * 7, "U"], "Pb_Q": first("U")},
        {"Zinc": LEAD, "ZincCen": ["TRUE"] * 8, "LeadCen": first("TRUE", "FALSE")},
    ],
)
def test_marks_belong_to_the_property_that_their_heading_names(project, columns):
    assert mean_of(project, wide(**columns), HALF) == FIRST_HALVED


def test_marks_that_name_another_property_are_never_taken_by_position(project):
    assert mean_of(project, wide(Blei_Q=first("U"), Zinc=LEAD), HALF) == (8, MEAN)
    assert project.warned('"Blei_Q"', "not applied")


def test_a_second_column_of_qualifiers_counts_under_any_heading(project):
    marks = zip(NAMES, LEAD, first("B"), first("R"), strict=True)
    rows = [["Sample", "Analyte", "Result", "Qualifier", "Audit"]]
    rows += [[name, "Lead", lead, own, audit] for name, lead, own, audit in marks]
    assert mean_of(project, rows) == (7, round(np.mean(LEAD[1:]), 6))


@pytest.mark.parametrize("name", ["Vorsorgewert", "No. of samples", "S4UL", "BH2D", "BH3 DL"])
def test_a_row_that_is_named_unlike_a_sample_is_pointed_out(project, name):
    mean_of(project, wide([name, 70]))
    assert project.warned(name, "`skip`")
    assert mean_of(project, wide([name, 70]), skip=[name]) == (8, MEAN)


def test_fields_whose_names_hold_a_labs_word_are_samples(project):
    names = ["Top", "Long Meadow", "Spike Island", "Blank Hill", "Middle", "Range", "Trip blank"]
    rows = [["Field", "Lead"], *zip(names, LEAD, strict=False)]
    assert mean_of(project, rows, id="Field") == (6, round(np.mean(LEAD[:6]), 6))


def test_a_certificates_sections_are_not_averaged(project):
    rows = [["Analyte", "Units", *NAMES], ["Total"], ["Zinc", "mg/kg", *LEAD]]
    rows += [["Lead", "mg/kg", *LEAD], ["Bioaccessible"], ["Lead", "mg/kg", *[1] * 8]]
    assert "Total, Bioaccessible" in refusal(project, rows)
    assert mean_of(project, rows, where={"Section": "Total"}) == (8, MEAN)


def test_samples_that_are_numbered_in_each_field_are_not_averaged(project):
    fields = ["North"] * 4 + ["South"] * 4
    rows = wide(**{"Sample ID": [1, 2, 3, 4] * 2, "Field ID": fields, "Lab No": range(8)})
    assert '"Field ID" (North, South)' in refusal(project, rows)
    assert mean_of(project, rows, id="Lab No") == (8, MEAN)


def test_two_rounds_at_one_location_are_pointed_out(project):
    mean_of(project, wide(Location=list("ABCD") * 2, Date=["2020"] * 4 + ["2024"] * 4))
    assert project.warned("of one location", "`time`")


def test_a_header_whose_first_cell_is_empty(project):
    rows = [["", "Well", "Lead"], *zip(range(1, 9), NAMES, LEAD, strict=True)]
    assert mean_of(project, rows) == (8, MEAN)


def test_layers_in_feet_are_joined_by_a_column_called_site(project):
    rows = wide(Site=list("AABBCCDD"), Depth=["0-2'", "2-4'"] * 4)
    assert mean_of(project, rows, {"column": "Lead", "depth": "0-4 ft"}) == (4, MEAN)


def test_single_depths_of_one_pit_are_not_averaged(project):
    rows = wide(**{"Sample ID": list("AABBCCDD"), "Depth (m)": [0.1, 0.5] * 4})
    assert '"Depth (m)" (0.1, 0.5)' in refusal(project, rows, depth="Depth (m)")


def test_two_round_hot_results_are_no_codes_for_no_data(project):
    assert mean_of(project, wide(["BH9", 3900], ["BH10", 4700]))[0] == 10


def test_a_sample_whose_analyte_is_spelled_otherwise_is_not_dropped_in_silence(project):
    rows = [["Sample", "Analyte", "Result"], *zip(NAMES, first("Pb", "Lead"), LEAD, strict=True)]
    assert mean_of(project, rows)[0] == 7
    assert project.warned('no row of "Lead"', "BH1", '"Pb"')
