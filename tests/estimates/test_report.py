"""What the estimate report tells its reader, and what it keeps for the spec's author."""

import numpy as np

from sampler.content import Map, Table, Text
from sampler.reports.estimate_report import estimate_report
from tests.client_text import keys_in
from tests.estimates.cases import decision, estimate, of_values, table
from tests.helpers import centre

SOME = [9.0, 10, 11, 12, 13, 10, 11, 12]


def blocks(result, kind):
    sections = estimate_report(result._estimates).sections[:-1]  # the last is the provenance
    return [block for section in sections for block in section.blocks if isinstance(block, kind)]


def prose(result):
    return " ".join(block.text for block in blocks(result, Text))


def test_the_report_says_why_there_is_no_verdict_and_only_the_author_is_told_the_key(project):
    samples = table(project, v=SOME, Method=["Olsen", "Bray"] * 4)
    result = estimate(project, samples, {"thresholds": [20]})
    (verdict,) = [block.text for block in blocks(result, Text) if "no verdict" in block.text]
    assert "different lab methods (Bray, Olsen)" in verdict and not keys_in(verdict)
    assert "`lab_method`" in decision(result).reason
    assert "`lab_method`" in result.to_dict()["verdicts"][-1]


def test_the_report_says_why_there_is_no_mean_and_only_the_author_is_told_the_key(project):
    result = estimate(project, table(project, v=SOME), {"thresholds": [20]}, options={})
    assert "because the results cannot be traced to a probability design" in prose(result)
    assert not keys_in(prose(result))
    assert project.warned("cannot be traced", "`estimate: {assume: random}`")


def test_the_matrix_has_every_limit_and_all_depths_have_one_unit(project):
    project.text("limits.csv", "column,threshold,unit\nv,10,mg/kg\nv,12,mg/kg\nZinc,1500,mg/kg\n")
    samples = table(project, v=SOME, Depth="0-50 cm")
    result = estimate(project, samples, {"column": None, "from": "limits.csv", "depth": "0-0.5 m"})
    matrix, *_, listed = blocks(result, Table)
    assert matrix.header[-1] == "0–0.5 m"
    assert matrix.rows[-1] == ["Zinc", "1,500 mg/kg", "No results"]
    assert "There are no results for Zinc" in prose(result)
    assert ["P4", "0–0.5 m", "v", "13", "10 and 12 mg/kg"] in listed.rows
    assert len(listed.rows) == 5


def test_a_property_that_could_not_be_compared_keeps_its_line_in_the_matrix(project):
    project.text("limits.csv", "column,threshold,unit\nv,10,mg/kg\nw,3,mg/kg\n")
    samples = table(project, **{"v (mg/kg)": SOME, "w (mg/l)": SOME})
    result = estimate(project, samples, {"column": None, "from": "limits.csv"})
    assert blocks(result, Table)[0].rows[-1] == ["w", "3 mg/kg", "Not compared"]
    assert "in units that do not convert" in prose(result)


def test_an_interval_that_reaches_below_zero_is_explained_unless_a_result_does_too(project):
    result = of_values(project, [1, 1, 2, 1, 60])
    assert "reaches below 0 although no result is negative" in prose(result)
    assert "*" in blocks(result, Table)[0].rows[0][-1]
    assert "reaches below 0" not in prose(of_values(project, [1, -1, 2, 1, 60]))


def test_the_methods_name_only_what_was_used(project):
    plain = prose(of_values(project, SOME))
    censored = prose(of_values(project, [*SOME, "<9"], thresholds=[20]))
    for method in ("by the Kaplan–Meier method", "Korn and Graubard", "US EPA"):
        assert method in censored and method not in plain


def test_a_revisit_is_counted_in_words_and_each_site_is_mapped_once_by_name(project):
    x, y = centre(np.arange(10) * 7 % 30, np.arange(10) * 13 % 40)
    samples = []
    for time, sites in {2020: np.arange(8), 2025: np.arange(2, 10)}.items():
        names = [f"P{site}" for site in sites]
        points = project.points(f"{time}.csv", x[sites], y[sites], id=names, v=SOME)
        samples.append(points | {"time": time})
    result = estimate(project, samples, covariates=project.covariates())
    assert "6 of the 8 sites were sampled in both 2020 and 2025." in prose(result)
    (site_map,) = blocks(result, Map)
    latest, earlier = site_map.markers
    assert (len(latest.names), earlier.names) == (8, ["P0", "P1"])
