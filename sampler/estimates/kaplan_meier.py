"""The Kaplan–Meier mean of results with non-detects, with any design weights (Helsel 2012).

As in US EPA's ProUCL, whatever lies below the lowest detection is put at the lowest limit, and the
variance is Greenwood's times k / (k − 1), for k detections.
"""

import numpy as np

from sampler.core.arrays import Array

FEWEST_DETECTIONS = 2


def pseudo_values(values: Array, is_non_detect: Array, weights: Array) -> Array:
    """A pseudo-value for each result, whose weighted mean is the Kaplan–Meier mean.

    A non-detect has its limit among `values`. Each number is that mean plus the mean's derivative
    by the result's weight, so any design's variance formula applies to them. They are scaled so
    that a simple random sample gets exactly ProUCL's standard error.
    """
    weights = weights / weights.sum()
    levels, level_of = np.unique(values, return_inverse=True)
    at_or_below = np.cumsum(np.bincount(level_of, weights))
    detected = np.bincount(level_of, weights * ~is_non_detect)
    below = np.append(1, at_or_below[1:] - detected[1:])  # nothing steps down from the lowest level
    steps_down = np.append(1, below[1:] / at_or_below[1:])
    # The distribution function from each level up to the next, and the area under it so far.
    cumulative = np.cumprod(steps_down[::-1])[::-1][1:]
    area = np.append(0, np.cumsum(cumulative * np.diff(levels)))
    mean = levels[-1] - area[-1]

    # A result is at risk at its own level and at all higher ones.
    at_risk = np.cumsum((area * detected / (below * at_or_below))[::-1])[::-1]
    influence = np.where(is_non_detect, 0, (area / below)[level_of]) - at_risk[level_of]
    n = len(values)
    detections = n - int(is_non_detect.sum())
    scale = np.sqrt(detections / (detections - 1) * (n - 1) / n)
    return np.asarray(mean + scale * influence)
