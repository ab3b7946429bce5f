"""When a design's metric may come from fewer than all cells, and how its error is stated."""

from typing import NamedTuple

LARGE_AREA = 4_000_000  # cells
MOST_ERROR = 0.005  # of the metric's value
Z_95 = 1.96  # standard errors in half a 95 % interval


class Approximation(NamedTuple):
    """How a metric was approximated (`source`), and a 95 % bound on its `relative_error`."""

    source: str
    relative_error: float
