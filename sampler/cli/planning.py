"""The commands for planning and mapping."""

from pathlib import Path
from typing import Annotated, Any

import typer

from sampler import bundled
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
    use_units_of,
)
from sampler.errors import UnmetError
from sampler.text import figure

_HOW_TO_SET_THE_PACE = "For another pace, set route.sites_per_day."


@app.command()
def check(path: SpecPath, out: Out = None, as_json: Json = False, changes: Set = None) -> None:
    """Find every fault in a spec and its files, before you run it."""
    with reporting():
        from sampler.campaign.check import take_inventory

        inventory = take_inventory(path, changes or (), out)
        use_units_of(inventory.spec)
    answer(as_json, inventory.record(), f"{path} has no faults.", *inventory.in_words())


@app.command()
def compare(
    path: SpecPath,
    workers: Annotated[
        int | None,
        typer.Option(
            min=1, max=60, metavar="N", help="Local processes. Default: one for each core."
        ),
    ] = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask cluster instead.")
    ] = None,
    out: Out = None,
    as_json: Json = False,
    changes: Set = None,
) -> None:
    """Compare design methods and sample sizes on your own area."""
    with reporting():
        spec = load_spec(path, changes)
        from sampler.campaign.comparison import make_comparison, save_comparison
        from sampler.spec.locations import out_folder

        findings = make_comparison(spec, workers, scheduler, out_folder(spec, out) / "compare")
        folder = save_comparison(findings, out)
        record = findings.record()
    lines = [*_ranking_table(record), findings.summary()]
    if record["design"]:
        lines.append(findings.winning_block())
    lines += [f"Results: {folder / 'results.csv'}", f"Report: {reports_in(folder)}"]
    answer(as_json, record | {"out": str(folder)}, *lines)
    if record["failed"] == record["runs"]:
        raise typer.Exit(UnmetError.exit_status)


def _ranking_table(record: dict[str, Any]) -> list[str]:
    """A comparison's designs, best first; no lines if none was ranked."""
    from sampler.comparison.metrics import METRICS

    if not record["ranking"]:
        return []
    metric = METRICS[record["metric"]]
    rows = [
        [standing["design"], figure(metric.on_paper(standing["mean"])), standing["verdict"]]
        for standing in record["ranking"]
    ]
    heading = metric.in_a_sentence_on_paper if metric.power_of_length else record["metric"]
    return columns(["design", heading, "verdict"], rows)


@app.command()
def run(path: SpecPath, out: Out = None, as_json: Json = False, changes: Set = None) -> None:
    """Design the sites; write the site files, report and field sheets."""
    with reporting():
        spec = load_spec(path, changes)
        from sampler.campaign.design import make_plan, save_plan
        from sampler.comparison.metrics import METRICS
        from sampler.results.headline import measures, result_in_words
        from sampler.results.instructions import days_in_words
        from sampler.results.run_record import run_record

        plan = make_plan(spec)
        plan, folder = save_plan(plan, out)
        record = run_record(plan).as_data()
    rows = [[METRICS[aim.name].label_on_paper, aim.in_words(aim.value)] for aim in measures(plan)]
    metric_lines = columns(rows[0], rows[1:]) if rows else []  # this table has no header
    answer(
        as_json,
        record | {"out": str(folder)},
        plan.in_words(),
        result_in_words(plan),
        *(plan.sizing.findings() if plan.sizing else ()),
        *(f"  {line}" for line in metric_lines),
        f"Sites: {folder / 'sites.csv'} (also .gpkg, .geojson, .gpx and .kml)",
        *_protocol_lines(record, folder),
        *days_in_words(plan),
        *([_HOW_TO_SET_THE_PACE] if plan.cards.itinerary.assumption else []),
        f"Field sheets: {reports_in(folder, 'field-sheets')}",
        *_crosscheck_lines(record),
        f"Report: {reports_in(folder)}",
    )
    _fail_on_disagreement(record)


@app.command("map")
def map_(path: SpecPath, out: Out = None, as_json: Json = False, changes: Set = None) -> None:
    """Map each target from the samples, and validate the maps."""
    with reporting():
        spec = load_spec(path, changes)
        from sampler.campaign.map_making import make_maps
        from sampler.campaign.mapping import save_maps

        maps = make_maps(spec, out)
        folder = save_maps(maps, out)
        from sampler.export.map_files import target_folders

        record = maps.record() | ({"folders": target_folders(maps)} if maps.by_name else {})
    findings = [maps.in_words()]
    for soil_map in maps.maps.values():
        if maps.by_name:
            findings.append(f"  {soil_map.summary()}")
        else:
            findings += soil_map.findings()
    answer(
        as_json,
        record | {"out": str(folder)},
        *findings,
        *maps.extent.in_words(),
        *(
            [f"Extent: {folder / 'extent.csv'} (outlines in extent.gpkg)"]
            if maps.extent.each
            else []
        ),
        *maps.rates.in_words(),
        *([f"Rates: {folder / 'rates'} (totals in rates.csv)"] if maps.rates.products else []),
        *_crosscheck_lines(record),
        f"Maps: {folder}",
        f"Report: {reports_in(folder)}",
    )
    _fail_on_disagreement(record)


def _protocol_lines(record: dict[str, Any], folder: Path) -> list[str]:
    counts = record.get("protocol", {})
    files = {"bags": "bags.csv", "cores": "cores.csv", "zones": "zones.zip"}
    return [
        f"{what.capitalize()}: {folder / name} ({counts[what]:,})"
        for what, name in files.items()
        if counts.get(what)
    ]


def _crosscheck_lines(record: dict[str, Any]) -> list[str]:
    outcomes = record.get("crosscheck", {})
    lines = []
    for engine, outcome in outcomes.items():
        lines.append(f"Cross-check with {engine}: {outcome['status']}")
        if outcome["status"] == "passed" and outcome["message"]:  # a failure's was a warning
            lines[-1] += f"; {outcome['message']}"
    return lines


def _fail_on_disagreement(record: dict[str, Any]) -> None:
    outcomes = record.get("crosscheck", {})
    if any(outcome["status"] == "failed" for outcome in outcomes.values()):
        raise typer.Exit(UnmetError.exit_status)


@app.command()
def schema() -> None:
    """Print the JSON Schema of the spec."""
    print(bundled.SCHEMA.read_text(encoding="utf-8"), end="")
