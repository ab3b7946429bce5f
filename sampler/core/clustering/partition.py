"""How clearly fuzzy clusters divide their points, as a guide to how many there should be."""

import numpy as np
import scipy

from sampler.core.arrays import Array


def memberships(points: Array, centres: Array, m: float) -> Array:
    """The fuzzy memberships u ∝ d^(−1/(m−1)), as centres × points, where d is a squared distance.

    `points` is dimensions × points, and `centres` is centres × dimensions.
    """
    squared = scipy.spatial.distance.cdist(centres, points.T, "sqeuclidean").clip(1e-30)
    strength = (squared.min(axis=0) / squared) ** (1 / (m - 1))
    return np.asarray(strength / strength.sum(axis=0))


def fuzziness_index(u: Array) -> float:
    """The fuzziness performance index, 1 − (cF − 1) / (c − 1), with F = Σu² / n.

    `u` is c classes × n points. The index is 0 for crisp classes, and 1 for equal memberships.

    >>> round(fuzziness_index(np.array([[0.8, 0.8], [0.2, 0.2]])), 4)
    0.64
    """
    classes, size = u.shape
    return float(1 - (classes * np.square(u).sum() / size - 1) / (classes - 1))


def normalised_entropy(u: Array) -> float:
    """The normalised classification entropy, H / ln c, with H = −Σ u ln u / n.

    `u` is c classes × n points. The entropy is 0 for crisp classes, and 1 for equal memberships.

    >>> round(normalised_entropy(np.array([[0.8, 0.8], [0.2, 0.2]])), 4)
    0.7219
    """
    classes, size = u.shape
    return float(scipy.special.entr(u).sum() / size / np.log(classes))
