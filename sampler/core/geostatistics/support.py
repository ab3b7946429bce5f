"""The support of a prediction: a point, or a square block centred on it.

A block's covariances are means over 4 × 4 Gauss-Legendre nodes, as in gstat. The nugget averages
out over a block.
"""

import numpy as np

from sampler.core.arrays import Array
from sampler.core.geostatistics.variogram import Variogram

_NODES_ACROSS = 4


def block_nodes(side: float) -> tuple[Array, Array]:
    """The nodes' offsets from a block's centre (16 × 2, in metres), and their weights."""
    steps, weights = np.polynomial.legendre.leggauss(_NODES_ACROSS)
    offsets = np.stack(np.meshgrid(steps, steps), axis=-1).reshape(-1, 2) * side / 2
    return offsets, np.outer(weights, weights).ravel() / 4


def covariance_with(
    variogram: Variogram, points: Array, centres: Array, block: float, nugget: bool = True
) -> Array:
    """The covariances (m × n) of `points` (m × 2) with square blocks at `centres` (n × 2).

    `block` is the side in metres. A side of 0 gives points, and only then can the `nugget` count.
    """
    if not block:
        return variogram.between(points, centres, nugget)
    covariance = np.zeros((len(points), len(centres)))
    for offset, weight in zip(*block_nodes(block), strict=True):
        covariance += weight * variogram.between(points - offset, centres, nugget=False)
    return covariance


def variance_of(variogram: Variogram, block: float) -> float:
    """The variance of the mean over a square block of this side. For a side of 0, the sill."""
    if not block:
        return variogram.sill
    offsets, weights = block_nodes(block)
    return float(weights @ variogram.between(offsets, offsets, nugget=False) @ weights)
