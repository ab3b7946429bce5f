"""Composites of simulated scenes with known answers, and the recorded replies of the catalogue."""

import json

import numpy as np
import pytest
import rasterio
import shapely

import sampler
from sampler import messages
from tests.helpers import read_json
from tests.open_data.mirror import square
from tests.open_data.places import LAT, LON, kept, read, write

GROUND, CRS = square(LON, LAT, 1000)
MIDDLE = GROUND.centroid.x // 20 * 20
CLOUD, SHADOW, WATER, BARE = 9, 3, 6, 5


def nir_for(ndvi, red=0.05):
    return red * (1 + ndvi) / (1 - ndvi)


def composite(project, mirror, place=(LON, LAT), **keys):
    layer = mirror.layer("sentinel2", **{"years": [2023, 2025]} | keys)
    write(project, {"s2": layer}, place, metres=600)
    survey, layers, warnings = read(project)
    return survey.xy(slice(None))[:, 0], layers["s2"], warnings


def record(project):
    return read_json(project.folder / "spec.data" / "s2.json")


def test_ndvi_is_the_median_of_the_clear_dates_after_the_offset(project, mirror):
    for month, ndvi in enumerate([0.2, 0.5, 0.6], 4):
        mirror.add_scene(f"2024-0{month}-01", GROUND, CRS, nir=nir_for(ndvi))
    for month, bad in (7, CLOUD), (8, SHADOW):
        classes = lambda x, y, bad=bad: np.where(x < MIDDLE, bad, 4)  # noqa: E731
        mirror.add_scene(f"2025-0{month}-01", GROUND, CRS, nir=nir_for(0.8), classes=classes)
    x, ndvi, warnings = composite(project, mirror)
    assert ndvi == pytest.approx(np.where(x < MIDDLE, 0.5, 0.6), abs=1e-3)
    assert warnings == ""
    assert record(project)["credit"] == "Contains modified Copernicus Sentinel data 2024–2025"
    assert len(record(project)["read"]["scenes"]) == 5


def test_the_catalogues_filters_are_applied_again(project, mirror):
    wanted = [mirror.add_scene(day, GROUND, CRS) for day in ("2023-11-30", "2024-02-01")]
    mirror.add_scene("2024-03-01", GROUND, CRS)
    mirror.add_scene("2022-12-01", GROUND, CRS)
    mirror.add_scene("2024-01-01", GROUND, CRS, cloud=31)
    mirror.add_scene("2024-01-02", square(LON, LAT + 1, 200)[0], CRS)
    mirror.add_scene("2024-01-03", GROUND, CRS)
    mirror.items[-1]["collection"] = "sentinel-2-l2a"
    warnings = composite(project, mirror, months=[11, 2], max_cloud=30)[2]
    assert record(project)["read"]["scenes"] == wanted
    assert "rests on only 2 dates" in warnings


def test_scenes_that_hide_the_area_are_made_up_for(project, mirror):
    for month in range(1, 9):
        keys = {"classes": CLOUD, "cloud": 1} if month <= 3 else {"cloud": month}
        mirror.add_scene(f"2024-0{month}-01", GROUND, CRS, nir=nir_for(month / 10), **keys)
    _, ndvi, warnings = composite(project, mirror, dates=3)
    assert ndvi == pytest.approx(0.5, abs=1e-3)
    assert "rests on" not in warnings


def test_the_dates_are_counted_for_a_cell_and_not_for_the_area(project, mirror):
    mirror.add_scene("2024-01-01", GROUND, CRS)
    for month in range(2, 6):
        mirror.add_scene(
            f"2024-0{month}-01",
            GROUND,
            CRS,
            classes=lambda x, y: np.where(x > MIDDLE + 250, 4, CLOUD),
        )
    assert "rests on only 1 date" in composite(project, mirror)[2]
    assert "typically 1 date" in record(project)["account"]


def test_a_damaged_scene_can_be_skipped_and_a_missing_offset_is_reported(project, mirror):
    damaged = mirror.add_scene("2024-01-01", GROUND, CRS)
    mirror.files[f"/{damaged}/red.tif"] = mirror.files[f"/{damaged}/red.tif"][:300]
    mirror.add_scene("2024-02-01", GROUND, CRS)
    del mirror.items[-1]["assets"]["red"]["raster:bands"][0]["offset"]
    with pytest.raises(sampler.InputError, match=f"`skip: {damaged}`"):
        composite(project, mirror)
    assert "states no offset" in composite(project, mirror, skip=damaged)[2]


def test_the_months_take_turns_and_each_gives_its_clearest(project, mirror):
    days = {"07-01": 2, "07-02": 1, "07-03": 3, "03-01": 50, "03-02": 40}
    for day, cloud in days.items():
        mirror.add_scene(f"2024-{day}", GROUND, CRS, cloud=cloud)
    composite(project, mirror, dates=2)
    assert [name[8:13] for name in record(project)["read"]["scenes"]] == ["03-02", "07-02"]


@pytest.mark.parametrize("place", [(6, LAT), (180, -16.8), (36, 0)])
def test_scenes_of_two_zones_make_one_layer_and_a_day_counts_once(project, mirror, place):
    lon, lat = place
    for side in (-1, 1):
        ground, crs = square(lon + side * 0.006, lat + side * 1e-4, 1600)
        mirror.add_scene("2024-05-01", ground, crs, nir=nir_for(0.2))
    mirror.add_scene("2024-06-01", *square(lon, lat, 1600), nir=nir_for(0.6))
    ndvi = composite(project, mirror, place)[1]
    assert ndvi == pytest.approx(np.full(3600, 0.4), abs=1e-3)


def test_a_scene_with_a_wrong_or_no_offset_or_no_file_is_left_out(project, mirror):
    twice = mirror.add_scene("2024-05-01", GROUND, CRS, offset=-0.2)
    with pytest.raises(sampler.InputError, match=f"red reflectance.*negative: {twice}"):
        composite(project, mirror)
    assert kept(project) == []
    unstated = mirror.add_scene("2024-06-01", GROUND, CRS)
    del mirror.items[-1]["assets"]["nir"]["raster:bands"]
    gone = mirror.add_scene("2024-07-01", GROUND, CRS)
    del mirror.files[f"/{gone}/red.tif"]
    mirror.add_scene("2024-08-01", GROUND, CRS, nir=nir_for(0.3))
    for _ in range(2):
        _, ndvi, warnings = composite(project, mirror)
        assert ndvi == pytest.approx(0.3, abs=1e-3)
        assert all(name in warnings for name in (twice, unstated, gone))


def test_bare_soil_is_the_median_of_the_bare_dry_dates(project, mirror):
    for month, red in (3, 0.10), (4, 0.12), (10, 0.20):
        nir = lambda x, y, red=red: nir_for(np.where(x < MIDDLE + 160, 0.15, 0.7), red)  # noqa: E731
        mirror.add_scene(f"2024-{month:02}-01", GROUND, CRS, red=red, nir=nir, swir22=0.28)
    mirror.add_scene("2024-08-01", GROUND, CRS, red=0.3, nir=0.35, classes=BARE)  # stubble
    x, red, warnings = composite(project, mirror, index="bare_soil")
    assert red == pytest.approx(0.12, abs=1e-4)
    assert (
        f"no value for {100 - len(x) / 36:.1f} % of the area. That ground was never bare"
        in warnings
    )
    assert 2500 < len(x) < 3000
    mirror.requests.clear()
    x, swir, warnings = composite(project, mirror, index="bare_soil", layer="swir22", gaps="fill")
    assert swir == pytest.approx(np.full(3600, 0.28), abs=1e-4)
    assert "typical value" in warnings
    assert mirror.requests == []


def test_an_empty_search_names_the_period_and_the_collections_gaps(project, mirror):
    with pytest.raises(sampler.InputError, match=r"no scene .* in May–July 2022 .* gaps"):
        composite(project, mirror, years=2022, months=[5, 7])


@pytest.mark.parametrize("has_new_items", [False, True])
def test_endless_pages_end(project, mirror, has_new_items):
    def page(handler):
        item = {"id": len(mirror.requests) * has_new_items}
        links = [{"rel": "next", "method": "POST", "href": "search", "body": {}}]
        return handler.answer(200, json.dumps({"features": [item], "links": links}).encode())

    mirror.trouble = page
    with pytest.raises(sampler.InputError, match="without end"):
        composite(project, mirror)
    assert len(mirror.requests) == (100 if has_new_items else 2)


def test_recorded_pages_are_followed_on_the_mirror_to_a_real_scene(project, mirror, shared):
    """The recorded entry of one scene is given the place and the files of the real one."""
    folder = shared / "data" / "open"
    names = ("page-1", "page-2", "older-collection", "last-page")
    pages = [read_json(folder / "stac" / f"{name}.json") for name in names]
    item = next(own for own in pages[1]["features"] if own["collection"] == "sentinel-2-c1-l2a")
    item["geometry"] = shapely.geometry.mapping(shapely.box(-12, 24.3, -10.9, 25.3))
    for band, name in {"red": "B04", "nir": "B08", "scl": "SCL"}.items():
        mirror.files[f"/{name}.tif"] = folder / "sentinel2" / f"{name}.tif"
        item["assets"][band]["href"] = f"{mirror.url}/{name}.tif"
        item["assets"][band]["raster:bands"][0]["offset"] = 0  # it is from before the offset
    bodies = []

    def replay(handler):
        if handler.command == "POST":
            bodies.append(handler.body)
            return handler.answer(200, json.dumps(pages[len(bodies) - 1]).encode())
        return False

    mirror.trouble = replay
    layers = {"s2": mirror.layer("sentinel2", years=2025)}
    write(project, layers, (-11.4, 24.8), 8000, area={"resolution": 100})
    survey, layers, _ = read(project)
    assert bodies[0]["collections"] == ["sentinel-2-c1-l2a"]
    assert bodies[1:] == [page["links"][0]["body"] for page in pages[:3]]
    assert record(project)["read"]["scenes"] == [item["id"]]
    bands = []
    for name in ("B04", "B08"):
        with rasterio.open(mirror.files[f"/{name}.tif"]) as band:
            bands.append(np.concatenate(list(band.sample(survey.xy(slice(200))))).astype(float))
    red, nir = bands
    assert layers["s2"][:200].mean() == pytest.approx(((nir - red) / (nir + red)).mean(), abs=1e-3)


def test_a_layer_keeps_its_notices_and_an_older_record_still_gives_its_warnings(project, mirror):
    def notices():
        with messages.collecting() as collected:
            read(project)
        return [notice for notice in collected if notice.subject]

    mirror.add_scene("2024-05-01", GROUND, CRS)
    composite(project, mirror)
    mirror.requests.clear()
    (few_dates,) = notices()
    assert (few_dates.code, few_dates.subject) == ("few-clear-dates", ('"s2"',))
    assert "`dates`" in few_dates.advice

    path = project.folder / "spec.data" / "s2.json"
    record = read_json(path)
    del record["notices"]
    path.write_text(json.dumps(record), encoding="utf-8")
    for_reader, for_author = notices()
    assert (for_reader.audience, for_author.audience) == ("reader", "author")
    assert str(for_author) == str(few_dates)
    assert mirror.requests == []
