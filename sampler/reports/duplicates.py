"""The table of duplicates, which the reports of maps and of estimates share."""

from collections.abc import Mapping, Sequence

from sampler.content import Block, Table
from sampler.ledger.values.duplicates import DuplicatePair


def duplicate_tables(pairs_by_property: Mapping[str, Sequence[DuplicatePair]]) -> list[Block]:
    """Each blind duplicate beside its original; nothing if there are none."""
    rows = [
        (name, *pair.in_words(), pair.difference)
        for name, pairs in pairs_by_property.items()
        for pair in pairs
    ]
    if not rows:
        return []
    header = ["Property", "Bag", "Duplicate", "Result", "Duplicate's", "Difference (%)"]
    caption = (
        "The relative per cent difference is 200 |a − b| / (a + b). It holds the error of sampling "
        "as well as the lab's. Only the original's result is used."
    )
    return [Table(header, rows, caption)]
