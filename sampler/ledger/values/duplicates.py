"""The agreement between field duplicates and their originals."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from sampler.ledger.records import LabResult
from sampler.ledger.values.site_values import bounds_of, result_in_words
from sampler.messages import warn

POOR_AGREEMENT = 30  # a relative per cent difference


class DuplicatePair(NamedTuple):
    """The results of a bag and of its duplicate."""

    original: LabResult
    duplicate: LabResult

    @property
    def difference(self) -> float:
        """The relative per cent difference, 200 |a − b| / (a + b).

        A censored result counts as the nearest value that it allows, so two non-detects agree.
        """
        lower, higher = sorted(self, key=lambda result: (bounds_of(result)[0], result.value))
        highest_of_lower = bounds_of(lower)[1]
        lowest_of_higher = bounds_of(higher)[0]
        gap = lowest_of_higher - highest_of_lower
        return 200 * gap / (abs(highest_of_lower) + abs(lowest_of_higher)) if gap > 0 else 0.0

    def in_words(self) -> tuple[str, str, str, str]:
        """The two bags' names, and their results as reported."""
        names = (self.original.bag.name, self.duplicate.bag.name)
        return *names, result_in_words(self.original), result_in_words(self.duplicate)

    def record(self) -> dict[str, Any]:
        """The pair as JSON data. A censored result has its limit as value, and `<` or `>`."""
        return {
            "bag": self.original.bag.name,
            "duplicate": self.duplicate.bag.name,
            "value": self.original.value,
            "duplicate_value": self.duplicate.value,
            "qualifier": self.original.censoring,
            "duplicate_qualifier": self.duplicate.censoring,
            "rpd": self.difference,
        }


def median_difference(pairs: Sequence[DuplicatePair]) -> float:
    """The median relative per cent difference of one pair or more."""
    return float(np.median([pair.difference for pair in pairs]))


def duplicates_record(pairs: Sequence[DuplicatePair]) -> dict[str, Any]:
    """One or more pairs, with their median relative per cent difference, as JSON data."""
    return {"median_rpd": median_difference(pairs), "pairs": [pair.record() for pair in pairs]}


def agreement_in_words(pairs: Sequence[DuplicatePair]) -> str:
    """A sentence on how well one or more field duplicates agree with their originals."""
    worst = max(pairs, key=lambda pair: pair.difference)
    text = f"{worst.difference:.1f} % ({worst.original.bag.name} and {worst.duplicate.bag.name})"
    if len(pairs) == 1:
        return (
            "The one field duplicate differs from its original by a relative per cent difference "
            f"(RPD) of {text}."
        )
    spread = (
        f"differ from their originals by a median of {median_difference(pairs):.1f} % (relative "
        f"per cent difference, RPD), and at most {text}"
    )
    if len({pair.original.property for pair in pairs}) > 1:
        return (
            f"The {len(pairs)} results of field duplicates {spread}, in {worst.original.property}."
        )
    return f"The {len(pairs)} field duplicates {spread}."


def warn_of_poor_agreement(pairs: Sequence[DuplicatePair]) -> None:
    """Warn if any pair's relative per cent difference is over `POOR_AGREEMENT`."""
    if any(pair.difference > POOR_AGREEMENT for pair in pairs):
        warn(
            "poor-duplicate-agreement",
            f"{agreement_in_words(pairs)} A difference of over {POOR_AGREEMENT} % counts as poor "
            "agreement.",
            "Check for a swapped label, or ask the lab.",
        )
