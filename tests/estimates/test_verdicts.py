"""A verdict is given when its assumptions hold, and otherwise the reason and the remedy."""

import json

import numpy as np
import pytest

import sampler
from tests.estimates.cases import (
    BANDS,
    EQUAL,
    banded_soil,
    decision,
    dug,
    estimate,
    of_values,
    on_the_bands,
    row,
    table,
)
from tests.helpers import box, centre, cli, fields_of, read_csv

SOME = [9.0, 10, 11, 12, 13, 10, 11, 12]


@pytest.mark.parametrize("rule", [None, "half", "zero"])
@pytest.mark.parametrize(
    ("values", "threshold", "verdict", "words"),
    [
        (["<1"] * 12, 250, "under", "non-detect"),
        (["<1"] * 12, 0.7, "undecided", "ask the lab for a lower one"),
        (["<1", "<2", "<5"] * 4, 0.1, "undecided", "ask the lab for a lower one"),
        ([*["<2"] * 8, 1.4, 1.5], 1.5, "undecided", "ask the lab for a lower one"),
        ([*SOME, "<1"], 5, "over", "at its least"),
        ([*SOME, "<1"], 20, "under", "upper 95 % confidence limit"),
    ],
)
def test_non_detects_prove_what_they_can(project, values, threshold, verdict, words, rule):
    target = {"below_limit": rule} if rule else {}
    found = decision(of_values(project, values, thresholds=[threshold], **target))
    assert found.verdict == verdict
    assert words in found.reason


def test_a_result_above_the_range_rules_out_under_but_not_over(project):
    result = of_values(project, [*SOME, ">14"], thresholds=[5, 400], above_limit="limit")
    assert result.decisions.verdict.tolist() == ["over", "undecided"]
    assert "dilute" in decision(result).reason


def test_lands_limit_proves_nothing_of_a_soil_that_is_not_log_normal(project):
    values = [*np.linspace(20, 30, 37), 2500, 2700, 3000]
    result = of_values(project, values, {"ucl": "land"}, thresholds=[200])
    assert row(result, "ucl_land").estimate < 200 < row(result, "mean").estimate
    assert decision(result).verdict == "undecided"
    assert "do not fit a log-normal" in decision(result).reason


def two_rounds(project, before, after, target=None):
    samples = [
        {"path": table(project, "a.csv", **before), "time": 2020},
        {"path": table(project, "b.csv", **after), "time": 2025},
    ]
    return estimate(project, samples, target)


@pytest.mark.parametrize(
    ("before", "after", "words"),
    [
        ({"Depth": "0-30"}, {"Depth": "0-10"}, "layer sampled changed"),
        ({"Method": "Olsen"}, {"Method": "Mehlich-3"}, "lab method changed"),
        ({"Method": "Olsen", "Depth": "0-30"}, {"Method": "olsen", "Depth": "0–30 cm"}, None),
    ],
)
def test_rounds_are_compared_only_if_they_are_alike(project, before, after, words):
    result = two_rounds(project, {"v": SOME} | before, {"v": 2 * np.array(SOME)} | after)
    found = decision(result, "change")
    assert found.verdict == ("undecided" if words else "over")
    assert (words or "") in found.reason
    assert ("change" in result.estimates.quantity.tolist()) == (words is None)


def test_rounds_in_units_that_do_not_convert_are_refused(project):
    with pytest.raises(sampler.InputError, match="do not convert"):
        two_rounds(project, {"v (ppm)": SOME}, {"v (lb/ac)": SOME})


@pytest.mark.parametrize("rule", [{}, {"below_limit": "half"}])
def test_a_lower_detection_limit_is_no_fall(project, rule):
    soil = np.random.default_rng(0).lognormal(0.5, 1.2, 30).round(2)
    rounds = [{"v": [f"<{limit}" if v < limit else v for v in soil]} for limit in (10, 1)]
    result = two_rounds(project, *rounds, rule)
    assert row(result, "change").estimate == pytest.approx(0)
    assert decision(result, "change").verdict == "undecided"


@pytest.mark.parametrize("role", [{}, {"role": "judgement"}])
def test_a_hand_placed_sample_is_listed_and_never_replaces_the_weights(project, role):
    keys = on_the_bands(project, EQUAL | {"n": 18})
    samples = dug(project, banded_soil([250, 60, 60], 10))
    alone = row(estimate(project, samples, **keys), "mean")
    extra = project.points("extra.csv", *centre([3], [3]), id=["X1"], v=[250]) | role
    result = estimate(project, [samples, extra], {"thresholds": [200]}, **keys)
    assert row(result, "mean").estimate == alone.estimate
    assert decision(result).verdict == "over"
    assert any("X1 (250)" in text for text in result.to_dict()["assumptions"])


def test_composites_over_zones_give_no_share_and_no_other_classes(project):
    halves = {
        "path": project.raster("half.tif", np.indices((30, 40))[0] // 15),
        "kind": "categorical",
    }
    keys = on_the_bands(
        project,
        EQUAL | {"n": 18},
        covariates={"half": halves},
        protocol={"composite": {"cores": 10, "over": "stratum"}},
    )
    samples = dug(project, banded_soil([50, 60, 70], 3))
    result = estimate(project, samples, {"thresholds": [200]}, {"by": "half"}, **keys)
    assert set(result.estimates.domain) == {"area"}
    assert not result.estimates.quantity.str.startswith("share").any()
    assert decision(result).verdict == "under"
    assert "mixes the soil of several classes" in decision(result, domain="0").reason


def test_a_class_has_a_total_only_if_its_ground_is_whole_strata(project):
    """Every site of the third band is in the class, which also takes a corner of the first."""
    classes = np.where(BANDS == 3, 2, 1)
    classes[0, :4] = 2
    peat = {"path": project.raster("peat.tif", classes), "kind": "categorical"}
    keys = on_the_bands(project, EQUAL | {"n": 12}, covariates={"peat": peat})
    samples = dug(project, banded_soil([50, 60, 150], 3))
    totals = {}
    for by in ("band", "peat"):
        rows = estimate(project, samples, {"unit": "t/ha"}, {"by": by}, **keys).estimates
        totals[by] = rows[rows.quantity == "total"].domain.tolist()
    assert totals == {"band": ["area", "1", "2", "3"], "peat": ["area"]}


def test_the_regression_estimator_leaves_out_a_stratum_with_no_sites(project):
    columns = np.indices((30, 40))[1].astype(float)
    design = {"method": "stratified", "by": "band", "allocation": {"1": 8, "2": 4, "3": 0}}
    keys = on_the_bands(project, design, covariates={"east": project.raster("e.tif", columns)})
    result = estimate(project, dug(project, 2 * columns), None, {"regression": ["east"]}, **keys)
    assert row(result, "mean").estimate == pytest.approx(2 * columns[BANDS < 3].mean())


def test_renewed_sites_keep_to_the_ground_of_the_first_round(project):
    closed = {"cost": [{"covariate": "band", "classes": {"2": "impassable", "3": "impassable"}}]}
    keys = on_the_bands(project, {"method": "random", "n": 30}, access=closed)
    project.path.rename(project.folder / "first.yaml")
    project.out.rename(project.folder / "first.out")
    design = {"method": "revisit", "campaign": "first.yaml", "renew": 0.5, "offset": 0}
    sites = project.run(covariates=keys["covariates"], design=design).sites
    assert (sites.geometry.x < centre(0, 31.5)[0]).all()
    assert project.warned("kept off ground")


def test_a_map_by_fields_has_the_designs_weights(project):
    area = fields_of(project, [box(0, 0, 15, 40), box(15, 0, 15, 40)], ["North", "South"])
    keys = on_the_bands(project, EQUAL | {"n": 24}, area=area)
    result = estimate(project, dug(project, banded_soil([10, 60, 100], 1)), options={}, **keys)
    cli("map", project.path, "--set", "map.method=zones")
    mapped = {own["field"]: float(own["v"]) for own in read_csv(project.out / "map/fields.csv")}
    means = {name: row(result, "mean", name).estimate for name in mapped}
    assert mapped == pytest.approx(means, rel=1e-3)


def test_the_decisions_are_in_the_json_and_in_their_file(project):
    of_values(project, SOME, thresholds=[5, 11, 20])
    printed = json.loads(cli("estimate", project.path, "--json").stdout)
    stored = read_csv(project.out / "estimate" / "decisions.csv")
    assert list(stored[0])[:6] == ["target", "domain", "time", "threshold", "verdict", "reason"]
    for rows in (printed["decisions"], stored):
        assert [own["verdict"] for own in rows] == ["over", "undecided", "under"]
    assert all(isinstance(sentence, str) for sentence in printed["verdicts"])


@pytest.mark.parametrize(("in_the_short_core", "verdict"), [(3870, "undecided"), (11, "under")])
def test_a_site_does_not_pass_because_its_worst_core_is_short(project, in_the_short_core, verdict):
    samples = table(project, Depth=["0-30 cm"] * 8 + ["0-10 cm"], v=[*SOME, in_the_short_core])
    found = decision(estimate(project, samples, {"depth": "0-30", "thresholds": [100]}))
    assert found.verdict == verdict
    assert ("P8 (3870)" in found.reason) == (verdict == "undecided")


def test_dropping_high_results_is_no_fall(project):
    later = [*(np.array(SOME[:6]) - [2, 1.9, 2.1, 2, 2.2, 1.8]), ">50", ">50"]
    result = two_rounds(project, {"v": SOME}, {"v": later}, {"above_limit": "missing"})
    assert row(result, "change").high < 0
    assert decision(result, "change").verdict == "undecided"


def test_one_negative_result_does_not_make_a_skewed_soil_normal(project):
    result = of_values(project, [-0.1, 1, 2, 3, 5, 6, 9, 14], thresholds=[10])
    assert row(result, "ucl_student").estimate < 10
    assert decision(result).verdict == "undecided"


@pytest.mark.parametrize("is_by_result", [True, False])
def test_sampling_the_highest_sites_again_shows_no_fall(project, is_by_result):
    before, after = np.random.default_rng(0).normal(50, 10, (2, 40))
    chosen = np.argsort(before)[-10:] if is_by_result else np.arange(10)
    later = {"id": [f"P{site}" for site in chosen], "v": after[chosen]}
    found = decision(two_rounds(project, {"v": before}, later), "change")
    assert ("regression to the mean" in found.reason) == is_by_result


@pytest.mark.parametrize("shift", [0, 20])
def test_rounds_on_opposite_sides_are_not_compared(project, shift):
    rng = np.random.default_rng(0)
    samples = []
    for time, west in {2020: 0, 2025: shift}.items():
        x, y = centre(rng.uniform(0, 29, 16), west + rng.uniform(0, 19, 16))
        names = [f"{time}-{site}" for site in range(16)]
        samples.append(project.points(f"{time}.csv", x, y, id=names, v=SOME * 2) | {"time": time})
    found = decision(estimate(project, samples, covariates=project.covariates()), "change")
    assert ("different parts of the area" in found.reason) == bool(shift)


@pytest.mark.parametrize(
    ("later", "words"), [(np.array(SOME) / 10, "at the controls"), (SOME, "show no spread")]
)
def test_faulty_controls_give_no_net_change(project, later, words):
    tables = {"a": SOME, "b": np.array(SOME) + SOME[::-1], "c": SOME, "d": later}
    samples = [
        {"path": table(project, f"{name}.csv", v=values), "time": time} | role
        for (name, values), time, role in zip(
            tables.items(), [2020, 2025] * 2, [{}, {}, *[{"role": "control"}] * 2], strict=True
        )
    ]
    result = estimate(project, samples)
    assert words in decision(result, "net_change").reason
    assert "net_change" not in result.estimates.quantity.tolist()


def test_judgement_samples_of_another_time_are_listed_and_block_nothing(project):
    samples = [
        {"path": table(project, v=SOME), "time": 2020},
        {"path": table(project, "j.csv", id=["J1", "J2"], v=[70, 90]), "time": 2023},
    ]
    samples[1]["role"] = "judgement"
    assert row(estimate(project, samples), "mean").n == 8
    assert project.warned("J1 (70)")


def test_a_judgement_sample_over_the_threshold_is_pointed_out(project):
    by_judgement = {"path": table(project, "j.csv", id=["J1"], v=[70]), "role": "judgement"}
    result = estimate(project, [table(project, v=SOME), by_judgement], {"thresholds": [20]})
    assert decision(result).verdict == "under"
    assert project.warned("over 20", "J1")


def test_a_column_of_roles_is_not_passed_over_in_silence(project):
    estimate(project, table(project, v=SOME, role=["project", "control"] * 4))
    assert project.warned("`role: control`")


def test_a_map_by_zones_of_a_run_with_none_is_of_the_whole_area(project):
    area = {"boundary": project.shapes("area.gpkg", [box(0, 0, 30, 40)])}
    keys = on_the_bands(project, EQUAL | {"n": 12}, area=area)
    result = estimate(project, dug(project, banded_soil([10, 60, 100], 1)), options={}, **keys)
    told = cli("map", project.path, "--set", "map.method=zones").stderr
    (zone,) = read_csv(project.out / "map/zones.csv")
    assert float(zone["v"]) == pytest.approx(row(result, "mean").estimate, rel=1e-3)
    assert "the whole area is mapped as one" in " ".join(told.split())
