"""A route cut into days: by a number of sites, or by the time that close, shallow sites take."""

import math
from bisect import bisect_left

import numpy as np

from sampler.core.arrays import Array
from sampler.field.routes.itinerary import Itinerary
from sampler.field.routes.travel import WALKING_SPEED
from sampler.spec.depths import depth_of
from sampler.spec.fieldwork import USUAL_SITES_PER_DAY, WorkingDay
from sampler.spec.model import Spec, composite_of, is_zonal

_CLOSE = 250  # metres from the previous site
_SHALLOW = 65  # centimetres
_MINUTES_AT_A_SITE = 4
_MINUTES_PER_PUSH = 0.5
_PUSH = 15  # centimetres of one core; also the depth of a core if none is stated
_METRES_A_MINUTE = 1000 * WALKING_SPEED / 60
_DAY = round(3600 * WorkingDay().hours_per_day)  # seconds
_USUAL_VISIT = _DAY // USUAL_SITES_PER_DAY


def in_days(order: Array, xy: Array, spec: Spec) -> Itinerary:
    """The sites at `xy`, visited in this `order`, in days of about equal work.

    Unless the spec states `route.sites_per_day`, close and shallow sites are timed, if that saves
    a day.
    """
    by_count = in_even_days(order, spec.route.sites_per_day)
    minutes = _minutes_at_a_site(spec)
    if spec.route.sites_per_day or minutes is None or by_count.days[-1] == 1:
        return by_count
    days = _balanced_days(_seconds_of_visits(xy[order], minutes))
    if days[-1] >= by_count.days[-1]:
        return by_count
    return Itinerary(order, days, assumed_minutes=minutes)


def in_even_days(order: Array, sites_per_day: int | None) -> Itinerary:
    """As few days as hold the sites, with the same number in each, give or take one."""
    n_days = math.ceil(len(order) / (sites_per_day or USUAL_SITES_PER_DAY))
    return Itinerary(order, np.arange(len(order)) * n_days // len(order) + 1)


def _minutes_at_a_site(spec: Spec) -> float | None:
    """The work at one site; None for deep cores and for zones, whose time is hard to foresee."""
    depth = max((depth_of(text).bottom for text in spec.protocol.depths), default=_PUSH)
    if depth > _SHALLOW or is_zonal(spec):
        return None
    composite = composite_of(spec)
    cores = composite.cores if composite else 1
    radius = (composite.radius or 0) if composite else 0
    # Cores that are spread evenly over a disc lie about √(area / cores) apart.
    among_cores = radius * math.sqrt(math.pi * cores)
    coring = _MINUTES_PER_PUSH * cores * depth / _PUSH
    return _MINUTES_AT_A_SITE + coring + among_cores / _METRES_A_MINUTE


def _seconds_of_visits(stops: Array, minutes: float) -> Array:
    """The seconds of work and walking for each stop. A far or slow one takes the default time."""
    steps = np.hypot(*np.diff(stops, axis=0).T)
    steps = np.append(steps[0], steps)  # the first stop is as close as the second is to it
    timed = np.ceil(60 * (minutes + steps / _METRES_A_MINUTE)).astype(int)
    return np.where(steps < _CLOSE, np.minimum(timed, _USUAL_VISIT), _USUAL_VISIT)


def _balanced_days(seconds: Array) -> Array:
    """The day of each visit: as few days as fit, of which the longest is as short as it can be."""
    fewest = _filled_days(seconds, _DAY)[-1]
    limits = range(seconds.max(), _DAY + 1)
    shortest = bisect_left(limits, True, key=lambda day: _filled_days(seconds, day)[-1] <= fewest)
    return np.array(_filled_days(seconds, limits[shortest]))


def _filled_days(seconds: Array, limit: int) -> list[int]:
    """The day of each visit, if each day goes on until the next visit would pass the `limit`."""
    days = []
    day = 1
    spent = 0
    for visit in seconds.tolist():
        if spent + visit > limit:
            day += 1
            spent = 0
        spent += visit
        days.append(day)
    return days
