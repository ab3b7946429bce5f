"""The commands that ask how many samples are enough, and what their results prove."""

from sampler.cli.shell import (
    Json,
    Out,
    Set,
    SpecPath,
    answer,
    app,
    columns,
    load_spec,
    reporting,
    reports_in,
)
from sampler.notices import notices_record
from sampler.text import figure


@app.command()
def size(path: SpecPath, out: Out = None, as_json: Json = False, changes: Set = None) -> None:
    """Say how many sites are enough for the spec's `size`."""
    with reporting():
        from sampler.campaign.sizing import make_sizing, save_sizing

        sizing = make_sizing(load_spec(path, changes), out)
        folder = save_sizing(sizing, out)
    table = sizing.table()
    rows = [
        [f"{cell:,}" if isinstance(cell, int) else figure(cell) for cell in row]
        for row in table.rows
    ]
    answer(
        as_json,
        sizing.record() | notices_record(sizing.notices) | {"out": str(folder)},
        *sizing.findings(),
        "It assumes:",
        *(f"  {assumption}" for assumption in sizing.answer.assumptions),
        "The result with fewer or more sites:",
        *(f"  {line}" for line in columns(list(table.header), rows)),
    )


@app.command()
def estimate(path: SpecPath, out: Out = None, as_json: Json = False, changes: Set = None) -> None:
    """Estimate means, totals, upper confidence limits and changes from the results."""
    with reporting():
        from sampler.campaign.estimating import make_estimates, save_estimates

        estimates = make_estimates(load_spec(path, changes), out)
        folder = save_estimates(estimates, out)
    answer(
        as_json,
        estimates.record() | {"out": str(folder)},
        *estimates.headlines(),
        *estimates.assumptions(),
        *estimates.duplicates_in_words(),
        *([f"Exceedances: {folder / 'exceedances.csv'}"] if estimates.screening.properties else []),
        f"Estimates: {folder / 'estimates.csv'} (beside decisions.csv, sites.csv, as-read.csv and "
        "audit.xlsx)",
        f"Report: {reports_in(folder)}",
    )
