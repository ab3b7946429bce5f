"""The table of duplicates, which the reports of maps and of estimates share."""

from collections.abc import Mapping, Sequence

from sampler.content import Block, Table, Text
from sampler.ledger.values.duplicates import POOR_AGREEMENT, DuplicatePair, agreement_in_words


def duplicate_tables(
    pairs_by_property: Mapping[str, Sequence[DuplicatePair]], is_brief: bool
) -> list[Block]:
    """Each blind duplicate beside its original; or in brief, only those that agree poorly."""
    every_pair = [pair for pairs in pairs_by_property.values() for pair in pairs]
    summary: list[Block] = [Text(agreement_in_words(every_pair))] if is_brief and every_pair else []
    rows = [
        (name, *pair.in_words(), pair.difference)
        for name, pairs in pairs_by_property.items()
        for pair in pairs
        if not is_brief or pair.difference > POOR_AGREEMENT
    ]
    if not rows:
        return summary
    header = ["Property", "Bag", "Duplicate", "Original result", "Duplicate result", "RPD (%)"]
    caption = (
        "The relative per cent difference (RPD) between results a and b is 200 |a − b| / (a + b). "
        "It includes the error of sampling as well as that of the laboratory. Means and maps use "
        "only the original result."
    )
    if is_brief:
        caption = f"Only pairs that differ by over {POOR_AGREEMENT} % are listed. {caption}"
    return [*summary, Table(header, rows, caption)]
