"""Maps of a contaminated site: non-detects, honest validation, and what is over a threshold."""

import numpy as np
import pytest

import sampler
from benchmarks import extents
from sampler.core.arrays import stream
from sampler.maps.extent import cells_over
from sampler.messages import muted
from tests.helpers import CELL, centre, layer_of, read_band, read_csv, read_json, surface

ROWS, COLUMNS = np.indices((30, 40))
PLUME = 50 + 900 * np.exp(-((ROWS - 12) ** 2 + (COLUMNS - 15) ** 2) / 50)
GRID = (ROWS[2::5, 2::5].ravel(), COLUMNS[2::5, 2::5].ravel())


def lab(project, cells=GRID, **columns):
    names = [f"P{number}" for number in range(len(cells[0]))]
    return project.points("lab.csv", *centre(*cells), **({"id": names} | columns))


def mapped(project, samples, target=None, **keys):
    keys = {"map": {"method": "auto", "covariates": [], "validation": "none"}} | keys
    keys |= {} if "targets" in keys else {"target": {"column": "v"} | (target or {})}
    result = sampler.map(project.write(samples=samples, **keys))
    project.warnings = result.warnings
    return result


@pytest.mark.parametrize("method", ["auto", "gaussian_process"])
def test_a_high_detection_limit_draws_no_hot_spot(project, method):
    soil = np.exp(-2 + 0.4 * surface(4, smooth=5))
    results = [f"{value:.3f}" for value in soil[GRID]]
    results[20] = "<2"
    place = (GRID[0][20], GRID[1][20])
    samples = lab(project, v=results)
    options = {"method": method, "covariates": [], "validation": "none"}
    censored = mapped(project, samples, map=options).layers["prediction"][place]
    assert censored == pytest.approx(soil[place], rel=0.3)
    assert not project.warnings
    by_half = mapped(project, samples, {"below_limit": "half"}, map=options).layers["upper"]
    assert by_half[place] > 2 * soil[place]
    assert project.warned("takes 1 non-detect as numbers")


@pytest.mark.slow
def test_with_most_results_censored_the_intervals_still_hold_and_validation_says_so():
    with muted():
        figures = [
            extents._censored("Simulated log-normal soils", seed) for seed in range(500, 512)
        ]
    _, by_half, censored, _, reported, *_ = np.mean(figures, axis=0)
    assert by_half < 0.87 < censored < 0.94
    assert reported == pytest.approx(censored, abs=0.04)


def test_validation_does_not_take_a_stand_in_for_what_was_observed(project):
    soil = np.exp(surface(4, smooth=2))
    samples = lab(project, v=["<1.2" if value < 1.2 else value for value in soil[GRID]])
    result = mapped(project, samples, {"transform": "log"}, map="kriging")
    rows = result.predictions
    is_below = rows.qualifier == "<"
    assert is_below.sum() == result.validation["non_detects"] > 20
    assert set(rows.observed[is_below]) == {1.2}
    surely = np.mean(
        (rows.lower <= np.where(is_below, 0, rows.observed)) & (rows.observed <= rows.upper)
    )
    least, most = result.validation["coverage_range"]
    assert least == pytest.approx(surely) and least < result.validation["coverage"] < most
    stand_ins = np.where(is_below, 0.6, rows.observed)
    flattering = np.mean((rows.lower <= stand_ins) & (stand_ins <= rows.upper))
    assert result.validation["coverage"] < flattering - 0.05
    assert project.warned("half of the detection limit stands in")


def test_too_few_detections_give_no_map_and_the_volume_says_what_it_leaves_out(project):
    rare = ["<1"] * 46 + [5, 80]
    samples = lab(project, v=PLUME[GRID], rare=rare, absent=["<1"] * 48)
    targets = [
        {"column": name, "thresholds": [50 if name != "v" else 400]}
        for name in ("v", "rare", "absent")
    ]
    result = mapped(project, samples, targets=targets, report={"formats": ["html"]})
    assert project.warned("rare is not mapped", "5 detections")
    assert "That leaves out rare, which" in (result.write() / "report.html").read_text(
        encoding="utf-8"
    )


def test_folds_by_number_and_by_column_and_their_predictions(project):
    blocks = np.where(GRID[1] < 20, "west", "east")
    samples = lab(project, v=PLUME[GRID], block=blocks)
    result = mapped(project, samples, map={"method": "kriging", "folds": 4})
    rows = read_csv(result.write() / "validation.csv")
    assert sorted({row["fold"] for row in rows}) == list("1234")
    errors = [float(row["predicted"]) - float(row["observed"]) for row in rows]
    assert np.sqrt(np.mean(np.square(errors))) == pytest.approx(result.validation["rmse"])
    options = {"method": "gaussian_process", "covariates": []}
    rows = mapped(project, samples, map=options | {"folds": "block"}).predictions
    assert rows.fold.tolist() == blocks.tolist()
    west = mapped(project, samples | {"where": {"block": "west"}}, map=options).layers["prediction"]
    assert np.allclose(rows.predicted[blocks == "east"], west[GRID][blocks == "east"], rtol=1e-4)
    keys = {"samples": samples, "target": {"column": "v"}}
    assert 'no column "blok"' in project.fault("map", map={"folds": "blok"}, **keys)
    assert "folds is for k_fold" in project.fault(map={"folds": 3, "validation": "none"}, **keys)


def test_step_outs_round_a_hot_spot_draw_a_warning_and_a_grid_does_not(project):
    options = {"method": "kriging"}
    mapped(project, lab(project, v=PLUME[GRID]), map=options)
    assert not project.warned("follow-up")
    steps = np.array([(12, 15), (11, 16), (13, 16), (11, 14), (13, 14), (14, 15), (10, 15)]).T
    cells = tuple(np.hstack([GRID, steps]))
    mapped(project, lab(project, cells, v=PLUME[cells]), map=options)
    assert project.warned("follow-up samples", "flatters")


@pytest.mark.parametrize("method", ["auto", "kriging"])
def test_the_extent_is_the_sum_of_the_probabilities_and_holds_the_truth(project, method):
    target = {"thresholds": [400], "transform": "log", "depth": "20-70"}
    options = {"method": method, "validation": "none"}
    folder = mapped(
        project, lab(project, v=PLUME[GRID], depth=["20-70 cm"] * 48), target, map=options
    ).write()
    (row,) = read_csv(folder / "extent.csv")
    figures = {name: float(text) for name, text in row.items() if name != "target"}
    chances = read_band(folder / "probability_400.tif")
    assert figures["area"] == pytest.approx(CELL**2 * chances.sum(), rel=1e-5)
    assert (
        figures["area_low"]
        < CELL**2 * (PLUME > 400).sum()
        < figures["area_high"]
        < 1.5 * figures["area_low"]
    )
    assert (figures["top"], figures["bottom"]) == (20, 70)
    assert figures["volume_high"] == pytest.approx(figures["area_high"] / 2)
    outlines = layer_of(folder / "extent.gpkg", "extent")
    assert outlines.probability.tolist() == [0.1, 0.5, 0.9]
    assert outlines.geometry.area.tolist() == [
        CELL**2 * (chances > own).sum() for own in (0.1, 0.5, 0.9)
    ]


def test_heavy_tails_widen_the_interval_of_an_area():
    """No power makes these values normal, so the map's own probabilities are too high."""
    plain = []
    widened = []
    with muted():
        for seed in range(500, 510):
            site = extents._site("Simulated soils with heavy tails", seed)
            mapper = site.mapped(site.measured(site.designed("random", 60, stream(seed))))
            (chances,) = mapper.everywhere().probabilities
            for covers, threshold in ((plain, None), (widened, site.target.thresholds[0])):
                _, low, high = cells_over(mapper, chances, threshold)
                covers.append(low <= site.is_over.sum() <= high)
    assert sum(plain) < sum(widened) >= 8


def test_totals_add_the_layers_and_count_shared_ground_once(project):
    cells = tuple(np.tile(GRID, 2))
    values = np.append(PLUME[GRID], 0.6 * PLUME[GRID])
    names = [f"P{number % 48}" for number in range(96)]
    depths = np.repeat(["0-50 cm", "50-150 cm"], 48)
    samples = lab(project, cells, id=names, depth=depths, lead=values, zinc=2 * values)
    project.text("limits.csv", "column,threshold\nlead,400\nzinc,1000\n")
    folder = mapped(project, samples, targets={"from": "limits.csv", "depth": "each"}).write()
    lead = [row for row in read_csv(folder / "extent.csv") if row["target"].startswith("lead")]
    totals = {
        row["target"]: row for row in read_csv(folder / "extent-totals.csv") if not row["area"]
    }
    for name in ("volume", "volume_low", "volume_high"):
        assert float(totals["lead"][name]) == pytest.approx(
            sum(float(row[name]) for row in lead), rel=1e-5
        )
    # Zinc is over only where lead is.
    assert float(totals["Any property"]["volume"]) == pytest.approx(
        float(totals["lead"]["volume"]), rel=0.01
    )
    assert "layers' errors are assumed to be perfectly correlated" in " ".join(
        read_json(folder / "validation.json")["extent_assumptions"]
    )


def test_a_clean_site_has_an_extent_of_nothing_and_a_forest_no_interval(project):
    samples = lab(project, v=PLUME[GRID])
    folder = mapped(project, samples, {"thresholds": [1e9]}).write()
    assert float(read_csv(folder / "extent.csv")[0]["area_high"]) < 1
    assert layer_of(folder / "extent.gpkg", "extent").empty
    extent = mapped(project, samples, {"thresholds": [400]}, map="random_forest").extent
    assert extent.area[0] > 0 and extent.area_low[0] is None
