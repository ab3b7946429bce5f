"""What the design report leads with, read from its sections without drawing them."""

import numpy as np
import pytest

from sampler.content import Table
from sampler.reports.design_report import design_report
from tests.helpers import box, centre, surface

HTML = {"formats": ["html"]}


def sections_of(result):
    return {section.title: section.blocks for section in design_report(result._plan).sections}


def test_a_hypercube_leads_with_its_aim_and_leaves_its_criteria_to_the_appendix(project):
    result = project.run(design={"method": "clhs", "n": 12}, report=HTML)
    sections = sections_of(result)
    reduction = 1 - result.metrics["lhs_o1"] / result._plan.random_median("lhs_o1")
    assert f"mismatch is {100 * reduction:.0f} % less" in sections["Summary"][0].text
    assert not any(isinstance(block, Table) for block in sections["Summary"])
    assert "Hypercube O1" in [row[0] for row in sections["Appendix 1. Design metrics"][0].rows]


def test_a_headland_is_closed_to_sampling_and_not_out_of_reach(project):
    design = {"method": "random", "n": 5}
    area = {"boundary": project.shapes("field.gpkg", [box(0, 0, 30, 40)])}
    result = project.run(design=design, area=area, access={"headland": 20})
    summary = sections_of(result)["Summary"]
    words = f"{summary[0].text} {summary[1].text}"
    assert "close 22.0 % of the area to sampling" in words
    assert "reach" not in words


def test_many_kriged_targets_share_one_table_and_one_headline(project):
    row, col = np.divmod(np.random.default_rng(0).choice(1200, 40, replace=False), 40)
    results = {name: surface(seed)[row, col] for seed, name in enumerate("ABCD")}
    variogram = {"model": "spherical", "nugget": 0.1, "partial_sill": 1, "range": 100}
    result = project.run(
        samples=project.points("lab.csv", *centre(row, col), **results),
        targets=[{"column": name, "variogram": variogram} for name in results],
        design={"method": "kriging_variance", "n": 4, "effort": 0.05},
    )
    sections = sections_of(result)
    (table,) = sections["Expected precision of the kriged maps"]
    name, before, after, reduction = table.rows[0]
    assert (name, reduction) == ("A", f"{100 * (1 - after / before):.1f} %")
    assert sections["Summary"][0].text.endswith(f"variance of 4 properties by {reduction}.")
    assert sections["Summary"][2].layers[0].title == "A: kriging variance before"


@pytest.mark.parametrize("has_a_hole", [False, True])
def test_a_grid_is_called_centred_only_if_it_is(project, has_a_hole):
    field = box(0, 0, 30, 40) - box(12, 17, 6, 6) if has_a_hole else box(0, 0, 30, 40)
    area = {"boundary": project.shapes("field.gpkg", [field])}
    result = project.run(design={"method": "grid", "area_per_site": 25}, area=area)
    methods = sections_of(result)["Methods"][0].text
    assert ("had a random origin" if has_a_hole else "was centred on the area") in methods


@pytest.mark.parametrize("min_distance", [0, 30])
def test_the_methods_call_weights_approximate_under_a_minimum_distance(project, min_distance):
    result = project.run(design={"method": "random", "n": 5, "min_distance": min_distance})
    methods = sections_of(result)["Methods"][0].text
    assert ("weights are approximate" in methods) == bool(min_distance)
    assert ("inverse of its inclusion probability" in methods) != bool(min_distance)
