"""What the field page draws under the sites, laid out in longitude and latitude."""

import math
from dataclasses import replace
from typing import Any

import shapely

from sampler.campaign.substitution import SubstituteSearch
from sampler.core.arrays import Array
from sampler.field.routes.stored import stored_itinerary
from sampler.files.basemap.pictures import grid_over
from sampler.files.coordinates.crs import WGS84, reproject_bounds
from sampler.files.frames import Bounds, Grid
from sampler.messages import track
from sampler.reports.figures import backdrop
from sampler.reports.figures.ground import Ground, encoded

_PIXELS = 1000
_CLOSE_UP_PIXELS = 600
_CLOSE_UP_REACH = 300  # metres
_MOST_CLOSE_UPS = 200  # which a phone is asked to keep
_MARGIN = 0.1  # of the area's longer side, within which lines are drawn
_FINEST_DETAIL = 1e-4  # of that side


class PageMap:
    """The field page's map. `pictures` are files by route; `record` places them and the lines."""

    def __init__(self, search: SubstituteSearch) -> None:
        self._run = search.run
        self._ground = Ground(search.survey, search.scenery)
        overview = self._in_degrees(search.survey.bounds, _PIXELS)
        self.corners = overview.bounds
        self.pictures = {"base-map.png": encoded(self._ground.picture(overview), "png")}
        close_ups = []
        for number, grid in enumerate(track(self._close_ups(), "Drawing close-ups")):
            name = f"close-up-{number}.jpg"
            self.pictures[name] = encoded(self._ground.picture(grid), "jpeg")
            close_ups.append({"name": name, "corners": grid.bounds})
        self.record = {"close_ups": close_ups, "credit": search.credit} | self._vectors()

    def _in_degrees(self, bounds: Bounds, pixels: int) -> Grid:
        """A grid in degrees whose pixels are square on the ground. Its east edge may pass 180°."""
        west, south, east, north = reproject_bounds(bounds, self._run.crs, WGS84)
        width = (east - west) % 360
        squeeze = math.cos(math.radians((south + north) / 2))
        grid = grid_over(WGS84, (west, south, west + width * squeeze, north), pixels)
        return replace(grid, dx=width / grid.cols)

    def _close_ups(self) -> list[Grid]:
        """A grid round each site, if there is imagery that the overview is too coarse to show."""
        west, south, east, north = self._ground.survey.bounds
        is_coarse = (
            max(east - west, north - south) / _PIXELS > 4 * _CLOSE_UP_REACH / _CLOSE_UP_PIXELS
        )
        if not (self._ground.has_imagery and is_coarse):
            return []
        sites_xy = self._run.sites.xy[stored_itinerary(self._run).order[:_MOST_CLOSE_UPS]]
        return [
            self._in_degrees((*(xy - _CLOSE_UP_REACH), *(xy + _CLOSE_UP_REACH)), _CLOSE_UP_PIXELS)
            for xy in sites_xy
        ]

    def _vectors(self) -> dict[str, Any]:
        """Roads and overlays, the edges of fields and zones, and each site's cores."""
        ground = self._ground
        run = self._run
        west, south, east, north = ground.survey.bounds
        side = max(east - west, north - south)
        margin = _MARGIN * side
        window = (west - margin, south - margin, east + margin, north + margin)

        def in_degrees(xy: Array) -> list[list[float]]:
            return list(run.lonlat(xy).round(6).tolist())

        def simplified(line: Array) -> list[list[float]]:
            shape = shapely.simplify(shapely.LineString(line), min(_FINEST_DETAIL * side, 2))
            return in_degrees(shapely.get_coordinates(shape))

        ways = backdrop.road_lines(ground.survey, window) + ground.overlay_lines(window)
        edges = backdrop.outline_rings([*run.shapes("fields"), *run.shapes("zones")])
        cores: dict[str, list[list[float]]] = {}
        table = run.cores()
        for name, lonlat in zip(table.ids, in_degrees(table.xy), strict=True):
            cores.setdefault(name, []).append(lonlat)
        return {
            "ways": [simplified(line) for line in ways],
            "edges": [simplified(ring) for ring in edges],
            "points": in_degrees(ground.overlay_points(window)),
            "cores": cores,
        }
