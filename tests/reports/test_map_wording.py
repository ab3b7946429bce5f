"""What the map report says: its headings, its counts, its thresholds and its reasons."""

import numpy as np
import pytest

from sampler.campaign.map_making import make_maps
from sampler.maps.auto import optimism_in_words
from sampler.notices import caveats
from sampler.reports.map_report import _maps_in_words, map_report
from sampler.reports.map_sections import _side_by_side, _zone_title
from sampler.spec.target import Target
from sampler.survey.parts import Zone
from tests.client_text import keys_in
from tests.helpers import centre


@pytest.mark.parametrize(
    ("column", "unit", "heading"),
    [
        ("K ppm", "ppm", "K (ppm)"),
        ("K ppm", "g/kg", "K (g/kg)"),
        ("ppm K", "ppm", "K (ppm)"),
        ("K_ppm_2024", "ppm", "K 2024 (ppm)"),
        ("P (mg/kg)", "mg/kg", "P (mg/kg)"),
        ("P (Olsen) [mg/l]", "mg/l", "P (Olsen) (mg/l)"),
        ("Mg_mg_kg", "mg/kg", "Mg (mg/kg)"),
        ("Mg g/kg", "g/kg", "Mg (g/kg)"),
        ("Zn_mgkg", "mg/kg", "Zn (mg/kg)"),
        ("Zinc in mg kg⁻¹", "mg/kg", "Zinc (mg/kg)"),
        ("Ca [mg kg-1]", "mg kg-1", "Ca (mg kg-1)"),
        ("CEC [cmol(+)/kg]", "cmol(+)/kg", "CEC (cmol(+)/kg)"),
        ("OM%", "%", "OM (%)"),
        ("Cs-137 (Bq/kg)", "Bq/kg", "Cs-137 (Bq/kg)"),
        ("pH CaCl2", "pH", "pH CaCl2"),
        ("Mg", "mg/kg", "Mg (mg/kg)"),
        ("Depth to 2 m", "cm", "Depth to 2 m (cm)"),
        ("Water at 60 % WHC", "%", "Water at 60 % WHC (%)"),
    ],
)
def test_a_heading_has_its_unit_once(column, unit, heading):
    target = Target(column=column, unit=unit)
    assert (target.heading, target.label) == (heading, column)


def test_a_heading_with_a_depth_has_its_unit_once():
    assert Target(column="K ppm", unit="ppm", depth="0-15").heading == "K, 0–15 cm (ppm)"


@pytest.mark.parametrize("places", [3, 40])
def test_tables_fit_the_page_with_whole_headings_and_every_value(places):
    headings = [f"Exchangeable cation {number}, 0–15 cm (cmol/kg)" for number in range(20)]
    names = [f"Zone {place}" for place in range(places)]
    columns = {heading: [f"{heading[20:22]}@{name[5:]}" for name in names] for heading in headings}
    found = {}
    for table in _side_by_side(["Zone"], [[name] for name in names], columns, ""):
        widths = [max(map(len, column)) for column in zip(table.header, *table.rows, strict=True)]
        assert sum(widths) <= 100
        for first, *values in table.rows:
            for above, value in zip(table.header[1:], values, strict=True):
                found[frozenset([first, above])] = value
    for heading, values in columns.items():
        assert [found[frozenset([heading, name])] for name in names] == values


def test_a_zones_sites_are_not_cut_mid_name():
    zone = Zone("2", None, "North", "OAK-001 OAK-002 OAK-003 OAK-004")
    assert _zone_title(zone, False) == "North 2 (OAK-001 OAK-002 +2)"


def test_an_error_is_called_optimistic_only_if_validation_found_a_larger_one():
    assert "optimistic" in optimism_in_words(58.2, 65.3)
    assert optimism_in_words(65.3, 58.2) == optimism_in_words(58.21, 58.24) == ""


def test_a_report_of_layers_counts_every_sample_and_marks_thresholds_and_names_no_key(project):
    rng = np.random.default_rng(0)
    x, y = np.array(centre(*np.divmod(rng.choice(1200, 12, replace=False), 40)))
    site = [*range(12), *range(9)]
    results = {
        "depth": ["0-30"] * 12 + ["30-60"] * 9,
        "K ppm": rng.uniform(50, 150, 21).round(),
        "K (mg/kg)": rng.uniform(50, 150, 21).round(),
        "tin": [">50", *range(1, 21)],
    }
    samples = project.points("lab.csv", x[site], y[site], **results)
    targets = [
        {"column": "K ppm", "depth": "each", "thresholds": [100]},
        {"column": "K (mg/kg)", "depth": "0-30", "unit": "ppm"},
        {"column": "tin", "depth": "0-30"},
    ]
    covariates = {"elevation": project.covariates()["elevation"]}
    path = project.write(covariates=covariates, samples=samples, targets=targets, map="regression")
    maps = make_maps(path, None)
    assert map_report(maps).facts["Samples"] == "21 at 12 sites"
    assert maps.first.layers["prediction"].levels == {"Threshold 100": 100}
    assert _maps_in_words(maps, list(maps.maps)) == "K"
    assert _maps_in_words(maps, ["K ppm 30-60"]) == "K, 30–60 cm"
    assert len(maps.by_heading()) == 3  # although two have the same heading
    assert "above_limit" in " ".join(map(str, maps.notices))
    (reason,) = (text for text in caveats(maps.notices) if "tin is not mapped" in text)
    assert not keys_in(reason)
