"""The files of `sampler estimate`: its tables, and a workbook to recompute them from."""

from pathlib import Path

from sampler.estimates.decisions import DECISION_COLUMNS
from sampler.estimates.estimate_rows import EstimateRow
from sampler.estimates.exceedances import Exceedance
from sampler.export.as_read_file import write_as_read
from sampler.export.audit_workbook import write_audit_workbook
from sampler.export.site_values import Rows, for_all, site_values
from sampler.export.tables import as_columns, write_csv
from sampler.results.estimates import Estimates

_LEAST_SITE_COLUMNS = ("target", "time", "site_id", "value", "unit")


def write_estimate_files(estimates: Estimates, folder: Path) -> None:
    """The tables of estimates, decisions, sites, exceedances and results, and the workbook."""
    rows = [row._asdict() for row in estimates.rows]
    write_csv(folder / "estimates.csv", as_columns(rows, EstimateRow._fields))
    decisions = [decision.record() for decision in estimates.decisions]
    write_csv(folder / "decisions.csv", as_columns(decisions, DECISION_COLUMNS))
    sites = site_rows(estimates)
    write_csv(
        folder / "sites.csv", as_columns(sites, list(sites[0]) if sites else _LEAST_SITE_COLUMNS)
    )
    if estimates.screening.properties:
        exceedances = [row._asdict() for row in estimates.screening.rows]
        write_csv(folder / "exceedances.csv", as_columns(exceedances, Exceedance._fields))
    write_as_read(folder, estimates.as_read())
    write_audit_workbook(estimates, folder / "audit.xlsx")


def site_rows(estimates: Estimates) -> Rows:
    """Each site's own value, for each target and time."""
    return for_all(estimates.evidence(), site_values)
