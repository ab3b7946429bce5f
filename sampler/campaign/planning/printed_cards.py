"""Keeps the printed sites, reserves and days unchanged once field work has begun."""

from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from sampler.campaign.planning.preparation import route_of_earlier_releases
from sampler.errors import InputError, argument
from sampler.field.routes.stored import stored_itinerary
from sampler.ledger.log.file import Log, read_log
from sampler.ledger.run import SiteTable, StoredRun, has_run, read_run
from sampler.ledger.run_record import sites_part
from sampler.messages import advise, warn
from sampler.results.plan import RESERVE_COLUMNS, Plan
from sampler.spec.locations import log_path, out_folder
from sampler.spec.model import source_of
from sampler.text import listing

_SAME_DEGREES = 2e-6  # about 20 cm
_TEXT_COLUMNS = ("site_id", "reserve_id")


def with_printed_cards(plan: Plan, folder: Path) -> Plan:
    """The plan with the reserves and route that the logged field work follows.

    They come from the stored run in `folder`, or in the spec's usual folder. Raises `InputError` if
    writing the plan would contradict the log.
    """
    if plan.has_own_results:
        _refuse_to_move_analysed_bags(plan, folder)
    log = read_log(log_path(plan.spec))
    if not log.entries:
        _warn_of_kits(plan, folder)
        return plan
    stored_runs = _stored_runs([folder, out_folder(plan.spec, None)])
    logged_fingerprints = {entry.run for entry in log.entries if entry.run}
    if not logged_fingerprints and stored_runs:  # rows typed by hand name no run
        logged_fingerprints = {stored_runs[0].record.fingerprint}
    if logged_fingerprints <= {plan.fingerprint}:
        return plan
    logged_sites = {sites_part(fingerprint) for fingerprint in logged_fingerprints}
    if logged_sites != {plan.sites_fingerprint}:
        raise _refusal(plan, log, "other sites than this run would write")
    for run in stored_runs:
        if run.record.fingerprint in logged_fingerprints:
            return _with_cards_of(plan, run, log)
    # The log's run is gone. An earlier release may have printed this plan with another route.
    as_printed = replace(plan, cards=replace(plan.cards, itinerary=route_of_earlier_releases(plan)))
    if logged_fingerprints == {as_printed.fingerprint}:
        return as_printed
    # An older log names only the sites, so it may still fit this plan.
    names_only_the_sites = logged_fingerprints == {plan.sites_fingerprint}
    if not names_only_the_sites or _moves_a_logged_reserve(plan, log):
        raise _refusal(
            plan,
            log,
            "cards with other reserves, days or coordinates than this run would print",
            f"To go on, name the folder of that run with {argument('out', in_python='dir')}, or "
            "undo the change to the spec. ",
        )
    advise(
        "logged-run-missing",
        f"The run that {log.path.name} follows is not in {folder}, so its reserves and days cannot "
        "be compared with these. If the spec has changed since, do not mix old and new cards.",
    )
    return replace(plan, cards=replace(as_printed.cards, kept_fingerprint=plan.sites_fingerprint))


def _warn_of_kits(plan: Plan, folder: Path) -> None:
    """Warn if the plan changes a run that has a kit, since phones may hold unimported visits."""
    if not (folder / "kit").is_dir():
        return
    if any(run.record.fingerprint != plan.fingerprint for run in _stored_runs([folder])):
        advise(
            "kit-out-of-date",
            "A field kit was made of the earlier run, which this one changes. Make the kit again. "
            "If phones hold visits to the earlier sites, undo the change and import those first.",
        )


def _refuse_to_move_analysed_bags(plan: Plan, folder: Path) -> None:
    """Refuse to change sites or bags that have results, which are joined to them by name."""
    for run in _stored_runs([folder]):
        has_same_sites = run.record.sites_fingerprint == plan.sites_fingerprint
        if not has_same_sites or not _has_same_protocol(plan, run):
            path = source_of(plan.spec).path
            raise InputError(
                f"these results are joined by name to the run in {folder.name}, whose sites or "
                "bags this run would change, so nothing was written. For a new round, copy the "
                f"spec, and give its table `campaign: {path.name}`. If nothing has been dug yet, "
                "remove `samples`, or that folder",
                "samples",
            )


def _has_same_protocol(plan: Plan, run: StoredRun) -> bool:
    return run.protocol.fingerprint == plan.protocol_fingerprint


def _stored_runs(folders: list[Path]) -> list[StoredRun]:
    """The readable runs in these folders. A damaged run is skipped, so that it can be replaced."""
    runs = []
    for folder in dict.fromkeys(folders):
        with suppress(InputError):
            if has_run(folder):
                run = read_run(folder)
                if sorted(run.route().ids) == sorted(run.sites.ids):
                    runs.append(run)
    return runs


def _with_cards_of(plan: Plan, run: StoredRun, log: Log) -> Plan:
    """The plan with the run's reserves, route and fingerprint. Warns if that changes it."""
    stored_row = {name: row for row, name in enumerate(run.sites.ids)}
    planned_row = {name: row for row, name in enumerate(plan.ids)}
    rows = [stored_row[name] for name in plan.ids if name in stored_row]
    printed_sites = {axis: run.sites.numbers(axis)[rows] for axis in ("lon", "lat")}
    if not _same_places(plan.columns, printed_sites):
        raise _refusal(plan, log, "sites at other longitudes and latitudes than this CRS gives")
    if not _has_same_protocol(plan, run):
        raise _refusal(plan, log, "other bags or cores than this run would print")
    reserves = _reserve_columns(run.reserves)
    stored = stored_itinerary(run)
    order = np.array([planned_row[run.sites.ids[row]] for row in stored.order])
    itinerary = replace(stored, order=order)
    differing = []
    if not _same_places(plan.cards.reserve_columns, reserves):
        differing.append("reserves")
    if plan.cards.itinerary.schedule() != itinerary.schedule():
        differing.append("route and days")
    if differing:
        advise(
            "printed-cards-kept",
            f"{log.path.name} has entries, so the printed {' and the '.join(differing)} stay as "
            "they are, although the spec would now give others. `sampler substitute` uses the new "
            "keys.",
        )
    cards = replace(
        plan.cards,
        reserve_columns=reserves,
        itinerary=itinerary,
        kept_fingerprint=run.record.fingerprint,
    )
    plan = replace(plan, cards=cards)
    _warn_of_ruled_out_reserves(plan)
    return plan


def _warn_of_ruled_out_reserves(plan: Plan) -> None:
    reserves = plan.cards.reserve_columns
    cells = plan.survey.locate(np.column_stack([reserves["x"], reserves["y"]]))
    is_ruled_out = (cells < 0) | ~plan.survey.reachable[cells]
    if is_ruled_out.any():
        names = listing(reserves["reserve_id"][row] for row in np.flatnonzero(is_ruled_out))
        warn(
            "reserve-ruled-out",
            f"The plan now rules out the ground of the printed reserve {names}.",
        )


def _reserve_columns(reserves: SiteTable | None) -> dict[str, Any]:
    """A stored `reserves.csv`, in the form of a plan's `reserve_columns`."""
    if reserves is None or not reserves.ids:
        return {name: [] for name in RESERVE_COLUMNS}
    columns: dict[str, Any] = {}
    for name in RESERVE_COLUMNS:
        if name in _TEXT_COLUMNS:
            columns[name] = reserves.table.texts(reserves.table.column(name))
        else:
            columns[name] = reserves.numbers(name)
    columns["rank"] = columns["rank"].astype(int)
    return columns


def _same_places(first: dict[str, Any], second: dict[str, Any]) -> bool:
    """Whether two tables agree in `lon` and `lat`, row by row."""
    if len(first["lon"]) != len(second["lon"]):
        return False
    gaps = np.subtract([first["lon"], first["lat"]], [second["lon"], second["lat"]])
    return bool(np.abs(gaps).max(initial=0) < _SAME_DEGREES)


def _moves_a_logged_reserve(plan: Plan, log: Log) -> bool:
    """Whether the plan has any reserve elsewhere than the log has it."""
    columns = plan.cards.reserve_columns
    for entry in log.entries:
        if entry.replaces and entry.site_id in columns["reserve_id"]:
            row = columns["reserve_id"].index(entry.site_id)
            planned = {"lon": [columns["lon"][row]], "lat": [columns["lat"][row]]}
            logged = {"lon": [entry.lon], "lat": [entry.lat]}
            if not _same_places(planned, logged):
                return True
    return False


def _refusal(plan: Plan, log: Log, worked_on: str, advice: str = "") -> InputError:
    path = source_of(plan.spec).path
    log_advice = ", give it a `field_log` of its own" if plan.spec.field_log else ""
    return InputError(
        f"{log.path.name} records field work on {worked_on}, so nothing was changed. {advice}To "
        f"start a new round, copy the spec to {path.stem}-2{path.suffix}{log_advice}, name the "
        "lab's sheet under `samples`, and run that. `sampler verify` says what has changed"
    )
