"""Lengths and areas with units in a spec, and US units on paper."""

import html
import re

import pytest

import sampler
from sampler.campaign.comparison import make_comparison
from sampler.campaign.design import make_plan
from sampler.measures import shown_in
from sampler.reports.compare_report import compare_report
from sampler.text import figure
from tests.helpers import cli, fields_of, read_csv

METRIC = re.compile(r"[0-9] ?(m|km|cm|ha|m²|km²|km/h)(?![\w/])|[Hh]ectares|\bmetres\b")


def test_a_measure_with_a_unit_gives_the_same_sites_as_its_metres(project):
    def sites(headland, apart):
        design = {"method": "random", "n": 6, "min_distance": apart}
        return project.run(area=area, access={"headland": headland}, design=design).sites

    area = fields_of(project)
    assert sites("100 ft", "20 yd").equals(sites(30.48, 18.288))
    assert not sites("100 ft", "20 yd").equals(sites(10, 18.288))


@pytest.mark.parametrize("written", ["2 ac", "50 furlongs"])
def test_a_length_in_another_kind_of_unit_is_refused(project, written):
    assert "access.headland" in project.fault(area=fields_of(project), access={"headland": written})


def test_us_units_reach_the_paper_and_the_terminal_but_not_the_data(project):
    keys = {
        "area": fields_of(project),
        "access": {"headland": "30 ft"},
        "design": {"method": "grid", "area_per_site": "1 ac"},
        "protocol": {"depths": ["0-15"], "composite": {"cores": 6, "radius": "15 ft"}},
    }
    metric = sampler.run(project.write(**keys)).write(project.folder / "metric")
    project.write(**keys, report={"formats": ["html"], "units": "us"})
    texts = [cli(name, project.path).output for name in ("check", "run", "status")]
    texts.append(cli("substitute", project.path, "S001").output)
    for name in ("report.html", "field-sheets.html"):
        page = (project.out / name).read_text(encoding="utf-8")
        page = re.sub(r"(?s)<(script|style|pre)\b.*?</\1>|<[^>]*>", " ", page)
        texts.append(html.unescape(page))
    assert "209 ft" in texts[-2]  # the side of an acre
    assert [
        text[max(0, own.start() - 40) : own.end()]
        for text in texts
        for own in METRIC.finditer(text)
    ] == []
    assert read_csv(project.out / "sites.csv") == read_csv(metric / "sites.csv")


US = {"formats": [], "units": "us"}


def test_a_faulty_spec_is_checked_in_its_own_units(project):
    told = project.fault(covariates={}, area=fields_of(project), report=US, seed="one")
    assert " ft; area.resolution" in told and not METRIC.search(told)


def test_the_lab_order_has_the_depths_of_the_labels(project):
    keys = {"design": {"method": "random", "n": 2}, "protocol": {"depths": ["0-15"]}}
    project.run(**keys, report=US).write()
    row = read_csv(sampler.status(project.path).write() / "lab-order.csv")[0]
    assert (row["depth"], row["bottom"]) == ("0–5.9 in", "15")


def test_a_comparison_is_worded_and_drawn_in_feet(project):
    compare = {
        "designs": {"any": {"method": "random"}, "even": {"method": "grid"}},
        "sizes": [4, 9],
        "replicates": 2,
        "goal": {"metric": "mmsd", "value": 304.8},
    }
    spec = sampler.load(project.write(compare=compare, report=US))
    findings = make_comparison(spec, 1, None, project.out / "compare")
    feet = findings.standings[0].mean / 0.3048
    with shown_in("us"):
        sections = {own.title: own.blocks for own in compare_report(findings).sections}
    lead, _, chart = sections["Summary"]
    assert "mean distance (ft) of at most 1,000" in lead.text
    assert f"with an average of {figure(feet)} " in lead.text
    (panel,) = chart.panels
    assert (panel.y_label, panel.levels) == ("Mean distance (ft)", {"goal": pytest.approx(1000)})
    ranking, by_size = sections["Ranking"]
    means = [panel.series[0].y.mean(), ranking.rows[0][1], sum(by_size.rows[0][1:]) / 2]
    assert means == pytest.approx([feet] * 3)
    assert not re.search(r"\(m²?\)", repr(sections))
    assert figure(feet) in cli("compare", project.path, "--workers", 1).stdout.splitlines()[1]


def test_the_search_for_the_least_distance_is_charted_in_feet(project):
    def panels(units):
        design = {"method": "mmsd", "n": 3, "effort": 0.1}
        spec = sampler.load(project.write(design=design, report=US | {"units": units}))
        return make_plan(spec).design.blocks[0].panels

    for metric, us in zip(panels("metric"), panels("us"), strict=True):
        assert us.y_label == "Mean distance (ft)"
        assert 0.3048 * us.series[0].y == pytest.approx(metric.series[0].y)
