"""Submissions that a reviewer has turned down, perhaps after they were imported."""

from pathlib import Path

from sampler.field.imports.visit import RECORD_DIGITS, Visit
from sampler.ledger.log.entry import Entry
from sampler.ledger.log.places import Place
from sampler.ledger.log.waiting import still_waiting, waiting_path
from sampler.ledger.progress import Progress
from sampler.messages import advise


def warn_of_rejection(progress: Progress, log: Path, visit: Visit) -> None:
    """Say that a rejected visit is left out, or how to undo it if it is already in the log."""
    ids = (visit.entry.entry, *visit.former_ids)
    record = tuple(own_id[: len("id-") + RECORD_DIGITS] for own_id in ids)
    sites = [
        site
        for site in progress.sites.values()
        if any(row.entry.startswith(record) for row in site.history.standing)
    ]
    if lines := [row.line for row in still_waiting(log, progress) if row.entry.startswith(record)]:
        advise(
            "rejected-visit-waiting",
            f"{visit.where}: a reviewer has turned it down, but it was imported before and will "
            f"count once its substitute is known. Delete row {lines[0]} of "
            f"{waiting_path(log).name}.",
        )
    elif not sites:
        advise(
            "rejected-visit-omitted",
            f"{visit.where}: left out, because a reviewer has turned it down.",
        )
    for site in sites:
        others = [row for row in site.history.standing if not row.entry.startswith(record)]
        advise(
            "rejected-visit-logged",
            f"{visit.where}: a reviewer has turned it down, but it was imported before and still "
            f"counts. To undo it: `{_undoing(site, others)}`.",
        )


def _undoing(site: Place, others: list[Entry]) -> str:
    """The command that leaves the site as its other visits have it."""
    if not others:
        return f"sampler mark SPEC {site.id} pending"
    kept = others[0]
    place = f" --at {kept.lon:.7f},{kept.lat:.7f}" if kept.dug_at else ""
    return f"sampler mark SPEC {site.id} {kept.status}{place}"
