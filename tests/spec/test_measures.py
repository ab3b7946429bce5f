"""Lengths and areas with units in a spec, and US units on paper."""

import html
import re

import pytest

import sampler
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
