"""What the templates show on each site's card."""

from collections import defaultdict
from typing import Any

import numpy as np

from sampler.content import Markers
from sampler.core.arrays import Array
from sampler.files.coordinates.crs import GEOD, epsg_code
from sampler.measures import is_metric, length
from sampler.reports.figures.barcodes import qr_code
from sampler.reports.figures.ground import Ground
from sampler.reports.figures.local_map import Sketch, local_map, round_shape
from sampler.reports.renderer import Renderer
from sampler.results.instructions import bag_contents, coring
from sampler.results.plan import Plan
from sampler.spec.model import is_zonal, lists_bags
from sampler.text import figure

_MOST_COVARIATES_ON_A_CARD = 16
_CELLS_TO_THE_EDGE = 14  # of a card's map, from its site
_IMAGERY_REACH = (60, 250)  # metres: the least and the most
_COMPASS_POINTS = ("N", "NE", "E", "SE", "S", "SW", "W", "NW")
_NO_BREAK_SPACE = "\xa0"


class CardMaker:
    """Makes a plan's cards. The card of a composite over a zone leads to its first core."""

    def __init__(self, plan: Plan, renderer: Renderer) -> None:
        self._plan = plan
        self._renderer = renderer
        self._epsg_code = epsg_code(plan.survey.crs)
        self._reserve_rows: dict[str, list[int]] = defaultdict(list)
        for row, site_id in enumerate(plan.cards.reserve_columns["site_id"]):
            self._reserve_rows[site_id].append(row)
        self.xy = plan.xy
        if is_zonal(plan.spec):
            self.xy = np.array(
                [plan.cards.sampling.cores[site][0] for site in range(len(plan.ids))]
            )
        self._lonlat = plan.survey.lonlat(self.xy).round(7)

    def latitude_and_longitude(self, site: int) -> tuple[str, str]:
        """The coordinates that the crew goes to first, for the site in this row."""
        lon, lat = self._lonlat[site]
        return f"{lat:.6f}", f"{lon:.6f}"

    def card(self, site: int, outing: str) -> dict[str, Any]:
        """The content of the card for the site in this row, which is visited on `outing`."""
        plan = self._plan
        name = plan.ids[site]
        lat, lon = self.latitude_and_longitude(site)
        link = f"geo:{lat},{lon}"
        code = self._epsg_code
        reserve_ids = plan.cards.reserve_columns["reserve_id"]
        bags = plan.bags_of[name] if lists_bags(plan.spec) else []
        is_a_zone = plan.is_a_zone(site)
        sketch = self._zone_sketch(site) if is_a_zone else self._site_sketch(site)
        position = [
            ("Latitude", lat, "WGS 84"),
            ("Longitude", lon, "first core" if is_a_zone else ""),
        ]
        if is_metric():
            position.append(("Easting", f"{self.xy[site, 0]:.1f}", f"EPSG:{code}" if code else ""))
            position.append(("Northing", f"{self.xy[site, 1]:.1f}", ""))
        return {
            "id": name,
            "subtitle": self._subtitle(site, outing),
            "position": position,
            "expected": "" if is_a_zone else self._expected_covariates(site),
            "coring": coring(plan, site),
            "bags": [(bag.bag_id, bag_contents(plan, bag)) for bag in bags],
            "reserves": [
                (reserve_ids[row], self._directions(site, row)) for row in self._reserve_rows[name]
            ],
            "link": link,
            "qr": self._renderer.image(qr_code(link), ".svg"),
            "map": self._renderer.image(
                local_map(Ground(plan.survey, plan.scenery), sketch), ".svg"
            ),
        }

    def _subtitle(self, site: int, outing: str) -> str:
        plan = self._plan
        parts = [plan.columns["field"][site]] if plan.survey.fields else []
        if plan.is_by_judgement(site):
            return " · ".join([*parts, outing.lower() if parts else outing, "chosen by judgement"])
        if plan.cards.sampling.zones:
            parts.append(f"zone {plan.zone_of(site).name}")
        parts.append(outing.lower() if parts else outing)
        if plan.priorities:
            parts.append(f"priority {plan.priorities[site]} of {len(plan.priorities)}")
        return " · ".join(parts)

    def _expected_covariates(self, site: int) -> str:
        """What the layers say of the site, for the crew to check against the ground."""
        entries = []
        for name, values in list(self._plan.expected.items())[:_MOST_COVARIATES_ON_A_CARD]:
            value = values[site]
            text = value if isinstance(value, str) else figure(value)
            entries.append(f"{name}{_NO_BREAK_SPACE}{text}")
        return " · ".join(entries)

    def _directions(self, site: int, reserve_row: int) -> str:
        """A reserve's latitude and longitude, with its distance and direction from its site."""
        lon = self._plan.cards.reserve_columns["lon"][reserve_row]
        lat = self._plan.cards.reserve_columns["lat"][reserve_row]
        site_lon, site_lat = self._lonlat[site]
        bearing, _, metres = GEOD.inv(site_lon, site_lat, lon, lat)
        compass_point = _COMPASS_POINTS[round(bearing / 45) % 8]
        return f"{lat:.6f}, {lon:.6f} ({length(metres)} {compass_point})"

    def _zone_sketch(self, site: int) -> Sketch:
        """The site's zone, with the walk from core to core."""
        plan = self._plan
        zone = plan.zone_of(site).shape
        boundary: Any = plan.survey.outline.boundary
        if plan.survey.fields:
            boundary = [
                plan.survey.fields[plan.survey.field_of_cell[plan.design.cells[site]]].shape
            ]
        outlines = [] if boundary is None else list(boundary)
        return round_shape(
            zone,
            markers=[],
            walks=[plan.cards.sampling.cores[site]],
            outlines=outlines,
            zones=[zone],
        )

    def _site_sketch(self, site: int) -> Sketch:
        """The ground around a site, widened up to threefold to take in its reserves."""
        plan = self._plan
        survey = plan.survey
        reserves = plan.cards.reserve_columns
        rows = self._reserve_rows[plan.ids[site]]
        reserve_xy: Array = np.array([(reserves["x"][row], reserves["y"][row]) for row in rows])
        reserve_xy = reserve_xy.reshape(-1, 2)
        reserve_names = [f"R{reserves['rank'][row]}" for row in rows]
        if survey.grid:
            usual_reach = _CELLS_TO_THE_EDGE * survey.grid.spacing
        else:
            usual_reach = np.sqrt(survey.area_m2 / len(plan.ids))
        if plan.scenery.sources:  # to show gates and hedges, however coarse the cells are
            usual_reach = np.clip(usual_reach, *_IMAGERY_REACH)
        # The reach that would show each reserve, with a fifth to spare.
        needed = 1.2 * np.abs(reserve_xy - plan.xy[site]).max(axis=1)
        reach = needed[needed < 3 * usual_reach].max(initial=usual_reach)
        markers = [*plan.markers, Markers("", reserve_xy, "reserve", reserve_names)]
        return Sketch(plan.xy[site], reach, markers)
