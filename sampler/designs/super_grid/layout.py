"""A super-grid design at one block size, and the order in which to visit its sites."""

import math
from dataclasses import dataclass

import numpy as np

from sampler.core.arrays import Array, groups


@dataclass(frozen=True)
class BlockLayout:
    """The blocks and sites at one block size. Blocks and clusters are counted from 0."""

    block: Array
    """For each cell that was laid out, its block."""
    members: list[Array]
    """For each block, its cells."""
    diversity: Array
    """For each block, how much the covariates vary in it."""
    shares: Array
    """For each block, its number of sites."""
    sites: Array
    """For each site, its cell."""
    cluster: Array
    """For each site, its cluster of the guide within its block."""
    limits: dict[int, list[float]]
    """For each block that has a site, the highest guide value up to each of its clusters."""


def priority_order(blocks: Array, clusters: Array) -> Array:
    """An order for sites in these blocks and clusters, with one in every block before any second.

    A block starts with a cluster near its middle. Golden-ratio steps then spread any first few over
    the guide's range, so that work which stops early has not sampled its low values alone.
    """
    turn = np.zeros(len(blocks), np.int64)
    for sites in groups(blocks, int(blocks.max()) + 1):
        # How far through the block's clusters, from 0 to 1, each turn aims.
        aims = (0.5 + np.arange(len(sites)) * (math.sqrt(5) - 1) / 2) % 1
        lowest_cluster_first = sites[np.argsort(clusters[sites], kind="stable")]
        turn[lowest_cluster_first] = np.argsort(aims)
    return np.argsort(turn, kind="stable")
