"""The shortest open path that takes one node from each of a few groups."""

import numpy as np

from sampler.core.arrays import Array


def shortest_through_groups(costs: Array, group_of: Array, entry: Array, leave: Array) -> list[int]:
    """The nodes of the shortest path, by Held and Karp's dynamic programme over sets of groups.

    `costs` (n × n) need not be symmetric. `group_of` (n) numbers each node's group from 0, and
    `entry` and `leave` (n) are the costs of starting and of ending at it. The work doubles with
    each group.
    """
    group_count = int(group_of.max()) + 1
    members = [np.flatnonzero(group_of == group) for group in range(group_count)]
    bit_of = 1 << group_of
    sets = np.arange(1 << group_count)
    holds = (sets[:, None] >> np.arange(group_count)) % 2 == 1
    sizes = holds.sum(axis=1)

    # The least cost of visiting each set of groups, and ending at each node.
    least = np.full((len(sets), len(costs)), np.inf)
    least[bit_of, np.arange(len(costs))] = entry
    for size in range(1, group_count):
        for group, nodes in enumerate(members):
            without = sets[(sizes == size) & ~holds[:, group]]
            onward = least[without, None, :] + costs.T[nodes]
            least[without[:, None] + (1 << group), nodes] = onward.min(axis=2)

    backwards: list[int] = []
    remaining = sets[-1]
    onward = leave
    while remaining:
        node = int((least[remaining] + onward).argmin())
        backwards.append(node)
        remaining -= bit_of[node]
        onward = costs[:, node]
    return backwards[::-1]
