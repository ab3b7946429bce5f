"""A random forest as weights on its samples (Meinshausen 2006).

A place's weight on a sample is the mean, over the trees, of that sample's share of the place's
leaf. The forest's prediction, its quantiles and its votes for classes all follow from the weights.
scikit-learn grows the trees.
"""

import numpy as np
import scipy

from sampler.core.arrays import Array, Rng
from sampler.core.compute.jit import kernel

_SHARE_OF_INPUTS_TRIED = 0.6  # at each split
_PLACES_IN_THE_CACHE = 32


class Forest:
    """Trees on bootstrap samples of `inputs` (samples × inputs), split to predict `outputs`.

    `outputs` has a column of numbers, or a 0/1 column for each class, which gives Gini's splits.
    """

    def __init__(self, inputs: Array, outputs: Array, trees: int, leaf: int, rng: Rng) -> None:
        import sklearn
        from sklearn.tree import DecisionTreeRegressor

        self._inputs = np.ascontiguousarray(inputs, np.float32)
        sample_count = len(inputs)
        outputs = (outputs - outputs.mean(axis=0)) / (outputs.std() or 1)
        self.times_drawn = rng.multinomial(sample_count, [1 / sample_count] * sample_count, trees)
        random_state = np.random.RandomState(rng.integers(2**31))
        self.trees = []
        with sklearn.config_context(skip_parameter_validation=True, assume_finite=True):
            for times_drawn in self.times_drawn.astype(float):
                grower = DecisionTreeRegressor(
                    min_samples_leaf=leaf,
                    max_features=_SHARE_OF_INPUTS_TRIED,
                    random_state=random_state,
                )
                grower.fit(self._inputs, outputs, sample_weight=times_drawn, check_input=False)
                self.trees.append(grower.tree_)
        node_counts = [tree.node_count for tree in self.trees]
        self._first_nodes = np.cumsum([0, *node_counts[:-1]])
        tree, sample = np.nonzero(self.times_drawn)
        leaves = self._leaves(self._inputs)[tree, sample]
        times = self.times_drawn[tree, sample]
        shares = (times / np.bincount(leaves, times)[leaves]).astype(np.float32)
        shape = (sum(node_counts), sample_count)
        self._shares_of_leaves = scipy.sparse.csr_array((shares, (leaves, sample)), shape=shape)

    def weights(self, inputs: Array) -> Array:
        """Each place's weights on the samples (places × samples), which add up to 1."""
        leaves = self._leaves(np.ascontiguousarray(inputs, np.float32))
        shares = self._shares_of_leaves
        weights = np.zeros((len(inputs), shares.shape[1]), np.float32)
        _add_shares(leaves, shares.indptr, shares.indices, shares.data / len(self.trees), weights)
        return weights

    def out_of_bag(self, outputs: Array, inputs: Array | None = None) -> Array:
        """Each sample's outputs, predicted by the trees that were grown without it.

        `outputs` and the result are samples × outputs. Any `inputs` replace the samples' own.
        """
        leaves = self._leaves(self._inputs if inputs is None else inputs)
        is_out = self.times_drawn == 0
        mean = outputs.mean(axis=0)
        deviations_of_leaves = self._shares_of_leaves @ (outputs - mean)
        sums = np.zeros(outputs.shape)
        for leaf_of_sample, is_left_out in zip(leaves, is_out, strict=True):
            sums[is_left_out] += deviations_of_leaves[leaf_of_sample[is_left_out]]
        return np.asarray(mean + sums / is_out.sum(axis=0).clip(1)[:, None])

    def out_of_bag_shuffled(self, outputs: Array, columns: Array, rng: Rng) -> Array:
        """The out-of-bag predictions, after these columns of the inputs are permuted together."""
        shuffled = self._inputs.copy()
        shuffled[:, columns] = rng.permutation(shuffled[:, columns])
        return self.out_of_bag(outputs, shuffled)

    def _leaves(self, inputs: Array) -> Array:
        """The leaf of each place in each tree (trees × places), numbered across all the trees."""
        leaves = np.empty((len(self.trees), len(inputs)), np.int32)
        for row, tree in enumerate(self.trees):
            leaves[row] = tree.apply(inputs)
        leaves += self._first_nodes[:, None].astype(np.int32)
        return leaves


@kernel
def _add_shares(leaves: Array, starts: Array, members: Array, shares: Array, out: Array) -> None:
    """Add to each place's row of `out` (places × samples) the samples' shares of its leaves.

    `leaves` is trees × places. `starts`, `members` and `shares` are the row pointers, column
    indices and values of a CSR matrix of leaves × samples.
    """
    for first in range(0, len(out), _PLACES_IN_THE_CACHE):
        for leaf_of_place in leaves:
            for place in range(first, min(first + _PLACES_IN_THE_CACHE, len(out))):
                leaf = leaf_of_place[place]
                for entry in range(starts[leaf], starts[leaf + 1]):
                    out[place, members[entry]] += shares[entry]


def quantiles(weights: Array, values: Array, levels: Array) -> Array:
    """The weighted quantiles of `values` at ascending `levels`, as levels × places.

    `weights` is places × samples. A quantile is the lowest value at which the cumulative weight
    reaches the level.
    """
    order = np.argsort(values, kind="stable")
    return np.asarray(values[_reaching(weights, order, levels)])


@kernel
def _reaching(weights: Array, order: Array, levels: Array) -> Array:
    """The samples at which the weights, summed in this order, reach the levels."""
    samples = np.empty((len(levels), len(weights)), np.int64)
    for place in range(len(weights)):
        position = 0
        total = float(weights[place, order[0]])
        for row in range(len(levels)):
            while total < levels[row] and position < len(order) - 1:
                position += 1
                total += weights[place, order[position]]
            samples[row, place] = order[position]
    return samples
