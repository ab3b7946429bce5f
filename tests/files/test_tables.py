import numpy as np
import openpyxl
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st
from pyproj import Transformer

from sampler import InputError
from sampler.files.tables.points import read_points
from sampler.spec.inputs import Points
from tests.helpers import CRS, centre

X, Y, ZINC = (
    [500105.5, 500205.25, 500305.0],
    [5699905.0, 5699805.5, 5699755.75],
    [11.5, 1200.25, 7.0],
)
IDS = ["007", "1E5", "Prés"]
LON, LAT = Transformer.from_crs(CRS, 4326, always_xy=True).transform(X, Y)
TARGET = {"column": "zinc"}


def table(header="id,x,y,zinc", sep=",", mark=".", end="\n", ids=IDS, x=X, y=Y, zinc=ZINC):
    rows = [
        [name, *(str(v).replace(".", mark) for v in own)]
        for name, *own in zip(ids, x, y, zinc, strict=True)
    ]
    return end.join([header.replace(",", sep), *map(sep.join, rows)]) + end


def read(project, text, encoding="utf-8", target=TARGET, **source):
    source = {"path": project.text("lab.csv", text, encoding), "crs": CRS} | source
    return project.survey(samples={k: v for k, v in source.items() if v}, target=target).samples


def fault(project, text, target=TARGET, **source):
    return project.fault(
        samples={"path": project.text("lab.csv", text), "crs": CRS} | source, target=target
    )


def assert_clean(samples, ids=IDS):
    assert samples.ids == ids
    np.testing.assert_allclose(samples.xy, np.column_stack([X, Y]), rtol=0, atol=0.02)
    assert samples.values.tolist() == ZINC


FORMS = {
    "crlf": table(end="\r\n"),
    "old mac": table(end="\r"),
    "tabs": table(sep="\t"),
    "pipes": table(sep="|"),
    "semicolons and decimal commas": table(sep=";", mark=","),
    "tabs and decimal commas": table(sep="\t", mark=","),
    "sep line": "sep=;\n" + table(sep=";"),
    "title": "Soil survey, spring, 2024, final, v2\n\n" + table(),
    "comments": "# exported\n# by the lab\n" + table(),
    "empty rows": table().replace("\n1E5", "\n,,,\n\n1E5") + ",,,\n",
    "padded headings": table(" ID , X , Y ,Zinc "),
    "easting and northing": table("id,Easting (m),Northing (m),zinc [mg/kg]"),
    "arcgis": table("Name,POINT_X,POINT_Y,ZINC"),
    "thousands": table().replace("1200.25", '"1,200.25"'),
    "continental thousands": table(sep=";", mark=",").replace("1200,25", "1.200,25"),
    "french thousands": table(sep=";", mark=",").replace("1200,25", "1\u202f200,25"),
    "trailing delimiters": table(end=",\n"),
    "closing mean": table() + "Mean,500205.25,5699822.1,406.25\n",
    "repeated header": table().replace("\n1E5", "\nid,x,y,zinc\n1E5"),
    "excel's text formula": table().replace("007", '="007"'),
    "r write.csv": '"",'
    + table().replace("\n0", '\n"1",0').replace("\n1E", '\n"2",1E').replace("\nP", '\n"3",P'),
    "r write.table": table(sep=" ")
    .replace("\n0", '\n"1" 0')
    .replace("\n1E", '\n"2" 1E')
    .replace("\nP", '\n"3" P'),
}


@pytest.mark.parametrize("form", FORMS)
def test_an_ordinary_table_reads_like_a_clean_one(project, form):
    assert_clean(read(project, FORMS[form]))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "cp1252", "gbk"])
def test_encodings(project, encoding):
    ids = ["007", "样点一", "水田"] if encoding == "gbk" else ["007", "Löß", "B"]
    assert_clean(read(project, table(ids=ids), encoding), ids)
    assert project.warned("is not UTF-8") == (encoding in ("cp1252", "gbk"))


def test_a_stated_encoding_wins(project):
    ids = ["луг", "поле", "лес"]
    source = {"path": project.text("lab.csv", table(ids=ids), "cp1251"), "encoding": "cp1251"}
    assert_clean(project.survey(samples=source, target=TARGET).samples, ids)
    assert project.warned("states no coordinate system, and is taken to be in EPSG:32631", "`crs`")


def test_a_workbook_with_a_notes_sheet_a_title_and_padded_ids(project):
    book = openpyxl.Workbook()
    book.active.append(["Notes only"])
    sheet = book.create_sheet("Data")
    for row in [
        ["Results"],
        [],
        ["id", "x", "y", "zinc"],
        *zip([7, "1E5", "Prés"], X, Y, ZINC, strict=True),
    ]:
        sheet.append(row)
    sheet["A4"].number_format = "000"
    book.save(project.folder / "lab.xlsx")
    assert_clean(project.survey(samples={"path": "lab.xlsx", "crs": CRS}, target=TARGET).samples)
    book.copy_worksheet(sheet)
    book.save(project.folder / "lab.xlsx")
    assert "choose one with `sheet`" in project.fault(samples="lab.xlsx")


@pytest.mark.parametrize("name", ["lab.gpkg", "lab.shp", "lab.geojson"])
def test_samples_from_a_vector_file(project, name):
    project.shapes(name, shapely.points(X, Y, [1, 2, 3]), to=4326, id=IDS, zinc=ZINC)
    assert_clean(project.survey(samples=name, target=TARGET).samples)


def test_longitude_and_latitude_need_no_keys(project):
    assert_clean(read(project, table("id,Longitude,Latitude,zinc", x=LON, y=LAT), crs=None))


@pytest.mark.parametrize(
    "style",
    ["{d}°{m}'{s:.4f}\"{h}", "{h} {d} {m} {s:.4f}", "{d}:{m}:{s:.4f}", "{d}º {m}′ {s:.4f}″ {h}"],
)
def test_degrees_minutes_and_seconds(project, style):
    def dms(angles, h):
        return [style.format(d=int(a), m=int(a * 60 % 60), s=a * 3600 % 60, h=h) for a in angles]

    assert_clean(
        read(project, table("id,lon,lat,zinc", x=dms(LON, "E"), y=dms(LAT, "N")), crs=None)
    )


def test_a_lost_decimal_mark_is_pointed_out(project):
    for last, warns in ((48, True), (7.9, False)):
        samples = project.points(
            "s.csv", *centre(range(9), range(9)), ph=[*np.linspace(4, 6, 8), last]
        )
        project.survey(samples=samples, target={"column": "ph"})
        assert project.warned('row 10 ("48"): far from all other values') == warns


def test_where_matches_numbers_and_text_loosely(project):
    text = table("id,x,y,year", zinc=["2024.0", "2023", "2025"])
    assert read(project, text, target=None, where={"year": [2024, 2025]}).ids == ["007", "Prés"]
    assert 'no row has year = "2042"' in fault(project, text, None, where={"year": 2042})


def test_several_tables_of_samples_are_joined(project):
    more = project.points("more.csv", *centre([1], [1]), id=["B"], zinc=[3])
    first = {"path": project.text("lab.csv", table()), "crs": CRS}
    samples = project.survey(samples=[first, more], target=TARGET).samples
    assert (samples.ids, samples.values.tolist()) == ([*IDS, "B"], [*ZINC, 3])


@pytest.mark.parametrize("gap", ["NA", "n.d.", "", "#N/A", "<NA>"])
def test_a_missing_result_counts_as_a_place(project, gap):
    samples = read(project, table(zinc=[11.5, gap, 7]))
    assert len(samples) == 3
    assert np.isnan(samples.values).tolist() == [False, True, False]
    assert project.warned("lab.csv, row 3", "no value")


@pytest.mark.parametrize(
    ("rule", "value"), [("half", 0.25), ("limit", 0.5), ("zero", 0), (0.1, 0.1), (None, 0.25)]
)
def test_each_rule_gives_non_detects_a_stand_in(project, rule, value):
    text = table(zinc=[11.5, "<0.5", "< 0.5"])
    assert read(project, text, target=TARGET | {"below_limit": rule}).values.tolist() == [
        11.5,
        value,
        value,
    ]


@pytest.mark.parametrize(
    ("text", "keys", "expected"),
    [
        (
            table(zinc=[1, 0, -2]),
            {"target": TARGET | {"transform": "log"}},
            'rows 3 ("0"), 4 ("-2"): log needs values above 0',
        ),
        (table(zinc=[1, "high", 2]), {}, 'row 3 ("high"): not a number'),
        (table(zinc=[1, -9999, 2]), {}, 'row 3 ("-9999"): looks like a code for no data'),
        (table("id,x,y,zink"), {}, 'no column "zinc"; did you mean "zink"?'),
        (table("id,a,b,zinc"), {}, "name them with `x` and `y`"),
        (table(x=[X[0], "", X[2]]), {}, "row 3: no coordinate"),
        (table(zinc=[1, "2,5", 3]), {}, "row 3: more values than the header's 4"),
        (table(ids=["a", '"b', "c"]), {}, "row 3: a quotation mark"),
        (
            table(x=[500105] * 3, y=[5699905] * 3, zinc=[1, '"1,234"', 3]),
            {},
            "could be a decimal or separate thousands",
        ),
        (table(x=LAT, y=LON), {"crs": 4326}, "look swapped"),
        (table(x=Y, y=X), {}, "look swapped"),
        (table(x=LON, y=LAT), {}, "look like degrees"),
        (table(x=[-v for v in LON], y=LAT), {"crs": 4326}, "minus sign"),
        (table(), {"crs": 4326}, "these are not degrees"),
        (table(), {"crs": 32632}, "which is likely wrong"),
        (
            table(x=[X[0], X[1] + 9000, X[2]]),
            {},
            "row 3: 8.8 km outside the area; look for a typing error",
        ),
        (table(), {"crs": "EPSG:0"}, "is not a known CRS"),
        ("", {}, "lab.csv is empty"),
    ],
    ids=lambda value: value[-25:] if isinstance(value, str) else "",
)
def test_a_faulty_table_names_the_place_and_the_cause(project, text, keys, expected):
    told = fault(project, text, **keys)
    assert expected in told
    assert "spec.yaml:" in told


def test_samples_off_the_area_borrow_nearby_covariates_or_are_listed(project):
    values = np.arange(1200.0).reshape(30, 40)
    values[10:20, 10:20] = np.nan
    samples = project.points(
        "s.csv", *centre([5, 10, 15, -2], [5, 14, 15, 3]), id=["in", "edge", "deep", "off"]
    )
    found = project.survey(
        covariates={"v": project.raster("v.tif", values)}, samples=samples
    ).samples
    np.testing.assert_array_equal(
        found.covariates[0], [values[5, 5], values[9, 14], np.nan, values[0, 3]]
    )
    np.testing.assert_allclose(found.xy, np.transpose(centre([5, 10, 15, -2], [5, 14, 15, 3])))
    assert project.warned("nearest valid cell", "edge, off")
    assert project.warned("similarity leaves out", "deep")


@pytest.mark.slow
@settings(max_examples=400)
@given(st.sampled_from(list(FORMS.values())), st.sampled_from(["utf-8", "utf-16"]), st.data())
def test_a_mangled_table_gives_points_or_a_clear_error(tmp_path_factory, text, encoding, data):
    raw = bytearray(text.encode(encoding))
    pieces = st.sampled_from(
        [b'"', b",", b";", b"\n", b"\r", b"\0", b"-", b"e999", b"\xff", b"PK\3\4", b""]
    )
    for _ in range(data.draw(st.integers(1, 5))):
        at = data.draw(st.integers(0, len(raw)))
        raw[at : at + data.draw(st.integers(0, 6))] = data.draw(pieces | st.binary(max_size=3))
    folder = tmp_path_factory.getbasetemp()
    (folder / "mangled.csv").write_bytes(raw)
    try:
        points = read_points(folder, Points(path="mangled.csv"))
    except InputError as error:
        assert "mangled.csv" in str(error)
    else:
        assert np.isfinite(points.xy).all()
        assert len(points.ids) == len(points.xy) > 0
