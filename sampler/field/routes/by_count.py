"""One short way through all the sites, which `workload` then cuts into days."""

import numpy as np

from sampler.core.arrays import Array, groups
from sampler.core.search.tour import short_path
from sampler.errors import InputError
from sampler.field.cost_surface import CostSurface
from sampler.field.routes.farm import shortened
from sampler.files.coordinates.crs import WGS84, reproject
from sampler.spec.fieldwork import Route
from sampler.survey.model import Survey

_FARTHEST_START = 1e6  # metres


def starting_point(survey: Survey, options: Route) -> Array | None:
    """`route.start` in the working CRS, as (1, 2), if it is given. One far away is refused."""
    if options.start is None:
        return None
    start = reproject(np.array(options.start), WGS84, survey.crs)
    south_west = survey.bounds[:2]
    is_near = np.hypot(*(start[0] - south_west)) < _FARTHEST_START
    if not is_near:
        raise InputError(
            "lies over 1,000 km from the area; write [longitude, latitude]", "route.start"
        )
    return start


def plan_route(cost_surface: CostSurface, xy: Array, stages: Array | None, options: Route) -> Array:
    """The visiting order of a short route through the sites at `xy`, (n, 2) in metres.

    With `stages`, (n,), each stage is finished before the next, which begins near where it ended.
    """
    start = starting_point(cost_surface.survey, options)
    return _through(cost_surface, xy, stages, start)


def plan_farm_route(
    farm: Survey, xy: Array, fields: Array, stages: Array | None, options: Route
) -> Array:
    """The visiting order on a farm, where each field is finished before the next.

    `fields` has each site's field. Distances are straight lines.
    """
    paths = field_by_field(farm, xy, fields, stages, options)
    stage_of = np.zeros(len(xy)) if stages is None else stages
    return shortened(xy, paths, stage_of, starting_point(farm, options))


def field_by_field(
    farm: Survey, xy: Array, fields: Array, stages: Array | None, options: Route
) -> list[Array]:
    """A first route through a farm, as each field's sites in turn. It does not look ahead.

    Earlier releases printed this route, and the logs of their campaigns name its fingerprint.
    """
    start = starting_point(farm, options)
    straight_lines = CostSurface(farm)
    sites_by_field = [sites for sites in groups(fields, len(farm.fields)) if len(sites)]
    middles = np.array([xy[sites].mean(axis=0) for sites in sites_by_field])
    paths = []
    for field in _through(straight_lines, middles, None, start):
        sites = sites_by_field[field]
        own_stages = None if stages is None else stages[sites]
        paths.append(sites[_through(straight_lines, xy[sites], own_stages, start)])
        start = xy[paths[-1][-1:]]
    return paths


def _through(
    cost_surface: CostSurface, xy: Array, stages: Array | None, start: Array | None
) -> Array:
    """The order of a short way through the places, stage by stage."""
    costs = cost_surface.between(xy, xy)
    costs = (costs + costs.T) / 2
    # The cost of reaching each place from where a stage begins.
    entry_costs = np.zeros(len(xy)) if start is None else cost_surface.between(start, xy)[0]
    if stages is None:
        stages = np.zeros(len(xy))
    order: list[int] = []
    for stage in np.unique(stages):
        sites = np.flatnonzero(stages == stage)
        path = short_path(costs[np.ix_(sites, sites)], entry_costs[sites])
        order += sites[path].tolist()
        entry_costs = costs[order[-1]]
    return np.array(order)
