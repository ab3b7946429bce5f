"""The field log's file: an append-only CSV file.

A writer takes a lock, copies the file with its rows added, and renames the copy into place, so no
reader ever meets half a row. New rows follow the file's own dialect, which a spreadsheet may have
changed.
"""

import csv
import io
import os
import re
import stat
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path

from filelock import FileLock, Timeout

from sampler.errors import BusyError, InputError
from sampler.files.paths import rename
from sampler.files.tables.table_files import decode, parse_table, read_bytes
from sampler.ledger.log.columns import (
    COLUMNS,
    FORMAT_1,
    HAD_SEEN,
    as_cells,
    column_of,
    read_entries,
)
from sampler.ledger.log.entry import Entry
from sampler.messages import muted, warn
from sampler.text import encoding_of, fold, listing

_LOCK_TIMEOUT = 60  # seconds
_LONGEST_ROW = 100_000  # characters: the csv module refuses a much longer cell


class Log:
    """The file's `entries` as they stood when it was read. A missing file is an empty log.

    A log of format 1 does not record what each writer had seen. It `is_in_order`: later rows
    overrule earlier ones.
    """

    def __init__(self, path: Path) -> None:
        self.path = path
        raw = read_bytes(path, path.name) if path.exists() else b""
        self._encoding = encoding_of(raw)
        if self._encoding == "utf-8-sig":
            raw = _without_a_torn_character(raw)
        with muted():  # a guessed encoding can only garble a note, and is kept on writing
            self._text = decode(raw, path.name)
        if not self._text.strip():
            self._text = ",".join(COLUMNS) + "\n"
            self._encoding = "utf-8-sig"
        self._newline = "\r\n" if "\r\n" in self._text else "\n"
        self._set_aside_a_torn_row()
        self._parse()

    def _parse(self) -> None:
        self._table = parse_table(self._text, self.path.name, _is_header)
        if missing := [name for name in FORMAT_1 if column_of(self._table, name) is None]:
            raise InputError(
                f"{self.path.name} lacks the column {listing(missing)}; add it back to the header"
            )
        self.is_in_order = column_of(self._table, HAD_SEEN) is None
        self.entries = read_entries(self._table)

    def _set_aside_a_torn_row(self) -> None:
        """Turn an incomplete last row, as a truncated copy has, into a comment.

        The text always ends in a newline afterwards, so that rows can be added.
        """
        head, newline, last_line = self._text.rpartition("\n")
        if not last_line:
            return
        header = next((line for line in head.splitlines() if "site_id" in line.lower()), "")
        delimiter = max(",;\t", key=header.count)
        n_columns = header.count(delimiter) + 1
        row = last_line.replace("\r", " ")[:_LONGEST_ROW]
        cells = next(csv.reader([row], delimiter=delimiter))
        # A row typed by hand may be short too, but need not start with a time.
        starts_with_a_time = last_line[0].isdigit()
        if starts_with_a_time and len(cells) < n_columns:
            warn(
                "log-row-incomplete",
                f"The field log {self.path.name} ends in an incomplete row, which is ignored.",
            )
            last_line = "# incomplete: " + re.sub('[",;\t]', " ", last_line)
        self._text = head + newline + last_line + self._newline

    def append(self, entries: Sequence[Entry], completed: Iterable[Entry] = ()) -> None:
        """Add rows to a log that came from `writing`. They are on disk when this returns.

        `completed` are the rows already there, as they were understood. Any id or `had_seen` that
        the file left out is written in, so that their meaning no longer depends on their order.
        """
        table = self._table
        has_decimal_comma = any("," in text for text in table.texts(table.column("lat")))
        new_rows = [as_cells(entry, "," if has_decimal_comma else ".") for entry in entries]
        wanted = dict.fromkeys(name for cells in new_rows for name in cells)
        added = [name for name in wanted if column_of(table, name) is None]
        table = replace(table, header=[*table.header, *added])
        as_written = {entry.line: (entry.entry, entry.had_seen) for entry in self.entries}
        mended = [row for row in completed if as_written[row.line] != (row.entry, row.had_seen)]
        columns = {name: column_of(table, name) or 0 for name in wanted}
        if added or mended:
            self._text = self._as_text(self._old_rows(table.header, columns, mended))
        rows = [[""] * len(table.header) for _ in new_rows]  # a user's own columns stay empty
        for row, cells in zip(rows, new_rows, strict=True):
            for name, text in cells.items():
                row[columns[name]] = text
        self._text += self._as_text(rows)
        content = self._text.encode(self._encoding, "replace")
        reads_back = content.decode(encoding_of(content), "replace") == self._text
        if not reads_back:  # a note needs Unicode
            content = self._text.encode("utf-8-sig")
        _replace_file(self.path.resolve(), content)
        self._parse()

    def _old_rows(
        self, header: list[str], columns: dict[str, int], mended: list[Entry]
    ) -> list[list[str]]:
        """The file's rows with this header, and the id and `had_seen` of `mended` filled in."""
        text = io.StringIO(self._text, newline="")
        rows = list(csv.reader(text, delimiter=self._table.delimiter, skipinitialspace=True))
        for line in self._table.lines:
            row = rows[line - 1]
            row += [""] * (len(header) - len(row))
        for entry in mended:
            cells = as_cells(entry, ".")
            for name in ("entry", HAD_SEEN):
                rows[entry.line - 1][columns[name]] = cells[name]
        return [header if _is_header(row) else row for row in rows]

    def _as_text(self, rows: list[list[str]]) -> str:
        text = io.StringIO()
        csv.writer(text, delimiter=self._table.delimiter, lineterminator=self._newline).writerows(
            rows
        )
        return text.getvalue()


def _without_a_torn_character(raw: bytes) -> bytes:
    """The bytes without the partial UTF-8 character in which a truncated copy may end."""
    head, newline, last_line = raw.rpartition(b"\n")
    return head + newline + last_line.decode("utf-8", "ignore").encode()


def _is_header(row: Iterable[str]) -> bool:
    return {"site_id", "status"} <= {fold(heading) for heading in row}


def _replace_file(path: Path, content: bytes) -> None:
    """Replace a file atomically: after a crash, it holds either the old content or the new."""
    temporary = path.with_name(f".{path.name}.tmp")
    try:
        with temporary.open("wb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        with suppress(OSError):  # never read-only, or Windows could not delete it
            temporary.chmod(path.stat().st_mode | stat.S_IWUSR)
        rename(temporary, path)
    finally:
        temporary.unlink(missing_ok=True)
    # Make the rename last through a power cut, on systems where a folder can be opened.
    with suppress(OSError):
        folder = os.open(path.parent, os.O_RDONLY)
        try:
            os.fsync(folder)
        finally:
            os.close(folder)


def photo_folder(log: Path) -> Path:
    """The folder of the photos that the log at this path refers to."""
    return log.with_suffix(".photos")


def _lock(path: Path) -> FileLock:
    return FileLock(path.resolve().with_name(f".{path.name}.lock"), timeout=_LOCK_TIMEOUT)


@contextmanager
def writing(path: Path) -> Iterator[Log]:
    """Open the log under a lock, which keeps every other writer waiting."""
    try:
        with _lock(path):
            yield Log(path)
    except Timeout:
        raise BusyError(f"{path.name} is locked by another sampler command; try again") from None
    except OSError as error:
        raise BusyError(
            f"cannot write {path.name} ({error.strerror}), so nothing was logged; close any "
            "spreadsheet that has it open, check the free space, and try again"
        ) from None


def read_log(path: Path) -> Log:
    """The log, for reading only.

    On Windows a reader would block a writer's rename, so it waits its turn where it can.
    """
    if os.name == "nt" and path.exists():
        with suppress(OSError), _lock(path):
            return Log(path)
    return Log(path)
