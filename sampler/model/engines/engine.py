"""The contract of an engine that our own kriging is checked against."""

from abc import ABC, abstractmethod
from typing import ClassVar, NamedTuple

import numpy as np

from sampler.core.arrays import Array
from sampler.core.geostatistics.kriging import Estimate, Locations, Problem
from sampler.core.geostatistics.variogram import Variogram
from sampler.core.geostatistics.variogram_fit import Lags

TOLERANCE = 1e-6  # of the sill for variances, and of its root for predictions
_BLOCK_TOLERANCE = 1e-5  # gstat keeps the weights of a block's nodes in single precision


def tolerance_for(problem: Problem) -> float:
    """By how much an engine's answer may differ from ours, in the terms of `TOLERANCE`."""
    return _BLOCK_TOLERANCE if problem.block else TOLERANCE


class Unavailable(Exception):
    """The engine is not installed, or lacks a feature that the spec asks for."""


class NotInstalled(Unavailable):
    """The engine could not be started. The message tells the author how to install it."""


class EngineFailed(Exception):
    """The engine ran, and stopped with an error or gave no numbers."""


class Criterion(NamedTuple):
    """What was compared with another engine, the figure found, and the most that passes."""

    name: str
    figure: float
    tolerance: float

    @property
    def is_met(self) -> bool:
        """Whether the figure is within the tolerance. A figure of NaN is not."""
        return self.figure <= self.tolerance


class VariogramCheck(NamedTuple):
    """The largest difference in semivariance, the engine's own fit, and why it disagrees.

    A `remark` says what else was or was not compared. `criteria` are those that it was judged by.
    """

    gap: float | None = None
    fitted: Variogram | None = None
    objection: str = ""
    remark: str = ""
    criteria: tuple[Criterion, ...] = ()


class Engine(ABC):
    """Another program's kriging. Cases run side by side if it `runs_in_its_own_process`.

    Both methods raise `Unavailable` or `EngineFailed` if they can give no answer. If there are
    several ways to reach the program, `route` names the one that last did.
    """

    runs_in_its_own_process: ClassVar[bool] = False
    route: str | None = None

    @abstractmethod
    def predict(self, problem: Problem, places: Locations) -> Estimate:
        """The kriging prediction and variance at each place."""

    @abstractmethod
    def check_variogram(
        self, problem: Problem, lags: Lags | None, *, fitted_by: str | None, nugget_was_given: bool
    ) -> VariogramCheck:
        """Compare the problem's variogram, and our empirical `lags`, with the engine's own.

        `fitted_by` is the spec's `fit`, or None for a variogram that was given.
        """


def checked(engine: str, prediction: Array, variance: Array) -> Estimate:
    """An engine's answer as an `Estimate`. Raises `EngineFailed` unless it is all finite."""
    is_number = np.isfinite(prediction) & np.isfinite(variance)
    missing = int(np.count_nonzero(~is_number))
    if missing:
        raise EngineFailed(f"{engine} returned NA at {missing:,} places; a small nugget may help")
    return Estimate(prediction, variance)
