"""Tables of limits, a target for each depth, and every result beside its threshold."""

import numpy as np
import pandas
import pytest

import sampler
from tests.estimates.cases import table
from tests.helpers import CRS, centre, cli, read_csv

LIMITS = "column,threshold,unit\nLead,400,mg/kg\nCadmium,3000,µg/kg\n"
EACH = {"from": "limits.csv", "depth": "each"}
LAYERS = ("0-50", "50-100", "100-200")


def pits(project, seed=0):
    """A long table of 12 pits, three layers and two metals."""
    rng = np.random.default_rng(seed)
    x, y = centre(rng.integers(30, size=12), 3 * np.arange(12))
    rows = [
        (f"TP{pit}-{layer}", f"TP{pit}", x[pit], y[pit], layer, metal, round(value, 2), "mg/kg")
        for pit in range(12)
        for layer in LAYERS
        for metal, value in (("Lead", rng.lognormal(5.5, 1)), ("Cadmium", rng.lognormal(0, 1)))
    ]
    headings = ["Sample", "Location", "x", "y", "Depth (cm)", "Analyte", "Result", "Unit"]
    frame = pandas.DataFrame(rows, columns=headings)
    frame.to_csv(project.folder / "lab.csv", index=False)
    return frame


def estimate(project, limits=LIMITS, samples=None, **keys):
    project.text("limits.csv", limits)
    keys = ({} if "target" in keys else {"targets": EACH}) | keys
    result = sampler.estimate(
        project.write(samples=samples or {"path": "lab.csv", "crs": CRS}, **keys)
    )
    project.warnings = result.warnings
    return result


def test_every_result_over_its_limit_is_listed_without_any_assumption(project):
    lab = pits(project)
    result = estimate(project, report={"formats": ["html"]})
    over = lab[lab.Result > lab.Analyte.map({"Lead": 400, "Cadmium": 3})]
    rows = read_csv(result.write() / "exceedances.csv")
    assert {(row["bag_id"], row["property"]) for row in rows} == set(
        zip(over.Sample, over.Analyte, strict=True)
    )
    assert len(rows) == len(over) > 10
    cadmium = next(row for row in rows if row["property"] == "Cadmium")
    assert (float(cadmium["threshold"]), cadmium["unit"]) == (3000, "µg/kg")
    assert float(cadmium["value"]) == pytest.approx(1000 * lab.Result[int(cadmium["row"]) - 2])
    assert result.estimates.empty and project.warned("No mean is estimated", "assume: random")
    page = (project.out / "estimate" / "report.html").read_text(encoding="utf-8")
    assert page.count('<td data-mark="over"') == len(over.groupby(["Analyte", "Depth (cm)"]))
    assert len(read_csv(project.out / "estimate" / "as-read.csv")) >= len(lab)


def test_one_line_gives_what_six_targets_do(project):
    pits(project)
    limits = {"Lead": (400, "mg/kg"), "Cadmium": (3000, "µg/kg")}
    listed = [
        {"column": metal, "depth": layer, "thresholds": [limit], "unit": unit}
        for metal, (limit, unit) in limits.items()
        for layer in LAYERS
    ]
    short, long = (
        estimate(project, targets=own, estimate={"assume": "random"}) for own in (EACH, listed)
    )
    assert short.estimates.equals(long.estimates) and short.decisions.equals(long.decisions)
    alone = estimate(
        project, target={"column": "Lead", "depth": "each"}, estimate={"assume": "random"}
    )
    assert alone.estimates.target.tolist() == [f"Lead {layer}" for layer in LAYERS]


def test_censored_results_duplicates_and_results_at_the_limit(project):
    results = {
        "A": "<2",
        "B": "<1",
        "C": "1000",
        "D": ">500",
        "E": ">1000",
        "F": "0.3",
        "F-DUP": "1.5",
    }
    units = ["mg/kg", "mg/kg", "µg/kg", "µg/kg", "µg/kg", "mg/kg", "mg/kg"]
    names = [
        f"P1{name}" if name[0] == "F" else f"P{number}" for number, name in enumerate(results, 2)
    ]
    table(project, id=names, analyte="Hg", result=list(results.values()), unit=units)
    result = estimate(project, "column,threshold,unit\nMercury,1,mg/kg\n", "lab.csv", covariates={})
    found = result.exceedances[["bag_id", "qualifier", "value", "status", "duplicate_of"]]
    assert found.values.tolist() == [
        ["P2", "<", 2, "limit_too_high", ""],
        ["P5", ">", 0.5, "above_range", ""],
        ["P6", ">", 1, "over", ""],
        ["P1F-DUP", "", 1.5, "over", "P1F"],
    ]
    assert project.warned('"Mercury" is taken to be the lab\'s "Hg"')


def test_layers_that_overlap_list_a_result_once_and_under_its_own_depth(project):
    table(project, id=list("AABC"), depth=["0-10", "10-30", "0-30", "0-30"], Lead=[500, 1, 600, 1])
    rows = estimate(project, samples="lab.csv", covariates={}).exceedances
    assert sorted(rows[["site_id", "top", "bottom"]].values.tolist()) == [
        ["A", 0, 10],
        ["B", 0, 30],
    ]
    assert project.warned("have no results, and so were not tested: Cadmium")


def test_what_could_not_be_compared_is_said_first(project):
    lab = pits(project)
    lab.loc[lab.Analyte == "Cadmium", "Unit"] = "mg/l"
    lab.to_csv(project.folder / "lab.csv", index=False)
    result = estimate(project)
    assert set(result.exceedances.property) == {"Lead"}
    assert "do not convert" in result.to_dict()["untested"]["Cadmium 0-50"]
    assert (
        "Cadmium 0-50, Cadmium 50-100, Cadmium 100-200 could not be"
        in cli("estimate", project.path).stdout
    )


def test_a_warning_that_all_targets_share_comes_once(project):
    lab = pits(project).rename(columns={"Depth (cm)": "Depth"})
    lab.to_csv(project.folder / "lab.csv", index=False)
    estimate(project)
    (warning,) = [text for text in project.warnings if "unit of its depths" in text]
    assert warning.startswith("All targets: lab.csv")


def test_many_targets_get_a_table_of_verdicts_and_no_pages_of_their_own(project):
    pits(project)
    limits = LIMITS + "Lead,2,%\n"
    targets = [EACH, {"column": "Lead", "depth": "0-200"}]
    keys = {"estimate": {"assume": "random"}, "report": {"formats": ["html"]}}
    result = estimate(project, limits, targets=targets, **keys)
    page = (result.write() / "report.html").read_text(encoding="utf-8")
    assert "Under 20,000" in page and page.count("<img") == 1


@pytest.mark.parametrize(
    ("limits", "words"),
    [
        ("metal,limit\nLead,400\n", "call the properties' names `column`"),
        ("column,threshold\nLead,high\n", 'column "threshold", row 2 ("high"): not a number'),
        ("column,threshold\n,400\n", "row 2: a threshold has no column"),
        ("column,threshold\n", "limits.csv has no threshold"),
        ("column,threshold\nBlei,400\n", "spell them as lab.csv does: Lead, Cadmium"),
        ("column,threshold,unit\nLead,4,mg/kg\nLead,1,mg/l\n", "rows 2, 3: these limits"),
    ],
)
def test_a_faulty_table_of_limits(project, limits, words):
    pits(project)
    project.text("limits.csv", limits)
    assert words in project.fault(samples={"path": "lab.csv", "crs": CRS}, targets=EACH)


def test_before_any_results_the_limits_head_the_lab_order(project):
    project.text("limits.csv", "column;threshold (mg/kg)\nLead;400\nCadmium;2,5\n")
    keys = {"design": {"method": "grid", "n": 4}, "protocol": {"depths": list(LAYERS)}}
    project.run(targets=EACH, **keys).write()
    order = read_csv(sampler.status(project.path).write() / "lab-order.csv")
    assert list(order[0])[-2:] == ["Lead", "Cadmium"]
    cli("verify", project.path)
