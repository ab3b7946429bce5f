"""The ranked substitutes as a map and as GPS waypoints."""

from pathlib import Path
from typing import Any

import numpy as np

from sampler.content import Map, Markers
from sampler.core.arrays import Array
from sampler.export.gps import Waypoint, write_gpx
from sampler.field.lost_site import LostSite
from sampler.files.frames import Bounds
from sampler.files.staging import staged
from sampler.reports.renderer import Renderer
from sampler.spec.model import Spec
from sampler.survey.model import Survey


def write_substitutes(
    folder: Path,
    spec: Spec,
    survey: Survey,
    site: str,
    lost_site: LostSite,
    rows: list[dict[str, Any]],
    label: str,
) -> None:
    """Write `map.png` and `places.gpx`.

    `rows` are the ranked places for the lost `site`, and `label` says what to call them.
    """
    ranked_xy = np.array([(row["x"], row["y"]) for row in rows]).reshape(-1, 2)
    markers = [
        Markers(label, ranked_xy, "reserve", [str(row["rank"]) for row in rows]),
        Markers("Inaccessible", lost_site.inaccessible, "lost", [site]),
        Markers("Other site", lost_site.others, "site"),
        Markers("Existing sample", survey.samples.xy, "existing"),
    ]
    lost_xy = lost_site.inaccessible[:1]
    window = _window_round(np.vstack([ranked_xy, lost_xy]), survey)
    points = [
        Waypoint(
            name=f"{site} option {row['rank']}",
            lon=row["lon"],
            lat=row["lat"],
            description=label,
            kind="reserve",
        )
        for row in rows
    ]
    renderer = Renderer(spec, survey, [site])
    with staged(folder) as staging:
        picture = renderer.lone_map(Map([], "", markers, window=window))
        (staging / "map.png").write_bytes(picture)
        write_gpx(staging / "places.gpx", f"Substitutes for {site}", points, routes={})


def _window_round(xy: Array, survey: Survey) -> Bounds:
    """The points' bounds, with a margin of 30 % of their spread and at least ten cells."""
    margin = max(0.3 * np.ptp(xy, axis=0).max(), 10 * survey.frame.spacing)
    west, south = xy.min(axis=0) - margin
    east, north = xy.max(axis=0) + margin
    return west, south, east, north
