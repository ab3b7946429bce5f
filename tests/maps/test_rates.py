"""From a map to the files that a spreader loads. They are read back as a GIS would read them."""

import re

import geopandas
import numpy as np
import pandas
import pytest
import shapely
from pyproj import Geod

import sampler
from sampler.reports.figures.backdrop import view_of
from sampler.reports.figures.map_layers import paint_layer
from sampler.reports.figures.map_layout import window_of
from sampler.reports.rate_sections import grower_pages
from sampler.spec.rates import Rate
from tests.helpers import CRS, box, centre, fields_of, surface

LIME = {"name": "Lime", "breaks": [5.7, 6.5], "rates": [3, 1.5, 0], "unit": "t/ha"}
LINE = {"name": "磷 11-52-0", "points": [[5, 240], [7, 0]], "unit": "lb/ac", "step": 20}
PH = 6.1 + 0.5 * surface(7, smooth=4)
SLANTED = shapely.Polygon(np.array(centre([1.3, 3.1, 28.2, 25.7], [2.2, 37.6, 35.3, 1.4])).T)


def mapped(project, truth=PH, rates=(LIME,), method="auto", places=None, **keys):
    row, col = places or (own.ravel() for own in np.mgrid[2:28:3, 2:38:3])
    samples = project.points("lab.csv", *centre(row, col), pH=truth[row, col].round(2))
    keys = {"map": {"method": method}, "target": {"column": "pH"}, "rates": list(rates)} | keys
    result = sampler.map(project.write(samples=samples, **keys))
    project.warnings = result.warnings
    return result, result.write()


def polygons_of(folder, name="area"):
    return geopandas.read_file(folder / "rates" / f"{name}.zip")


@pytest.mark.parametrize("seed", range(3))
def test_the_polygons_fill_the_field_and_add_up_to_the_totals(project, seed):
    pond = box(10, 10, 3, 4).centroid.buffer(22)
    area = {
        "boundary": project.shapes("field.gpkg", [SLANTED]),
        "exclude": project.shapes("pond.gpkg", [pond]),
    }
    rates = [LIME | {"min_area": 0.4}, LINE | {"min_area": "0.25 ac"}]
    _, folder = mapped(project, 6.1 + 0.5 * surface(seed, smooth=3), rates, area=area)
    frame = polygons_of(folder)
    assert frame.crs.to_epsg() == 4326
    assert frame.is_valid.all() and set(frame.geom_type) == {"Polygon"}
    on_the_ground = frame.to_crs(CRS)
    ground = SLANTED.difference(pond)
    assert on_the_ground.union_all().symmetric_difference(ground).area < 1
    assert on_the_ground.area.sum() == pytest.approx(ground.area, abs=1)  # so none overlaps
    assert on_the_ground.area.min() >= 0.25 * 4046
    assert on_the_ground.dissolve("Lime").buffer(0.01).explode().area.min() >= 4000
    m2 = np.abs([Geod(ellps="WGS84").geometry_area_perimeter(own)[0] for own in frame.geometry])
    totals = pandas.read_csv(folder / "rates.csv")
    assert totals.total_unit.tolist() == ["t", "lb"]
    expected = [m2 @ frame.Lime / 1e4, m2 @ frame.v11_52_0 / 4046.856]
    assert totals.total.tolist() == pytest.approx(expected, rel=2e-3)
    assert frame.Lime.nunique() > 1 and set(frame.v11_52_0) <= set(range(0, 241, 20))


def test_without_merging_each_cell_has_the_rate_of_its_prediction(project):
    rates = [LIME | {"min_area": 0}, LINE | {"name": "MAP", "min_area": 0}]
    result, folder = mapped(project, rates=rates)
    row, col = (own.ravel() for own in np.mgrid[:30, :40])
    cells = geopandas.GeoDataFrame(geometry=shapely.points(*centre(row, col)), crs=CRS)
    found = cells.sjoin(polygons_of(folder).to_crs(CRS))
    predicted = result.layers["prediction"][row, col].tolist()
    assert found.Lime.tolist() == [3 if pH < 5.7 else 1.5 if pH < 6.5 else 0 for pH in predicted]
    assert found.MAP.tolist() == [20 * round(min(12, max(0, 6 * (7 - pH)))) for pH in predicted]


@pytest.mark.parametrize("min_area", [1, 500])
def test_merging_keeps_the_total_and_does_not_drift_along_a_slope(project, min_area):
    slope = np.linspace(5, 7, 40) * np.ones((30, 1))
    line = LINE | {"name": "MAP 11-52-0", "step": 10, "min_area": min_area}
    result, folder = mapped(project, slope, [line], report={"formats": ["html"]})
    assert result.rates.mean_rate.item() == pytest.approx(120, abs=5)
    frame = polygons_of(folder).to_crs(CRS)
    due = 240 * (1 - (frame.centroid.x - frame.total_bounds[0]) / 400)
    assert np.abs(frame.MAP_11_52 - due).max() <= 15
    assert ">MAP_11_52<" in (folder / "report.html").read_text(encoding="utf-8")


def test_a_table_in_another_unit_is_queried(project):
    mapped(project, rates=[LIME | {"breaks": [57, 65]}], method="kriging")
    assert project.warned("Lime: every result of pH", "beyond one end of its table")


def test_zones_keep_their_shapes_and_one_without_a_result_gets_the_fields_mean(project):
    zones = [box(0, 0, 30, 10), box(0, 10, 30, 10), box(0, 20, 30, 20)]
    options = {"method": "zones", "zones": project.shapes("zones.gpkg", zones, Name=list("ABC"))}
    truth = np.where(np.arange(40) < 10, 5.7, 6.5) * np.ones((30, 1))  # both are on a limit
    _, folder = mapped(project, truth, places=([5, 5], [5, 15]), map=options)
    frame = polygons_of(folder).to_crs(CRS)
    assert sorted(zip(frame.Lime, (frame.area / 1e4).round(3), strict=True)) == [
        (0, 3),
        (1.5, 3),
        (1.5, 6),
    ]
    assert project.warned("Lime: ground with no result gets the rate for its field's mean", "50.0")


def mapped_with_a_gap(project, **keys):
    """The eastern quarter of the field has no covariate, and so no prediction."""
    truth = np.linspace(5, 7.6, 40) * np.ones((30, 1))
    height = np.where(np.arange(40) < 30, surface(1), np.nan)
    covariates = {"height": project.raster("height.tif", height)}
    area = {"boundary": project.shapes("field.gpkg", [box(0, 0, 30, 40)])}
    places = [own.ravel() for own in np.mgrid[2:28:5, 1:30:4]]
    return mapped(project, truth, places=places, covariates=covariates, area=area, **keys)


def test_ground_without_a_prediction_gets_the_rate_for_the_fields_mean(project):
    _, folder = mapped_with_a_gap(project)
    frame = polygons_of(folder).to_crs(CRS)
    rate_in_column = {
        column: frame.Lime[frame.contains(shapely.Point(centre(15, column)))].item()
        for column in (2, 28, 36)
    }
    assert rate_in_column == {2: 3, 28: 0, 36: 1.5}
    assert frame.area.sum() == pytest.approx(120_000, rel=1e-4)
    assert project.warned("Lime: ground with no result gets the rate for its field's mean", "22.5")


def test_a_wide_gap_does_not_take_the_rate_of_a_zone_near_its_middle(project):
    zones = [box(0, 0, 14.6, 36), box(0, 36, 2, 4), box(15.8, 0, 13.2, 2)]
    options = {"method": "zones", "zones": project.shapes("zones.gpkg", zones, Name=list("ABC"))}
    truth = np.where(np.arange(40) < 36, 5, 7) * np.ones((30, 1))
    area = {"boundary": project.shapes("field.gpkg", [box(0, 0, 29, 40)])}
    mapped(project, truth, places=([5, 1, 20], [5, 38, 1]), map=options, area=area)
    assert project.warned("Lime: ground with no result gets the rate for its field's mean", "51.7")


def test_the_rate_map_shows_and_colours_the_whole_field(project):
    result, _ = mapped_with_a_gap(project)
    maps = result._maps
    picture = grower_pages(maps)[0].blocks[-1]
    assert list(picture.layers[0].levels.values()) == LIME["breaks"]
    window = window_of(picture, maps.survey, [])
    assert shapely.box(*window).contains(box(0, 0, 30, 40))
    view = view_of(maps.survey, window, 500)
    colours = paint_layer(view, picture.layers[1]).colours
    (row, column), *_ = np.argwhere(view.cells >= 0)
    middle, unlimed, gap = colours[row + 15, column + np.array([15, 28, 36])].tolist()
    assert gap == middle != unlimed


def test_a_map_without_skill_gives_the_fields_mean_unless_it_is_overruled(project):
    noise = np.random.default_rng(0).normal(6.1, 0.6, (30, 40))
    result, folder = mapped(project, noise, method="random_forest")
    assert polygons_of(folder).Lime.tolist() == [1.5]
    assert result.rates.basis.item() == "field_mean"
    assert project.warned("Lime has one rate in each field", "no clear skill")
    _, folder = mapped(project, noise, [LIME | {"use": "map", "min_area": 0}], "random_forest")
    assert polygons_of(folder).Lime.nunique() > 1
    assert project.warned("Lime follows a map that has no clear skill")


def test_skill_that_only_tells_fields_apart_sets_no_pattern_within_them(project):
    truth = np.random.default_rng(0).normal(6.1, 0.2, (30, 40))
    truth[:13, :22] -= 1.2
    truth[:, 22:] += 0.9
    result, folder = mapped(project, truth, area=fields_of(project))
    assert result.validation["skill"] == "clear"
    rates = [polygons_of(folder, name).Lime.tolist() for name in ("North", "South", "Far 田")]
    assert rates == [[3], [1.5], [0]]
    assert project.warned("predicts no better than the fields' means")


def test_a_field_without_results_gets_no_file_and_the_report_says_so(project):
    keys = {"area": fields_of(project), "report": {"formats": ["html"], "units": "us"}}
    _, folder = mapped(project, places=([5, 20], [5, 5]), method="zones", **keys)
    assert sorted(path.name for path in (folder / "rates").iterdir()) == ["North.zip", "South.zip"]
    front, appendix = (folder / "report.html").read_text(encoding="utf-8").split("Appendix", 1)
    assert "Lime has no rate where there is no result: Far 田" in front
    assert "North, 5.93 ac" in front and "not been tried in a real controller" in front
    assert "with no interpolation" in appendix


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"unit": "tons"}, "not an amount for an area"),
        ({"rates": [1, 2]}, "2 breaks need 3 rates"),
        ({"breaks": [6, 5]}, "must rise"),
        ({"points": [[1, 2]]}, "either breaks with rates, or points"),
        ({"target": "K"}, "rates.0.target: must name exactly one target; choose from pH"),
        ({"step": 1}, "a step of 1 would change 1.5"),
        ({"min_area": "5 ft"}, "rates.0.min_area"),
    ],
)
def test_a_faulty_table_is_refused(project, change, words):
    assert words in project.fault(target={"column": "pH"}, rates=[LIME | change])


@pytest.mark.parametrize(
    ("unit", "total_unit", "areas"),
    [
        ("lbs/A", "lbs", 2.471),
        ("lbs./a", "lbs.", 2.471),
        ("T/A", "T", 2.471),
        ("gal per acre", "gal", 2.471),
        ("lb P2O5/ac.", "lb P2O5", 2.471),
        ("lb/1,000 sq ft", "lb", 107.64),
        ("kg ha-1", "kg", 1),
        ("m³/ha", "m³", 1),
    ],
)
def test_a_rate_may_be_spelled_as_on_a_label(unit, total_unit, areas):
    rate = Rate(**LIME | {"unit": unit})
    assert rate.total_unit == total_unit
    assert rate.areas_in_a_hectare == pytest.approx(areas, rel=1e-4)


@pytest.mark.parametrize("unit", ["kg/a", "t/a", "kg/10a", "lb/0 ac"])
def test_an_are_or_a_year_is_not_taken_for_an_acre(unit):
    with pytest.raises(ValueError, match="not an amount for an area"):
        Rate(**LIME | {"unit": unit})


def test_a_field_has_one_area_on_all_paper(project):
    field = shapely.box(*centre(0, 0), *(np.array(centre(0, 0)) + np.array([843, -811])))
    area = fields_of(project, [field], ["Home"]) | {"resolution": 20}
    keys = {"covariates": {}, "area": area, "report": {"formats": ["html"], "units": "us"}}
    sheets = project.run(design={"method": "random", "n": 2}, **keys).write() / "field-sheets.html"
    _, folder = mapped(project, places=([5, 20], [5, 5]), method="zones", **keys)
    for path, times in ((sheets, 2), (folder / "report.html", 6)):
        text = re.sub(r"(?s)<(script|style)\b.*?</\1>|<[^>]*>", " ", path.read_text("utf-8"))
        assert re.findall(r" (1[67]\d(?:\.\d)?) ", text.split("Appendix")[0]) == ["168.9"] * times
