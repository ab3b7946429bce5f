"""Where the cores of a composite are taken. Each set is cores × 2, in metres and walking order."""

import math

import numpy as np
import scipy

from sampler.core.arrays import Array, Rng, subsample
from sampler.core.clustering import kmeans
from sampler.core.search.tour import short_path
from sampler.designs.balanced.pivotal import local_pivotal
from sampler.survey.model import Survey

_RING = 0.9  # of the radius, so that a core that is paced out roughly is still within it
_PLACES_IN_A_CIRCLE = 400
_GOLDEN_ANGLE = math.pi * (3 - math.sqrt(5))
_PLACES_PER_CORE = 8  # that a zone should offer; its cells are divided if they are too few
_MOST_PLACES = 2500
_MOST_DIVISIONS = 30


def round_sites(survey: Survey, sites_xy: Array, cores: int, radius: float) -> list[Array]:
    """The cores for each site: one on the site, and the rest on a ring, clockwise from north.

    Where the ring leaves the ground that a site may take, the cores are spread over what is left of
    the circle. There may then be fewer.
    """
    angles = np.linspace(0, 2 * np.pi, cores - 1, endpoint=False)
    ring = _RING * radius * np.column_stack([np.sin(angles), np.cos(angles)])
    rings = sites_xy[:, None] + ring
    is_allowed = survey.allows(rings.reshape(-1, 2)).reshape(len(rings), -1)
    by_site = []
    for site_xy, ring_xy, is_open in zip(sites_xy, rings, is_allowed, strict=True):
        if is_open.all():
            by_site.append(np.vstack([site_xy, ring_xy]))
            continue
        places = site_xy + _RING * radius * _sunflower()
        places = np.vstack([site_xy, places[survey.allows(places)]])
        by_site.append(_as_a_walk(_evenly(places, cores, np.random.default_rng(0))))
    return by_site


def _sunflower() -> Array:
    """Points that fill the unit circle evenly."""
    turns = np.arange(1, _PLACES_IN_A_CIRCLE + 1)
    angles = turns * _GOLDEN_ANGLE
    return np.sqrt(turns / turns[-1])[:, None] * np.column_stack([np.sin(angles), np.cos(angles)])


def over_zone(survey: Survey, cells: Array, cores: int, is_random: bool, rng: Rng) -> Array:
    """Cores spread over the reachable ground among these cells.

    For a probability design every place has the same chance, by the local pivotal method.
    Otherwise each core is at the centre of one of `cores` compact parts.
    """
    places = _places_in(survey, cells[survey.reachable[cells]], _PLACES_PER_CORE * cores, rng)
    if is_random and len(places) > cores:
        return _as_a_walk(places[local_pivotal(survey.map_points(places), cores, rng)])
    return _as_a_walk(_evenly(places, cores, rng))


def _places_in(survey: Survey, cells: Array, wanted: int, rng: Rng) -> Array:
    """The cells' centres; or if those are too few, points on a finer lattice within them."""
    grid = survey.grid
    assert grid is not None
    centres = survey.xy(subsample(cells, _MOST_PLACES, rng))
    divisions = min(math.ceil(math.sqrt(wanted / len(centres))), _MOST_DIVISIONS)
    if divisions == 1:
        return centres
    divisions |= 1  # odd, so that each centre, which is sure to be allowed, is among them
    steps = (np.arange(divisions) - divisions // 2) / divisions
    offsets = np.stack(np.meshgrid(grid.dx * steps, grid.dy * steps), axis=-1).reshape(-1, 2)
    places = (centres[:, None] + offsets).reshape(-1, 2)
    is_allowed = survey.allows(places)
    return places[is_allowed] if is_allowed.any() else centres


def _evenly(places: Array, wanted: int, rng: Rng) -> Array:
    """The places nearest to the centres of `wanted` k-means clusters, or all if they are few."""
    if len(places) <= wanted:
        return places
    points = np.ascontiguousarray((places - places[0]).T, dtype=np.float32)
    centres, _ = kmeans.lloyd(points, kmeans.plus_plus(points, wanted, rng), tolerance=1e-3)
    distances = scipy.spatial.distance.cdist(centres, points.T)
    chosen = []
    for to_centre in distances:
        chosen.append(int(to_centre.argmin()))
        distances[:, chosen[-1]] = np.inf
    return places[chosen]


def _as_a_walk(xy: Array) -> Array:
    distances = scipy.spatial.distance.cdist(xy, xy)
    return np.asarray(xy[short_path(distances, np.zeros(len(xy)), starts=2)])
