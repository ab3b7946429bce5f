"""Shapes as WKT in a table."""

import numpy as np
import openpyxl
import pytest
import shapely
from pyproj import CRS as Crs

from sampler.errors import InputError
from sampler.files.vectors.vector_files import read_vector
from sampler.spec.inputs import Vector
from tests.helpers import CRS, box, hearing

PLOT = box(2, 3, 10, 20)


def test_a_table_gives_the_survey_of_a_vector_file(project):
    plots = [PLOT, box(15, 3, 10, 20)]
    name = project.shapes("p.gpkg", plots, clay=[10, 20])
    rows = f'outline;clay\n"SRID=32631;{plots[0]}";10\n"SRID=32631;{plots[1]}";20\n'
    one, other = (
        project.survey(
            covariates={"clay": {"path": path, "field": "clay"}},
            area={"boundary": path, "resolution": 10},
        )
        for path in (name, project.text("p.csv", rows))
    )
    assert one.grid == other.grid
    assert np.array_equal(one.values, other.values)


def test_the_crs_is_stated_or_else_degrees(project):
    detailed = shapely.segmentize(PLOT, 0.05)  # longer than the csv module allows a cell to be
    project.text("p.csv", f'name,geometry\nA,"{detailed}"\n')
    with pytest.raises(InputError, match="states no CRS"):
        read_vector(project.folder, Vector(path="p.csv"))
    project.text("p.prj", Crs(CRS).to_wkt("WKT1_ESRI"))
    assert read_vector(project.folder, Vector(path="p.csv")).crs == CRS
    book = openpyxl.Workbook()
    book.active.append(["centre", "outline"])
    book.active.append(["POINT (3 51)", "POLYGON ((3 51, 3.1 51, 3.1 51.1))"])
    book.save(project.folder / "q.xlsx")
    with hearing() as project.warnings:
        features = read_vector(project.folder, Vector(path="q.xlsx"))
    assert features.shapes[0].area == pytest.approx(0.005)
    assert project.warned("WGS 84", "`crs`")
    assert project.warned('"outline" is used')


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (f'geom\n"{PLOT}"\n"POLYGON ((1 2, 3"\n', "row 3 .*not a shape in WKT"),
        ("x,y\n1,2\n", "a column of WKT"),
        (f'"{PLOT}"\n', "a header"),
        (f'geom\n"SRID=32631;{PLOT}"\n"SRID=32632;{PLOT}"\n', "several CRSs"),
    ],
)
def test_a_faulty_table_is_explained(project, text, words):
    with pytest.raises(InputError, match=words):
        read_vector(project.folder, Vector(path=project.text("p.csv", text), crs=CRS))
