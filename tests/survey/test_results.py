"""Lab results: censored, coded, in several units, and from several depths or times."""

import numpy as np
import openpyxl
import pytest
from pyproj import Transformer
from rasterio.transform import Affine

from tests.helpers import CRS, centre, surface

USUAL = [3.1, 4.7, 8.2, 2.6, 5.5, 9.4, 6.3, 7.1, 3.9, 4.2]


def lab(project, results, name="lab.csv", heading="v", row=0, **columns):
    count = len(results)
    return project.points(
        name, *centre([row] * count, range(count)), **{heading: results}, **columns
    )


def read(project, samples, **target):
    return project.survey(samples=samples, target={"column": "v"} | target).samples.values


def fault(project, samples, **target):
    return project.fault(samples=samples, target={"column": "v"} | target)


@pytest.mark.parametrize("text", ["ND", "n.d.", "ND<0.5", "nd (<0.5)", "Not detected", "n.n."])
def test_a_non_detect_follows_the_rule_or_its_loss_is_called_a_bias(project, text):
    samples = lab(project, [text, *USUAL])
    assert read(project, samples, below_limit=0.2)[0] == 0.2
    if "0.5" in text:  # by default it stays censored, with half its limit where a number is needed
        assert read(project, samples)[0] == 0.25
        return
    assert np.isnan(read(project, samples)[0])
    assert project.warned("row 2", "biases the map and the mean upwards", "below_limit")


@pytest.mark.parametrize("text", ["ND<0.5", "ND < 0,5", "0.5 U", "<0.5 mg/kg"])
def test_half_the_limit_comes_from_the_cell(project, text):
    assert read(project, lab(project, [text, *USUAL]), below_limit="half")[0] == 0.25


def test_half_of_an_unstated_limit_is_the_other_rows_or_an_error(project):
    assert read(project, lab(project, ["ND", "<0.4", *USUAL]), below_limit="half")[0] == 0.2
    assert project.warned("other rows' limit, 0.4")
    told = fault(project, lab(project, ["ND", "<0.4", "<1", *USUAL]), below_limit="half")
    assert 'row 2 ("ND"): the limit is not given' in told


def test_results_above_the_range_need_a_rule(project):
    samples = lab(project, [">10.5", "≥ 11", *USUAL])
    assert "target.above_limit: limit" in fault(project, samples)
    assert read(project, samples, above_limit="limit")[:2].tolist() == [10.5, 11]
    assert read(project, samples, above_limit=15)[:2].tolist() == [15, 15]
    assert np.isnan(read(project, samples, above_limit="missing")[:2]).all()
    assert project.warned("biases the map and the mean downwards")


@pytest.mark.parametrize("codes", [[-2.5] * 3, [-20] * 2, [-1, -1, -1, -2], [-1, -2, -3]])
def test_repeated_negative_results_are_queried(project, codes):
    read(project, lab(project, codes + USUAL), below_limit="half")
    assert project.warned("repeated negative", f"<{-codes[0]}", "target.nodata")


def test_a_code_among_the_results_is_named_and_can_be_declared(project):
    samples = lab(project, [8888, 8888, *USUAL])
    assert "add `target.nodata: 8888`" in fault(project, samples)
    assert np.isnan(read(project, samples, nodata=8888)).tolist() == [True] * 2 + [False] * 10
    read(project, lab(project, [0, 0, *(60 + np.array(USUAL))]))
    assert project.warned("may stand for no data", "`target.nodata: 0`")


@pytest.mark.parametrize(
    "results",
    [
        [-27.1, -26.4, -27.1, -25.9, -26.4, -28.0, -24.8, -26.6, -27.5, -25.2],  # δ13C
        [-0.3, -0.3, 0.1, 0.4, 0.9, 1.2, 2.0, 2.4, 3.1, 3.3],  # δ15N
        [0, 0, 0, 0, *USUAL],
        [-1, -1, -1, 0, 0, 1, 2, 3, 4, 5],
    ],
)
def test_honest_results_draw_no_alarm(project, results):
    assert read(project, lab(project, results)).tolist() == results
    assert project.warnings == []


@pytest.mark.parametrize("units", [",,g/kg", "m,m,(g/kg)", "[m],[m],g kg-1"])
def test_a_row_of_units_is_read(project, units):
    source = lab(project, USUAL)
    header, rest = (project.folder / "lab.csv").read_text().split("\n", 1)
    project.text("lab.csv", f"{header}\n{units}\n{rest}")
    assert read(project, source).tolist() == USUAL
    assert project.warned("row 2: read as the columns' units")
    assert read(project, source, unit="%") == pytest.approx(np.array(USUAL) / 10)


def test_a_first_sample_without_a_position_is_no_row_of_units(project):
    text = "id,x,y,v\nA,,,3.5\nB,500105,5699905,4\n"
    assert "no coordinate" in fault(project, {"path": project.text("lab.csv", text), "crs": CRS})


def test_tables_in_different_units_are_converted_or_refused(project):
    first = lab(project, USUAL, "a.csv", "v (%)")
    second = lab(project, [*(10 * np.array(USUAL)), "<2"], "b.csv", "v [g/kg]", row=5)
    assert read(project, [first, second], below_limit="half") == pytest.approx(
        [*USUAL, *USUAL, 0.1]
    )
    assert project.warned("b.csv", "converted from g/kg to %")
    by_volume = lab(project, USUAL, "c.csv", "v (mg/l)", row=9)
    assert "mg/l cannot be converted" in fault(project, [first, by_volume])
    read(project, [first, lab(project, USUAL, "d.csv", row=9)])
    assert project.warned("d.csv", "states no unit")


def test_a_unit_may_differ_from_row_to_row(project):
    samples = lab(project, [1, 2000, 3], unit=["mg/kg", "µg/kg", "ppm"])
    assert read(project, samples) == pytest.approx([1, 2, 3])
    assert read(project, lab(project, [1, 2, 3], unit=["Bg", "Cw", "Bg"])).tolist() == [1, 2, 3]


@pytest.mark.parametrize(("factor", "warns"), [(10, True), (1.5, False)])
def test_tables_of_very_different_size_are_queried(project, factor, warns):
    second = lab(project, factor * np.array(USUAL), "b.csv", row=5)
    read(project, [lab(project, USUAL), second])
    assert project.warned("If their units differ") == warns


def test_results_by_different_methods_are_queried(project):
    read(
        project,
        [lab(project, USUAL, "a.csv", "v (H2O)"), lab(project, USUAL, "b.csv", "v (KCl)", 5)],
    )
    assert project.warned("v (H2O)", "v (KCl)", "pooled")


def test_a_per_cent_cell_is_read_as_shown(project):
    book = openpyxl.Workbook()
    book.active.append(["x", "y", "v"])
    for col, (value, shown) in enumerate([(0.035, "0.0%"), (4.2, '0.0"%"'), ("2,5 %", "General")]):
        book.active.append([*map(float, centre(0, col)), value])
        book.active.cell(col + 2, 3).number_format = shown
    book.save(project.folder / "lab.xlsx")
    assert read(project, {"path": "lab.xlsx", "crs": CRS}).tolist() == [3.5, 4.2, 2.5]


@pytest.mark.parametrize(
    ("heading", "pair", "shift"),
    [
        ("depth", ["0-15", "15-60"], 0),
        ("TopDepth", [0, 15], 0),
        ("Sampling date", ["2019-04-01", "2024-04-03"], 0),
        ("Year", [2019, 2024], 0.3),  # found again by GPS, 3 m off
    ],
)
def test_the_column_in_which_twins_differ_is_named(project, heading, pair, shift):
    places = centre(np.repeat(range(0, 25, 5), 2), np.tile([3, 3 + shift], 5))
    columns = {"id": np.repeat(list("ABCDE"), 2), heading: pair * 5, "v": USUAL, "pH": USUAL[::-1]}
    samples = project.points("lab.csv", *places, **columns)
    read(project, samples)
    assert project.warned(f'differ in column "{heading}"', f'where: {{{heading}: "{pair[0]}"}}')
    assert not project.warned('"pH"')
    assert read(project, samples | {"where": {heading: pair[0]}}).tolist() == USUAL[::2]
    assert project.warnings == []


@pytest.mark.parametrize(
    ("columns", "warns"),
    [
        ({"depth": ["0-15"] * 7 + ["0-30"] * 3}, True),
        ({"depth": ["0-15", "0 - 15"] * 5}, False),
        ({"hzdept_r": [0, 25] * 5}, True),
        ({"depth": [28, 30] * 5}, False),
        ({"layer": ["north field", "south field"] * 5}, False),
        ({"soil depth": range(40, 90, 5)}, False),
        ({"date": [f"2024-04-{day:02}" for day in range(1, 11)]}, False),
    ],
)
def test_layers_from_different_places_are_not_pooled_in_silence(project, columns, warns):
    read(project, lab(project, USUAL, **columns))
    assert bool(project.warnings) == project.warned("pooled", *columns) == warns


def test_each_row_is_read_in_its_own_utm_zone(project):
    west, north = 708_200, 5_709_700  # the line between zones 31 and 32 runs through this
    grid = {"a": project.raster("a.tif", surface(), transform=Affine(10, 0, west, 0, -10, north))}
    x, y = west + np.array([5.0, 105, 305, 395]), north - np.array([5.0, 55, 105, 155])
    other = Transformer.from_crs(32631, 32632).transform(x[2:], y[2:])
    listed = [*x[:2], *other[0]], [*y[:2], *other[1]]
    samples = project.points("s.csv", *listed, Zone=["31U", "31U", "32U", "32U"])
    for keys in ({"samples": samples}, {"area": {"points": samples}}):
        survey = project.survey(covariates=grid, **keys)
        found = survey.samples.xy if "samples" in keys else survey.xy(slice(None))
        np.testing.assert_allclose(found, np.column_stack([x, y]), atol=0.01)
        assert project.warned("rows 4, 5", "UTM zone 32", '"Zone"')
    told = project.fault(covariates=grid, samples=project.points("s.csv", *listed))
    assert "they would fit in UTM zone 32" in told


@pytest.mark.parametrize("zones", [[1, 2, 3], [30, 31, 32]])
def test_management_zones_move_nothing(project, zones):
    samples = lab(project, [1, 2, 3], Zone=zones)
    assert project.survey(samples=samples).samples.cells.tolist() == [0, 1, 2]
    assert project.warnings == []


def test_tables_from_different_depths_are_not_pooled_in_silence(project):
    tables = [
        lab(project, USUAL, f"{row}.csv", row=row, depth=[depth] * 10)
        for row, depth in enumerate(["0-10", "30-60"])
    ]
    read(project, tables)
    assert project.warned('"depth": 0-10 against 30-60')


@pytest.mark.parametrize("lone", [-9, 0])
def test_a_lone_code_at_or_below_zero_is_queried(project, lone):
    read(project, lab(project, [lone, *(10 + np.array(USUAL))]))
    assert project.warned("row 2", "target.nodata")


@pytest.mark.parametrize("heading", ["SOC %", "SOC_pct", "SOC g/100g"])
def test_a_unit_that_ends_a_heading_is_read(project, heading):
    found = read(project, lab(project, USUAL, heading=heading), column=heading, unit="g/kg")
    assert found == pytest.approx(10 * np.array(USUAL))


@pytest.mark.parametrize(
    ("columns", "expected"),
    [
        ({"qualifier": ["<", "", "J"]}, [1, 4, 6]),
        ({"w": [7, 8, 9], "w_flag": ["", "U", ""], "v_flag": ["U", "", ""]}, [1, 4, 6]),
        ({"detected": ["N", "Y", "Y"]}, [1, 4, 6]),
        ({"a": [1] * 3, "b": [1] * 3, "flag": ["U"] * 3}, [2, 4, 6]),  # that of another result
    ],
)
def test_a_non_detect_may_be_marked_in_a_column_of_its_own(project, columns, expected):
    assert (
        read(project, lab(project, [2, 4, 6], **columns), below_limit="half").tolist() == expected
    )


def test_degrees_that_a_spreadsheet_has_rounded_are_caught_by_the_other_pair(project):
    x, y = centre(range(10), range(10))
    for decimals, warns in ((3, True), (7, False)):
        lon, lat = np.round(
            Transformer.from_crs(CRS, 4326, always_xy=True).transform(x, y), decimals
        )
        project.survey(samples=project.points("s.csv", x, y, lon=lon, lat=lat)["path"])
        assert project.warned("from x and y", "EPSG:32631") == warns
