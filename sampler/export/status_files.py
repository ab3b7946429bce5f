"""What `status` writes."""

from pathlib import Path
from typing import Any

from sampler.export.gps import Waypoint, write_gpx
from sampler.export.tables import as_columns, write_csv
from sampler.files.paths import sha256
from sampler.files.staging import staged, written_before
from sampler.ledger.bags import PlannedBag, depth_on_paper
from sampler.ledger.limit_tables import with_its_limits
from sampler.ledger.names import name_order
from sampler.ledger.run import StoredRun
from sampler.ledger.sheet.writing import StandingBag, sheet_columns, standing_bags
from sampler.messages import advise
from sampler.results.status import FieldStatus
from sampler.spec.model import targets_of
from sampler.text import free_name

_LAB_ORDER = "lab-order"
_LAB_SHEET = "lab-sheet"


def write_status(status: FieldStatus, folder: Path, inputs: list[Path]) -> dict[str, Path]:
    """Write the sites, a GPX of the pending ones, the lab sheet and any order for the lab.

    Returns the paths of the last two, as `lab_sheet` and `lab_order`.
    """
    rows = status.rows
    run = status.progress.run
    to_do = [
        Waypoint(row["site_id"], row["lon"], row["lat"], _priority(run, row["order"]))
        for row in rows
        if row["status"] == "pending"
    ]
    standing = standing_bags(status.progress)
    collected = [entry for entry in standing if entry.site.status == "collected"]
    with staged(folder, inputs) as staging:
        names = {"lab_sheet": _unused_name(_LAB_SHEET, folder, inputs)}
        write_csv(staging / "sites.csv", as_columns(rows, list(rows[0])))
        write_csv(staging / names["lab_sheet"], _lab_sheet(status, collected))
        write_gpx(staging / "pending.gpx", status.spec.name, to_do, routes={})
        if run.lists_bags:
            ordered = collected or _still_planned(status, standing)
            names["lab_order"] = _unused_name(_LAB_ORDER, folder, inputs)
            write_csv(
                staging / names["lab_order"], _lab_order(status, [entry.bag for entry in ordered])
            )
    return {key: folder / name for key, name in names.items()}


def _priority(run: StoredRun, order: int) -> str:
    row = order - 1
    if run.is_by_judgement(row):
        return "Chosen by judgement"
    return f"Priority {run.priorities[row]}" if row in run.priorities else ""


def _still_planned(status: FieldStatus, standing: list[StandingBag]) -> list[StandingBag]:
    """The bags of the pending sites, for a crew that keeps no log or an order sent in advance."""
    advise(
        "nothing-collected-yet",
        "No site is marked collected yet, so the lab order lists every bag that is planned.",
    )
    sites = status.progress.sites
    return [
        entry for entry in standing if entry.site.id in sites and entry.site.status == "pending"
    ]


def _result_columns(status: FieldStatus) -> list[str]:
    targets = targets_of(with_its_limits(status.spec))
    return list(dict.fromkeys(column for target in targets for column in target.columns))


def _lab_sheet(status: FieldStatus, bags: list[StandingBag]) -> dict[str, list[Any]]:
    """A row for each of these bags, with what was recorded, and empty columns for the results."""
    names = sheet_columns(status.progress.run)
    taken = {name.casefold() for name in names}
    result_headings = []
    for column in _result_columns(status) or ["result"]:
        heading = free_name(column, taken, "_result")
        result_headings.append(heading)
        if heading != column:
            advise(
                "result-column-renamed",
                f'The lab sheet already has a column "{column}", so the results go under '
                f'"{heading}". Name that as `target.column` when you map them.',
                "target.column",
            )
    columns = as_columns([bag.row for bag in bags], names)
    answers = [bag.site.visit.answers for bag in bags]
    questions = [observation.name for observation in status.spec.protocol.record]
    for question in dict.fromkeys([*questions, *(name for given in answers for name in given)]):
        heading = free_name(question, taken, "_recorded")
        columns[heading] = [given.get(question) for given in answers]
    conflicts = [status.progress.conflicts.get(bag.site.id) for bag in bags]
    if any(conflicts):
        heading = free_name("conflict", taken, "_")
        columns[heading] = [conflict and conflict.problem for conflict in conflicts]
    return columns | dict.fromkeys(result_headings, [None] * len(bags))


def _lab_order(status: FieldStatus, bags: list[PlannedBag]) -> dict[str, list[Any]]:
    """The order's columns, sorted by bag and blind: nothing reveals a duplicate or a position."""
    bags = sorted(bags, key=lambda bag: name_order(bag.bag_id))
    columns: dict[str, list[Any]] = {"bag_id": [bag.bag_id for bag in bags]}
    depths = status.progress.run.protocol.depths
    if depths:
        columns["top"] = [bag.top for bag in bags]
        columns["bottom"] = [bag.bottom for bag in bags]
        columns["depth"] = [depth_on_paper(bag, depths) for bag in bags]
    taken = set(columns)
    for column in _result_columns(status):
        columns[free_name(column, taken, "_result")] = [None] * len(bags)
    return columns


def _unused_name(stem: str, folder: Path, inputs: list[Path]) -> str:
    """A file name for a sheet that overwrites no sheet which has been edited or is an input."""
    before = written_before(folder)
    read_by_spec = {path.resolve() for path in inputs}

    def is_free(path: Path) -> bool:
        if not path.exists():
            return True
        is_untouched = before.get(path.name) == sha256(path)
        return is_untouched and path.resolve() not in read_by_spec

    name = f"{stem}.csv"
    number = 1
    while not is_free(folder / name):
        number += 1
        name = f"{stem}-{number}.csv"
    if number > 1:
        advise(
            "lab-sheet-renamed",
            f"{stem}.csv is in use, so it is left alone; the up-to-date sheet is {name}.",
        )
    return name
