"""The tables of `sampler compare`."""

from pathlib import Path

from sampler.export.tables import write_csv
from sampler.results.comparison import ComparisonFindings


def write_compare_files(findings: ComparisonFindings, folder: Path) -> None:
    """Write `results.csv`, and `losses.csv` if the comparison simulated lost sites."""
    write_csv(folder / "results.csv", findings.results_table())
    if findings.losses:
        write_csv(folder / "losses.csv", findings.losses_table())
