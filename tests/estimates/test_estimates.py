"""`sampler estimate`: known answers, verdicts, the audit, and bad input."""

import json

import numpy as np
import pandas
import pytest
from scipy import stats

import sampler
from tests.helpers import centre, cli, fields_of, read_csv

EPA_1992 = [10, 13, 20, 36, 41, 59, 67, 110, 110, 136, 140, 160, 200, 230, 1300]
RANDOM = {"assume": "random"}
STOCK = {"column": "SOC", "depth": "0-30", "stock": {"bulk_density": "BD"}}


def unplaced(project, text, **keys):
    """Results with no coordinates and no area."""
    samples = {"path": project.text("lab.csv", text), "id": "id"}
    return project.write(covariates={}, samples=samples, **keys)


def table_of(values):
    return "id,v\n" + "".join(f"P{row},{value}\n" for row, value in enumerate(values))


def by_quantity(result, domain="area"):
    return result.estimates.query("domain == @domain").set_index("quantity")


def test_the_epas_upper_limits(project):
    options = RANDOM | {"ucl": ["student", "land", "chebyshev"]}
    path = unplaced(project, table_of(EPA_1992), target={"column": "v"}, estimate=options)
    found = by_quantity(sampler.estimate(path)).estimate
    assert found[["ucl_student", "ucl_land", "ucl_chebyshev"]].tolist() == pytest.approx(
        [320.3304, 496.6282, 533.976], abs=5e-4
    )


@pytest.mark.parametrize(
    ("limit", "words"),
    [(14, "is shown to be under 14"), (12, "is not shown to be under 12"), (5, "is over 5")],
)
def test_the_verdict(project, limit, words):
    target = {"column": "v", "thresholds": [limit]}
    path = unplaced(project, table_of([9, 10, 11, 12, 13]), target=target, estimate=RANDOM)
    told = " ".join(cli("estimate", path).stdout.split())
    assert words in told
    assert "assumed to be a simple random sample" in told


def test_class_shares(project):
    target = {"column": "v", "kind": "categorical"}
    path = unplaced(project, table_of("aaab" * 5), target=target, estimate=RANDOM)
    found = by_quantity(sampler.estimate(path))
    assert found.estimate.to_dict() == pytest.approx({"share_a": 0.75, "share_b": 0.25})


@pytest.mark.slow
def test_cook_farms_change(shared, project):
    cores = pandas.read_csv(shared / "data" / "cookfarm" / "cores.csv")
    cores.to_csv(project.folder / "cores.csv", index=False)
    path = project.write(
        covariates={"elevation": str(shared / "data" / "cookfarm" / "elevation.tif")},
        samples={"path": "cores.csv", "id": "ID2", "time": "Year"},
        target=STOCK | {"column": "TocConc", "unit": "%", "stock": {"bulk_density": "BulkDensity"}},
        estimate=RANDOM | {"deduction": True},
    )
    found = sampler.estimate(path).estimates
    means = found.query("quantity == 'mean'").estimate
    assert means.tolist() == pytest.approx([67.99, 76.82, 62.96], abs=0.006)
    span = found.query("since == '1998' and time == '2015'").set_index("quantity")
    change = span.loc["change"]
    assert (change.estimate, change.se, change.n) == pytest.approx((-5.03, 0.624, 183), abs=0.005)
    assert span.estimate["deduction"] == pytest.approx(100 * 0.4307 * 0.624 / 5.03, rel=0.005)


def sampled(project, design, unanswered=(), **keys):
    """A finished campaign, whose results are twice the elevation."""
    result = project.run(design=design, **keys)
    result.write()
    sites = result.sites
    cli("mark", project.path, *sites.site_id, "collected")
    answered = sites[~sites.stratum.isin(unanswered)] if unanswered else sites
    lab = pandas.DataFrame({"Sample ID": answered.site_id, "v": 2 * answered.elevation})
    lab.to_csv(project.folder / "lab.csv", index=False)
    target = {"column": "v", "unit": "Mg/ha"}
    project.write(design=design, samples="lab.csv", target=target, **keys)
    return sites


def test_a_verifier_can_recompute_the_mean_from_the_workbook(project):
    sampled(project, {"method": "stratified", "by": "geology", "allocation": "equal", "n": 15})
    cli("estimate", project.path)
    sheets = pandas.read_excel(project.out / "estimate" / "audit.xlsx", None, engine="openpyxl")
    results = sheets["Layers"].merge(sheets["Sites"], on="site_id").groupby("stratum").result
    hectares = sheets["Strata"].set_index("stratum").hectares
    shares = hectares / hectares.sum()
    mean = (shares * results.mean()).sum()
    error = np.sqrt((shares**2 * results.var() / results.count()).sum())
    rows = read_csv(project.out / "estimate" / "estimates.csv")
    found = {row["quantity"]: row for row in rows if row["domain"] == "area"}
    assert hectares.sum() == pytest.approx(12)
    assert [float(found["mean"][key]) for key in ("estimate", "se")] == pytest.approx([mean, error])
    assert float(found["total"]["estimate"]) == pytest.approx(12 * mean)
    assert sheets["Sites"].planned_lon.notna().all()
    assert sheets["Runs"].seed.notna().all()
    mapped = json.loads(cli("map", project.path, "--json", "--set", "map.method=ipsm").stdout)
    assert mapped["design_based"]["mean"] == pytest.approx(mean)


def test_a_farm_has_a_mean_for_each_field(project):
    sites = sampled(project, {"method": "random", "per_field": 4}, area=fields_of(project))
    found = sampler.estimate(project.path).estimates.query("quantity == 'mean'")
    expected = (2 * sites.groupby("field").elevation.mean()).to_dict()
    expected["area"] = np.average(2 * sites.elevation, weights=sites.weight)
    assert dict(zip(found.domain, found.estimate, strict=True)) == pytest.approx(expected)


def test_the_regression_estimator_is_exact_for_a_line(project):
    sampled(project, {"method": "random", "n": 12})
    spec = sampler.load(project.path, ["estimate.regression=[elevation]"])
    assert by_quantity(sampler.estimate(spec)).estimate["mean"] == pytest.approx(200, abs=1e-3)


def test_parts_by_a_column_are_t_intervals(project):
    values = np.array([3.0, 5, 4, 9, 11, 14, 10])
    samples = project.points(
        "old.csv", *centre(np.arange(7), np.arange(7)), v=values, Use=list("aaabbbb")
    )
    path = project.write(samples=samples, target={"column": "v"}, estimate=RANDOM | {"by": "Use"})
    found = by_quantity(sampler.estimate(path), "b").loc["mean"]
    expected = stats.ttest_1samp(values[3:], 0).confidence_interval()
    assert (found.low, found.high) == pytest.approx(tuple(expected))


def test_a_stratum_with_no_result_gives_no_number(project):
    sampled(project, {"method": "stratified", "by": "geology", "n": 15}, unanswered=["2"])
    assert "strata that have no result (2)" in cli("estimate", project.path, status=2).stderr


@pytest.mark.parametrize(
    ("rows", "options", "words"),
    [
        ("A,0,30,1,1300\nB,0,30,2,1400", RANDOM, "kg/m³"),
        ("A,0,20,1,1.3\nA,10,30,1,1.3\nB,0,30,2,1.4", RANDOM, "overlap"),
        ("A,0,30,1,1.3\nB,0,30,2,1.4", {}, "{assume: random}"),
        ("A,0,30,1,1.3", RANDOM, "an estimate needs two"),
    ],
)
def test_bad_results_give_no_number(project, rows, options, words):
    text = f"id,top,bottom,SOC (%),BD\n{rows}\n"
    path = unplaced(project, text, target=STOCK, estimate=options)
    assert words in " ".join(cli("estimate", path, status=2).stderr.split())
    assert not (project.out / "estimate").exists()


def at_times(project, *tables):
    """Each table as (its time, its values), at the same few places."""
    samples = []
    for number, (time, values) in enumerate(tables):
        rows = np.arange(len(values))
        names = [f"P{row}" for row in rows]
        table = project.points(f"{number}.csv", *centre(rows, rows), id=names, v=values)
        samples.append(table | {"time": time})
    return sampler.estimate(project.write(samples=samples, target={"column": "v"}, estimate=RANDOM))


@pytest.mark.parametrize(
    "times", [("15/03/2024", "02/11/2024"), ("March 2024", "December 2024"), ("2024-3", "2024-11")]
)
def test_a_rise_within_one_year_is_a_rise(project, times):
    result = at_times(project, (times[0], [1, 2, 4]), (times[1], [3, 5, 8]))
    assert by_quantity(result).estimate["change"] == pytest.approx(3)
    assert any("in the order" in text for text in result.warnings) == ("-" not in times[0])


def test_sites_that_drop_out_make_no_change(project):
    result = at_times(project, (2020, [10, 11, 12, 90, 95]), (2025, [12, 14, 16]))
    assert by_quantity(result).estimate["change"] == pytest.approx(3)


def test_a_thousandfold_change_is_doubted(project):
    result = at_times(project, (2020, [1, 2, 4]), (2025, [1000, 2100, 3900]))
    assert any("If their units differ" in text for text in result.warnings)


def test_repeated_rows_are_one_site(project):
    text = "id,v\nA,1\nA,3\nB,4\nC,9\n"
    path = unplaced(project, text, target={"column": "v"}, estimate=RANDOM)
    mean = by_quantity(sampler.estimate(path)).loc["mean"]
    assert (mean.n, mean.estimate) == pytest.approx((3, 5))


def test_results_below_detection_prove_nothing(project):
    target = {"column": "v", "thresholds": [30], "below_limit": "half"}
    result = sampler.estimate(
        unplaced(project, table_of(["<50"] * 10), target=target, estimate=RANDOM)
    )
    assert "no verdict on whether the mean is under 30" in result.to_dict()["verdicts"][-1]
    share = by_quantity(result).loc["share_above_30"]
    assert (share.low, share.high) == (0, 1)


def test_a_reference_mass_far_beyond_the_cores_is_refused(project):
    text = "id,top,bottom,SOC (%),BD\nA,0,30,1,1.3\nB,0,30,2,1.4\n"
    stock = {"bulk_density": "BD", "basis": "mass", "reference_mass": 35_000}
    path = unplaced(project, text, target=STOCK | {"stock": stock}, estimate=RANDOM)
    assert "over twice the mass" in cli("estimate", path, status=2).stderr


@pytest.mark.parametrize(("second", "is_warned"), [(5, True), (6, False)])
def test_a_part_whose_results_agree_is_not_passed_off_as_certain(project, second, is_warned):
    rows = f"id,v,soil\nA,5,clay\nB,{second},clay\nC,2,sand\nD,3,sand\n"
    path = unplaced(project, rows, target={"column": "v"}, estimate=RANDOM | {"by": "soil"})
    told = " ".join(sampler.estimate(path).warnings)
    assert ("Do not rely on the intervals of clay." in told) == is_warned
