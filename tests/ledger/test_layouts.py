"""The same results as a wide table, as a long one and as a certificate."""

import json
import zipfile

import numpy as np
import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.helpers import Project, cli, read_csv
from tests.ledger.tables import (
    LEAD,
    MEAN,
    NAMES,
    as_read,
    as_text,
    mean_of,
    refusal,
    understood,
)

EQUIS = [
    "sys_sample_code",
    "sys_loc_code",
    "sample_type_code",
    "parent_sample_code",
    "start_depth",
    "end_depth",
    "depth_unit",
    "lab_anl_method_name",
    "cas_rn",
    "chemical_name",
    "result_value",
    "result_unit",
    "result_type_code",
    "reportable_result",
    "detect_flag",
    "lab_qualifiers",
    "method_detection_limit",
    "reporting_detection_limit",
    "detection_limit_unit",
]


def equis_row(name, analyte, value, **changes):
    cells = [f"{name}-0-1", name, "N", "", 0, 1, "ft", "SW6020", "7439", analyte, value, "mg/kg"]
    cells += ["TRG", "Yes", "Y", "", 100, 500, "ug/kg"]
    return list((dict(zip(EQUIS, cells, strict=True)) | changes).values())


def equis(*extra_rows):
    rows = [equis_row(name, "Lead", lead) for name, lead in zip(NAMES, LEAD, strict=True)]
    rows += [equis_row(name, "Zinc", 99) for name in NAMES]
    return [EQUIS, *rows, *extra_rows]


def long(headings=("Sample", "Analyte", "Result", "Units")):
    rows = [
        [name, analyte, value, unit]
        for name, lead in zip(NAMES, LEAD, strict=True)
        for analyte, value, unit in (("Lead", lead, "mg/kg"), ("pH", 6.5, "pH units"))
    ]
    return [headings, *rows]


def certificate():
    return [
        ["Certificate of analysis (simulated)"],
        ["", "", "Lab sample number", *range(9001, 9009)],
        ["", "", "Sample reference", *NAMES],
        ["", "", "Depth (m)", *["0.2-0.5"] * 8],
        ["Determinand", "Units", "LOD"],
        ["Metals"],
        ["Lead", "mg/kg", 1, *LEAD],
        ["Mercury", "ug/kg", 50, "ND", "< 50", 120, 80, 95, 300, 60, 70],
    ]


def test_a_clean_equis_export_is_read_without_a_word(project):
    assert mean_of(project, equis(), {"column": "Lead", "depth": "0-1 ft"}) == (8, MEAN)
    assert project.warnings == []
    first = as_read(project).iloc[0]
    assert (first.site_id, first.bag_id, first.method) == ("BH1", "BH1-0-1", "SW6020")
    assert (first.row, first.bottom, first.detection_limit) == (2, 30.48, 0.5)
    table = understood(project)
    assert (table["layout"], table["analytes"]) == ("long", ["Lead", "Zinc"])
    assert table["columns"]["result_unit"] == "unit"
    assert table["unused_columns"] == ["cas_rn"]


def test_an_equis_export_with_all_that_labs_put_in_one(project):
    extra = [
        equis_row("BH9", "Lead", "", detect_flag="N", lab_qualifiers="U"),
        equis_row("BH10", "Lead", 30_000, result_unit="ug/kg", lab_qualifiers="J"),
        equis_row("BH11", "Lead", 900, lab_qualifiers="R"),
        equis_row("BH1", "Lead", 700, reportable_result="No"),
        equis_row("X1", "Lead", 0.1, sample_type_code="LB"),
        equis_row("X2", "Lead", 88, sample_type_code="MS", parent_sample_code="BH2-0-1"),
        equis_row("X3", "Lead", 82, sample_type_code="FD", parent_sample_code="BH2-0-1"),
        equis_row("BH3", "Lead", 101, result_type_code="SUR", result_unit="%"),
    ]
    found = mean_of(project, equis(*extra), {"column": "Lead", "below_limit": "half"})
    assert found == (10, pytest.approx((sum(LEAD) + 0.25 + 30) / 10))
    assert project.warned("66.7 %", "BH2-0-1 and X3-0-1")
    rows = as_read(project).set_index("row")
    assert rows.index.tolist() == [*range(2, 10), *range(18, 26)]
    assert rows.used.tolist() == [True] * 10 + [False] * 6
    assert all(rows.reason[~rows.used])
    assert rows.loc[18, ["qualifier", "value"]].tolist() == ["<", 0.5]
    assert rows.loc[19, ["value", "unit", "as_written"]].tolist() == [30, "mg/kg", "30000"]
    left_out = [row for entry in understood(project)["left_out"] for row in entry["rows"]]
    assert sorted(left_out) == [21, 22, 23, 25]


def test_an_esdat_export(project):
    header = "SampleCode Field_ID LocCode Sample_Type Parent_Sample Matrix_Type ChemName Prefix"
    header += " Result Result_Unit Method_Name EQL EQL_Units"
    rows = [
        [
            f"E{lead:g}",
            name,
            name,
            "Normal",
            "",
            "Soil",
            "Lead",
            "",
            lead,
            "mg/kg",
            "ICP",
            5,
            "mg/kg",
        ]
        for name, lead in zip(NAMES, LEAD, strict=True)
    ]
    rows += [
        ["E1", "BH9", "BH9", "Normal", "", "Soil", "Lead", "<", 5, "mg/kg", "ICP", 5, "mg/kg"],
        ["E2", "QC1", "", "Field_D", "E46", "Soil", "Lead", "", 47, "mg/kg", "ICP", 5, "mg/kg"],
        ["E3", "GW1", "GW1", "Normal", "", "Water", "Lead", "", 3, "mg/L", "ICP", 1, "mg/L"],
    ]
    target = {"column": "Lead", "below_limit": "limit"}
    assert mean_of(project, [header.split(), *rows], target) == (
        9,
        pytest.approx((sum(LEAD) + 5) / 9),
    )
    assert len(project.result.to_dict()["duplicates"]["Lead"]["pairs"]) == 1


@pytest.mark.parametrize(
    "headings",
    [
        ("Sample", "Analyte", "Result", "Units"),
        ("Probe", "Parameter", "Messwert", "Einheit"),
        ("id", "Aine", "Tulos", "Yksikkö"),  # by their content alone
    ],
)
def test_an_analyte_serves_as_a_column(project, headings):
    assert mean_of(project, long(headings), {"column": "lead", "unit": "g/kg"}) == (8, MEAN / 1000)


def test_analytes_are_never_averaged(project):
    assert 'column "Analyte" names (Lead, pH)' in refusal(project, long(), "Result")
    assert mean_of(project, long(), "Result", where={"Analyte": "Lead"}) == (8, MEAN)
    unknown = [row[:3] for row in long(("id", "Aine", "Tulos"))]
    assert 'differ in column "Aine" (Lead, pH)' in refusal(project, unknown, "Tulos")
    assert 'no analyte "Laed"; did you mean "Lead"?' in refusal(project, long(), "Laed")


def test_the_spec_can_name_every_column(project):
    rows = [[*row, 7, "x"] for row in long(("a", "b", "c", "d"))]
    rows[0][-2:] = ["e", "f"]
    assert "`columns: {result: …}`" in refusal(project, rows)
    assert "name that column with `id`" in refusal(project, rows, columns={"result": "c"})
    columns = {"analyte": "b", "result": "c", "unit": "d", "limit": "e", "method": "f"}
    assert mean_of(project, rows, id="a", columns=columns) == (8, MEAN)
    assert set(as_read(project).method) == {"x"}


def test_a_stock_takes_its_density_from_another_analyte(project):
    rows = [["Sample", "Depth (cm)", "Test", "Value", "Unit"]]
    for name, carbon in (("A", 20), ("B", 30)):
        rows += [[name, "0-30", "SOC", carbon, "g/kg"], [name, "0-30", "BD", 1200, "kg/m3"]]
    target = {"column": "SOC", "depth": "0-30", "stock": {"bulk_density": "BD"}}
    assert mean_of(project, rows, target) == (2, 2.5 * 1.2 * 30)


def test_a_certificate(project):
    assert mean_of(project, certificate(), {"column": "Lead", "depth": "20-50"}) == (8, MEAN)
    assert project.warnings == []
    assert as_read(project).site_id.tolist() == NAMES
    assert understood(project)["layout"] == "across"
    target = {"column": "Mercury", "unit": "mg/kg", "below_limit": "half"}
    assert mean_of(project, certificate(), target) == (8, (2 * 25 + 725) / 8000)


def test_a_certificates_fault_is_found_by_its_row_and_its_sample(project):
    rows = certificate()
    rows[6][5] = "lost"
    assert 'row 7 under BH3 ("lost"): not a number' in refusal(project, rows)


@pytest.mark.parametrize(
    "rows",
    [
        [["Analyte", "Unit", *NAMES], ["Lead", "mg/kg", *LEAD], ["Zinc", "mg/kg", *[9] * 8]],
        [["", *NAMES], ["Zinc", *[9] * 8], ["Lead (mg/kg)", *LEAD]],
        [["Sample ID", *NAMES], ["Date sampled", *["2026-03-04"] * 8], ["Lead", *LEAD]],
        [["Parameter", "Screening level", *NAMES, "Method blank"], ["Lead", 80, *LEAD, "<1"]],
        [
            ["Sample ID", "", *NAMES[:4]],
            ["Analyte", "Units"],
            ["Lead", "mg/kg", *LEAD[:4]],
            ["Page 2"],
            ["Sample ID", "", *NAMES[4:]],
            ["Analyte", "Units"],
            ["Lead", "mg/kg", *LEAD[4:]],
        ],
        [
            ["Sample ID", *(cell for name in [*NAMES, "BH9"] for cell in (name, ""))],
            ["Analyte", *["Result", "Q"] * 9],
            ["Lead", *(cell for lead in LEAD for cell in (lead, "")), 999, "R"],
        ],
    ],
    ids=["plain", "no label", "dates", "a limit and a blank", "two pages", "qualifiers"],
)
def test_other_forms_of_certificate(project, rows):
    assert mean_of(project, rows) == (8, MEAN)


def test_a_certificate_behind_a_cover_sheet(project):
    book = openpyxl.Workbook()
    book.active.append(["Simulated report", "for", "a client"])
    sheet = book.create_sheet("Soil")
    for row in certificate():
        sheet.append(row)
    book.save(project.folder / "lab.xlsx")
    assert mean_of(project, [], path="lab.xlsx") == (8, MEAN)


@pytest.mark.parametrize("layout", ["long", "across"])
def test_results_in_any_layout_are_joined_to_their_bags(project, layout):
    design = {"method": "stratified", "by": "geology", "n": 8}
    result = project.run(design=design)
    result.write()
    names = result.sites.site_id.tolist()
    rows = [["Analyte", *names], ["Lead", *LEAD], ["Zinc", *[9] * 8]]
    if layout == "long":
        rows = [["Lab no", "Kunde", "Analyte", "Result"]] + [
            [f"{analyte}{number}", name.lower(), analyte, results[number]]
            for analyte, *results in rows[1:]
            for number, name in enumerate(names)
        ]
    samples = project.text("lab.csv", as_text(rows))
    path = project.write(design=design, samples=samples, target={"column": "Lead"}, map="ipsm")
    assert "does not shape the design" in cli("run", path).stderr
    mean = json.loads(cli("map", path, "--json").stdout)["design_based"]["mean"]
    assert mean == pytest.approx(np.average(LEAD, weights=result.sites.weight))
    assert [row["site_id"] for row in read_csv(project.out / "map/as-read.csv")] == names


RESULTS = st.lists(
    st.tuples(st.integers(10, 99), st.booleans(), st.sampled_from(["mg/kg", "ug/kg", "g/kg"])),
    min_size=3,
    max_size=7,
)


@settings(max_examples=15)
@given(RESULTS, st.randoms(use_true_random=False))
def test_neither_layout_nor_order_nor_unit_changes_the_mean(tmp_path_factory, results, random):
    project = Project(tmp_path_factory.mktemp("layouts"))
    names = [f"P{number}" for number in range(len(results))]
    scales = {"mg/kg": 1, "ug/kg": 1000, "g/kg": 0.001}
    texts = ["<" * is_below + str(value) for value, is_below, _ in results]
    in_long = [
        [name, "Pb", "U" * is_below, f"{value * scales[unit]:g}", unit]
        for name, (value, is_below, unit) in zip(names, results, strict=True)
    ]
    random.shuffle(in_long)
    expected = np.mean([value / (1 + is_below) for value, is_below, _ in results])
    target = {"column": "Pb", "unit": "mg/kg", "below_limit": "half", "nodata": "none"}
    for rows in (
        [["id", "Pb (ppm)"], *zip(names, texts, strict=True)],
        [["id", "Analyte", "Qualifier", "Result", "Unit"], *in_long],
        [["Analyte", "Unit", *names], ["Pb", "mg/kg", *texts]],
    ):
        assert mean_of(project, rows, target) == (len(results), pytest.approx(expected))


def test_modus_has_texture(project):
    layer = "<TextureResult><PercentClay>{}</PercentClay></TextureResult>"
    samples = "".join(
        f"<SoilSample><SampleMetaData><FMISSampleID>P{clay}</FMISSampleID></SampleMetaData>"
        f"<Depths><Depth><TextureResults>{layer.format(clay)}</TextureResults></Depth></Depths>"
        "</SoilSample>"
        for clay in (20, 30)
    )
    project.text("lab.xml", f"<ModusResult><Event>{samples}</Event></ModusResult>")
    target = {"column": "PercentClay", "unit": "g/kg"}
    assert mean_of(project, [], target, path="lab.xml") == (2, 250)


@pytest.mark.parametrize(
    ("name", "text", "words"),
    [
        ("a.ags", '"GROUP","LOCA"\n"HEADING","LOCA_ID"\n"DATA","A"', "an AGS4 file"),
        ("a.csv", '"**PROJ"\n"*PROJ_ID"\n"1"', "an AGS 3 file"),
        ("a.json", '{"Events": [{"EventSamples": {"Soil": {}}}]}', "MODUS JSON"),
    ],
)
def test_a_format_that_is_not_read_is_named(project, name, text, words):
    told = refusal(project, [], path=project.text(name, text))
    assert words in told
    assert "export" in told


def test_a_stray_cell_far_out_in_an_ods_file_is_refused_before_it_is_read(project):
    content = (
        '<office:document-content xmlns:office="o" xmlns:table="t"><table:table>'
        '<table:table-row table:number-rows-repeated="30000"/><table:table-row>'
        '<table:table-cell table:number-columns-repeated="1000"/>'
        '<table:table-cell office:value-type="float"/></table:table-row>'
        "</table:table></office:document-content>"
    )
    with zipfile.ZipFile(project.folder / "far.ods", "w") as archive:
        archive.writestr("content.xml", content)
    assert "delete any stray cell" in refusal(project, [], path="far.ods")
