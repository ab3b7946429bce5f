"""The field sheets: overview maps and a checklist, a card for each site, and bag labels."""

from pathlib import Path
from typing import Any

import numpy as np

from sampler.content import Map
from sampler.messages import track
from sampler.output.local_map import local_map, qr_code
from sampler.output.plan import Plan
from sampler.output.press import Press
from sampler.output.style import short
from sampler.survey.crs import label
from sampler.text import figure


def write_field_sheets(plan: Plan, press: Press, stem: Path) -> None:
    if not press.options.formats:
        return
    order = list(range(len(plan.ids)))
    data = {
        "kind": "Field sheets",
        "title": plan.spec.name,
        "short_title": short(plan.spec.name, 50),
        "instructions": (
            "Set your GPS to WGS 84, decimal degrees. Eastings and northings are metres in "
            f"{label(plan.survey.crs)}. If time runs short, do the sites with the lowest priority "
            "numbers first."
        ),
        "maps": [press.block(block, plan.markers) for block in _overviews(plan)],
        "checklist": {
            "header": ["Site", "Priority", "Latitude", "Longitude"],
            "rows": [[plan.ids[i], str(i + 1), *_degrees(plan, i)] for i in order],
        },
        "fields": ["Date and collector", *press.options.fields],
        "cards": [_card(plan, press, site) for site in track(order, "Drawing site cards")],
        "labels": [
            {"id": plan.ids[i], "qr": press.image(qr_code(plan.ids[i]), ".svg")} for i in order
        ],
    }
    press.publish("field-sheets", data, stem)


def _degrees(plan: Plan, site: int) -> tuple[str, str]:
    return f"{plan.columns['lat'][site]:.6f}", f"{plan.columns['lon'][site]:.6f}"


def _overviews(plan: Plan) -> list[Map]:
    return [Map([], "All sites.", monochrome=True)]


def _card(plan: Plan, press: Press, site: int) -> dict[str, Any]:
    survey, (lat, lon) = plan.survey, _degrees(plan, site)
    code = survey.crs.to_epsg()
    expected = (
        f"{name}\xa0{own[site] if isinstance(own[site], str) else figure(own[site])}"
        for name, own in list(plan.expected.items())[:16]
    )
    reach = 14 * survey.grid.spacing if survey.grid else np.sqrt(survey.extent / len(plan.ids))
    return {
        "id": plan.ids[site],
        "subtitle": f"Priority {site + 1} of {len(plan.ids)}",
        "position": [
            ("Latitude", lat, "WGS 84"),
            ("Longitude", lon, ""),
            ("Easting", f"{plan.xy[site, 0]:.1f}", f"EPSG:{code}" if code else ""),
            ("Northing", f"{plan.xy[site, 1]:.1f}", ""),
        ],
        "expected": " · ".join(expected),
        "reserves": [],
        "link": f"geo:{lat},{lon}",
        "qr": press.image(qr_code(f"geo:{lat},{lon}"), ".svg"),
        "map": press.image(local_map(survey, plan.xy[site], reach, plan.markers), ".svg"),
    }
