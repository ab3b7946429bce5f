"""A label for each bag, laid out for common sheets of labels."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from sampler.ledger.bags import depth_on_paper
from sampler.reports.figures.barcodes import code_128, qr_code
from sampler.reports.renderer import Renderer
from sampler.results.plan import Plan
from sampler.spec.model import lists_bags


class _Sheet(NamedTuple):
    """A sheet of labels, in mm. The first starts at `left` and `top`; `gap` is between columns."""

    paper: str
    columns: int
    rows: int
    width: float
    height: float
    left: float
    top: float
    gap: float


_SHEETS = {
    "L7160": _Sheet(
        "a4", columns=3, rows=7, width=63.5, height=38.1, left=7.21, top=15.15, gap=2.54
    ),
    "L7163": _Sheet(
        "a4", columns=2, rows=7, width=99.1, height=38.1, left=4.65, top=15.15, gap=2.5
    ),
    "5160": _Sheet(
        "letter", columns=3, rows=10, width=66.675, height=25.4, left=4.7625, top=12.7, gap=3.175
    ),
    "5163": _Sheet(
        "letter", columns=2, rows=5, width=101.6, height=50.8, left=3.97, top=12.7, gap=4.76
    ),
}
_USUAL_SHEET = {"a4": "L7160", "letter": "5160"}


def label_sheet(plan: Plan) -> dict[str, Any]:
    """The sheet's name and measures. A spec with no protocol gets lines, to cut plain paper on."""
    options = plan.spec.report
    name = options.labels or _USUAL_SHEET[options.paper]
    has_lines = not (options.labels or lists_bags(plan.spec))
    return _SHEETS[name]._asdict() | {"name": name, "has_lines": has_lines}


def labels(plan: Plan, renderer: Renderer, sites: Sequence[int]) -> list[dict[str, str]]:
    """The labels of these sites' bags. The lab sees them, so none reveals a duplicate."""
    made = []
    for site in sites:
        for bag in plan.bags_of[plan.ids[site]]:
            bars = code_128(bag.bag_id)
            made.append(
                {
                    "id": bag.bag_id,
                    "depth": depth_on_paper(bag, plan.spec.protocol.depths),
                    "qr": renderer.image(qr_code(bag.bag_id), ".svg"),
                    "bars": renderer.image(bars, ".svg") if bars else "",
                }
            )
    return made
