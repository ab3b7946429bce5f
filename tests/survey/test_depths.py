"""Layers into one value for each site: by depth, by time, and as stocks."""

import datetime

import numpy as np
import openpyxl
import pandas
import pytest

from tests.helpers import CRS, centre

X, Y = centre(5, 5)


def profile(project, heading, rows, **keys):
    """A table with these rows, each led by the name of a site at a place of its own."""
    lines = [f"id,x,y,{heading}"]
    for row in rows:
        name, _, rest = row.partition(",")
        lines.append(f"{name},{X + 30 * (ord(name[0]) - ord('A'))},{Y},{rest}")
    return {"path": project.text(keys.pop("name", "lab.csv"), "\n".join(lines)), "crs": CRS} | keys


def values(project, samples, **target):
    found = project.survey(samples=samples, target={"column": "c"} | target).samples
    return dict(zip(found.ids, found.values.round(4).tolist(), strict=True))


@pytest.mark.parametrize(
    ("heading", "upper", "lower"),
    [
        ("depth", "0-10", "10-30"),
        ("Depth (cm)", "0 to 10", "10 to 30"),
        ("Sample depth", "0 - 10 cm", "10–30cm"),
        ("Depth (m)", "0-0.1", "0.1-0.3"),
        ("Layer", "0-100 mm", "100-300 mm"),
        ("TopDepth,BottomDepth", "0,10", "10,30"),
        ("from_mm,to_mm", "0,100", "100,300"),
        ("Depth", "0-10", "30-Oct"),
        ("Depth", "0-10", "Oct-30"),
        ("Depth", "0-10", "10/30/2026"),
    ],
)
def test_layers_count_by_their_thickness(project, heading, upper, lower):
    table = profile(project, f"{heading},c", [f"A,{lower},1", f"A,{upper},4"])
    assert values(project, table, depth="0-30") == {"A": 2}  # (10 × 4 + 20 × 1) / 30
    assert project.warned("made a date") == ("Oct" in lower or "2026" in lower)
    assert values(project, table, depth="0-10") == {"A": 4}


def test_a_depth_that_excel_made_a_date_of(project):
    book = openpyxl.Workbook()
    book.active.append(["id", "x", "y", "Depth", "c"])
    depths = ["0-5", datetime.datetime(2026, 10, 5), datetime.datetime(1930, 10, 1)]
    for depth, value in zip(depths, [6, 3, 0.75], strict=True):
        book.active.append(["A", X, Y, depth, value])
    book.save(project.folder / "lab.xlsx")
    assert values(project, {"path": "lab.xlsx", "crs": CRS}, depth="0-30") == {"A": 2}


def test_inches_and_a_layer_that_reaches_beyond(project):
    table = profile(project, "depth,c", ["A,0-6 in,4", "A,6-24 in,1"])
    assert values(project, table, depth="0-24 in") == {"A": 1.75}
    assert not project.warned("beyond")
    assert values(project, table, depth="0-30")["A"] == pytest.approx((15.24 * 4 + 14.76) / 30)
    assert project.warned("1 site a layer reaches beyond 0–30 cm")


def test_a_gap_gives_no_value(project):
    rows = ["A,0-10,4", "A,15-30,1", "B,0-10,4", "B,10-30,", "C,0-30,5", "C,30-60,<1"]
    found = values(project, profile(project, "depth,c", rows), depth="0-30")
    assert np.isnan([found["A"], found["B"]]).all()
    assert found["C"] == 5
    assert project.warned("uncovered", "2 sites: A, B")


@pytest.mark.parametrize(
    ("heading", "rows", "target", "words"),
    [
        ("depth,c", ["A,0-15,4", "A,10-30,1"], {}, "row 2 and lab.csv, row 3: the layers 0–15 cm"),
        ("Year,depth,c", ["A,2015,0-30,4", "A,2018,0-30,1"], {}, "add `time: Year`"),
        ("depth,c", ["A,0-10,4", "A,deep,1"], {}, 'row 3 ("deep"): no layer'),
        ("top,bottom,c", ["A,0,10,4", "A,30,10,1"], {}, 'row 3 ("10"): no layer'),
        ("depth,c", ["A,40-60,4"], {}, "no layer lies in 0–30 cm"),
        ("horizon,c", ["A,Ap,4", "A,Bt,1"], {}, "no layers are found"),
        ("depth,c", ["A,0-30,4"], {"time": "2020"}, "give the table of samples its `time`"),
        ("depth,c", ["A,0-30,4"], {"depth": "30-0"}, "write the top first"),
    ],
)
def test_what_cannot_be_combined_is_refused(project, heading, rows, target, words):
    target = {"column": "c", "depth": "0-30"} | target
    assert words in project.fault(samples=profile(project, heading, rows), target=target)


def test_layers_in_two_tables_make_one_profile(project):
    upper = profile(project, "depth,c (%)", ["A,0-10,4", "B,0-10,1"], name="upper.csv")
    lower = profile(project, "depth,c (g/kg)", ["B,10-30,40", "A,10-30,10"], name="lower.csv")
    assert values(project, [upper, lower], depth="0-30") == {"A": 2, "B": 3}


def test_the_latest_time_is_used_unless_the_target_names_one(project):
    rows = ["A,2018-03-01,0-30,1", "B,2018-04-11,0-30,2", "A,2015-02-01,0-30,7"]
    table = profile(project, "Date,depth,c", rows, time="Date")
    assert values(project, table) == {"A": 1, "B": 2}
    assert project.warned("2015, 2018, only 2018 is used")
    assert values(project, table, time=2015)["A"] == 7


def test_a_table_without_depths_is_said_to_be_taken_as_the_targets(project):
    assert values(project, profile(project, "c", ["A,4"]), depth="0-30") == {"A": 4}
    assert project.warned("taken to be of 0–30 cm")


def test_classes_take_the_thickest(project):
    table = profile(project, "depth,c", ["A,0-10,sand", "A,10-30,clay"])
    samples = project.survey(
        samples=table, target={"column": "c", "kind": "categorical", "depth": "0-30"}
    ).samples
    assert samples.labels[int(samples.values[0])] == "clay"


def test_a_stock_converts_its_units_and_leaves_out_the_stones(project):
    table = profile(
        project, "depth,c (g/kg),bd (kg/m3),stones (%)", ["A,0-10,20,1200,0", "A,10-40,10,1500,20"]
    )
    stock = {"bulk_density": "bd", "coarse_fragments": "stones"}
    assert values(project, table, depth="0-30", stock=stock) == {
        "A": 2 * 1.2 * 10 + 1 * 1.5 * 20 * 0.8
    }


@pytest.mark.parametrize(
    ("heading", "row", "words"),
    [
        ("c (%),bd,stones", "2,1200,0", "no soil has a bulk density of 1.2e+03"),
        ("c,bd,stones", "2,1.2,0", "needs the unit of its concentration"),
        ("c (%),bd,stones", "2,1.2,15", "put (%) in the heading"),
    ],
)
def test_a_stock_guesses_no_unit(project, heading, row, words):
    target = {
        "column": "c",
        "depth": "0-30",
        "stock": {"bulk_density": "bd", "coarse_fragments": "stones"},
    }
    assert words in project.fault(
        samples=profile(project, f"depth,{heading}", [f"A,0-30,{row}"]), target=target
    )


@pytest.mark.parametrize(
    ("mass", "expected"), [(1950, [47.36, 49.9, 36.8]), (3253, [63.89, 61.2, 50.2])]
)
def test_equivalent_soil_mass_as_in_vm0042(project, mass, expected):
    rows = ["A,0-30,283.2,24.29", "A,30-50,189.2,12.68", "B,0-30,222.7,28.77"]
    rows += ["B,30-50,144.3,10.65", "C,0-30,217.5,20.68", "C,30-50,143.5,11.28"]
    stock = {
        "dry_mass": "mass",
        "core_diameter": 21.5,
        "cores": 4,
        "basis": "mass",
        "reference_mass": mass,
    }
    found = values(project, profile(project, "depth,mass,c", rows), unit="g/kg", stock=stock)
    assert list(found.values()) == pytest.approx(expected, abs=0.06)
    assert project.warned("beyond the core", "B, C") == (mass == 3253)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("year", "at_point_3", "mean"),
    [(1998, 60.31, 67.99), (2008, 70.38, 76.82), (2015, 42.31, 62.96)],
)
def test_cook_farms_stocks(shared, project, year, at_point_3, mean):
    folder = shared / "data" / "cookfarm"
    survey = project.survey(
        covariates={"elevation": str(folder / "elevation.tif")},
        samples={"path": str(folder / "cores.csv"), "id": "ID2", "time": "Year"},
        target={
            "column": "TocConc",
            "unit": "%",
            "depth": "0-30",
            "time": year,
            "stock": {"bulk_density": "BulkDensity"},
        },
    )
    stocks = pandas.Series(survey.samples.values, survey.samples.ids)
    assert (stocks["3"], stocks.mean()) == pytest.approx((at_point_3, mean), abs=0.006)
