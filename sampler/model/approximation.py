"""When a design's metric may come from fewer than all cells, and how its error is stated."""

from typing import NamedTuple

LARGE_AREA = 4_000_000  # cells
MOST_ERROR = 0.005  # of the metric's value
Z_95 = 1.96  # standard errors in half a 95 % interval


class Approximation(NamedTuple):
    """`source` says what the metric came from. `relative_error` is a 95 % bound, as a share."""

    source: str
    relative_error: float
