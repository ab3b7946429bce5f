"""Routes that are not planned by hours: a farm's against brute force, and days against sums."""

import itertools
import math
import shutil

import numpy as np
import pandas
import pytest
import shapely

from sampler.field.routes.farm import shortened
from tests.helpers import CRS, ROOT, cli, read_csv


def metres_along(xy, start=None):
    stops = xy if start is None else np.vstack([start, xy])
    return np.hypot(*np.diff(stops, axis=0).T).sum()


def random_farm(rng, sizes):
    """The sites' positions, and the rows of each field. Fields are squares with sides of 300 m."""
    side = math.ceil(math.sqrt(2 * len(sizes)))
    plots = rng.choice(side**2, len(sizes), replace=False)
    corners = np.repeat(np.column_stack(np.divmod(plots, side)), sizes, axis=0)
    xy = 300 * (corners + rng.random(corners.shape))
    return xy, np.split(np.arange(len(xy)), np.cumsum(sizes)[:-1])


def every_route(fields, stages):
    ways = [
        [way for way in itertools.permutations(rows) if (np.diff(stages[list(way)]) >= 0).all()]
        for rows in fields
    ]
    for in_turn in itertools.permutations(ways):
        for chosen in itertools.product(*in_turn):
            yield list(itertools.chain(*chosen))


@pytest.mark.parametrize("seed", range(8))
def test_a_small_farm_gets_the_shortest_route_there_is(seed):
    rng = np.random.default_rng(seed)
    xy, fields = random_farm(rng, [3, 1, 4, 2])
    start = rng.uniform(0, 900, (1, 2)) if seed % 2 else None
    stages = rng.integers(2, size=len(xy)) if seed >= 4 else np.zeros(len(xy), int)
    routes = list(every_route(fields, stages))
    by_stage = [rows[np.argsort(stages[rows])] for rows in fields]
    order = shortened(xy, by_stage, stages, start)
    assert order.tolist() in routes
    best = min(metres_along(xy[route], start) for route in routes)
    assert metres_along(xy[order], start) == pytest.approx(best)


@pytest.mark.parametrize("stage_count", [1, 3])
def test_a_large_farm_keeps_its_fields_whole_and_their_stages_in_order(stage_count):
    rng = np.random.default_rng(1)
    sizes = [*rng.integers(1, 11, 70), 60]
    xy, fields = random_farm(rng, sizes)
    field_of = np.repeat(np.arange(len(sizes)), sizes)
    stages = np.concatenate([np.sort(rng.integers(stage_count, size=size)) for size in sizes])
    order = shortened(xy, fields, stages, None)
    assert sorted(order) == list(range(len(xy)))
    stays = np.diff(field_of[order]) == 0
    assert (~stays).sum() == len(sizes) - 1
    assert (np.diff(stages[order])[stays] >= 0).all()
    assert metres_along(xy[order]) < metres_along(xy)


def test_a_row_of_gridded_fields_is_walked_without_a_wasted_step():
    """No step can be under 100 m, and a serpentine has none that is longer."""
    xy = 100.0 * np.array(list(itertools.product(range(30), range(3))))
    rng = np.random.default_rng(0)
    fields = [rng.permutation(rows) for rows in np.split(np.arange(90), 10)]
    order = shortened(xy, fields, np.zeros(90), None)
    assert metres_along(xy[order]) <= 1.01 * 8900


def gridded(project, spacing=100, **keys):
    """What `run` says of a square field with 36 sites, and the number of sites in each day."""
    field = shapely.box(500_000, 5_000_000, 500_000 + 6 * spacing, 5_000_000 + 6 * spacing)
    area = {"boundary": project.shapes("field.gpkg", [field], crs=CRS), "resolution": spacing / 10}
    design = {"method": "grid", "spacing": spacing}
    told = cli("run", project.write(area=area, covariates={}, design=design, **keys)).stdout
    days = pandas.read_csv(project.out / "route.csv").day
    assert days.is_monotonic_increasing
    return told, days.value_counts(sort=False).tolist()


@pytest.mark.parametrize(
    ("protocol", "expected"),
    [
        ({}, [36]),  # 36 × (4 + 0.5 + 1.5) minutes are 3.6 hours
        ({"depths": ["0-6 in"], "composite": {"cores": 10}}, [36]),  # 6.6 hours
        ({"depths": ["0-6 in", "6-24 in"], "composite": {"cores": 8}}, [18, 18]),  # 13.3 hours
    ],
)
def test_close_and_shallow_sites_take_the_days_that_their_work_needs(project, protocol, expected):
    told, days = gridded(project, protocol=protocol, report={"formats": "html"})
    assert days == expected
    assert "route.sites_per_day" in told
    sheets = (project.out / "field-sheets.html").read_text("utf-8")
    assert "The days assume" in sheets
    assert "route.sites_per_day" not in sheets


@pytest.mark.parametrize(
    "keys",
    [
        {"route": {"sites_per_day": 12}},
        {"spacing": 300},
        {"protocol": {"depths": ["0-30", "30-90"]}},
        {"protocol": {"composite": {"cores": 4, "over": "cell"}}},
        {"protocol": {"depths": ["0-60"], "composite": {"cores": 40}}},
    ],
    ids=["stated", "far apart", "deep", "zonal", "slow"],
)
def test_other_sites_take_twelve_to_a_day(project, keys):
    told, days = gridded(project, **keys)
    assert days == [12, 12, 12]
    assert "route.sites_per_day" not in told


@pytest.mark.parametrize("has_the_run", [True, False])
def test_a_campaign_under_way_keeps_its_twelve_sites_a_day(project, has_the_run):
    gridded(project, route={"sites_per_day": 12})
    before = read_csv(project.out / "route.csv")
    cli("mark", project.path, "S001", "collected")
    if not has_the_run:
        shutil.rmtree(project.out)
    told, _ = gridded(project)
    assert read_csv(project.out / "route.csv") == before
    assert "route.sites_per_day" not in told


def test_a_farm_under_way_gets_its_printed_route_again_without_its_run(tmp_path):
    shutil.copytree(ROOT / "specs" / "data", tmp_path / "specs" / "data")
    stored = ROOT / "tests" / "formats" / "2" / "farm"
    farm = shutil.copytree(stored, tmp_path / stored.relative_to(ROOT))
    spec = farm / "spec.yaml"
    printed = read_csv(stored / "run" / "route.csv")
    cli("run", spec, "--out", farm / "fresh")
    xy = [pandas.read_csv(farm / name / "route.csv")[["x", "y"]] for name in ("fresh", "run")]
    assert metres_along(xy[0]) < metres_along(xy[1])
    cli("mark", spec, "S001", "collected", "--out", farm / "run")
    cli("run", spec, "--out", farm / "again")
    assert read_csv(farm / "again" / "route.csv") == printed
