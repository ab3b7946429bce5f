"""Sites' values with their censoring, and the numbers that an estimator takes in their place."""

from typing import NamedTuple

import numpy as np

from sampler.core.arrays import Array
from sampler.estimates import kaplan_meier
from sampler.survey.sample_set import Samples


class Measured(NamedTuple):
    """Each site's value, with substitutes for censored results, and its lower and upper bounds."""

    values: Array
    low: Array
    high: Array

    @classmethod
    def of(cls, samples: Samples) -> "Measured":
        """The samples' values and bounds. An unknown detection limit is the lowest detection."""
        if samples.bounds is None:
            return cls(samples.values, samples.values, samples.values)
        low, high = samples.bounds.T
        detections = samples.values[low == high]
        highest_detection = detections.max(initial=0)
        low = np.where(np.isnan(low), highest_detection, low)
        high = np.where(np.isnan(high), detections.min(initial=np.inf), high)
        return cls(samples.values, low, high)

    def keep(self, which: Array) -> "Measured":
        """A copy with only the sites that a mask, or an array of rows, selects."""
        return Measured(self.values[which], self.low[which], self.high[which])

    @property
    def is_censored(self) -> Array:
        """Which values are known only to lie in a range."""
        return np.asarray(self.low != self.high)

    @property
    def is_non_detect(self) -> Array:
        """Which values lie between 0 and a detection limit. A partly detected site does not."""
        return np.asarray((self.low == 0) & (self.high > 0) & np.isfinite(self.high))

    @property
    def suits_kaplan_meier(self) -> bool:
        """Whether there are non-detects, and enough detections beside them."""
        is_non_detect = self.is_non_detect
        return bool(
            is_non_detect.any() and (~is_non_detect).sum() >= kaplan_meier.FEWEST_DETECTIONS
        )

    def pseudo_values(self, weights: Array) -> Array:
        """The Kaplan–Meier pseudo-values if that method applies, or else the plain values."""
        if not self.suits_kaplan_meier:
            return self.values
        is_non_detect = self.is_non_detect
        values = np.where(is_non_detect, self.high, self.values)
        return kaplan_meier.pseudo_values(values, is_non_detect, weights)

    def at_their_limits(self, above: float) -> "Measured":
        """A copy with censored values at their upper bounds, except non-detects up to `above`."""
        is_raised = self.is_censored & ((self.high > above) | ~self.is_non_detect)
        values = np.where(is_raised, self.high, self.values)
        return Measured(values, np.where(is_raised, self.high, self.low), self.high)

    def censored_at(self, limit: float, stand_in: float) -> "Measured":
        """The values as a lab with this higher detection limit would have reported them."""
        is_below = (self.high < limit) | (self.is_non_detect & (self.high == limit))
        return Measured(
            np.where(is_below, stand_in, self.values),
            np.where(is_below, 0, self.low),
            np.where(is_below, limit, self.high),
        )
