"""`as-read.csv`, with which any number can be traced to its row."""

from collections.abc import Iterable
from pathlib import Path

from sampler.export.tables import write_csv
from sampler.ledger.as_read import AsRead


def write_as_read(folder: Path, rows: Iterable[AsRead]) -> None:
    """Write a row for each result. `used` is true or false, which R and pandas read as such."""
    by_column = list(zip(*rows, strict=True)) or [()] * len(AsRead._fields)
    columns = dict(zip(AsRead._fields, by_column, strict=True))
    columns["used"] = tuple("true" if is_used else "false" for is_used in columns["used"])
    write_csv(folder / "as-read.csv", columns)
