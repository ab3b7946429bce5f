"""How likely a run's sites are to hit a hot spot, and the largest one that they could miss."""

from contextlib import suppress
from typing import NamedTuple

import numpy as np
import scipy

from sampler.core.arrays import Array, stream
from sampler.core.search.spacing import nearest_distance
from sampler.estimates.sizes.grids import as_circles, orientations
from sampler.measures import length
from sampler.spec.inference import SizeQuestion
from sampler.survey.model import Survey
from sampler.text import count, percent

_CENTRES = 200_000


class Detection(NamedTuple):
    """The `chance` of a hit, and the radius and centre of the largest circle with no site in it."""

    sites: int
    chance: float
    missed_radius: float
    missed_lon: float
    missed_lat: float

    def in_words(self, how: str) -> str:
        """`how` says which sites these are, such as "as dug"."""
        return (
            f"The {count(self.sites, 'site')} {how} would hit the hot spot with a probability of "
            f"{percent(self.chance)}. The largest circle that they miss has a radius of "
            f"{length(self.missed_radius)}, and is centred on {self.missed_lon:.6f},"
            f"{self.missed_lat:.6f} (longitude, latitude)."
        )


def detection(survey: Survey, sites_xy: Array, question: SizeQuestion) -> Detection:
    """Simulate hot spots centred all over the area, and count those that the sites hit."""
    rng = stream(0, "hot spots")
    cells = survey.thin(_CENTRES, rng)
    centres = survey.xy(cells)
    if survey.grid:
        centres = np.tile(centres, (max(1, _CENTRES // len(cells)), 1))
        centres += rng.uniform(-0.5, 0.5, centres.shape) * (survey.grid.dx, survey.grid.dy)
    angles = orientations(question.slenderness)
    hits = 0
    for number, angle in enumerate(angles):  # each angle has its own share of the centres
        spots, sites = (
            as_circles(xy, angle, question.slenderness)
            for xy in (centres[number :: len(angles)], sites_xy)
        )
        hits += int((nearest_distance(spots, sites) <= (question.radius or 0)).sum())
    # The largest gap is centred on the edge, or on a corner of the sites' Voronoi polygons.
    candidates = centres
    with suppress(scipy.spatial.QhullError, ValueError):  # too few sites, or all on a line
        corners = scipy.spatial.Voronoi(sites_xy - sites_xy[0]).vertices + sites_xy[0]
        candidates = np.vstack([centres, corners[survey.locate(corners) >= 0]])
    gaps = nearest_distance(candidates, sites_xy)
    lon, lat = survey.lonlat(candidates[gaps.argmax()])[0].round(7).tolist()
    return Detection(len(sites_xy), hits / len(centres), float(gaps.max()), lon, lat)
