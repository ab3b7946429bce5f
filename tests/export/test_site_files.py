import hashlib
import json
from xml.etree import ElementTree

import geopandas
import numpy as np
import pytest
import rasterio
from pyproj import Transformer
from rasterio.transform import Affine

from tests.helpers import read_csv, read_json, surface, xy_of

GPX, KML = "{http://www.topografix.com/GPX/1/1}", "{http://www.opengis.net/kml/2.2}"


@pytest.mark.parametrize(
    ("crs", "west", "north"),
    [
        ("EPSG:28992", 180_000, 333_000),
        ("EPSG:32755", 500_000, 6_000_000),
        ("EPSG:2180", 500_000, 400_000),
        ("EPSG:2193", 1_750_000, 5_430_000),
    ],
    ids=["datum shift", "southern", "northing first", "northing first, southern"],
)
def test_every_format_leads_back_to_the_same_cells(project, crs, west, north):
    numbered = np.arange(1200.0).reshape(30, 40)
    path = project.raster("n.tif", numbered, crs=crs, transform=Affine(2, 0, west, 0, -2, north))
    out = project.run(covariates={"cell": path}, design={"method": "random", "n": 25}).write()
    rows = read_csv(out / "sites.csv")
    assert list(rows[0]) == ["site_id", "order", "x", "y", "lon", "lat", "weight", "cell"]
    gpx, kml = (ElementTree.parse(out / f"sites.{kind}") for kind in ("gpx", "kml"))
    lonlats = [
        [(row["lon"], row["lat"]) for row in rows],
        [(point.get("lon"), point.get("lat")) for point in gpx.iter(f"{GPX}wpt")],
        [point.text.split(",") for point in kml.iter(f"{KML}coordinates")],
        [own["geometry"]["coordinates"] for own in read_json(out / "sites.geojson")["features"]],
        geopandas.read_file(out / "sites.gpkg", layer="sites").to_crs(4326).get_coordinates(),
    ]
    back = Transformer.from_crs(4326, crs, always_xy=True)
    with rasterio.open(project.folder / path) as raster:
        for lonlat in lonlats:
            xy = np.transpose(back.transform(*np.array(lonlat, dtype=float).T))
            np.testing.assert_allclose(xy, xy_of(rows), rtol=0, atol=0.02)
            assert [value[0] for value in raster.sample(xy)] == [float(row["cell"]) for row in rows]


def test_gpx_elements_come_in_the_schemas_order(project):
    root = ElementTree.parse(
        project.run(design={"method": "random", "n": 3}).write() / "sites.gpx"
    ).getroot()
    order = ["metadata", "wpt", "rte"]
    tags = [child.tag.removeprefix(GPX) for child in root]
    assert (root.get("version"), tags) == ("1.1", sorted(tags, key=order.index))
    assert [child.tag.removeprefix(GPX) for child in root.find(f"{GPX}wpt")] == [
        "name",
        "desc",
        "sym",
        "type",
    ]


def test_covariates_named_like_our_columns_are_all_kept(project):
    names = ["x", "order", "ID", "Lat", "fid", "geometry", "x_covariate"]
    layers = {name: project.raster(f"{i}.tif", surface(i) + 10 * i) for i, name in enumerate(names)}
    out = project.run(covariates=layers, design={"method": "random", "n": 4}).write()
    table, package = (
        read_csv(out / "sites.csv"),
        geopandas.read_file(out / "sites.gpkg", layer="sites"),
    )
    assert [row["order"] for row in table] == ["1", "2", "3", "4"]
    assert (xy_of(table)[:, 0] > 500_000).all()
    assert [round(float(value) / 10) for value in list(table[0].values())[7:]] == list(range(7))
    assert list(package.columns[:-1]) == list(table[0])


def test_the_geopackage_has_the_area_and_the_samples(project):
    holed = np.where(surface() > 1, np.nan, surface())
    out = project.run(
        covariates={"a": project.raster("a.tif", holed)},
        samples=project.lab(9),
        design={"method": "random", "n": 4},
    ).write()
    assert (
        geopandas.read_file(out / "sites.gpkg", layer="area").area.sum()
        == 100 * np.isfinite(holed).sum()
    )
    assert geopandas.read_file(out / "sites.gpkg", layer="existing_samples").id.tolist() == [
        f"L{i}" for i in range(9)
    ]


def test_run_json_is_strict_and_complete(project):
    out = project.run(design={"method": "random", "n": 1}).write()
    record = json.loads((out / "run.json").read_text(encoding="utf-8"), parse_constant=pytest.fail)
    assert {"versions", "metrics", "variogram", "crosscheck", "warnings"} < record.keys()
    assert (record["format"], record["crs"], record["area"]["cells"], record["area"]["km2"]) == (
        1,
        "EPSG:32631",
        1200,
        0.12,
    )
    assert record["spec"]["design"]["min_distance"] == 0
    assert (
        record["inputs"]["ndvi.tif"]
        == hashlib.sha256((project.folder / "ndvi.tif").read_bytes()).hexdigest()
    )
    assert record["timings"]["design"] >= 0


def test_a_derived_covariate_cannot_name_a_file_outside_the_folder(project):
    layers = project.covariates() | {
        name: {"derive": "slope", "from": "elevation"} for name in ("../../up", "uncertainty")
    }
    out = project.run(covariates=layers, design={"method": "random", "n": 4}).write()
    assert {path.name for path in (out / "rasters").iterdir()} == {
        "_._.._up.tif",
        "domains.qml",
        "domains.tif",
        "uncertainty.tif",
        "uncertainty_covariate.tif",
    }
