"""Validating a map against non-detects, whose substituted values were never observed."""

import numpy as np

from sampler.core.arrays import Array
from sampler.core.censored_regression import likely_values
from sampler.survey.sample_set import Samples

_LEVELS = ((np.arange(40) + 0.5) / 40)[:, None]
_FEWEST_DETECTIONS = 3  # to fit a distribution to


def _possible_values(tested: Samples, predictor: Array | None = None) -> Array:
    """Quantiles of each sample's possible value, a row for each level.

    With too few detections to fit a distribution, they are uniform between the sample's bounds.
    """
    bounds = tested.detection_bounds
    if np.count_nonzero(~tested.is_non_detect & (tested.values > 0)) < _FEWEST_DETECTIONS:
        return np.asarray(bounds[:, 0] + _LEVELS * np.ptp(bounds, axis=1))
    return likely_values(bounds, _LEVELS, predictor)


def expected_values(tested: Samples) -> Array:
    """The results, with each non-detect at its expected value, estimated without the map."""
    if not tested.is_non_detect.any():
        return tested.values
    return np.where(tested.is_non_detect, _possible_values(tested).mean(axis=0), tested.values)


def coverage_of(
    predicted: Array, interval: Array, tested: Samples
) -> tuple[float, tuple[float, float] | None]:
    """The share of the values within their intervals; with non-detects, also its possible range.

    Where a non-detect lies is then judged by regressing the results on the held-out predictions,
    and not by the map's own intervals, which would always seem right.
    """
    slack = 1e-9 * np.abs(tested.values).max()  # a limit may be a result, but for rounding
    lower = interval[0] - slack
    upper = interval[1] + slack
    if not tested.is_non_detect.any():
        return float(np.mean((lower <= tested.values) & (tested.values <= upper))), None
    low, high = tested.detection_bounds.T
    surely = np.mean((lower <= low) & (high <= upper))
    possibly = np.mean((lower <= high) & (low <= upper))
    least = 1e-3 * high[tested.is_non_detect].min()  # a prediction may be 0, or missing
    predictor = np.log(np.fmax(predicted, least))
    # Leaving a high result out lowers the mean, so a map without skill runs against the results.
    follows_the_results = np.cov(predictor, np.log(np.fmax(tested.values, least)))[0, 1] > 0
    values = _possible_values(tested, predictor if follows_the_results else None)
    return float(np.mean((lower <= values) & (values <= upper))), (float(surely), float(possibly))
