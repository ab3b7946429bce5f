"""Points so close together that no model can tell them apart."""

import numpy as np
import scipy

from sampler.core.arrays import Array

SAME_PLACE = 0.05  # metres: about what rounding a longitude to six decimals does


def place_numbers(xy: Array) -> Array:
    """A label for each point (points × 2), counting from 0. Coincident points share a label.

    Points are at the same place if a chain of steps no longer than `SAME_PLACE` joins them.
    """
    pairs = scipy.spatial.cKDTree(xy).query_pairs(SAME_PLACE, output_type="ndarray")
    if not len(pairs):
        return np.arange(len(xy))
    links = scipy.sparse.coo_array((np.ones(len(pairs)), tuple(pairs.T)), (len(xy), len(xy)))
    _, place_number = scipy.sparse.csgraph.connected_components(links, directed=False)
    return np.asarray(place_number)
