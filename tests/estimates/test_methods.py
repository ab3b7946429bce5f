"""Kaplan–Meier, upper limits, shares, equivalent soil mass and controls, against known answers."""

import numpy as np
import pandas
import pytest
from scipy import stats

from benchmarks.upper_limits import of_a_random_sample
from sampler.estimates import kaplan_meier
from tests.estimates.cases import (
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
from tests.estimates.test_estimates import EPA_1992
from tests.helpers import numbers_from_r


@pytest.mark.parametrize(
    ("name", "column", "where", "expected"),
    [
        ("lead", "Pb.char", {}, (325.201, 315.007, 861.07)),
        ("manganese", "Manganese.Orig.ppb", {}, (19.867, 5.20257, 28.768)),
        ("three_limits", "Conc.orig", {}, (10.5741, 3.38569, 16.464)),
        ("tccb", "TcCB.orig", {"Area": "Cleanup"}, (3.91519, 2.28119, 7.7137)),
    ],
)
def test_kaplan_meier_as_in_proucl(shared, project, name, column, where, expected):
    frame = pandas.read_csv(shared / "data" / "censored" / f"{name}.csv")
    for heading, text in where.items():
        frame = frame[frame[heading] == text]
    result = of_values(project, frame[column].tolist(), {"ucl": "student"})
    mean = row(result, "mean")
    found = (mean.estimate, mean.se, row(result, "ucl_student").estimate)
    assert found == pytest.approx(expected, rel=3e-5)


def test_a_weighted_kaplan_meier_mean_is_that_of_repeated_results():
    """SciPy's estimate of the flipped values has each one as many times as its weight."""
    values = np.array([1.0, 2, 3, 4, 5, 5, 8, 13])
    is_non_detect = np.array([0, 1, 0, 0, 1, 0, 0, 0], bool)
    weights = np.array([3, 1, 2, 1, 4, 1, 2, 1])
    flipped = stats.CensoredData.right_censored(
        np.repeat(-values, weights), np.repeat(is_non_detect, weights)
    )
    curve = stats.ecdf(flipped).cdf
    expected = -curve.quantiles @ np.diff(curve.probabilities, prepend=0)
    terms = kaplan_meier.pseudo_values(values, is_non_detect, weights.astype(float))
    assert np.average(terms, weights=weights) == pytest.approx(expected)


def test_the_interval_holds_the_mean_of_a_soil_with_many_non_detects(project):
    soil = stats.norm(20, 5).ppf((np.arange(60) + 0.5) / 60)
    mean = row(of_values(project, ["<20" if value < 20 else value for value in soil]), "mean")
    assert mean.low < 20 < mean.estimate - 2 * mean.se


def test_the_gamma_limit(project):
    result = of_values(project, EPA_1992, {"ucl": "gamma"})
    assert row(result, "ucl_gamma").estimate == pytest.approx(309.47, abs=0.01)


def test_the_bootstrap_limit_is_that_of_a_plain_loop(project):
    values = np.random.default_rng(0).gamma(2, 10, 30)
    statistics = [
        (drawn.mean() - values.mean()) / stats.sem(drawn)
        for drawn in np.random.default_rng(1).choice(values, (5000, 30))
    ]
    margin = -np.quantile(statistics, 0.05) * stats.sem(values)
    found = row(of_values(project, values, {"ucl": "bootstrap"}), "ucl_bootstrap").estimate
    assert found - values.mean() == pytest.approx(margin, rel=0.08)


@pytest.mark.slow
def test_the_default_limit_is_safer_than_students_and_sharper_than_chebyshevs():
    """A simulated log-normal soil with σ = 1, and thresholds at its mean and half as high again."""
    samples = np.random.default_rng(5).lognormal(-0.5, 1, (400, 30))
    every = [of_a_random_sample(values) for values in samples]
    default = np.array([data.chosen().value for data in every])
    student, chebyshev = (
        np.array([data.limit(method) for data in every]) for method in ("student", "chebyshev")
    )
    assert np.mean(default < 1) <= 0.09 < np.mean(student < 1)
    assert np.mean(default < 1.5) > np.mean(chebyshev < 1.5) + 0.05


def test_a_shares_interval_is_that_of_rs_survey(project):
    keys = on_the_bands(project, EQUAL | {"n": 36})
    samples = dug(project, banded_soil([48, 50, 52], 10))
    result = estimate(project, samples, {"thresholds": [50]}, {}, **keys)
    sites = result.sites
    columns = {"above": (sites.value > 50).astype(int), "h": sites.stratum, "w": sites.weight}
    vectors = ", ".join(f"{name} = c({', '.join(map(str, own))})" for name, own in columns.items())
    expected = numbers_from_r(
        f"d <- svydesign(~1, strata = ~h, weights = ~w, data = data.frame({vectors}))\n"
        'p <- svyciprop(~above, d, method = "beta"); say(p, confint(p))',
        "survey",
    )
    share = row(result, "share_above_50")
    assert [share.estimate, share.low, share.high] == pytest.approx(expected)


def test_a_large_stratum_with_no_exceedance_still_widens_a_shares_interval(project):
    keys = on_the_bands(project, EQUAL | {"n": 15})
    samples = dug(project, banded_soil([20, 50, 50], 5))
    result = estimate(project, samples, {"thresholds": [50]}, {}, **keys)
    assert row(result, "share_above_50").high > 0.8 * stats.binomtest(0, 5).proportion_ci().high


def cores(project, masses, stocks):
    """Two equal cores with these cumulative masses and stocks, at a density of 1 g/cm³."""
    mass = np.diff(masses, prepend=0)
    bottoms = np.array(masses) / 100
    layers = {
        "top": [0, *bottoms[:-1]],
        "bottom": bottoms,
        "v": 100 * np.diff(stocks, prepend=0) / mass,
    }
    layers["mass"] = mass * np.pi * 2.5**2 / 100
    columns = {name: np.tile(own, 2) for name, own in layers.items()}
    return table(project, id=np.repeat(["A", "B"], len(mass)), **columns)


@pytest.mark.parametrize(
    ("masses", "stocks", "reference", "expected"),
    [
        ([1100, 2200], [44, 70], 2200, {"spline": 70, "linear": 70}),
        ([1100, 6900], [44, 90.4], 3900, {"spline": 83.979, "linear": 66.4}),
        ([150, 700, 6700], [45, 67, 97], 3000, {"spline": 68.690, "linear": 78.5}),
    ],
)
def test_equivalent_soil_mass(project, masses, stocks, reference, expected):
    stock = {"dry_mass": "mass", "core_diameter": 50, "cores": 1}
    stock |= {"basis": "mass", "reference_mass": reference}
    for interpolation, value in expected.items():
        target = {"unit": "%", "stock": stock | {"interpolation": interpolation}}
        result = estimate(project, cores(project, masses, stocks), target)
        assert row(result, "mean").estimate == pytest.approx(value, abs=1e-3)


@pytest.mark.parametrize(
    ("horizon", "stock", "expected"),
    [("R", {}, (3, 50)), ("", {"short_cores": "rock"}, (3, 50)), ("", {}, (2, 60))],
)
def test_a_core_that_ends_on_rock_holds_nothing_below(project, horizon, stock, expected):
    """Each 15 cm hold 30 Mg/ha."""
    samples = table(
        project,
        id=list("AABBCC"),
        top=[0, 15] * 3,
        bottom=[15, 30] * 3,
        horizon=["A", "B", "A", "B", "A", horizon],
        v=[2, 2, 2, 2, 2, None],
        BD=[1, 1, 1, 1, 1, None],
    )
    target = {"unit": "%", "depth": "0-30", "stock": {"bulk_density": "BD"} | stock}
    mean = row(estimate(project, samples, target), "mean")
    assert (mean.n, mean.estimate) == pytest.approx(expected)


def with_controls(project, control_changes, **columns):
    """The project's twelve sites gain 5 on average."""
    rng = np.random.default_rng(0)
    before = rng.normal(50, 5, 12)
    changes = 5 + np.tile([-1, 1], 6)
    at_controls = rng.normal(50, 5, len(control_changes))
    names = [f"C{number}" for number in range(len(at_controls))]
    controls = {2020: at_controls, 2025: at_controls + control_changes}
    samples = [
        {"path": table(project, "a.csv", v=before), "time": 2020},
        {"path": table(project, "b.csv", v=before + changes), "time": 2025},
    ]
    for time, values in controls.items():
        path = table(project, f"c{time}.csv", id=names, v=values, **columns)
        samples.append({"path": path, "time": time, "role": "control"})
    return estimate(project, samples, options={"assume": "random", "deduction": True}), changes


def test_the_net_change_and_its_deduction(project):
    control_changes = np.array([3.0, 6, 4, 7, 5, 2])
    result, changes = with_controls(project, control_changes)
    net = row(result, "net_change")
    assert net.estimate == pytest.approx(0.5)
    assert net.se == pytest.approx(np.hypot(stats.sem(changes), stats.sem(control_changes)))
    assert row(result, "mean").n == 12
    expected = 100 * stats.t.ppf(2 / 3, net.df) * net.se / 0.5
    assert row(result, "deduction").estimate == pytest.approx(expected)
    verdicts = [decision(result, quantity).verdict for quantity in ("change", "net_change")]
    assert verdicts == ["over", "undecided"]


def test_controls_by_stratum_are_weighted_by_the_projects_areas(project):
    keys = on_the_bands(project, EQUAL | {"n": 12})
    soil = banded_soil([50, 50, 50], 5)
    samples = [
        {"path": dug(project, soil, "a.csv"), "time": 2020},
        {"path": dug(project, soil + banded_soil([5, 5, 5], 1, seed=1), "b.csv"), "time": 2025},
    ]
    for time, values in {2020: [50] * 6, 2025: [50, 52, 59, 61, 69, 71]}.items():
        path = table(project, f"c{time}.csv", v=values, stratum=[1, 1, 2, 2, 3, 3])
        samples.append({"path": path, "time": time, "role": "control"})
    result = estimate(project, samples, options={}, **keys)
    at_the_controls = 0.8 * 1 + 0.15 * 10 + 0.05 * 20
    expected = row(result, "change").estimate - at_the_controls
    assert row(result, "net_change").estimate == pytest.approx(expected)
