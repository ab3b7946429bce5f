"""One spec for a farm: a design in each field."""

import itertools
import json
import tracemalloc

import numpy as np
import pandas
import pytest
import rasterio
import shapely
from pypdf import PdfReader
from scipy.spatial.distance import pdist

import sampler
from sampler.spec.designs import METHODS
from tests.helpers import (
    NORTH,
    WEST,
    box,
    centre,
    cli,
    fields_of,
    layer_of,
    read_csv,
    read_json,
    surface,
    xy_of,
)

OPTIONS = {
    "super_grid": {"guide": "ndvi"},
    "hierarchical": {"clusters": [2, 3], "min_cells": 2, "per_chain": 8},
    "zones": {"min_hectares": 0.05},
}
VARIOGRAM = {"model": "exponential", "nugget": 0.1, "partial_sill": 1, "range": 50}


@pytest.mark.slow
@pytest.mark.parametrize("method", sorted(METHODS.keys() - {"revisit"}))  # see test_revisit.py
def test_every_method_on_a_farm_with_a_protocol(project, method):
    design = {"method": method, "n": 13, "min_distance": 15, "reserves": 1} | OPTIONS.get(
        method, {}
    )
    if "effort" in METHODS[method].model_fields:
        design["effort"] = 0.05
    if method == "given":
        rows = [2, 4, 6, 8, 10, 15, 17, 19, 21, 23, 25, 6, 10]
        design |= project.points(
            "given.csv", *centre(rows, [3, 9, 15, 5, 12, 3, 9, 15, 5, 12, 18, 29, 33])
        )
    keys = {"area": fields_of(project), "design": design}
    if METHODS[method].needs in (("results",), ("variogram",)):
        keys["samples"] = project.points("old.csv", *centre([3, 20, 8], [18, 19, 35]), v=[1, 2, 3])
        keys["target"] = {"column": "v", "thresholds": [2], "variogram": VARIOGRAM}
    if method == "delineate":  # it learns its model from the results, and so needs more
        rows = [1, 1, 12, 12, 13, 27, 27, 4, 13, 13]
        old = centre(rows, [1, 20, 1, 20, 10, 1, 20, 27, 27, 36])
        keys["samples"] = project.points("old.csv", *old, v=np.array(rows) / 6)
    for composite in ({"cores": 5, "radius": 8}, {"cores": 6, "over": "zone"}):
        project.run(protocol={"depths": ["0-10", "10-30"], "composite": composite}, **keys).write()
        sites = layer_of(project.out / "sites.gpkg", "sites")
        fields = layer_of(project.folder / "farm.gpkg", "farm").set_index("Name").geometry
        assert sites.field.value_counts().to_dict() == {"South": 6, "North": 5, "Far 田": 2}
        assert sites.site_id.is_unique
        field_of = sites.set_index("site_id").field
        reserves = read_csv(project.out / "reserves.csv")
        cores = read_csv(project.out / "cores.csv")
        for rows in (read_csv(project.out / "sites.csv"), reserves, cores):
            for row in rows:
                assert fields[field_of[row["site_id"]]].covers(shapely.Point(*xy_of([row])[0]))
        assert pdist(xy_of(read_csv(project.out / "sites.csv") + reserves)).min() >= 15
        assert (len(cores), len(read_csv(project.out / "bags.csv"))) == (
            13 * composite["cores"],
            26,
        )


@pytest.mark.slow
@pytest.mark.parametrize(
    "method", sorted(METHODS.keys() - {"given", "error_index", "delineate", "revisit"})
)
def test_a_single_site_in_each_field_and_a_field_of_one_cell(project, method):
    area = fields_of(project, [box(1, 1, 12, 20), box(13, 1, 15, 20), box(4, 27, 1, 1)])
    design = {"method": method, "per_field": 1} | OPTIONS.get(method, {})
    sites = project.run(area=area, design=design, target={"variogram": VARIOGRAM}).sites
    assert sites.field.tolist() == ["North", "South", "Far 田"]


@pytest.mark.parametrize(
    ("size", "expected"),
    [
        ({"n": 3}, [1, 1, 1]),
        ({"n": 64}, [24, 30, 10]),
        ({"per_field": 4}, [4, 4, 4]),
        ({"hectares_per_site": 0.5}, [5, 6, 2]),
        ({"hectares_per_site": 9}, [1, 1, 1]),
    ],
)
def test_the_number_of_sites(project, size, expected):
    sites = project.run(area=fields_of(project), design={"method": "random"} | size).sites
    assert sites.groupby("field", sort=False).size().tolist() == expected
    assert sites.groupby("field", sort=False).weight.sum().tolist() == pytest.approx(
        [240, 300, 100]
    )


def test_hectares_per_site_needs_no_fields(project):
    assert len(project.run(design={"method": "balanced", "hectares_per_site": 0.5}).sites) == 24


@pytest.mark.parametrize(
    ("change", "status", "words"),
    [
        ("design.n=2", 3, "3 fields need at least 3 sites"),
        ("design.per_field=2", 2, "both set the number of sites"),
        ("design.n=", 2, "design.n: is missing"),
        ("area.fields=Nmae", 2, 'did you mean "Name"'),
        ("area.boundary=", 2, "names an attribute of area.boundary"),
        ("design={method: random, per_field: 101}", 3, 'field "Far 田": only 100 places'),
    ],
)
def test_what_a_farm_refuses(project, change, status, words):
    path = project.write(area=fields_of(project), design={"method": "random", "n": 9})
    assert words in cli("check", path, "--set", change, status=status).stderr


def test_nameless_overlapping_and_uncovered_fields_are_named(project):
    design = {"method": "random", "per_field": 2}
    assert "row 2" in project.fault(area=fields_of(project, names=["A", None, "C"]), design=design)
    boxes = [
        box(0, 0, 10, 10),
        box(5, 0, 10, 10),
        box(200, 0, 10, 10),
        box(20, 20, 5, 5),
        box(20, 30, 5, 5),
    ]
    result = project.run(area=fields_of(project, boxes, ["A", "B", "Off", "E", "e"]), design=design)
    assert {name: field["hectares"] for name, field in result.to_dict()["fields"].items()} == {
        "A": 0.5,
        "B": 1,
        "E": 0.5,
    }
    assert project.warned('overlaps "A"')
    assert project.warned('"Off"', "can get no site")
    assert project.warned('several features are called "E"')


def test_a_field_gets_the_sites_and_layers_that_it_would_alone(project):
    layers = project.covariates() | {"slope": {"derive": "slope", "from": "elevation"}}
    design = {"method": "kmeans", "per_field": 5}
    farm = project.run(covariates=layers, area=fields_of(project), design=design).sites
    alone = project.run(
        covariates=layers, area=fields_of(project, [box(13, 1, 15, 20)], ["South"]), design=design
    ).sites
    columns = ["x", "y", *layers]
    assert (
        farm[farm.field == "South"][columns].to_numpy().tolist()
        == alone[columns].to_numpy().tolist()
    )
    given = project.points("given.csv", farm.x, farm.y) | {"method": "given"}
    pandas.testing.assert_frame_equal(
        project.run(covariates=layers, design=given).sites[columns], farm[columns]
    )


def test_one_route_finishes_each_field(project):
    project.run(area=fields_of(project), design={"method": "random", "n": 30}).write()
    field_of = {row["site_id"]: row["field"] for row in read_csv(project.out / "sites.csv")}
    visited = [field_of.pop(row["site_id"]) for row in read_csv(project.out / "route.csv")]
    assert not field_of
    assert sum(here != after for here, after in itertools.pairwise(visited)) == 2


@pytest.mark.parametrize(
    "design", [{"method": "balanced"}, {"method": "stratified", "by": "geology"}]
)
def test_the_mean_weighs_each_field_by_its_area(project, design):
    keys = {"area": fields_of(project), "design": design | {"per_field": 8}}
    project.run(**keys).write()
    sites = read_csv(project.out / "sites.csv")
    level = {"North": 10, "South": 20, "Far 田": 100}
    project.text(
        "lab.csv",
        "\n".join(["Sample,v", *(f"{row['site_id']},{level[row['field']]}" for row in sites)]),
    )
    path = project.write(
        samples="lab.csv", target={"column": "v", "variogram": VARIOGRAM}, map="kriging", **keys
    )
    mean = sampler.map(path).to_dict()["design_based"]
    assert mean["mean"] == pytest.approx((240 * 10 + 300 * 20 + 100 * 100) / 640)
    assert mean["area_share"] == 1


@pytest.mark.parametrize("method", ["stratified", "kmeans"])
def test_a_substitute_stays_in_its_field(project, method):
    cli("run", project.write(area=fields_of(project), design={"method": method, "per_field": 4}))
    for site, ground in (("S001", box(1, 1, 12, 20)), ("S006", box(13, 1, 15, 20))):
        thresholds = ["--min-substitutive", 0.01, "--min-accessibility", 0]
        places = json.loads(
            cli("substitute", project.path, site, "--top", 100, "--json", *thresholds).stdout
        )
        assert len(places) > 3
        assert shapely.contains_xy(ground, *xy_of(places).T).all()


@pytest.mark.slow
def test_cost_follows_the_fields_and_not_the_ground_between(project):
    far = shapely.box(WEST + 22_000, NORTH - 22_200, WEST + 22_200, NORTH - 22_000)
    area = fields_of(project, [box(0, 0, 20, 20), far], ["Near", "Far"]) | {"resolution": 2}
    keys = {"covariates": {}, "design": {"method": "stratified", "per_field": 6, "reserves": 1}}
    assert "area.fields" in project.fault(area=area | {"fields": None}, **keys)
    keys |= {"area": area, "report": {"formats": ["pdf"]}}
    project.text("lab.csv", "\n".join(["Sample,v", *(f"S{n},{n}" for n in range(1, 13))]))
    path = project.write(
        samples="lab.csv", target={"column": "v", "variogram": VARIOGRAM}, map="kriging", **keys
    )
    tracemalloc.start()
    for action in (["run"], ["substitute", "S007"], ["map"]):
        cli(action[0], path, *action[1:])
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 2 * 11_100**2  # half of one raster of the bounding box; drawing takes most of it
    assert read_json(project.out / "run.json")["area"]["cells"] == 20_000
    sites = xy_of(read_csv(project.out / "sites.csv"))
    with rasterio.open(project.out / "map/prediction.tif") as raster:
        assert np.ravel(list(raster.sample(sites))) == pytest.approx(range(1, 13), abs=1e-4)
        assert next(raster.sample([(WEST + 9000, NORTH - 9000)]))[0] == raster.nodata
    assert (project.out / "map/prediction.tif").stat().st_size < 300_000
    for name in ("report.pdf", "map/report.pdf"):
        text = "\n".join(page.extract_text() for page in PdfReader(project.out / name).pages)
        assert {"Near", "Far"} <= set(text.splitlines())  # as headings
    sheets = PdfReader(project.out / "field-sheets.pdf").pages
    assert {"Near", "Far"} <= {page.extract_text().split()[0] for page in sheets}


def test_the_headland_is_kept_clear_but_still_represented(project):
    result = project.run(
        area=fields_of(project),
        access={"headland": 30},
        design={"method": "kmeans", "per_field": 8},
        protocol={"composite": {"cores": 8, "radius": 12}},
    )
    result.write()
    edges = layer_of(project.folder / "farm.gpkg", "farm").boundary.union_all()
    assert layer_of(project.out / "sites.gpkg", "cores").distance(edges).min() >= 29.9
    assert result.to_dict()["area"]["cells"] == 640


def test_sites_at_random_within_their_cells(project):
    ground = shapely.Polygon([centre(0, 0), centre(29, 3), centre(5, 39)])
    design = {"method": "random", "n": 150, "within_cell": "random", "min_distance": 8}
    sites = project.run(area={"boundary": project.shapes("b.gpkg", [ground])}, design=design).sites
    assert sites.within(ground.buffer(0.06)).all()
    assert pdist(sites[["x", "y"]]).min() >= 7.999
    assert np.histogram((sites.x - WEST) % 10, 5, (0, 10))[0].min() > 15
    row, col = ((NORTH - sites.y) // 10).astype(int), ((sites.x - WEST) // 10).astype(int)
    np.testing.assert_allclose(sites.elevation, 100 + 5 * surface(1)[row, col], rtol=1e-6)


@pytest.mark.slow
def test_designs_can_be_compared_on_a_farm(project):
    compare = {
        "designs": {"a": {"method": "grid"}, "b": {"method": "random"}},
        "sizes": [12],
        "replicates": 3,
    }
    result = sampler.compare(project.write(area=fields_of(project), compare=compare), workers=1)
    assert result.runs.n.tolist() == [12] * 6
