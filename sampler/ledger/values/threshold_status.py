"""Compares one result, which may be censored, with a threshold."""

import math
from typing import Literal

from sampler.ledger.records import LabResult

# All but the first say why a censored result cannot be compared with its threshold.
Status = Literal["over", "limit_too_high", "limit_unknown", "above_range"]


def status_of(result: LabResult, threshold: float) -> Status | None:
    """Whether a result is over the threshold, or why that is unknown; None if it is not over."""
    if math.isnan(result.value):
        return "limit_unknown" if result.censoring == "<" else "above_range"
    is_at_it = math.isclose(result.value, threshold, rel_tol=1e-9)  # units may have been converted
    is_above_it = result.value > threshold and not is_at_it
    if result.censoring == "<":
        return "limit_too_high" if is_above_it else None
    if result.censoring == ">":
        return "over" if is_above_it or is_at_it else "above_range"
    return "over" if is_above_it else None
