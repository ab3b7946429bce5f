"""Soil results in MODUS 1 XML, which North American labs and farm software exchange."""

from collections import defaultdict
from typing import NamedTuple
from xml.etree.ElementTree import Element

from sampler.errors import InputError
from sampler.files.tables.table import TextTable
from sampler.files.xml_files import parse_xml

# A sample's names, ours first, each under the heading that it gets.
_NAMES = {
    "Sample ID": "FMISSampleID",
    "Sample number": "SampleNumber",
    "Container ID": "SampleContainerID",
    "Lab report ID": "ReportID",
}


class _Test(NamedTuple):
    """What was measured, and by which of MODUS's methods."""

    element: str
    method: str


class _Result(NamedTuple):
    value: str
    unit: str


def read_modus(raw: bytes, name: str) -> TextTable:
    """Read a MODUS file as a table, with a row for each sample and depth and a column per test.

    An element that was measured in several ways has each method in brackets: `P (S-P-BIC.01.03)`.
    """
    bags = []
    for event in parse_xml(raw, name).iter("Event"):
        depths = {ref.get("DepthID"): _range_of(ref) for ref in event.iter("DepthRef")}
        for sample in event.iter("SoilSample"):
            names = [_text(sample, f"SampleMetaData/{tag}") for tag in _NAMES.values()]
            for layer in sample.iter("Depth"):
                about = [*names, _text(event, ".//EventDate"), depths.get(layer.get("DepthID"), "")]
                bags.append((about, _results_in(layer)))
    if not bags:
        raise InputError(f"{name} holds no soil samples in MODUS form; ask the lab for a CSV file")
    units_of: dict[_Test, set[str]] = defaultdict(set)
    for _, results in bags:
        for test, result in results.items():
            units_of[test].add(result.unit)
    elements = [test.element for test in units_of]
    header = [*_NAMES, "Date", "Depth"]
    units = [""] * len(header)
    for test, test_units in units_of.items():
        is_shared = elements.count(test.element) > 1
        header.append(f"{test.element} ({test.method})" if is_shared else test.element)
        units.append(min(test_units) if len(test_units) == 1 else "")
    rows = [
        about + [_cell(results.get(test), test_units) for test, test_units in units_of.items()]
        for about, results in bags
    ]
    lines = list(range(1, len(rows) + 1))
    methods = [""] * (len(header) - len(units_of)) + [test.method for test in units_of]
    return TextTable(name, header, rows, lines, units=units, decimal=".", methods=methods)


def _text(parent: Element, path: str) -> str:
    return (parent.findtext(path) or "").strip()


def _range_of(depth: Element) -> str:
    top = _text(depth, "StartingDepth")
    bottom = _text(depth, "EndingDepth")
    return f"{top}-{bottom} {_text(depth, 'DepthUnit')}".strip() if top and bottom else ""


def _results_in(layer: Element) -> dict[_Test, _Result]:
    results = {}
    for result in layer.iter("NutrientResult"):
        test = _Test(_text(result, "Element"), _text(result, "ModusTestID"))
        unit = _text(result, "ValueUnit")
        results[test] = _Result(_text(result, "Value"), "" if unit.lower() == "none" else unit)
    for texture in layer.iter("TextureResult"):
        for entry in texture:
            unit = "%" if entry.tag.startswith("Percent") else ""
            results[_Test(entry.tag, "")] = _Result((entry.text or "").strip(), unit)
    return results


def _cell(result: _Result | None, units_of_the_test: set[str]) -> str:
    """A result, with its own unit if the test's results do not share one."""
    if result is None:
        return ""
    return f"{result.value} {result.unit}".strip() if len(units_of_the_test) > 1 else result.value
