"""Sensor logs and lattices as layers, and the grid of an area that has no raster."""

import json

import numpy as np
import pytest
import rasterio
import shapely
from pyproj import Transformer

import sampler
from tests.helpers import CRS, NORTH, WEST, box, centre, cli, read_csv, surface


def true_yield(x, y):
    return 8 + 2 * np.sin((x - WEST) / 60) + np.cos((y - NORTH) / 45)


def tracks(jitter=0.3, seed=0):
    """A combine's passes 20 m apart over the default rasters, logged every 3 m."""
    rng = np.random.default_rng(seed)
    x, y = (axis.ravel() for axis in np.meshgrid(np.arange(1, 400, 3), np.arange(10, 300, 20)))
    x = WEST + x + rng.normal(0, jitter, x.size)
    y = NORTH - y + rng.normal(0, jitter, y.size)
    return x, y, true_yield(x, y) + rng.normal(0, 0.25, x.size)


def error_of(survey):
    values = survey.values[survey.select(["yield"])[0].row]
    return np.abs(values - true_yield(*survey.xy(slice(None)).T))


@pytest.mark.parametrize("name", ["log.csv", "log.shp"])
def test_a_log_is_cleaned_counted_and_gridded(project, name):
    x, y, readings = tracks()
    readings[100:112] = 60  # a run of them, along one track
    readings[[700, 900, 1500]] = [35, -9999, 24]
    readings[1200:1230] = 0
    lon, lat = Transformer.from_crs(CRS, 4326, always_xy=True).transform(x, y)
    lon[[5, 6]] = lat[[5, 6]] = 0
    lat[7] += 3
    if name.endswith("csv"):
        project.points(name, lon, lat, Yld=readings)
    else:
        project.shapes(name, shapely.points(lon, lat), crs=4326, Yld=readings, Speed=readings)
    layers = project.covariates() | {"yield": {"path": name, "field": "Yld"}}
    survey = project.survey(covariates=layers)
    assert project.warned("48 of 1,995", "3 with a lost GPS fix", "30 at 0", "15 wild")
    assert survey.size == 1200
    assert error_of(survey).mean() < 0.15
    assert error_of(survey).max() < 1


def test_a_log_on_a_perfect_lattice_is_cleaned_too(project):
    x, y = (axis.ravel() for axis in centre(*np.indices((30, 40))))
    readings = true_yield(x, y)
    readings[[100, 555]] = 90
    source = project.points("log.csv", x, y, Yld=readings) | {"field": "Yld"}
    assert error_of(project.survey(covariates={"yield": source})).max() < 0.6
    assert project.warned("2 wild")
    assert project.survey(covariates={"yield": source | {"clean": False}}).values.max() == 90


def test_a_real_patch_and_a_skewed_survey_lose_nothing(project):
    x, y, readings = tracks()
    in_the_patch = np.hypot(x - WEST - 200, y - NORTH + 150) < 45
    salt = np.exp(readings - 6) + 300 * in_the_patch
    source = project.points("ec.csv", x, y, EC=salt) | {"field": "EC"}
    assert project.survey(covariates={"ec": source}).values.max() > 280
    assert not project.warned("removed")


def test_without_a_boundary_the_area_ends_with_the_readings(project):
    x, y, readings = tracks()
    is_kept = (x < WEST + 200) | (y > NORTH - 100)  # an L
    source = project.points("log.csv", x[is_kept], y[is_kept], Yld=readings[is_kept])
    survey = project.survey(covariates={"yield": source | {"field": "Yld"}}, area={"resolution": 5})
    ground = shapely.union(box(1, 0, 28, 20), box(1, 0, 8, 40))
    assert survey.area_m2 == pytest.approx(ground.area, rel=0.06)
    assert shapely.distance(ground, shapely.points(survey.xy(slice(None)))).max() < 25


def test_classes_at_points_take_the_nearest(project):
    x, y, _ = tracks()
    source = project.points("soil.csv", x, y, soil=np.where(x < WEST + 200, "sand", "clay"))
    layers = project.covariates() | {"soil": source | {"field": "soil", "kind": "categorical"}}
    survey = project.survey(covariates=layers)
    soil = survey.select(["soil"])[0]
    labels = np.array(soil.labels)[survey.values[soil.row].astype(int)]
    assert (labels == np.where(survey.xy(slice(None))[:, 0] < WEST + 200, "sand", "clay")).all()


def test_super_grid_follows_a_yield_log(project):
    source = project.points("log.csv", *tracks()[:2], Yld=tracks()[2]) | {"field": "Yld"}
    design = {"method": "super_grid", "n": 12, "guide": "yield"}
    sites = project.run(covariates=project.covariates() | {"yield": source}, design=design).sites
    np.testing.assert_allclose(sites["yield"], true_yield(sites.x, sites.y), atol=0.6)


def test_a_transect_makes_no_layer(project):
    x = WEST + np.arange(0, 300, 2)
    source = project.points("line.csv", x, np.full(len(x), NORTH - 50), v=x) | {"field": "v"}
    assert "lie on one line" in project.fault(covariates=project.covariates() | {"v": source})


@pytest.fixture
def lattice(project):
    """A shuffled table of the cells of a surface, with a corner missing."""
    values = (50 + 10 * surface(4)).round(3)
    values[:5, :7] = np.nan
    rows, cols = np.random.default_rng(0).permutation(np.argwhere(np.isfinite(values))).T
    return values, project.points("grid.csv", *centre(rows, cols), z=values[rows, cols])


@pytest.mark.parametrize("form", ["layer", "points", "points as a grid"])
def test_a_lattice_gives_geotiffs_on_its_own_cells(project, lattice, form):
    values, table = lattice
    keys = {"covariates": {"z": {"column": "z"}}, "area": {"points": table}}
    if form == "layer":
        keys = {"covariates": {"z": table | {"field": "z"}}}
    elif form == "points as a grid":
        keys["area"]["resolution"] = 10
    result = project.run(design={"method": "stratified", "by": "z", "strata": 2, "n": 8}, **keys)
    result.write()
    with rasterio.open(project.out / "rasters" / "strata.tif") as raster:
        assert (raster.bounds.left, raster.bounds.top, raster.res) == (WEST, NORTH, (10, 10))
        strata = raster.read(1, masked=True)
    assert (strata.mask == np.isnan(values)).all()
    assert values[strata.filled(0) == 1].max() <= values[strata.filled(0) == 2].min()
    assert (project.out / "rasters" / "places.csv").exists() == (form == "points")


def test_rounded_coordinates_are_no_lattice(project):
    x, y = np.random.default_rng(0).integers(0, 300, (2, 200))
    area = {"points": project.points("places.csv", WEST + x, NORTH - y, z=x)}
    project.run(
        covariates={"z": {"column": "z"}}, area=area, design={"method": "kmeans", "n": 4}
    ).write()
    assert [path.name for path in (project.out / "rasters").iterdir()] == ["places.csv"]


def test_voorst_as_a_grid(shared, project):
    table = {"path": str(shared / "data/voorst/grid.csv"), "x": "s1", "y": "s2", "crs": 28992}
    layers = {
        "z": table | {"field": "z"},
        "unit": table | {"field": "stratum", "kind": "categorical"},
    }
    survey = project.survey(covariates=layers)
    assert (survey.size, survey.grid.dx) == (7528, 25)
    assert survey.values[0].mean() == pytest.approx(81.129, abs=1e-3)
    assert not project.warned("removed")


@pytest.mark.parametrize(("side", "cell"), [(30, 0.2), (450, 2), (12_000, 50)])
def test_a_boundary_alone_gets_a_round_resolution(project, side, cell):
    boundary = project.shapes("field.gpkg", [shapely.box(WEST, NORTH - side, WEST + side, NORTH)])
    path = project.write(
        covariates={}, area={"boundary": boundary}, design={"method": "grid", "n": 9}
    )
    done = cli("run", path, "--json")
    assert json.loads(done.stdout)["area"]["cell_size"] == cell
    assert "area.resolution" in done.stderr
    assert len(read_csv(project.out / "sites.csv")) == len(sampler.run(path).sites) == 9
