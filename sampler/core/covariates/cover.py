"""How well sites cover the map and covariate space."""

from collections.abc import Sequence

import numpy as np
import scipy

from sampler.core.arrays import Array
from sampler.core.clustering.kmeans import assign
from sampler.core.compute.jit import kernel
from sampler.core.covariates.variables import Variable, standardised

_RUN = 64  # consecutive points that share one short list of sites
_SLACK = 1e-6  # metres, so that rounding rules out no site


def map_cover(sites: Array, xy: Array, compiled: bool = False) -> Array:
    """Sums of the distances d from the points `xy` to their nearest sites, and each site's count.

    Both arrays are rows of (x, y) in metres. The result is [Σ d, Σ d², and for each site the number
    of points that it is nearest to], so the results for parts of an area can be added up.

    The `compiled` search is much quicker where points come in runs of neighbours, as in a grid.
    """
    if compiled:
        distance = np.empty(len(xy))
        nearest = np.empty(len(xy), np.int64)
        _nearest_in_runs(np.ascontiguousarray(sites), xy, distance, nearest)
    else:
        distance, nearest = scipy.spatial.cKDTree(sites).query(xy)
    served = np.bincount(nearest, minlength=len(sites))
    return np.concatenate([[distance.sum(), np.square(distance).sum()], served])


@kernel
def _nearest_in_runs(sites: Array, xy: Array, distance: Array, nearest: Array) -> None:
    """Fill in each point's `nearest` site, and the `distance` to it.

    If a run lies within r of its middle point, and the site nearest to that point is d from it, the
    triangle inequality rules out every site more than d + 2r from it. Distances are kept squared
    until the end.
    """
    from_middle = np.empty(len(sites))
    for start in range(0, len(xy), _RUN):
        stop = min(start + _RUN, len(xy))
        middle = (start + stop) // 2
        squared_radius = 0.0
        for point in range(start, stop):
            squared_radius = max(squared_radius, _squared_distance(xy, point, xy, middle))
        for site in range(len(sites)):
            from_middle[site] = _squared_distance(sites, site, xy, middle)
        squared_reach = (np.sqrt(from_middle.min()) + 2 * np.sqrt(squared_radius) + _SLACK) ** 2
        distance[start:stop] = np.inf
        for site in range(len(sites)):
            if from_middle[site] > squared_reach:
                continue
            for point in range(start, stop):
                squared = _squared_distance(sites, site, xy, point)
                if squared < distance[point]:
                    distance[point] = squared
                    nearest[point] = site
    np.sqrt(distance, distance)  # in place


@kernel
def _squared_distance(first: Array, row: int, second: Array, other_row: int) -> float:
    """The squared distance between the points `first[row]` and `second[other_row]`."""
    east = first[row, 0] - second[other_row, 0]
    north = first[row, 1] - second[other_row, 1]
    return east * east + north * north


def feature_gaps(
    variables: Sequence[Variable], sites: Array, values: Array, compiled: bool = True
) -> Array:
    """The squared distance from each column of `values` to the nearest of `sites`.

    Both are covariates × places, and distances are between their `standardised` coordinates.
    Without `compiled`, SciPy does the work, which spares a small problem the wait for numba.
    """
    centres, points = _coordinates(variables, sites, values)
    if compiled:
        squared = assign(points, centres)[0]
    else:
        squared = scipy.spatial.distance.cdist(centres, points.T, "sqeuclidean").min(axis=0)
    return np.asarray(squared)


def _coordinates(variables: Sequence[Variable], sites: Array, values: Array) -> tuple[Array, Array]:
    """The sites as rows and the places as columns, standardised, with few rows for classes."""
    site_rows = []
    place_rows = []
    for variable in variables:
        if variable.kind == "categorical":
            codes = np.unique(sites[variable.row])
            site_rows += [sites[variable.row] == code for code in codes]
            place_rows += [values[variable.row] == code for code in codes]
            # Classes that no site has are all equally far from every site, so one row serves them.
            site_rows.append(np.zeros(sites.shape[1]))
            place_rows.append(~np.isin(values[variable.row], codes))
        else:
            site_rows += list(standardised([variable], sites))
            place_rows += list(standardised([variable], values))
    return np.array(site_rows).T, np.array(place_rows, np.float32)
