"""The short form in which each result shows itself in a notebook."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from sampler.content import Block, Map, Markers, Table, Text
from sampler.reports import compare_charts
from sampler.reports.compare_report import ranking_tables
from sampler.reports.design_summary import summary
from sampler.reports.estimate_cells import Footnotes
from sampler.reports.estimate_report import estimate_tables
from sampler.reports.renderer import Renderer
from sampler.reports.site_sections import named_markers, site_table
from sampler.reports.size_section import size_blocks
from sampler.results.comparison import ComparisonFindings
from sampler.results.estimates import Estimates
from sampler.results.inventory import Inventory
from sampler.results.plan import Plan
from sampler.results.sizing import Sizing
from sampler.results.soil_map import MapSet
from sampler.results.status import FieldStatus
from sampler.spec.model import Spec
from sampler.survey.model import Survey

_FIRST_ROWS = 10


@dataclass(frozen=True)
class Preview:
    """A few blocks of a report. Only maps need the `survey` and the `markers`."""

    spec: Spec
    blocks: Sequence[Block]
    survey: Survey | None = None
    markers: Sequence[Markers] = ()

    def as_html(self, headline: str, warnings: list[str]) -> str:
        """A fragment of a page, with its pictures embedded."""
        lead: list[Block] = [Text(headline, "lead")]
        lead += [Text(warning, "warning") for warning in warnings]
        return Renderer(self.spec, self.survey).fragment([*lead, *self.blocks], self.markers)


def of_inventory(inventory: Inventory) -> Preview:
    """What the spec's files hold."""
    return Preview(inventory.spec, [Text(line) for line in inventory.in_words()])


def of_plan(plan: Plan) -> Preview:
    """The report's summary, and the first sites."""
    sites = site_table(plan)
    blocks = [*summary(plan), _first_rows(sites.header, sites.rows)]
    return Preview(plan.spec, blocks, plan.survey, named_markers(plan))


def of_findings(findings: ComparisonFindings) -> Preview:
    """The curves of the deciding metric, and the ranking."""
    curves = compare_charts.deciding_metric(findings)
    return Preview(findings.spec, [*curves, *ranking_tables(findings)])


def of_maps(maps: MapSet) -> Preview:
    """Each prediction, and how far it can be trusted."""
    blocks: list[Block] = []
    for soil_map in maps.maps.values():
        samples = Markers("Sample", soil_map.mapper.samples.xy, "existing")
        blocks += [Text(line) for line in soil_map.findings()]
        blocks.append(Map([soil_map.layers["prediction"]], "The prediction.", [samples]))
    return Preview(maps.spec, blocks, maps.survey)


def of_sizing(sizing: Sizing) -> Preview:
    """The assumptions and the curve. The answer itself is the headline."""
    return Preview(sizing.spec, size_blocks(sizing)[1:])


def of_estimates(estimates: Estimates) -> Preview:
    """The verdicts, and every figure."""
    blocks: list[Block] = [
        Text(text) for text in [*estimates.headlines(), *estimates.assumptions()]
    ]
    for name, findings in estimates.findings.items():
        blocks += [Text(name, "lead"), *estimate_tables(findings.rows, Footnotes.of([findings]))]
    return Preview(estimates.spec, blocks)


def of_status(status: FieldStatus) -> Preview:
    """The first sites, as they stand."""
    rows = [
        (row["site_id"], row["status"], f"{row['lon']:.6f}", f"{row['lat']:.6f}", row["note"])
        for row in status.rows
    ]
    header = ["Site", "Status", "Longitude", "Latitude", "Note"]
    return Preview(status.spec, [_first_rows(header, rows)])


def _first_rows(header: Sequence[str], rows: Sequence[Sequence[Any]]) -> Table:
    caption = ""
    if len(rows) > _FIRST_ROWS:
        caption = f"The first {_FIRST_ROWS} of {len(rows):,}. The attribute sites has them all."
    return Table(header, rows[:_FIRST_ROWS], caption)
