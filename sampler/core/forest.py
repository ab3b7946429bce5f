"""A random forest as weights on its samples (Meinshausen 2006).

A place's weight on a sample is the mean, over the trees, of that sample's share of the place's
leaf. The forest's prediction, its quantiles and its votes for classes all follow from the weights.
scikit-learn grows the trees.
"""

import numpy as np
import scipy

from sampler.core.arrays import Array, Rng

_SHARE_OF_INPUTS_TRIED = 0.6  # at each split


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
        with sklearn.config_context(skip_parameter_validation=True):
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
        leaves = self._leaves(self._inputs)[sample, tree]
        times = self.times_drawn[tree, sample]
        shares = (times / np.bincount(leaves, times)[leaves]).astype(np.float32)
        shape = (sum(node_counts), sample_count)
        self._shares_of_leaves = scipy.sparse.csr_array((shares, (leaves, sample)), shape=shape)

    def weights(self, inputs: Array) -> Array:
        """Places × samples, for the places' inputs. Each row adds up to 1."""
        leaves = self._leaves(np.ascontiguousarray(inputs, np.float32))
        votes = np.full(leaves.shape, 1 / len(self.trees), np.float32)
        return np.asarray((self._by_node(leaves, votes) @ self._shares_of_leaves).toarray())

    def out_of_bag(self, outputs: Array, inputs: Array | None = None) -> Array:
        """Each sample's outputs, predicted by the trees that were grown without it.

        `inputs` stand in for the samples' own.
        """
        leaves = self._leaves(self._inputs if inputs is None else inputs)
        is_out = self.times_drawn.T == 0
        votes = is_out / is_out.sum(axis=1, keepdims=True).clip(1)
        deviations = self._shares_of_leaves @ (outputs - outputs.mean(axis=0))
        return np.asarray(outputs.mean(axis=0) + self._by_node(leaves, votes) @ deviations)

    def out_of_bag_shuffled(self, outputs: Array, columns: Array, rng: Rng) -> Array:
        """As `out_of_bag`, with these columns of the inputs shuffled together among the samples."""
        shuffled = self._inputs.copy()
        shuffled[:, columns] = rng.permutation(shuffled[:, columns])
        return self.out_of_bag(outputs, shuffled)

    def _leaves(self, inputs: Array) -> Array:
        """Places × trees, with the nodes of all the trees numbered in one series."""
        leaves = np.empty((len(self.trees), len(inputs)), np.int32)
        for row, tree in enumerate(self.trees):
            leaves[row] = tree.apply(inputs)
        leaves += self._first_nodes[:, None].astype(np.int32)
        return leaves.T

    def _by_node(self, leaves: Array, votes: Array) -> "scipy.sparse.csr_array":
        """Places × nodes, with each tree's vote at the place's leaf."""
        row_starts = np.arange(0, leaves.size + 1, leaves.shape[1], dtype=np.int32)
        shape = (len(leaves), self._shares_of_leaves.shape[0])
        return scipy.sparse.csr_array((votes.ravel(), leaves.ravel(), row_starts), shape=shape)


def quantiles(weights: Array, values: Array, levels: Array) -> Array:
    """For each level (rows) and place: the lowest value with at least that weight up to it."""
    order = np.argsort(values, kind="stable")
    cumulative = np.cumsum(weights[:, order], axis=1)
    positions = [np.count_nonzero(cumulative < level, axis=1) for level in levels]
    return np.asarray(values[order][np.minimum(positions, len(values) - 1)])
