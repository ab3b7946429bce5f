"""Imported visits to substitutes that are not yet in the field log.

They wait in an append-only file beside the log, which has the same columns. A visit has stopped
waiting once the log has a row with its id.
"""

from collections.abc import Sequence
from pathlib import Path

from sampler.errors import argument
from sampler.ledger.log.entry import Entry
from sampler.ledger.log.field_substitutes import substitute_spelling
from sampler.ledger.log.file import read_log, writing
from sampler.ledger.progress import Progress
from sampler.ledger.run_record import sites_part
from sampler.messages import advise
from sampler.text import listing

WAITING_SUFFIX = ".waiting.csv"
_MOST_LISTED = 30


def waiting_path(log: Path) -> Path:
    """The path of the file of waiting visits for the log at this path."""
    return log.with_suffix(WAITING_SUFFIX)


def is_yet_to_be_made(progress: Progress, name: str) -> bool:
    """Whether the name could be that of a substitute which another log has made."""
    spelling = substitute_spelling(progress, name)
    return spelling is not None and spelling not in progress.sites


def keep_waiting(log: Path, entries: Sequence[Entry]) -> None:
    """Store those of these visits that are not stored already."""
    if not entries:
        return
    with writing(waiting_path(log)) as stored:
        known = {entry.entry for entry in stored.entries}
        if fresh := {entry.entry: entry for entry in entries if entry.entry not in known}:
            stored.append(list(fresh.values()))


def still_waiting(log: Path, progress: Progress) -> list[Entry]:
    """The stored visits of this design that the log lacks."""
    sites = progress.run.record.sites_fingerprint
    logged = {"-".join(entry.entry.split("-")[:2]) for entry in progress.entries}
    return [
        entry
        for entry in read_log(waiting_path(log)).entries
        if entry.entry not in logged and sites_part(entry.run) in ("", sites)
    ]


def warn_of_waiting(log: Path, progress: Progress) -> None:
    """Name the visits that do not count yet, and say what will make them count."""
    if names := dict.fromkeys(entry.site_id for entry in still_waiting(log, progress)):
        advise(
            "visits-waiting",
            f"The visits of {listing(names, _MOST_LISTED)} wait in {waiting_path(log).name} and "
            "do not count yet, because the positions of these substitutes are not known. Import "
            "the log that made them. For a kit's substitute, you can instead mark it with "
            f"{argument('at', 'LON,LAT')} and import again. If a name is a typing error, delete "
            "its row from that file.",
        )
