"""A visit as a file reports it, before it is known to be of one of the run's sites."""

from typing import NamedTuple

from sampler.field.form import Ticket
from sampler.ledger.log.entry import Entry

# An imported row's id has digits for the record that it came from, then digits for its content.
RECORD_DIGITS = 12
CONTENT_DIGITS = 6


class Visit(NamedTuple):
    """A log `entry` as it was read from a file, with where it came from.

    `where` names it in messages. `photos` has each picture's path or name, by its question.
    `record` is the app's own id for it, which may also name the folder of its pictures. `source` is
    the index of the imported path that it came from. `doubts` say what could not be read for sure.
    `former_ids` are the ids that the first release may have logged it under.
    """

    entry: Entry
    where: str
    ticket: Ticket | None = None
    photos: tuple[tuple[str, str], ...] = ()
    record: str = ""
    source: int = 0
    doubts: tuple[str, ...] = ()
    former_ids: tuple[str, ...] = ()
    is_rejected: bool = False
