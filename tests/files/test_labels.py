"""Class labels: those that look like missing values, and those in a raster's attribute table."""

import geopandas
import numpy as np
import pyogrio
import pytest

from tests.helpers import box, centre

CLASSES = np.indices((30, 40))[1] // 14 * 10 + 10  # 10, 20 and 30
NAMES = ["loam", "clay", "peat"]


@pytest.mark.parametrize("label", ["Nd", "Na", "NA", "None", "nan", "-"])
def test_a_polygons_label_is_a_class_whatever_it_looks_like(project, label):
    soil = project.shapes("s.gpkg", [box(0, 0, 30, 20), box(0, 20, 30, 20)], unit=[label, "Fo"])
    layer = {"path": soil, "field": "unit", "kind": "categorical"}
    survey = project.survey(covariates={"soil": layer}, area={"resolution": 10})
    assert (survey.size, set(survey.variables[0].labels)) == (1200, {label, "Fo"})


def test_a_polygon_with_no_label_is_named(project):
    shapes = [box(0, 0, 30, 20), box(0, 20, 30, 10), box(0, 30, 30, 10)]
    layer = {"path": project.shapes("s.gpkg", shapes, unit=["Fo", None, "Ge"]), "field": "unit"}
    layers = {"soil": layer | {"kind": "categorical"}}
    assert project.survey(covariates=layers, area={"resolution": 10}).size == 900
    assert project.warned('s.gpkg, row 2: no value for "unit"')


@pytest.mark.parametrize(
    ("texts", "labels", "said"),
    [
        (["Nd", "Na", "Fo"], ["Nd", "Na", "Fo"], None),
        (["loam", "NA", "clay"], ["loam", "clay"], "NA is read as no value"),
        (["BA", "NA", "EA"], ["BA", "NA", "EA"], "NA is read as a class"),
        (["CaB", "CAB", "Fo"], ["CaB", "Fo"], "CaB = CAB"),
    ],
)
def test_labels_in_a_table(project, texts, labels, said):
    samples = project.points("s.csv", *centre([1, 2, 3], [1, 2, 3]), soil=texts)
    survey = project.survey(samples=samples, target={"column": "soil", "kind": "categorical"})
    assert survey.samples.labels == labels
    assert project.warned(said) if said else project.warnings == []


def name_the_classes(project, form):
    if form == "ArcGIS":
        table = geopandas.pd.DataFrame({"VALUE": [10, 20, 30], "HEX": "#fff", "CLASS_NAME": NAMES})
        pyogrio.write_dataframe(table, project.folder / "table.dbf")
        (project.folder / "table.dbf").rename(project.folder / "c.tif.vat.dbf")
        return
    if form == "categories":
        names = [NAMES[code // 10 - 1] if code in (10, 20, 30) else "" for code in range(31)]
        inner = "<CategoryNames>" + "".join(f"<Category>{name}</Category>" for name in names)
        inner += "</CategoryNames>"
    else:
        codes = ("id", 0, 0) if form == "terra's table" else ("Value", 0, 5)
        fields = [codes, ("Colour", 2, 0), ("Soil", 2, 2)]
        inner = "<GDALRasterAttributeTable>" + "".join(
            f'<FieldDefn index="{i}"><Name>{name}</Name><Type>{kind}</Type><Usage>{use}</Usage>'
            "</FieldDefn>"
            for i, (name, kind, use) in enumerate(fields)
        )
        for i, name in enumerate(NAMES):
            inner += f'<Row index="{i}"><F>{10 * i + 10}</F><F>red</F><F>{name}</F></Row>'
        inner += "</GDALRasterAttributeTable>"
    band = f'<PAMRasterBand band="1">{inner}</PAMRasterBand>'
    project.text("c.tif.aux.xml", f"<PAMDataset>{band}</PAMDataset>")


@pytest.mark.parametrize("form", ["categories", "attribute table", "terra's table", "ArcGIS"])
def test_classes_take_their_names_and_still_answer_to_their_codes(project, form):
    layers = {"c": {"path": project.raster("c.tif", CLASSES), "kind": "categorical"}}
    design = {"method": "stratified", "by": "c", "allocation": {10: 2, 20: 3, 30: 4}}
    before = project.run(covariates=layers, design=design).sites
    name_the_classes(project, form)
    for allocation in (design["allocation"], {"loam": 2, "Clay": 3, "peat": 4}):
        sites = project.run(covariates=layers, design=design | {"allocation": allocation}).sites
        assert sites.geometry.equals(before.geometry)
        assert sites.c.tolist() == [NAMES[int(code) // 10 - 1] for code in before.c]
    cost = {"path": "c.tif", "classes": {"loam": 1, 20: 2, "peat": "impassable"}}
    survey = project.survey(covariates=layers, access={"cost": cost})
    np.testing.assert_array_equal(survey.cost, np.array([1, 2, np.inf])[CLASSES.ravel() // 10 - 1])


@pytest.mark.parametrize(
    ("fields", "first_row", "labels"),
    [
        ([("Count", 0)], None, ["loam", "clay", "peat"]),
        ([("Zone", 0)], 0, ["loam", "clay", "peat"]),
        ([("From", 3), ("To", 4)], None, ["0", "1", "2"]),
    ],
)
def test_other_numbers_in_an_attribute_table_are_not_taken_for_codes(
    project, fields, first_row, labels
):
    columns = [*((name, 0, use) for name, use in fields), ("Soil", 2, 0)]
    table = "".join(
        f'<FieldDefn index="{i}"><Name>{name}</Name><Type>{kind}</Type><Usage>{use}</Usage>'
        "</FieldDefn>"
        for i, (name, kind, use) in enumerate(columns)
    )
    for i, name in enumerate(NAMES):
        numbers = "".join(f"<F>{2 - i + k}</F>" for k in range(len(fields)))
        table += f'<Row index="{i}">{numbers}<F>{name}</F></Row>'
    start = "" if first_row is None else f' Row0Min="{first_row}" BinSize="1"'
    table = f"<GDALRasterAttributeTable{start}>{table}</GDALRasterAttributeTable>"
    layer = {"path": project.raster("c.tif", CLASSES // 10 - 1), "kind": "categorical"}
    band = f'<PAMRasterBand band="1">{table}</PAMRasterBand>'
    project.text("c.tif.aux.xml", f"<PAMDataset>{band}</PAMDataset>")
    assert list(project.survey(covariates={"c": layer}).variables[0].labels) == labels
