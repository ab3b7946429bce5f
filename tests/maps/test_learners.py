"""`gaussian_process`, `random_forest` and `auto`, judged against a known truth."""

import numpy as np
import pytest
import shapely
from scipy import ndimage, stats

import sampler
from sampler.maps import auto, fit_mapper
from sampler.maps.folds import matched_folds
from sampler.spec import limits
from sampler.spec.maps import MAP_METHODS
from sampler.spec.target import Target
from tests.helpers import (
    centre,
    cli,
    hearing,
    layer_of,
    numbers_from_r,
    read_band,
    read_csv,
    read_json,
    surface,
)

RNG = np.random.default_rng(0)
ORDER = RNG.permutation(1200)
ROCK = np.digitize(surface(3, smooth=6), [-0.5, 0.6]).ravel()
NOISE = RNG.normal(size=1200)
# It follows elevation, the rock and a pattern of its own; and not ndvi.
SOIL = 30 + 3 * surface(1).ravel() + 2 * ROCK + 1.5 * surface(9, smooth=5).ravel() + 0.7 * NOISE
LEARNERS = ["gaussian_process", "random_forest", "auto"]


def spec_of(project, options, truth=SOIL, n=60, cells=None, target=None, **keys):
    cells = ORDER[:n] if cells is None else cells
    samples = project.points("s.csv", *centre(*np.divmod(cells, 40)), v=truth[cells])
    target = {"column": "v"} | (target or {})
    return project.write(samples=samples, target=target, map=options, **keys)


def mapped(project, method, *args, validation="none", **keys):
    result = sampler.map(
        spec_of(project, {"method": method, "validation": validation}, *args, **keys)
    )
    project.warnings = result.warnings
    return {name: layer.ravel() for name, layer in result.layers.items()}, result.to_dict()


def rmse(predicted, truth=SOIL):
    return np.sqrt(np.mean((predicted - truth) ** 2))


def cover(layers, truth=SOIL):
    return np.mean((layers["lower"] <= truth) & (truth <= layers["upper"]))


@pytest.mark.parametrize("method", LEARNERS)
def test_each_beats_kriging_and_knows_its_error_and_its_covariates(project, method):
    kriged, _ = mapped(project, "kriging")
    layers, record = mapped(project, method, target={"thresholds": [32]})
    assert rmse(layers["prediction"]) < (1 if "forest" in method else 0.7) * rmse(
        kriged["prediction"]
    )
    assert 0.82 < cover(layers) < 0.98
    np.testing.assert_allclose(layers["uncertainty"], layers["upper"] - layers["lower"], atol=1e-4)
    chance = layers["probability_32"]
    assert (chance[layers["lower"] > 32] > 0.9499).all()
    assert np.mean((chance - (SOIL > 32)) ** 2) < 0.1
    assert record["importance"]["elevation"] > 4 * record["importance"]["ndvi"]


def test_the_regressions_interval_is_that_of_r(project):
    options = {"method": "regression", "covariates": ["elevation"]}
    layers = sampler.map(spec_of(project, options, n=12)).layers
    x = surface(1).ravel()
    in_r = [", ".join(map(str, values)) for values in (SOIL[ORDER[:12]], x[ORDER[:12]])]
    code = "y <- c({}); x <- c({})\n".format(*in_r)
    code += f"say(predict(lm(y ~ x), list(x = {x[0]}), interval = 'prediction', level = 0.9))"
    ours = [layers[name][0, 0] for name in ("prediction", "lower", "upper")]
    assert ours == pytest.approx(numbers_from_r(code), rel=1e-5)


def test_the_kriged_interval_is_normal_on_the_transformed_scale(project):
    layers, record = mapped(
        project, "kriging", target={"transform": "log"}, validation="leave_one_out"
    )
    is_unsampled = layers["variance"] > 0
    median, variance, upper = (layers[k][is_unsampled] for k in ("prediction", "variance", "upper"))
    assert stats.lognorm.cdf(upper, np.sqrt(variance), scale=median) == pytest.approx(0.95)
    assert 0.7 < record["coverage"] <= 1
    assert "lower" not in mapped(project, "ipsm")[0]


def test_a_process_works_from_ten_samples_and_without_covariates(project):
    layers, _ = mapped(project, "gaussian_process", n=10, validation="spatial_folds")
    assert rmse(layers["prediction"]) < 0.9 * SOIL.std()
    assert project.warned("only 10 samples")
    options = {"method": "gaussian_process", "covariates": [], "validation": "none"}
    result = sampler.map(spec_of(project, options))
    assert rmse(result.layers["prediction"].ravel()) < 0.6 * SOIL.std()
    assert "applicability" not in result.layers


@pytest.mark.slow
def test_a_process_of_a_thousand_samples_maps_down_to_the_noise(project):
    layers, _ = mapped(project, "gaussian_process", n=1000)
    assert rmse(layers["prediction"][ORDER[1000:]], SOIL[ORDER[1000:]]) < 0.8


@pytest.mark.parametrize("method", LEARNERS)
def test_the_unit_and_the_origin_of_the_results_do_not_matter(project, method):
    plain, _ = mapped(project, method, SOIL - 32)
    tiny, _ = mapped(project, method, (SOIL - 33) * 1e-9)
    assert rmse(tiny["prediction"] * 1e9 + 1, plain["prediction"]) < 0.15


def test_the_mean_after_a_transform_is_unbiased_where_the_median_is_low(project):
    skewed = np.exp(0.5 * surface(1).ravel() + 0.7 * NOISE)
    totals = []
    for estimate in ("median", "mean"):
        options = {"method": "gaussian_process", "estimate": estimate, "validation": "none"}
        path = spec_of(project, options, skewed, 150, target={"transform": "log"})
        totals.append(sampler.map(path).layers["prediction"].mean() / skewed[ORDER[:150]].mean())
    assert totals[0] < 0.87
    assert totals[1] == pytest.approx(1, abs=0.09)


@pytest.mark.parametrize("has_zeros", [False, True])
def test_auto_takes_logarithms_of_a_skewed_soil_and_stays_above_zero(project, has_zeros):
    skewed = np.exp((SOIL - 32) / 3)
    skewed = np.where(skewed < 0.2 * has_zeros, 0, skewed)
    layers, record = mapped(project, "auto", skewed)
    assert (record["choice"]["transform"], record["estimate"]) == ("log", "mean")
    assert min(layers["lower"].min(), layers["prediction"].min()) >= 0
    assert cover(layers, skewed) > 0.8


def test_auto_blends_in_a_forest_for_a_soil_of_sharp_rules(project):
    high, green = surface(1).ravel(), surface(2).ravel()
    rules = 8.0 * ((high > 0) & (green > -0.3)) - 5 * (high < -0.8) + 0.2 * NOISE
    process, _ = mapped(project, "gaussian_process", rules, 120)
    blend, record = mapped(project, "auto", rules, 120)
    assert record["choice"]["weights"]["random_forest"] >= 0.3
    weight = record["choice"]["weights"]["random_forest"]
    assert f"with a random forest ({100 * weight:.0f} %)" in record["choice"]["reason"]
    assert rmse(blend["prediction"], rules) < 0.95 * rmse(process["prediction"], rules)


def test_the_forests_weight_goes_from_its_prior_to_the_least_squares_one():
    by_process, by_forest = np.random.default_rng(0).normal(size=(2, 5000))
    values = 0.3 * by_process + 0.7 * by_forest + np.random.default_rng(1).normal(size=5000)
    assert auto.forest_weight(values, by_process, by_forest) == pytest.approx(0.7, abs=0.03)
    assert auto.forest_weight(values, by_process, by_process) == 0.2


@pytest.mark.slow
def test_autos_validation_repeats_the_choosing_and_finds_no_skill_in_noise(project, monkeypatch):
    sizes = []
    weigh = auto.forest_weight
    monkeypatch.setattr(
        auto, "forest_weight", lambda *own: sizes.append(len(own[0])) or weigh(*own)
    )
    noise = np.random.default_rng(5).normal(size=(12, 30, 40))
    covariates = {f"c{k}": project.raster(f"c{k}.tif", own) for k, own in enumerate(noise)}
    result = sampler.map(spec_of(project, "auto", NOISE, 40, covariates=covariates))
    assert sorted(sizes) == [36] * 10 + [40]
    assert result.validation["skill"] != "clear"


def clustered(seed):
    rng = np.random.default_rng(seed)
    corners = rng.integers(0, [27, 37], (8, 2))
    return np.unique([(row + k // 3) * 40 + col + k % 3 for row, col in corners for k in range(9)])


@pytest.mark.slow
def test_clustered_samples_are_left_out_in_clusters_and_give_an_honest_error(project):
    ratios = {"k_fold": [], "spatial_folds": []}
    for seed in range(4):
        truth = surface(20 + seed, smooth=2.5).ravel()
        for validation, found in ratios.items():
            options = {"method": "gaussian_process", "covariates": [], "validation": validation}
            result = sampler.map(spec_of(project, options, truth, cells=clustered(seed)))
            assert result.validation["method"] == validation
            assert any("spatial_folds" in said for said in result.warnings) == (
                validation == "k_fold"
            )
            found.append(
                result.validation["rmse"] / rmse(result.layers["prediction"].ravel(), truth)
            )
    assert np.mean(ratios["k_fold"]) < 0.3
    assert np.mean(ratios["spatial_folds"]) == pytest.approx(1, abs=0.25)


def test_scattered_samples_get_random_folds_and_a_single_cluster_a_warning(project):
    survey = project.survey()
    assert not matched_folds(survey, survey.xy(ORDER[:60]), np.random.default_rng(0)).are_spatial
    corner = (40 * np.arange(5)[:, None] + np.arange(5)).ravel()
    mapped(project, "auto", cells=corner, validation="spatial_folds")
    assert project.warned("flatters the map", "Sample the empty parts")
    assert project.warned("unlike any sample's")


@pytest.mark.parametrize("method", ["random_forest", "auto"])
def test_classes_are_mapped_with_their_probabilities(project, method):
    names = np.array(["clay", "loam/silt", "sand"])
    codes = np.digitize(SOIL, [30, 34])
    options = {"method": method, "validation": "k_fold"}
    path = spec_of(project, options, names[codes], 100, target={"kind": "categorical"})
    result = sampler.map(path)
    legend = result.classes["prediction"]
    found = np.array([legend[code] for code in result.layers["prediction"].ravel()])
    accuracy = np.mean(found == names[codes])
    assert accuracy > 0.75
    assert result.validation["accuracy"] == pytest.approx(accuracy, abs=0.15)
    chances = np.array([result.layers[f"probability_{name}"] for name in names])
    assert chances.sum(axis=0) == pytest.approx(1, abs=1e-4)
    assert np.mean(names[chances.argmax(axis=0).ravel()] == found) > 0.99
    assert (result.write() / "probability_loam_silt.tif").exists()


def test_a_class_without_samples_is_outside_the_area_of_applicability(project):
    options = {"method": "random_forest", "covariates": ["geology"], "validation": "none"}
    result = sampler.map(spec_of(project, options, cells=ORDER[ROCK[ORDER] < 2][:40]))
    legend = result.classes["applicability"]
    found = [legend[code] == "Like the samples" for code in result.layers["applicability"].ravel()]
    assert found == (ROCK < 2).tolist()
    assert result.to_dict()["applicable_share"] == pytest.approx(np.mean(ROCK < 2))


@pytest.mark.parametrize("method", ["gaussian_process", "auto", "kriging"])
def test_blocks_are_predicted_more_surely_than_points(project, method):
    means = ndimage.uniform_filter(SOIL.reshape(30, 40), 5, mode="nearest").ravel()
    points, _ = mapped(project, method)
    blocks, _ = mapped(project, method, target={"block": 50})
    assert rmse(blocks["prediction"], means) < 1.02 * rmse(points["prediction"], means)
    assert np.mean(blocks["upper"] - blocks["lower"]) < 0.8 * np.mean(
        points["upper"] - points["lower"]
    )
    assert cover(blocks, means) > 0.75


@pytest.fixture
def composites(project):
    """Keys for the results of composites over the cells of a grid, and each cell's zone."""
    keys = {
        "design": {"method": "grid", "spacing": 80},
        "protocol": {"composite": {"cores": 8, "over": "cell"}},
    }
    project.run(**keys).write()
    zones = layer_of(project.out / "sites.gpkg", "zones")
    x, y = centre(*np.divmod(np.arange(1200), 40))
    masks = [shapely.contains_xy(shape, x, y) for shape in zones.geometry]
    rows = [f"{name},{SOIL[mask].mean()}" for name, mask in zip(zones.site_id, masks, strict=True)]
    lab = project.text("lab.csv", "\n".join(["sample,v", *rows]))
    return keys | {"samples": lab, "target": {"column": "v"}}, masks


@pytest.mark.slow
def test_a_process_maps_within_the_zones_of_composites(project, composites):
    keys, masks = composites
    by_zone = sampler.map(project.write(map="auto", **keys))
    assert by_zone.to_dict()["map"] == "zones"
    assert any("gives each zone its own result" in said for said in by_zone.warnings)
    result = sampler.map(
        project.write(map="gaussian_process", **keys | {"report": {"formats": "html"}})
    )
    layers = {name: layer.ravel() for name, layer in result.layers.items()}
    assert rmse(layers["prediction"]) < 0.75 * rmse(by_zone.layers["prediction"].ravel())
    gaps = [layers["prediction"][mask].mean() - SOIL[mask].mean() for mask in masks]
    assert np.std(gaps) < 0.15 * SOIL.std()
    assert cover(layers) > 0.8
    assert "not the detail within them" in (result.write() / "report.html").read_text(
        encoding="utf-8"
    )
    assert "composites over zones" in project.fault("map", map="random_forest", **keys)


@pytest.mark.slow
def test_the_command_says_what_auto_chose_and_writes_the_interval(project):
    told = cli("map", spec_of(project, "auto", n=30, report={"formats": "html"})).stdout
    folder = project.out / "map"
    reason = read_json(folder / "validation.json")["choice"]["reason"]
    assert "Gaussian process" in reason
    assert reason[:25] in told
    assert reason[:25] in (folder / "report.html").read_text(encoding="utf-8")
    assert (read_band(folder / "lower.tif") < read_band(folder / "upper.tif")).all()


def test_a_list_of_places_gets_the_interval_as_columns(project):
    points = project.points("places.csv", *centre(*np.divmod(ORDER[100:150], 40)))
    path = spec_of(project, {"method": "auto", "validation": "none"}, area={"points": points})
    rows = read_csv(sampler.map(path).write() / "places.csv")
    assert all(float(r["lower"]) < float(r["prediction"]) < float(r["upper"]) for r in rows)


def test_too_many_samples_for_a_process_go_to_the_forest(project, monkeypatch):
    monkeypatch.setattr(limits, "PROCESS_SAMPLES", 50)
    assert mapped(project, "auto")[1]["choice"]["weights"] == {"random_forest": 1}
    assert "up to 50 samples" in cli("map", spec_of(project, "gaussian_process"), status=2).stderr


@pytest.mark.parametrize(
    ("method", "keys", "words"),
    [
        ("auto", {"n": 7}, "auto needs at least 8 samples"),
        ("auto", {"truth": np.ones(1200)}, "all alike"),
        ("random_forest", {"target": {"block": 30}}, "cannot predict the mean over a block"),
        ("gaussian_process", {"target": {"kind": "categorical"}}, "auto or random_forest or solim"),
    ],
)
def test_what_cannot_be_mapped_is_refused(project, method, keys, words):
    assert words in " ".join(cli("map", spec_of(project, method, **keys), status=2).stderr.split())


@pytest.mark.slow
def test_one_result_that_differs_does_not_break_the_validation(project):
    flat = np.full(1200, 0.5)
    flat[ORDER[0]] = 9
    assert sampler.map(spec_of(project, "auto", flat, 30)).validation["skill"] != "clear"


def test_samples_without_covariates_are_named(project):
    survey = project.survey(samples=project.lab(), target={"column": "zinc"})
    survey.samples.covariates[0, 3] = np.nan
    with hearing() as warnings:
        options = MAP_METHODS["auto"](method="auto")
        assert len(fit_mapper(survey, Target(), options, survey.samples).samples) == 49
    assert warnings == ["The model leaves out the samples that have no covariates: L3."]


@pytest.mark.parametrize("method", ["kriging", "gaussian_process"])
def test_a_blocks_mean_after_a_transform_is_the_mean_of_the_map_of_points(project, method):
    skewed = np.exp((SOIL - 32) / 3)
    options = {"method": method, "estimate": "mean", "validation": "none"}
    target = {"transform": "log", "trend": ["elevation"]}
    points = sampler.map(spec_of(project, options, skewed, target=target)).layers["prediction"]
    blocks = sampler.map(spec_of(project, options, skewed, target=target | {"block": 110})).layers
    inside = (slice(5, -5), slice(5, -5))
    expected = ndimage.uniform_filter(points, 11)[inside]
    assert blocks["prediction"][inside].mean() == pytest.approx(expected.mean(), rel=0.03)
    assert np.mean(expected < blocks["upper"][inside]) > 0.9


def test_intervals_that_ties_have_closed_are_warned_of(project):
    mapped(project, "random_forest", np.maximum(SOIL, 36))
    assert project.warned("interval has no width")


def test_validation_points_beside_the_samples_are_warned_of(project):
    x, y = centre(*np.divmod(ORDER[:60], 40))
    mapped(project, "kriging", validation=project.points("v.csv", x + 1, y, v=SOIL[ORDER[:60]]))
    assert project.warned("validation points lie much nearer")


def test_guessing_a_grade_is_right_at_least_half_the_time(project):
    target = {"thresholds": [float(SOIL[ORDER[:60]].mean())]}
    _, record = mapped(project, "kriging", validation="leave_one_out", target=target)
    assert record["baseline"]["misclassified"] <= 0.5
