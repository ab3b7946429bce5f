"""Files that real R wrote, read without it."""

import numpy as np
import pytest

import sampler
from sampler import InputError
from sampler.files.tables.points import read_points
from sampler.spec.inputs import Points
from tests.helpers import hearing, numbers_from_r

FILES = """
d <- data.frame(id = c("007", "b", "\u571f\u58e4"), x = c(500015, 500125.123456789, 500305),
  y = 5699905:5699907, zinc = c(1.234, NA, 1e-7), soil = factor(c("clay", NA, "sand")),
  wet = c(TRUE, NA, FALSE), day = as.Date(c("2024-03-01", NA, "1960-01-02")),
  at = as.POSIXct("2024-01-01 00:30", tz = "Asia/Tokyo"), old = "\\xe9")
Encoding(d$old) <- "latin1"
saveRDS(d, "plain.rds")
saveRDS(d, "xz.rds", compress = "xz")
saveRDS(d, "two.rds", version = 2, compress = FALSE)
saveRDS(structure(d, class = c("tbl_df", "tbl", "data.frame")), "tibble.rds")
helper <- function(a) a + 1
save(d, helper, file = "one.RData", compress = "bzip2")
other <- d[1:2, ]
save(d, other, file = "both.rda")
saveRDS(list(d = d, other = other), "list.rds")
saveRDS(cbind(d, unit = factor(c(1, 2, 2))), "codes.rds")
saveRDS(1:3, "vector.rds")
d$many <- matrix(1:6, 3)
saveRDS(d, "matrix.rds")
points <- st_transform(st_as_sf(d[1:4], coords = c("x", "y"), crs = 32631, remove = FALSE), 3857)
saveRDS(points, "sf.rds")
saveRDS(st_buffer(points, 5), "polygons.rds")
""".encode("ascii", "backslashreplace").decode()


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("r")
    numbers_from_r(f"setwd('{folder.as_posix()}')\n{FILES}", "sf")
    return folder


@pytest.mark.parametrize("name", ["plain.rds", "xz.rds", "two.rds", "tibble.rds", "one.RData"])
def test_a_data_frame_keeps_its_values(folder, name):
    points = read_points(folder, Points(path=name))
    table = points.table
    assert points.ids == ["007", "b", "土壤"]
    assert points.xy[1].tolist() == [500125.123456789, 5699906]
    np.testing.assert_array_equal(table.numbers(table.column("zinc")), [1.234, np.nan, 1e-7])
    assert table.rows[0][4:] == ["clay", "TRUE", "2024-03-01", "2024-01-01 00:30:00", "é"]
    assert table.rows[1][4:7] == ["", "", ""]
    assert table.rows[2][4:7] == ["sand", "FALSE", "1960-01-02"]


@pytest.mark.parametrize("name", ["both.rda", "list.rds"])
def test_one_of_several_is_chosen_by_name(folder, name):
    assert read_points(folder, Points(path=name, sheet="other")).ids == ["007", "b"]
    with pytest.raises(InputError, match=r"several data frames \(d, other\)"):
        read_points(folder, Points(path=name))
    with pytest.raises(InputError, match='did you mean "other"'):
        read_points(folder, Points(path=name, sheet="othr"))


def test_an_sf_object_brings_its_own_positions_and_crs(folder, project):
    survey = project.survey(samples=str(folder / "sf.rds"), target={"column": "zinc"})
    assert survey.samples.xy[0] == pytest.approx([500015, 5699905], abs=1e-3)
    assert read_points(folder, Points(path="sf.rds")).crs.to_epsg() == 3857


def test_a_column_that_is_left_out_is_named(folder):
    with hearing() as warnings:
        read_points(folder, Points(path="matrix.rds"))
    assert warnings == ["matrix.rds: these columns hold lists or matrices, and are left out: many."]


@pytest.mark.parametrize(
    ("name", "words"), [("vector.rds", "holds no data frame"), ("polygons.rds", "st_write")]
)
def test_other_objects_are_refused(folder, name, words):
    with pytest.raises(InputError, match=words):
        read_points(folder, Points(path=name))


@pytest.mark.parametrize("length", [0, 3, 60, -20])
def test_a_file_that_is_cut_short_is_refused(folder, project, length):
    (project.folder / "cut.rds").write_bytes((folder / "two.rds").read_bytes()[:length])
    with pytest.raises(InputError, match=r"cut\.rds is damaged"):
        sampler.check(project.write(samples="cut.rds"))


def test_classes_are_not_taken_for_numbers_in_silence(folder, project):
    samples = {"path": str(folder / "codes.rds"), "crs": "EPSG:32631"}
    project.survey(samples=samples, target={"column": "unit"})
    assert project.warned('"unit" is a factor in R', "target.kind: categorical")
    project.survey(samples=samples, target={"column": "zinc"})
    assert not project.warned("factor")
    told = project.fault(samples=samples, target={"column": "soil"})
    assert "has no numbers, but clay, sand; if it holds classes" in " ".join(told.split())
