"""Management zones, grid cells and strata as composites, and their maps."""

import zipfile

import geopandas
import numpy as np
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import ndimage

from sampler.designs.zones.patches import without_small_patches
from tests.helpers import box, centre, cli, fields_of, layer_of, read_band, read_csv, surface

BANDS = np.repeat([[0] * 10 + [1] * 18 + [2] * 12], 30, axis=0)


def banded(project):
    """Three clear bands from west to east, under speckle."""
    noise = np.random.default_rng(0).normal(0, 0.17, (2, 30, 40))
    return {
        "ec": project.raster("ec.tif", BANDS + noise[0]),
        "yield": project.raster("y.tif", BANDS**2 / 2 + noise[1]),
    }


@pytest.mark.parametrize("zones", [3, "auto"])
def test_clear_zones_are_found(project, zones):
    sites = project.run(covariates=banded(project), design={"method": "zones", "zones": zones})
    sites.write()
    assert (read_band(project.out / "rasters/zones.tif") == BANDS + 1).all()
    assert sites.sites.hectares.tolist() == [3, 5.4, 3.6]
    assert len(read_csv(project.out / "cores.csv")) == 45


@settings(max_examples=40)
@given(st.integers(0, 10_000), st.integers(2, 6), st.integers(2, 150))
def test_no_patch_is_left_too_small(seed, classes, least):
    image = np.digitize(surface(seed, smooth=1), np.linspace(-1, 1, classes - 1))
    image[surface(seed + 1, smooth=2) > 0.9] = -1
    tidy = without_small_patches(image, least)
    assert ((tidy >= 0) == (image >= 0)).all()
    pieces, _ = ndimage.label(image >= 0)
    for code in np.unique(tidy[tidy >= 0]):
        patches, count = ndimage.label(tidy == code)
        for patch in range(1, count + 1):
            piece = pieces == pieces[patches == patch][0]
            assert (patches == patch).sum() >= min(least, piece.sum())


def test_zones_that_do_not_fit_are_said_to_be_fewer(project):
    sites = project.run(design={"method": "zones", "zones": 5, "min_hectares": 5}).sites
    assert len(sites) <= 2
    assert project.warned("not 5", "min_hectares")


def test_zones_fill_the_boundary_and_hold_their_cores(project):
    ground = shapely.Polygon([centre(1, 2), centre(28, 1), centre(26, 38), centre(3, 30)])
    pond = shapely.Point(centre(14, 18)).buffer(35)
    area = {
        "boundary": project.shapes("b.gpkg", [ground]),
        "exclude": project.shapes("p.gpkg", [pond]),
    }
    project.run(area=area, design={"method": "zones", "zones": 4}).write()
    zones = layer_of(project.out / "sites.gpkg", "zones").set_index("site_id")
    assert len(zones) == 4
    assert zones.area.sum() == pytest.approx((ground - pond).area)
    assert zones.union_all().symmetric_difference(ground - pond).area < 1
    cores = layer_of(project.out / "sites.gpkg", "cores")
    assert all(zones.geometry[core.site_id].contains(core.geometry) for core in cores.itertuples())
    names = zipfile.ZipFile(project.out / "zones.zip").namelist()
    assert {"zones.shp", "zones.shx", "zones.dbf", "zones.prj"} <= set(names)
    zipped = geopandas.read_file(project.out / "zones.zip")
    assert zipped.crs.to_epsg() == 4326
    np.testing.assert_allclose(zipped.to_crs(zones.crs).area, zones.area, rtol=1e-6)


@pytest.mark.parametrize("size", [{"hectares_per_site": 1}, {"spacing": 100}])
def test_grid_cells_are_whole_hectares(project, size):
    protocol = {"composite": {"cores": 12, "over": "cell"}}
    project.run(design={"method": "grid"} | size, protocol=protocol).write()
    zones = layer_of(project.out / "sites.gpkg", "zones")
    assert len(zones) == 12
    assert zones.hectares.between(0.8, 1.25).all()


def test_the_composites_of_a_stratum_differ_and_cover_it_without_bias(project):
    design = {"method": "stratified", "by": "geology", "n": 90, "allocation": "equal"}
    project.run(design=design, protocol={"composite": {"cores": 10, "over": "stratum"}}).write()
    zones = layer_of(project.out / "sites.gpkg", "zones")
    cores = layer_of(project.out / "sites.gpkg", "cores")
    assert len(zones) == 3
    for zone in zones.itertuples():
        in_zone = cores[cores.site_id.isin(zone.site_id.split())]
        assert in_zone.within(zone.geometry).all()
        assert len(in_zone.groupby("site_id")[["x", "y"]].mean().drop_duplicates()) > 25
        assert (
            shapely.Point(in_zone.x.mean(), in_zone.y.mean()).distance(zone.geometry.centroid) < 8
        )


@pytest.fixture
def analysed(project):
    """A farm of six zones, and results for all but the last."""
    keys = {"area": fields_of(project), "design": {"method": "zones", "zones": 2}}
    cli("run", project.write(**keys))
    rows = [f"S{n},{5 + n / 10},{'sand' if n % 2 else 'clay'}" for n in range(1, 6)]
    project.text("lab.csv", "\n".join(["Sample ID,Phosphorus (Olsen),Texture", *rows]))
    targets = ["Phosphorus (Olsen)", {"column": "Texture", "kind": "categorical"}]
    return keys | {"samples": "lab.csv", "targets": targets}


def test_each_zone_gets_its_own_result(project, analysed):
    lon, lat = (read_csv(project.out / "sites.csv")[3][axis] for axis in ("lon", "lat"))
    cli("mark", project.path, "S001", "collected", "--at", f"{lon},{lat}")  # back at the truck
    done = cli("map", project.write(map="zones", report={"formats": ["html"]}, **analysed))
    assert "no result in 1 zone, where the map is left empty: Far 田 2" in done.stderr
    assert "skill" not in done.stderr
    zones = read_band(project.out / "rasters/zones.tif")
    mapped = read_band(project.out / "map/Phosphorus _Olsen_/prediction.tif")
    assert (mapped.mask == (zones.mask | (zones == 6))).all()
    np.testing.assert_allclose(mapped.compressed(), 5 + zones[~mapped.mask] / 10, rtol=1e-6)
    zipped = geopandas.read_file(project.out / "map/zones.zip")
    assert zipped.Phosphorus[:5].tolist() == pytest.approx([5.1, 5.2, 5.3, 5.4, 5.5])
    assert np.isnan(zipped.Phosphorus[5])
    assert (zipped.Texture[0], zipped.field[4], zipped.crs.to_epsg()) == ("sand", "Far 田", 4326)
    north = read_csv(project.out / "map/fields.csv")[0]
    assert float(north["Phosphorus (Olsen)"]) == pytest.approx(mapped[1:13, 1:21].mean())


@pytest.mark.parametrize("method", ["kriging", "ipsm", "regression"])
def test_a_composite_over_a_zone_is_never_a_point(project, analysed, method):
    assert "`map: {method: zones}`" in project.fault("map", map=method, **analysed)


def test_nor_is_it_one_in_our_own_lab_sheet(project, analysed):
    for number in range(1, 7):
        cli("mark", project.path, number, "collected")
    cli("status", project.path)
    header, *rows = (
        (project.out / "status/lab-sheet.csv").read_text(encoding="utf-8-sig").splitlines()
    )
    project.text("sheet.csv", "\n".join([header, *(f"{row}{n}" for n, row in enumerate(rows))]))
    keys = {"samples": "sheet.csv", "target": {"column": "result"}}
    assert "composites over zones" in project.fault("map", map="kriging", **keys)
    assert "composites over zones" in project.fault(
        "run", design={"method": "kriging_variance", "n": 3}, **keys
    )


def test_a_zone_has_no_substitute(project, analysed):
    assert (
        "no other ground can stand in" in cli("substitute", project.path, "S001", status=2).stderr
    )


@pytest.mark.parametrize("source", ["fields", "file"])
def test_point_results_are_averaged_by_field_or_by_the_users_zones(project, source):
    samples = project.points(
        "lab.csv", *centre([2, 5, 20, 22, 29], [3, 9, 4, 8, 39]), v=[1, 3, 10, 20, 99]
    )
    keys = {"area": fields_of(project), "map": "zones"}
    if source == "file":
        zones = project.shapes(
            "mine.gpkg", [box(1, 1, 12, 20), box(13, 1, 15, 20)], Zone=["a", "b"]
        )
        keys = {"map": {"method": "zones", "zones": zones}}
    done = cli("map", project.write(samples=samples, target={"column": "v"}, **keys))
    assert [row["v"] for row in read_csv(project.out / "map/zones.csv")][:2] == ["2", "15"]
    assert "lie in no zone" in done.stderr
    assert "(RMSE) was 7.21" in done.stdout  # each from the other in its zone: errors of 2 and 10


def test_a_map_of_zones_needs_zones(project):
    fault = project.fault("map", samples=project.lab(), target={"column": "zinc"}, map="zones")
    assert "no zones to map" in fault


def test_next_years_cells_are_the_same_ground_under_new_names(project):
    keys = {
        "design": {"method": "grid", "n": 6},
        "protocol": {"composite": {"cores": 5, "over": "cell"}},
    }
    first = project.write(**keys).rename(project.folder / "2025.yaml")
    cli("run", first)
    tables = []
    for year, numbers in {2025: range(1, 7), 2026: range(7, 13)}.items():
        lines = ["Sample,P", *(f"S{number:03d},{number}" for number in numbers)]
        tables.append({"path": project.text(f"{year}.csv", "\n".join(lines))})
    tables[0]["campaign"] = "2025.yaml"
    keys |= {"target": {"column": "P"}, "map": "zones"}
    assert "only now being designed" in cli("run", project.write(samples=tables, **keys)).stderr
    before, now = (
        layer_of(out / "sites.gpkg", "zones") for out in (first.with_suffix(".out"), project.out)
    )
    assert (before.geom_equals(now).all(), now.site_id[0]) == (True, "S007")
    assert "2025.yaml and of this campaign are pooled" in cli("map", project.path).stderr
    timed = [table | {"time": year} for table, year in zip(tables, (2025, 2026), strict=True)]
    cli("map", project.write(samples=timed, **keys))
    rows = read_csv(project.out / "map/zones.csv")
    assert [(row["site_id"], row["P"]) for row in rows] == [
        (f"S{n:03d}", str(n)) for n in range(7, 13)
    ]
