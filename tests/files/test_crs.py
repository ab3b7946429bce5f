import geopandas
import numpy as np
import pytest
import rasterio
import shapely
from pyproj import CRS, Transformer
from rasterio.transform import Affine

from sampler import messages
from sampler.files.coordinates.crs import epsg_code, parse_crs
from sampler.files.coordinates.datums import warn_of_datum
from tests.helpers import box, centre, cli, surface


@pytest.mark.parametrize(
    ("crs", "west", "north", "cell", "warns"),
    [
        ("EPSG:2436", 500_000, 3_320_000, 10, True),  # Beijing 1954
        ("EPSG:4610", 117, 30, 1e-4, True),  # Xian 1980, in degrees
        ("+proj=utm +zone=33 +ellps=clrk80", 500_000, 1_000_000, 10, True),
        ("EPSG:4548", 500_000, 3_320_000, 10, False),  # CGCS2000
        ("EPSG:28992", 180_000, 333_000, 10, False),
    ],
)
def test_a_datum_with_no_known_shift_gets_a_warning(project, crs, west, north, cell, warns):
    path = project.raster(
        "a.tif", surface(), crs=crs, transform=Affine(cell, 0, west, 0, -cell, north)
    )
    project.survey(covariates={"a": path})
    assert project.warned("no known shift to WGS 84") == warns


@pytest.mark.parametrize("code", [2193, 3035, 4547, 31467])
def test_a_prj_file_keeps_its_code_whatever_the_axis_order(code):
    assert (
        epsg_code(parse_crs(rasterio.crs.CRS.from_wkt(CRS(code).to_wkt("WKT1_ESRI")).to_wkt()))
        == code
    )


def test_an_area_across_the_antimeridian(project):
    halves = [shapely.box(179.99, -16.8, 180, -16.79), shapely.box(-180, -16.8, -179.99, -16.79)]
    layer = project.raster(
        "a.tif", surface(), crs=4326, transform=Affine(1e-3, 0, 179.98, 0, -1e-3, -16.78)
    )
    boundary = project.shapes("b.geojson", halves, crs=4326)
    for covariates in ({}, {"a": layer}):
        survey = project.survey(
            covariates=covariates, area={"boundary": boundary, "resolution": 20}
        )
        assert survey.km2 == pytest.approx(2.132 * 1.107, rel=0.02)
    places = project.points("p.csv", [179.9955, -179.9955], [-16.7955] * 2) | {"crs": 4326}
    survey = project.survey(covariates={"a": layer}, area={"points": places})
    np.testing.assert_allclose(survey.values[0], surface()[15, [15, 24]], rtol=1e-6)
    assert np.hypot(*np.ptp(survey.xy(slice(None)), axis=0)) == pytest.approx(959, abs=3)


def test_a_walked_gpx_track_is_a_boundary(project):
    corners = Transformer.from_crs(32631, 4326).itransform(box(0, 0, 5, 6).exterior.coords)
    points = "".join(f'<trkpt lat="{lat}" lon="{lon}"/>' for lat, lon in corners)
    track = f'<gpx version="1.1" xmlns="http://www.topografix.com/GPX/1/1"><trk><trkseg>{points}</trkseg></trk></gpx>'
    assert project.survey(area={"boundary": project.text("walk.gpx", track)}).size == 30


@pytest.mark.parametrize("encoding", ["gbk", "utf-8"])
def test_a_shapefile_without_a_code_page(project, encoding):
    frame = geopandas.GeoDataFrame(
        {"unit": ["水稻土", "红壤"]}, geometry=[box(0, 0, 30, 9), box(0, 9, 30, 31)], crs=32631
    )
    frame.to_file(project.folder / "s.shp", encoding=encoding)
    (project.folder / "s.cpg").unlink()
    layer = {"path": "s.shp", "field": "unit", "kind": "categorical"}
    assert set(
        project.survey(covariates={"s": layer}, area={"resolution": 10}).variables[0].labels
    ) == {"水稻土", "红壤"}


GREEK = "+proj=tmerc +lon_0=24 +k=0.9996 +x_0=500000 +ellps=GRS80"


@pytest.mark.parametrize(
    ("crs", "north", "expected"),
    [
        (GREEK, 4_200_000, "325 m"),
        ("EPSG:2100", 4_200_000, None),  # the same grid, with its datum
        (f"{GREEK} +towgs84=-199.87,74.79,246.62", 4_200_000, None),
        ("+proj=utm +zone=33 +ellps=WGS84", 4_200_000, None),
        ("EPSG:21037", 9_900_000, "only a rough shift"),  # Arc 1960, in Kenya
    ],
)
def test_a_doubtful_datum_comes_with_the_size_of_the_error(project, crs, north, expected):
    path = project.raster("a.tif", surface(), crs=crs, transform=Affine(10, 0, 5e5, 0, -10, north))
    project.survey(covariates={"a": path})
    assert project.warned("a.tif", expected, " m") if expected else project.warnings == []


@pytest.mark.parametrize("role", ["covariate", "boundary", "roads", "samples"])
def test_the_datum_of_every_input_counts(project, role):
    nameless = "+proj=tmerc +lon_0=3 +k=0.9996 +x_0=500001 +ellps=GRS80"
    shapes = project.shapes("odd.shp", [box(2, 2, 9, 9)], crs=nameless)
    second = {"b": project.raster("odd.tif", surface(), crs=nameless)}
    keys = {
        "covariate": {"covariates": project.covariates() | second},
        "boundary": {"area": {"boundary": shapes}},
        "roads": {"access": {"roads": {"path": shapes, "max_distance": 50}}},
        "samples": {"samples": project.points("odd.csv", *centre([3], [3])) | {"crs": nameless}},
    }
    project.survey(**keys[role])
    assert project.warned("odd.", "datum is unknown")


def test_check_names_a_crs_in_a_few_words(project):
    path = project.raster("a.tif", surface(), crs=GREEK, transform=Affine(10, 0, 5e5, 0, -10, 4e6))
    done = cli("check", project.write(covariates={"a": path}))
    assert "in an unnamed Transverse Mercator grid on GRS 1980, of which" in done.stdout
    assert "[" not in done.output


def test_a_named_datum_is_warned_of_once_and_an_unnamed_one_for_each_file():
    xy = np.array([[500_000, 3_320_000]])
    systems = {"a": "EPSG:2436", "b": "EPSG:2436", "c": "EPSG:2437", "d": GREEK, "e": GREEK}
    with messages.collecting() as notices, messages.about("zinc"):
        for name, crs in systems.items():
            warn_of_datum(name, CRS(crs), xy)
    assert [notice.text.split()[0] for notice in notices] == ["a", "c", "d", "e"]
    assert notices[0].subject[-1].startswith("EPSG:2436")
